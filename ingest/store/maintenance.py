"""Repairs in the store. Any process may record one; whoever keeps the health then works it in."""

import math
import sqlite3

from ingest.store.reading import find_press
from twin.errors import InputError
from twin.health.records import REPAIR_TITLES, Maintenance, Outcome, Verdict

LONGEST_NAME, LONGEST_NOTE = 100, 2000
CLOCK_SLACK_S = 300


class StoredMaintenance(Maintenance, frozen=True, kw_only=True):
    id: int
    press_id: str
    recorded_s: float
    verdict: Outcome | None = None
    """None for a record that changes nothing on the press, and until the repair has been worked in."""
    evidence: str | None = None


def record_maintenance(db: sqlite3.Connection, press_id: str, event: Maintenance, now_s: float) -> int:
    """Inside a transaction. Returns the repair's number; the same repair entered twice keeps its first."""
    press = find_press(db, press_id)[0]
    if event.kind not in REPAIR_TITLES:
        raise InputError(f"{event.kind!r} is no kind of repair. Give one of {', '.join(REPAIR_TITLES)}")
    check_time("repair", event.at_s, now_s)
    person, note = signed(event.person, event.note)
    same = db.execute(
        "SELECT id FROM maintenance WHERE press = ? AND at_s = ? AND kind = ? AND person = ? AND note = ? "
        "AND withdrawn_s IS NULL",
        (press, event.at_s, event.kind, person, note),
    ).fetchone()
    if same:
        return int(same[0])
    ask_for_rewind(db, press, event.at_s)
    row = (press, event.at_s, event.kind, person, note, now_s)
    return db.execute("INSERT INTO maintenance VALUES (NULL, ?, ?, ?, ?, ?, ?, NULL, NULL)", row).lastrowid or 0


def withdraw_maintenance(db: sqlite3.Connection, number: int, person: str, now_s: float) -> str:
    """Inside a transaction. Returns the press's id."""
    return withdraw(db, "maintenance", f"repair {number}", number, person, now_s)


def withdraw(db: sqlite3.Connection, table: str, what: str, number: int, person: str, now_s: float) -> str:
    query = f"SELECT press, presses.id, at_s FROM {table} JOIN presses USING (press) WHERE {table}.id = ?"
    row = 0 < number < 2**63 and db.execute(f"{query} AND withdrawn_s IS NULL", (number,)).fetchone()
    if not row:
        raise InputError(f"the store holds no {what}. `presstwin maintenance list` shows their numbers")
    name = signed(person, "")[0]
    db.execute(f"UPDATE {table} SET withdrawn_by = ?, withdrawn_s = ? WHERE id = ?", (name, now_s, number))
    ask_for_rewind(db, row[0], row[2])
    return str(row[1])


def maintenance(
    db: sqlite3.Connection, press_id: str | None = None, from_s: float = -math.inf
) -> list[StoredMaintenance]:
    """Of one press or of all, in order of time, without those that were withdrawn."""
    rows = db.execute(
        "SELECT maintenance.id, presses.id, at_s, kind, person, note, recorded_s, verdict, evidence FROM maintenance "
        "JOIN presses USING (press) LEFT JOIN verdicts ON repair = maintenance.id "
        "WHERE withdrawn_s IS NULL AND at_s >= ?1 AND (?2 IS NULL OR press = ?2) "
        "ORDER BY at_s, maintenance.id",
        (from_s, None if press_id is None else find_press(db, press_id)[0]),
    )
    names = ("id", "press_id", "at_s", "kind", "person", "note", "recorded_s", "verdict", "evidence")
    return [StoredMaintenance(**dict(zip(names, row, strict=True))) for row in rows]


def write_verdict(db: sqlite3.Connection, press: int, verdict: Verdict) -> None:
    """Its `at_s` is the repair's Unix time. `too_early` replaces no other: the strokes behind that may be gone."""
    db.execute(
        "INSERT INTO verdicts SELECT id, ?1, ?2 FROM maintenance WHERE press = ?3 AND at_s = ?4 AND kind = ?5 "
        "AND withdrawn_s IS NULL ON CONFLICT (repair) DO UPDATE SET verdict = ?1, evidence = ?2 "
        "WHERE (verdict, evidence) != (?1, ?2) AND (?1 != 'too_early' OR verdict = ?1)",
        (verdict.verdict, verdict.evidence, press, verdict.at_s, verdict.kind),
    )


def ask_for_rewind(db: sqlite3.Connection, press: int, from_s: float) -> None:
    db.execute(
        "INSERT INTO health_rewinds VALUES (?1, ?2) ON CONFLICT (press) DO UPDATE SET from_s = min(from_s, ?2)",
        (press, from_s),
    )


def check_time(what: str, at_s: float, now_s: float) -> None:
    if not 0 <= at_s <= now_s + CLOCK_SLACK_S:
        raise InputError(f"the {what}'s time is in the future or before 1970. Record a {what} once it is done")


def signed(person: str, note: str) -> tuple[str, str]:
    person, note = (text.encode(errors="replace").decode().replace("\0", "").strip() for text in (person, note))
    if not 0 < len(person) <= LONGEST_NAME:
        raise InputError(f"a maintenance record needs the person's name, in at most {LONGEST_NAME} characters")
    if len(note) > LONGEST_NOTE:
        raise InputError(f"the note has {len(note):,} characters. Shorten it to {LONGEST_NOTE:,}")
    return person, note
