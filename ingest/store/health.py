"""Health in the store: each press's latest report, its estimates hour by hour, and the fleet's finished lives."""

import math
import sqlite3
from datetime import UTC, datetime

import msgspec

from ingest.store.reading import find_press
from twin.health.records import Health
from twin.health.trends import EarlierLife
from twin.records import Record
from twin.units import HOUR_S

_DECODER = msgspec.json.Decoder(Health)


class HealthPoint(Record, frozen=True, kw_only=True):
    """Means of the estimates over a period."""

    at_s: float
    """Unix time: the mean of the hours in which the press worked."""
    strokes: int
    """Counted by the period's end."""
    brake_wear_mm: float | None
    brake_torque_share: float | None
    exhaust_factor: float | None
    belt_slip_rated: float | None
    min_cycle_s: float | None
    cycle_loss: float | None
    """The shortest cycle over the baseline's, less 1."""
    energy_j: float | None


class Unreadable(Record, frozen=True, kw_only=True):
    """A press's saved states of health that could not be decoded."""

    count: int
    found_s: float
    """Unix time at which the latest was found."""
    outcome: str

    @property
    def text(self) -> str:
        return (
            f"Saved states of this press's health could not be read ({self.count}, the last found on "
            f"{datetime.fromtimestamp(self.found_s, UTC):%F}), and are kept in the store. {self.outcome}"
        )


ESTIMATES = HealthPoint.__struct_fields__[2:]


def as_json(record: object) -> str:
    """A filter's figures may be NumPy's floats, which msgspec does not take for floats."""
    return msgspec.json.encode(record, enc_hook=float).decode()


def latest_health(db: sqlite3.Connection, press_id: str) -> Health | None:
    row = db.execute("SELECT record FROM health WHERE press = ?", find_press(db, press_id)[:1]).fetchone()
    return None if row is None else _DECODER.decode(row[0])


def fleet_health(db: sqlite3.Connection) -> dict[str, Health]:
    """Without the retired presses."""
    rows = db.execute(
        "SELECT id, record FROM health JOIN presses USING (press) WHERE press NOT IN (SELECT press FROM retired) "
        "ORDER BY id"
    )
    return {press_id: _DECODER.decode(record) for press_id, record in rows}


def awaiting_rework(db: sqlite3.Connection) -> set[str]:
    """The presses whose report does not yet allow for a repair or an import."""
    query = (
        "SELECT id FROM presses WHERE press IN (SELECT press FROM health_rewinds) "
        "OR press IN (SELECT press FROM health WHERE reported_s < 0)"
    )
    return {press_id for (press_id,) in db.execute(query)}


def health_history(
    db: sqlite3.Connection, press_id: str, hours: int = 1, from_s: float = -math.inf, to_s: float = math.inf
) -> list[HealthPoint]:
    """In periods of `hours`, from old to new."""
    rows = db.execute(
        f"SELECT avg(hour_s) + {HOUR_S / 2}, max(strokes), {', '.join(f'avg({name})' for name in ESTIMATES)} "
        "FROM health_hours WHERE press = ? AND hour_s > ? AND hour_s < ? GROUP BY hour_s / ? ORDER BY 1",
        (find_press(db, press_id)[0], from_s - HOUR_S, to_s, hours * HOUR_S),
    )
    return [HealthPoint(**dict(zip(HealthPoint.__struct_fields__, row, strict=True))) for row in rows]


def write_health(db: sqlite3.Connection, press: int, health: Health, reported_s: float) -> Health:
    """Returns it as it is stored."""
    record = as_json(health)
    db.execute("INSERT OR REPLACE INTO health VALUES (?, ?, ?)", (press, reported_s, record))
    return _DECODER.decode(record)


def write_hour(db: sqlite3.Connection, press: int, at_s: float, health: Health) -> None:
    values = [health.cycle_loss if name == "cycle_loss" else getattr(health, name) for name in ESTIMATES]
    db.execute(
        f"INSERT OR REPLACE INTO health_hours VALUES (?, ?, ?{', ?' * len(values)})",
        (press, int(at_s // HOUR_S) * HOUR_S, health.strokes, *values),
    )


def forget_health_from(db: sqlite3.Connection, press: int, from_s: float) -> None:
    """The latest report stays on show, marked as out of date, until there is a new one."""
    db.execute("DELETE FROM health_hours WHERE press = ? AND hour_s > ?", (press, from_s))
    db.execute("UPDATE health SET reported_s = -1 WHERE press = ?", (press,))


def mark_copies_stale(db: sqlite3.Connection, press: int, from_s: float) -> None:
    db.execute(
        "INSERT INTO health_copies VALUES (?1, 0, ?2) "
        "ON CONFLICT (press) DO UPDATE SET stale_from_s = min(coalesce(stale_from_s, ?2), ?2)",
        (press, from_s),
    )


def copied_health(db: sqlite3.Connection, press_id: str) -> tuple[int, float | None]:
    """The time of the latest copy in nanoseconds, and the Unix time from which the copies are stale, if any are."""
    query = "SELECT latest_ns, stale_from_s FROM health_copies WHERE press = ?"
    return db.execute(query, find_press(db, press_id)[:1]).fetchone() or (0, None)


def note_copy(db: sqlite3.Connection, press_id: str, time_ns: int) -> None:
    db.execute("INSERT OR REPLACE INTO health_copies VALUES (?, ?, NULL)", (find_press(db, press_id)[0], time_ns))


def set_aside(db: sqlite3.Connection, press: int, days: list[int], outcome: str, now_s: float) -> None:
    """Move these checkpoints, as they are, to where no later one replaces them."""
    rows = "FROM health_checkpoints WHERE press = ?1 AND day = ?2"
    for day in days:
        copied = "INSERT INTO unreadable_checkpoints SELECT NULL, press, day, upto_s, position, zlib_tracker, ?3, ?4"
        db.execute(f"{copied} {rows}", (press, day, now_s, outcome))
        db.execute(f"DELETE {rows}", (press, day))


def unreadable_checkpoints(db: sqlite3.Connection) -> dict[str, Unreadable]:
    rows = db.execute(
        "SELECT presses.id, count(*), max(found_s), outcome FROM unreadable_checkpoints JOIN presses USING (press) "
        "GROUP BY press ORDER BY 1"
    )
    return {name: Unreadable(count=count, found_s=found_s, outcome=outcome) for name, count, found_s, outcome in rows}


def write_lives(db: sqlite3.Connection, press: int, lives: list[EarlierLife]) -> None:
    db.execute("INSERT OR REPLACE INTO health_lives VALUES (?, ?)", (press, as_json(lives)))


def fleet_lives(db: sqlite3.Connection) -> list[EarlierLife]:
    rows = db.execute("SELECT records FROM health_lives ORDER BY press")
    return [life for (records,) in rows for life in msgspec.json.decode(records, type=list[EarlierLife])]
