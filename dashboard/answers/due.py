"""What falls due: one job for each fault, with its part and its date."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Literal, NamedTuple, get_args

from msgspec.structs import replace

from dashboard.answers.standing import Standing, State
from dashboard.plant import Plant
from dashboard.wording.formats import counted
from dashboard.wording.parts import Answer, Cell, Column, Link, Marked, Table, href
from ingest.files.calendar_writer import Day, calendar_file
from ingest.store.cases import case_repairs
from ingest.store.database import read_meta
from twin.alerts.cases import Case, case_for
from twin.alerts.parts import is_finding, locks_out
from twin.alerts.records import Abnormal, Alert
from twin.alerts.rules import SILENT, judge_health, life_suspects
from twin.alerts.wording import INSPECTION
from twin.health.records import OUTCOME_TITLES
from twin.health.wording import life_words, repair_title
from twin.notices import ADVICE_ONLY
from twin.units import DAY_S

Priority = Literal["Now", "Next chance", "Planned"]


class Job(NamedTuple):
    press_id: str
    priority: Priority
    due: date
    """The early end of the forecast's range. Without a forecast, or with an urgent fault, it is today."""
    likely: date | None
    latest: date | None
    part: str
    work: str
    why: str
    case: int | None
    owner: str
    work_order: str
    progress: str
    """The latest repair that is recorded for it, with its verdict."""


def jobs(plant: Plant, fleet: Sequence[Standing], weeks: int) -> list[Job]:
    """Every fault that stands, and each forecast whose range begins within so many weeks."""
    found = [job for each in fleet for job in _jobs_of(plant, each, plant.now_s + weeks * 7 * DAY_S)]
    return sorted(found, key=lambda job: (get_args(Priority).index(job.priority), job.due))


def _jobs_of(plant: Plant, found: Standing, until_s: float) -> Iterator[Job]:
    stored = (case for case in plant.cases if case.press_id == found.press.id and case.suspects != {SILENT})
    cases = [case for case in stored if case.active or case.inspection_due]
    for alert in _without_alert(plant, found, cases):
        _place(alert, cases)
    life, dated = found.health.life, None
    if found.due_s < math.inf or any(each.cause == "short_life" for each in found.concerns):
        words = life_words(life)
        forecast = _unstored(found, "short_life", f"{words.part} due", f"{words.work}.", life_suspects(life))
        dated = case_for(forecast, cases) or (_place(forecast, cases) if found.due_s <= until_s else None)
    return (_job(plant, found, case, case is dated) for case in cases)


def _without_alert(plant: Plant, found: Standing, cases: Sequence[Case]) -> Iterator[Alert]:
    """A store that was filled by an import has findings, but no alerts and so no cases."""
    held = {alert.cause for case in cases for alert in case.alerts if alert.active or case.inspection_due}
    for each in found.concerns:
        if each.state in (State.ACT, State.PLAN) and each.cause not in held:
            judged = judge_health(found.health, plant.config.alerts)
            suspects = next(
                (one.suspects for one in judged if isinstance(one, Abnormal) and one.cause == each.cause), ()
            )
            alert = _unstored(found, each.cause, each.title, each.action, suspects)
            yield replace(alert, severity="urgent") if each.state is State.ACT else alert


def _unstored(found: Standing, cause: str, title: str, action: str, suspects: tuple[str, ...]) -> Alert:
    return Alert(
        press_id=found.press.id,
        cause=cause,
        severity="warning",
        title=title,
        evidence="",
        action=action,
        raised_s=0,
        changed_s=0,
        suspects=suspects,
    )


def _place(alert: Alert, cases: list[Case]) -> Case:
    if case := case_for(alert, cases):
        index = next(index for index, each in enumerate(cases) if each is case)
        cases[index] = replace(case, alerts=[*case.alerts, alert])
        return cases[index]
    cases.append(Case(press_id=alert.press_id, alerts=[alert]))
    return cases[-1]


def _job(plant: Plant, found: Standing, case: Case, forecast: bool) -> Job:
    def day(at_s: float | None) -> date | None:
        return plant.formats.local(at_s).date() if at_s and planned else None

    urgent = case.severity == "urgent" or (forecast and found.due_s == -math.inf)
    planned, due_s = forecast and not urgent and found.due_s < math.inf, found.health.life.due_s
    first, *others = case.standing
    actions = [each.action for each in (first, *filter(is_finding, others)) if each.active]
    if case.inspection_due and not (first.active and locks_out(first)):
        actions.insert(0, INSPECTION)
    why = [f"{case.title}.", found.due.detail * (forecast and case.severity != "urgent")]
    repair = case_repairs(plant.db, case)[-1:] if case.id else []
    return Job(
        press_id=found.press.id,
        priority="Now" if urgent else "Planned" if planned else "Next chance",
        due=day(due_s.p10) or plant.formats.local(plant.now_s).date(),
        likely=day(due_s.p50),
        latest=day(due_s.p90),
        part=case.part.name,
        work=" ".join(map(plant.formats.prose, actions)),
        why=" ".join(filter(None, [*why, found.silence and f"{found.silence}."])),
        case=case.id or None,
        owner=case.owner,
        work_order=case.work_order,
        progress="".join(
            f"{repair_title(each.kind)} on {plant.formats.day(each.at_s)}"
            + (f": {OUTCOME_TITLES[each.verdict].lower()}" if each.verdict else "")
            for each in repair
        ),
    )


def answer(fleet: Sequence[Standing], due: Sequence[Job], weeks: int) -> Answer:
    now, soon, planned = (sum(job.priority == priority for job in due) for priority in get_args(Priority))
    unknown = sum(each.press.has_brake and each.due_s == math.inf for each in fleet)
    notes = [
        f"{counted(planned, 'job')} with a forecast date." * bool(planned),
        f"{counted(soon, 'job')} for the next chance." * bool(soon),
        f"No date is in sight for {counted(unknown, 'brake')}." * bool(unknown),
    ]
    detail = " ".join(filter(None, notes))
    if not due:
        return Answer(f"No job is forecast for the next {weeks} weeks", detail)
    text = f"{counted(len(due), 'job')} to plan"
    return Answer(f"{text}, {now} due now", detail, "urgent") if now else Answer(text, detail, "warning")


def table(plant: Plant, due: Sequence[Job]) -> Table:
    rows: list[list[Cell]] = [
        [
            Marked("Now", "") if job.priority == "Now" else job.priority,
            job.due.isoformat(),
            job.part,
            plant.link(job.press_id),
            job.work,
            job.why,
            Link(f"Case {job.case}", href("alerts", case=job.case)) if job.case else "",
            "\n".join(filter(None, (job.owner, job.work_order, job.progress))),
        ]
        for job in due
    ]
    return Table([*map(Column, ("When", "Date", "Part", "Press", "Work", "Why", "Case", "In hand"))], rows)


def records(plant: Plant, due: Sequence[Job]) -> list[dict[str, str | int | None]]:
    """For a CMMS. Dates are in ISO 8601, and are days in the plant's zone."""
    return [dict(zip(CMMS_COLUMNS, _cells(plant, job), strict=True)) for job in due]


CMMS_COLUMNS = (
    *("job", "press_id", "asset", "press", "priority", "due_date", "likely_date", "latest_date", "part", "work"),
    *("why", "case", "owner", "work_order", "progress", "simulated"),
)


def cmms_file(plant: Plant, due: Sequence[Job]) -> bytes:
    return Table([*map(Column, CMMS_COLUMNS)], [[*each.values()] for each in records(plant, due)]).csv()


def _cells(plant: Plant, job: Job) -> list[str | int | None]:
    return [
        *(f"{job.press_id}/{job.part}".lower(), job.press_id, plant.presses[job.press_id].asset),
        *(plant.label(job.press_id), job.priority.lower()),
        *(day.isoformat() if day else None for day in (job.due, job.likely, job.latest)),
        *(job.part, job.work, job.why, job.case, job.owner, job.work_order, job.progress),
        plant.simulated(job.press_id),
    ]


def calendar(plant: Plant, due: Sequence[Job]) -> bytes:
    """An entry keeps its identity when its date moves, and when its forecast becomes a case."""
    days: dict[str, Day] = {}
    for job in due:
        key = f"{read_meta(plant.db, 'store_id')}/{job.press_id}/{job.part}"
        while key in days:
            key += "+"
        facts = {"Press id": job.press_id, "Asset": plant.presses[job.press_id].asset, "Case": job.case}
        facts |= {"With": job.owner, "Work order": job.work_order}
        lines = [job.work, job.why, job.progress, *(f"{name}: {fact}" for name, fact in facts.items() if fact)]
        title = f"{plant.label(job.press_id)}: {job.part} ({job.priority.lower()})"
        title += ", simulated data" * plant.simulated(job.press_id)
        days[key] = Day(key, job.due, title, "\n".join(filter(None, [*lines, ADVICE_ONLY])))
    return calendar_file(days.values(), plant.now_s)
