import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from twin.alerts import states
from twin.alerts.records import Abnormal, Borderline, Normal
from twin.alerts.rules import judge_fault, judge_health, judge_stop
from twin.alerts.settings import AlertRules
from twin.errors import InputError
from twin.health.records import CycleTime, Finding, Health, Quantiles, RemainingLife, Verdict
from twin.records import LatchFault, Stop


class Watch:
    """One cause of one press, and the events that it went through."""

    def __init__(self, cause="overrun_deg"):
        self.cause, self.alert, self.events, self.now_s = cause, None, [], 0.0

    def take(self, step):
        self.alert, change = step
        self.events += [change.event] if change else []

    def judge(self, verdicts):
        for verdict in verdicts:
            if verdict.cause == self.cause and self.alert and self.alert.state != "closed":
                self.take(states.advance(self.alert, verdict, self.now_s))
            elif verdict.cause == self.cause and isinstance(verdict, Abnormal):
                self.take(states.raise_alert("press", verdict, self.now_s))

    def stops(self, *overruns_deg, sd=None):
        """None is a stop that was seen to go too far, but not measured."""
        for value in overruns_deg:
            self.now_s += 1
            stop = Stop(
                at_s=self.now_s,
                kind="top",
                measured=value is not None,
                overrun_deg=value,
                exceeded=("overrun_deg",) * (value is None or value > 10),
                uncertainty={"overrun_deg": sd} if sd else {},
                reasons={"overrun_deg": "the crank did not stop"} if value is None else {},
            )
            self.judge(judge_stop(stop, {"overrun_deg": 10}, AlertRules()))
        return self.alert and self.alert.state

    def acknowledge(self):
        self.take(states.acknowledge(self.alert, "Fitter", "", self.now_s))

    def shelve(self):
        self.take(states.shelve(self.alert, self.now_s + 1e6, "Fitter", "", self.now_s))


def test_one_excess_raises_and_latches_until_it_is_acknowledged():
    watch = Watch()
    assert watch.stops(5, 10) is None
    assert watch.stops(10.5) == "unacknowledged"
    assert (watch.alert.severity, watch.alert.evidence) == ("urgent", "Overrun 10.5°. The limit is 10.0°.")
    assert watch.stops(*[5] * 9, 9.8, *[5] * 9) == "unacknowledged"
    assert watch.stops(5) == watch.stops(*[5] * 500) == "returned"
    watch.acknowledge()
    assert watch.alert.state == "closed"


@pytest.mark.parametrize("mean_deg", [9.0, 9.5, 10.0, 10.5])
def test_scatter_at_the_limit_does_not_chatter(mean_deg):
    """The scatter is that of a rest position read with 2 degrees a count."""
    watch, chance = Watch(), random.Random(1)
    watch.stops(10.5)
    watch.acknowledge()
    watch.stops(*(mean_deg + chance.uniform(-1.1, 1.1) for _ in range(5000)), sd=0.6)
    assert watch.events == ["raised", "acknowledged"]
    assert watch.alert.occurrences > 100


@pytest.mark.parametrize("put_aside", [Watch.acknowledge, Watch.shelve])
@pytest.mark.parametrize(("first", "later"), [(11, 14), (11, None), (None, None), (None, 14)])
def test_a_much_worse_or_unmeasured_stop_calls_again(put_aside, first, later):
    watch = Watch()
    watch.stops(first)
    put_aside(watch)
    assert watch.stops(11.5) != "unacknowledged"
    assert watch.stops(later) == "unacknowledged"
    assert watch.events[-1] == "worsened"
    assert later or "did not stop" in watch.alert.evidence


def test_a_slight_excess_does_not_read_as_equal_to_its_limit():
    watch = Watch()
    watch.stops(10.02, sd=0.03)
    assert watch.alert.evidence == "Overrun 10.020° ± 0.030°. The limit is 10.000°."


def test_an_old_acknowledgement_does_not_cover_a_new_excess():
    watch = Watch()
    watch.stops(11)
    watch.acknowledge()
    watch.now_s += 86_400
    assert watch.stops(9.9, 11) == "unacknowledged"


def test_a_fault_is_closed_only_by_a_person():
    watch = Watch("uncommanded_stroke")
    watch.judge([judge_fault(LatchFault(at_s=1, cause="uncommanded_stroke", evidence="seen"))])
    assert (watch.stops(*[5] * 50), watch.alert.severity) == ("unacknowledged", "urgent")
    watch.acknowledge()
    assert watch.alert.state == "closed"


def events(cause, reports):
    watch = Watch(cause)
    for report in reports:
        watch.judge(judge_health(report, AlertRules()))
    return watch.events


def test_short_life_and_cycle_loss_have_hysteresis():
    def life(days):
        return Health(life=RemainingLife(reason="", strokes=Quantiles(p10=days and days * 1e4), strokes_per_day=1e4))

    def cycle(belt_s, load_s=0.0):
        loss_s = {"belt": belt_s, "brake": 0.0, "load": load_s}
        return Health(
            cycle=CycleTime(
                min_cycle_s=2, strokes_per_minute=30, utilisation=0.5, baseline_min_cycle_s=2, loss_s=loss_s
            )
        )

    assert events("short_life", map(life, [None, 31, 29, 31, 29, 44, None, None, 29])) == ["raised"]
    assert events("short_life", map(life, [29, 46, 29, None, None, None])) == [
        "raised",
        "cleared",
        "recurred",
        "cleared",
    ]
    assert events("cycle_loss", [cycle(0.0, load_s=1.0)]) == []
    assert events("cycle_loss", [*map(cycle, [0.21, 0.19, 0.21, 0.14]), Health()]) == ["raised"]
    assert events("cycle_loss", map(cycle, [0.21, 0.13])) == ["raised", "cleared"]


def test_a_warning_keeps_its_evidence_current_and_calls_again_once_at_the_limit():
    watch = Watch("short_life")

    def report(strokes):
        life = RemainingLife(reason="", limit="overrun_deg", strokes=Quantiles(p10=strokes, p50=strokes))
        watch.judge(judge_health(Health(life=life), AlertRules()))
        return watch.alert.state

    report(15_000)
    watch.acknowledge()
    assert report(4000) == "acknowledged"
    assert "overrun reaches its limit within 4,000 strokes" in watch.alert.evidence
    assert report(0) == "unacknowledged"
    watch.acknowledge()
    assert report(10) == report(0) == "acknowledged"


def test_findings_warn_and_two_of_them_are_urgent():
    causes = {"brake_wear": "warning", "friction_loss": "urgent", "sensor_fault": "urgent"}
    health = Health(findings=[Finding(cause=cause, evidence="e", action="a") for cause in causes])
    assert {v.cause: v.severity for v in judge_health(health, AlertRules()) if isinstance(v, Abnormal)} == causes
    assert events("brake_wear", [health, health, Health()]) == ["raised", "cleared"]


@given(st.lists(st.sampled_from([(5,) * 10, (9.8,), (11,), (20,), (None,), Watch.acknowledge, Watch.shelve])))
def test_no_alert_closes_while_its_cause_lasts_or_without_a_person(steps):
    watch = Watch()
    watch.stops(11)
    for step in steps:
        try:
            step(watch) if callable(step) else watch.stops(*step)
        except InputError:
            assert watch.alert.state == "closed" or watch.alert.acknowledged_by
        assert (watch.alert.state == "closed") == (not watch.alert.active and watch.alert.acknowledged_by is not None)
        assert watch.alert.active or step not in [(11,), (20,), (None,)]


def raised(health):
    return {each.cause: each for each in judge_health(health, AlertRules()) if isinstance(each, Abnormal)}


@pytest.mark.parametrize(
    ("cause", "title", "work"),
    [
        ("slow_exhaust", "Muffler due soon", "muffler"),
        ("brake_wear", "Lining due soon", "lining"),
        (None, "Service due soon", "valve"),
    ],
)
def test_a_life_is_named_for_its_cause(cause, title, work):
    life = RemainingLife(reason="", limit="stop_time_s", cause=cause, strokes=Quantiles(p10=900, p50=1000))
    alert = raised(Health(life=life))["short_life"]
    assert alert.title == title and work in alert.action
    assert "brake" not in f"{alert.title} {alert.evidence} {alert.action}".lower()


def test_an_alert_names_the_other_causes_that_fit():
    finding = Finding(cause="brake_wear", evidence="Less torque.", action="", alternatives=["friction_loss"])
    assert raised(Health(findings=[finding]))["brake_wear"].evidence.endswith("also fit: loss of brake friction.")


def after(kind, outcome, since_s=0.0, at_s=200.0):
    findings = [] if outcome == "restored" else [Finding(cause="brake_wear", evidence="", action="", since_s=since_s)]
    return Health(at_s=at_s, findings=findings, verdicts=[Verdict(at_s=100, kind=kind, verdict=outcome, evidence="")])


def test_only_the_press_clears_a_short_life():
    short = Health(life=RemainingLife(reason="", strokes=Quantiles(p10=900)))
    recorded = [short, *[after("lining_changed", "too_early")] * 5, *[after("lining_changed", "no_change")] * 5]
    assert events("short_life", recorded) == ["raised"]
    assert events("short_life", [*recorded, *[after("lining_changed", "restored")] * 3]) == ["raised", "cleared"]
    never_judged = after("lining_changed", "too_early", at_s=30 * 86_400)
    assert events("short_life", [short, *[never_judged] * 3]) == ["raised", "cleared"]


@pytest.mark.parametrize(("raised_s", "kind"), [(50, Normal), (150, Borderline)])
def test_a_proven_repair_ends_the_old_parts_short_life_without_hysteresis(raised_s, kind):
    life = RemainingLife(reason="", strokes=Quantiles(p10=35e4), strokes_per_day=1e4)
    verdicts = judge_health(
        replace(after("lining_changed", "restored"), life=life), AlertRules(), {}, {"short_life": raised_s}
    )
    assert kind(cause="short_life") in verdicts


@pytest.mark.parametrize(("outcome", "kind"), [("too_early", Borderline), ("no_change", Abnormal)])
def test_an_alert_keeps_the_evidence_from_before_its_repair_until_the_verdict(outcome, kind):
    verdicts = judge_health(after("lining_changed", outcome), AlertRules(), {}, {"brake_wear": 50})
    assert [type(each) for each in verdicts if each.cause == "brake_wear"] == [kind]


def test_a_repair_that_did_not_help_calls_for_attention_until_one_does():
    outcomes = ("too_early", "no_change", "too_early", "partly", "restored")
    assert events("failed_repair", [after("lining_changed", each) for each in outcomes]) == ["raised", "cleared"]
    assert "failed_repair" not in raised(after("belt_tensioned", "no_change"))
    assert "failed_repair" not in raised(after("lining_changed", "partly", since_s=9e6))
