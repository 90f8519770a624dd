"""Lists a press's imports, and takes one back."""

import json
import sqlite3
import time
from functools import partial
from pathlib import Path

import msgspec
from msgspec import Struct

from ingest.config import Config, PressConfig
from ingest.onboarding.history.archive import PAUSE_S, ROWS_A_COMMIT, Archive
from ingest.onboarding.history.copies import Copies
from ingest.onboarding.history.importing import settle
from ingest.onboarding.history.readings import UNSIGNED
from ingest.store import writing
from ingest.store.database import open_store, transaction
from ingest.store.maintenance import ask_for_rewind
from ingest.store.reading import find_press
from ingest.store.rows import STOP, stop_of
from twin.errors import InputError
from twin.records import STOP_QUANTITIES, Stop
from twin.units import HOUR_S

_OWN = "press = :press AND import = :number"


class Import(Struct, kw_only=True):
    """An import, with what the store still holds of it."""

    number: int
    imported_s: float
    files: list[str]
    from_s: float
    strokes: int = 0
    stops: int = 0
    measurements: int = 0


def imports(db: sqlite3.Connection, press_id: str) -> list[Import]:
    """Those that are not undone, from old to new."""
    row = find_press(db, press_id)[0]
    held = {
        name: dict(db.execute(f"SELECT import, {count} WHERE press = ? {more} GROUP BY import", (row,)).fetchall())
        for name, count, more in (
            ("strokes", "sum(passes) FROM imported_strokes", ""),
            ("stops", "count(*) FROM stops", "AND import IS NOT NULL"),
            ("measurements", "count(*) FROM measurements", "AND withdrawn_s IS NULL"),
        )
    }
    query = "SELECT id, imported_s, files, from_s FROM imports WHERE press = ? AND undone_s IS NULL ORDER BY id"
    return [
        Import(
            number=number,
            imported_s=imported_s,
            files=json.loads(files),
            from_s=from_s,
            **{name: counts.get(number, 0) for name, counts in held.items()},
        )
        for number, imported_s, files, from_s in db.execute(query, (row,)).fetchall()
    ]


def undo_import(folder: Path, config: Config, press: PressConfig, number: int, dry_run: bool = False) -> Import:
    """Returns what was taken back. After a break it can be run again, and goes on where it was."""
    with open_store(folder) as db:
        found = next((each for each in imports(db, press.id) if each.number == number), None)
        if found is None:
            raise InputError(f"{press.id} has no import {number} to undo. `presstwin import --list` shows its imports")
        if dry_run:
            return found
        row = find_press(db, press.id)[0]
        own, copies = {"press": row, "number": number}, Copies(db, row, press, config)
        archive = Archive(db, row, press, config.retention, found.from_s)
        for remove in (partial(_remove_stops, db, own, copies, archive), partial(_remove_strokes, db, own, copies)):
            after_s: float | None = found.from_s - 1
            while after_s is not None:
                with transaction(db):
                    after_s = remove(after_s)
                time.sleep(PAUSE_S)
        with transaction(db):
            _remove_the_rest(db, own)
            ask_for_rewind(db, row, found.from_s - 1)
        settle(db, row, found.from_s, config, press)
        with transaction(db):
            db.execute("UPDATE imports SET undone_s = ? WHERE id = ?", (time.time(), number))
    return found


def _remove_strokes(db: sqlite3.Connection, own: dict[str, int], copies: Copies, after_s: float) -> float | None:
    """Removes some, and returns the time from which to go on."""
    query = f"SELECT at_s, engagement_deg FROM imported_strokes WHERE {_OWN} AND at_s >= :after ORDER BY at_s"
    engagements = dict(db.execute(f"{query} LIMIT {ROWS_A_COMMIT}", own | {"after": after_s}).fetchall())
    times_s = list(engagements)
    for statement in (
        # A baseline whose strokes are gone would otherwise be kept, as one that cannot be learnt again.
        "DELETE FROM health_baselines WHERE press = ?1 AND stroke_received_s = ?2",
        "DELETE FROM strokes WHERE press = ?1 AND received_s = ?2 AND at_s = ?2",
        "DELETE FROM imported_strokes WHERE press = ?1 AND at_s = ?2",
    ):
        db.executemany(statement, [(own["press"], at_s) for at_s in times_s])
    for at_s, angle_deg in engagements.items():
        writing.take_from_hour(db, own["press"], "stroke", at_s, {"engagement_deg": angle_deg})
    # Where the service's own strokes share an hour, its extremes stay.
    db.executemany(
        "UPDATE quantity_hours AS hour SET (lowest, highest) = (others.lowest, others.highest) FROM (SELECT "
        "count(engagement_deg) AS strokes, min(engagement_deg) AS lowest, max(engagement_deg) AS highest "
        f"FROM imported_strokes WHERE press = ?1 AND at_s >= ?2 AND at_s < ?2 + {HOUR_S}) AS others "
        "WHERE press = ?1 AND quantity = 'engagement_deg' AND hour_s = ?2 AND stops = others.strokes",
        {(own["press"], int(at_s // HOUR_S) * HOUR_S) for at_s in times_s},
    )
    copies.erase("strokes", times_s)
    return times_s[-1] if times_s else None


def _remove_stops(
    db: sqlite3.Connection, own: dict[str, int], copies: Copies, archive: Archive, after_s: float
) -> float | None:
    rows = db.execute(
        f"SELECT id, {STOP} FROM stops INDEXED BY stops_by_time WHERE {_OWN} AND at_s >= :after "
        f"ORDER BY at_s LIMIT {ROWS_A_COMMIT}",
        own | {"after": after_s},
    ).fetchall()
    stops, back = {stop_id: stop_of(columns) for stop_id, *columns in rows}, []
    for stop_id, stop in stops.items():
        query = "SELECT record, counted, import FROM replaced_stops WHERE stop = ? AND import IS NOT ?"
        back += db.execute(query, (stop_id, own["number"])).fetchall()
        writing.remove_stop(db, own["press"], stop_id, stop)
    times_s = [stop.at_s for stop in stops.values()]
    copies.erase("stops", times_s)
    for record, counted, number in back:
        archive.put_back(msgspec.json.decode(record, type=Stop), counted, number)
    _mend_summaries(db, own["press"], {int(at_s // HOUR_S) * HOUR_S for at_s in times_s})
    return times_s[-1] if times_s else None


def _mend_summaries(db: sqlite3.Connection, row: int, hours_s: set[int]) -> None:
    """The latest stops, and the extremes of the hours that other stops share."""
    for column, wanted in (("latest_stop", "1"), ("latest_measured_stop", "measured")):
        db.execute(
            f"UPDATE summaries SET {column} = (SELECT id FROM stops INDEXED BY stops_by_receipt WHERE press = ?1 "
            f"AND {wanted} ORDER BY received_s DESC, id DESC LIMIT 1) WHERE press = ?1",
            (row,),
        )
    for name in STOP_QUANTITIES:
        db.executemany(
            f"UPDATE quantity_hours AS hour SET (lowest, highest) = (SELECT coalesce(min({name}), lowest), "
            f"coalesce(max({name}), highest) FROM stops INDEXED BY stops_by_time WHERE press = ?1 AND at_s >= ?2 "
            f"AND at_s < ?2 + {HOUR_S} AND measured AND coalesce(kind, 'unknown') = hour.kind) "
            "WHERE press = ?1 AND hour_s = ?2 AND quantity = ?3",
            [(row, hour_s, name) for hour_s in hours_s],
        )


def _remove_the_rest(db: sqlite3.Connection, own: dict[str, int]) -> None:
    gaps = db.execute(f"DELETE FROM gaps WHERE {_OWN}", own).rowcount
    db.execute("UPDATE summaries SET gaps = gaps - ? WHERE press = ?", (gaps, own["press"]))
    db.execute(f"DELETE FROM latch_faults WHERE {_OWN}", own)
    # A stop that took over its stroke count from this import now has none of its own.
    replaced = "FROM replaced_stops WHERE import = :number"
    db.execute(f"INSERT OR IGNORE INTO recounted_stops SELECT stop {replaced} AND counted", own)
    db.execute(f"DELETE {replaced}", own)
    db.execute(
        f"UPDATE measurements SET withdrawn_by = :by, withdrawn_s = :now WHERE {_OWN} AND withdrawn_s IS NULL",
        own | {"by": UNSIGNED, "now": time.time()},
    )
