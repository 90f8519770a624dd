"""Stops of presses as shops have them: fast, reversing, with backlash, behind a PLC."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.shop_presses import shop_press
from tests.streams import analysed, changed, gather
from twin import snapshot
from twin.records import Stop
from twin.signals import Block
from twin.simulator import Job
from twin.stops import top
from twin.stream import PressTwin

PLAIN = {
    **{"strokes_a_minute": 50, "counts": 4096, "rate_hz": 1000, "plc": False, "scan_s": 0.0, "counter_bits": 32},
    **{"variable_speed": False, "wet": False, "hydraulic": False, "planetary": False, "air_pressure": False},
    **{"backlash_deg": 0.0, "ringing_hz": 0.0, "eccentricity_deg": 0.0},
}
FEW = (Job(0.4, strokes=3),)


@cache
def plain(**chosen):
    return shop_press(2, **PLAIN | chosen)


def pairs(shop, recording, press=None, block=None):
    stops = analysed(press or shop.press, block or recording.block).stops
    return list(zip(stops, recording.stops, strict=True))


def assert_right(stop, true, within_s=0.002):
    assert (stop.kind, stop.reverse, stop.measured) == (true.kind, true.reverse, true.measured)
    assert stop.stop_time_s == pytest.approx(true.stop_time_s, abs=within_s)
    assert stop.stop_angle_deg == pytest.approx(true.stop_angle_deg, abs=6 * (true.speed_rpm or 0) * within_s)
    assert stop.overrun_deg == pytest.approx(true.overrun_deg, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10, 16))
@pytest.mark.parametrize("fault", [None, "brake_wear"])
def test_a_random_press_is_measured_within_the_stated_uncertainty(seed, fault):
    shop = shop_press(seed, plc=False)
    for stop, true in pairs(shop, shop.record(1, **shop.faults.get(fault, {}))):
        assert_right(stop, true, within_s=0.004)
        for name in ("speed_rpm", "braking_angle_deg", "response_s"):
            assert getattr(stop, name) == pytest.approx(getattr(true, name), abs=5 * stop.uncertainty[name]), name


@pytest.mark.parametrize("pace", [130, 300, 600])
@pytest.mark.parametrize("friction", [1, 0.6])
def test_a_fast_press_gets_its_overrun_and_only_a_weak_brake_an_alert(pace, friction):
    shop = plain(strokes_a_minute=pace)
    press = changed(shop.press, limits={"overrun_deg": pace / 10})
    for stop, true in pairs(shop, shop.record(jobs=FEW, friction_factor=friction), press):
        assert_right(stop, true)
        assert (stop.kind, stop.exceeded) == ("top", ("overrun_deg",) if friction < 1 else ())


def test_with_a_baseline_an_overrun_of_a_turn_is_not_a_stop_at_the_next_top():
    shop = plain(strokes_a_minute=600)
    weak, twin = shop.record(jobs=FEW, friction_factor=0.35), PressTwin(shop.press)
    twin.recall(analysed(shop.press, shop.record(jobs=FEW).block).stops)
    for stop, true in zip(gather([twin.feed(weak.block), twin.finish()]).stops, weak.stops, strict=True):
        assert true.overrun_deg > 360
        assert_right(stop, true)


def test_a_fast_crank_that_does_not_stop_still_runs_away():
    shop = plain(strokes_a_minute=600)
    block = shop.record(jobs=(Job(0, strokes=1),)).block
    counts = np.round(np.maximum(block.time_s - block.time_s[block.run > 0][0], 0) * 40_000)
    (stop,) = analysed(shop.press, replace(block, crank_count=counts)).stops
    assert "did not stop" in stop.reasons["stop_time_s"]


def test_the_die_is_taken_out_of_the_brakes_own_deceleration():
    press, step_s, angle, speed, angles = plain(strokes_a_minute=600).press, 1e-5, -4.0, 60.0, []
    for time_s in np.arange(0, 0.6, step_s):
        brake = 300 * min(1, 1.3 * max(0, 1 - math.exp((0.16 - time_s) / 0.02)))
        die = 400 * (time_s > 0.16 and 145 < math.degrees(angle) % 360 < 175)
        speed = max(0, speed - (brake + die) * step_s)
        angles.append(angle := angle + speed * step_s)
    time_s = np.arange(0, 0.6, step_s)[::100]
    (stop,) = analysed(
        press, Block(time_s, np.round(np.array(angles[::100]) / press.rad_per_count), 1.0 * (time_s < 0.1))
    ).stops
    assert not stop.brake_alone
    assert stop.deceleration_rad_s2 > 320
    assert stop.brake_deceleration_rad_s2 == pytest.approx(300, rel=0.02)


@pytest.mark.parametrize("speed", [0.3, 1.4])
@pytest.mark.parametrize("reverse", [False, True])
def test_a_frequency_drive_at_any_speed_either_way(speed, reverse):
    shop = plain(variable_speed=True)
    jobs = tuple(
        Job(0, strokes=1, mode=mode, speed=speed, reverse=reverse) for mode in ("single", "mid_stroke", "inch")
    )
    for stop, true in pairs(shop, shop.record(jobs=jobs)):
        assert_right(stop, true)
        assert stop.command_angle_deg == pytest.approx(true.command_angle_deg, abs=1)


@pytest.mark.parametrize(
    ("chosen", "job"),
    [
        ({"variable_speed": True}, Job(0, strokes=3, speed=0.4)),
        ({"variable_speed": True}, Job(0, strokes=3, reverse=True)),
        ({"strokes_a_minute": 300}, Job(0, mode="continuous", strokes=5)),
    ],
)
def test_without_run_too(chosen, job):
    shop = plain(**chosen)
    recording = shop.record(jobs=(job,))
    for stop, true in pairs(shop, recording, block=replace(recording.block, run=None)):
        assert stop.braking_angle_deg == pytest.approx(true.braking_angle_deg, rel=0.03)
        assert (stop.overrun_deg, stop.reverse) == (pytest.approx(true.overrun_deg, abs=0.5), true.reverse)


def test_a_motor_that_is_switched_off_and_on_leaves_the_stops_right():
    shop = plain()
    for stop, true in pairs(shop, shop.record(jobs=(Job(0.4, strokes=1), Job(0.4, strokes=2, motor_off_s=20)))):
        assert_right(stop, true)


def test_backlash_does_not_pass_for_a_stronger_brake():
    shop = plain(backlash_deg=0.5, ringing_hz=45)
    for stop, true in pairs(shop, shop.record(jobs=FEW)):
        assert stop.braking_angle_deg == pytest.approx(true.braking_angle_deg, rel=0.05)
        assert true.stop_angle_deg <= stop.stop_angle_deg < true.stop_angle_deg + 1


@pytest.mark.slow
@pytest.mark.parametrize("pace", [50, 300])
def test_samples_that_repeat_a_plcs_scan_do_not_make_stops_read_short(pace):
    shop = plain(strokes_a_minute=pace, scan_s=0.01)
    errors_s = []
    for stop, true in pairs(shop, shop.record(jobs=(Job(0.2, strokes=20),))):
        errors_s.append(stop.stop_time_s - true.stop_time_s)
        assert abs(errors_s[-1]) < 3 * stop.uncertainty["stop_time_s"]
    assert abs(np.mean(errors_s)) < 0.002


@pytest.mark.slow
@pytest.mark.parametrize("chosen", [{}, {"air_gap": None}, {"hydraulic": True, "rate_hz": 5000}])
def test_the_exhaust_follows_the_muffler_and_not_the_wear(chosen):
    shop = plain(air_pressure=True, dead_volume_mm=2, **{key: value for key, value in chosen.items() if value})
    press = changed(shop.press, brake={"air_gap_mm": None}) if "air_gap" in chosen else shop.press

    def exhaust_s(**changes):
        stops = analysed(press, shop.record(jobs=FEW, **changes).block).stops
        assert np.mean([stop.valve_delay_s for stop in stops]) == pytest.approx(shop.build.valve_delay_s, abs=0.002)
        assert stops[0].supply_pressure_mpa == pytest.approx(press.brake.supply_pressure_mpa, rel=0.04)
        return np.mean([stop.exhaust_s for stop in stops])

    assert exhaust_s(**shop.faults["brake_wear"]) / exhaust_s() == pytest.approx(
        1, abs=0.25 if "hydraulic" in chosen else 0.1
    )
    assert exhaust_s(exhaust_factor=2) / exhaust_s() == pytest.approx(2, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("has_run", [True, False])
def test_neither_cuts_nor_restores_change_the_stops_behind_a_plc_on_a_frequency_drive(has_run):
    shop = plain(variable_speed=True, scan_s=0.01, rate_hz=500, counts=360)
    block = shop.record(jobs=(Job(0, strokes=3, speed=0.7, reverse=True),)).block
    block, twin, parts = block if has_run else replace(block, run=None), PressTwin(shop.press), []
    for part in block.cut(7):
        parts.append(twin.feed(part))
        twin = PressTwin.restore(shop.press, twin.snapshot())
    whole = analysed(shop.press, block).stops
    assert [stop.measured for stop in whole] == [True] * 3
    assert gather([*parts, twin.finish()]).stops == whole


def test_a_snapshot_of_the_first_release_carries_on_in_the_middle_of_a_stop():
    shop = plain()
    recording, twin = shop.record(jobs=FEW), PressTwin(shop.press)
    cut = int(np.searchsorted(recording.block.time_s, recording.stops[1].at_s + 0.05))
    twin.feed(recording.block[:cut])
    state = snapshot.unpack(twin.snapshot(), dict)
    tracker, memory = state["stop_tracker"], state["continuity"]["memory"]
    del (
        tracker["top"],
        tracker["command"]["counts_per_s"],
        tracker["command"]["filtered_rad_s"],
        state["command"]["peak"],
    )
    memory[:] = [7], memory[1][: 7 * 8]
    stop = PressTwin.restore(shop.press, snapshot.pack(state)).feed(recording.block[cut:]).stops[0]
    assert_right(stop, recording.stops[1])


def leads(*stops):
    """Of a 600-stroke press's stops, each given as its command's angle and its stop angle."""
    state, found = top.TopState(), []
    for command_deg, travel_deg in stops:
        approach = top.Approach(command_deg, 3600, travel_deg, 0.55)
        found.append(top.lead_deg(state, approach))
        top.learn(state, approach, found[-1])
    return found


def test_a_stop_test_is_no_top_stop_once_the_control_is_known():
    assert leads((150, 570), (150, 575), (90, 570), (90, 572), (150, 740)) == [570, 570, None, None, 570]


def test_one_stray_stop_teaches_nothing_and_a_control_that_is_set_anew_is_followed():
    assert leads((20, 570), (150, 700), (150, 700))[1:] == [570, 570]
    assert leads((150, 570), (150, 570), (40, 680), (40, 685), (40, 760))[2:] == [None, 680, 680]


@given(st.floats(270, 359.9), st.floats(0, 3000))
def test_a_slow_press_is_meant_for_the_next_top_however_far_it_goes(command_deg, travel_deg):
    assert top.lead_deg(top.TopState(), top.Approach(command_deg, 300, travel_deg)) == pytest.approx(360 - command_deg)


def test_a_record_without_a_measured_lead_teaches_nothing():
    state = top.TopState()
    top.recall(state, Stop(at_s=0, kind="top", overrun_deg=3.0))
    assert state == top.TopState()


@pytest.mark.slow
def test_a_drive_that_coasts_before_a_worn_brake_bites_is_not_taken_for_backlash():
    shop = shop_press(0)
    for stop, true in pairs(shop, shop.record(1, **shop.faults["brake_wear"])):
        assert stop.braking_angle_deg == pytest.approx(true.braking_angle_deg, rel=0.05)


def test_a_crank_that_creeps_on_in_the_die_was_not_yet_at_rest():
    press, time_s = plain().press, np.arange(0, 0.8, 0.001)
    braking_s = np.clip(time_s - 0.35, 0, 0.1)
    angle_deg = 50 + 300 * (np.minimum(time_s, 0.35) + braking_s - braking_s**2 / 0.2)
    counts = np.round(np.radians(angle_deg) / press.rad_per_count) + (time_s > 0.47)
    (stop,) = analysed(press, Block(time_s, counts, 1.0 * (time_s < 0.28))).stops
    assert stop.stop_time_s == pytest.approx(0.18, abs=0.003)
    assert (stop.brake_alone, stop.uncertainty["stop_time_s"] > 0.004) == (False, True)
