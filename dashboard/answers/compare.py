"""Presses side by side, and which one is unlike the others."""

import math
from collections.abc import Sequence

from dashboard.answers.standing import silence_words
from dashboard.plant import Plant
from dashboard.wording.formats import counted
from dashboard.wording.parts import NO_BRAKE, Answer, Cell, Column, Marked, Table
from twin.fleet.measures import MEASURES
from twin.fleet.outliers import Comparison
from twin.quantities import QUANTITIES

_OF_THE_BRAKE = ("margin", "wear_used", "wear_per_100k", "exhaust_factor")


def answer(plant: Plant, comparison: Comparison, chosen: Sequence[str]) -> Answer:
    if len(chosen) == 2:
        return _pair(plant, comparison, *chosen)
    if not any(comparison.presses.values()):
        return Answer("There is nothing to compare in this period", "Choose a longer one, or wait for the first stops.")
    outliers = [each for each in comparison.outliers if not chosen or each.press_id in chosen]
    if not outliers:
        return Answer("No outlier is named", comparison.note or "None of these is clearly worse than the fleet.")
    more = f", and so {'does' if len(outliers) == 2 else 'do'} {counted(len(outliers) - 1, 'other')}"
    text = f"{plant.label(outliers[0].press_id)} stands out{more if len(outliers) > 1 else ''}"
    return Answer(text, outliers[0].explanation, "warning")


def gaps(comparison: Comparison, first: str, second: str) -> dict[str, float]:
    """By how much the first is worse, in steps within which presses count as alike. The widest comes first."""
    one, other = (comparison.presses.get(press_id, {}) for press_id in (first, second))
    found = {
        name: (one[name] - other[name]) * MEASURES[name].worse / MEASURES[name].alike for name in one if name in other
    }
    return dict(sorted(found.items(), key=lambda item: -abs(item[1])))


def _pair(plant: Plant, comparison: Comparison, first: str, second: str) -> Answer:
    found = gaps(comparison, first, second)
    both = f"{plant.label(first)} and {plant.label(second)}"
    if not found:
        return Answer(f"{both} have no measure in common in this period", "Choose a longer period.")
    clear = {name: (first, second) if gap > 0 else (second, first) for name, gap in found.items() if abs(gap) > 1}
    if not clear:
        return Answer(
            f"{both} are alike", f"They differ little in the {counted(len(found), 'measure')} that both have."
        )
    sentences = [
        f"{QUANTITIES[name].title}: {plant.label(worse)} is worse, with "
        f"{QUANTITIES[name].text(comparison.presses[worse][name])} against "
        f"{QUANTITIES[name].number(comparison.presses[better][name])}."
        for name, (worse, better) in clear.items()
    ]
    name, (worse, better) = next(iter(clear.items()))
    text = f"{plant.label(worse)} is worse than {plant.label(better)} in its {MEASURES[name].title}"
    return Answer(text, " ".join(sentences))


def telling_measure(comparison: Comparison, chosen: Sequence[str]) -> str:
    """The one to chart first."""
    if len(chosen) == 2:
        return next(iter(gaps(comparison, *chosen)), "margin")
    return next((each.measure for each in comparison.outliers if not chosen or each.press_id in chosen), "margin")


def worst_first(plant: Plant, comparison: Comparison, name: str) -> list[str]:
    """For a figure that is no share, by the margin."""
    name = name if name in MEASURES else "margin"
    values = {
        each: figures[name] * MEASURES[name].worse for each, figures in comparison.presses.items() if name in figures
    }
    return sorted(plant.presses, key=lambda each: -values.get(each, -math.inf))


def table(plant: Plant, comparison: Comparison, shown: Sequence[str]) -> Table:
    outlying = {(each.press_id, each.measure) for each in comparison.outliers}

    def cell(press_id: str, name: str) -> Cell:
        value = QUANTITIES[name].scaled(comparison.presses.get(press_id, {}).get(name))
        if value is None:
            return NO_BRAKE if not plant.presses[press_id].has_brake and name in _OF_THE_BRAKE else None
        return Marked(value, "outlier", "warning") if (press_id, name) in outlying else value

    def last_data(press_id: str) -> Cell:
        heard_s = plant.heard_s.get(press_id)
        day = f"{plant.formats.local(heard_s):%Y-%m-%d}" if heard_s else "none"
        return Marked(day, "", "stale") if silence_words(plant, press_id) else day

    rows = [[plant.link(each), *(cell(each, name) for name in MEASURES), last_data(each)] for each in shown]
    if comparison.medians:
        rows.append(
            ["Fleet's median", *(QUANTITIES[name].scaled(comparison.medians.get(name)) for name in MEASURES), ""]
        )
    return Table([Column("Press"), *(Column.of(QUANTITIES[name]) for name in MEASURES), Column("Last data")], rows)
