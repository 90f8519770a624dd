"""Block cuts, snapshots, counters and gaps."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.streams import (
    EVERY_MODE,
    FRICTION,
    PLANETARY,
    analysed,
    assert_finite,
    changed,
    gather,
    one_stroke,
    simulated,
)
from twin.errors import InputError
from twin.signals import Block
from twin.simulator import Instruments
from twin.stream import PressTwin

SAMPLES = 30_000


@cache
def case(name):
    press = PLANETARY if name == "plain" else changed(FRICTION, sensors={"counter_bits": 12})
    instruments = Instruments(air_pressure=True, run=name != "no run", dither=0.2)
    block, _ = simulated(press, 40, jobs=EVERY_MODE, instruments=instruments, idle_s=0.5)
    if name != "plain":
        random, kept = np.random.default_rng(1), np.ones(len(block), bool)
        for start in random.integers(0, len(block), 8):
            kept[start : start + 150] = False
        block = block[kept & (random.random(len(block)) < 0.9)]
        block.motor_current_a[random.random(len(block)) < 0.05] = np.nan
    if name == "rough":
        for edge in np.flatnonzero(np.diff(block.run)):
            block.run[edge + 3] = block.run[edge]
    block = block[:SAMPLES]
    results = analysed(press, block, 0.1)
    assert sum(stop.measured for stop in results.stops) >= 4
    events_s = [stop.at_s for stop in results.stops] + [gap.to_s for gap in results.gaps]
    return press, block, results, np.searchsorted(block.time_s, events_s)


cases = st.sampled_from(["plain", "rough", "no run"])


@pytest.mark.slow
@settings(max_examples=60)
@given(
    cases, st.lists(st.integers(0, SAMPLES), max_size=30), st.lists(st.integers(-20, 400), max_size=4), st.booleans()
)
def test_neither_cuts_nor_a_restore_at_each_change_the_results(name, anywhere, after_events, restoring):
    press, block, expected, events = case(name)
    cuts = sorted([0, SAMPLES, *anywhere, *np.clip(np.add.outer(events, after_events), 0, SAMPLES).astype(int).flat])
    twin, parts = PressTwin(press, 0.1), []
    for start, end in itertools.pairwise(cuts):
        parts.append(twin.feed(block[start:end]))
        if restoring:
            twin = PressTwin.restore(press, twin.snapshot(), 0.1)
    assert gather([*parts, twin.finish()]) == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rough", "no run"])
def test_one_sample_at_a_time(name):
    press, block, *_ = case(name)
    twin = PressTwin(press, 0.1)
    assert gather([*map(twin.feed, block[:6000].cut(1)), twin.finish()]) == analysed(press, block[:6000], 0.1)


@cache
def snapshot_in_mid_work():
    press, block, *_ = case("plain")
    twin = PressTwin(press)
    twin.feed(block[:9000])
    assert twin.strokes > 1
    return twin.snapshot(), twin.strokes


@given(st.integers(0, 10**6), st.integers(1, 255))
def test_a_damaged_snapshot_gives_a_new_twin(place, flipped):
    data = bytearray(snapshot_in_mid_work()[0])
    data[place % len(data)] ^= flipped
    assert PressTwin.restore(PLANETARY, bytes(data)).state() is None


def test_a_snapshot_outlives_a_new_limit_and_keeps_its_count_under_a_new_machine():
    data, strokes = snapshot_in_mid_work()
    assert PressTwin.restore(changed(PLANETARY, limits={"overrun_deg": 5.0}), data).state() is not None
    other = PressTwin.restore(changed(PLANETARY, belt={"ratio": 5.0}), data)
    assert (other.state(), other.strokes) == (None, strokes)


@pytest.mark.parametrize(("bits", "signed"), [(8, False), (16, False), (16, True), (32, True)])
def test_counters_unwrap(bits, signed):
    press = changed(FRICTION, sensors={"crank_counts_per_turn": 3600})
    block, _ = simulated(press, 20)
    start = 2 ** (bits - signed) - 100

    def wrapped(counts):
        return (counts + start + signed * 2 ** (bits - 1)) % 2**bits - signed * 2 ** (bits - 1)

    narrow = changed(press, sensors={"counter_bits": bits, "top_count": float(start)})
    block_narrow = replace(block, crank_count=wrapped(block.crank_count), flywheel_count=wrapped(block.flywheel_count))
    got, expected = analysed(narrow, block_narrow), analysed(press, block)
    assert (got.stops, got.gaps) == (expected.stops, [])
    assert [each.flywheel_dip for each in got.strokes] == pytest.approx(
        [each.flywheel_dip for each in expected.strokes], rel=1e-3
    )


def test_a_wrap_that_may_have_gone_unseen_loses_the_top_and_not_the_stop_time():
    press = changed(FRICTION, sensors={"crank_counts_per_turn": 3600, "counter_bits": 14})
    block, _ = simulated(press, 50)
    late = [stop for stop in analysed(press, block[(block.time_s < 6) | (block.time_s > 30)]).stops if stop.at_s > 33]
    assert any(stop.stop_time_s for stop in late)
    assert all(stop.overrun_deg is None and stop.kind in (None, "inch") for stop in late)
    assert all("top_count" in stop.reasons["kind"] for stop in late if stop.kind is None)


def test_a_stop_across_a_gap_is_marked_and_one_beside_it_is_right():
    block, true = one_stroke(FRICTION)
    for from_s in true.at_s + np.arange(-0.3, 0.4, 0.01):
        results = analysed(FRICTION, block[(block.time_s < from_s) | (block.time_s > from_s + 0.03)])
        (stop,), (_,) = results.stops, results.gaps
        if true.at_s - 0.03 < from_s < true.at_s + true.stop_time_s:
            assert (stop.measured, stop.stop_time_s, stop.exceeded) == (False, None, ())
            assert "gap" in stop.reasons["stop_time_s"]
        elif stop.measured or from_s > true.at_s + true.stop_time_s + 0.06:
            assert stop.stop_time_s == pytest.approx(true.stop_time_s, abs=0.002)


def test_strokes_within_a_gap_are_counted():
    block, simulator = simulated(FRICTION, 30)
    twin = PressTwin(FRICTION)
    twin.feed(block[(block.time_s < 5) | (block.time_s > 20)])
    assert twin.strokes == simulator.stroke_count


def test_after_a_restart_time_may_go_back():
    block, true = one_stroke(FRICTION)
    twin = PressTwin(FRICTION)
    twin.feed(block)
    twin.restart("the clock was set")
    assert twin.feed(block).stops[0].overrun_deg == pytest.approx(true.overrun_deg, abs=0.1)
    assert twin.strokes == 2


@pytest.mark.parametrize(
    ("signal", "value"),
    [("time_s", 0), ("time_s", np.nan), ("crank_count", np.inf), ("crank_count", 1e300), ("run", 0.5)],
)
def test_a_bad_block_is_refused_and_leaves_no_trace(signal, value):
    block, _ = one_stroke(FRICTION)
    twin = PressTwin(FRICTION)
    twin.feed(block[:1000])
    before, bad = twin.snapshot(), getattr(block, signal)[1000:].copy()
    bad[500] = value
    with pytest.raises(InputError, match=signal):
        twin.feed(replace(block[1000:], **{signal: bad}))
    assert twin.snapshot() == before


wild = st.sampled_from([0.0, -1.0, 1.0, 40.0, 1e-300, 1e5, -1e9, 1e300, np.inf, np.nan])


@pytest.mark.slow
@settings(max_examples=120)
@given(
    st.integers(0, 2**32),
    st.sampled_from([1e-9, 1e-4, 1e-3, 0.01, 0.3, 1e4]),
    st.sampled_from([0, 1, 4, 50, 1e9]),
    wild,
    wild,
    st.booleans(),
)
@pytest.mark.filterwarnings("error")
def test_noise_neither_crashes_it_nor_passes_for_a_stop(seed, step_s, step_counts, current, flywheel, has_run):
    random, n = np.random.default_rng(seed), 3000

    def spells():
        return (np.cumsum(random.random(n) < 0.004) % 2).astype(float)

    with np.errstate(all="ignore"):
        block = Block(
            np.cumsum(step_s * random.uniform(0.5, 1.5, n)),
            np.cumsum(np.round(step_counts * random.normal(random.choice([-1, 0, 1]), 1, n)) * spells()),
            run=spells() if has_run else None,
            motor_current_a=np.where(spells(), current * random.random(n), 15.0),
            flywheel_count=np.cumsum(flywheel * random.random(n)),
            air_pressure_mpa=current * random.normal(size=n),
        )
    results = analysed(FRICTION, block, 0.1)
    assert_finite(results)
    assert not any(stop.measured for stop in results.stops)


@pytest.mark.slow
@settings(max_examples=100)
@given(
    st.sampled_from(["motor_current_a", "flywheel_count", "air_pressure_mpa"]),
    wild,
    st.integers(0, 4000),
    st.booleans(),
)
@pytest.mark.filterwarnings("error")
def test_a_wild_optional_signal_does_not_move_the_stop(signal, level, start, noisy):
    block, _ = one_stroke(FRICTION)
    values = block.channels().get(signal, np.full(len(block), 0.5)).copy()
    values[start:] = level * (np.random.default_rng(0).normal(size=len(values[start:])) if noisy else 1)
    results = analysed(FRICTION, replace(block, **{signal: values}), 0.05)
    assert_finite(results)
    assert results.stops[0].stop_time_s == analysed(FRICTION, block).stops[0].stop_time_s
