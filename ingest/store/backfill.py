"""Writes the results of data that came late into the hole that it had left. Writes belong inside a transaction."""

import math
import sqlite3
from dataclasses import dataclass

import msgspec

from ingest.channels.tracks import Hole
from ingest.config.retention import Retention
from ingest.store import writing
from ingest.store.maintenance import ask_for_rewind
from ingest.store.rows import STOP, STROKE, row_of, stop_of
from ingest.store.tracking.records import LATELY_S
from twin.records import Gap, Results, Stop, Stroke

SAME_S = 0.05
"""Two twins date one stop or stroke this closely, also where the stamps jitter."""
EDGE_S = 1.0
"""A stop that began this soon after a hole may be spoilt for the twin that stepped over it."""


@dataclass(slots=True)
class Backfill:
    """What an update has done to a hole."""

    hole: Hole
    rested: bool = False
    """No more is coming for now."""
    filled: bool = False
    missed_strokes: int = 0
    """What the counts after the hole are short of."""


def write_backfill(
    db: sqlite3.Connection, press: int, results: Results, fill: Backfill, now_s: float, retention: Retention
) -> dict[int, Stop]:
    """Returns the stops that were new or replace a spoilt one. `results` keeps only the strokes that were new."""
    hole = fill.hole
    if fill.missed_strokes:
        _renumber(db, press, hole, fill.missed_strokes)
    latest, stored = writing.latest_stops(db, press), dict[int, Stop]()
    for stop in results.stops:
        if stop.at_s < hole.until_s + EDGE_S and (received_s := _make_room(db, press, stop, hole)) is not None:
            curves = [curve for curve in results.curves if curve.at_s == stop.at_s]
            stored |= writing.write_results(db, press, Results(stops=[stop], curves=curves), received_s, retention)
    writing.restore_latest(db, press, latest)
    results.strokes = [stroke for stroke in results.strokes if _write_stroke(db, press, stroke, hole, retention)]
    results.faults = [fault for fault in results.faults if hole.from_s < fault.at_s < hole.until_s]
    if results.gaps or results.faults:
        rest = Results(gaps=results.gaps, faults=results.faults)
        writing.write_results(db, press, rest, hole.receipt_s(hole.until_s), retention)
    if fill.filled:
        _close_gap(db, press, hole)
    if fill.rested and max(now_s - hole.receipt_s(hole.from_s), hole.until_s - hole.from_s) > LATELY_S / 2:
        ask_for_rewind(db, press, min(hole.from_s, hole.receipt_s(hole.from_s)))
    return stored


def _make_room(db: sqlite3.Connection, press: int, stop: Stop, hole: Hole) -> float | None:
    """The time of receipt under which to store the stop, or None if the store's own row for it stays."""
    found = db.execute(
        f"SELECT id, received_s, {STOP} FROM stops INDEXED BY stops_by_time WHERE press = ?1 "
        "AND at_s BETWEEN ?2 - ?3 AND ?2 + ?3 AND received_s >= ?4 ORDER BY abs(at_s - ?2)",
        (press, stop.at_s, SAME_S, _earliest_s(hole, stop.at_s)),
    ).fetchone()
    if found is None:
        return hole.receipt_s(stop.at_s)
    spoilt = stop_of(found[2:])
    received_s = hole.receipt_s(stop.at_s) if stop.at_s < hole.until_s else float(found[1])
    is_better = _wholeness(stop, hole) > _wholeness(spoilt, hole)
    if is_better and (stop.measured, stop.kind, stop.exceeded) != (spoilt.measured, spoilt.kind, spoilt.exceeded):
        writing.remove_stop(db, press, found[0], spoilt)
        # Its new id would put it behind the later stops that were received together with it.
        later = (math.nextafter(received_s, math.inf), press, received_s, found[0])
        db.execute("UPDATE stops SET received_s = ? WHERE press = ? AND received_s = ? AND id > ?", later)
        return received_s
    if is_better:  # Alerts and health have had it, and must not count it again.
        writing.amend_stop(db, press, found[0], spoilt, stop)
    # A stop that the hole followed closely was told only once the hole was stepped over.
    db.execute("UPDATE stops SET received_s = min(received_s, ?) WHERE id = ?", (received_s, found[0]))
    return None


def _earliest_s(hole: Hole, at_s: float) -> float:
    """The earliest receipt under which the store may have a stop or stroke of this time."""
    receipt_s = hole.receipt_s(at_s)
    return max(receipt_s - LATELY_S, min(hole.set_back_s, receipt_s))


def _wholeness(stop: Stop, hole: Hole) -> tuple[bool, bool, int]:
    """Without its start, a stop after the hole is measured from a short view of the speed, even if it is an inch."""
    return stop.at_s >= hole.until_s and stop.run_s is not None, stop.measured, -len(stop.reasons)


def _write_stroke(db: sqlite3.Connection, press: int, stroke: Stroke, hole: Hole, retention: Retention) -> bool:
    """At the edges of the hole, the twin that stepped over it has stored what it saw of a stroke."""
    if not hole.from_s + SAME_S < stroke.at_s < hole.until_s - SAME_S:
        near = (press, _earliest_s(hole, stroke.at_s), hole.received_s[1] + LATELY_S, stroke.at_s, SAME_S)
        query = "SELECT id FROM strokes WHERE press = ? AND received_s BETWEEN ? AND ? AND abs(at_s - ?) < ?"
        if found := db.execute(query, near).fetchone():
            if stroke.at_s < hole.until_s:
                db.execute(f"UPDATE strokes SET ({STROKE}) = (?, ?, ?) WHERE id = ?", (*row_of(stroke), *found))
            return False
        if stroke.at_s > hole.until_s + SAME_S:
            return False
    writing.write_results(db, press, Results(strokes=[stroke]), hole.receipt_s(stroke.at_s), retention)
    return True


def _renumber(db: sqlite3.Connection, press: int, hole: Hole, by: int) -> None:
    later = {"press": press, "since": hole.receipt_s(hole.until_s), "after": hole.until_s, "by": by}
    writing.renumber(db, "press = :press AND received_s >= :since AND at_s >= :after", later)


def _close_gap(db: sqlite3.Connection, press: int, hole: Hole) -> None:
    """The gap is no more, and neither is the stop that was taken to lie hidden in it."""
    query = "SELECT id, record FROM gaps WHERE press = ? ORDER BY id DESC LIMIT 200"
    gaps = {row: msgspec.json.decode(record, type=Gap) for row, record in db.execute(query, (press,)).fetchall()}
    slack_s = 2 * SAME_S
    covering = (row for row, g in gaps.items() if g.from_s < hole.from_s + slack_s and hole.until_s < g.to_s + slack_s)
    if (row := next((row for row in covering if gaps[row].to_s < hole.until_s + EDGE_S), None)) is None:
        return
    gap = gaps.pop(row)
    db.execute("DELETE FROM gaps WHERE id = ?", (row,))
    db.execute("UPDATE summaries SET gaps = gaps - 1 WHERE press = ?", (press,))
    if all(other.from_s != gap.from_s for other in gaps.values()):
        query = f"SELECT id, {STOP} FROM stops WHERE press = ? AND at_s = ? AND NOT measured"
        for stop_id, *columns in db.execute(query, (press, gap.from_s)).fetchall():
            writing.remove_stop(db, press, stop_id, stop_of(columns))
