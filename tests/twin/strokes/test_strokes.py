"""Strokes against the simulator's truth."""

import numpy as np
import pytest

from tests.streams import DRIVES, EVERY_MODE, FRICTION, analysed, one_stroke, simulated
from twin.signals import Block
from twin.simulator import Condition, Instruments, Job
from twin.stream import PressTwin

each_drive = pytest.mark.parametrize("press", DRIVES.values(), ids=DRIVES)


@each_drive
@pytest.mark.parametrize("run", [True, False])
def test_strokes_are_counted_timed_and_told_apart(press, run):
    jobs = (Job(0.5, strokes=2), Job(0.5, mode="mid_stroke", strokes=1), Job(0.5, mode="continuous", strokes=3))
    block, simulator = simulated(press, 40, jobs=jobs, instruments=Instruments(run=run, dither=0.2))
    strokes = analysed(press, block).strokes
    assert len(strokes) == simulator.stroke_count
    for stroke, true in zip(strokes[:-1], simulator.strokes, strict=False):
        assert (stroke.number, stroke.mode) == (true.number, true.mode)
        assert (stroke.at_s, stroke.cycle_s) == pytest.approx((true.at_s, true.cycle_s), abs=0.01)


def test_a_crank_inched_through_the_bottom_makes_one_stroke_however_it_dithers_there():
    time_s = np.arange(0, 3, 0.001)
    counts = np.round(np.interp(time_s, [1, 1.1], [1950, 2048])) - (np.arange(len(time_s)) % 2) * (time_s > 1.2)
    results = analysed(FRICTION, Block(time_s, counts, ((time_s > 0.95) & (time_s < 1.03)) * 1.0))
    assert ([stroke.mode for stroke in results.strokes], [stop.kind for stop in results.stops]) == (
        ["inching"],
        ["inch"],
    )


@pytest.mark.slow
@each_drive
@pytest.mark.parametrize("flywheel", [True, False])
@pytest.mark.parametrize("slip", [0.01, 0.03])
def test_dip_energy_cycle_and_belt(press, flywheel, slip):
    scenario = {"condition": Condition(belt_slip_rated=slip), "instruments": Instruments(flywheel=flywheel)}
    block, simulator = simulated(press, 70, jobs=(Job(0.6),), **scenario)
    strokes, true = analysed(press, block).strokes[4:-1], simulator.strokes[4:-1]

    def median(records, name):
        return np.median([getattr(record, name) for record in records])

    assert median(strokes, "flywheel_dip") == pytest.approx(median(true, "flywheel_dip"), rel=0.15)
    assert median(strokes, "load_work_j") == pytest.approx(median(true, "forming_energy_j"), rel=0.2)
    assert median(strokes, "load_work_j") < median(strokes, "energy_j") < 2 * median(strokes, "load_work_j")
    assert median(strokes, "min_cycle_s") == pytest.approx(simulator.min_cycle_s(), rel=0.08)
    assert median(strokes, "slip_at_rated") == pytest.approx(slip, abs=0.003)


def test_without_a_current_the_belt_is_not_guessed():
    block, _ = simulated(FRICTION, 15, instruments=Instruments(motor_current=False), jobs=EVERY_MODE)
    strokes = analysed(FRICTION, block).strokes
    assert strokes
    assert all(stroke.slip_at_rated is None and stroke.reasons["slip_at_rated"] for stroke in strokes)


def test_a_stroke_is_reported_without_waiting_for_the_next():
    assert len(PressTwin(FRICTION).feed(one_stroke(FRICTION)[0]).strokes) == 1
