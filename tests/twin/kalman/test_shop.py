"""The filter and the strokes on presses as shops have them, with no inertia described."""

import numpy as np
import pytest

from tests.shop_presses import shop_press
from tests.streams import FRICTION, analysed, changed
from twin.kalman import layout
from twin.kalman.filter import DriveFilter, FilterState
from twin.simulator import Job, PressSimulator, Scenario

PLAIN = {"strokes_a_minute": 50, "variable_speed": False, "plc": False, "flywheel_counts": None, "rate_hz": 1000}
SLOW, FAST = Job(0.15, strokes=2, speed=0.5), Job(0.6, strokes=3, speed=1.15)
# The press, its jobs, and the error of the flywheel's speed that 95 % of the estimates keep to, as a share.
KINDS = {
    "frequency drive": ({"variable_speed": True}, (FAST, SLOW), 0.01),
    "with a flywheel encoder": ({"variable_speed": True, "flywheel_counts": 512}, (FAST, SLOW), 0.01),
    "reverse": ({"variable_speed": True}, (SLOW, Job(0, mode="inch", strokes=1, speed=0.3, reverse=True)), 0.01),
    "motor off and on": ({}, (Job(strokes=3), Job(strokes=3, motor_off_s=8)), 0.01),
    "backlash": ({"backlash_deg": 0.6, "ringing_hz": 25}, (Job(),), 0.02),
    "plc": ({"plc": True, "rate_hz": 100, "scan_s": 0.004, "counts": 360}, (Job(),), 0.03),
    "fast": ({"strokes_a_minute": 600}, (Job(mode="continuous", strokes=40),), 0.02),
}

pytestmark = pytest.mark.slow


def watched(chosen, jobs):
    shop = shop_press(2, **PLAIN | chosen)
    scenario = Scenario(shop.sound, jobs=jobs, instruments=shop.instruments, build=shop.build)
    simulator = PressSimulator(shop.true_press, scenario, shop.rate_hz)
    block, trace = simulator.advance_with_trace(70)
    press = changed(shop.press, drive={"flywheel_inertia_kgm2": None, "crank_inertia_kgm2": None})
    return analysed(press, block, 0.0107), simulator, trace


@pytest.mark.parametrize(("chosen", "jobs", "most"), KINDS.values(), ids=KINDS)
def test_it_follows_the_flywheel_and_counts_every_stroke(chosen, jobs, most):
    results, simulator, trace = watched(chosen, jobs)
    assert len(results.strokes) == simulator.stroke_count
    states = [state for state in results.states if state.flywheel_rpm is not None]
    true = np.interp([state.at_s for state in states], trace.time_s, trace.flywheel_rpm)
    errors = np.abs([state.flywheel_rpm for state in states] - true) / np.abs(trace.flywheel_rpm).max()
    print(f"flywheel p95 {np.quantile(errors, 0.95):.2%}, of {len(states) / len(results.states):.0%} of the time")
    assert len(states) > len(results.states) / 8
    assert np.quantile(errors, 0.95) < most
    assert (true.min() < 0) == any(job.reverse for job in jobs)
    assert all(state.belt_slip is None for state in results.states) == bool(chosen.get("variable_speed"))


@pytest.mark.parametrize("kind", ["backlash", "plc"])
def test_the_cranks_swing_is_not_the_flywheels_dip(kind):
    results, simulator, _ = watched(*KINDS[kind][:2])
    dip, true = (np.median([one.flywheel_dip for one in each[2:-1]]) for each in (results.strokes, simulator.strokes))
    assert dip == pytest.approx(true, rel=0.25)


def test_a_released_memory_is_filled_up():
    state = DriveFilter(FRICTION, FilterState(memory=np.arange(30.0))).state
    assert state.memory.view(layout.MEMORY)[["started", "tick", "play"]].tolist() == [(0, 29, 0)]
