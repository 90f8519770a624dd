"""A press before and after a change."""

from dashboard.wording.formats import Formats, roughly
from dashboard.wording.life import strokes_range
from dashboard.wording.parts import NO_BRAKE, OVER, Answer, Cell, Column, Marked, Table, Tile
from twin.drives import KINDS
from twin.quantities import FORESEEN
from twin.whatif import Changes, FastestRate, Outcome, SpringAdjustment, WhatIf

_TOLD = ("braking_angle_deg", "stop_time_s", "min_cycle_s", "energy_j")
_WITHOUT_BRAKE = [kind.no_brake_reason for kind in KINDS.values() if not kind.has_brake]


def answer(formats: Formats, result: WhatIf) -> Answer:
    if result.changes == Changes():
        return Answer(
            "What would a change do?", "Set one below. It is tried on the twin; nothing on the press changes."
        )
    moves = []
    for name in _TOLD:
        quantity, before, after = formats.quantity(name), getattr(result.before, name), getattr(result.after, name)
        if before is not None and after is not None and quantity.number(before) != quantity.number(after):
            moves.append(f"{quantity.title} goes from {quantity.text(before)} to {quantity.text(after)}")
    over = " and ".join(formats.quantity(name).words for name in result.after.exceeded)
    if over:
        return Answer(f"The usual stop would be over its limit on {over}", _joined(moves), "urgent")
    if lost := [name for name in _TOLD if getattr(result.after, name) is None and getattr(result.before, name)]:
        text = f"There would be no {formats.quantity(lost[0]).words} to give"
        return Answer(text, f"{formats.prose(result.after.reasons[lost[0]])} {_joined(moves)}".strip(), "warning")
    return Answer(moves[0], _joined(moves[1:])) if moves else Answer("The stop and the cycle would stay as they are")


def _joined(moves: list[str]) -> str:
    return " ".join(f"{move}." for move in moves)


def table(formats: Formats, result: WhatIf) -> Table:
    sides = result.before, result.after

    def cell(side: Outcome, name: str) -> Cell:
        number = formats.quantity(name).cell(getattr(side, name))
        return _missing(side, name) if number is None else Marked(number, OVER) if name in side.exceeded else number

    def change(name: str) -> Cell:
        number = formats.quantity(name).change(*(getattr(side, name) for side in sides))
        return number if number and number.value else ""

    rows = [[formats.quantity(name).heading, *(cell(side, name) for side in sides), change(name)] for name in FORESEEN]
    rows.append(["Strokes until the first limit", *map(_life, sides), ""])
    return Table([Column(""), Column("Now", 0), Column("After", 0), Column("Change", 0)], rows)


def _missing(side: Outcome, name: str) -> str | None:
    return NO_BRAKE if side.reasons.get(name) in _WITHOUT_BRAKE else None


def _life(side: Outcome) -> str | None:
    life = side.remaining_strokes
    if life is None or life.p50 is None:
        return _missing(side, "remaining_strokes")
    return "0" if life.p90 == 0 else f"{roughly(life.p50)} ({strokes_range(life)})"


def dashes(formats: Formats, result: WhatIf) -> list[str]:
    reasons = dict.fromkeys(reason for side in (result.before, result.after) for reason in side.reasons.values())
    return [formats.prose(f"A dash means: {reason}") for reason in reasons if reason not in _WITHOUT_BRAKE]


def reverse_tiles(formats: Formats, springs: SpringAdjustment | None, rate: FastestRate) -> list[Tile]:
    """Without `springs`, the press has no brake."""
    title, most = "Springs, to restore the baseline", "Not known"
    if springs is None:
        first = Tile(title, "Does not apply", "A clutchless drive has no brake.")
    elif springs.tighten_mm:
        first = Tile(title, f"Tighten {formats.value('tighten_mm', springs.tighten_mm)}", formats.prose(springs.note))
    else:
        first = Tile(title, "No adjustment to give", formats.prose(springs.note))
    detail = formats.prose(rate.note)
    if rate.strokes_per_minute and rate.speed_factor:
        most = f"{rate.strokes_per_minute:.1f} a minute"
        detail = f"With the crank at {100 * rate.speed_factor:.0f} % of today's speed. {detail}"
    return [first, Tile("Most single strokes within the limits", most, detail)]
