"""The words for cases that the commands and the dashboard share."""

from collections import Counter
from collections.abc import Mapping

from twin.alerts.cases import Case, CaseEvent, CaseState, Found
from twin.alerts.records import Event
from twin.health.records import CAUSE_TITLES

STATE_TITLES: dict[CaseState, str] = {
    "unacknowledged": "Not acknowledged",
    "inspection_due": "Inspection due",
    "shelved": "Shelved",
    "acknowledged": "Acknowledged",
    "to_close": "To close",
    "closed": "Closed",
}
EVENT_TITLES: dict[Event | CaseEvent, str] = {
    "raised": "Raised",
    "recurred": "Came back",
    "worsened": "Got worse",
    "cleared": "Cause gone",
    "acknowledged": "Acknowledged",
    "shelved": "Shelved",
    "unshelved": "Taken off the shelf",
    "shelf_ended": "Shelf ended",
    "noted": "Note",
    "assigned": "Given to",
    "work_order": "Work order",
    "repair": "Recorded",
    "found": "Found",
    "closed": "Case closed",
}
INSPECTION = "It called for a lock-out. Keep the press out of use until its inspection or its repair is recorded."


def cause_title(cause: str | None) -> str:
    return next((title for name, title in CAUSE_TITLES.items() if name == cause), "No cause named")


def next_step(case: Case) -> str:
    """What the case waits for."""
    if case.closed_s is not None:
        return ""
    if case.inspection_due:
        return INSPECTION
    if not case.active:
        return "It has passed. Acknowledge it." if case.of_data or case.found else "Close it with what was found."
    if case.of_data:
        return "It closes once it is acknowledged and has passed."
    if case.found:
        return "It closes once the press no longer shows the fault, or is accepted as the new normal."
    return "The press still shows the fault."


def record_words(record: Mapping[str | None, Counter[Found]]) -> str:
    """A limit that was exceeded is a measurement and no diagnosis, so a case without a named cause earns nothing."""
    named: Counter[Found] = sum((found for said, found in record.items() if said), Counter())
    if not named:
        return "No case in which the twin named a cause has been closed with what was found."
    return (
        f"The twin's cause was found in {named['as_said']:,} of {named.total():,} "
        f"{'case' if named.total() == 1 else 'cases'}, another cause in {named['other_cause']:,}, and nothing in "
        f"{named['nothing']:,}."
    )
