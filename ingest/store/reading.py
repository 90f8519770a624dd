"""Questions to the store. Each is answered from a summary, a roll-up or an index, never by a scan of all stops.

Lists run from old to new in the order of arrival, which is the order of time unless a source's clock jumped back.
"""

import math
import sqlite3
from collections.abc import Iterator

import msgspec

from ingest.store.database import read_meta
from ingest.store.rows import STOP, STROKE, Row, curve_of, states_of, stop_of, stops_of, stroke_of
from twin.description import Press
from twin.errors import InputError
from twin.records import STOP_QUANTITIES, Gap, Record, Stop, StopCurve, StopKind, Stroke, TwinState
from twin.units import HOUR_S


class PressSummary(Record, frozen=True, kw_only=True):
    id: str
    simulated: bool
    samples: int
    strokes: int
    stops: int
    exceeded_stops: int
    gaps: int
    repeats: int
    refusals: int
    last_sample_s: float | None
    """On the source's time scale."""
    last_received_s: float | None
    """Unix time at which the service last used a sample."""
    latest_stop: Stop | None
    latest_measured_stop: Stop | None


class Period(Record, frozen=True, kw_only=True):
    """One quantity over the measured stops of an hour or a longer period."""

    from_s: float
    stops: int
    mean: float
    lowest: float
    highest: float


def find_press(db: sqlite3.Connection, press_id: str | None) -> tuple[int, str]:
    """The row number and id of this press, or of the only one if no id is given."""
    if row := db.execute("SELECT press, id FROM presses WHERE id = ?", (press_id,)).fetchone():
        return row[0], row[1]
    rows = db.execute("SELECT press, id FROM presses ORDER BY id").fetchall()
    if press_id is None and len(rows) == 1:
        return rows[0][0], rows[0][1]
    if not rows:
        raise InputError("the store holds no press yet. Start `presstwin run` on this folder first")
    cause = "the store holds several presses" if press_id is None else f"the store holds no press {press_id!r}"
    raise InputError(f"{cause}. Choose one with --press: {', '.join(row[1] for row in rows)}")


def description(db: sqlite3.Connection, press_id: str) -> Press:
    """The press as it was described when the service last started."""
    (text,) = db.execute("SELECT description FROM presses WHERE press = ?", find_press(db, press_id)[:1]).fetchone()
    return Press.model_validate_json(text)


def timezone(db: sqlite3.Connection) -> str | None:
    """The plant's, as the service or an import last noted it."""
    return read_meta(db, "timezone")


def is_simulated(db: sqlite3.Connection, press_id: str) -> bool:
    row = db.execute("SELECT simulated FROM presses JOIN summaries USING (press) WHERE id = ?", (press_id,)).fetchone()
    return bool(row and row[0])


def summaries(db: sqlite3.Connection) -> list[PressSummary]:
    rows = db.execute(
        "SELECT id, simulated, samples, strokes, stops, exceeded_stops, gaps, repeats, refusals, last_sample_s, "
        "last_received_s, latest_stop, latest_measured_stop FROM presses JOIN summaries USING (press) ORDER BY id"
    )
    names = [column[0] for column in rows.description]
    found = []
    for row in rows:
        fields = dict(zip(names, row, strict=True))
        for name in ("latest_stop", "latest_measured_stop"):
            fields[name] = stop_by_id(db, fields[name])
        found.append(msgspec.convert(fields, PressSummary, strict=False))
    return found


def stop_by_id(db: sqlite3.Connection, stop_id: int | None) -> Stop | None:
    return next(stops_of(db.execute(f"SELECT {STOP} FROM stops WHERE id = ?", (stop_id,))), None)


def stops(db: sqlite3.Connection, press_id: str, from_s: float = -math.inf, to_s: float = math.inf) -> Iterator[Stop]:
    """The stops from `from_s` up to but not including `to_s`, read as they are needed."""
    rows = db.execute(
        f"SELECT {STOP} FROM stops WHERE id IN (SELECT id FROM stops WHERE press = ? AND at_s >= ? AND at_s < ?) "
        "ORDER BY received_s, id",
        (find_press(db, press_id)[0], from_s, to_s),
    )
    return stops_of(rows)


def latest_stops(db: sqlite3.Connection, press_id: str, count: int) -> list[Stop]:
    return [stop_of(row) for row in _latest(db, f"{STOP} FROM stops", press_id, count)]


def latest_strokes(db: sqlite3.Connection, press_id: str, count: int) -> list[Stroke]:
    return [stroke_of(row) for row in _latest(db, f"{STROKE} FROM strokes", press_id, count)]


def latest_gaps(db: sqlite3.Connection, press_id: str, count: int) -> list[Gap]:
    return [msgspec.json.decode(record, type=Gap) for (record,) in _latest(db, "record FROM gaps", press_id, count)]


def latest_states(db: sqlite3.Connection, press_id: str) -> list[TwinState]:
    rows = db.execute("SELECT records FROM states WHERE press = ? ORDER BY upto", find_press(db, press_id)[:1])
    return [state for (records,) in rows for state in states_of(records)]


def curve(db: sqlite3.Connection, press_id: str, at_s: float | None = None) -> StopCurve | None:
    """The curve of the stop at `at_s`, or the latest curve. None if there is none, or it was not kept."""
    latest = "SELECT max(stop) FROM curves WHERE press = :press AND kept IN (0, 1)"
    timed = "SELECT max(id) FROM stops INDEXED BY stops_by_time WHERE press = :press AND at_s = :at_s"
    row = db.execute(
        f"SELECT zlib_record FROM curves WHERE stop = ({latest if at_s is None else timed})",
        {"press": find_press(db, press_id)[0], "at_s": at_s},
    ).fetchone()
    return None if row is None else curve_of(row[0])


def trend(
    db: sqlite3.Connection,
    press_id: str,
    quantity: str,
    hours: int = 1,
    kind: StopKind | None = None,
    from_s: float = -math.inf,
    to_s: float = math.inf,
) -> list[Period]:
    """A stop quantity, or `engagement_deg`, in periods of `hours` that count from midnight UTC, in order of time."""
    if quantity not in (*STOP_QUANTITIES, "engagement_deg"):
        raise InputError(f"stops have no quantity {quantity!r}. Choose one of {', '.join(STOP_QUANTITIES)}")
    rows = db.execute(
        "SELECT hour_s - (hour_s % :span + :span) % :span AS start_s, "
        "sum(stops), sum(total), min(lowest), max(highest) "
        "FROM quantity_hours WHERE press = :press AND quantity = :quantity AND hour_s > :from_s - 3600 "
        "AND hour_s < :to_s AND (:kind IS NULL OR kind = :kind) GROUP BY start_s ORDER BY start_s",
        {
            "span": hours * HOUR_S,
            "press": find_press(db, press_id)[0],
            "quantity": quantity,
            "from_s": from_s,
            "to_s": to_s,
            "kind": kind,
        },
    )
    return [
        Period(from_s=start_s, stops=count, mean=total / count, lowest=lowest, highest=highest)
        for start_s, count, total, lowest, highest in rows
    ]


def stop_counts(
    db: sqlite3.Connection, press_id: str, from_s: float = -math.inf, to_s: float = math.inf
) -> dict[str, tuple[int, int]]:
    """By kind, all stops and those over a limit, in the hours that the period touches."""
    rows = db.execute(
        "SELECT kind, sum(stops), sum(exceeded_stops) FROM stop_hours WHERE press = ? AND hour_s > ? AND hour_s < ? "
        "GROUP BY kind",
        (find_press(db, press_id)[0], from_s - HOUR_S, to_s),
    )
    return {kind: (count, exceeded) for kind, count, exceeded in rows}


def _latest(db: sqlite3.Connection, selected: str, press_id: str, count: int) -> list[Row]:
    query = f"SELECT {selected} WHERE press = ? ORDER BY id DESC LIMIT ?"
    return db.execute(query, (find_press(db, press_id)[0], count)).fetchall()[::-1]
