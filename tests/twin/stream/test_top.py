"""A counter that starts again, and one that only seems to."""

import itertools
from dataclasses import replace
from functools import cache

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.streams import FRICTION, analysed, changed, gather
from twin import snapshot
from twin.signals import Block, join
from twin.simulator import Condition, Job, PressSimulator, Scenario
from twin.stops.measure import TOP_LOST
from twin.stream import PressTwin
from twin.strokes.tracker import RUN_STUCK

TURN, RATE_HZ, CYCLE_S = 4096, 500, 3
EACH = RATE_HZ * CYCLE_S
PRESS = changed(FRICTION, sensors={"crank_counts_per_turn": TURN}, limits={"overrun_deg": 10, "stop_time_s": 0.1})
SPEED = 0.98 * np.degrees(PRESS.synchronous_crank_rad_s)
CAM_DEG, SLIDING_DEG = 335, 50
"""The crank rests 25° past the top."""


def strokes(cams_deg, sliding_deg=SLIDING_DEG):
    """The true angle and `run` of a press without a load: one stroke for each place of the command."""
    time, angle, run, rest = np.arange(EACH) / RATE_HZ - 0.3, [], [], (cams_deg[0] + SLIDING_DEG) % 360
    for cam_deg, slide in zip(cams_deg, np.broadcast_to(sliding_deg, len(cams_deg)), strict=True):
        driven_s = ((cam_deg - rest - 45) % 360 + 45) / SPEED + 0.05
        braking_s = 2 * (slide / SPEED - 0.04)
        speed = SPEED * np.interp(time, [0, 0.1, driven_s + 0.04, driven_s + 0.04 + braking_s], [0, 1, 1, 0])
        angle.append(rest + (np.cumsum(speed) - speed / 2) / RATE_HZ)
        run.append((time >= 0) & (time < driven_s))
        rest = angle[-1][-1]
    return np.concatenate(angle), 1.0 * np.concatenate(run)


def counted(angle_deg, run, bits=32, turn=TURN, start=None, at=0, unseen=0):
    """With `start`, the counter begins again from there at sample `at`. `unseen` samples before that are lost."""
    counts, rows = np.floor(angle_deg / 360 * turn + 0.5), np.arange(len(run))
    if start is not None:
        counts[at:] += start - counts[at]
    return Block(rows / RATE_HZ, counts % 2**bits, run)[(rows < at - unseen) | (rows >= at)]


def with_bits(bits, turn=TURN):
    return changed(PRESS, sensors={"counter_bits": bits, "crank_counts_per_turn": turn})


def overruns(stops):
    return [stop.overrun_deg and round(stop.overrun_deg) for stop in stops]


def assert_never_wrong(stops, true_deg=25):
    for stop in stops:
        if stop.overrun_deg is None:
            assert stop.reasons["overrun_deg"]
        else:
            assert stop.overrun_deg == pytest.approx(true_deg, abs=0.2 + 3 * stop.uncertainty["overrun_deg"])


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize("start", [0, 1000, 32768])
@pytest.mark.parametrize("at", [8 * EACH, 8 * EACH + 400], ids=["at rest", "in motion"])
@pytest.mark.parametrize("unseen", [0, 4 * EACH], ids=["no gap", "gap"])
def test_a_counter_that_starts_again_gives_the_true_overrun_or_says_that_the_top_is_lost(bits, start, at, unseen):
    block = counted(*strokes([CAM_DEG] * 13), bits, start=start, at=at, unseen=unseen)
    stops = [stop for stop in analysed(with_bits(bits), block).stops if stop.at_s > at / RATE_HZ]
    assert_never_wrong(stops)
    assert any(stop.reasons.get("kind") == TOP_LOST for stop in stops) == bool(unseen)
    assert stops[-1].overrun_deg or stops[-1].reasons["kind"] == TOP_LOST
    assert all("stop_time_s" in stop.exceeded for stop in stops)


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize("clock", ["runs on", "is set back", "jumps ahead"])
def test_the_cam_finds_the_top_although_the_brake_wore_meanwhile(bits, clock):
    block = counted(*strokes([CAM_DEG] * 10, [25] * 5 + [52] * 5), bits, start=0, at=6 * EACH, unseen=2 * EACH)
    twin, later = PressTwin(with_bits(bits)), block[4 * EACH :]
    assert overruns(twin.feed(block[: 4 * EACH]).stops) == pytest.approx([0] * 4, abs=0.5)
    if clock == "is set back":
        twin.restart("the clock was set")
    moved_s = {"runs on": 0, "is set back": -1e4, "jumps ahead": 1e4}[clock]
    stops = twin.feed(replace(later, time_s=later.time_s + moved_s)).stops
    assert overruns(stops) == [None, None, 27, 27]
    assert 0.2 < stops[-1].uncertainty["overrun_deg"] < 1 and "overrun_deg" in stops[-1].exceeded


def test_a_restart_makes_no_strokes_of_its_own():
    twin = PressTwin(PRESS)
    twin.feed(counted(*strokes([CAM_DEG] * 10), start=0, at=5 * EACH, unseen=300))
    assert twin.strokes == 10


def test_a_counter_cleared_by_less_than_it_may_stray_is_noticed():
    angle, run = strokes([CAM_DEG] * 8, 33)
    angle = angle - angle[4 * EACH] // 360 * 360
    stops = analysed(PRESS, counted(angle, run, start=0, at=4 * EACH)).stops
    assert overruns(stops[4:]) == [8] * 4


def test_without_a_known_cam_or_with_one_that_the_count_belies_the_top_stays_lost():
    unknown = counted(*strokes([CAM_DEG] * 7), start=0, at=2 * EACH, unseen=EACH)
    assert overruns(analysed(PRESS, unknown).stops) == [25, *[None] * 5]
    moved = counted(*strokes([CAM_DEG] * 3 + [CAM_DEG + 20] * 5), start=777, at=3 * EACH)
    assert overruns(analysed(PRESS, moved).stops) == [25] * 3 + [None] * 5


def test_stop_tests_after_a_restart_are_not_taken_for_the_cam():
    block = counted(*strokes([CAM_DEG] * 4 + [90, CAM_DEG] * 4 + [CAM_DEG] * 2), start=0, at=4 * EACH, unseen=600)
    assert overruns(analysed(PRESS, block).stops[4:]) == [*[None] * 9, 25]


def test_a_stop_test_that_a_shifted_counter_puts_on_the_cam_bears_nothing_out():
    angle, run = strokes([CAM_DEG] * 4 + [90] + [CAM_DEG] * 5)
    start = round((25 + CAM_DEG - 90) / 360 * TURN) + 5 * TURN
    stops = analysed(with_bits(16), counted(angle, run, 16, start=start, at=4 * EACH, unseen=600)).stops
    assert overruns(stops[5:]) == [None, None, 25, 25, 25]


def test_stop_tests_after_a_gap_keep_the_top_although_they_repeat():
    angle, run = strokes([CAM_DEG] * 4 + [90, CAM_DEG] * 4)
    run[(np.arange(len(run)) // EACH % 2 == 1) & (np.arange(len(run)) > 4 * EACH)] = 0  # barred home by hand
    stops = analysed(with_bits(16), counted(angle, run, 16, at=4 * EACH, unseen=EACH - 400)).stops
    assert [stop.kind for stop in stops[-4:]] == ["mid_stroke"] * 4


def test_the_error_does_not_add_up_from_restart_to_restart():
    angle, run = strokes([CAM_DEG] * 24)
    counts = np.floor(angle / 360 * TURN + 0.5)
    for at in range(4 * EACH, len(run), 5 * EACH):
        counts[at:] -= counts[at] - at // 50
    rows = np.arange(len(run))
    stops = analysed(PRESS, Block(rows / RATE_HZ, counts, run)[rows % (5 * EACH) // 100 != 4 * EACH // 100 - 1]).stops
    assert overruns(stops[-2:]) == [25, 25]
    assert stops[-1].uncertainty["overrun_deg"] == pytest.approx(stops[8].uncertainty["overrun_deg"], rel=0.1)


@pytest.mark.parametrize(("bits", "turn"), [(32, TURN), (16, TURN), (16, 3600)])
@pytest.mark.parametrize("unseen", [100, EACH, 6 * EACH + 100, 20 * EACH])
@pytest.mark.parametrize("at", [24 * EACH, 24 * EACH + 400], ids=["at rest", "in motion"])
def test_a_gap_through_which_the_counter_ran_on_keeps_the_top(bits, turn, unseen, at):
    block = counted(*strokes([CAM_DEG] * 27), bits, turn, at=at, unseen=unseen)
    block = block[(block.time_s < 4 * CYCLE_S) | (block.time_s > (at - unseen - EACH) / RATE_HZ)]
    stops = [stop for stop in analysed(with_bits(bits, turn), block).stops if stop.at_s > at / RATE_HZ]
    assert all(stop.reasons.get("kind") != TOP_LOST for stop in stops)
    assert overruns(stops[bool(at % EACH and 2**bits % turn) :]) in ([25] * 3, [25] * 2)
    assert stops[-1].uncertainty["overrun_deg"] < 0.1


def test_a_cam_that_is_moved_after_a_pause_shows_in_the_overrun():
    block = counted(*strokes([CAM_DEG - 25] * 4 + [CAM_DEG] * 5), at=4 * EACH, unseen=500)
    assert overruns(analysed(PRESS, block).stops[4:]) == [25] * 5


@cache
def loaded():
    """A press that forms parts with a worn brake, whose overrun is several degrees."""
    simulator = PressSimulator(FRICTION, Scenario(jobs=(Job(0.5),), condition=Condition(brake_wear_mm=4)), RATE_HZ)
    return simulator.advance(70), simulator


def test_without_run_the_die_finds_the_top():
    block, simulator = loaded()
    at = int(np.searchsorted(block.time_s, simulator.stops[6].at_s + 0.8))
    counts = np.concatenate((block.crank_count[:at], block.crank_count[at:] - block.crank_count[at] + 700))
    block = replace(block, crank_count=counts, run=None)
    stops = analysed(FRICTION, join([block[: at - 50], block[at:]])).stops
    assert stops[7].reasons["overrun_deg"] == TOP_LOST
    last = len(simulator.stops) - 1
    assert stops[last].overrun_deg == pytest.approx(simulator.stops[last].overrun_deg, abs=2)
    assert 2 <= stops[last].uncertainty["overrun_deg"] <= 3


def test_the_die_finds_a_small_shift_that_the_cam_alone_could_not_prove():
    block, simulator = loaded()
    at = int(np.searchsorted(block.time_s, simulator.stops[8].at_s + 0.8))
    shift = FRICTION.sensors.crank_counts_per_turn * 25 // 360
    block = replace(block, crank_count=block.crank_count - shift * (np.arange(len(block)) >= at))
    stops = analysed(FRICTION, block[(block.time_s < simulator.stops[5].at_s + 0.8) | (np.arange(len(block)) >= at)])
    last = next(stop for stop in stops.stops if abs(stop.at_s - simulator.stops[-1].at_s) < 0.01)
    assert last.overrun_deg == pytest.approx(simulator.stops[-1].overrun_deg, abs=1)


@cache
def restarting():
    block = counted(*strokes([CAM_DEG] * 9), start=0, at=4 * EACH, unseen=600)
    return block, analysed(PRESS, block, 0.1)


@pytest.mark.slow
@settings(max_examples=15)
@given(st.lists(st.integers(0, 9 * EACH), max_size=30), st.integers(-5, 5))
def test_finding_the_top_depends_neither_on_cuts_nor_on_restores(anywhere, beside):
    block, expected = restarting()
    commands = np.searchsorted(block.time_s, [stop.at_s for stop in expected.stops]) + beside
    twin, parts = PressTwin(PRESS, 0.1), []
    for start, end in itertools.pairwise(sorted([0, *anywhere, *commands, 9 * EACH])):
        parts.append(twin.feed(block[start:end]))
        twin = PressTwin.restore(PRESS, twin.snapshot(), 0.1)
    assert gather([*parts, twin.finish()]) == expected


def test_a_lost_top_outlives_other_changes_of_the_description_until_it_is_set():
    block, _ = restarting()
    twin, cut = PressTwin(PRESS), 5 * EACH - 600
    twin.feed(block[:cut])

    def next_overrun(**sensors):
        restored = PressTwin.restore(changed(PRESS, sensors=sensors), twin.snapshot())
        return overruns(restored.feed(block[cut : cut + EACH]).stops)

    assert next_overrun(current_lag_s=0.2) == [None]
    assert next_overrun(top_count=-25 / 360 * TURN) == [25]


@pytest.mark.parametrize("lost", [False, True])
def test_a_released_snapshot_restores_whole(lost):
    block = counted(*strokes([CAM_DEG] * 2))
    twin = PressTwin(PRESS)
    twin.feed(block[: EACH + 400])
    state = msgspec.msgpack.decode(twin.snapshot()[:-4])
    del state["finder"], state["counter"]
    state["continuity"] = {"memory": state["continuity"]["memory"], "top_lost": lost, "wrap_unseen": lost, "shift": 3.0}
    restored = PressTwin.restore(PRESS, snapshot.pack(state))
    assert restored.state() == twin.state()
    assert overruns(restored.feed(block[EACH + 400 :]).stops) == [None if lost else 25]


@pytest.mark.parametrize("level", [0.0, 1.0])
def test_strokes_show_a_run_signal_that_is_stuck(level):
    angle, run = strokes([CAM_DEG] * 4)
    assert not any("mode" in stroke.reasons for stroke in analysed(PRESS, counted(angle, run)).strokes)
    results = analysed(PRESS, counted(angle, np.full(len(run), level)))
    assert (results.stops, results.strokes[-1].reasons["mode"]) == ([], RUN_STUCK)
