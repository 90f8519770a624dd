"""Single stops: in a table, in a list to choose from, and one beside the baseline's."""

from collections.abc import Sequence

from dashboard.answers.periods import Period
from dashboard.plant import Plant
from dashboard.wording.formats import Formats
from dashboard.wording.parts import OVER, Cell, Column, Link, Marked, Table, Tile, href
from ingest.store import browsing, reading
from twin.description import Press
from twin.quantities import KIND_TITLES
from twin.records import STOP_QUANTITIES, Stop, StopCurve
from twin.units import DAY_S

SHOWN = (*STOP_QUANTITIES, "slide_travel_mm")
MOST_SINGLE = 1000
"""Stops that a chart shows one by one."""


def curve_href(press_id: str) -> str:
    """A stop's `at_s` completes it."""
    return href("press", press=press_id, tab="Stop curve", stop="")


def in_period(plant: Plant, press_id: str, period: Period) -> list[Stop]:
    """The latest stops of a period, from old to new."""
    return browsing.stops_beside(plant.db, press_id, period.to_s, period.from_s, MOST_SINGLE, by_receipt=False)[::-1]


def count(plant: Plant, press_id: str, period: Period) -> int:
    """In the hours that the period touches."""
    return sum(stops for stops, _ in reading.stop_counts(plant.db, press_id, period.from_s, period.to_s).values())


def label(formats: Formats, stop: Stop) -> str:
    angle = "" if stop.stop_angle_deg is None else f", {formats.value('stop_angle_deg', stop.stop_angle_deg)}"
    return f"{formats.moment(stop.at_s)}: {KIND_TITLES[stop.kind]}{angle}{', over a limit' if stop.exceeded else ''}"


def table(formats: Formats, stops: Sequence[Stop], names: Sequence[str] = SHOWN, link: str = "") -> Table:
    """With `link`, each stop's time leads there, with its `at_s` at the end."""
    quantities = {name: formats.quantity(name) for name in names}

    def cell(stop: Stop, name: str) -> Cell:
        value = quantities[name].scaled(getattr(stop, name))
        return Marked(value, OVER) if value is not None and name in stop.exceeded else value

    def remark(stop: Stop) -> str:
        over = ", ".join(formats.quantity(name).words for name in stop.exceeded)
        unmeasured = "" if stop.measured else formats.prose(stop.reasons.get("stop_time_s", "not measured"))
        return f"{over and f'Over the limit: {over}.'} {unmeasured}".strip()

    rows = [
        [
            Link(formats.stamp(stop.at_s), f"{link}{stop.at_s}") if link else formats.stamp(stop.at_s),
            KIND_TITLES[stop.kind].removesuffix(" stop"),
            *(cell(stop, name) for name in names),
            remark(stop),
        ]
        for stop in stops
    ]
    return Table([Column("Time"), Column("Kind"), *map(Column.of, quantities.values()), Column("Remark")], rows)


def tiles(formats: Formats, press: Press | None, stop: Stop) -> list[Tile]:
    """What the stop has, with its limits. A quantity that went over its limit shows even without a value."""
    limits, found = press.limits.given(stop.kind) if press else {}, []
    for name in (*SHOWN, "ringing_hz"):
        quantity, value, over = formats.quantity(name), getattr(stop, name), name in stop.exceeded
        if value is None:
            why = formats.prose(stop.reasons.get(name, ""))
            found += [Tile(quantity.title, "Over its limit", why, "urgent")] if over else []
            continue
        spread = quantity.doubt(stop.uncertainty[name]) if name in stop.uncertainty else ""
        limit = f"{'over the ' if over else ''}limit {quantity.text(limits[name])}" if name in limits else ""
        detail = ", ".join(filter(None, (spread, limit)))
        found.append(Tile(quantity.title, quantity.text(value), detail, "urgent" if over else "plain"))
    return found


def baseline_curve(plant: Plant, press_id: str) -> tuple[str, StopCurve] | None:
    """With its title. Where the baseline's own curve was not kept, the nearest later one stands in under its date."""
    at_s = plant.health(press_id).baseline_stop_s
    if at_s is None:
        return None
    if curve := reading.curve(plant.db, press_id, at_s):
        return "Baseline", curve
    typical = browsing.stop_at(plant.db, press_id, at_s)
    for stop in browsing.with_curves(plant.db, press_id, at_s, at_s + 7 * DAY_S, 20):
        alike = typical is not None and stop.kind == typical.kind and not stop.exceeded
        if alike and (curve := reading.curve(plant.db, press_id, stop.at_s)):
            return f"Nearest to the baseline: {plant.formats.moment(stop.at_s)}", curve
    return None
