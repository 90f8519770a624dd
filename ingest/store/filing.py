"""Files each alert in its case, and closes a case once nothing is left to wait for. All belongs in a transaction.

This runs only when an alert changes its state, never for a stop or a message.
"""

import sqlite3
from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from twin.alerts import states
from twin.alerts.cases import SAME_FAULT_S, Case, CaseEvent, case_for, cover_for
from twin.alerts.parts import bears_on, locks_out
from twin.alerts.records import Alert, AlertChange
from twin.alerts.rules import FAULTS
from twin.units import UNIX_FROM_S

_COLUMNS = ("opened_s", "called_s", "locked_s", "closed_s", "owner", "work_order", "found", "said", "found_cause")
_ALERT = msgspec.json.Decoder(Alert)


def decode_alert(alert_id: int, record: str, case_id: int | None = None) -> Alert:
    """The row's ids count, not the record's: a move to another store renumbers the rows."""
    return replace(_ALERT.decode(record), id=alert_id, case_id=case_id or 0)


def load_cases(db: sqlite3.Connection, where: str, values: Sequence[object] = ()) -> list[Case]:
    rows = db.execute(
        f"SELECT cases.id, presses.id, {', '.join(_COLUMNS)} FROM cases JOIN presses USING (press) WHERE {where}",
        values,
    ).fetchall()
    latest = (
        "SELECT id, record, case_id FROM alerts "
        "WHERE id IN (SELECT max(id) FROM alerts WHERE case_id = ?1 GROUP BY cause, state = 'closed') "
        "ORDER BY state != 'closed', id"
    )
    cases = []
    for number, press_id, *cells in rows:
        by_cause = {alert.cause: alert for alert in (decode_alert(*row) for row in db.execute(latest, (number,)))}
        alerts = sorted(by_cause.values(), key=lambda alert: alert.id)
        case = Case(id=number, press_id=press_id, alerts=alerts, **dict(zip(_COLUMNS, cells, strict=True)))
        cases.append(replace(case, inspection_due=True) if _awaits_inspection(db, case) else case)
    return cases


def repairs_of(db: sqlite3.Connection, case: Case, from_s: float) -> list[tuple[int, str, str]]:
    """The number, kind and note of what was done from then on. An inspection for another case is none of this one."""
    rows = db.execute(
        "SELECT maintenance.id, kind, maintenance.note, case_id FROM maintenance "
        "LEFT JOIN case_entries ON repair = maintenance.id "
        "WHERE maintenance.press = (SELECT press FROM cases WHERE id = ?1) AND withdrawn_s IS NULL "
        "AND maintenance.at_s >= ?2 AND (case_id = ?1 OR ?3 IS NULL OR maintenance.at_s <= ?3)",
        (case.id, from_s, case.closed_s),
    )
    return [
        (number, kind, note)
        for number, kind, note, its_case in rows
        if its_case == case.id or (bears_on(kind, case.suspects) and not (kind == "inspection" and its_case))
    ]


def file_change(db: sqlite3.Connection, alert: Alert, change: AlertChange) -> list[tuple[Alert, AlertChange]]:
    """The steps to save for a rule's change. One that tells people nothing graver takes its case's answer."""
    now_s = change.changed_s
    if change.event not in ("raised", "recurred", "worsened"):
        return [(alert, change)]
    if alert.case_id:
        (case,) = load_cases(db, "cases.id = ?", (alert.case_id,))
    else:
        case = _file(db, alert, _taking_alerts(db, alert))
        alert = replace(alert, case_id=case.id)
    if cover := cover_for(alert, case.alerts):
        return [(alert, replace(change, known=True)), *states.follow(alert, cover, now_s)]
    # What was found before does not explain why it calls again.
    db.execute(
        "UPDATE cases SET called_s = ?1, locked_s = iif(?2, ?1, locked_s), quiet_s = NULL, found = NULL, said = NULL, "
        "found_cause = NULL WHERE id = ?3",
        (now_s, locks_out(alert), case.id),
    )
    return [(alert, change)]


def settle(db: sqlite3.Connection, case_id: int, now_s: float) -> None:
    """After one of its alerts has closed, or a person has recorded something."""
    for case in load_cases(db, "cases.id = ? AND closed_s IS NULL", (case_id,)):
        if any(alert.state != "closed" for alert in case.alerts):
            return
        db.execute("UPDATE cases SET quiet_s = coalesce(quiet_s, ?) WHERE id = ?", (now_s, case.id))
        if case.of_data or (case.found and not case.inspection_due):
            end(db, case.id, now_s)


def end(db: sqlite3.Connection, case_id: int, now_s: float, person: str | None = None, why: str = "") -> None:
    db.execute("UPDATE cases SET closed_s = ? WHERE id = ?", (now_s, case_id))
    add_entry(db, case_id, now_s, "closed", person, why)


def add_entry(
    db: sqlite3.Connection,
    case_id: int,
    at_s: float,
    event: CaseEvent,
    person: str | None,
    note: str,
    repair: int | None = None,
) -> None:
    db.execute(
        "INSERT INTO case_entries SELECT NULL, id, press, ?, ?, ?, ?, ? FROM cases WHERE id = ?",
        (at_s, event, person, note, repair, case_id),
    )
    db.execute("UPDATE cases SET words = words || ? WHERE id = ?", (f" {person or ''} {note}".casefold(), case_id))


def join_cases(db: sqlite3.Connection, kept: int, other: int) -> None:
    """For one fault that two histories of a press each have a case of."""
    if kept == other:
        return
    for table in ("alerts", "case_entries"):
        db.execute(f"UPDATE {table} SET case_id = ? WHERE case_id = ?", (kept, other))
    db.execute(
        "UPDATE cases AS kept SET opened_s = min(kept.opened_s, other.opened_s), words = kept.words || other.words, "
        "locked_s = (SELECT max(locked_s) FROM cases WHERE id IN (?1, ?2)), "
        "owner = iif(kept.owner = '', other.owner, kept.owner), "
        "work_order = iif(kept.work_order = '', other.work_order, kept.work_order) "
        "FROM cases AS other WHERE kept.id = ?1 AND other.id = ?2",
        (kept, other),
    )
    db.execute("DELETE FROM cases WHERE id = ?", (other,))


def file_earlier_alerts(db: sqlite3.Connection) -> None:
    """Give each alert of a store from before cases the one that it would have got. What was over stays over."""
    rows = db.execute("SELECT id, record FROM alerts WHERE case_id IS NULL ORDER BY raised_s, id").fetchall()
    for alert in (decode_alert(*row) for row in rows):
        then = [
            replace(
                case,
                alerts=[replace(one, active=one.active or one.changed_s > alert.raised_s) for one in case.alerts],
            )
            for case in _taking_alerts(db, alert)
        ]
        case_id, over = _file(db, alert, [case for case in then if case.active]).id, alert.state == "closed"
        db.execute(
            "UPDATE cases SET called_s = :raised_s, locked_s = iif(:locks, :raised_s, locked_s), quiet_s = ("
            "SELECT iif(min(state = 'closed'), max(json_extract(record, '$.changed_s')), NULL) FROM alerts "
            "WHERE case_id = :id) WHERE id = :id",
            {"raised_s": alert.raised_s, "locks": locks_out(alert) and not over, "id": case_id},
        )
    db.execute("UPDATE cases SET closed_s = quiet_s")


def _taking_alerts(db: sqlite3.Connection, alert: Alert) -> list[Case]:
    where = "press = (SELECT press FROM alerts WHERE id = ?) AND closed_s IS NULL AND coalesce(quiet_s > ?, 1)"
    return load_cases(db, where, (alert.id, alert.raised_s - SAME_FAULT_S))


def _file(db: sqlite3.Connection, alert: Alert, cases: Sequence[Case]) -> Case:
    if (case := case_for(alert, cases)) is None:
        opening = (
            "INSERT INTO cases (press, opened_s, called_s) SELECT press, raised_s, raised_s FROM alerts WHERE id = ?"
        )
        case = Case(id=db.execute(opening, (alert.id,)).lastrowid or 0, press_id=alert.press_id, alerts=[])
    db.execute("UPDATE alerts SET case_id = ? WHERE id = ?", (case.id, alert.id))
    return case


def _awaits_inspection(db: sqlite3.Connection, case: Case) -> bool:
    """A name alone is no inspection, and nor is accepting the press as it is."""
    if case.locked_s is None or case.closed_s is not None:
        return False
    # A further fault of the latch is only counted in an alert that nobody has acknowledged.
    faults_s = [
        min(alert.latest_at_s, alert.changed_s) if alert.state == "closed" else alert.latest_at_s
        for alert in case.alerts
        if alert.cause in FAULTS and alert.occurrences > 1 and alert.latest_at_s and alert.latest_at_s > UNIX_FROM_S
    ]
    done = repairs_of(db, case, max([case.locked_s, *faults_s]))
    return not any(kind != "new_normal" and (note or kind not in ("inspection", "other")) for _, kind, note in done)
