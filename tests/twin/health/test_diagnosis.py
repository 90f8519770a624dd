"""Each fault on the simulator, from its signals through the twin to the finding."""

import pytest

from tests.twin.health.shop import FRICTION, PLANETARY, WITHOUT_FLYWHEEL_ENCODER, Shop
from twin.simulator import Job

BOTH_DRIVES = pytest.mark.parametrize("press", [FRICTION, PLANETARY], ids=["friction", "planetary"])

pytestmark = pytest.mark.slow


def commissioned(press=FRICTION, **instruments):
    return Shop(press, **instruments).work(30)


@BOTH_DRIVES
def test_a_healthy_press_has_no_finding_in_any_mode_or_job(press):
    shop = Shop(press, job=None).work(200)
    assert not shop.ever
    assert shop.health.brake_wear_mm < 0.02 * press.brake.spring_preload_mm
    assert shop.health.life.strokes.p50 is None
    assert "Not in sight" in shop.health.life.reason


def test_load_voltage_and_motor_heat_raise_no_finding():
    shop = commissioned()
    for job in (Job(load=0.9), Job(load=0.15), Job(load=0.6, mode="continuous"), Job(mode="mid_stroke"), Job()):
        shop.simulator.job = job
        shop.work(20)
    shop.change(voltage_factor=0.92).work(30)
    assert shop.health.belt_slip_rated == pytest.approx(0.01, abs=0.002)
    shop.change(voltage_factor=1.0, motor_heat_k=40).work(30)
    assert not shop.ever


@BOTH_DRIVES
def test_gradual_wear_is_measured_in_millimetres(press):
    worn_mm = 0.18 * press.brake.spring_preload_mm
    shop = commissioned(press).work(120, brake_wear_mm=worn_mm)
    low, high = shop.health.intervals["brake_wear_mm"]
    assert shop.ever == {"brake_wear"}
    assert low < worn_mm < high
    assert f"{shop.health.brake_wear_mm:.1f} mm" in shop.finding("brake_wear").evidence


def test_wear_needs_no_crank_inertia():
    press = FRICTION.model_copy(update={"drive": FRICTION.drive.model_copy(update={"crank_inertia_kgm2": None})})
    health = commissioned(press).work(100, brake_wear_mm=2.0).health
    assert "brake_torque_nm" not in health.recent
    assert health.brake_torque_share == pytest.approx(1 - 2 / 12, abs=0.03)
    assert health.brake_wear_mm == pytest.approx(2.0, abs=0.3)


@pytest.mark.parametrize("signals", [{}, {"air_pressure": True}, {"run": False}], ids=["run", "pressure", "no run"])
def test_a_clogged_muffler_is_not_taken_for_wear(signals):
    shop = commissioned(**signals).work(60, exhaust_factor=1.8).work(10)
    assert shop.health.recent["braking_angle_deg"] > 1.08 * shop.health.baseline["braking_angle_deg"]
    assert shop.ever == {"slow_exhaust"}
    assert shop.health.brake_torque_share < 1.05


def test_three_faults_at_once_are_all_named():
    shop = commissioned().work(150, brake_wear_mm=2.4, exhaust_factor=1.7, belt_slip_rated=0.025).work(10)
    assert shop.causes == {"brake_wear", "slow_exhaust", "belt_slip"}
    assert shop.health.brake_wear_mm == pytest.approx(2.4, abs=0.08 * 12)
    assert shop.health.belt_slip_rated == pytest.approx(0.025, abs=0.003)


def test_a_slack_belt_takes_the_blame_for_the_longer_cycle():
    shop = commissioned().work(60, belt_slip_rated=0.025).work(20)
    cycle = shop.health.cycle
    assert cycle.min_cycle_s == pytest.approx(shop.simulator.min_cycle_s(), rel=0.08)
    assert sum(cycle.loss_s.values()) == pytest.approx(cycle.min_cycle_s - cycle.baseline_min_cycle_s)
    assert cycle.loss_s["belt"] > 0.8 * sum(map(abs, cycle.loss_s.values()))
    parts = 8 * 3600 / (cycle.min_cycle_s - cycle.loss_s["belt"]) - 8 * 3600 / cycle.min_cycle_s
    assert sum(cycle.loss_parts_per_shift.values()) == pytest.approx(parts)


@BOTH_DRIVES
def test_oil_is_a_sudden_loss_and_not_wear(press):
    shop = commissioned(press).change(friction_factor=0.8).work(12)
    assert shop.causes == {"friction_loss"}
    assert shop.health.brake_wear_mm < 0.2
    assert shop.health.brake_torque_share == pytest.approx(0.8, abs=0.03)
    shop.change(friction_factor=1.0).work(35)
    assert not shop.causes
    assert not shop.health.offers
    assert shop.health.brake_wear_mm < 0.2


def test_fade_reads_as_wear_until_a_rest_gives_the_torque_back():
    shop = commissioned(PLANETARY).change(fade_per_100k=0.17).work(200)
    assert shop.causes == {"brake_wear"}
    assert shop.rest(900).work(10).causes == {"heat_fade"}
    assert shop.work(150).causes == {"heat_fade"}
    assert shop.health.brake_wear_mm < 0.04 * 16


def test_wear_does_not_recover_in_a_rest():
    shop = commissioned().work(120, brake_wear_mm=2.4).rest(900).work(30)
    assert shop.ever == {"brake_wear"}
    assert shop.health.brake_wear_mm == pytest.approx(2.4, abs=0.3)


@pytest.mark.parametrize(
    ("condition", "signals", "cause"),
    [
        ({"fill_factor": 3}, {}, "slow_engagement"),
        ({"supply_pressure_mpa": 0.4}, {"air_pressure": True}, "low_air"),
        ({"supply_pressure_mpa": 0.4}, {}, "low_air"),
    ],
)
def test_trouble_with_the_air(condition, signals, cause):
    assert commissioned(**signals).change(**condition).work(25).causes == {cause}


def test_a_flywheel_that_no_longer_recovers():
    shop = commissioned()
    shop.simulator.job = Job(load=0.7, pause_s=0.1)
    assert shop.work(20).causes == {"flywheel_not_recovering"}
    assert shop.health.min_cycle_s == pytest.approx(shop.simulator.min_cycle_s(), rel=0.1)


@pytest.mark.parametrize(("error", "mend"), [(0.4, "Raise"), (-0.4, "Lower")])
def test_a_wrong_counterbalance_says_which_way(error, mend):
    shop = commissioned().change(counterbalance_error=error).work(15)
    assert shop.causes == {"counterbalance"}
    assert shop.finding("counterbalance").action.startswith(mend)


@pytest.mark.parametrize("press", [FRICTION, WITHOUT_FLYWHEEL_ENCODER], ids=["two encoders", "one encoder"])
@pytest.mark.parametrize("fault", [{"encoder_slip": 0.01}, {"encoder_slip": 0.1}, {"encoder_dead": True}], ids=str)
def test_a_failed_encoder_never_reads_as_a_healthy_brake(press, fault):
    health = commissioned(press).change(**fault).work(12).health
    assert [finding.cause for finding in health.findings] == ["sensor_fault"]
    assert health.brake_wear_mm is health.brake_torque_share is health.life.strokes.p50 is None
    assert not health.recent
    assert "encoder" in health.reasons["brake_wear_mm"]


def test_a_stuck_current_takes_the_belt_and_leaves_the_brake():
    shop = commissioned().change(current_stuck=True).work(8)
    assert shop.causes == {"sensor_fault"}
    assert shop.health.belt_slip_rated is shop.health.min_cycle_s is None
    assert shop.health.brake_wear_mm < 0.2
    assert not shop.change(current_stuck=False).work(20).causes


def test_a_press_that_is_first_seen_worn_gets_no_baseline():
    shop = Shop().change(brake_wear_mm=3.5).work(40)
    assert shop.causes == {"slow_stop"}
    assert shop.health.brake_wear_mm is None
    assert "exceed a limit" in shop.health.reasons["brake_wear_mm"]
    assert shop.health.life.strokes.p90 == 0


@BOTH_DRIVES
def test_a_lasting_fall_of_the_ringing_is_loosening(press):
    shop = Shop(press, rate_hz=1000).change(ringing_hz=35).work(100)
    assert shop.health.ringing_hz == pytest.approx(35, rel=0.01)
    shop.change(stiffness_factor=0.8).work(16).change(stiffness_factor=1.0).work(100)
    assert not shop.ever
    shop.change(stiffness_factor=0.8).work(100)
    assert shop.ever == {"loosening"}
    assert "20% less stiffness" in shop.finding("loosening").evidence
    assert shop.health.baseline["ringing_hz"] == pytest.approx(35, rel=0.01)


def test_a_rigid_drive_has_no_ringing():
    health = commissioned(dither=0.3).health
    assert health.ringing_hz is None
    assert "no ringing" in health.reasons["ringing_hz"]
