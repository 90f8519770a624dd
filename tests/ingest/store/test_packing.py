"""A record comes back from its row as it went in, and rows of earlier versions still open."""

import hashlib

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.store import packing, rows
from tests.live import undisturbed
from twin.precision import FIGURE_BITS, UNCERTAINTY_BITS, to_bits
from twin.records import Stop, StopCurve, Stroke, TwinState

FLOATS = st.floats(allow_nan=False)
VALUES = FLOATS | st.text() | st.booleans() | st.integers(-(2**63), 2**63 - 1)
FIELDS = st.dictionaries(st.text(), VALUES | st.lists(st.text()) | st.dictionaries(st.text(), FLOATS | st.text()))


@given(FIELDS)
def test_any_fields_come_back_whole(fields):
    assert packing.unpack(packing.pack(fields)) == fields


@given(st.floats(1e-30, 1e30), st.sampled_from((-1, 1)))
def test_rounded_figures_are_close_and_take_little_room(size, sign):
    short = {"a": to_bits(sign * size, FIGURE_BITS), "sd": {"a": to_bits(size, UNCERTAINTY_BITS)}}
    assert short["a"] == pytest.approx(sign * size, rel=1.6e-5, abs=0)
    assert short["sd"]["a"] == pytest.approx(size, rel=4e-3, abs=0)
    assert packing.pack(short)[0] == packing.SHORT and packing.unpack(packing.pack(short)) == short


def test_a_long_reason_is_kept():
    fields = {"reasons": {"kind": "".join(hashlib.sha256(bytes([n])).hexdigest() for n in range(40))}}
    assert packing.unpack(packing.pack(fields)) == fields


def test_the_format_is_frozen():
    assert hashlib.sha256(packing._USUAL_SHAPES).hexdigest()[:16] == "357c043ffedee472"
    assert packing.unpack(bytes.fromhex("010b2354a8a0255964c9da5a004088003f00")) == {
        "mode": "single",
        "cycle_s": 4.25,
        "uncertainty": {"cycle_s": 0.5},
    }


@pytest.mark.slow
def test_the_twins_records_come_back_and_fit_in_few_bytes():
    results = undisturbed()
    for records, back in ((results.stops, rows.stop_of), (results.strokes, rows.stroke_of)):
        assert [back(rows.row_of(record)) for record in records] == records
        assert max(len(rows.row_of(record)[-1]) for record in records[1:]) < 120


@given(st.lists(st.tuples(*[st.floats(-1e5, 1e5)] * 3), max_size=5), st.sampled_from((2, 9)))
def test_a_curve_comes_back_whole(points, digits):
    time_s, angle_deg, speed_rpm = ([round(point[place], digits) for point in points] for place in range(3))
    curve = StopCurve(at_s=1798000000.1234, time_s=time_s, angle_deg=angle_deg, speed_rpm=speed_rpm)
    assert rows.curve_of(rows.pack_curve(curve)) == curve


def test_a_row_of_json_opens_with_a_count_that_was_corrected_since():
    stop, stroke = Stop(at_s=1.5, kind="top", stop_time_s=0.2, strokes=3), Stroke(at_s=1.0, number=3, mode="single")
    text = msgspec.json.encode(stop).decode()
    assert rows.stop_of([1.5, "top", 0, 8, *[None] * 7, text]) == msgspec.structs.replace(stop, strokes=8)
    assert rows.stroke_of([1.0, None, msgspec.json.encode(stroke).decode()]) == stroke
    assert rows.stroke_of([1.0, 8, msgspec.json.encode(stroke).decode()]).number == 8


def test_states_come_back_to_seven_digits_and_from_json():
    unknown = dict.fromkeys(("flywheel_rpm", "motor_torque_nm", "belt_slip", "load_torque_nm", "brake_torque_nm"))
    states = [
        TwinState(at_s=1798000000.1, run=True, crank_angle_deg=12.5, crank_rpm=50, **unknown),
        TwinState(at_s=1798000000.2, run=None, crank_angle_deg=0, crank_rpm=0, uncertainty={"crank_rpm": 2}, **unknown),
    ]
    assert rows.states_of(rows.pack_states(states)) == states == rows.states_of(msgspec.json.encode(states).decode())
