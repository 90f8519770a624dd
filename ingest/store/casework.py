"""What people do with a case. Each function makes its own transaction or joins the caller's, and returns the case."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from ingest.store import alerting, filing
from ingest.store.cases import find_case
from ingest.store.database import in_transaction
from ingest.store.maintenance import LONGEST_NAME, record_maintenance
from twin.alerts.cases import FOUND_TITLES, Case, Found
from twin.alerts.states import signature
from twin.errors import InputError
from twin.health.records import CAUSE_TITLES, Maintenance
from twin.health.wording import repair_title


def acknowledge(db: sqlite3.Connection, case_id: int, person: str, note: str, now_s: float, send: bool = True) -> Case:
    """For all its alerts at once. It lifts no lock-out."""
    with _working_on(db, case_id, person, note, now_s) as (case, name):
        if not _acknowledge(db, case, name, note, now_s, send):
            raise InputError(f"case {case_id} is already acknowledged")
    return find_case(db, case_id)


def shelve(db: sqlite3.Connection, case_id: int, until_s: float, person: str, note: str, now_s: float) -> Case:
    with _working_on(db, case_id, person, note, now_s) as (case, name):
        if not (alerts := [alert for alert in case.alerts if alert.state != "closed"]):
            raise InputError(f"case {case_id} has no open alert, so there is nothing to shelve")
        for alert in alerts:
            alerting.shelve(db, alert.id, until_s, name, note, now_s=now_s)
    return find_case(db, case_id)


def unshelve(db: sqlite3.Connection, case_id: int, person: str, note: str, now_s: float) -> Case:
    with _working_on(db, case_id, person, note, now_s) as (case, name):
        if not (alerts := [alert for alert in case.alerts if alert.state == "shelved"]):
            raise InputError(f"case {case_id} is not shelved")
        for alert in alerts:
            alerting.unshelve(db, alert.id, name, note, now_s=now_s)
    return find_case(db, case_id)


def update(
    db: sqlite3.Connection,
    case_id: int,
    person: str,
    now_s: float,
    *,
    note: str = "",
    owner: str | None = None,
    work_order: str | None = None,
) -> Case:
    """Add a note, or say who has the case and under which work order. None leaves a field, and "" empties it."""
    with _working_on(db, case_id, person, note, now_s) as (case, name):
        before = db.total_changes
        if owner is not None and (owner := _label("name of who has the case", owner)) != case.owner:
            db.execute("UPDATE cases SET owner = ? WHERE id = ?", (owner, case_id))
            filing.add_entry(db, case_id, now_s, "assigned", name, owner)
        if work_order is not None and (work_order := _label("work order", work_order)) != case.work_order:
            db.execute("UPDATE cases SET work_order = ? WHERE id = ?", (work_order, case_id))
            filing.add_entry(db, case_id, now_s, "work_order", name, work_order)
        if note.strip():
            filing.add_entry(db, case_id, now_s, "noted", name, note.strip())
        if db.total_changes == before:
            raise InputError("nothing is new. Give a note, who has the case, or a work order")
    return find_case(db, case_id)


def record_repair(db: sqlite3.Connection, case_id: int, repair: Maintenance, now_s: float, send: bool = True) -> Case:
    """A repair or an inspection. Whoever records one has seen the case, so it is acknowledged too."""
    with _working_on(db, case_id, repair.person, repair.note, now_s) as (case, name):
        if repair.kind in ("inspection", "other") and not repair.note.strip():
            raise InputError("a name alone is no record. Say in the note what was checked or done, and what was seen")
        number = record_maintenance(db, case.press_id, repair, now_s)
        if not db.execute("SELECT 1 FROM case_entries WHERE repair = ? AND case_id = ?", (number, case_id)).fetchone():
            words = _with_note(repair_title(repair.kind), repair.note)
            filing.add_entry(db, case_id, now_s, "repair", name, words, number)
        _acknowledge(db, case, name, "", now_s, send)
    return find_case(db, case_id)


def close(
    db: sqlite3.Connection,
    case_id: int,
    found: Found,
    person: str,
    note: str,
    now_s: float,
    cause: str | None = None,
    send: bool = True,
) -> Case:
    """Record what was found. Only the press clears an alert, so the case stays open until all of them have closed."""
    with _working_on(db, case_id, person, note, now_s) as (case, name):
        if case.inspection_due:
            raise InputError(f"case {case_id} called for a lock-out. Record the inspection or the repair first")
        words = _finding(case, found, cause, note)
        db.execute(
            "UPDATE cases SET found = ?, said = ?, found_cause = ? WHERE id = ?", (found, case.cause, cause, case_id)
        )
        filing.add_entry(db, case_id, now_s, "found", name, _with_note(words, note))
        _acknowledge(db, case, name, "", now_s, send)
    return find_case(db, case_id)


def _finding(case: Case, found: Found, cause: str | None, note: str) -> str:
    titles: dict[str | None, str] = {name: title.lower() for name, title in CAUSE_TITLES.items()}
    if found not in FOUND_TITLES:
        raise InputError(f"{found[:40]!r} is not what a case closes with. Give one of {', '.join(FOUND_TITLES)}")
    if cause is not None and (found != "other_cause" or cause == case.cause):
        raise InputError("a cause is named only where another was found than the twin had said. Leave it out")
    if cause is not None and cause not in titles:
        raise InputError(f"{cause[:40]!r} is no cause. Give one of {', '.join(CAUSE_TITLES)}, or say it in the note")
    if found == "other_cause" and cause is None and not note.strip():
        raise InputError("say which cause was found, from the list or in the note")
    named = titles.get(case.cause if found == "as_said" else cause)
    return f"{FOUND_TITLES[found]}: {named}" if named else FOUND_TITLES[found]


@contextmanager
def _working_on(
    db: sqlite3.Connection, case_id: int, person: str, note: str, now_s: float
) -> Iterator[tuple[Case, str]]:
    with in_transaction(db):
        case = find_case(db, case_id)
        if case.closed_s is not None:
            raise InputError(f"case {case_id} is closed, so it cannot be changed")
        yield case, signature(person, note)
        filing.settle(db, case_id, now_s)


def _acknowledge(db: sqlite3.Connection, case: Case, person: str, note: str, now_s: float, send: bool) -> bool:
    waiting = [alert for alert in case.alerts if alert.acknowledged_by is None and alert.state != "closed"]
    for alert in waiting:
        alerting.acknowledge(db, alert.id, person, note, now_s=now_s, send=send)
    return bool(waiting)


def _label(what: str, text: str) -> str:
    text = " ".join(text.split())
    if len(text) > LONGEST_NAME or not text.isprintable():
        raise InputError(f"the {what} must be one line of at most {LONGEST_NAME} characters")
    return text


def _with_note(words: str, note: str) -> str:
    return f"{words}. {note.strip()}".strip()
