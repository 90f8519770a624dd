"""The compiled filter against filterpy, and against the simulator's true state."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from tests.reference_filter import ReferenceFilter, table_for
from tests.sources import press_with, read
from tests.streams import DRIVES, EVERY_MODE, FRICTION, analysed, changed, simulated
from twin.kalman import layout, model
from twin.kalman.filter import DriveFilter, FilterState
from twin.simulator import Condition, Instruments, PressSimulator, Scenario
from twin.stream import PressTwin

each_drive = pytest.mark.parametrize("press", DRIVES.values(), ids=DRIVES)

pytestmark = pytest.mark.slow


@each_drive
def test_equals_filterpy_through_all_four_periods(press):
    samples = table_for(press, simulated(press, 2.5, idle_s=0.4)[0])
    compiled, reference, modes = DriveFilter(press, FilterState()), ReferenceFilter(press, samples[0]), set()
    compiled.run(samples[:1])
    for row in range(1, len(samples)):
        compiled.run(samples[row : row + 1])
        reference.step(samples[row])
        sd = np.sqrt(np.diag(reference.ekf.P)) + 1e-9
        assert np.abs((compiled.state.x - reference.ekf.x) / sd).max() < 1e-6
        assert np.abs((compiled.state.P - reference.ekf.P) / np.outer(sd, sd)).max() < 1e-6
        modes.add(reference.memory.mode)
    assert len(modes) == 4


@each_drive
@pytest.mark.parametrize("mode", [layout.HELD, layout.ENGAGING, layout.ENGAGED, layout.BRAKING])
def test_the_jacobian_is_the_models_derivative(press, mode):
    reference = ReferenceFilter(press, table_for(press, simulated(press, 0.1)[0])[0])
    c, m = reference.constants, reference.memory
    m.mode = m.last_mode = mode
    x = (
        reference.ekf.x
        + np.random.default_rng(0).uniform(-0.02, 0, layout.STATES)
        + 0.02 * (np.arange(10) == layout.BELT)
    )

    def moved(x):
        x, jacobian = x.copy(), np.eye(layout.STATES)
        model.advance(c, m, x, 0.01, jacobian)
        return x, jacobian

    slopes = [(moved(x + step)[0] - moved(x - step)[0]) / 2e-7 for step in 1e-7 * np.eye(layout.STATES)]
    np.testing.assert_allclose(moved(x)[1], np.transpose(slopes), atol=1e-6)


# Root mean square error: in degrees for the angle, and else as a share of the true peak.
MOST_ERROR = {
    "crank_angle_deg": 0.04,
    "crank_rpm": 0.02,
    "flywheel_rpm": 0.005,
    "motor_torque_nm": 0.03,
    "belt_slip": 0.05,
    "load_torque_nm": 0.2,
    "brake_torque_nm": 0.2,
}
SIGNALS = {
    "all": (Instruments(air_pressure=True), ()),
    "no flywheel": (Instruments(flywheel=False), ()),
    "crank and run": (Instruments(flywheel=False, motor_current=False), ("motor_torque_nm", "belt_slip")),
    "no run": (Instruments(run=False), ("brake_torque_nm",)),
}


@each_drive
@pytest.mark.parametrize(("instruments", "hidden"), SIGNALS.values(), ids=SIGNALS)
def test_estimates_and_their_uncertainties_hold_against_the_truth(press, instruments, hidden):
    simulator = PressSimulator(press, Scenario(Condition(belt_slip_rated=0.025), instruments=instruments))
    block, trace = simulator.advance_with_trace(80)
    states = [state for state in analysed(press, block, 0.0107).states if state.at_s > 20]
    rows = np.searchsorted(block.time_s, [state.at_s for state in states])
    for name, most in MOST_ERROR.items():
        shown = [(state, row) for state, row in zip(states, rows, strict=True) if getattr(state, name) is not None]
        assert bool(shown) == (name not in hidden), name
        if shown:
            true = getattr(trace, name)
            errors = np.array([getattr(state, name) - true[row] for state, row in shown])
            errors, scale = ((errors + 180) % 360 - 180, 1) if name == "crank_angle_deg" else (errors, true.max())
            sd = np.array([state.uncertainty[name] for state, _ in shown])
            assert np.sqrt(np.mean(errors**2)) < most * scale * (1 if instruments.run else 2), name
            assert np.mean(np.abs(errors) <= 3 * sd) > 0.97, name
            assert np.median(sd) < 3 * most * scale, name


@each_drive
def test_a_count_names_the_middle_of_its_cell_in_simulator_and_twin(press):
    press = changed(press, sensors={"crank_counts_per_turn": 180, "top_count": 37.0})
    block, trace = PressSimulator(press).advance_with_trace(20)
    states = [state for state in analysed(press, block, 0.0107).states if state.crank_rpm > 30]
    true = np.interp([state.at_s for state in states], trace.time_s, trace.crank_angle_deg)
    for name in ("crank_angle_deg", "measured_crank_angle_deg"):
        errors = (np.array([getattr(state, name) for state in states]) - true + 180) % 360 - 180
        assert abs(errors.mean()) < 0.15  # half a count is 1 degree


def test_torques_that_would_rest_on_a_missing_inertia_are_left_out():
    press = changed(FRICTION, drive={"flywheel_inertia_kgm2": None, "crank_inertia_kgm2": None})
    states = analysed(press, simulated(FRICTION, 10)[0], 0.01).states
    assert {(state.load_torque_nm, state.brake_torque_nm) for state in states} == {(None, None)}


@each_drive
def test_after_a_gap_it_starts_again_and_soon_agrees_with_a_filter_that_saw_everything(press):
    block, simulator = simulated(press, 30, jobs=EVERY_MODE)
    ends_s = simulator.strokes[1].at_s - 0.3
    cut = analysed(press, block[(block.time_s < ends_s - 2) | (block.time_s > ends_s)], 0.1)
    whole = {state.at_s: state for state in analysed(press, block, 0.1).states}
    assert [gap.cause for gap in cut.gaps] == ["no samples"]
    after = [state for state in cut.states if state.at_s > ends_s]
    assert after[0].uncertainty["crank_rpm"] > 10
    for state in after[2:]:
        assert state.crank_rpm == pytest.approx(
            whole[state.at_s].crank_rpm, abs=3 * state.uncertainty["crank_rpm"] + 0.1
        )


def test_it_goes_on_without_a_flywheel_encoder_that_falls_silent():
    block, _ = simulated(FRICTION, 30)
    silent = replace(block, flywheel_count=np.where(block.time_s < 9, block.flywheel_count, np.nan))
    late = [stroke for stroke in analysed(FRICTION, silent).strokes if stroke.at_s > 13]
    assert late
    assert all(stroke.encoder_ratio is None and stroke.flywheel_dip < 0.2 for stroke in late)


def test_it_is_as_good_after_a_hundred_million_samples():
    press = changed(FRICTION, sensors={"counter_bits": 16})
    simulator, twin = PressSimulator(press, start_s=1.8e9, rate_hz=5000), PressTwin(press)
    for _ in range(200):
        simulator.drain()
        results = twin.feed(simulator.advance(100))
        covariance = twin._state.filter.P
        assert (covariance == covariance.T).all()
        sd = np.sqrt(np.diag(covariance)) + 1e-15
        assert np.linalg.eigvalsh(covariance / np.outer(sd, sd)).min() > -1e-9
        assert len(twin.snapshot()) < 200_000
    assert twin.filter_resets == 0
    assert abs(twin.strokes - simulator.stroke_count) <= 1
    for true in simulator.stops[:-1]:
        stop = min(results.stops, key=lambda stop: abs(stop.at_s - true.at_s))
        assert stop.overrun_deg == pytest.approx(true.overrun_deg, abs=0.1)
    block, trace = simulator.advance_with_trace(1)
    twin.feed(block)
    assert twin.state().flywheel_rpm == pytest.approx(trace.flywheel_rpm[-1], rel=0.005)
    block, trace = simulator.advance_with_trace(60)
    states = PressTwin.restore(press, twin.snapshot(), state_every_s=0.02).feed(block).states
    true_nm = np.interp([state.at_s for state in states], trace.time_s, trace.motor_torque_nm)
    assert np.sqrt(np.mean(([state.motor_torque_nm for state in states] - true_nm) ** 2)) < 0.03 * true_nm.max()


GEARING = 20
"""A rowing machine's flywheel stands in for a crank at a twentieth of its speed."""


def rowing_speeds(shared, name, magnets, run):
    settings = '[press.channels]\ncrank_count = { from = "column 1", kind = "pulse_interval" }'
    block, _ = read(shared / "real" / "flywheel-pulses" / name, settings=settings)
    twin = PressTwin(press_with(counts_per_turn=magnets * GEARING), state_every_s=0.02)
    states = twin.feed(replace(block, run=np.ones(len(block)) if run else None)).states
    assert twin.filter_resets == 0
    time_s, speed = np.array([(state.at_s, state.crank_rpm * np.pi / 30 * GEARING) for state in states]).T
    counts = np.unwrap(block.crank_count, period=2**16)
    around = np.interp(time_s + 0.1, block.time_s, counts) - np.interp(time_s - 0.1, block.time_s, counts)
    return time_s, speed, around / 0.2 * 2 * np.pi / magnets


@pytest.mark.parametrize("run", [True, False])
@pytest.mark.parametrize(
    ("name", "magnets"), [("Concept2_RowErg_Session_2000meters.csv", 6), ("Concept2_Model_C.csv", 3)]
)
def test_the_speed_follows_measured_pulses(shared, name, magnets, run):
    _, speed, counted = rowing_speeds(shared, name, magnets, run)
    errors = np.abs(speed - counted) / counted.max()
    assert np.median(errors) < 0.04
    assert np.percentile(errors, 90) < 0.1
    assert speed[-50:].mean() == pytest.approx(counted[-50:].mean(), abs=0.1 * counted.max())


def test_measured_decelerations_give_the_rowing_machines_drag(shared):
    """Unpowered, J dw/dt = -k w², so 1 / w rises by k / J a second. Open Rowing Monitor finds k = 80.77e-6."""
    from scipy.signal import find_peaks

    time_s, speed, _ = rowing_speeds(shared, "Concept2_RowErg_Session_2000meters.csv", 6, run=False)
    peaks, drags = find_peaks(speed, prominence=10)[0], []
    for peak, following in itertools.pairwise(peaks):
        coasting = (time_s > time_s[peak] + 0.3) & (time_s < time_s[peak + speed[peak:following].argmin()] - 0.3)
        if coasting.sum() > 10:
            drags.append(0.101545 * np.polyfit(time_s[coasting], 1 / speed[coasting], 1)[0])
    print(f"drag {np.median(drags):.4g} from {len(drags)} recoveries")
    assert len(drags) > 190
    assert np.median(drags) == pytest.approx(80.77e-6, rel=0.05)
