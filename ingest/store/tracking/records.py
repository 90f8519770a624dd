"""A press's stored stops, strokes and latch faults, from where the health tracker left off."""

import heapq
import itertools
import sqlite3
from collections.abc import Callable
from typing import NamedTuple

import msgspec

from ingest.store.rows import STOP, STROKE, Row, stop_of, stroke_of
from twin.records import LatchFault, Stop, Stroke
from twin.units import DAY_S, UNIX_FROM_S

LATELY_S = 60
"""A record that is dated back by less than this is taken as it comes."""
_TABLES: dict[str, tuple[str, Callable[[Row], Stop | Stroke | LatchFault]]] = {
    "stops": (STOP, stop_of),
    "strokes": (STROKE, stroke_of),
    "latch_faults": ("record", lambda row: msgspec.json.decode(row[0], type=LatchFault)),
}
"""The columns of each, and what makes a record of them."""


class Position(msgspec.Struct, kw_only=True):
    """Live records are followed by row id, which no clock can disturb. An import adds old records under new ids,
    so the past is worked through in order of receipt."""

    in_the_past: bool = True
    last: dict[str, tuple[float, int]] = {}
    """By table, `received_s` and id of the last record taken."""
    upto_s: float = 0.0
    """The latest Unix time of any record taken."""
    offset_s: float = 0.0
    """Unix time less the source's time."""
    repairs: list[int] = []
    measurements: list[int] = []
    """The numbers of those that are worked in."""
    repair_times: list[tuple[float, float]] = []
    """The source's time and Unix time of each repair for which they differ."""


class Entry(NamedTuple):
    received_s: float
    at_s: float
    table: str
    id: int
    row: Row

    @property
    def record(self) -> Stop | Stroke | LatchFault:
        return _TABLES[self.table][1](self.row)

    @property
    def unix_s(self) -> float:
        """The source's own time, if that can be Unix time."""
        return self.at_s if UNIX_FROM_S < self.at_s < self.received_s + DAY_S else self.received_s


def next_entries(db: sqlite3.Connection, press: int, position: Position, most: int, now_s: float) -> list[Entry]:
    """Fewer than `most` only if there are no more. The position moves past them."""
    tables = [_rows(db, table, press, position, most, now_s) for table in _TABLES]
    entries = list(itertools.islice(heapq.merge(*tables), most))
    for entry in entries:
        position.last[entry.table] = entry.received_s, entry.id
    if position.in_the_past and len(entries) < most:
        position.in_the_past = False
        for table in _TABLES:
            (last,) = db.execute(f"SELECT max(id) FROM {table} WHERE press = ?", (press,)).fetchone()
            position.last[table] = position.last.get(table, (0.0, 0))[0], last or 0
    return entries


def _rows(db: sqlite3.Connection, table: str, press: int, position: Position, most: int, now_s: float) -> list[Entry]:
    received_s, last = position.last.get(table, (-1e300, 0))
    query = f"SELECT received_s, at_s, id, {_TABLES[table][0]} FROM {table}"
    if position.in_the_past:
        query += (
            f" INDEXED BY {table}_by_receipt WHERE press = ?1 AND (received_s, id) > (?2, ?3) ORDER BY received_s, id"
        )
    else:
        # What an import or a backlog has just added waits for the rewind that it asks for.
        # "+" keeps that index out of it.
        received_s = min(received_s, now_s) - LATELY_S
        query += " WHERE press = ?1 AND +received_s >= ?2 AND id > ?3 ORDER BY id"
    rows = db.execute(f"{query} LIMIT ?4", (press, received_s, last, most))
    return [Entry(row[0], row[1], table, row[2], row[3:]) for row in rows]
