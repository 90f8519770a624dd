"""Alerts and their changes. `at_s` is on the source's time scale; every other moment is Unix time."""

from typing import Literal

from twin.records import Record

Severity = Literal["urgent", "warning"]
State = Literal["unacknowledged", "acknowledged", "returned", "shelved", "closed"]
Event = Literal["raised", "recurred", "worsened", "cleared", "acknowledged", "shelved", "unshelved", "shelf_ended"]

STATE_TITLES: dict[State, str] = {
    "unacknowledged": "Unacknowledged",
    "acknowledged": "Acknowledged",
    "returned": "Returned, unacknowledged",
    "shelved": "Shelved",
    "closed": "Closed",
}


class Alert(Record, frozen=True, kw_only=True):
    """A press has at most one alert for each cause that is not closed."""

    id: int = 0
    """Its number in the store; 0 until it is stored."""
    press_id: str
    cause: str
    """A limit's name, a finding's or a latch fault's cause, `short_life`, `cycle_loss`, `failed_repair`, `silent`,
    `stops_missed`, or one of `rules.BLIND`."""
    severity: Severity
    state: State = "unacknowledged"
    title: str
    evidence: str
    """Of the stop that last called for attention, or of a warning's latest report. So are `value` and `at_s`."""
    action: str
    value: float | None = None
    limit: float | None = None
    at_s: float | None = None
    raised_s: float
    changed_s: float
    occurrences: int = 1
    """The stops or faults that it stands for. For a warning, how often it came back."""
    latest_at_s: float | None = None
    """The latest of those."""
    active: bool = True
    """Whether the cause is still there."""
    grade: int = 0
    good_in_a_row: int = 0
    acknowledged_by: str | None = None
    shelved_until_s: float | None = None
    past: bool = False
    """Its evidence came late, as from a gateway that had stored it. The press may have run on since."""
    case_id: int = 0
    suspects: tuple[str, ...] = ()
    """The findings that may lie behind it, the likeliest first, where its evidence narrows them down."""
    acknowledged_with_case: bool = False
    """It came after its case was acknowledged, and took that acknowledgement."""


class AlertChange(Record, frozen=True, kw_only=True):
    changed_s: float
    event: Event
    state: State
    """The state that it led to."""
    person: str | None = None
    """None where a rule made the change."""
    note: str = ""
    """The person's note, or the rule's evidence."""
    known: bool = False
    """People already know of something as grave in the same case, so they are not told again."""

    @property
    def calls_for_attention(self) -> bool:
        return self.state == "unacknowledged" and self.person is None and not self.known


class Abnormal(Record, frozen=True, kw_only=True):
    """A rule found its cause."""

    cause: str
    severity: Severity
    title: str
    evidence: str
    action: str
    source: Literal["stop", "fault", "condition"] = "condition"
    """A condition lasts, and is seen again and again. Each stop or fault is an occurrence of its own."""
    grade: int = 0
    """A condition calls for attention again when this is higher than it has been."""
    hovers: bool = False
    """The value is over its limit by no more than the stops scatter. That is no news while the alert stands."""
    value: float | None = None
    limit: float | None = None
    at_s: float | None = None
    past: bool = False
    suspects: tuple[str, ...] = ()


class Normal(Record, frozen=True, kw_only=True):
    """A rule found its quantity beyond the clear level."""

    cause: str
    needed: int = 1
    """How many of these in a row clear the alert."""
    but_not: float | None = None
    """The limit of the other kind of stop, where that has its own. This says nothing of an excess of that one."""


class Borderline(Record, frozen=True, kw_only=True):
    """Between the clear level and the raise level: nothing changes, and the count towards clearing starts again."""

    cause: str


Verdict = Abnormal | Normal | Borderline
