"""Presses whose piston travels, from their signals to the cause. `benchmarks.diagnosis` tries many more."""

import pytest

from benchmarks.diagnosis import season, stops_of
from tests.shop_presses import shop_press
from twin.health.report import report
from twin.health.tracker import HealthTracker

USUAL = {
    "wet": False,
    "hydraulic": False,
    "plc": False,
    "variable_speed": False,
    "air_gap_mm": 1.0,
    "dead_volume_mm": 4,
}
KINDS = {
    "slow": {"strokes_a_minute": 30},
    "fast": {"strokes_a_minute": 200},
    "frequency drive": {"strokes_a_minute": 80, "variable_speed": True},
    "hydraulic": {"strokes_a_minute": 60, "hydraulic": True},
}

pytestmark = pytest.mark.slow


def health_of(shop, day, **changes):
    tracker = HealthTracker(shop.press)
    tracker.add_all(stops_of(shop, 0), [], all_good=True)
    tracker.close_baseline()
    tracker.add_all(stops_of(shop, day, **changes), [])
    tracker.catch_up()
    return report(tracker)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("cause", [None, "brake_wear", "slow_exhaust", "friction_loss"])
def test_one_fault_gives_one_finding_on_another_day(kind, cause):
    shop = shop_press(1, rate_hz=1000, **USUAL | KINDS[kind])
    fault = shop.faults.get(cause, {})
    health = health_of(shop, 1, **fault)
    assert [finding.cause for finding in health.findings] == [cause] * bool(cause)
    preload_mm = shop.press.brake.spring_preload_mm
    assert health.brake_wear_mm == pytest.approx(fault.get("brake_wear_mm", 0), abs=0.06 * preload_mm)


def test_cold_oil_and_a_high_supply_are_no_fault():
    shop = shop_press(1, rate_hz=1000, **USUAL | {"strokes_a_minute": 50, "wet": True})
    assert not health_of(shop, 1, oil_c=10, supply_pressure_mpa=1.2 * shop.press.brake.supply_pressure_mpa).findings


@pytest.mark.parametrize("cause", ["brake_wear", "friction_loss"])
def test_with_an_air_gap_slow_glazing_is_told_from_wear(cause):
    *_, (_, true_mm, health) = season(shop_press(1, rate_hz=500, **USUAL | KINDS["slow"]), cause)
    assert [finding.cause for finding in health.findings] == [cause]
    assert health.brake_wear_mm == pytest.approx(true_mm, abs=0.6)
