"""Stops against the simulator's truth, in good order and in bad."""

from dataclasses import replace

import numpy as np
import pytest

from tests.streams import DRIVES, EVERY_MODE, FRICTION, analysed, changed, one_stroke, simulated
from twin.records import STOP_QUANTITIES
from twin.signals import Block
from twin.simulator import Condition, Instruments, Job
from twin.stops import motion

each_drive = pytest.mark.parametrize("press", DRIVES.values(), ids=DRIVES)
MOST_ERROR = {
    "speed_rpm": 0.2,
    "stop_time_s": 0.002,
    "stop_angle_deg": 0.5,
    "braking_angle_deg": 0.4,
    "response_s": 0.0015,
    "overrun_deg": 0.3,
}
TIMED = ("stop_time_s", "stop_angle_deg", "response_s")


def pairs(press, seconds, **scenario):
    block, simulator = simulated(press, seconds, **scenario)
    stops = analysed(press, block).stops
    assert len(stops) - len(simulator.stops) in (0, 1)
    return list(zip(stops, simulator.stops[:-1], strict=False))


def deviations(stop, true):
    """Each error, in the standard deviations that the twin states."""
    names = [name for name in STOP_QUANTITIES if getattr(stop, name) is not None]
    return {name: (getattr(stop, name) - getattr(true, name)) / stop.uncertainty[name] for name in names}


def assert_honest(stop, true):
    assert max(map(abs, deviations(stop, true).values()), default=0) < 5


@pytest.mark.slow
@each_drive
@pytest.mark.parametrize("condition", [Condition(), Condition(brake_wear_mm=3.5), Condition(exhaust_factor=2)])
@pytest.mark.parametrize("dither", [0, 0.01, 0.4])
def test_every_quantity_is_right(press, condition, dither):
    for stop, true in pairs(press, 50, jobs=EVERY_MODE, condition=condition, instruments=Instruments(dither=dither)):
        assert (stop.kind, stop.measured, stop.strokes) == (true.kind, true.measured, true.strokes)
        assert stop.at_s == pytest.approx(true.at_s, abs=0.0006)
        assert (stop.brake_torque_nm or 0) == pytest.approx(true.brake_torque_nm or 0, rel=0.02)
        for name, most in MOST_ERROR.items():
            assert getattr(stop, name) == pytest.approx(getattr(true, name), abs=most), name
        assert set(stop.reasons) == {name for name in STOP_QUANTITIES if getattr(stop, name) is None}
        for name, limit in press.limits.given().items():
            if abs((getattr(true, name) or 0) - limit) > MOST_ERROR[name]:
                assert (name in stop.exceeded) == (name in true.exceeded)


@pytest.mark.slow
@each_drive
@pytest.mark.parametrize("counts", [180, 4096])
def test_uncertainties_are_neither_bold_nor_idle(press, counts):
    press = changed(press, sensors={"crank_counts_per_turn": counts})
    found = [deviations(*pair) for pair in pairs(press, 300) if pair[1].measured]
    for name in STOP_QUANTITIES:
        spread = np.sqrt(np.mean([each[name] ** 2 for each in found if name in each]))
        assert 0.05 < spread < 1.3, name


def test_the_pressure_gives_the_exhaust_time_and_follows_a_clogged_muffler():
    def exhaust_s(factor):
        scenario = {"condition": Condition(exhaust_factor=factor), "instruments": Instruments(air_pressure=True)}
        stop, true = pairs(FRICTION, 12, **scenario)[0]
        assert stop.supply_pressure_mpa == pytest.approx(0.55, abs=0.01)
        assert stop.exhaust_s == pytest.approx(true.exhaust_s, rel=0.2)
        return stop.exhaust_s

    assert exhaust_s(2) / exhaust_s(1) == pytest.approx(2, rel=0.05)


def test_without_a_crank_inertia_only_the_torque_is_missing():
    (stop,) = analysed(changed(FRICTION, drive={"crank_inertia_kgm2": None}), one_stroke(FRICTION)[0]).stops
    assert list(stop.reasons) == ["brake_torque_nm"]
    assert "drive.crank_inertia_kgm2" in stop.reasons["brake_torque_nm"]


@each_drive
@pytest.mark.parametrize("friction", [1, 0.4, 0.15])
def test_without_run_even_a_weak_brake_does_not_read_short(press, friction):
    scenario = {"condition": Condition(friction_factor=friction), "instruments": Instruments(run=False)}
    for stop, true in pairs(press, 25, jobs=(Job(0.4),), **scenario):
        assert stop.braking_angle_deg == pytest.approx(true.braking_angle_deg, rel=0.03)
        assert all(getattr(stop, name) is None and "no run signal" in stop.reasons[name] for name in TIMED)


def test_a_bouncing_contact_is_timed_from_its_first_fall_and_a_glitch_is_no_stop():
    block, true = one_stroke(FRICTION)
    run, fall = block.run.copy(), int(np.searchsorted(block.time_s, true.at_s))
    run[[fall + 1, fall + 4, fall + 5, 100]] = 1
    run[fall - 400 : fall - 397] = 0
    assert analysed(FRICTION, replace(block, run=run)).stops == analysed(FRICTION, block).stops


@pytest.mark.parametrize(("run_s", "kind"), [(1.07, "top"), (0.05, "inch")])
def test_a_crank_that_does_not_stop_exceeds_the_limits(run_s, kind):
    time_s = np.arange(0, 5, 0.001)
    counts = np.round(np.maximum(time_s - 1, 0) * 3600)
    (stop,) = analysed(FRICTION, Block(time_s, counts, ((time_s > 1) & (time_s < 1 + run_s)) * 1.0)).stops
    assert (stop.kind, stop.measured) == (kind, False)
    assert {"braking_angle_deg", "stop_angle_deg"} <= set(stop.exceeded)
    assert "did not stop" in stop.reasons["stop_time_s"]


@pytest.mark.slow
@pytest.mark.parametrize("run", [True, False])
def test_a_crank_that_the_die_stops_does_not_pass_for_a_good_brake(run):
    scenario = {"condition": Condition(friction_factor=0), "instruments": Instruments(run=run), "jobs": (Job(0.4),)}
    for stop, _ in pairs(FRICTION, 25, **scenario):
        assert not stop.brake_alone
        assert not run or (stop.braking_angle_deg is None and "overrun_deg" in stop.exceeded)


@pytest.mark.parametrize("how", ["run rose again", "the data ended"])
def test_an_interrupted_stop_is_not_measured_and_keeps_the_limits_that_it_passed(how):
    press = changed(FRICTION, limits={"stop_time_s": 0.05})
    block, true = one_stroke(FRICTION)
    late = block.time_s > true.at_s + 0.7 * true.stop_time_s
    stop = analysed(press, block[~late] if how == "the data ended" else replace(block, run=block.run + late)).stops[0]
    assert (stop.measured, stop.exceeded) == (False, ("stop_time_s",))
    assert how in stop.reasons["braking_angle_deg"]


@pytest.mark.slow
@each_drive
def test_an_encoder_that_freezes_or_jumps_gives_no_stop(press):
    block, true = one_stroke(press)
    for share in np.arange(-0.1, 0.8, 0.02):
        row = int(np.searchsorted(block.time_s, true.at_s + share * true.stop_time_s))
        after = np.arange(len(block)) >= row
        for counts in (
            np.where(after, block.crank_count[row], block.crank_count),
            *(block.crank_count + after * jump for jump in (-34, 34)),
        ):
            assert not any(stop.measured for stop in analysed(press, replace(block, crank_count=counts)).stops), share


@pytest.mark.parametrize("back", [True, False])
def test_a_counter_that_jumps_loses_the_top_unless_it_jumps_back(back):
    block, true = one_stroke(FRICTION)
    rows = np.arange(len(block))
    counts = block.crank_count + 500 * ((rows == 200) if back else (rows >= 200))
    (stop,) = analysed(FRICTION, replace(block, crank_count=counts)).stops
    assert stop.stop_time_s == pytest.approx(true.stop_time_s, abs=0.002)
    assert stop.overrun_deg == pytest.approx(true.overrun_deg if back else None, abs=0.1)


def test_a_wrong_count_a_turn_is_named():
    (stop,) = analysed(changed(FRICTION, sensors={"crank_counts_per_turn": 2048}), one_stroke(FRICTION)[0]).stops
    assert "crank_counts_per_turn" in stop.reasons["braking_angle_deg"]


@pytest.mark.parametrize("seed", range(10))
def test_uneven_sampling_and_a_jittering_scan_widen_the_uncertainty_enough(seed):
    (block, true), random = one_stroke(FRICTION), np.random.default_rng(seed)
    read_s = np.sort(block.time_s + random.normal(0, 0.0004, len(block)))
    jittered = replace(block, crank_count=np.round(np.interp(read_s, block.time_s, block.crank_count)))
    for spoilt in (jittered, block[np.cumsum(random.integers(1, 5, 1300))]):
        (stop,) = analysed(FRICTION, spoilt).stops
        assert stop.braking_angle_deg == pytest.approx(true.braking_angle_deg, abs=0.8)
        assert_honest(stop, true)


@pytest.mark.parametrize("every", [20, 50, 100, 400])
def test_slow_data_says_what_rate_it_takes(every):
    block, true = one_stroke(FRICTION)
    (stop,) = analysed(FRICTION, block[::every]).stops
    assert all(getattr(stop, name) is None and "at least 100 a second" in stop.reasons[name] for name in TIMED)
    assert (stop.exceeded, stop.kind in ("top", None)) == ((), True)
    assert_honest(stop, true)


def test_the_curve_ends_at_the_stop_angle():
    results = analysed(FRICTION, one_stroke(FRICTION)[0])
    (stop,), (curve,) = results.stops, results.curves
    assert len(curve.time_s) == len(curve.angle_deg) == len(curve.speed_rpm) <= 200
    assert (curve.angle_deg[-1], curve.speed_rpm[-1]) == pytest.approx((stop.stop_angle_deg, 0), abs=0.1)


def test_the_motions_gradients_are_its_derivatives():
    p = np.array([0.01, 6, 0.5, 0.05, np.log(0.03), np.log(80), np.log(0.3), 5, -3, 2])
    knots, times = np.array([[0, 0.05], [0.05, 0.05], [0.1, 0.02]]), np.linspace(-0.05, 0.14, 40)
    moved = [
        motion.path(p + step, knots, times, 1.0)[0] - motion.path(p - step, knots, times, 1.0)[0]
        for step in 1e-6 * np.eye(10)
    ]
    np.testing.assert_allclose(motion.angles_and_gradients(p, knots, times, 1.0)[1], np.array(moved) / 2e-6, atol=1e-6)
