"""What stops, faults, health reports and silence say about each cause."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from statistics import median
from typing import get_args

from msgspec.structs import replace

from twin.alerts.blind import NO_TOP, STUCK_RUN, UNREAD, UNWATCHED
from twin.alerts.records import Abnormal, Borderline, Normal, Verdict
from twin.alerts.settings import AlertRules
from twin.description import Limits
from twin.health.records import CAUSE_TITLES, OUTCOME_TITLES, Cause, CycleTime, Health, Outcome, RemainingLife
from twin.health.records import Verdict as OnRepair
from twin.health.verdicts import AIMS, BRAKE_CAUSES
from twin.health.wording import full_evidence, life_words, repair_title
from twin.quantities import QUANTITIES
from twin.records import LatchFault, Stop
from twin.robust import SD_PER_MAD
from twin.units import DAY_S

SILENT = "silent"
BLIND = frozenset({NO_TOP, STUCK_RUN, UNREAD, *UNWATCHED.values()})
"""The causes that say that a limit cannot be watched, although data comes."""
URGENT_FINDINGS = ("sensor_fault", "friction_loss")
BELT_CAUSES: tuple[Cause, ...] = ("belt_slip", "flywheel_not_recovering")
CLEAR_DEVIATIONS = 2.0
"""A coarse encoder's stops scatter, so a good stop must also be under the clear level by its own uncertainty.

It must be under the limit by as many of the deviations by which the press's stops scatter.
"""
EARLIER_STOPS = 30
FEWEST_TO_HOVER, FEWEST_TO_HOLD = 3, 10
"""Stops from which their scatter is taken. To hold an alert open takes more, so that its own excess is not taken."""
HOVER_DEVIATIONS, WIDEST_HOVER = 6.0, 0.5
"""A value hovers if the stops' scatter, or `clear_margin`, explains its excess. No scatter explains over this share."""
NEAR_A_LIMIT = ("slow_stop", "short_life")
"""These come and go with the side of its limit that the usual stop is on."""
CLEAR_RATIO = 1.5
"""Between the level at which a trend warns and the one at which it clears."""
REPORTS_WITHOUT_FORECAST = 3
"""A forecast at the edge of sight comes and goes, so one report without it does not clear."""
SAME_TROUBLE_S = DAY_S
"""A finding that begins later than this after a repair is a new one, and says nothing of that repair."""
HELD_AFTER_REPAIR_S = 14 * DAY_S
"""Time for the trends that a repair has ended to show again. Some repairs never get a verdict, so the wait must end."""

_TO_CHECK = {
    "braking_angle_deg": "the brake's lining and springs, and for oil on the lining",
    "overrun_deg": "the brake, the valve and its muffler, and the top stop's setting",
    "stop_angle_deg": "the brake, the valve and its muffler",
    "stop_time_s": "the brake, the valve and its muffler, and the guards' distance",
}
FAULTS = {
    "missed_stroke": ("Missed stroke", "Stop the press, lock it out and inspect the latch and its actuator."),
    "uncommanded_stroke": (
        "Uncommanded stroke",
        "Keep everyone clear of the die. Lock the press out and inspect the latch, its springs and the brake.",
    ),
}


def judge_stop(
    stop: Stop, limits: Mapping[str, float], rules: AlertRules, earlier: Sequence[Stop] = ()
) -> Iterator[Verdict]:
    """`earlier` are the stops before this one, from old to new. A figure that is null says nothing."""
    for name in _TO_CHECK:
        value, limit = getattr(stop, name), limits.get(name)
        if name in stop.exceeded:
            found = _excess(stop, name, value, limit)
            if value is not None and limit is not None:
                scattered = min(HOVER_DEVIATIONS * _scatter(earlier, name, FEWEST_TO_HOVER), WIDEST_HOVER * limit)
                found = replace(found, hovers=value - limit <= max(scattered, rules.clear_margin * limit))
            yield found
        elif limit is None:
            if stop.measured:
                yield Normal(cause=name, needed=rules.clear_stops)
        elif value is not None:
            good = value + CLEAR_DEVIATIONS * stop.uncertainty.get(name, 0) <= limit * (1 - rules.clear_margin)
            good = good and value + CLEAR_DEVIATIONS * _scatter(earlier, name, FEWEST_TO_HOLD) <= limit
            yield Normal(cause=name, needed=rules.clear_stops) if good else Borderline(cause=name)


def judge_by_kind(stop: Stop, limits: Limits, rules: AlertRules, earlier: Sequence[Stop] = ()) -> Iterator[Verdict]:
    """Where stops in mid-stroke have a limit of their own, only the kind of stop that raised an alert clears it."""
    own = limits.given(stop.kind)
    others = [limits.given(kind) for kind in ("top", "mid_stroke") if kind != stop.kind]
    for verdict in judge_stop(stop, own, rules, earlier):
        name = verdict.cause
        other = next((each[name] for each in others if name in each and each[name] != own.get(name)), None)
        if isinstance(verdict, Normal):
            yield replace(verdict, but_not=other)
        elif isinstance(verdict, Abnormal) and stop.kind == "mid_stroke" and limits.given().get(name) != own.get(name):
            yield replace(verdict, evidence=f"{verdict.evidence} That limit is for stops in mid-stroke.")
        else:
            yield verdict


def _scatter(stops: Sequence[Stop], name: str, fewest: int) -> float:
    """One standard deviation, from the steps between stops, so that a fault or a repair among them is no scatter."""
    values = [value for stop in stops if (value := getattr(stop, name)) is not None]
    if len(values) < fewest:
        return 0.0
    return float(SD_PER_MAD * median(abs(later - value) for value, later in pairwise(values)) / math.sqrt(2))


def judge_fault(fault: LatchFault) -> Abnormal:
    title, action = FAULTS[fault.cause]
    return Abnormal(
        cause=fault.cause,
        severity="urgent",
        title=title,
        evidence=fault.evidence,
        action=action,
        source="fault",
        at_s=fault.at_s,
    )


def judge_health(
    health: Health, rules: AlertRules, limits: Mapping[str, float] = {}, active: Mapping[str, float] = {}
) -> Iterator[Verdict]:
    """Only the press clears an alert, and never the mere record of a repair.

    `active` are the causes that stand, each with the time at which its alert was raised.
    """
    unclear = any(cause in active for cause in (*limits, *BLIND)) or any(
        health.recent.get(name, -math.inf) > limit * (1 - rules.clear_margin) for name, limit in limits.items()
    )
    for verdict in _judge_report(health, rules):
        cause = verdict.cause
        outcome = _outcome_since(active[cause], cause, health) if cause in active else None
        if cause == "short_life" and outcome == "restored" and isinstance(verdict, Borderline):
            # The new part's life is not the old one's forecast hovering about its level.
            verdict = Normal(cause=cause)
        held = isinstance(verdict, Normal) and ((unclear and cause in NEAR_A_LIMIT) or _is_in_doubt(cause, health))
        # A finding that only waits for its verdict has the mended press's figures, which are no evidence of it.
        waiting = isinstance(verdict, Abnormal) and cause in CAUSE_TITLES and outcome == "too_early"
        yield Borderline(cause=cause) if held or waiting else verdict


def _outcome_since(raised_s: float, cause: str, health: Health) -> Outcome | None:
    """Of the latest repair that may bear on an alert, if that was done after it was raised."""
    repair = _latest_repair("brake_wear" if cause == "short_life" else cause, health)
    return repair.verdict if repair and raised_s <= repair.at_s else None


def _is_in_doubt(cause: str, health: Health) -> bool:
    """The tracker holds findings itself. But a repair ends a life's trends, and an overhaul the sensors' faults."""
    if cause == "short_life":
        repair = _latest_repair("brake_wear", health)
        stands = any(finding.cause in BRAKE_CAUSES for finding in health.findings)
    elif cause == "sensor_fault":
        repair, stands = next((one for one in health.verdicts[::-1] if one.kind == "recommissioned"), None), False
    else:
        return False
    if repair is None or (health.at_s or 0) > repair.at_s + HELD_AFTER_REPAIR_S:
        return False
    return repair.verdict == "too_early" or (stands and repair.verdict != "restored")


def _latest_repair(cause: str, health: Health) -> OnRepair | None:
    """Of those that may bear on this cause."""
    return next((one for one in reversed(health.verdicts) if cause in AIMS.get(one.kind, ((), ()))[1]), None)


def _judge_report(health: Health, rules: AlertRules) -> Iterator[Verdict]:
    """A finding has its own hysteresis, so it raises and clears at once."""
    findings = {finding.cause: finding for finding in health.findings}
    for cause in get_args(Cause):
        if finding := findings.get(cause):
            yield Abnormal(
                cause=cause,
                severity="urgent" if cause in URGENT_FINDINGS else "warning",
                title=CAUSE_TITLES[cause],
                evidence=full_evidence(finding),
                action=finding.action,
                suspects=(cause, *finding.alternatives),
                at_s=health.at_s,
            )
        else:
            yield Normal(cause=cause)
    yield _judge_life(health.life, health.at_s, rules)
    yield _judge_cycle(health.cycle, health.at_s, rules)
    yield _judge_repairs(health)


def silence(silent_s: float, ever_heard: bool) -> Abnormal:
    since = f"for {silent_s:.0f} s" if ever_heard else "yet"
    return Abnormal(
        cause=SILENT,
        severity="warning",
        title="No data",
        evidence=f"No usable message has come from this press {since}. Its stops are not being measured.",
        action="Check the gateway's power and network, and the refused messages in `presstwin status`.",
    )


def _excess(stop: Stop, name: str, value: float | None, limit: float | None) -> Abnormal:
    quantity = QUANTITIES[name]
    if value is not None and limit is not None and quantity.number(value) == quantity.number(limit):
        quantity = quantity._replace(digits=quantity.digits + 2)
    bound = "" if limit is None else f" The limit is {quantity.text(limit)}."
    if value is None:
        why = stop.reasons.get(name, "no reason is known").rstrip(".")
        evidence = f"{quantity.title} too large, and not measured: {why}.{bound}"
    else:
        spread = f" {quantity.doubt(stop.uncertainty[name])}" if name in stop.uncertainty else ""
        evidence = f"{quantity.title} {quantity.text(value)}{spread}.{bound}"
    return Abnormal(
        cause=name,
        severity="urgent",
        title=f"{quantity.title} over its limit",
        evidence=evidence,
        action=f"Stop the press. Before it runs again, check {_TO_CHECK[name]}.",
        source="stop",
        value=value,
        limit=limit,
        at_s=stop.at_s,
    )


def _judge_life(life: RemainingLife, at_s: float | None, rules: AlertRules) -> Verdict:
    strokes = life.strokes.p10
    if strokes is None:
        return Normal(cause="short_life", needed=REPORTS_WITHOUT_FORECAST)
    if life.strokes_per_day:
        left, level = strokes / life.strokes_per_day, rules.life_days
        span = f"{strokes:,.0f} strokes, about {left:.0f} days"
    else:
        left, level, span = strokes, rules.life_strokes, f"{strokes:,.0f} strokes"
    if left >= level:
        return Normal(cause="short_life") if left >= CLEAR_RATIO * level else Borderline(cause="short_life")
    reached = life.strokes.p50 == 0
    quantity, words = QUANTITIES[life.limit or "brake_wear_mm"].words, life_words(life)
    through = "" if quantity == words.process else f", from {words.process}"
    return Abnormal(
        cause="short_life",
        severity="warning",
        title=f"{words.part} due {'now' if reached else 'soon'}",
        evidence=(
            f"The {quantity} has reached its limit{through}."
            if reached
            else f"There is a chance of one in ten that the {quantity} reaches its limit within {span}{through}."
        ),
        action=f"{words.work} {'now' if reached else 'before then'}.",
        suspects=life_suspects(life),
        grade=int(reached),
        value=left,
        limit=level,
        at_s=at_s,
    )


def life_suspects(life: RemainingLife) -> tuple[Cause, ...]:
    """What brings the limit nearer, if the signals tell."""
    return (life.cause,) if life.cause else ("brake_wear",) if life.limit == "brake_wear_mm" else ()


def _judge_repairs(health: Health) -> Verdict:
    """Whoever acknowledged a finding and had it repaired must hear that it still stands."""
    for finding in health.findings:
        repair = _latest_repair(finding.cause, health)
        if repair is None or repair.verdict == "restored" or (finding.since_s or 0) > repair.at_s + SAME_TROUBLE_S:
            continue
        if repair.verdict == "too_early":
            return Borderline(cause="failed_repair")
        return Abnormal(
            cause="failed_repair",
            severity="warning",
            title="Repair did not help" if repair.verdict == "no_change" else "Repair helped only in part",
            evidence=f"{repair_title(repair.kind)}: {OUTCOME_TITLES[repair.verdict].lower()}. " + repair.evidence,
            action=f"This finding stands: {CAUSE_TITLES[finding.cause].lower()}. Check the work, or accept the press "
            "as it is by recording a new normal.",
            suspects=(finding.cause,),
            at_s=health.at_s,
        )
    return Normal(cause="failed_repair")


def _judge_cycle(cycle: CycleTime | None, at_s: float | None, rules: AlertRules) -> Verdict:
    if not rules.cycle_loss:
        return Normal(cause="cycle_loss")
    if cycle is None or not cycle.baseline_min_cycle_s or not cycle.loss_s:
        return Borderline(cause="cycle_loss")
    # A heavier job lengthens the cycle too, but is no defect.
    belt_s, brake_s = cycle.loss_s.get("belt", 0.0), cycle.loss_s.get("brake", 0.0)
    share = (belt_s + brake_s) / cycle.baseline_min_cycle_s
    if share <= rules.cycle_loss:
        return Normal(cause="cycle_loss") if share <= rules.cycle_loss / CLEAR_RATIO else Borderline(cause="cycle_loss")
    return Abnormal(
        cause="cycle_loss",
        severity="warning",
        title="Cycle time lost",
        evidence=(
            f"Belt and brake add {share * 100:.0f} % to the baseline's cycle of {cycle.baseline_min_cycle_s:.2f} s: "
            f"{belt_s:+.2f} s from the belt and {brake_s:+.2f} s from the brake."
        ),
        action="Tension or change the belt." if belt_s >= brake_s else "Check the brake's lining and its exhaust.",
        suspects=BELT_CAUSES if belt_s >= brake_s else BRAKE_CAUSES,
        value=share,
        limit=rules.cycle_loss,
        at_s=at_s,
    )
