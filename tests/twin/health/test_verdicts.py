"""A repair is believed only once the stops or strokes bear it out."""

import pytest
from msgspec.structs import replace

from tests.streams import changed
from tests.twin.health.records import History
from tests.twin.health.shop import FRICTION
from twin.records import LatchFault
from twin.stops.reported import reported_stop

SOUND = {"wear": 0.0, "friction": 1.0, "exhaust": 1.0, "late_s": 0.0, "belt": 0.01}
REPAIRS = pytest.mark.parametrize(
    ("fault", "cause", "kind"),
    [
        ({"wear": 0.2}, "brake_wear", "lining_changed"),
        ({"wear": 0.15}, "brake_wear", "gap_adjusted"),
        ({"wear": 0.15}, "brake_wear", "springs_adjusted"),
        ({"wear": 0.2}, "brake_wear", "recommissioned"),
        ({"friction": 0.75}, "friction_loss", "lining_cleaned"),
        ({"friction": 0.75}, "friction_loss", "lining_changed"),
        ({"exhaust": 1.8}, "slow_exhaust", "muffler_changed"),
        ({"exhaust": 1.8}, "slow_exhaust", "other"),
        ({"late_s": 0.025}, "slow_valve", "valve_changed"),
        ({"belt": 0.025}, "belt_slip", "belt_tensioned"),
        ({"belt": 0.025}, "belt_slip", "recommissioned"),
    ],
)

pytestmark = pytest.mark.slow


def faulty(fault, **settings):
    history = History(**settings).go(40)
    return history.repair(None, **fault).go(30) if {"friction", "late_s"} & set(fault) else history.go(300, **fault)


def verdicts(history):
    return [one.verdict for one in history.health.verdicts]


@REPAIRS
def test_a_real_repair_is_restored_and_ends_the_finding(fault, cause, kind):
    history = faulty(fault).repair(kind, **SOUND)
    assert (history.causes, verdicts(history)) == ({cause}, ["too_early"])
    assert "too early" in history.health.findings[0].evidence
    assert (history.go(25).causes, verdicts(history)) == (set(), ["restored"])
    assert not history.go(60).causes
    assert not history.health.offers


@REPAIRS
def test_a_repair_on_paper_changes_nothing(fault, cause, kind):
    history = faulty(fault)
    before = history.health
    history.repair(kind).go(80)
    assert (history.causes, verdicts(history)) == ({cause}, ["no_change"])
    assert "has not mended" in history.health.findings[0].evidence
    assert history.health.findings[0].since_s == before.findings[0].since_s
    assert history.health.brake_wear_mm >= before.brake_wear_mm - 0.2


def test_half_a_repair_is_partly_and_the_finding_stands():
    history = faulty({"wear": 0.24}).repair("gap_adjusted", wear=0.11).go(40)
    assert (history.causes, verdicts(history)) == ({"brake_wear"}, ["partly"])


def test_the_wrong_repair_is_no_change_and_takes_no_credit_for_the_right_one():
    history = faulty({"wear": 0.2}).repair("muffler_changed").go(30).repair("lining_changed", wear=0.0).go(30)
    assert verdicts(history) == ["no_change", "restored"]


def test_two_repairs_of_one_visit_are_judged_together():
    history = faulty({"wear": 0.2, "exhaust": 1.7}).go(200)
    history.repair("lining_changed").repair("muffler_changed", **SOUND).go(30)
    assert (history.causes, verdicts(history)) == (set(), ["restored", "restored"])


def test_only_a_new_lining_takes_the_wear_back():
    assert faulty({"wear": 0.2}).repair("lining_changed", wear=0.0).go(30).health.brake_wear_mm < 0.3
    shimmed = faulty({"wear": 0.2}).repair("gap_adjusted", wear=0.0).go(30).health
    assert shimmed.brake_wear_mm == pytest.approx(2.4, abs=0.4)


def test_weaker_and_weaker_linings_do_not_lower_the_baseline():
    history = History().go(40)
    for friction in (0.96, 0.92, 0.88, 0.84):
        history.go(150, wear=0.14).repair("lining_changed", wear=0.0, friction=friction).go(30)
    assert history.causes
    assert verdicts(history)[-1] != "restored"


def test_an_inspection_changes_nothing():
    history = faulty({"wear": 0.2})
    before = history.health
    assert history.repair("inspection").health == before


def test_a_new_normal_ends_the_findings_and_keeps_the_wear():
    history = faulty({"wear": 0.2, "belt": 0.025}).repair("lining_changed").go(30).repair("new_normal")
    assert not history.go(60).causes
    assert history.health.brake_wear_mm == pytest.approx(2.4, abs=0.5)
    assert history.repair(None, friction=0.8).go(15).causes == {"friction_loss"}


def test_springs_are_never_advised_unless_they_are_adjustable():
    fixed = changed(FRICTION, brake={"springs_adjustable": False})
    assert "tighten" in faulty({"wear": 0.15}).health.findings[0].action.lower()
    history = faulty({"wear": 0.15}, press=fixed)
    assert "tighten" not in history.health.findings[0].action.lower()
    assert [offer.kind for offer in history.repair(None, wear=0.0).go(30).health.offers] == ["gap_adjusted"]


@pytest.mark.parametrize(
    ("after_s", "verdict", "causes"), [(0.15, "restored", set()), (0.2, "no_change", {"slow_stop"})]
)
def test_stops_that_a_control_reports_give_a_verdict_too(after_s, verdict, causes):
    history = History()

    def report_stops(seconds):
        for _ in range(25):
            history.tracker.add(reported_stop(FRICTION, history.stop().at_s, stop_time_s=seconds))

    report_stops(0.15)
    report_stops(0.2)
    history.repair("lining_changed")
    report_stops(after_s)
    assert (history.causes, verdicts(history)) == (causes, [verdict])


@pytest.mark.parametrize(("misses", "verdict"), [(False, "restored"), (True, "no_change")])
def test_a_latch_is_judged_by_the_strokes_that_follow(misses, verdict):
    history = History().repair("latch_repaired")
    for number in range(220):
        history.tracker.add(replace(history.stroke(), number=number + 1))
        if misses and number == 150:
            history.tracker.add(LatchFault(at_s=history.at_s, cause="missed_stroke", evidence="No stroke followed."))
    assert verdicts(history) == [verdict]


def test_without_a_baseline_nothing_is_called_restored():
    history = History().repair("lining_changed").go(60)
    assert verdicts(history) == ["too_early"]
    assert "no baseline" in history.health.verdicts[0].evidence
