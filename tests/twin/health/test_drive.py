"""The belt, the cycle and the drive's findings on presses as shops have them."""

import random
from dataclasses import replace

import numpy as np
import pytest

from tests.shop_presses import shop_press
from tests.streams import analysed, changed
from tests.twin.health.records import DAY_S, Recorder
from tests.twin.health.shop import FRICTION, Shop
from twin import snapshot
from twin.health.belt import BeltHealth, BeltState
from twin.health.drive_signs import drive_signs
from twin.health.recent_work import Work, WorkState
from twin.health.report import report
from twin.health.sensor_signs import sensor_faults
from twin.health.tracker import HealthTracker
from twin.records import Stop, Stroke

PLAIN = {"strokes_a_minute": 50, "variable_speed": False, "plc": False, "flywheel_counts": None, "rate_hz": 500}
KINDS = {
    "backlash": {"backlash_deg": 0.5, "ringing_hz": 30},
    "frequency drive": {"variable_speed": True},
    "plc": {"plc": True, "scan_s": 0.002},
}


def against_baseline(shop, **changes):
    """The tracker after a day's work, and every finding that the drive or the sensors raised in it."""
    press = changed(shop.press, drive={"flywheel_inertia_kgm2": None, "crank_inertia_kgm2": None})
    tracker, ever = HealthTracker(press), set()
    new, later = (
        analysed(press, shop.record(day, [replace(job, load=1.5 * job.load) for job in shop.jobs()], **fault).block)
        for day, fault in enumerate(({}, changes))
    )
    tracker.add_all(new.stops, new.strokes, all_good=True)
    tracker.close_baseline()
    for record in sorted(later.stops + later.strokes, key=lambda record: record.at_s):
        tracker.add(record)
        ever |= {*tracker.state.of_drive, *tracker.state.of_sensors}
    return tracker, ever


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("slip", [0.01, 0.035])
def test_a_slack_belt_is_found_and_another_day_is_not(kind, slip):
    tracker, ever = against_baseline(shop_press(2, **PLAIN | KINDS[kind], belt_slip_rated=0.01), belt_slip_rated=slip)
    assert ever == ({"belt_slip"} if slip > 0.01 else set())
    health = report(tracker)
    if kind == "frequency drive":
        assert health.belt_slip_rated is health.min_cycle_s is None
        assert all("frequency drive" in health.reasons[name] for name in ("belt_slip_rated", "min_cycle_s"))
    else:
        assert health.belt_slip_rated == pytest.approx(slip, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 5, 10, 19, 45])
def test_an_encoder_out_of_true_is_no_slip(seed):
    shop = shop_press(seed)
    assert shop.instruments.eccentricity_deg
    belt = BeltHealth(shop.press, BeltState())
    for day in (0, 1):
        belt.close_baseline()
        for stroke in analysed(shop.press, shop.record(day).block).strokes:
            belt.add(stroke)
    if seed == 10:  # At 517 strokes a minute, the load and the encoder's wave look alike.
        assert (belt.value, "too rough" in belt.reason) == (None, True)
    else:
        assert belt.value == pytest.approx(shop.sound.belt_slip_rated, abs=min(0.004, 2 * belt.sd))


def season(growth_a_day, days=60):
    """Eight strokes are seen every other day, each day with its own job and motor heat."""
    recorder, tracker, day_of = Recorder(), HealthTracker(FRICTION), random.Random(1)
    for day in range(0, days, 2):
        recorder.belt, heat = 0.01 + growth_a_day * day, day_of.uniform(-0.003, 0.003)
        for number in range(8):
            tracker.add(recorder.stop(*((1, 4) if number else (10_000, 2 * DAY_S))))
            tracker.add(recorder.stroke(motor_slip=heat))
        yield recorder.belt, report(tracker, recorder.at_s)


def test_a_sound_belt_loses_no_parts_whatever_the_motors_heat():
    _, reports = zip(*season(0), strict=True)
    assert not any(health.findings for health in reports)
    assert {parts for health in reports if health.cycle for parts in health.cycle.loss_parts_per_shift.values()} == {0}
    assert reports[-1].belt_slip_rated == pytest.approx(0.01, abs=0.0015)


@pytest.mark.slow
def test_a_slackening_belt_is_followed_through_the_motors_heat():
    *_, (belt, health) = season(0.0003)
    assert health.belt_slip_rated == pytest.approx(belt, abs=0.002)
    assert health.cycle.loss_s["belt"] == pytest.approx(26 * (belt - 0.01), rel=0.25)
    assert health.cycle.loss_parts_per_shift["belt"] > 0


def belt_after(*runs):
    """Each run is a list of slips, after so many strokes that nobody saw."""
    recorder, belt = Recorder(), BeltHealth(FRICTION, BeltState())
    for unseen, slips in runs:
        recorder.stop(unseen, 4 * unseen)
        for recorder.belt in slips:
            belt.add(recorder.both()[1])
    return belt


@pytest.mark.parametrize("strokes", [100, 300, 1000])
def test_a_belt_that_slackens_within_the_hour_is_not_taken_for_a_warm_motor(strokes):
    assert belt_after((0, np.linspace(0.01, 0.022, strokes))).value == pytest.approx(0.022, abs=0.002)


def test_a_quick_slide_is_carried_neither_across_unseen_strokes_nor_into_the_outlook():
    slide = 0, np.linspace(0.01, 0.022, 200)
    assert belt_after(slide).ahead(100_000).slip == pytest.approx(0, abs=0.003)
    belt = belt_after(slide, (20_000, [0.022] * 5))
    assert (belt.value, belt.gain) == (pytest.approx(0.022, abs=0.003), None)


def test_stray_strokes_are_outvoted():
    assert belt_after((0, [0.01, 0.05, 0.01, 0.01, 0.04] * 6)).value == pytest.approx(0.01, abs=0.001)


def test_the_last_strokes_of_a_file_count():
    recorder, tracker = Recorder(), HealthTracker(FRICTION)
    for recorder.belt in [0.01] * 20 + [0.03] * 3:
        tracker.add(recorder.both()[1])
    assert not tracker.state.of_drive
    tracker.catch_up()
    assert list(tracker.state.of_drive) == ["belt_slip"]


def test_a_plant_moves_the_belts_threshold():
    lenient = Shop(changed(FRICTION, findings={"belt_slip": 0.03})).work(30).change(belt_slip_rated=0.03).work(10)
    assert not lenient.ever
    assert lenient.change(belt_slip_rated=0.05).work(10).causes == {"belt_slip"}


def test_a_released_belt_keeps_its_baseline_and_its_finding():
    drift = {"mean": np.array([0.03, 0.004, 0]), "covariance": np.eye(3), "heat": np.zeros(1), "hottest": np.zeros(1)}
    slip = {"new": 0.01, "drift": drift | {"scatter": 0.001, "strokes": 9000, "at_s": 0.0}}
    state = snapshot.unpack(snapshot.pack({"slip": slip, "no_load": [0.0] * 10, "idle_a": [10.0] * 10}), BeltState)
    belt = BeltHealth(FRICTION, state)
    assert (belt.new, belt.value) == pytest.approx((0.01, 0.03))
    assert [sign.cause for sign in drive_signs(Work(WorkState()), belt, FRICTION) if sign.strength >= 1] == [
        "belt_slip"
    ]
    assert BeltHealth(FRICTION, snapshot.unpack(snapshot.pack(state), BeltState)).value == pytest.approx(0.03)


def worked(strokes=(), stops=()):
    work = Work(WorkState())
    for number, values in enumerate(strokes):
        work.add_stroke(Stroke(at_s=number, number=number, mode="single", **values))
    for number, values in enumerate(stops):
        work.add_stop(Stop(at_s=number, **values))
    return work, BeltHealth(FRICTION, BeltState()), FRICTION


@pytest.mark.parametrize(("rpm", "explained_s", "found"), [(30, 0, True), (30, 0.03, False), (55, 0, False)])
def test_neither_a_worn_brake_nor_a_higher_speed_is_a_slow_engagement(rpm, explained_s, found):
    strokes = [{"engagement_s": 0.05, "speed_rpm": 30}] * 20 + [{"engagement_s": 0.09, "speed_rpm": rpm}] * 15
    assert any(sign.strength >= 1 for sign in drive_signs(*worked(strokes), explained_s)) == found


@pytest.mark.parametrize(("angle_deg", "times", "found"), [(0, 2, True), (20, 3, False), (20, 8, True)])
def test_slow_inching_is_no_dead_encoder(angle_deg, times, found):
    inch = {"kind": "inch", "run_s": 2.0, "run_angle_deg": angle_deg}
    assert bool(sensor_faults(*worked(stops=[inch] * times))) == found


@pytest.mark.parametrize(("slowing", "found"), [(0, True), (1, False)])
def test_a_press_that_coasts_has_not_lost_its_current_signal(slowing, found):
    strokes = [{"idle_current_a": 10, "speed_rpm": 50}] * 20 + [{"speed_rpm": 50 - slowing * n} for n in range(15)]
    assert bool(sensor_faults(*worked(strokes))) == found


def test_todays_job_is_not_mixed_with_yesterdays():
    work, *_ = worked([{"min_cycle_s": 2.0}] * 15)
    for number in range(5):
        work.add_stroke(Stroke(at_s=DAY_S + number, number=number, mode="single", min_cycle_s=1.5))
    assert work.now("min_cycle_s") == 1.5
