"""The states of an alert, after ISA-18.2. It closes only once its cause is gone and a person has acknowledged it."""

from typing import Any

from msgspec.structs import replace

from twin.alerts.blind import MISSED
from twin.alerts.records import Abnormal, Alert, AlertChange, Borderline, Event, State, Verdict
from twin.alerts.rules import FAULTS
from twin.errors import InputError
from twin.units import DAY_S, HOUR_S

WORSE_RATIO = 1.2
"""An acknowledged or shelved limit calls again for a stop this much longer than the one that people were told of."""
REMIND_AFTER_S = 8 * HOUR_S
"""A limit also calls again for an excess that is the first for this long, if it is acknowledged or far exceeded."""
LONGEST_SHELF_DAYS = 30
LONGEST_NAME = 100
LONGEST_NOTE = 2000

Step = tuple[Alert, AlertChange | None]


def raise_alert(press_id: str, found: Abnormal, now_s: float) -> Step:
    alert = Alert(press_id=press_id, cause=found.cause, raised_s=now_s, changed_s=now_s, **_described(found))
    return _change(alert, "raised", now_s, note=found.evidence)


def advance(alert: Alert, verdict: Verdict, now_s: float) -> Step:
    """An open alert after a rule's verdict. It is the same object if the verdict tells nothing new."""
    if isinstance(verdict, Abnormal):
        return _seen_again(alert, verdict, now_s)
    if not alert.active:
        return alert, None
    if isinstance(verdict, Borderline):
        return (replace(alert, good_in_a_row=0) if alert.good_in_a_row else alert), None
    if verdict.but_not is not None and verdict.but_not == alert.limit:
        return alert, None
    if alert.good_in_a_row + 1 < verdict.needed:
        return replace(alert, good_in_a_row=alert.good_in_a_row + 1), None
    return _change(replace(alert, active=False, good_in_a_row=0), "cleared", now_s)


def acknowledge(alert: Alert, person: str, note: str, now_s: float) -> Step:
    person = _signed(alert, person, note)
    if alert.acknowledged_by is not None and not alert.acknowledged_with_case:
        raise InputError(f"alert {alert.id} is already acknowledged, by {alert.acknowledged_by}")
    # No later signal shows that a latch is sound again, or what a missed stop was like: there a person's word clears.
    active = alert.active and alert.cause not in (*FAULTS, MISSED)
    signed = replace(alert, acknowledged_by=person, acknowledged_with_case=False, active=active)
    return _change(signed, "acknowledged", now_s, person, note)


def follow(alert: Alert, cover: Alert, now_s: float) -> list[tuple[Alert, AlertChange]]:
    """The steps by which an alert takes the answer that people gave to another of its case."""
    steps = []
    if cover.acknowledged_by is not None:
        alert = replace(alert, acknowledged_by=cover.acknowledged_by, acknowledged_with_case=True)
        steps.append(_change(alert, "acknowledged", now_s, note=f"With its case, by {cover.acknowledged_by}."))
    if cover.shelved_until_s is not None:
        alert = replace(alert, shelved_until_s=cover.shelved_until_s)
        steps.append(_change(alert, "shelved", now_s, note="With its case."))
    return steps


def shelve(alert: Alert, until_s: float, person: str, note: str, now_s: float) -> Step:
    person = _signed(alert, person, note)
    if not now_s < until_s <= now_s + LONGEST_SHELF_DAYS * DAY_S + 60:
        raise InputError(f"a shelf must end in the future, within {LONGEST_SHELF_DAYS} days. Choose another time")
    return _change(replace(alert, shelved_until_s=until_s), "shelved", now_s, person, note)


def unshelve(alert: Alert, person: str, note: str, now_s: float) -> Step:
    person = _signed(alert, person, note)
    if alert.shelved_until_s is None:
        raise InputError(f"alert {alert.id} is not shelved")
    return _change(replace(alert, shelved_until_s=None), "unshelved", now_s, person, note)


def end_shelf(alert: Alert, now_s: float) -> Step:
    """A cause that has outlasted its shelf needs a new acknowledgement."""
    note = alert.evidence if alert.active else ""
    return _change(replace(alert, shelved_until_s=None, acknowledged_by=None), "shelf_ended", now_s, note=note)


def _seen_again(alert: Alert, found: Abnormal, now_s: float) -> Step:
    if alert.active and found.source == "condition":
        # Last month's "30 days left" must not stand as today's evidence.
        current = replace(alert, good_in_a_row=0, **_described(found) | {"grade": max(alert.grade, found.grade)})
        if found.grade > alert.grade:
            current = replace(current, acknowledged_by=None, shelved_until_s=None)
            return _change(current, "worsened", now_s, note=found.evidence)
        return current, None
    if found.past and alert.active and not _is_worse(alert, found):
        return replace(alert, occurrences=alert.occurrences + 1), None
    counted = replace(alert, occurrences=alert.occurrences + 1, latest_at_s=found.at_s, good_in_a_row=0)
    if alert.active and found.hovers:
        return counted, None
    calling = replace(counted, active=True, acknowledged_by=None, **_described(found))
    if found.source == "stop" and _is_worse(alert, found):
        return _change(replace(calling, shelved_until_s=None), "worsened", now_s, note=found.evidence)
    after_a_lull = abs((found.at_s or 0) - (alert.latest_at_s or 0)) > REMIND_AFTER_S
    slight = found.value is not None and found.limit is not None and found.value <= WORSE_RATIO * found.limit
    reminds = alert.state == "acknowledged" or (alert.state == "unacknowledged" and not slight)
    if not alert.active or alert.past or (after_a_lull and reminds):
        return _change(calling, "recurred", now_s, note=found.evidence)
    return counted, None


def _is_worse(alert: Alert, found: Abnormal) -> bool:
    """A stop without a value may be one that never ended, so it always reaches those who had put the alert aside."""
    if found.value is None:
        return alert.value is not None or alert.state in ("acknowledged", "shelved")
    known = alert.limit if alert.value is None else alert.value
    return known is None or found.value > WORSE_RATIO * known


def _described(found: Abnormal) -> dict[str, Any]:
    names = ("severity", "title", "evidence", "action", "value", "limit", "at_s", "grade", "past", "suspects")
    return {"latest_at_s": found.at_s, **{name: getattr(found, name) for name in names}}


def _change(
    alert: Alert, event: Event, now_s: float, person: str | None = None, note: str = ""
) -> tuple[Alert, AlertChange]:
    state = _state(alert)
    alert = alert if alert.acknowledged_by else replace(alert, acknowledged_with_case=False)
    until_s = None if state == "closed" else alert.shelved_until_s
    change = AlertChange(changed_s=now_s, event=event, state=state, person=person, note=note)
    return replace(alert, state=state, changed_s=now_s, shelved_until_s=until_s), change


def _state(alert: Alert) -> State:
    acknowledged = alert.acknowledged_by is not None
    if acknowledged and not alert.active:
        return "closed"
    if alert.shelved_until_s is not None:
        return "shelved"
    if acknowledged:
        return "acknowledged"
    return "unacknowledged" if alert.active else "returned"


def _signed(alert: Alert, person: str, note: str) -> str:
    """The person's name, once it is clear that they may change this alert."""
    if alert.state == "closed":
        raise InputError(f"alert {alert.id} is closed, so it cannot be changed")
    return signature(person, note)


def signature(person: str, note: str) -> str:
    person = " ".join(person.split())
    if not 0 < len(person) <= LONGEST_NAME or not person.isprintable():
        raise InputError(f"every change is recorded with a name. Give one of 1 to {LONGEST_NAME} letters")
    if len(note) > LONGEST_NOTE or note.encode(errors="replace").decode() != note:
        raise InputError(f"the note must be text of at most {LONGEST_NOTE} characters")
    return person
