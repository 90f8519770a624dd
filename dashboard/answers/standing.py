"""Where one press stands: its state, why, and what to do. No state says that a press is safe."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from dashboard.plant import Plant
from dashboard.wording.formats import duration, is_dated
from dashboard.wording.life import Due, due
from dashboard.wording.parts import Tone, href
from ingest.config import PressConfig
from twin.alerts.blind import STUCK_RUN, UNREAD, UNWATCHED
from twin.alerts.cases import pressing
from twin.alerts.parts import locks_out
from twin.alerts.records import Abnormal, Alert
from twin.alerts.rules import FAULTS, SILENT, judge_health, judge_stop, silence
from twin.alerts.wording import INSPECTION
from twin.description import LIMITED
from twin.fleet.measures import margin
from twin.health.baseline import STOPS
from twin.health.records import CAUSE_TITLES, Health

STALE_S = 300.0
"""Where the warning of silence is switched off, old data must still not look fresh."""


class State(Enum):
    """From the most urgent down."""

    ACT = ("Act now", "urgent")
    PLAN = ("Plan work", "warning")
    NO_DATA = ("No data", "stale")
    CHECK = ("Look over", "warning")
    LEARNING = ("Learning", "plain")
    NO_FINDING = ("No finding", "calm")

    def __init__(self, title: str, tone: Tone) -> None:
        self.title, self.tone = title, tone


class Concern(NamedTuple):
    state: State
    cause: str
    title: str
    evidence: str
    action: str
    href: str | None = None
    """Of its alert."""
    handling: str = ""
    """What people have done about it."""
    source: Alert | Abnormal | None = None
    """While it stands."""


@dataclass(frozen=True)
class Standing:
    press: PressConfig
    health: Health
    state: State
    concerns: list[Concern]
    """The most urgent first."""
    silence: str | None
    """How old the data is, if it is too old."""
    reworking: bool
    margin: tuple[str, float] | None
    wear_used: float | None
    due: Due

    @property
    def excess(self) -> Alert | Abnormal | None:
        """A stop over its limit, which the median of the usual stops does not show until many have been."""
        return next((each.source for each in self.concerns if each.cause in LIMITED and each.source), None)

    @property
    def unwatched(self) -> Concern | None:
        """Why the figures of the usual stop may be old."""
        blind = (STUCK_RUN, *UNWATCHED.values())
        return next((each for each in self.concerns if each.cause in blind and each.source), None)

    @property
    def overtaken(self) -> Concern | None:
        """What has happened to the brake, and makes work due before the forecast of its slow wear does."""
        sudden = (
            each for each in self.concerns if each.state is State.ACT and each.cause in (*LIMITED, "friction_loss")
        )
        return next(sudden, None) if self.health.life.strokes.p90 != 0 else None

    @property
    def due_s(self) -> float:
        """The early end of the brake's range."""
        life = self.health.life
        return -math.inf if life.strokes.p90 == 0 else life.due_s.p10 or math.inf

    @property
    def first_due_s(self) -> float:
        return -math.inf if self.overtaken else self.due_s

    @property
    def urgency(self) -> tuple[int, float, float]:
        return list(State).index(self.state), self.first_due_s, self.margin[1] if self.margin else math.inf


def standing(plant: Plant, press: PressConfig) -> Standing:
    health = plant.health(press.id)
    silent = silence_words(plant, press.id)
    concerns = _concerns(plant, press, health, silent)
    learning = health.at_s is None or (press.has_brake and health.baseline_stop_s is None)
    measured = bool(health.recent) if press.reports_only else health.brake_torque_share is not None
    seen = measured and health.life.strokes_per_day is not None
    unforeseen = silent and health.life.strokes.p50 is None
    wear_mm = health.brake_wear_mm
    return Standing(
        press=press,
        health=health,
        state=concerns[0].state if concerns else State.LEARNING if learning else State.NO_FINDING,
        concerns=concerns,
        silence=silent,
        reworking=press.id in plant.reworking,
        margin=margin(press, health.recent),
        wear_used=None if wear_mm is None or press.brake is None else wear_mm / press.brake.wear_limit_mm,
        due=Due("Not known", f"{silent}.") if unforeseen else due(health.life, plant.formats, plant.now_s, seen),
    )


def without_concern(found: Standing) -> str:
    """Why a press has no concern listed."""
    if found.state is State.NO_FINDING:
        return "Nothing found in what could be measured."
    why = found.health.reasons.get("brake_wear_mm") if found.press.brake else None
    why = f"it takes {STOPS} good stops to learn what is usual" if found.press.reports_only else why
    return f"Too early to tell: {why or 'it has made too few strokes'}."


def silence_words(plant: Plant, press_id: str) -> str | None:
    """None while the data is fresh."""
    if press_id not in plant.heard_s:
        return "No data yet"
    age_s = plant.now_s - plant.heard_s[press_id]
    return f"No data for {duration(age_s)}" if age_s > (plant.config.alerts.silent_s or STALE_S) else None


def _concerns(plant: Plant, press: PressConfig, health: Health, silent: str | None) -> list[Concern]:
    """The open alerts, and what the rules find without one, as in a store that was filled by an import."""
    alerts = {alert.cause: alert for alert in plant.alerts if alert.press_id == press.id}
    rules, summary = plant.config.alerts, plant.summaries.get(press.id)
    verdicts = list(judge_health(health, rules))
    for stop in (summary.latest_measured_stop, summary.latest_stop) if summary else ():
        verdicts += judge_stop(stop, press.limits.given(stop.kind), rules) if stop else ()
    causes: dict[str, Alert | Abnormal] = {each.cause: each for each in verdicts if isinstance(each, Abnormal)}
    causes |= {cause: alert for cause, alert in alerts.items() if alert.active or cause not in causes}
    causes.pop(SILENT, None)
    ordered = sorted(causes.values(), key=_weight)
    concerns = [_concern(plant, each, alerts.get(each.cause), health) for each in ordered]
    concerns += _lock_outs(plant, press.id)
    if silent:
        concerns.append(_no_data(plant, press.id, silent, alerts.get(SILENT)))
    return sorted(concerns, key=lambda concern: list(State).index(concern.state))


def _lock_outs(plant: Plant, press_id: str) -> Iterator[Concern]:
    """Those whose alerts have passed or were acknowledged away, although nobody has looked at the press."""
    for case in plant.cases:
        if (
            case.press_id == press_id
            and case.inspection_due
            and not any(one.active and locks_out(one) for one in case.alerts)
        ):
            alert = min(filter(locks_out, case.alerts), key=pressing)
            title, evidence = f"{alert.title}: inspection due", _evidence(plant, alert)
            yield Concern(State.ACT, alert.cause, title, evidence, INSPECTION, href("alerts", case=case.id))


def _weight(found: Alert | Abnormal) -> tuple[bool, bool, bool]:
    """A stop over its limit comes before its diagnosis, and a diagnosis before what only follows from it."""
    return (
        found.severity != "urgent",
        found.cause in ("short_life", "cycle_loss", "failed_repair"),
        found.cause in CAUSE_TITLES,
    )


def _evidence(plant: Plant, found: Alert | Abnormal) -> str:
    """That of one stop or stroke has its date, since the figures beside it are today's."""
    once = found.cause in (*LIMITED, *FAULTS) and found.at_s is not None and is_dated(found.at_s)
    return f"{plant.formats.clock(found.at_s or 0)}: " * once + plant.formats.prose(found.evidence)


def _concern(plant: Plant, found: Alert | Abnormal, alert: Alert | None, health: Health) -> Concern:
    evidence, action = _evidence(plant, found), plant.formats.prose(found.action)
    link = href("alerts", alert=alert.id) if alert else None
    if isinstance(found, Alert) and not found.active:
        action = "It has passed. Look at the alert, and acknowledge it."
        return Concern(State.CHECK, found.cause, found.title, evidence, action, link, handling(plant, found))
    worn_out = found.cause == "short_life" and health.life.strokes.p90 == 0
    state = State.ACT if found.severity == "urgent" or worn_out else State.PLAN
    state = State.NO_DATA if found.cause == UNREAD else state
    return Concern(
        state, found.cause, found.title, evidence, action, link, handling(plant, alert) if alert else "", found
    )


def _no_data(plant: Plant, press_id: str, title: str, alert: Alert | None) -> Concern:
    link = href("alerts", alert=alert.id) if alert else None
    if press_id not in plant.heard_s:
        action = "Point its gateway at the broker, or import a recording with “presstwin import”."
        return Concern(State.NO_DATA, SILENT, title, "Nothing is known of this press.", action, link)
    figures = f"All figures are from {plant.formats.clock(plant.heard_s[press_id])}."
    if not ((alert and alert.active) or plant.config.working_hours(plant.presses[press_id]).cover(plant.now_s)):
        action = "Nothing, unless the press is running."
        return Concern(State.NO_DATA, SILENT, title, f"It is outside its working hours. {figures}", action, link)
    evidence = f"Its stops are not being measured. {figures}"
    return Concern(State.NO_DATA, SILENT, title, evidence, plant.formats.prose(silence(0, True).action), link)


def handling(plant: Plant, alert: Alert) -> str:
    if alert.state == "shelved":
        return f"Shelved until {plant.formats.clock(alert.shelved_until_s or 0)}"
    if alert.state == "closed":
        return "Closed"
    if alert.acknowledged_by:
        return f"Acknowledged by {alert.acknowledged_by}"
    return "Not acknowledged" if alert.active else "Passed, not acknowledged"
