"""A plant's own tags, units and sensors, and presses that share a topic."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from ingest.gateways.routes import Routes
from ingest.mqtt.payload import encode_block, samples_topic
from ingest.store.rows import states_of
from tests.gateways import SIEMENS_TOPIC, START_S, Bench, as_json, batches, gateway, rows, siemens, thingsboard
from tests.service import PRESS_ID, assert_same_stops
from twin.errors import InputError

OWN_TOPIC = samples_topic(PRESS_ID)
ODD_SENSORS = """
[press.channels]
crank_count = { from = "$.axes[0].position", unit = "deg" }
run = { from = "io.valve_v", threshold = 12, invert = true }
motor_current_a = { from = "ct", scale = 10 }
"""


def blocks(block, lists):
    documents = [{"t0": piece.time_s[0], "rate_hz": 1000, **lists(piece)} for piece in block.cut(250)]
    return [(OWN_TOPIC, json.dumps(each, default=np.ndarray.tolist).encode()) for each in documents]


def odd_lists(piece):
    degrees = piece.crank_count % 4096 * 360 / 4096
    return {
        "axes": [{"position": degrees}],
        "io": {"valve_v": 24 - 23.5 * piece.run},
        "ct": piece.motor_current_a[::10] / 10,
    }


def assert_close_braking(found, expected):
    (stop,) = found
    assert stop.braking_angle_deg == pytest.approx(expected[0].braking_angle_deg, rel=0.02)
    assert stop.stop_time_s == pytest.approx(expected[0].stop_time_s, abs=0.003)


def test_blocks_with_paths_degrees_an_inverted_voltage_and_a_slower_current(db, block, expected):
    bench = Bench(db, ODD_SENSORS).send(blocks(block, odd_lists), 9).wait()
    assert_same_stops(bench.stops(), expected)
    assert bench.causes() == ""


@pytest.mark.parametrize(
    "settings", [ODD_SENSORS, "[press.channels]\nrun = { invert = true }", gateway() + ODD_SENSORS]
)
def test_a_replay_is_not_converted_a_second_time(db, block, expected, settings):
    sent = [(OWN_TOPIC, encode_block(piece, 1000)) for piece in block.cut(250)]
    assert_same_stops(Bench(db, settings).send(sent).wait().stops(), expected)


def test_a_raw_waveform_at_a_higher_rate_becomes_its_rms(db, block, expected):
    def lists(piece):
        time_s = piece.time_s[0] - START_S + np.arange(2 * len(piece)) / 2000
        wave = np.repeat(piece.motor_current_a, 2) * np.sqrt(2) * np.sin(2 * np.pi * 50 * time_s)
        return {"crank_count": piece.crank_count, "run": piece.run, "Current": wave}

    bench = Bench(db, "[press.channels]\nmotor_current_a = { waveform = true }")
    for part in batches(blocks(block, lists), 6):
        bench.restart().send(part, 1)
    assert_same_stops(bench.wait().stops(), expected)
    states = [states_of(packed) for (packed,) in db.execute("SELECT records FROM states")]
    state = next(state for part in states for state in part if state.at_s > START_S + 7)
    true_a = block.motor_current_a[round(1000 * (state.at_s - START_S))]
    assert state.measured_current_a == pytest.approx(true_a, rel=0.03)


def test_pulse_timestamps_in_microseconds(db, block, expected):
    # A shaft's pulses are not on the millisecond grid of the recording, so its counts are smoothed first.
    counts = np.maximum.accumulate(uniform_filter1d(np.unwrap(block.crank_count, period=2**16), 9))
    moved = np.flatnonzero(np.diff(counts, prepend=counts[0]))
    pulses_us = np.rint(
        1e6 * np.interp(np.arange(np.ceil(counts[0]) + 1, counts[-1]), counts[moved], block.time_s[moved])
    )

    def lists(piece):
        within = (pulses_us >= 1e6 * piece.time_s[0] - 500) & (pulses_us < 1e6 * piece.time_s[-1] + 500)
        return {"edges": pulses_us[within], "run": piece.run}

    settings = '[press.channels]\ncrank_count = { from = "edges", kind = "pulse_time", scale = 1e-6 }'
    assert_close_braking(Bench(db, settings).send(blocks(block, lists), 9).wait().stops(), expected)


def test_lists_with_their_own_times_and_lists_stamped_at_their_end(db, block, expected):
    def document(piece, time):
        return {"time_ms": time, "crank": piece.crank_count.tolist(), "RUN": piece.run.tolist()}

    pieces = [(piece, np.rint(1000 * piece.time_s).tolist()) for piece in block.cut(300)]
    bench = Bench(db, {"a": gateway("a"), "b": gateway("b", 'rate_hz = 1000\nstamped = "last"')})
    bench.send(as_json([document(piece, ms) for piece, ms in pieces], "a"))
    bench.send(as_json([document(piece, ms[-1]) for piece, ms in pieces], "b")).wait()
    assert_same_stops(bench.stops("a"), expected)
    assert_same_stops(bench.stops("b"), expected)


@pytest.mark.slow
def test_presses_share_a_topic_by_match_and_one_with_bad_rows_spoils_nothing(db, block, expected):
    def metrics(ms, values):
        yield {"name": "plc", "tags": {"press": "B"}, "fields": values, "timestamp": ms // 1000}
        yield {"name": "plc", "tags": {"press": "A"}, "fields": values, "timestamp": ms}

    sent = as_json({"metrics": [each for row in part for each in metrics(*row)]} for part in batches(rows(block), 100))
    bench = Bench(db, {name: gateway(more=f'match = {{ "tags.press" = "{name}" }}') for name in "ABC"})
    bench.send(sent, 9).wait()
    assert_same_stops(bench.stops("A"), expected)
    assert (bench.causes("A"), bench.summary("B").samples) == ("", 0)
    assert 'json_timestamp_units = "1us"' in bench.causes("B")
    assert bench.summary("B").refusals == 1
    assert "no message fits match" in bench.causes("C")


@pytest.mark.slow
def test_presses_share_rows_by_their_tags_and_take_none_of_the_others(db, block, expected):
    sent = as_json(
        [
            {"t": ms, "a": {"crank": v["crank_count"], "run": v["run"]}, "b": {"crank": v["crank_count"]}}
            for ms, v in part
        ]
        for part in batches(rows(block), 100)
    )
    channels = {"a": 'crank_count = "a.crank"\nrun = "a.run"', "b": 'crank_count = "b.crank"'}
    bench = Bench(db, {name: f"{gateway()}[press.channels]\n{text}" for name, text in channels.items()})
    assert_same_stops(bench.send(sent).wait().stops("a"), expected)
    assert [stop.stop_time_s for stop in bench.stops("b")] == [None]


def test_presses_that_cannot_be_told_apart_are_refused(db):
    with pytest.raises(InputError, match="Tell them apart"):
        Bench(db, {"a": gateway(), "b": gateway()})


@pytest.mark.parametrize("topic", ["a/#/b", "a+", "", "$share/g/a", "spBv1.0/#", "spBv1.0/g/DDATA/+/d"])
def test_a_topic_that_cannot_work_is_refused(db, topic):
    with pytest.raises(InputError, match="gateway"):
        Bench(db, gateway(topic))


def test_subscriptions_do_not_overlap_and_bring_the_metadata(db):
    topics = {
        "a": "hall/#",
        "b": "hall/+/x",
        "c": SIEMENS_TOPIC,
        "d": "presstwin/d/samples",
        "e": "spBv1.0/g/DDATA/n/d",
    }
    presses = Bench(db, {name: gateway(topic) for name, topic in topics.items()}).config.presses
    assert Routes(presses, topics).subscriptions(["presstwin/+/samples"]) == [
        *("presstwin/+/samples", "hall/#", "ie/m/j/simatic/v1/s7c1/dp", SIEMENS_TOPIC, "spBv1.0/g/+/n/#")
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "settings", "words"),
    [
        ({"Encoder": 1, "run": 1}, "", "no tag is named crank_count.*'values.Encoder'"),
        ({"crank": 1, "I": 3}, 'motor_current_a = "Amps"', "no tag 'Amps' has come"),
        ({"a.crank": 1, "b.crank": 1}, "", "could each be crank_count"),
        ({"crank": 1, "run": 24}, "", "give threshold"),
        ({"crank_angle": 1}, "", "angle without a unit"),
        ({"crank": [1, 2]}, "", "rate is unknown"),
    ],
)
def test_what_does_not_fit_the_settings_is_said_with_its_mend(db, values, settings, words):
    sent = as_json({"ts": 1000 * START_S + 5 * n, "values": values} for n in range(50))
    bench = Bench(db, f"{gateway()}[press.channels]\n{settings}").send(sent, 5).wait()
    assert re.search(words, bench.causes())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["run", "crank_count"])
@pytest.mark.parametrize("bad_ms", [(-20, 60), (-700, 500)])
def test_bad_quality_around_the_command_leaves_the_stop_unmeasured(db, block, expected, name, bad_ms):
    def quality(ms, tag):
        return 0 if tag == name and bad_ms[0] < ms - 1000 * expected[0].at_s < bad_ms[1] else 3

    bench = Bench(db, gateway(SIEMENS_TOPIC)).send(siemens(block, quality), 9).wait()
    assert [(stop.measured, stop.stop_time_s) for stop in bench.stops()] == [(False, None)]
    assert "left out" in bench.causes() or "not a usable" in bench.causes()


def test_a_bad_current_costs_only_the_current(db, block, expected):
    sent = siemens(block, lambda ms, tag: 0 if tag == "motor_current_a" and ms % 3000 < 1500 else 3)
    assert_same_stops(Bench(db, gateway(SIEMENS_TOPIC)).send(sent).wait().stops(), expected)


@pytest.mark.slow
@pytest.mark.parametrize(("every_ms", "at_ms"), [(2100, 3500), (1150, 4250), (1090, 4200)])
def test_a_run_that_is_sent_seldom_never_times_a_stop(db, block, every_ms, at_ms):
    def row(ms, values):
        polled = (ms - 1000 * START_S - at_ms) % every_ms == 0
        return {"ts": ms, "values": values if polled else {"crank_count": values["crank_count"]}}

    sent = as_json([row(*each) for each in part] for part in batches(rows(block), 100))
    bench = Bench(db, gateway()).send(sent, 9).wait()
    assert {stop.stop_time_s for stop in bench.stops()} == {None}
    assert "on_change = true" in bench.causes()


def test_a_press_that_moves_from_blocks_to_a_gateway_goes_on(db, block, expected):
    later = replace(block, time_s=block.time_s + 100)
    bench = Bench(db, gateway()).send([(OWN_TOPIC, encode_block(later, 1000))]).wait()
    times_s = [stop.stop_time_s for stop in bench.send(thingsboard(block)).wait().stops()]
    assert times_s == pytest.approx([expected[0].stop_time_s] * 2, abs=1e-4)
    assert bench.causes() == ""


def test_siemens_values_need_their_metadata_or_their_ids_in_the_settings(db, block, expected):
    by_id = '[press.channels]\ncrank_count = "101"\nrun = "102"'
    topics = {"named": SIEMENS_TOPIC, "by-id": SIEMENS_TOPIC.replace("Plc", "+")}
    bench = Bench(db, {"named": gateway(topics["named"]), "by-id": gateway(topics["by-id"]) + by_id})
    metadata, *values = siemens(block)
    bench.send(values[:3]).send([metadata, *values[3:]]).wait()
    assert "ie/m/j/simatic/v1/s7c1/dp" in bench.causes("named")
    assert_same_stops(bench.stops("named"), expected)
    assert_same_stops(bench.stops("by-id"), expected)
