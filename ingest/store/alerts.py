"""Questions about alerts. None reads more than one stop, so their cost does not grow with the stops."""

import math
import sqlite3
from collections.abc import Sequence

import msgspec

from ingest.store.filing import decode_alert as decode_alert
from ingest.store.reading import find_press, stop_by_id
from twin.alerts.records import Alert, AlertChange, State
from twin.errors import InputError
from twin.records import Record, Stop

LARGEST_PAGE = 1000
_SQLITE_INTEGERS = range(2**63)
_URGENCY: dict[State, int] = {"unacknowledged": 0, "returned": 1, "acknowledged": 2, "shelved": 3}


class AlertPage(Record, frozen=True, kw_only=True):
    alerts: list[Alert]
    total: int
    """On all pages."""


class AlertDetail(Record, frozen=True, kw_only=True):
    alert: Alert
    changes: list[AlertChange]
    """From old to new."""
    stop: Stop | None
    """The stop that raised it, if one did. `reading.curve` has its curve."""


def open_alerts(db: sqlite3.Connection, press_id: str | None = None) -> list[Alert]:
    """Of the fleet or of one press: urgent before warnings, then those that wait for a person, then the newest."""
    query = "SELECT id, record, case_id FROM alerts INDEXED BY alerts_open WHERE state != 'closed'"
    rows = db.execute(query) if press_id is None else db.execute(f"{query} AND press = ?", find_press(db, press_id)[:1])
    found = [decode_alert(*row) for row in rows]
    return sorted(found, key=lambda alert: (alert.severity != "urgent", _URGENCY[alert.state], -alert.raised_s))


def search_alerts(
    db: sqlite3.Connection,
    *,
    press_id: str | None = None,
    text: str = "",
    from_s: float = -math.inf,
    to_s: float = math.inf,
    states: Sequence[State] = (),
    page: int = 0,
    page_size: int = 50,
) -> AlertPage:
    """Alerts raised in a period, newest first. Each word of `text` must occur in the alert, a name or a note."""
    if not 1 <= page_size <= LARGEST_PAGE or page * page_size not in _SQLITE_INTEGERS:
        raise InputError(f"there is no such page of alerts. A page holds 1 to {LARGEST_PAGE}")
    terms: list[tuple[str, object]] = [("raised_s >= ?", from_s), ("raised_s < ?", to_s)]
    if press_id is not None:
        terms.append(("press = ?", find_press(db, press_id)[0]))
    if states:
        terms.append(("state IN (SELECT value FROM json_each(?))", msgspec.json.encode(states).decode()))
    words = text[:500].encode(errors="replace").decode().casefold().split()
    terms += [("instr(words, ?)", word) for word in words]
    where, values = " AND ".join(term for term, _ in terms), [value for _, value in terms]
    (total,) = db.execute(f"SELECT count(*) FROM alerts WHERE {where}", values).fetchone()
    rows = db.execute(
        f"SELECT id, record, case_id FROM alerts WHERE {where} ORDER BY raised_s DESC, id DESC LIMIT ? OFFSET ?",
        [*values, page_size, page * page_size],
    )
    return AlertPage(alerts=[decode_alert(*row) for row in rows], total=total)


def find_alert(db: sqlite3.Connection, alert_id: int) -> Alert:
    query = "SELECT id, record, case_id FROM alerts WHERE id = ?"
    row = alert_id in _SQLITE_INTEGERS and db.execute(query, (alert_id,)).fetchone()
    if not row:
        raise InputError(f"the store holds no alert {alert_id}. `presstwin alerts list` shows their numbers")
    return decode_alert(*row)


def alert_detail(db: sqlite3.Connection, alert_id: int) -> AlertDetail:
    alert = find_alert(db, alert_id)
    changes = db.execute("SELECT record FROM alert_changes WHERE alert = ? ORDER BY id", (alert_id,)).fetchall()
    (stop_id,) = db.execute("SELECT stop FROM alerts WHERE id = ?", (alert_id,)).fetchone()
    return AlertDetail(
        alert=alert,
        changes=[msgspec.json.decode(record, type=AlertChange) for (record,) in changes],
        stop=stop_by_id(db, stop_id),
    )
