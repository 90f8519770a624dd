"""Joins the two histories of a press that went on under a new id before it was renamed.

The earlier press keeps its row and its health, whose baselines know the brake when it was good. It takes the later
one's records, and that one's place in the stream. Its health then works through those records.
"""

import shlex
import sqlite3
from typing import Any

from ingest.store import alerting, filing
from ingest.store.alerts import find_alert, open_alerts
from ingest.store.maintenance import ask_for_rewind
from ingest.store.moving import tables_by_press
from ingest.store.reading import find_press
from ingest.store.writing import renumber
from twin import snapshot
from twin.errors import InputError

_STREAM = ("checkpoints", "held_blocks", "fingerprints", "states")
"""Where the stream stands. Of these tables, the rows of the press that was heard last count."""
_HEALTH = "health"
"""How the names of the tables begin that are worked out from the records."""

_SUMS = (
    "INSERT INTO stop_hours SELECT :earlier, kind, hour_s, stops, exceeded_stops FROM stop_hours WHERE press = :later "
    "ON CONFLICT DO UPDATE SET stops = stops + excluded.stops, "
    "exceeded_stops = exceeded_stops + excluded.exceeded_stops",
    "INSERT INTO quantity_hours SELECT :earlier, quantity, kind, hour_s, stops, total, lowest, highest "
    "FROM quantity_hours WHERE press = :later ON CONFLICT DO UPDATE SET stops = stops + excluded.stops, "
    "total = total + excluded.total, lowest = min(lowest, excluded.lowest), highest = max(highest, excluded.highest)",
)
_COUNTED = ("samples", "stops", "exceeded_stops", "gaps", "repeats", "refusals")
_LATEST = ("last_sample_s", "last_received_s", "latest_stop", "latest_measured_stop")


def merge_presses(db: sqlite3.Connection, earlier_id: str, later_id: str, now_s: float, agreed: bool) -> None:
    """Inside a transaction. Only the earlier press is left. A later one that has data needs to be `agreed`."""
    rows = {"earlier": find_press(db, earlier_id)[0], "later": find_press(db, later_id)[0]}
    (heard,) = db.execute("SELECT samples + stops FROM summaries WHERE press = :later", rows).fetchone()
    if heard:
        _check(db, rows, earlier_id, later_id, agreed)
        _count_on(db, rows)
    _one_alert_a_cause(db, earlier_id, later_id, now_s)
    firsts = " UNION ALL ".join(
        f"SELECT min({time}) AS at_s FROM {table} WHERE press = :later"
        for table, time in (("stops", "received_s"), ("maintenance", "at_s"), ("measurements", "at_s"))
    )
    (since_s,) = db.execute(f"SELECT min(at_s) FROM ({firsts})", rows).fetchone()
    if since_s is not None:
        ask_for_rewind(db, rows["earlier"], since_s)
    _add_up(db, rows)
    for table in tables_by_press(db):
        if table in _STREAM and heard:
            db.execute(f"DELETE FROM {table} WHERE press = :earlier", rows)
        if not (table in ("presses", "retired") or table.startswith(_HEALTH) or (table in _STREAM and not heard)):
            db.execute(f'UPDATE OR IGNORE "{table}" SET press = :earlier WHERE press = :later', rows)
        if table != "presses":
            db.execute(f'DELETE FROM "{table}" WHERE press = :later', rows)
    db.execute("DELETE FROM presses WHERE press = :later", rows)


def _check(db: sqlite3.Connection, rows: dict[str, int], earlier_id: str, later_id: str, agreed: bool) -> None:
    aside = f"`presstwin rename {shlex.quote(later_id)} {shlex.quote(f'{later_id[:57]}-former')}`"
    (overlap,) = db.execute(
        "SELECT (SELECT min(received_s) FROM stops WHERE press = :later) "
        "< (SELECT max(received_s) FROM stops WHERE press = :earlier)",
        rows,
    ).fetchone()
    if overlap:
        raise InputError(
            f"{later_id!r} has stops from before the last of {earlier_id!r}, so it does not continue that history. "
            f"Free the id first with {aside}"
        )
    if not agreed:
        raise InputError(
            f"{later_id!r} already has data. If that came from the same press, add --merge to join the two histories. "
            f"Otherwise free the id first with {aside}"
        )


def _count_on(db: sqlite3.Connection, rows: dict[str, int]) -> None:
    """The later twin counted strokes from 0, and is to go on from the earlier's. A PLC's own count is left alone."""
    before, since = (
        db.execute("SELECT strokes FROM summaries WHERE press = ?", (row,)).fetchone()[0] for row in rows.values()
    )
    saved = db.execute("SELECT twin FROM checkpoints WHERE press = :later", rows).fetchone()
    twin: dict[str, Any] | None = saved and snapshot.unpack(saved[0], dict)
    if not twin or twin.get("strokes") != since:
        before = 0
    else:
        twin["strokes"] += before
        twin.get("stroke_tracker", {})["count"] = twin["strokes"]
        db.execute("UPDATE checkpoints SET twin = ? WHERE press = ?", (snapshot.pack(twin), rows["later"]))
    renumber(db, "press = :later", rows | {"by": before})
    db.execute("UPDATE summaries SET strokes = ? WHERE press = ?", (before + since, rows["earlier"]))


def _one_alert_a_cause(db: sqlite3.Connection, earlier_id: str, later_id: str, now_s: float) -> None:
    earlier = {alert.cause: alert for alert in open_alerts(db, earlier_id)}
    for later in open_alerts(db, later_id):
        if later.cause in earlier:
            # What is still there and waits for a person must not give way to what does not.
            pair = (earlier[later.cause], later)
            lesser, kept = sorted(pair, key=lambda alert: (alert.active, alert.acknowledged_by is None))
            filing.join_cases(db, find_alert(db, kept.id).case_id, find_alert(db, lesser.id).case_id)
            why = f"Alert {kept.id} stands for it since the press was renamed."
            alerting.close(db, find_alert(db, lesser.id), why, now_s)


def _add_up(db: sqlite3.Connection, rows: dict[str, int]) -> None:
    for statement in _SUMS:
        db.execute(statement, rows)
    changes = [f"{name} = whole.{name} + later.{name}" for name in _COUNTED]
    changes += [f"{name} = coalesce(later.{name}, whole.{name})" for name in _LATEST]
    db.execute(
        f"UPDATE summaries AS whole SET {', '.join(changes)}, simulated = max(whole.simulated, later.simulated) "
        "FROM summaries AS later WHERE whole.press = :earlier AND later.press = :later",
        rows,
    )
