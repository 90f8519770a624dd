"""A press's health as text."""

from collections.abc import Callable
from datetime import datetime
from zoneinfo import ZoneInfo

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
from twin.health.wording import full_evidence, life_words
from twin.quantities import OF_THE_BRAKE, QUANTITIES
from twin.units import UNIX_FROM_S

PREDICTION_HEADER = ("quantity", "measured", "predicted", "80 % interval, or why there is none")
_ROWS = (*OF_THE_BRAKE, "belt_slip_rated", "min_cycle_s")


def print_health(health: Health, timezone: str = "UTC") -> None:
    print_table(["health", "value", "80 % interval, or why there is none"], [_row(health, name) for name in _ROWS])
    zone = ZoneInfo(timezone)
    print(f"\nRemaining life: {_life(health.life, zone)}")
    if health.cycle:
        _print_cycle(health.cycle)
    if health.ringing_hz:
        print(f"The crank rings at {QUANTITIES['ringing_hz'].text(health.ringing_hz)}.")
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
    quantity = QUANTITIES[prediction.quantity].shown_in(inches)
    shown = [None if value is None else quantity.text(value) for value in (prediction.measured, prediction.predicted)]
    return [quantity.title, *shown, " to ".join(map(quantity.number, prediction.interval or ())) or prediction.reason]


def _when(at_s: float, zone: ZoneInfo) -> str:
    return f"{datetime.fromtimestamp(at_s, zone):%F %R}" if at_s > UNIX_FROM_S else f"{at_s:.1f} s"


def _row(health: Health, name: str) -> list[str | None]:
    quantity, value = QUANTITIES[name], getattr(health, name)
    if value is None:
        return [quantity.title, None, health.reasons.get(name)]
    return [quantity.title, quantity.text(value), " to ".join(map(quantity.number, health.intervals[name]))]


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
