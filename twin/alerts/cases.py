"""A case holds the alerts of one fault of one press, so that people hear of it, answer it and close it once."""

from collections.abc import Iterable, Sequence
from typing import Literal

from twin.alerts.blind import MISSED
from twin.alerts.parts import LIMITS, SIGHT, Part, is_finding, locks_out, part_of, suspects
from twin.alerts.records import Alert, Severity
from twin.alerts.rules import BLIND, FAULTS, SILENT
from twin.records import Record
from twin.units import DAY_S

SAME_FAULT_S = 7 * DAY_S
"""A case that nobody has closed takes new alerts for this long after its last one has closed."""
ALWAYS_TOLD = frozenset({*LIMITS, *FAULTS, *BLIND, MISSED, "failed_repair"})
"""Each is news of its own, whatever people already know of the case."""

Found = Literal["as_said", "other_cause", "nothing"]
FOUND_TITLES: dict[Found, str] = {"as_said": "As said", "other_cause": "Another cause", "nothing": "Nothing"}
CaseState = Literal["unacknowledged", "inspection_due", "shelved", "acknowledged", "to_close", "closed"]
CaseEvent = Literal["noted", "assigned", "work_order", "repair", "found", "closed"]


class CaseEntry(Record, frozen=True, kw_only=True):
    """What happened to the case itself. Each of its alerts has its own changes."""

    at_s: float
    event: CaseEvent
    person: str | None
    note: str


class Case(Record, frozen=True, kw_only=True):
    id: int = 0
    press_id: str
    alerts: list[Alert]
    """The latest of each cause."""
    opened_s: float = 0.0
    called_s: float = 0.0
    """When it last called for attention."""
    locked_s: float | None = None
    """When it last called for a lock-out."""
    inspection_due: bool = False
    """No inspection or repair is recorded since then."""
    closed_s: float | None = None
    owner: str = ""
    work_order: str = ""
    found: Found | None = None
    said: str | None = None
    """The cause that the twin had named when `found` was recorded."""
    found_cause: str | None = None

    @property
    def standing(self) -> list[Alert]:
        """The alerts whose cause is still there, or else all. The most pressing first."""
        return sorted([alert for alert in self.alerts if alert.active] or self.alerts, key=pressing)

    @property
    def active(self) -> bool:
        return any(alert.active for alert in self.alerts)

    @property
    def finding(self) -> Alert | None:
        findings = (alert for alert in self.alerts if is_finding(alert))
        return max(findings, key=lambda alert: (alert.active, gravity(alert), alert.raised_s), default=None)

    @property
    def title(self) -> str:
        """An order to lock out never hides behind its cause."""
        first, finding = self.standing[0], self.finding
        if finding is None or finding is first:
            return first.title
        return f"{first.title}: {finding.title.lower()}" if locks_out(first) else finding.title

    @property
    def severity(self) -> Severity:
        return "urgent" if self.inspection_due else self.standing[0].severity

    @property
    def part(self) -> Part:
        return part_of(self.finding or self.standing[0])

    @property
    def cause(self) -> str | None:
        """The fault that the twin names, by a finding or as what brings a limit nearer."""
        if self.finding:
            return self.finding.cause
        return next((alert.suspects[0] for alert in self.alerts if len(alert.suspects) == 1), None)

    @property
    def suspects(self) -> set[str]:
        finding = self.finding
        telling = [finding] if finding and (finding.active or not self.active) else self.alerts
        return {fault for alert in telling for fault in suspects(alert)}

    @property
    def of_data(self) -> bool:
        """It is about what the twin can see. Nothing on the press is claimed, so it closes with its alerts."""
        return self.suspects <= {SILENT, SIGHT}

    @property
    def state(self) -> CaseState:
        states = {alert.state for alert in self.alerts} - {"closed"}
        if self.closed_s is not None:
            return "closed"
        if states & {"unacknowledged", "returned"}:
            return "unacknowledged"
        if self.inspection_due:
            return "inspection_due"
        return "shelved" if "shelved" in states else "acknowledged" if states else "to_close"


def gravity(alert: Alert) -> tuple[bool, int]:
    return alert.severity == "urgent", alert.grade


def pressing(alert: Alert) -> tuple[bool, ...]:
    """Sorts a stroke or stop that went wrong before its finding, and a finding before what only follows from it."""
    mishap = alert.cause in LIMITS or alert.cause in FAULTS
    worst = alert.cause in ("uncommanded_stroke", "overrun_deg")
    return alert.severity != "urgent", not mishap, not worst, not is_finding(alert)


def case_for(alert: Alert, cases: Iterable[Case]) -> Case | None:
    """The one of a press's cases that a new alert belongs to."""
    behind = suspects(alert)

    def fits(case: Case) -> bool:
        finding = case.finding
        if not (is_finding(alert) and finding and finding.active and finding.cause != alert.cause):
            return not case.suspects.isdisjoint(behind)
        # A second finding is a second fault. But a sudden one explains the limit that was laid to the first.
        return locks_out(alert) and any(each.active and each.cause in LIMITS for each in case.alerts)

    def fit(case: Case) -> tuple[bool, bool, int, int]:
        nearest = next((rank for rank, fault in enumerate(behind) if fault in case.suspects), len(behind))
        return not case.active, case.severity != "urgent", nearest, -case.id

    return min(filter(fits, cases), key=fit, default=None)


def cover_for(alert: Alert, others: Sequence[Alert]) -> Alert | None:
    """The alert of its case by which people already know of something as grave. Without one, they are told."""
    if alert.cause in ALWAYS_TOLD:
        return None
    known = [each for each in others if each.active and each.cause != alert.cause and gravity(each) >= gravity(alert)]
    return min(known, key=pressing, default=None)
