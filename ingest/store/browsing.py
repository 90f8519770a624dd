"""Finds single stops for a person who looks through a press's record. Every answer has a bound on its size."""

import math
import sqlite3
from collections.abc import Iterator

from ingest.store.reading import find_press, stops
from ingest.store.rows import STOP, stops_of
from twin.records import Stop
from twin.units import HOUR_S


def last_heard(db: sqlite3.Connection) -> dict[str, float]:
    """By press, the Unix time at which a sample or a reported stop last came. Presses never heard are left out."""
    rows = db.execute(
        "SELECT id, last_received_s, (SELECT max(received_s) FROM stops WHERE press = presses.press) "
        "FROM presses JOIN summaries USING (press)"
    )
    heard = {press_id: [each for each in times if each is not None] for press_id, *times in rows}
    return {press_id: max(times) for press_id, times in heard.items() if times}


def stop_at(db: sqlite3.Connection, press_id: str, at_s: float) -> Stop | None:
    query = f"SELECT {STOP} FROM stops INDEXED BY stops_by_time WHERE press = ? AND at_s = ? ORDER BY id DESC LIMIT 1"
    return next(stops_of(db.execute(query, (find_press(db, press_id)[0], at_s))), None)


def latest_with_curves(db: sqlite3.Connection, press_id: str, count: int) -> list[Stop]:
    """Newest first."""
    of_a_kind = "SELECT * FROM (SELECT stop FROM curves WHERE press = ?1 AND kept = {} ORDER BY stop DESC LIMIT ?2)"
    query = (
        f"SELECT {STOP} FROM stops WHERE id IN ({of_a_kind.format(0)} UNION ALL {of_a_kind.format(1)}) "
        "ORDER BY id DESC LIMIT ?2"
    )
    return list(stops_of(db.execute(query, (find_press(db, press_id)[0], count))))


def with_curves(db: sqlite3.Connection, press_id: str, from_s: float, to_s: float, count: int) -> list[Stop]:
    """The first stops of a period whose curves were kept."""
    query = (
        f"SELECT {STOP} FROM stops INDEXED BY stops_by_time WHERE press = ? AND at_s >= ? AND at_s < ? "
        "AND EXISTS (SELECT 1 FROM curves WHERE stop = stops.id) ORDER BY at_s LIMIT ?"
    )
    return list(stops_of(db.execute(query, (find_press(db, press_id)[0], from_s, to_s, count))))


def mid_stroke_stops(
    db: sqlite3.Connection, press_id: str, from_s: float = -math.inf, to_s: float = math.inf
) -> Iterator[Stop]:
    """Newest first, read as they are needed. The roll-up tells in which hours to look. `to_s` is included."""
    press = find_press(db, press_id)[0]
    hours = db.execute(
        "SELECT hour_s FROM stop_hours WHERE press = ? AND kind = 'mid_stroke' AND hour_s > ? AND hour_s <= ? "
        "ORDER BY hour_s DESC",
        (press, from_s - HOUR_S, to_s),
    ).fetchall()
    for (hour_s,) in hours:
        rows = db.execute(
            f"SELECT {STOP} FROM stops INDEXED BY stops_by_time WHERE press = ? AND at_s >= ? AND at_s < ? "
            "AND kind = 'mid_stroke' ORDER BY at_s DESC",
            (press, hour_s, hour_s + HOUR_S),
        )
        yield from (stop for stop in stops_of(rows) if from_s <= stop.at_s <= to_s)


def over_limits(db: sqlite3.Connection, press_id: str, from_s: float, to_s: float) -> Iterator[Stop]:
    """As `mid_stroke_stops`, for the stops that exceeded a limit."""
    hours = db.execute(
        "SELECT DISTINCT hour_s FROM stop_hours WHERE press = ? AND exceeded_stops AND hour_s > ? AND hour_s <= ? "
        "ORDER BY hour_s DESC",
        (find_press(db, press_id)[0], from_s - HOUR_S, to_s),
    ).fetchall()
    for (hour_s,) in hours:
        of_hour = stops(db, press_id, max(hour_s, from_s), hour_s + HOUR_S)
        yield from sorted(
            (stop for stop in of_hour if stop.exceeded and stop.at_s <= to_s), key=lambda stop: -stop.at_s
        )


def stops_beside(
    db: sqlite3.Connection, press_id: str, unix_s: float, until_s: float, count: int, *, by_receipt: bool
) -> list[Stop]:
    """The stops nearest to a moment, going from it towards `until_s`, which may be earlier or later.

    `by_receipt` is for a source whose own clock is not Unix time.
    """
    column, index = ("received_s", "stops_by_receipt") if by_receipt else ("at_s", "stops_by_time")
    query = (
        f"SELECT {STOP} FROM stops INDEXED BY {index} WHERE press = ? AND {column} >= ? AND {column} < ? "
        f"ORDER BY {column} {'DESC' if until_s < unix_s else 'ASC'} LIMIT ?"
    )
    return list(stops_of(db.execute(query, (find_press(db, press_id)[0], *sorted((unix_s, until_s)), count))))
