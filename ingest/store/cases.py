"""Questions about cases: which are open, all that one holds, and how often the twin was right."""

import math
import sqlite3
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, get_args

import msgspec

from ingest.store import browsing
from ingest.store.alerts import LARGEST_PAGE, alert_detail
from ingest.store.filing import load_cases, repairs_of
from ingest.store.maintenance import StoredMaintenance, maintenance
from ingest.store.measurements import StoredMeasurement, measurements
from ingest.store.reading import find_press
from twin.alerts.cases import Case, CaseEntry, CaseEvent, CaseState, Found
from twin.alerts.parts import LIMITS
from twin.alerts.records import AlertChange, Event
from twin.errors import InputError
from twin.health.verdicts import BRAKE_CAUSES
from twin.records import Record, Stop

MOST_CHANGES = 1000


class CaseDetail(Record, frozen=True, kw_only=True):
    """Each list runs from old to new."""

    case: Case
    changes: list[tuple[str, AlertChange]]
    """The latest of its alerts' changes, each with the alert's cause."""
    entries: list[CaseEntry]
    repairs: list[StoredMaintenance]
    measurements: list[StoredMeasurement]


class Happening(NamedTuple):
    at_s: float
    event: Event | CaseEvent
    alerts: tuple[str, ...]
    """The causes of those that it happened to."""
    person: str | None
    note: str


def open_cases(db: sqlite3.Connection, press_id: str | None = None) -> list[Case]:
    """Urgent ones that are not over come first, then those that wait for a person, then the newest."""
    if press_id is None:
        found = load_cases(db, "closed_s IS NULL")
    else:
        found = load_cases(db, "closed_s IS NULL AND press = ?", find_press(db, press_id)[:1])
    order = get_args(CaseState).index
    return sorted(
        found, key=lambda case: (case.state == "to_close", case.severity != "urgent", order(case.state), -case.called_s)
    )


def find_case(db: sqlite3.Connection, case_id: int) -> Case:
    found = load_cases(db, "cases.id = ?", (case_id,)) if 0 < case_id < 2**63 else []
    if not found:
        raise InputError(f"the store holds no case {case_id}. `presstwin cases list` shows their numbers")
    return found[0]


def search_cases(
    db: sqlite3.Connection,
    *,
    press_id: str | None = None,
    text: str = "",
    from_s: float = -math.inf,
    to_s: float = math.inf,
    most: int = LARGEST_PAGE,
) -> tuple[list[Case], int]:
    """The newest that were opened in a period, and how many match. Each word must be in the case or an alert of it."""
    terms = ["opened_s >= ?", "opened_s < ?"]
    values: list[object] = [from_s, to_s]
    if press_id is not None:
        terms.append("press = ?")
        values.append(find_press(db, press_id)[0])
    for word in text[:500].encode(errors="replace").decode().casefold().split():
        terms.append("(instr(words, ?) OR EXISTS (SELECT 1 FROM alerts WHERE case_id = cases.id AND instr(words, ?)))")
        values += [word, word]
    where = " AND ".join(terms)
    (total,) = db.execute(f"SELECT count(*) FROM cases WHERE {where}", values).fetchone()
    return load_cases(db, f"{where} ORDER BY opened_s DESC, cases.id DESC LIMIT ?", [*values, most]), total


def case_detail(db: sqlite3.Connection, case_id: int) -> CaseDetail:
    case = find_case(db, case_id)
    changes = db.execute(
        "SELECT cause, changes.record FROM alerts JOIN alert_changes AS changes ON alert = alerts.id "
        "WHERE case_id = ? ORDER BY changes.id DESC LIMIT ?",
        (case_id, MOST_CHANGES),
    ).fetchall()
    entries = db.execute("SELECT at_s, event, person, note FROM case_entries WHERE case_id = ? ORDER BY id", (case_id,))
    gauged = [] if case.suspects.isdisjoint(BRAKE_CAUSES) else measurements(db, case.press_id)
    return CaseDetail(
        case=case,
        changes=[(cause, msgspec.json.decode(record, type=AlertChange)) for cause, record in reversed(changes)],
        entries=[CaseEntry(at_s=at_s, event=event, person=person, note=note) for at_s, event, person, note in entries],
        repairs=case_repairs(db, case),
        measurements=[each for each in gauged if case.opened_s <= each.at_s <= (case.closed_s or math.inf)],
    )


def history(detail: CaseDetail) -> list[Happening]:
    """From old to new. What a person did to several alerts at once is one happening."""
    changes: dict[tuple[float, Event, str | None, str], tuple[str, ...]] = {}
    for cause, change in detail.changes:
        key = change.changed_s, change.event, change.person, change.note
        changes[key] = (*changes.get(key, ()), cause)
    found = [Happening(at_s, event, causes, person, note) for (at_s, event, person, note), causes in changes.items()]
    found += [Happening(each.at_s, each.event, (), each.person, each.note) for each in detail.entries]
    return sorted(found, key=lambda each: each.at_s)


def case_repairs(db: sqlite3.Connection, case: Case) -> list[StoredMaintenance]:
    """What was done to its part while it was open, wherever that was entered."""
    numbers = {number for number, _, _ in repairs_of(db, case, case.opened_s)}
    return [each for each in maintenance(db, case.press_id, case.opened_s) if each.id in numbers] if numbers else []


def case_stops(db: sqlite3.Connection, case: Case) -> Iterator[Stop]:
    """Every stop that was over one of its limits, newest first, read as they are needed."""
    alerts = [alert for alert in case.alerts if alert.cause in LIMITS]
    times_s = [at_s for alert in alerts for at_s in (alert.at_s, alert.latest_at_s) if at_s is not None]
    for (number,) in db.execute("SELECT min(id) FROM alerts WHERE case_id = ? GROUP BY cause", (case.id,)).fetchall():
        if stop := alert_detail(db, number).stop:
            times_s.append(stop.at_s)
    causes = {alert.cause for alert in alerts}
    over = browsing.over_limits(db, case.press_id, min(times_s), max(times_s)) if alerts and times_s else ()
    return (stop for stop in over if causes.intersection(stop.exceeded))


def track_record(db: sqlite3.Connection) -> dict[str | None, Counter[Found]]:
    """What people found, by the cause that the twin had named. None is for the cases in which it named none."""
    record: dict[str | None, Counter[Found]] = {}
    for said, found in db.execute("SELECT said, found FROM cases WHERE found IS NOT NULL ORDER BY said IS NULL, said"):
        record.setdefault(said, Counter())[found] += 1
    return record
