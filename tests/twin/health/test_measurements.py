"""A fitter's readings as measurements of the slow filter."""

import pytest

from tests.streams import changed
from tests.twin.health.records import History
from tests.twin.health.shop import FRICTION

PRELOAD_MM = FRICTION.brake.spring_preload_mm
THICK = changed(FRICTION, brake={"lining_mm": 10.0})
UNKNOWN = changed(THICK, brake={"spring_preload_mm": None, "release_pressure_mpa": None, "wear_limit_mm": 5.0})

pytestmark = pytest.mark.slow


def test_the_prediction_is_made_before_the_reading_is_taken_in():
    history = History(press=THICK).go(40)
    history.measure(lining_mm=10.0)
    (right,) = history.go(400, wear=0.15).measure(lining_mm=10 - 0.15 * PRELOAD_MM)
    assert right.interval[0] < right.measured < right.interval[1]
    (surprise,) = history.measure(lining_mm=7.0)
    assert surprise.predicted == pytest.approx(8.2, abs=0.15)
    assert history.health.brake_wear_mm == pytest.approx(3.0, abs=0.2)
    assert history.health.predictions[-2:] == [right, surprise]


def test_without_the_preload_wear_is_a_share_of_torque_until_readings_give_its_scale():
    history = History(press=UNKNOWN).go(40)
    history.measure(lining_mm=10.0)
    health = history.go(400, wear=0.12).health
    assert health.brake_wear_mm is health.wear_mm_per_100k is None
    assert "preload" in health.reasons["brake_wear_mm"]
    assert health.brake_torque_share == pytest.approx(0.88, abs=0.025)
    assert " mm" not in health.findings[0].evidence + health.findings[0].action
    history.measure(lining_mm=10 - 0.12 * PRELOAD_MM)
    assert history.go(300, wear=0.21).health.brake_wear_mm == pytest.approx(0.21 * PRELOAD_MM, abs=0.3)


@pytest.mark.parametrize("first_stops", [0, 60])
def test_a_first_reading_lets_monitoring_begin_on_a_half_worn_lining(first_stops):
    history = History(press=THICK).repair(None, wear=0.125)
    if first_stops:
        history.go(first_stops)
    history.measure(lining_mm=8.5)
    assert history.go(40).health.brake_wear_mm == pytest.approx(1.5, abs=0.25)
    assert history.go(300, wear=0.22).health.brake_wear_mm == pytest.approx(0.22 * PRELOAD_MM, abs=0.3)
    history.repair("lining_changed", wear=0.0).go(30)
    assert (history.causes, history.health.verdicts[0].verdict) == (set(), "restored")
    assert history.health.brake_wear_mm < 0.3


def test_a_reading_accounts_for_stops_that_are_over_a_limit_from_the_start():
    history = History(press=THICK).repair(None, wear=0.28).go(40)
    assert history.causes == {"slow_stop"}
    history.measure(lining_mm=10 - 0.28 * PRELOAD_MM)
    assert history.go(40).causes == {"brake_wear"}
    assert history.health.brake_wear_mm == pytest.approx(0.28 * PRELOAD_MM, abs=0.3)


def test_a_reading_settles_whether_a_slow_loss_is_wear_or_glazing():
    history = History(press=THICK).go(40).go(400, friction=0.8)
    (finding,) = history.health.findings
    assert (finding.cause, finding.alternatives) == ("brake_wear", ["friction_loss"])
    assert "measure the air gap or the lining" in finding.action
    history.measure(lining_mm=10.0)
    assert history.causes == history.go(30).causes == {"friction_loss"}
    assert history.health.brake_wear_mm < 0.3


def test_a_gap_that_is_not_described_counts_from_its_first_reading():
    history = History().go(40)
    (first,) = history.measure(air_gap_mm=2.0)
    assert first.predicted is None
    assert "does not give it" in first.reason
    (second,) = history.go(300, wear=0.1).measure(air_gap_mm=3.2)
    assert second.predicted == pytest.approx(3.2, abs=0.3)


def test_a_meter_with_a_delay_of_its_own_is_learnt():
    history = History().go(40)
    history.measure(stop_time_s=history.health.recent["stop_time_s"] + 0.012)
    later_s = history.go(300, wear=0.15).health.recent["stop_time_s"] + 0.012
    (prediction,) = history.measure(stop_time_s=later_s)
    assert prediction.predicted == pytest.approx(later_s, abs=0.004)


def test_a_reading_right_after_a_relining_is_of_the_new_lining():
    history = History(press=THICK).go(40).go(300, wear=0.2).repair("lining_changed", wear=0.0)
    history.measure(lining_mm=10.0)
    assert history.go(30).health.brake_wear_mm < 0.3
    assert not history.causes


def test_only_a_reading_that_shows_the_wear_takes_the_alternative_away():
    history = History(press=THICK).go(40)
    history.measure(lining_mm=10.0)
    assert history.go(300, wear=0.15).health.findings[0].alternatives == ["friction_loss"]
    history.measure(lining_mm=10 - 0.15 * PRELOAD_MM)
    assert not history.health.findings[0].alternatives
    history.repair("lining_changed", wear=0.0).go(30).go(300, wear=0.15)
    assert history.health.findings[0].alternatives == ["friction_loss"]
