"""A what-if as text."""

from presstwin.output import number, print_table
from twin.quantities import FORESEEN, QUANTITIES
from twin.whatif import FastestRate, Outcome, SpringAdjustment, WhatIf


def print_what_if(result: WhatIf, springs: SpringAdjustment, rate: FastestRate) -> None:
    sides = result.before, result.after
    rows = [[QUANTITIES[name].heading, *(_cell(side, name) for side in sides)] for name in FORESEEN]
    print_table(["", "now", "after"], [*rows, ["Remaining life, strokes", *map(_life, sides)]])
    for reason in dict.fromkeys(reason for side in sides for reason in side.reasons.values()):
        print(f"A dash means: {reason}.")
    for warning in result.warnings:
        print(warning)
    print(f"\nTo restore the baseline: {springs.note}")
    most = ""
    if rate.strokes_per_minute:
        most = f"{rate.strokes_per_minute:.1f} single strokes a minute, at {rate.speed_factor:.0%} of today's speed. "
    print(f"Fastest rate within the limits: {most}{rate.note}\n")


def _cell(outcome: Outcome, name: str) -> str | None:
    text = number(getattr(outcome, name), QUANTITIES[name].digits, QUANTITIES[name].scale)
    return f"{text} (over its limit)" if name in outcome.exceeded else text


def _life(outcome: Outcome) -> str | None:
    if (life := outcome.remaining_strokes) is None:
        return None
    early, likely, late = ("?" if one is None else f"{one:,.0f}" for one in (life.p10, life.p50, life.p90))
    return f"{likely} ({early} to {late})"
