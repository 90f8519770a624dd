"""A brake's remaining life in words."""

from typing import NamedTuple

from dashboard.wording.formats import Formats, roughly
from twin.health.records import Quantiles, RemainingLife
from twin.health.wording import life_words
from twin.units import DAY_S

NOW = "Now"
FAR_S = 5 * 365 * DAY_S
"""Beyond this, a date would claim more than any trend can know."""


class Due(NamedTuple):
    text: str
    detail: str = ""


def due(life: RemainingLife, formats: Formats, now_s: float, seen: bool = True) -> Due:
    """The range in which the limit comes with a chance of 80 %. Until the brake is `seen`, no date is no good news."""
    if life.strokes.p50 is None:
        return Due("Not in sight" if seen else "Not known", formats.prose(life.reason.removeprefix("Not in sight: ")))
    limit = f"{formats.quantity(life.limit).words} limit" if life.limit else "limit"
    cause = "" if life.limit == "brake_wear_mm" else f", from {life_words(life).process}"
    if life.strokes.p90 == 0:
        return Due(NOW, f"The {limit} is reached{cause}.")
    limit += cause
    early_s, likely_s, late_s = life.due_s.p10, life.due_s.p50, life.due_s.p90
    if early_s is None or likely_s is None:
        return Due(f"In {strokes_range(life.strokes)} strokes", f"To the {limit}. Dates come with a day's work.")
    if likely_s < now_s - DAY_S:
        return Due("May be overdue", f"It was likely on {formats.day(likely_s)}, by the {limit}.")
    if early_s > now_s + FAR_S:
        return Due("In over 5 years", f"To the {limit}, at today's pace.")
    far = late_s is None or late_s > now_s + FAR_S
    likely = "in over 5 years" if likely_s > now_s + FAR_S else formats.day(likely_s)
    text = f"From {formats.day(early_s)}" if far else formats.days(early_s, late_s or 0)
    return Due(text, f"Likely {likely}, by the {limit}.")


def due_title(life: RemainingLife) -> str:
    return "Service due" if life.strokes.p50 is None else f"{life_words(life).part} due"


def strokes_range(strokes: Quantiles) -> str:
    early = roughly(strokes.p10 or 0)
    return f"{early} or more" if strokes.p90 is None else f"{early} to {roughly(strokes.p90)}"
