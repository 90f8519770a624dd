"""The tracker over long histories: repairs, forecasts and false findings."""

import math

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.twin.health.records import DAY_S, NEW, History, Recorder
from tests.twin.health.shop import FRICTION
from twin.health.report import report
from twin.health.stopping import fit_stop, stopping, with_springs
from twin.health.tracker import HealthTracker
from twin.health.trends import MOST_POINTS, Trend
from twin.physics.brake import stop_under_rising_torque
from twin.stops.reported import reported_stop

PRELOAD_MM = FRICTION.brake.spring_preload_mm

pytestmark = pytest.mark.slow


def test_a_healthy_press_gives_no_finding_in_100_000_stops():
    """With strays, changes of speed, and friction that wanders by 2 % with the days."""
    recorder, tracker = Recorder(strays=0.01), HealthTracker(FRICTION)
    for number in range(100_000):
        recorder.friction = 1 + 0.02 * math.sin(number / 1500)
        recorder.speed = 1 - 0.08 * (number // 7000 % 2)
        tracker.add(recorder.stop(seconds=16 * 3600 if number % 5000 == 4999 else 5))
        if number % 4 == 0:
            tracker.add(recorder.stroke())
        assert not (tracker.state.of_brake or tracker.state.of_drive or tracker.state.of_sensors), number
    assert not report(tracker).offers
    assert len(tracker.snapshot()) < 60_000


def test_the_wear_rate_and_the_date_of_the_first_limit():
    history = History(strays=0.02).go(1000, wear=0.12)
    health = history.health
    assert health.wear_mm_per_100k == pytest.approx(0.12 * PRELOAD_MM / 5, rel=0.25)
    at_limit = next(w / 1000 for w in range(400) if stopping(with_springs(NEW, 1 - w / 1000)).braking_angle_deg > 15)
    left = (at_limit - 0.12) / 0.12 * 500_000
    assert health.life.limit in ("braking_angle_deg", "brake_wear_mm")  # They come within 2 % of the preload.
    assert health.life.strokes.p10 < left < health.life.strokes.p90
    assert health.life.strokes.p50 == pytest.approx(left, rel=0.25)
    assert health.life.due_s.p50 == pytest.approx(
        history.at_s + health.life.strokes.p50 / 12_000 * DAY_S, abs=DAY_S / 10
    )
    fan = health.life.fans["braking_angle_deg"]
    assert fan[0].p50 == pytest.approx(health.recent["braking_angle_deg"], abs=0.4)
    assert fan[-1].p50 > 15


def test_a_new_lining_starts_a_new_life_for_the_lining_only():
    history = History().go(40).go(600, wear=0.2, exhaust=1.5, belt=0.022)
    assert history.causes == {"brake_wear", "slow_exhaust", "belt_slip"}
    history.repair("lining_changed", wear=0.0, friction=1.06).go(5)
    assert "brake_wear" in history.causes
    assert history.go(60).causes == {"slow_exhaust", "belt_slip"}
    assert history.health.brake_wear_mm < 0.25
    assert history.repair("muffler_changed", exhaust=1.0).go(40).causes == {"belt_slip"}
    assert history.health.brake_wear_mm < 0.4
    assert not history.repair("belt_tensioned", belt=0.01).go(40).causes
    assert not history.health.offers


def test_an_earlier_life_is_learnt_from():
    history = History().go(40).go(600, wear=0.22).repair("lining_changed", wear=0.0).go(300, wear=0.1)
    assert "1 earlier life" in history.health.life.reason


def test_tightened_springs_give_back_torque_but_no_lining():
    history = History().go(40).go(400, wear=0.15).repair("springs_adjusted", wear=0.0).go(60)
    assert not history.causes
    assert history.health.brake_torque_share == pytest.approx(1, abs=0.02)
    assert history.health.brake_wear_mm == pytest.approx(0.15 * PRELOAD_MM, abs=0.3)
    assert history.go(330, wear=0.135).health.life.limit == "brake_wear_mm"
    assert "replace it" in history.health.findings[0].action


@pytest.mark.parametrize(
    ("aged", "new", "kind"),
    [
        ({"wear": 0.2}, {"wear": 0.0}, "lining_changed"),
        ({"wear": 0.12}, {"wear": 0.0}, "springs_adjusted"),
        ({"exhaust": 1.6}, {"exhaust": 1.0}, "muffler_changed"),
        ({"belt": 0.022}, {"belt": 0.01}, "belt_tensioned"),
    ],
)
def test_an_unrecorded_step_for_the_better_is_offered_as_a_repair(aged, new, kind):
    history = History().go(40).go(400, **aged)
    before, repaired_s = history.health, history.at_s
    (offer,) = history.repair(None, **new).go(40).health.offers
    assert offer.kind == kind
    assert repaired_s < offer.at_s < repaired_s + 8 * 3600
    assert history.health.brake_wear_mm > before.brake_wear_mm - 0.3
    assert not history.repair(kind).health.offers


@pytest.mark.parametrize("seconds", [4, 8 * 3600])
def test_a_step_over_a_weekend_is_still_a_step(seconds):
    recorder, tracker = Recorder(), HealthTracker(FRICTION)
    for number in range(340):
        recorder.belt, recorder.friction = (0.01 + number / 25_000, 1) if number < 300 else (0.01, 0.82)
        for record in recorder.both(1 + seconds // 10, 64 * 3600 if number == 300 else seconds):
            tracker.add(record)
    health = report(tracker)
    assert [offer.kind for offer in health.offers] == ["belt_tensioned"]
    assert [finding.cause for finding in health.findings] == ["friction_loss"]
    assert health.belt_slip_rated == pytest.approx(0.01, abs=0.001)


def test_a_repair_that_did_not_help_does_not_become_the_baseline():
    history = History().go(40).go(300, exhaust=1.6, belt=0.025)
    assert history.repair("muffler_changed").repair("belt_tensioned").go(40).causes == {"slow_exhaust", "belt_slip"}


def test_wear_counts_from_the_best_that_bedding_in_gives():
    history = History(scatter=0.01).go(20)
    for number in range(3000):
        history.friction = 1 + 0.1 * min(number / 2000, 1)
        history.tracker.add(history.stop())
    assert history.go(400, wear=0.12).health.brake_wear_mm == pytest.approx(0.12 * PRELOAD_MM, abs=0.35)


def test_a_motor_that_warms_up_every_morning_is_no_slack_belt():
    recorder, tracker, heat, levels = Recorder(), HealthTracker(FRICTION), 0.0, []
    for _day in range(4):
        for number in range(1500):
            seconds = 4 if number else 16 * 3600
            heat = heat * math.exp(-seconds / 2400) + 45_000 / 15_000 / 2400
            recorder.stop(seconds=seconds)
            tracker.add(recorder.stroke(45_000, motor_slip=0.009 * heat))
        levels.append(report(tracker).belt_slip_rated)
    assert 0.009 * heat > 0.006
    assert levels[-1] == pytest.approx(0.01, abs=0.0015)
    assert not report(tracker).findings


@pytest.mark.parametrize("pressure", [False, True])
def test_a_late_valve_is_not_a_slow_exhaust(pressure):
    recorder, tracker = Recorder(), HealthTracker(FRICTION)
    for number in range(120):
        late = recorder.late_s = 0.02 * (number >= 60)
        air = {"supply_pressure_mpa": 0.55, "exhaust_s": 0.03, "valve_delay_s": 0.018 + late} if pressure else {}
        tracker.add(replace(recorder.stop(), **air))
    assert [finding.cause for finding in report(tracker).findings] == ["slow_valve"]


def test_the_cycle_is_forecast_from_the_belts_trend():
    history = History().go(40).go(24 * 60, belt=0.016)
    cycle = history.health.cycle
    assert [ahead.days for ahead in cycle.outlook] == [7, 30, 90]
    for ahead in cycle.outlook:
        true_s = 0.55 + 26 * (0.03 + 0.016 + 0.0001 * ahead.days)
        assert ahead.min_cycle_s.p10 < true_s < ahead.min_cycle_s.p90
        assert ahead.strokes_per_minute.p10 == pytest.approx(60 / ahead.min_cycle_s.p90)
    assert cycle.outlook[2].min_cycle_s.p50 > 1.08 * cycle.min_cycle_s


def test_stops_that_a_control_reports_give_a_forecast_and_no_cause():
    press = FRICTION.model_copy(update={"limits": FRICTION.limits.model_copy(update={"stop_time_s": 0.18})})
    recorder, tracker = Recorder(press), HealthTracker(press)
    for number in range(500):
        recorder.wear = 0.2 * number / 500
        stop = recorder.stop(500, 3600)
        tracker.add(reported_stop(press, stop.at_s, stop_time_s=stop.stop_time_s, strokes=stop.strokes))
    health = report(tracker, recorder.at_s)
    assert [finding.cause for finding in health.findings] == ["slow_stop"]
    assert health.brake_wear_mm is None
    assert health.life.limit == "stop_time_s"
    assert health.life.due_s.p10 > recorder.at_s


def test_stops_at_another_place_and_speed_still_show_wear():
    history = History().go(40)
    history.speed, history.command_deg = 0.55, 60
    assert not history.go(100).causes
    assert history.go(400, wear=0.18).causes == {"brake_wear"}
    assert history.health.brake_wear_mm == pytest.approx(0.18 * PRELOAD_MM, abs=0.4)


def test_health_is_withheld_once_no_stop_says_anything_of_the_brake():
    history = History().go(40)
    for _ in range(100):
        history.tracker.add(replace(history.stop(), kind="mid_stroke", command_angle_deg=140, brake_alone=False))
    assert history.health.brake_wear_mm is None
    assert "clear of the die" in history.health.reasons["brake_wear_mm"]


def test_a_life_is_named_for_its_cause():
    assert History().go(40).go(800, wear=0.1).health.life.cause == "brake_wear"
    life = History().go(40).go(800, exhaust=1.5).health.life
    assert (life.cause, life.strokes.p50 > 0) == ("slow_exhaust", True)
    assert "lining" not in life.reason


def test_a_lining_goes_with_the_energy_braked_and_not_with_the_strokes():
    history = History().go(40).go(800, wear=0.1)
    left = history.health.life.strokes.p50
    history.run_strokes = 500  # Continuous runs: one stop for 500 strokes, where there were 500.
    assert history.go(1500).health.life.strokes.p50 > 20 * left


def test_a_stroke_counter_that_begins_again_loses_nothing():
    history = History().go(100)
    history.strokes = 0
    assert history.go(100).health.strokes == pytest.approx(100_000, abs=500)


@settings(max_examples=15)
@given(st.integers(0, 150))
def test_a_restored_tracker_goes_on_as_the_original(cut):
    recorder, records = Recorder(seed=cut), []
    for number in range(75):
        recorder.friction = 0.8 if number > 40 else 1
        records += recorder.both(100, 2000)
    whole, first = HealthTracker(FRICTION), HealthTracker(FRICTION)
    for index, record in enumerate(records):
        first = HealthTracker.restore(FRICTION, first.snapshot()) if index == cut else first
        first.add(record)
        whole.add(record)
    assert report(first) == report(whole)


@given(st.floats(0.5, 1.2), st.floats(0.6, 3), st.floats(0.7, 1.3))
def test_a_stop_gives_back_the_springs_and_exhaust_that_made_it(springs, exhaust, speed):
    known = replace(NEW, speed_rad_s=speed * NEW.speed_rad_s)
    made = stopping(replace(with_springs(known, springs), exhaust_s=exhaust * NEW.exhaust_s))
    found = fit_stop(known, made.deceleration_rad_s2, made.response_s)
    assert (found.springs, found.exhaust_s) == pytest.approx((springs, exhaust * NEW.exhaust_s), rel=0.02)


def test_without_an_atmosphere_the_stop_is_that_of_hlebas_rising_torque():
    brake = replace(NEW, valve_delay_s=0, supply_mpa=1e6, balance_mpa=1e6)
    time_s, angle_rad = stop_under_rising_torque(brake.speed_rad_s, 1, brake.full_rad_s2, brake.exhaust_s)
    assert (stopping(brake).stop_time_s, stopping(brake).stop_angle_deg) == pytest.approx(
        (time_s, math.degrees(angle_rad)), rel=1e-5
    )


@given(st.integers(1, 5000))
def test_a_trend_stays_small_and_on_its_line(count):
    trend = Trend()
    for number in range(count):
        trend.add(number, 3 + 2 * number)
    assert len(trend.values) < MOST_POINTS
    assert trend.values == pytest.approx([3 + 2 * strokes for strokes in trend.strokes])
    assert trend.strokes[-1] >= 0.93 * (count - 1)


def test_a_quick_slide_is_not_carried_across_strokes_that_nobody_saw():
    history = History(scatter=0.01).go(40)
    for number in range(120):
        history.wear = 0.06 * number / 120
        history.tracker.add(history.stop())
    history.stop(strokes=30_000, seconds=6 * DAY_S)
    assert history.go(20).health.brake_wear_mm == pytest.approx(0.06 * PRELOAD_MM, abs=0.4)
    assert not history.causes


@settings(max_examples=20)
@given(st.lists(st.tuples(*[st.floats(-3, 3)] * 4), min_size=1, max_size=4))
def test_absurd_stops_leave_a_health_that_is_finite_and_recovers(spells):
    history = History().go(30)
    for logs in spells:
        for _ in range(6):
            stop, names = history.stop(), ("deceleration_rad_s2", "response_s", "stop_time_s", "speed_rpm")
            odd = {name: getattr(stop, name) * math.exp(log) for name, log in zip(names, logs, strict=True)}
            history.tracker.add(replace(stop, **odd))
        assert b"null" not in msgspec.json.encode(history.health.intervals)
    assert msgspec.json.encode(history.go(60).health)
    assert history.health.brake_torque_share == pytest.approx(1, abs=0.15) or history.causes
