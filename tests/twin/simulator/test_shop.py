"""The laws that a shop's presses add: a piston that travels, air and oil, dies, drives and instruments."""

import math
from dataclasses import fields, replace
from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from tests.shop_presses import shop_press
from tests.streams import FRICTION, changed
from twin.errors import InputError
from twin.signals import join
from twin.simulator import Build, Condition, Instruments, Job, PressSimulator, Scenario

PISTON = changed(FRICTION, brake={"air_gap_mm": 1.2})
WET = changed(PISTON, brake={"kind": "wet"})
HYDRAULIC = changed(PISTON, brake={"supply_pressure_mpa": 10.0, "release_pressure_mpa": 4.0})
VARIABLE = changed(PISTON, motor={"variable_speed": True})
ONE_STROKE = (Job(0, pause_s=99),)


def run(press=PISTON, seconds=3, jobs=ONE_STROKE, build=None, instruments=None, rate_hz=1000, **condition):
    scenario = Scenario(
        Condition(**condition),
        jobs=jobs,
        instruments=instruments or Instruments(),
        build=build or Build(),
        scatter=0,
        idle_s=0.2,
    )
    simulator = PressSimulator(press, scenario, rate_hz)
    return (*simulator.advance_with_trace(seconds), simulator)


def edges(press=PISTON, **settings):
    """When the crank has turned by 1°, and the stop."""
    _, trace, simulator = run(press, **settings)
    return trace.time_s[np.argmax(trace.crank_angle_deg > 1)], simulator.stops[0]


def plain_fit(shop, day=0, **changes):
    """From the encoder and `run` alone: the start's delay, and the brake's delay, rise time and final deceleration."""
    recording = shop.record(day, jobs=(Job(0.2, strokes=5),), **changes)
    block, fits = recording.block, []
    angle = np.unwrap(block.crank_count, period=2**shop.press.sensors.counter_bits) * shop.press.rad_per_count
    rises, falls = (np.flatnonzero(np.diff(block.run) == step) + 1 for step in (1, -1))
    for rise, fall in zip(rises, falls, strict=True):
        start_s = np.argmax(angle[rise:] > angle[rise] + math.radians(0.5)) / shop.rate_hz
        turned = angle[fall : fall + round(0.9 * shop.rate_hz)] - angle[fall]
        turned = turned[: np.argmax(turned)]
        time_s = np.arange(len(turned)) / shop.rate_hz

        def misfit(p, time_s=time_s, turned=turned):
            delay_s, rise_s, deceleration, speed = p
            t = np.maximum(0, time_s - delay_s)
            lost = deceleration * (t**2 / 2 - rise_s * t - rise_s**2 * np.expm1(-t / rise_s))
            return speed * time_s - lost - turned

        speed = shop.press.synchronous_crank_rad_s
        guess = np.array([time_s[-1] / 3, 0.01, 2 * speed / time_s[-1], speed])
        fits.append([start_s, *least_squares(misfit, guess, bounds=(1e-4, np.inf), x_scale=guess).x[:3]])
    return np.median(fits, axis=0)


@cache
def ordinary(seed):
    """Dry, on air and well measured, with a stop long enough to show its final deceleration."""
    plain = {"wet": False, "hydraulic": False, "plc": False, "backlash_deg": 0, "ringing_hz": 0, "eccentricity_deg": 0}
    pace = (30, 50, 130, 600)[seed]
    shop = shop_press(seed, strokes_a_minute=pace, braking_angle_deg=0.6 * pace, counts=16384, rate_hz=2000, **plain)
    return shop, plain_fit(shop)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_each_fault_leaves_its_own_pattern_on_the_two_edges(seed):
    shop, new = ordinary(seed)

    def against_new(day=0, **changes):
        found = plain_fit(shop, day, **changes)
        return *(1000 * (found - new)[:2]), *(found / new)[2:]

    # A die bends the curve, which the fit takes from the rise and gives to the delay. Their sum stays.
    start_ms, braking_ms, rise, deceleration = against_new(day=1, supply_pressure_mpa=None)
    assert (start_ms, braking_ms + 1000 * new[2] * (rise - 1)) == approx((0, 0), abs=3)
    assert deceleration == approx(1, abs=0.06)
    start_ms, braking_ms, _, deceleration = against_new(**shop.faults["brake_wear"])
    assert 3 < start_ms < braking_ms and braking_ms > 12 and 0.70 < deceleration < 0.86
    start_ms, braking_ms, rise, deceleration = against_new(**shop.faults["slow_exhaust"])
    assert (start_ms, deceleration) == (approx(0, abs=1.5), approx(1, abs=0.1))
    assert braking_ms > 12 and rise > 1.5
    start_ms, braking_ms, rise, deceleration = against_new(**shop.faults["friction_loss"])
    assert (start_ms, braking_ms, rise) == (approx(0, abs=1.5), approx(0, abs=3), approx(1, abs=0.25))
    assert deceleration == approx(shop.faults["friction_loss"]["friction_factor"], abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_any_shop_press_makes_a_dozen_stops_and_stops_at_the_top(seed):
    shop = shop_press(seed)
    recording = shop.record(day=seed % 2)
    assert len(recording.stops) == 12 and all(stop.measured for stop in recording.stops)
    tops = [stop for number, stop in enumerate(recording.stops) if number not in (4, 7)]
    assert all(stop.kind == "top" and abs(stop.overrun_deg) < 0.1 * stop.stop_angle_deg for stop in tops)
    assert all(np.isfinite(values).all() for values in recording.block.channels().values())


def test_the_exhaust_equals_scipys_integration_of_a_massless_piston():
    build = Build(seal_friction=0, pack_mm=0.005, flight_s=0.0005, dead_volume_mm=5, exhaust_s=0.05, valve_delay_s=0.02)
    _, trace, simulator = run(build=build, brake_wear_mm=2, rate_hz=10_000)

    def rate(_, state):
        absolute = state[0] + 0.101325
        free_mm = state[0] / 0.2 * 12 - 10
        ellipse = math.sqrt(max(0, 1 - (max(0, 0.101325 / absolute - 0.4) / 0.6) ** 2))
        yielding = (5 + np.clip(free_mm, 0, 3.2)) / (1.2 * absolute) + (12 / 0.2 if 0 < free_mm < 3.2 else 0)
        return [-6.2 / 1.2 / 0.05 * ellipse / yielding]

    after_s = np.arange(0, 0.2, 0.01)
    expected = solve_ivp(rate, (0, 0.2), [0.55], t_eval=after_s, max_step=2e-4).y[0]
    found = np.interp(simulator.stops[0].at_s + 0.02 + after_s, trace.time_s, trace.air_pressure_mpa)
    assert found == approx(expected, abs=0.003)


@pytest.mark.parametrize("press", [PISTON, WET, HYDRAULIC], ids=["dry", "wet", "hydraulic"])
def test_wear_delays_both_edges_until_shims_take_it_back(press):
    (new_s, new), (worn_s, worn) = edges(press), edges(press, brake_wear_mm=3)
    assert worn_s > new_s + 0.004 and worn.response_s > new.response_s + 0.015
    assert worn.brake_torque_nm / new.brake_torque_nm == approx(0.77, abs=0.06)
    shimmed_s, shimmed = edges(press, brake_wear_mm=3, shim_mm=3)
    assert (shimmed_s, shimmed.stop_time_s) == (new_s, new.stop_time_s)
    assert edges(press, exhaust_factor=2)[0] == new_s


@pytest.mark.parametrize("name", [field.name for field in fields(Build)])
def test_every_law_can_be_made_wrong(name):
    wet = changed(VARIABLE, brake={"kind": "wet"})
    press = HYDRAULIC if name == "oil_stiffness" else wet
    sized = {"braking_angle_deg": 20, "dead_volume_mm": 12, "clutch_torque": 3}.get(name, 0.1)
    other = Build(**{name: 0.9 * (getattr(Build(), name) or sized)})
    condition = {"brake_wear_mm": 2, "oil_c": 20, "supply_swing": 0.1}
    assert edges(press, build=other, **condition)[1].stop_time_s != edges(press, **condition)[1].stop_time_s


def test_more_air_cold_oil_and_a_late_valve_delay_the_stop():
    (start_s, new), (high_s, high) = edges(), edges(supply_pressure_mpa=0.65)
    assert high_s < start_s and high.response_s > new.response_s + 0.004
    assert high.brake_torque_nm == approx(new.brake_torque_nm, rel=0.01)
    assert edges(WET, oil_c=10)[1].response_s > edges(WET)[1].response_s + 0.005 > new.response_s + 0.01
    assert edges(oil_c=10)[1].stop_time_s == new.stop_time_s
    late_s, late = edges(valve_late_s=0.02, valve_late_start_s=0.01)
    assert (late_s - start_s, late.stop_time_s - new.stop_time_s) == approx((0.01, 0.02), abs=0.0011)


def test_the_supply_swings_with_the_compressor():
    _, trace, _ = run(
        seconds=20, jobs=(Job(0, mode="continuous", strokes=99),), supply_swing=0.1, build=Build(supply_period_s=15)
    )
    running = trace.air_pressure_mpa[2000:]
    assert (running.min(), running.max()) == approx((0.495, 0.605), abs=0.005)


def test_a_die_shows_in_stops_at_90_and_270_degrees_and_not_at_the_top():
    def braking_deg(**condition):
        jobs = tuple(Job(0, 1, "mid_stroke", 1, stop_deg=angle) for angle in (60, 240))
        return np.array([stop.braking_angle_deg for stop in run(seconds=9, jobs=jobs, **condition)[2].stops[:3]])

    assert braking_deg(die_inertia=0.1) / braking_deg() == approx([1.1, 1, 1.1], abs=0.02)
    down, top, up = braking_deg(counterbalance_error=0.4) / braking_deg()
    assert down > 1.05 and up < 0.95 and top == approx(1, abs=0.03)


@pytest.mark.parametrize(("pace", "braking_deg", "least_deg"), [(130, 50, 90), (600, 250, 360)])
def test_a_fast_press_is_commanded_ahead_and_its_stops_are_top_stops(pace, braking_deg, least_deg):
    shop = shop_press(1, strokes_a_minute=pace, braking_angle_deg=braking_deg, variable_speed=True)
    jobs = (Job(0.2, strokes=2), Job(0.05, strokes=2, speed=0.5))
    new, worn = (shop.record(jobs=jobs, **fault).stops for fault in ({}, shop.faults["brake_wear"]))
    assert new[0].stop_angle_deg > least_deg > 1.5 * new[-1].stop_angle_deg
    assert all(stop.kind == "top" and abs(stop.overrun_deg) < 0.04 * stop.stop_angle_deg for stop in new)
    assert worn[0].kind == "top"
    assert worn[0].overrun_deg == approx(worn[0].stop_angle_deg - new[0].stop_angle_deg, rel=0.15)


def test_a_frequency_drive_runs_at_any_speed_and_in_reverse():
    jobs = (Job(0, strokes=1, speed=0.3), *(Job(0, 1, mode, 1, 0.6, True) for mode in ("single", "mid_stroke")))
    block, trace, simulator = run(VARIABLE, 60, (*jobs, Job(0, 99, speed=1.2)))
    full_rpm = VARIABLE.synchronous_crank_rad_s * 30 / math.pi
    stops = simulator.stops
    assert [stop.speed_rpm / full_rpm for stop in stops] == approx([0.3, 0.6, 0.6, 0.6, 1.2], abs=0.02)
    assert [(stop.kind, stop.reverse) for stop in stops[1:3]] == [("top", True), ("mid_stroke", True)]
    assert stops[2].command_angle_deg == approx(270, abs=3)
    assert all(abs(stop.overrun_deg) < 1 for stop in stops if stop.kind == "top")
    assert simulator.stroke_count == np.count_nonzero(np.diff((trace.crank_angle_deg + 180) // 360)) == 4
    assert np.unwrap(block.crank_count, period=2**32) * 360 / 4096 == approx(trace.crank_angle_deg, abs=0.05)
    assert trace.flywheel_rpm.min() < 0 and np.abs(np.diff(trace.flywheel_rpm)).max() < 2
    with pytest.raises(InputError, match="variable_speed"):
        run(jobs=jobs)


def test_a_frequency_drive_makes_up_for_slip_and_the_current_still_shows_the_load():
    def under_load(press):
        block, trace, _ = run(press, 20, (Job(0.3, mode="continuous", strokes=99),), belt_slip_rated=0)
        slip = 1 - trace.crank_rpm[8000:].mean() * math.pi / 30 / press.synchronous_crank_rad_s
        return slip, block.motor_current_a[8000:].mean()

    (mains_slip, mains_a), (drive_slip, drive_a) = under_load(PISTON), under_load(VARIABLE)
    assert (drive_slip / mains_slip, drive_a / mains_a) == approx((0.2, 1), abs=0.12)


@pytest.mark.parametrize("press", [PISTON, VARIABLE], ids=["mains", "drive"])
def test_a_motor_that_is_switched_off_coasts_and_starts_again(press):
    block, trace, simulator = run(press, 50, (Job(0, 99, motor_off_s=30),))
    assert block.motor_current_a[1000:30000].max() < 0.03 * press.motor.rated_current_a
    assert 0.2 < trace.flywheel_rpm[30000] / trace.flywheel_rpm[0] < 0.8
    assert (block.motor_current_a.max() > 2 * press.motor.rated_current_a) == (press is PISTON)
    assert simulator.stops[0].speed_rpm == approx(edges(press)[1].speed_rpm, rel=0.002)


def test_backlash_lets_the_encoder_cross_its_play_as_the_brake_bites():
    block, trace, simulator = run(changed(PISTON, sensors={"crank_counts_per_turn": 36000}), backlash_deg=0.5)
    ahead_deg, stop = block.crank_count / 100 - trace.crank_angle_deg, simulator.stops[0]
    command, rest = (round(1000 * time_s) for time_s in (stop.at_s, stop.at_s + stop.stop_time_s))
    assert ahead_deg[command] == approx(-0.25, abs=0.03)
    assert 0.25 < ahead_deg[command:rest].max() < 0.6
    assert np.ptp(block.crank_count[rest + 300 :]) == 0


def test_a_plc_holds_every_reading_for_its_scan():
    block, _, _ = run(instruments=Instruments(air_pressure=True, scan_s=0.01))
    for values in block.channels().values():
        assert np.diff(np.flatnonzero(np.diff(values))).min() >= 9
    block, trace, _ = run(instruments=Instruments(scan_s=0.007), rate_hz=100)
    age_s = (trace.crank_angle_deg - block.crank_count * 360 / 4096)[50:110] / (6 * trace.crank_rpm[50:110])
    assert (age_s.min(), age_s.max()) == approx((0, 0.0065), abs=0.001)


def test_the_result_does_not_depend_on_the_cuts():
    shop = shop_press(3, plc=True, variable_speed=True, wet=True, backlash_deg=0.3, air_pressure=True, scan_s=0.025)
    jobs = (*shop.jobs()[:1], replace(shop.jobs()[0], reverse=True, motor_off_s=1))
    scenario = Scenario(shop.condition(1), jobs=jobs, instruments=shop.instruments, build=shop.build)
    whole, cut = (PressSimulator(shop.press, scenario, shop.rate_hz) for _ in range(2))
    expected, found = whole.advance(37), join([cut.advance(0.37) for _ in range(100)])
    assert all(np.array_equal(values, getattr(found, name)) for name, values in expected.channels().items())
    assert cut.stops == whole.stops


def test_a_piston_that_cannot_reach_the_clutch_is_refused():
    with pytest.raises(InputError, match="to reach the clutch"):
        run(changed(PISTON, brake={"release_pressure_mpa": 0.52}))
