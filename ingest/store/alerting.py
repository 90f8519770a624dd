"""Changes alerts in the store, by rule or by a person's hand.

Any process may call these: each joins the caller's transaction or makes its own, and the running service sends the
change on. With `send=False` nobody is told, which is for history that is entered afterwards.
"""

import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import msgspec

from ingest.store import filing
from ingest.store.alerts import decode_alert, find_alert, open_alerts
from ingest.store.database import in_transaction
from ingest.store.rows import STOP, stops_of
from twin.alerts import states
from twin.alerts.blind import judge_sight, judge_stroke
from twin.alerts.engagement import judge_engagement
from twin.alerts.records import Abnormal, Alert, AlertChange, Verdict
from twin.alerts.rules import EARLIER_STOPS, judge_by_kind, judge_fault, judge_health
from twin.alerts.settings import AlertRules
from twin.description import Press
from twin.health.records import Health
from twin.records import STOP_QUANTITIES, LatchFault, Stop, Stroke

CAME_LATE = "This is past: its data came late."

Judged = tuple[Verdict, float, int | None]
"""A verdict, its Unix time, and the row of the stop that it is about."""


def acknowledge(
    db: sqlite3.Connection, alert_id: int, person: str, note: str = "", *, now_s: float | None = None, send: bool = True
) -> Alert:
    return _by_hand(db, alert_id, lambda alert, at_s: states.acknowledge(alert, person, note, at_s), now_s, send)


def shelve(
    db: sqlite3.Connection,
    alert_id: int,
    until_s: float,
    person: str,
    note: str = "",
    *,
    now_s: float | None = None,
    send: bool = True,
) -> Alert:
    return _by_hand(db, alert_id, lambda alert, at_s: states.shelve(alert, until_s, person, note, at_s), now_s, send)


def unshelve(
    db: sqlite3.Connection, alert_id: int, person: str, note: str = "", *, now_s: float | None = None, send: bool = True
) -> Alert:
    return _by_hand(db, alert_id, lambda alert, at_s: states.unshelve(alert, person, note, at_s), now_s, send)


def close(db: sqlite3.Connection, alert: Alert, why: str, now_s: float, person: str | None = None) -> None:
    """End an alert that no rule can clear any more. Its last change says why."""
    closed = msgspec.structs.replace(alert, state="closed", active=False, changed_s=now_s, shelved_until_s=None)
    with in_transaction(db):
        _save(db, closed, AlertChange(changed_s=now_s, event="cleared", state="closed", person=person, note=why), True)


def apply_rules(
    db: sqlite3.Connection,
    press: Press,
    rules: AlertRules,
    *,
    stops: Mapping[int, Stop] | None = None,
    faults: Sequence[LatchFault] = (),
    health: Health | None = None,
    now_s: float | None = None,
    send: bool = True,
    strokes: Sequence[Stroke] = (),
) -> None:
    """Judge a press's news. `stops` is what `write_results` returned. Without `now_s`, each is dated by its `at_s`."""

    def dated(at_s: float | None) -> float:
        return next((moment for moment in (now_s, at_s) if moment is not None), time.time())

    def judged() -> Iterator[Judged]:
        limits = press.limits.given()
        latest = deque(
            _stops_before(db, press.id, min(stops)) if stops and _are_in_question(db, press, stops) else (),
            EARLIER_STOPS,
        )
        for row, stop in (stops or {}).items():
            at_s, earlier = dated(stop.at_s), list(latest)
            sight = judge_sight(stop, earlier, press.limits.given(stop.kind), rules)
            verdicts = (*judge_by_kind(stop, press.limits, rules, earlier), *sight)
            yield from ((verdict, at_s, row) for verdict in verdicts)
            if stop.kind != "inch":
                latest.append(stop)
        for stroke in strokes:
            verdicts = (*judge_stroke(stroke, press), *judge_engagement(stroke, press.limits.engagement_deg, rules))
            yield from ((verdict, dated(stroke.at_s), None) for verdict in verdicts)
        yield from ((judge_fault(fault), dated(fault.at_s), None) for fault in faults)
        if health is not None:
            at_s = dated(health.at_s)
            active = {alert.cause: alert.raised_s for alert in open_alerts(db, press.id) if alert.active}
            # What has ended comes first, so that a finding that takes another's place takes its case too.
            reported = sorted(judge_health(health, rules, limits, active), key=lambda each: isinstance(each, Abnormal))
            yield from ((verdict, at_s, None) for verdict in reported)

    apply_verdicts(db, press.id, judged(), send)


def apply_to_the_past(
    db: sqlite3.Connection,
    press: Press,
    rules: AlertRules,
    stops: Mapping[int, Stop],
    faults: Sequence[LatchFault],
    now_s: float,
) -> None:
    """Judge news that came late. It can raise an alert, but says nothing of the present, and so clears none."""
    found = [
        (verdict, row)
        for row, stop in stops.items()
        if stop.exceeded
        for verdict in judge_by_kind(stop, press.limits, rules)
    ]
    judged: list[Judged] = [
        (msgspec.structs.replace(verdict, past=True, evidence=f"{CAME_LATE} {verdict.evidence}"), now_s, row)
        for verdict, row in (*found, *((judge_fault(fault), None) for fault in faults))
        if isinstance(verdict, Abnormal)
    ]
    apply_verdicts(db, press.id, judged)


def apply_verdicts(db: sqlite3.Connection, press_id: str, verdicts: Iterable[Judged], send: bool = True) -> None:
    with in_transaction(db):
        current = {alert.cause: alert for alert in open_alerts(db, press_id)}
        unsaved: dict[str, Alert] = {}
        for verdict, now_s, stop in verdicts:
            cause = verdict.cause
            if before := current.get(cause):
                alert, change = states.advance(before, verdict, now_s)
            elif isinstance(verdict, Abnormal):
                alert, change = states.raise_alert(press_id, verdict, now_s)
                alert = _insert(db, alert, stop)
            else:
                continue
            if change:
                for step in filing.file_change(db, alert, change):
                    _save(db, *step, send)
                    alert = step[0]
                unsaved.pop(cause, None)
            elif alert is not before:
                unsaved[cause] = alert
            current[cause] = alert
            if alert.state == "closed":
                del current[cause]
        for alert in unsaved.values():
            _save(db, alert, None, send)


def end_shelves(db: sqlite3.Connection, now_s: float, send: bool = True) -> None:
    with in_transaction(db):
        ended = db.execute("SELECT id, record, case_id FROM alerts WHERE shelved_until_s <= ?", (now_s,))
        for row in ended.fetchall():
            _save(db, *states.end_shelf(decode_alert(*row), now_s), send)


def take_unsent(db: sqlite3.Connection) -> list[tuple[int, Alert, AlertChange]]:
    """The changes not yet sent on, each with its row and its alert. The caller queues them in the same transaction."""
    rows = db.execute(
        "SELECT changes.id, alert, alerts.record, case_id, changes.record FROM alert_changes AS changes "
        "INDEXED BY alert_changes_unsent JOIN alerts ON alerts.id = alert WHERE unsent ORDER BY changes.id"
    ).fetchall()
    if rows:
        db.execute("UPDATE alert_changes INDEXED BY alert_changes_unsent SET unsent = 0 WHERE unsent")
    return [
        (row, decode_alert(alert_id, alert, case_id), msgspec.json.decode(change, type=AlertChange))
        for row, alert_id, alert, case_id, change in rows
    ]


def _are_in_question(db: sqlite3.Connection, press: Press, stops: Mapping[int, Stop]) -> bool:
    """Earlier stops take time to read, and bear only on a stop that may raise an alert or clear one."""
    limited = {*press.limits.given("top"), *press.limits.given("mid_stroke")}
    if any(stop.exceeded or any(getattr(stop, name) is None for name in limited) for stop in stops.values()):
        return True
    return any(alert.active and alert.cause in STOP_QUANTITIES for alert in open_alerts(db, press.id))


def _stops_before(db: sqlite3.Connection, press_id: str, row: int) -> list[Stop]:
    """The latest that were no inches, from old to new."""
    rows = db.execute(
        f"SELECT {STOP} FROM stops INDEXED BY stops_by_arrival WHERE press = (SELECT press FROM presses WHERE id = ?) "
        "AND id < ? AND kind IS NOT 'inch' ORDER BY id DESC LIMIT ?",
        (press_id, row, EARLIER_STOPS),
    ).fetchall()
    return list(stops_of(reversed(rows)))


def _by_hand(
    db: sqlite3.Connection, alert_id: int, step: Callable[[Alert, float], states.Step], now_s: float | None, send: bool
) -> Alert:
    with in_transaction(db):
        alert, change = step(find_alert(db, alert_id), time.time() if now_s is None else now_s)
        _save(db, alert, change, send)
    return alert


def _insert(db: sqlite3.Connection, alert: Alert, stop: int | None) -> Alert:
    """Makes the row, which `_save` then fills."""
    words = f"{alert.press_id} {alert.cause} {alert.severity} {alert.title} {alert.action}".casefold()
    cursor = db.execute(
        "INSERT INTO alerts (press, cause, state, raised_s, stop, words, record) "
        "VALUES ((SELECT press FROM presses WHERE id = ?), ?, ?, ?, ?, ?, '')",
        (alert.press_id, alert.cause, alert.state, alert.raised_s, stop, words),
    )
    return msgspec.structs.replace(alert, id=cursor.lastrowid)


def _save(db: sqlite3.Connection, alert: Alert, change: AlertChange | None, send: bool) -> None:
    record = msgspec.json.encode(alert).decode()
    if change is None:
        db.execute("UPDATE alerts SET record = ? WHERE id = ?", (record, alert.id))
        return
    db.execute(
        "UPDATE alerts SET state = :state, shelved_until_s = :until_s, record = :record, "
        "words = CASE WHEN instr(words, :words) THEN words ELSE words || :words END WHERE id = :id",
        {
            "state": alert.state,
            "until_s": alert.shelved_until_s,
            "record": record,
            "words": f" {change.person or ''} {change.note}".casefold(),
            "id": alert.id,
        },
    )
    db.execute(
        "INSERT INTO alert_changes (alert, press, unsent, record) SELECT id, press, ?, ? FROM alerts WHERE id = ?",
        (send, msgspec.json.encode(change).decode(), alert.id),
    )
    if alert.state == "closed":
        filing.settle(db, alert.case_id, change.changed_s)
