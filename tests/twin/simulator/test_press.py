import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from tests.conftest import ROOT
from twin.description import Press
from twin.errors import InputError
from twin.physics.flywheel import balance_slips, recovery_s
from twin.signals import join
from twin.simulator import Condition, Growth, Instruments, Job, PressSimulator, Scenario, fleet
from twin.simulator.settings import with_settings

TABLES = tomllib.loads((ROOT / "examples/plant.toml").read_text())["press"]
EXAMPLES = [Press.model_validate(table) for table in TABLES]
STAMP = EXAMPLES[2]


def steady(press=STAMP, job=None, instruments=None, **condition):
    jobs = (job or Job(),)
    return PressSimulator(
        press, Scenario(Condition(**condition), jobs=jobs, instruments=instruments or Instruments(), scatter=0)
    )


def first_stop(**condition):
    simulator = steady(**condition)
    simulator.advance(10)
    return simulator.stops[0]


def varied(press, section, **values):
    return press.model_copy(update={section: getattr(press, section).model_copy(update=values)})


WITHOUT_INERTIAS = [
    varied(press, "drive", flywheel_inertia_kgm2=None, crank_inertia_kgm2=None, ring_inertia_kgm2=None)
    for press in EXAMPLES
]


@pytest.mark.slow
@pytest.mark.parametrize("press", EXAMPLES + WITHOUT_INERTIAS + fleet.presses(), ids=lambda press: press.id)
def test_a_new_press_works_in_every_mode_and_within_its_limits(press):
    simulator = PressSimulator(press, rate_hz=100)
    simulator.advance(240)
    assert {stop.kind for stop in simulator.stops} == {"top", "mid_stroke", "inch"}
    assert {stroke.mode for stroke in simulator.strokes} == {"single", "continuous", "interrupted", "inching"}
    assert all(10.5 < stop.braking_angle_deg < 13.5 for stop in simulator.stops if stop.measured)
    assert all(abs(stop.overrun_deg) < 3 for stop in simulator.stops if stop.kind == "top")
    assert all(86 < stop.command_angle_deg < 94 for stop in simulator.stops if stop.kind == "mid_stroke")
    assert not any(stop.exceeded for stop in simulator.stops)


@settings(max_examples=20)
@given(st.sampled_from(EXAMPLES), st.floats(2.1, 30), st.floats(0.2, 20), st.floats(0.01, 5), st.floats(0.1, 10))
def test_unusual_presses_brake_in_twelve_degrees_too(press, ratio, flywheel, crank, force):
    press = varied(
        press.model_copy(update={"nominal_force_kn": force * press.nominal_force_kn}),
        "drive",
        ratio=ratio,
        flywheel_inertia_kgm2=flywheel * press.drive.flywheel_inertia_kgm2,
        crank_inertia_kgm2=crank * press.drive.crank_inertia_kgm2 * flywheel * (ratio / press.drive.ratio) ** 2,
    )
    simulator = steady(press)
    block = simulator.advance(4 + 2 * simulator.design.stroke_s)
    assert np.isfinite(block.motor_current_a).all()
    assert simulator.stops[0].braking_angle_deg == pytest.approx(12, abs=0.5)


@settings(max_examples=10)
@given(st.lists(st.floats(0, 3), max_size=12))
def test_the_result_does_not_depend_on_the_cuts(cuts):
    scenario = Scenario(growth=Growth(0.1, 0.05, 0.001), instruments=Instruments(air_pressure=True, dither=0.1))
    whole, cut = (PressSimulator(EXAMPLES[0], scenario, seed=4) for _ in range(2))
    expected, found = whole.advance(40), join([cut.advance(seconds) for seconds in [*cuts, 40 - sum(cuts)]])
    assert np.array_equal(found.time_s, expected.time_s)
    assert all(np.array_equal(values, getattr(found, name)) for name, values in expected.channels().items())
    assert (cut.stops, cut.strokes) == (whole.stops, whole.strokes)


def test_another_seed_gives_other_stops():
    one, other = (PressSimulator(STAMP, seed=seed) for seed in (1, 2))
    one.advance(6), other.advance(6)
    assert one.stops[0].stop_time_s != other.stops[0].stop_time_s


def test_a_true_stop_equals_scipys_integration_of_spring_against_air():
    # Without a load, the flywheel is not still gaining speed while the clutch lets go.
    simulator = steady(job=Job(load=0), brake_wear_mm=2, exhaust_factor=1.5)
    simulator.advance(6)
    stop, design = simulator.stops[0], simulator.design
    start = stop.speed_rpm * math.pi / 30

    def rates(time_s, state):
        emptying_s = max(0, time_s - design.valve_delay_s)
        pressure = max(0, 0.601325 * math.exp(-emptying_s / stop.exhaust_s) - 0.101325)
        torque = design.brake_nm * max(0, 1 - 2 / 12 - pressure / 0.18) + design.crank_drag_nm
        return [state[1], 0 if pressure > 0.18 else -torque / 130]

    events = [lambda _, state, share=share: state[1] - share * start for share in (0.8, 0.1, 0)]
    solved = solve_ivp(rates, (0, 0.4), [0, start], events=events, max_step=5e-4)
    upper, lower, rest = (math.degrees(found[0][0]) for found in solved.y_events)
    assert stop.stop_time_s == pytest.approx(solved.t_events[2][0], abs=3e-4)
    assert stop.stop_angle_deg == pytest.approx(rest, abs=0.1)
    assert stop.braking_angle_deg == pytest.approx((lower - upper) / 0.63, abs=0.05)


@pytest.mark.parametrize("press", EXAMPLES, ids=lambda press: press.id)
def test_signals_trace_and_truth_agree(press):
    simulator = PressSimulator(press, start_s=1000.0)
    block, trace = simulator.advance_with_trace(60)
    falls = np.flatnonzero(np.diff(block.run) < 0) + 1
    assert len(simulator.stops) > 5
    for fall, stop in zip(falls, simulator.stops, strict=False):
        assert -1e-9 <= block.time_s[fall] - stop.at_s < 1.001e-3
        if stop.measured:
            rest = fall + np.argmax(trace.crank_rpm[fall:] == 0)
            assert -1e-5 <= block.time_s[rest] - stop.at_s - stop.stop_time_s < 1.01e-3
            turned = trace.crank_angle_deg[rest] - np.interp(stop.at_s, trace.time_s, trace.crank_angle_deg)
            assert turned == pytest.approx(stop.stop_angle_deg, abs=0.01)
    assert simulator.stroke_count == (trace.crank_angle_deg[-1] + 180) // 360


def test_the_flywheel_recovers_as_yavtushenkos_closed_form_says():
    simulator = steady(EXAMPLES[3], Job(load=1, pause_s=20), belt_slip_rated=0)
    _, trace = simulator.advance_with_trace(15)
    design, stop = simulator.design, simulator.stops[0]
    speed = design.press.synchronous_crank_rad_s
    slip = 1 - trace.flywheel_rpm * math.pi / 30 / design.press.drive.ratio / speed
    breakdown_nm = design.rated_nm * design.press.motor.breakdown_ratio
    overload, breakdown_slip = breakdown_nm / design.flywheel_drag_nm, design.motor.breakdown_slip
    start = np.searchsorted(trace.time_s, stop.at_s + stop.stop_time_s)
    constant_s = design.inertias.flywheel * speed / breakdown_nm
    assert recovery_s(constant_s, overload, breakdown_slip, slip[start], slip[start + 2000]) == pytest.approx(2, 2e-3)
    idle = balance_slips(breakdown_slip, overload)[1]
    recovered_s = trace.time_s[np.flatnonzero(slip - idle > 0.05 * (slip.max() - idle))[-1]]
    assert simulator.min_cycle_s() == pytest.approx(recovered_s - 3, abs=0.005)


def test_wear_oil_heat_and_a_muffler_each_lengthen_the_stop():
    new = first_stop()
    worn, clogged = first_stop(brake_wear_mm=3), first_stop(exhaust_factor=2)
    assert worn.brake_torque_nm / new.brake_torque_nm == pytest.approx(0.75, abs=0.02)
    assert "braking_angle_deg" in worn.exceeded
    assert first_stop(friction_factor=0.5).brake_torque_nm / new.brake_torque_nm == pytest.approx(0.5, abs=0.02)
    assert first_stop(brake_heat_k=100, fade_per_100k=0.3).brake_torque_nm < 0.8 * new.brake_torque_nm
    assert clogged.response_s > 1.5 * new.response_s
    assert clogged.brake_torque_nm < new.brake_torque_nm


def test_fade_grows_with_work_and_passes_with_rest():
    scenario = Scenario(Condition(fade_per_100k=0.4), jobs=(Job(0.2, 0.3, strokes=60), Job(0.2, 900, strokes=1)))
    simulator = PressSimulator(STAMP, replace(scenario, scatter=0), rate_hz=10)
    simulator.advance(1010)
    first, hot, rested = (simulator.stops[index].brake_torque_nm for index in (0, 60, 61))
    assert hot < 0.9 * first
    assert rested > 0.98 * first


def test_belt_slip_motor_heat_and_low_voltage_lengthen_the_cycle():
    new = steady().min_cycle_s(Job(load=1))
    for fault in ({"belt_slip_rated": 0.04}, {"motor_heat_k": 60}, {"voltage_factor": 0.9}):
        assert steady(**fault).min_cycle_s(Job(load=1)) > 1.03 * new


def test_low_air_and_slow_filling_delay_the_start():
    def start_s(**condition):
        _, trace = steady(**condition).advance_with_trace(4)
        return trace.time_s[np.argmax(trace.crank_angle_deg > 10)]

    assert min(start_s(fill_factor=3), start_s(supply_pressure_mpa=0.3)) > start_s() + 0.02


def test_too_little_counterbalance_loads_the_upstroke():
    block, trace = steady(job=Job(0, mode="continuous"), counterbalance_error=0.5).advance_with_trace(12)
    angle, running = trace.crank_angle_deg % 360, trace.crank_angle_deg > 720
    up, down = (block.motor_current_a[running & (abs(angle - at) < 30)].mean() for at in (320, 140))
    assert up > 1.1 * down


@pytest.mark.parametrize("fault", [{"supply_pressure_mpa": 0.1}, {"voltage_factor": 0.5}, {"brake_wear_mm": 12}])
def test_a_press_that_cannot_work_still_gives_signals(fault):
    simulator = steady(job=Job(2, mode="continuous", strokes=3), **fault)
    block = simulator.advance(120)
    assert all(np.isfinite(values).all() for values in block.channels().values())
    assert simulator.stops


def test_without_air_there_is_no_stroke_and_no_cycle():
    assert steady(supply_pressure_mpa=0.1).min_cycle_s() is None


def test_faults_grow_by_the_stroke_and_a_repair_undoes_them():
    simulator = PressSimulator(STAMP, Scenario(growth=Growth(0.01, 0.02, 0.001)), keep=3)
    simulator.advance(60)
    count, aged = simulator.stroke_count, simulator.condition
    assert (aged.brake_wear_mm, aged.exhaust_factor) == pytest.approx((0.01 * count, 1 + 0.02 * count))
    assert aged.belt_slip_rated == pytest.approx(0.01 + 0.001 * count)
    assert [len(kept) for kept in simulator.drain()] == [3, 3]
    assert not simulator.stops
    simulator.condition, simulator.job = Condition(), Job(0.1, mode="continuous")
    simulator.advance(10)
    assert simulator.strokes[-1].mode == "continuous"
    assert simulator.condition.brake_wear_mm == pytest.approx(0.01 * (simulator.stroke_count - count))


def test_the_counter_wraps_and_reads_top_count_at_the_top():
    block, trace = steady(varied(STAMP, "sensors", top_count=65000.0)).advance_with_trace(10)
    assert block.crank_count[0] == 65000
    assert block.crank_count.min() < 10 < block.crank_count.max() < 65536
    counts = np.unwrap(block.crank_count, period=65536) - 65000
    assert np.abs(counts - trace.crank_angle_deg / 360 * 4096).max() <= 0.5 + 1e-6


def test_sensor_faults_change_the_signals_and_not_the_press():
    sound, faulty = steady(), steady(encoder_slip=0.1)
    assert faulty.advance(6).crank_count[-1] == pytest.approx(0.9 * sound.advance(6).crank_count[-1], abs=1)
    faulty.condition = replace(faulty.condition, encoder_dead=True, current_stuck=True)
    block, _ = faulty.advance(10), sound.advance(10)
    assert np.ptp(block.crank_count) == np.ptp(block.motor_current_a) == 0
    assert [stop.stop_angle_deg for stop in faulty.stops] == [stop.stop_angle_deg for stop in sound.stops]


def test_optional_signals_and_dither():
    block = steady(instruments=Instruments(run=False, motor_current=False, dither=0.2)).advance(2)
    assert list(block.channels()) == ["crank_count"]
    assert set(block.crank_count) == {0, 1}


def test_a_flywheel_in_the_wrong_unit_is_refused():
    with pytest.raises(InputError, match="flywheel_inertia_kgm2"):
        PressSimulator(varied(varied(STAMP, "motor", inertia_kgm2=0.0), "drive", flywheel_inertia_kgm2=1e-4))


@pytest.mark.slow
@given(st.sampled_from(["brake_wear_mm=", "encoder_dead=", ""]), st.text(max_size=8) | st.floats().map(str))
def test_any_setting_is_taken_or_refused_with_a_message(name, value):
    try:
        condition = with_settings(Condition(), [name + value])
    except InputError as error:
        assert "Give" in str(error)
    else:
        assert 0 <= condition.brake_wear_mm <= 300
