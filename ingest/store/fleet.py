"""The fleet comparison from the store, as things stand or over a period."""

import math
import sqlite3

from ingest.store import reading
from ingest.store.health import ESTIMATES, fleet_health
from twin.description import Press
from twin.fleet.measures import measures
from twin.fleet.outliers import Comparison, compare
from twin.health.records import Health
from twin.units import HOUR_S

FEWEST_STROKES = 10_000
"""In a period, for its wear to be told from the estimate's own movement."""


def compare_fleet(db: sqlite3.Connection, from_s: float | None = None, to_s: float = math.inf) -> Comparison:
    """With `from_s`, each measure is its mean over the hours in which the press worked."""
    found = {}
    for press_id, health in fleet_health(db).items():
        press = reading.description(db, press_id)
        figures = _present(health) if from_s is None else _period(db, press, from_s, to_s)
        found[press_id] = measures(press, figures)
    return compare(found)


def _present(health: Health) -> dict[str, float | None]:
    return {**health.recent, **{name: getattr(health, name) for name in (*ESTIMATES, "wear_mm_per_100k")}}


def _period(db: sqlite3.Connection, press: Press, from_s: float, to_s: float) -> dict[str, float | None]:
    span = (reading.find_press(db, press.id)[0], from_s - HOUR_S, to_s)
    where = "WHERE press = ? AND hour_s > ? AND hour_s < ?"
    means = db.execute(f"SELECT {', '.join(f'avg({name})' for name in ESTIMATES)} FROM health_hours {where}", span)
    figures = dict(zip(ESTIMATES, means.fetchone(), strict=True))
    for name in press.limits.given():
        # The kind of stop that the press makes most is the usual one.
        query = f"SELECT sum(total) / sum(stops) FROM quantity_hours {where} AND quantity = ? GROUP BY kind"
        row = db.execute(f"{query} ORDER BY sum(stops) DESC", (*span, name)).fetchone()
        figures[name] = row and row[0]
    # Only hours that follow each other on one lining count, so that a new lining is no negative wear.
    worn, strokes = db.execute(
        "SELECT sum(worn), sum(made) FROM (SELECT brake_wear_mm - lag(brake_wear_mm) OVER hours AS worn, "
        f"strokes - lag(strokes) OVER hours AS made FROM health_hours {where} WINDOW hours AS (ORDER BY hour_s)) "
        "WHERE worn > ?",
        (*span, -0.15 * press.brake.wear_limit_mm if press.brake else 0),
    ).fetchone()
    if strokes and strokes >= FEWEST_STROKES:
        figures["wear_mm_per_100k"] = max(worn, 0.0) / strokes * 100_000
    return figures
