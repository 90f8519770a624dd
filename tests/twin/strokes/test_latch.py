"""A clutchless press through the twin and the health tracker, against the simulator's truth."""

import gzip
import itertools
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.streams import analysed, assert_finite, changed, gather, simulated
from tests.twin.health.shop import Shop
from twin.simulator import Condition, Job, PressSimulator, Scenario, fleet
from twin.stream import PressTwin

PRESS = fleet.clutchless_press()
ERRING = Condition(missed_stroke_chance=0.1, uncommanded_stroke_chance=0.02)


@cache
def erring():
    block, simulator = simulated(PRESS, 200, condition=ERRING)
    assert {fault.cause for fault in simulator.latch_faults} == {"missed_stroke", "uncommanded_stroke"}
    return block, simulator, analysed(PRESS, block)


def times(records):
    return [record.at_s for record in records]


@pytest.mark.slow
@pytest.mark.parametrize("lacking", [{}, {"run": None}, {"motor_current_a": None}], ids=["all", "no run", "no current"])
def test_strokes_come_from_the_latch_signal_or_the_load(lacking):
    block, simulator, _ = erring()
    results = analysed(PRESS, replace(block, **lacking), 0.5)
    assert times(results.strokes) == approx(times(simulator.strokes), abs=0.002)
    faults = [] if "run" in lacking else simulator.latch_faults
    assert [fault.cause for fault in results.faults] == [fault.cause for fault in faults]
    assert times(results.faults) == approx(times(faults), abs=0.002)
    assert not results.stops
    assert all(state.brake_torque_nm is None for state in results.states)
    assert_finite(results)


@pytest.mark.slow
@pytest.mark.parametrize("counts", [180, 1024, 4096])
def test_a_sound_latch_raises_no_fault_in_any_job(counts):
    press = changed(PRESS, sensors={"crank_counts_per_turn": counts})
    jobs = (Job(0.9), Job(0.3, mode="continuous"), Job(0.5, pause_s=0), Job(0.15), Job(0.6))
    block, simulator = simulated(press, 400, jobs=jobs)
    results = analysed(press, block)
    assert not results.faults
    assert len(results.strokes) == approx(len(simulator.strokes), rel=0.1 if counts < 4096 else 0.01)


def test_a_job_without_load_is_told_of_three_times_and_then_counted_by_the_latch_signal():
    block, simulator = simulated(PRESS, 100, jobs=(Job(0.6, strokes=5), Job(0.0, strokes=1000)))
    results = analysed(PRESS, block)
    assert 3 <= len(results.faults) <= 5
    assert all("the die was empty" in fault.evidence for fault in results.faults)
    assert results.strokes[-1].at_s == approx(simulator.strokes[-1].at_s, abs=0.002)


def test_a_command_that_no_turn_answers_is_missed_once():
    block, _ = simulated(PRESS, 30)
    frozen = np.where(block.time_s < 20, block.crank_count, block.crank_count[20_000])
    results = analysed(PRESS, replace(block, crank_count=frozen, run=np.where(block.time_s < 22, block.run, 1.0)))
    assert [(fault.cause, "encoder is dead" in fault.evidence) for fault in results.faults] == [("missed_stroke", True)]


def test_gaps_raise_no_fault():
    block, simulator = simulated(PRESS, 200)
    results = analysed(PRESS, block[block.time_s % 3.1 > 0.2])
    assert not results.faults
    assert 0.6 * len(simulator.strokes) < len(results.strokes) <= len(simulator.strokes)


@pytest.mark.slow
@settings(max_examples=15)
@given(st.lists(st.integers(0, 200_000), max_size=60))
def test_neither_cuts_nor_a_restore_at_each_change_the_results(cuts):
    block, _, expected = erring()
    twin, parts = PressTwin(PRESS), []
    for start, end in itertools.pairwise(sorted({0, *cuts, len(block)})):
        parts.append(twin.feed(block[start:end]))
        twin = PressTwin.restore(PRESS, twin.snapshot())
    assert gather([*parts, twin.finish()]) == expected


@pytest.mark.slow
def test_belt_energy_and_cycle_time_work_and_the_brake_does_not_apply():
    shop = Shop(PRESS, Job(0.6, pause_s=2), rate_hz=1000).work(40)
    assert shop.health.min_cycle_s == approx(shop.simulator.min_cycle_s(), rel=0.05)
    assert 1 < shop.health.energy_j / shop.simulator.strokes[-1].forming_energy_j < 1.3
    assert not shop.ever
    health = shop.work(60, belt_slip_rated=0.03).work(20).health
    assert shop.ever == {"belt_slip"}
    assert health.belt_slip_rated == approx(0.03, abs=0.003)
    assert health.min_cycle_s == approx(shop.simulator.min_cycle_s(), rel=0.05)
    assert health.brake_wear_mm is None
    assert "has no brake" in health.reasons["brake_wear_mm"]
    assert health.life.reason.startswith("Does not apply")


def test_counts_that_beat_with_the_sampling_are_no_stroke():
    simulator = PressSimulator(PRESS, Scenario(jobs=(Job(0.6),)), rate_hz=500, seed=8)
    assert PressTwin(PRESS).feed(simulator.advance(300)).faults == []


@pytest.mark.parametrize("phase", range(6))
def test_an_encoder_that_runs_out_of_true_makes_no_stroke(phase):
    block, simulator = simulated(PRESS, 60)
    wobble = 0.3 / 360 * 4096 * np.sin(2 * block.crank_count * PRESS.rad_per_count + phase)
    results = analysed(PRESS, replace(block, crank_count=np.round(block.crank_count + wobble)))
    assert not results.faults
    assert times(results.strokes) == approx(times(simulator.strokes), abs=0.002)


def test_a_latch_that_never_lets_go_is_told_of_at_every_turn():
    simulator, twin = PressSimulator(PRESS, Scenario(jobs=(Job(0.4, pause_s=8),))), PressTwin(PRESS)
    twin.feed(simulator.advance(30))
    simulator.condition = Condition(uncommanded_stroke_chance=1)
    faults = twin.feed(simulator.advance(30)).faults
    assert {fault.cause for fault in faults} == {"uncommanded_stroke"}
    assert len(faults) > 0.85 * len(simulator.latch_faults) > 30


def test_a_snapshot_of_the_first_release_keeps_its_open_stroke_and_the_loads_before_it():
    """Release 0.1.0 wrote it after these 31 s, while the tenth stroke's cycle was open."""
    simulator = PressSimulator(PRESS, Scenario(jobs=(Job(1.0, pause_s=2),)))
    simulator.advance(31)
    stored = Path(__file__).with_name("released-clutchless.bin.gz").read_bytes()
    twin = PressTwin.restore(PRESS, gzip.decompress(stored))
    simulator.condition = Condition(missed_stroke_chance=1)
    results = gather([twin.feed(simulator.advance(3)), twin.finish()])
    assert [(stroke.number, stroke.at_s) for stroke in results.strokes] == [(10, approx(29.977, abs=0.001))]
    assert [fault.cause for fault in results.faults] == ["missed_stroke"]
    assert not results.gaps
