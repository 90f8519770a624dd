"""One measure of several presses through a period."""

from collections.abc import Sequence
from typing import NamedTuple

from dashboard.answers.periods import Period, step_h
from dashboard.answers.trends import usual_kind
from dashboard.plant import Plant
from dashboard.wording.parts import Cell, Column, Table
from ingest.store import reading
from ingest.store.health import ESTIMATES, health_history
from twin.fleet.measures import MEASURES, measures
from twin.quantities import STOP_SIZES
from twin.units import HOUR_S

CHARTED = (*(name for name in MEASURES if name != "wear_per_100k"), *STOP_SIZES, "brake_wear_mm", "min_cycle_s")
"""The pace of wear is the slope of the wear's line, and has no history of its own."""
MOST_PRESSES = 8
MOST_POINTS = 150


class Point(NamedTuple):
    at_s: float
    strokes: int
    """Since the press's first point."""
    value: float


def histories(plant: Plant, press_ids: Sequence[str], name: str, period: Period) -> dict[str, list[Point]]:
    """Of the first presses that have the measure, all in steps of the same length."""
    found: dict[str, list[Point]] = {}
    known = [each for each in press_ids if each in plant.summaries]
    ends = (health_history(plant.db, each, 24, period.from_s, period.to_s) for each in known[:MOST_PRESSES])
    hours = step_h(max((days[-1].at_s - days[0].at_s for days in ends if days), default=0), MOST_POINTS)
    for press_id in known:
        if len(found) < MOST_PRESSES and (points := _history(plant, press_id, name, period, hours)):
            found[press_id] = points
    return found


def _history(plant: Plant, press_id: str, name: str, period: Period, hours: int) -> list[Point]:
    press, step_s = plant.presses[press_id], hours * HOUR_S
    of_stops = list(press.limits.given()) if name == "margin" else [name] * (name in STOP_SIZES)
    kind = usual_kind(plant, press_id, period.from_s, period.to_s) if of_stops else None
    means = {
        each: {
            one.from_s // step_s: one.mean
            for one in reading.trend(plant.db, press_id, each, hours, kind, period.from_s, period.to_s)
        }
        for each in of_stops
    }
    points = []
    for step in health_history(plant.db, press_id, hours, period.from_s, period.to_s):
        figures = {each: getattr(step, each) for each in ESTIMATES}
        figures |= {each: by_step.get(step.at_s // step_s) for each, by_step in means.items()}
        if (value := (measures(press, figures) if name in MEASURES else figures).get(name)) is not None:
            points.append(Point(min(step.at_s, plant.now_s), step.strokes, value))
    return [each._replace(strokes=each.strokes - points[0].strokes) for each in points]


def table(plant: Plant, found: dict[str, list[Point]], name: str) -> Table:
    quantity = plant.formats.quantity(name)
    rows: list[list[Cell]] = [
        [plant.label(press_id), plant.formats.stamp(each.at_s), each.strokes, quantity.scaled(each.value)]
        for press_id, points in found.items()
        for each in points
    ]
    return Table([Column("Press"), Column("Time"), Column("Strokes", 0), Column.of(quantity)], rows)
