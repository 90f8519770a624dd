"""Writes what the twin reports. Every function belongs inside a transaction; `press` is the press's row number."""

import math
import sqlite3
from collections.abc import Mapping, Sequence

import msgspec

from ingest.config.retention import Retention
from ingest.store.rows import STOP, STROKE, STROKE_NUMBER, pack_curve, pack_states, row_of
from twin.description import Press
from twin.records import STOP_QUANTITIES, Record, Results, Stop, StopCurve, TwinState
from twin.units import DAY_S, HOUR_S

PRUNED_AT_ONCE = 2000

_LATEST = ("latest_stop", "latest_measured_stop")
_INSERT_STOP = f"INSERT INTO stops (press, received_s, exceeded, {STOP}) VALUES (?, ?, ?, ?{', ?' * STOP.count(',')})"


def register_press(db: sqlite3.Connection, description: Press, simulated: bool = False) -> int:
    """Add the press or bring its description up to date, and return its row number."""
    text = description.model_dump_json(include=set(Press.model_fields))
    db.execute(
        "INSERT INTO presses VALUES (NULL, :id, :text) ON CONFLICT (id) DO UPDATE SET description = :text",
        {"id": description.id, "text": text},
    )
    (press,) = db.execute("SELECT press FROM presses WHERE id = ?", (description.id,)).fetchone()
    db.execute("INSERT OR IGNORE INTO summaries (press) VALUES (?)", (press,))
    db.execute("UPDATE summaries SET simulated = max(simulated, ?) WHERE press = ?", (simulated, press))
    return int(press)


def write_progress(
    db: sqlite3.Connection,
    press: int,
    *,
    samples: int,
    repeats: int,
    strokes: int,
    simulated: bool,
    last_sample_s: float | None,
    received_s: float,
) -> None:
    """Add new samples and repeats to the summary. Once a press has had simulated data, it stays marked."""
    db.execute(
        "UPDATE summaries SET samples = samples + ?, repeats = repeats + ?, strokes = ?, "
        "simulated = max(simulated, ?), last_sample_s = coalesce(?, last_sample_s), "
        "last_received_s = coalesce(?, last_received_s) WHERE press = ?",
        (samples, repeats, strokes, simulated, last_sample_s, received_s if samples else None, press),
    )


def write_results(
    db: sqlite3.Connection,
    press: int,
    results: Results,
    received_s: float,
    retention: Retention,
    may_be_replayed: bool = True,
) -> dict[int, Stop]:
    """Store the results, and return the stops that were new by their row ids."""
    new = (stop for stop in results.stops if not (may_be_replayed and _is_stored(db, press, stop)))
    stored = {_write_stop(db, press, stop, received_s): stop for stop in new}
    if results.curves:
        _write_curves(db, press, stored, results.curves, retention)
    if results.strokes:
        rows = [(press, received_s, *row_of(stroke)) for stroke in results.strokes]
        db.executemany(f"INSERT INTO strokes (press, received_s, {STROKE}) VALUES (?, ?, ?, ?, ?)", rows)
    if results.faults:
        rows = [(press, fault.at_s, received_s, _json(fault)) for fault in results.faults]
        db.executemany("INSERT INTO latch_faults (press, at_s, received_s, record) VALUES (?, ?, ?, ?)", rows)
    for stroke in results.strokes:
        if stroke.engagement_deg is not None:
            _add_to_hour(db, press, "stroke", stroke.at_s, {"engagement_deg": stroke.engagement_deg})
    if results.gaps:
        rows = [(press, gap.from_s, received_s, _json(gap)) for gap in results.gaps]
        db.executemany("INSERT INTO gaps (press, at_s, received_s, record) VALUES (?, ?, ?, ?)", rows)
        db.execute("UPDATE summaries SET gaps = gaps + ? WHERE press = ?", (len(rows), press))
    if results.states:
        _write_states(db, press, results.states[-retention.latest_states :], retention.latest_states)
    return stored


def remove_stop(db: sqlite3.Connection, press: int, stop_id: int, stop: Stop) -> None:
    """Undoes `write_results` for a stop. The hour's lowest and highest figures stay."""
    exceeded = bool(stop.exceeded)
    hour = (press, stop.kind or "unknown", int(stop.at_s // HOUR_S) * HOUR_S)
    in_hour = "press = ? AND kind = ? AND hour_s = ?"
    db.execute(
        "UPDATE summaries SET stops = stops - 1, exceeded_stops = exceeded_stops - :exceeded, latest_stop = "
        "nullif(latest_stop, :id), latest_measured_stop = nullif(latest_measured_stop, :id) WHERE press = :press",
        {"exceeded": exceeded, "id": stop_id, "press": press},
    )
    db.execute(
        f"UPDATE stop_hours SET stops = stops - 1, exceeded_stops = exceeded_stops - ? WHERE {in_hour}",
        (exceeded, *hour),
    )
    db.execute(f"DELETE FROM stop_hours WHERE {in_hour} AND stops = 0", hour)
    if stop.measured:
        take_from_hour(db, press, hour[1], stop.at_s, _quantities(stop))
    db.execute("UPDATE alerts SET stop = NULL WHERE press = ? AND stop = ?", (press, stop_id))
    db.execute("DELETE FROM curves WHERE stop = ?", (stop_id,))
    db.execute("DELETE FROM stops WHERE id = ?", (stop_id,))


def amend_stop(db: sqlite3.Connection, press: int, stop_id: int, before: Stop, stop: Stop) -> None:
    """Put better figures of the same kind of stop, over the same limits, in its row. Its time stays."""
    stop, kind = msgspec.structs.replace(stop, at_s=before.at_s), before.kind or "unknown"
    db.execute(f"UPDATE stops SET ({STOP}) = (?{', ?' * STOP.count(',')}) WHERE id = ?", (*row_of(stop), stop_id))
    if stop.measured:
        take_from_hour(db, press, kind, stop.at_s, _quantities(before))
        _add_to_hour(db, press, kind, stop.at_s, _quantities(stop))


def latest_stops(db: sqlite3.Connection, press: int) -> list[int | None]:
    return list(db.execute(f"SELECT {', '.join(_LATEST)} FROM summaries WHERE press = ?", (press,)).fetchone())


def restore_latest(db: sqlite3.Connection, press: int, before: list[int | None]) -> None:
    """Writing makes each stop the press's latest, which an old one is not."""
    for column, old, new in zip(_LATEST, before, latest_stops(db, press), strict=True):
        db.execute(
            f"UPDATE summaries SET {column} = (SELECT id FROM stops WHERE id IN (?, ?) "
            "ORDER BY received_s DESC, id DESC LIMIT 1) WHERE press = ?",
            (old, new, press),
        )


def renumber(db: sqlite3.Connection, where: str, values: Mapping[str, float]) -> None:
    """Raise the stroke counts of the stops and strokes that meet a condition, by the value named `by`."""
    db.execute(f"UPDATE stops SET strokes = strokes + :by WHERE {where}", values)
    db.execute(f"UPDATE strokes SET number = {STROKE_NUMBER} + :by WHERE {where}", values)


def prune(db: sqlite3.Connection, now_s: float, retention: Retention) -> None:
    """Delete a bounded number of the oldest strokes and gaps, so that no commit grows long."""
    for table, days in (("strokes", retention.stroke_days), ("gaps", retention.gap_days)):
        db.execute(
            f"DELETE FROM {table} WHERE id < (SELECT min(id) FROM {table}) + ? AND received_s < ?",
            (PRUNED_AT_ONCE, now_s - days * DAY_S),
        )


def _is_stored(db: sqlite3.Connection, press: int, stop: Stop) -> bool:
    """Catches a replay of samples that are too old for the service to recognise."""
    row = db.execute(
        "SELECT 1 FROM stops INDEXED BY stops_by_time WHERE press = :press AND at_s BETWEEN :at - 1e-5 AND :at + 1e-5 "
        "AND kind IS :kind AND (stop_angle_deg IS :angle OR abs(stop_angle_deg - :angle) < 1e-3)",
        {"press": press, "at": stop.at_s, "kind": stop.kind, "angle": stop.stop_angle_deg},
    ).fetchone()
    return row is not None


def _write_stop(db: sqlite3.Connection, press: int, stop: Stop, received_s: float) -> int:
    exceeded = bool(stop.exceeded)
    stop_id = db.execute(_INSERT_STOP, (press, received_s, exceeded, *row_of(stop))).lastrowid
    assert stop_id is not None
    db.execute(
        "UPDATE summaries SET stops = stops + 1, exceeded_stops = exceeded_stops + ?, latest_stop = ?, "
        "latest_measured_stop = coalesce(?, latest_measured_stop) WHERE press = ?",
        (exceeded, stop_id, stop_id if stop.measured else None, press),
    )
    hour_s, kind = int(stop.at_s // HOUR_S) * HOUR_S, stop.kind or "unknown"
    db.execute(
        "INSERT INTO stop_hours VALUES (?, ?, ?, 1, ?) ON CONFLICT (press, hour_s, kind) "
        "DO UPDATE SET stops = stops + 1, exceeded_stops = exceeded_stops + excluded.exceeded_stops",
        (press, kind, hour_s, exceeded),
    )
    if stop.measured:
        _add_to_hour(db, press, kind, stop.at_s, _quantities(stop))
    return stop_id


def _quantities(stop: Stop) -> dict[str, float | None]:
    return {name: getattr(stop, name) for name in STOP_QUANTITIES}


def _add_to_hour(db: sqlite3.Connection, press: int, kind: str, at_s: float, values: dict[str, float | None]) -> None:
    """`kind` is a stop's, or "stroke"."""
    db.executemany(
        "INSERT INTO quantity_hours VALUES (?, ?, ?, ?, 1, ?, ?, ?) ON CONFLICT (press, quantity, hour_s, kind) "
        "DO UPDATE SET stops = stops + 1, total = total + excluded.total, "
        "lowest = min(lowest, excluded.lowest), highest = max(highest, excluded.highest)",
        [
            (press, name, kind, int(at_s // HOUR_S) * HOUR_S, value, value, value)
            for name, value in values.items()
            if value is not None and math.isfinite(value)
        ],
    )


def take_from_hour(db: sqlite3.Connection, press: int, kind: str, at_s: float, values: dict[str, float | None]) -> None:
    """The hour's lowest and highest figures stay."""
    where = "WHERE press = ? AND quantity = ? AND kind = ? AND hour_s = ?"
    for name, value in values.items():
        if value is not None:
            hour = (press, name, kind, int(at_s // HOUR_S) * HOUR_S)
            db.execute(f"UPDATE quantity_hours SET stops = stops - 1, total = total - ? {where}", (value, *hour))
            db.execute(f"DELETE FROM quantity_hours {where} AND stops = 0", hour)


def _write_curves(
    db: sqlite3.Connection, press: int, stored: dict[int, Stop], curves: Sequence[StopCurve], retention: Retention
) -> None:
    by_time = {curve.at_s: curve for curve in curves}
    (stops,) = db.execute("SELECT stops FROM summaries WHERE press = ?", (press,)).fetchone()
    for number, (stop_id, stop) in enumerate(stored.items(), start=stops - len(stored)):
        if curve := by_time.get(stop.at_s):
            kept = bool(stop.exceeded) or number % retention.curve_every == 0
            db.execute("INSERT INTO curves VALUES (?, ?, ?, ?)", (stop_id, press, kept, pack_curve(curve)))
    db.execute(
        "DELETE FROM curves WHERE stop IN "
        "(SELECT stop FROM curves WHERE press = ? AND kept = 0 ORDER BY stop DESC LIMIT -1 OFFSET ?)",
        (press, retention.latest_curves),
    )


def _write_states(db: sqlite3.Connection, press: int, states: list[TwinState], kept: int) -> None:
    (before,) = db.execute("SELECT coalesce(max(upto), 0) FROM states WHERE press = ?", (press,)).fetchone()
    upto, step = before + len(states), max(kept // 20, 1)
    db.execute("INSERT INTO states VALUES (?, ?, ?)", (press, upto, pack_states(states)))
    if upto // step > before // step:  # Several rows at once, since each deletion rewrites pages of its own.
        db.execute("DELETE FROM states WHERE press = ? AND upto <= ?", (press, upto - kept))


def _json(record: Record) -> str:
    return msgspec.json.encode(record).decode()
