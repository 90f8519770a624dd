"""Which brakes have a date, and what a repair changed."""

from collections import Counter
from collections.abc import Sequence

from dashboard.answers.standing import Standing
from dashboard.plant import Plant
from dashboard.wording.formats import is_dated
from dashboard.wording.parts import Cell, Column, Table
from ingest.store import browsing
from ingest.store.health import health_history
from ingest.store.maintenance import StoredMaintenance, maintenance
from twin.health.records import OUTCOME_TITLES, REPAIR_TITLES
from twin.quantities import STOP_SIZES
from twin.records import Stop
from twin.robust import middle
from twin.units import DAY_S, HOUR_S

STOPS_COMPARED = 30
LOOK_S = 30 * DAY_S
SETTLED_HOURS = 8
"""The estimates are read so many working hours after a repair, when they have learnt the new part."""
_OF_HEALTH = ("brake_wear_mm", "exhaust_factor", "belt_slip_rated", "min_cycle_s")


def brakes_due(plant: Plant, fleet: Sequence[Standing], weeks: int) -> list[Standing]:
    """Those whose range begins within so many weeks."""
    until_s = plant.now_s + weeks * 7 * DAY_S
    return sorted((each for each in fleet if each.due_s <= until_s and not each.overtaken), key=lambda each: each.due_s)


def repair_label(plant: Plant, repair: StoredMaintenance) -> str:
    return f"{plant.formats.clock(repair.at_s)}: {plant.label(repair.press_id)}, {REPAIR_TITLES[repair.kind].lower()}"


def repairs_table(plant: Plant, repairs: Sequence[StoredMaintenance]) -> Table:
    rows: list[list[Cell]] = [
        [
            *(plant.formats.stamp(each.at_s), plant.link(each.press_id), REPAIR_TITLES[each.kind]),
            *(OUTCOME_TITLES[each.verdict] if each.verdict else "", each.person, each.note),
        ]
        for each in repairs
    ]
    return Table([*map(Column, ("Done", "Press", "Repair", "Verdict", "By", "Note"))], rows)


def before_and_after(plant: Plant, repair: StoredMaintenance) -> Table:
    """Each side reaches no further than the press's next repair on that side."""
    others = [each.at_s for each in maintenance(plant.db, repair.press_id)]
    from_s = max([repair.at_s - LOOK_S, *(at_s for at_s in others if at_s < repair.at_s - HOUR_S)])
    to_s = min([repair.at_s + LOOK_S, *(at_s for at_s in others if at_s > repair.at_s + HOUR_S)])
    before, after = _stop_sides(plant, repair, from_s, to_s)
    # The hour of the repair itself belongs to neither side.
    hour_s = repair.at_s // HOUR_S * HOUR_S
    earlier = health_history(plant.db, repair.press_id, 1, from_s, hour_s)[-1:]
    later = health_history(plant.db, repair.press_id, 1, hour_s + HOUR_S, to_s - HOUR_S)[:SETTLED_HOURS][-1:]
    for side, points in ((before, earlier), (after, [] if repair.press_id in plant.reworking else later)):
        side |= {name: getattr(point, name) for point in points for name in _OF_HEALTH}
    rows: list[list[Cell]] = []
    for name in (*STOP_SIZES, *_OF_HEALTH):
        quantity, first, last = plant.formats.quantity(name), before.get(name), after.get(name)
        if (first, last) != (None, None):
            rows.append([quantity.heading, quantity.cell(first), quantity.cell(last), quantity.change(first, last)])
    return Table([Column(""), Column("Before", 0), Column("After", 0), Column("Change", 0)], rows)


def _stop_sides(plant: Plant, repair: StoredMaintenance, *ends_s: float) -> list[dict[str, float | None]]:
    latest = plant.summaries[repair.press_id].latest_stop
    by_receipt = latest is not None and not is_dated(latest.at_s)
    sides = [
        browsing.stops_beside(plant.db, repair.press_id, repair.at_s, end_s, 10 * STOPS_COMPARED, by_receipt=by_receipt)
        for end_s in ends_s
    ]
    kinds = Counter(stop.kind for side in sides for stop in side if stop.measured)
    usual = max(kinds, key=kinds.__getitem__, default=None)
    return [_medians([stop for stop in side if stop.measured and stop.kind == usual]) for side in sides]


def _medians(stops: list[Stop]) -> dict[str, float | None]:
    return {name: middle(getattr(stop, name) for stop in stops[:STOPS_COMPARED]) for name in STOP_SIZES}
