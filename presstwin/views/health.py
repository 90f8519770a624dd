"""A press's health as text."""

from collections.abc import Callable
from datetime import datetime
from zoneinfo import ZoneInfo

from ingest.store.tracking.records import UNIX_FROM_S
from presstwin.output import print_table
from twin.health.records import (
    CAUSE_TITLES,
    OUTCOME_TITLES,
    REPAIR_TITLES,
    CycleTime,
    Health,
    Prediction,
    Quantiles,
    RemainingLife,
)
from twin.health.wording import GAUGED_WORDS, full_evidence, life_words
from twin.units import MM_PER_INCH

PREDICTION_HEADER = ("quantity", "measured", "predicted", "80 % interval, or why there is none")
_QUANTITIES = {
    "brake_wear_mm": ("Lining lost", "mm", 2, 1),
    "wear_mm_per_100k": ("Wear rate", "mm in 100,000 strokes", 2, 1),
    "brake_torque_share": ("Brake torque", "% of the baseline's", 0, 100),
    "exhaust_factor": ("Emptying time", "times the baseline's", 2, 1),
    "belt_slip_rated": ("Belt slip at rated torque", "%", 1, 100),
    "min_cycle_s": ("Shortest cycle", "s", 2, 1),
}


def print_health(health: Health, timezone: str = "UTC") -> None:
    print_table(
        ["health", "value", "80 % interval, or why there is none"], [_row(health, name) for name in _QUANTITIES]
    )
    zone = ZoneInfo(timezone)
    print(f"\nRemaining life: {_life(health.life, zone)}")
    if health.cycle:
        _print_cycle(health.cycle)
    if health.ringing_hz:
        print(f"The crank rings at {health.ringing_hz:.1f} Hz.")
    for finding in health.findings:
        print(f"\n{CAUSE_TITLES[finding.cause]} ({finding.cause})\n  {full_evidence(finding)}")
        print(f"  To do: {finding.action}")
    if not health.findings:
        print("\nNo finding in what could be measured.")
    for offer in health.offers:
        print(f"\nAn unrecorded repair? {REPAIR_TITLES[offer.kind]} ({offer.kind})\n  {offer.evidence}")
    if health.verdicts:
        print()
        print_table(
            ["done", "repair", "verdict", "evidence"],
            (
                [_when(each.at_s, zone), each.kind, OUTCOME_TITLES[each.verdict], each.evidence]
                for each in health.verdicts
            ),
        )
    if health.predictions:
        print()
        print_table(
            ["taken", *PREDICTION_HEADER],
            ([_when(each.at_s, zone), *prediction_cells(each)] for each in health.predictions),
        )


def prediction_cells(prediction: Prediction, inches: bool = False) -> list[str | None]:
    unit, digits, scale = ("in", 3, 1 / MM_PER_INCH) if inches else ("mm", 2, 1)
    if prediction.quantity == "stop_time_s":
        unit, digits, scale = "ms", 0, 1000
    values = (prediction.measured, prediction.predicted)
    shown = [None if value is None else f"{value * scale:.{digits}f} {unit}" for value in values]
    interval = " to ".join(f"{end * scale:.{digits}f}" for end in prediction.interval or ())
    return [GAUGED_WORDS[prediction.quantity], *shown, interval or prediction.reason]


def _when(at_s: float, zone: ZoneInfo) -> str:
    return f"{datetime.fromtimestamp(at_s, zone):%F %R}" if at_s > UNIX_FROM_S else f"{at_s:.1f} s"


def _row(health: Health, name: str) -> list[str | None]:
    title, unit, digits, scale = _QUANTITIES[name]
    if (value := getattr(health, name)) is None:
        return [title, None, health.reasons.get(name)]
    low, high = (f"{end * scale:.{digits}f}" for end in health.intervals[name])
    return [title, f"{value * scale:.{digits}f} {unit}", f"{low} to {high}"]


def _life(life: RemainingLife, zone: ZoneInfo) -> str:
    if life.strokes.p50 is None:
        return life.reason
    limit = f"the limit of {life.limit}, from {life_words(life).process}"
    if life.strokes.p90 == 0:
        return f"none. The press has reached {limit}."

    strokes, due = _span(life.strokes, "{:,.0f}".format), ""
    if life.due_s.p50 is not None:
        due = ", about " + _span(life.due_s, lambda at_s: f"{datetime.fromtimestamp(at_s, zone):%Y-%m-%d}")
    return f"{strokes} strokes until {limit}{due}. {life.reason}"


def _span(values: Quantiles, shown: Callable[[float], str]) -> str:
    early, likely, late = (
        "not in sight" if one is None else shown(one) for one in (values.p10, values.p50, values.p90)
    )
    return f"{likely} ({early} to {late})"


def _print_cycle(cycle: CycleTime) -> None:
    print(
        f"Cycle: at most {cycle.strokes_per_minute:.1f} single strokes a minute, utilisation {cycle.utilisation:.0%}."
    )
    if cycle.loss_parts_per_shift:
        losses = ", ".join(f"{cause} {round(parts):,}" for cause, parts in cycle.loss_parts_per_shift.items())
        print(f"Parts lost in a shift at that rate, against the baseline: {losses}.")
    for ahead in cycle.outlook:
        seconds = ahead.min_cycle_s
        print(f"Shortest cycle in {ahead.days} days: {seconds.p50:.2f} s ({seconds.p10:.2f} to {seconds.p90:.2f}).")
