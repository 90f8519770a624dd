"""A press's baselines in the store, each with the time from which it holds.

Stops are kept for ever, so working through them again finds the brake's baselines. Strokes are not: where those that a
drive's baseline was learnt from are gone, the stored one takes their place.
"""

import logging
import sqlite3

import msgspec
from msgspec.structs import replace

from ingest.store.health import as_json
from ingest.store.tracking.records import Position
from twin.health.tracker import Baselines, HealthTracker

log = logging.getLogger("presstwin")


def write_baselines(db: sqlite3.Connection, press: int, from_s: float, strokes: Position, held: Baselines) -> None:
    """Unless they are those that hold already. `strokes` is a position among the strokes that they rest on."""
    record = as_json(held)
    latest = "SELECT record FROM health_baselines WHERE press = ? AND from_s <= ? ORDER BY from_s DESC LIMIT 1"
    (before,) = db.execute(latest, (press, from_s)).fetchone() or [None]
    if record != before and (before is not None or replace(held, drive=0) != Baselines()):
        received_s, stroke = strokes.last.get("strokes", (None, 0))
        row = (press, from_s, received_s if stroke else None, record)
        db.execute("INSERT OR REPLACE INTO health_baselines VALUES (?, ?, ?, ?)", row)


def has_baselines(db: sqlite3.Connection, press: int) -> bool:
    return db.execute("SELECT 1 FROM health_baselines WHERE press = ?", (press,)).fetchone() is not None


def beyond_relearning(db: sqlite3.Connection, press: int, after_s: float) -> list[tuple[float, Baselines]]:
    """The later baselines whose strokes are gone, with their times. Other later ones go, to be relearnt."""
    db.execute(
        "DELETE FROM health_baselines WHERE press = ?1 AND from_s > ?2 AND (stroke_received_s IS NULL "
        "OR EXISTS (SELECT 1 FROM strokes WHERE press = ?1 AND received_s = stroke_received_s))",
        (press, after_s),
    )
    found = []
    query = "SELECT from_s, record FROM health_baselines WHERE press = ? AND from_s > ? ORDER BY from_s"
    for from_s, record in db.execute(query, (press, after_s)).fetchall():
        try:
            found.append((from_s, msgspec.json.decode(record, type=Baselines)))
        except msgspec.DecodeError as error:
            log.error("the baselines that hold from %.0f s cannot be read, and are passed over: %s", from_s, error)
    return found


def with_drive_of(held: Baselines, tracker: HealthTracker) -> HealthTracker:
    """The tracker with these baselines of belt, work and cycle. Its brake stays as it is."""
    if replace(held, brake=None) == replace(tracker.baselines(), brake=None):
        return tracker
    drive = HealthTracker.from_baselines(tracker.press, held).state
    state = replace(tracker.state, belt=drive.belt, work=drive.work, throughput=drive.throughput)
    return HealthTracker(tracker.press, state)
