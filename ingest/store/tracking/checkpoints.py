"""Saved states of a press's health tracker: one a day for two weeks, and one a month before that."""

import logging
import math
import sqlite3
import time
import zlib
from collections.abc import Iterator

import msgspec

from ingest.store.health import set_aside, unreadable_checkpoints
from ingest.store.maintenance import maintenance
from ingest.store.tracking.baselines import has_baselines, write_baselines
from ingest.store.tracking.records import Position
from twin.description import Press
from twin.health.tracker import HealthTracker
from twin.units import DAY_S

log = logging.getLogger("presstwin")

DAILY_DAYS, MONTH_DAYS = 14, 30
FROM_AN_EARLIER = "Health was worked out again from an earlier one."
FROM_BASELINES = "Health was worked out again from the stored stops and baselines."
FROM_NOTHING = (
    "No baseline was stored, so health was learnt anew from the stops and strokes that are still kept. A belt that was "
    "already slack then counts as good: check it."
)


def save(db: sqlite3.Connection, press: int, position: Position, tracker: HealthTracker) -> None:
    day = int(position.upto_s // DAY_S)
    db.execute(
        "INSERT OR REPLACE INTO health_checkpoints VALUES (?, ?, ?, ?, ?)",
        (press, day, position.upto_s, msgspec.json.encode(position).decode(), zlib.compress(tracker.snapshot(), 1)),
    )
    db.execute(
        "DELETE FROM health_checkpoints WHERE press = ?1 AND day < ?2 AND day NOT IN "
        "(SELECT min(day) FROM health_checkpoints WHERE press = ?1 GROUP BY day / ?3)",
        (press, day - DAILY_DAYS, MONTH_DAYS),
    )


def load(
    db: sqlite3.Connection, press: int, description: Press, before_s: float = math.inf
) -> tuple[Position, HealthTracker]:
    """The newest readable state from before that time, or else the very beginning.

    Later ones are dropped. Those that cannot be decoded are set aside, with a word on how health goes on.
    """
    if not has_baselines(db, press):
        _rescue_baselines(db, press, description)
    db.execute("DELETE FROM health_checkpoints WHERE press = ? AND upto_s >= ?", (press, before_s))
    found, unreadable = None, []
    for day, state in _decoded(db, press, description, "DESC"):
        if found := state:
            break
        unreadable.append(day)
    if unreadable:
        outcome = FROM_AN_EARLIER if found else FROM_BASELINES if has_baselines(db, press) else FROM_NOTHING
        set_aside(db, press, unreadable, outcome, time.time())
        log.error("%s: %s", description.id, unreadable_checkpoints(db)[description.id].text)
    return found or (Position(), HealthTracker(description))


def _decoded(
    db: sqlite3.Connection, press: int, description: Press, order: str
) -> Iterator[tuple[int, tuple[Position, HealthTracker] | None]]:
    # As text, damaged bytes would fail the whole query.
    query = "SELECT day, CAST(position AS BLOB), CAST(zlib_tracker AS BLOB) FROM health_checkpoints WHERE press = ?"
    for day, text, packed in db.execute(f"{query} ORDER BY day {order}", (press,)).fetchall():
        try:
            position = msgspec.json.decode(text, type=Position)
            tracker = HealthTracker.restore(description, zlib.decompress(packed))
        except (ValueError, msgspec.DecodeError, zlib.error):
            tracker = None
        yield day, None if tracker is None else (position, tracker)


def _rescue_baselines(db: sqlite3.Connection, press: int, description: Press) -> None:
    """Schema 1 kept baselines in the checkpoints alone. Each is dated as early as it can have been learnt."""
    repairs_s = {each.id: each.at_s for each in maintenance(db, description.id)}
    before = None
    for position, tracker in filter(None, (state for _, state in _decoded(db, press, description, "ASC"))):
        from_s = max([(before or position).upto_s, *(repairs_s.get(number, 0.0) for number in position.repairs)])
        # Just after the checkpoint before, so that a rework from there still meets them.
        from_s = min(math.nextafter(from_s, math.inf), position.upto_s)
        write_baselines(db, press, from_s, before or position, tracker.baselines())
        before = position
