import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from pytest import approx

from ingest.config.loading import load_config
from tests.conftest import ROOT
from tests.streams import FRICTION, changed
from twin.errors import InputError
from twin.records import Stop
from twin.stop_test.series import Guard, evaluate_press, evaluate_stop_test

GUARD = Guard(distance_mm=520, resolution_mm=14, response_s=0.015, control_s=0.005, monitor_allowance_s=0.03)


def series(times_s=(0.3,) * 10):
    common = {"kind": "mid_stroke", "measured": True, "command_angle_deg": 91.0, "speed_rpm": 50.0}
    return [Stop(at_s=10.0 * k, stop_time_s=time_s, **common) for k, time_s in enumerate(times_s)]


def test_each_rule_is_set_against_the_guard():
    got = evaluate_stop_test(series(), GUARD)
    assert [d.least_mm for d in got.distances] == approx([480.06, 583.9, 512, 512], abs=0.1)
    assert [d.margin_mm for d in got.distances] == approx([39.94, -63.9, 8, 8], abs=0.1)
    text = msgspec.json.encode(got).decode()
    assert "only advises" in text
    assert "safe " not in text.lower()
    assert "complian" not in text.lower()


@given(st.lists(st.floats(0.02, 1), min_size=10, max_size=12))
def test_the_stop_time_used_is_never_under_the_longest(times_s):
    got = evaluate_stop_test(series(times_s))
    assert got.used_stop_time_s >= got.longest_stop_time_s == max(times_s)
    assert got.used_stop_time_s >= got.stop_time_s.mean + 3 * got.stop_time_s.deviation


def test_a_stray_stop_counts_with_its_uncertainty_and_is_noted():
    stops = series([0.2] * 30 + [0.3])
    stops[-1] = replace(stops[-1], uncertainty={"stop_time_s": 0.002}, speed_rpm=60.0, exceeded=("stop_time_s",))
    got = evaluate_stop_test(stops)
    assert got.used_stop_time_s == approx(0.304)
    assert all(words in " ".join(got.notes) for words in ("normally", "50 to 60 strokes/min", "exceeded"))


def test_a_frequency_drive_is_told_up_to_which_speed_the_test_holds_and_may_end_at_the_top():
    stops = [replace(stop, kind="top") for stop in series()]
    assert (
        "only up to 50 strokes/min"
        in evaluate_press(changed(FRICTION, motor={"variable_speed": True}), stops).notes[-1]
    )


def test_what_the_guard_does_not_say_is_not_guessed():
    osha, ansi, iso, en = evaluate_stop_test(series(), Guard(resolution_mm=50, response_s=0.01, control_s=0)).distances
    assert en.least_mm == approx(1600 * 0.31 + 850)
    assert "one secondary source" in en.checked_against
    assert (osha.margin_mm, ansi.least_mm, iso.least_mm) == (None, None, None)
    assert "monitor_allowance_s" in ansi.reason
    assert "40 mm" in iso.reason


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"kind": "top", "command_angle_deg": 325}, "stop 4 .* top stop"),
        ({"reverse": True}, "stop 4 .* reverse"),
        ({"kind": "inch"}, "stop 4 .* inch"),
        ({"measured": False, "reasons": {"stop_time_s": "a gap"}}, "not measured .a gap"),
        ({"stop_time_s": float("nan")}, "not measured"),
        ({"command_angle_deg": 180.0}, "commanded at 180"),
        ({"command_angle_deg": None}, "no known crank angle"),
        ({"at_s": 0.0}, "twice"),
    ],
)
def test_a_stop_that_does_not_belong_refuses_the_series(change, words):
    stops = series()
    stops[3] = replace(stops[3], **change)
    with pytest.raises(InputError, match=words):
        evaluate_stop_test(stops)


@pytest.mark.parametrize("count", [0, 9])
def test_a_short_series_is_refused(count):
    with pytest.raises(InputError, match="at least 10"):
        evaluate_stop_test(series()[:count])


def test_a_described_press_brings_its_guard_and_a_clutchless_one_is_refused():
    clutchless, guarded = load_config(ROOT / "examples/other-drives.toml").presses
    assert evaluate_press(guarded, series()) == evaluate_stop_test(series(), GUARD)
    with pytest.raises(InputError, match=r"no stop test: .* stops only at the top"):
        evaluate_press(clutchless, series(), GUARD)
