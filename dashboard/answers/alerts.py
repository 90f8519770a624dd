"""Which cases wait for a person, what each holds, and how often the twin was right."""

from collections import Counter
from collections.abc import Mapping, Sequence

from dashboard.answers.standing import Concern, State
from dashboard.plant import Plant
from dashboard.wording.formats import counted, is_dated
from dashboard.wording.parts import Answer, Cell, Column, Link, Marked, Table, Tone, href
from ingest.store import cases as stored
from ingest.store.maintenance import StoredMaintenance
from twin.alerts.cases import FOUND_TITLES, Case, Found
from twin.alerts.records import Alert
from twin.alerts.rules import SILENT
from twin.alerts.wording import EVENT_TITLES, STATE_TITLES, cause_title, next_step
from twin.health.records import OUTCOME_TITLES
from twin.health.wording import UNJUDGED, repair_title

SHELVES_H = {"1 hour": 1, "8 hours": 8, "1 day": 24, "3 days": 72, "1 week": 168, "30 days": 720}


def waits(case: Case) -> bool:
    return case.state in ("unacknowledged", "inspection_due")


def answer(cases: Sequence[Case]) -> Answer:
    waiting, states = [case for case in cases if waits(case)], Counter(case.state for case in cases)
    urgent, aside = sum(case.severity == "urgent" for case in waiting), states["acknowledged"] + states["shelved"]
    notes = [
        f"{aside} acknowledged or shelved, and still open." * bool(aside),
        f"{states['to_close']} to close with what was found." * bool(states["to_close"]),
    ]
    detail = " ".join(filter(None, notes))
    if not waiting:
        return Answer("No case waits for you", detail or "A new alert shows here by itself.")
    text = f"{counted(len(waiting), 'case')} {'waits' if len(waiting) == 1 else 'wait'} for you"
    return Answer(f"{text}, {urgent} urgent" if urgent else text, detail, "urgent" if urgent else "warning")


def tone(case: Case) -> Tone:
    return "plain" if case.state in ("to_close", "closed") else case.severity


def handling(plant: Plant, case: Case) -> str:
    if case.state == "closed":
        return f"Closed. Found: {FOUND_TITLES[case.found].lower()}" if case.found else "Closed"
    if case.state == "shelved":
        return f"Shelved until {plant.formats.clock(max(each.shelved_until_s or 0 for each in case.alerts))}"
    by = next((each.acknowledged_by for each in case.standing if each.acknowledged_by), None)
    return f"Acknowledged by {by}" if case.state == "acknowledged" else STATE_TITLES[case.state]


def evidence(plant: Plant, alert: Alert) -> str:
    """With its own date, which may be long after the case's. A silence goes on growing after its alert was written."""
    if alert.cause == SILENT and alert.active and (heard_s := plant.heard_s.get(alert.press_id)):
        return f"Nothing usable has come since {plant.formats.clock(heard_s)}. Its stops are not being measured."
    if alert.at_s is None:
        return plant.formats.prose(alert.evidence)
    when = plant.formats.clock(alert.at_s) if is_dated(alert.at_s) else plant.formats.moment(alert.at_s)
    return f"{when}: {plant.formats.prose(alert.evidence)}"


def one_answer(plant: Plant, case: Case) -> Answer:
    text = f"{plant.label(case.press_id)}: {case.title}"
    return Answer(f"{text} (closed)" if case.state == "closed" else text, next_step(case), tone(case))


def facts(plant: Plant, case: Case) -> str:
    return " ".join(
        [
            f"{handling(plant, case)}. Case {case.id}, opened {plant.formats.clock(case.opened_s)}.",
            *[f"With {case.owner}."] * bool(case.owner),
            *[f"Work order {case.work_order}."] * bool(case.work_order),
        ]
    )


def concerns(plant: Plant, case: Case) -> list[Concern]:
    """The alerts that stand. One that has passed must not read as an order."""
    return [
        Concern(
            State.ACT if each.severity == "urgent" or each.grade else State.PLAN,
            each.cause,
            each.title,
            evidence(plant, each) + f" {each.occurrences:,} times in all." * (each.occurrences > 1),
            plant.formats.prose(each.action),
        )
        for each in case.standing
        if each.active
    ]


def passed(plant: Plant, case: Case) -> list[str]:
    return [f"Passed: {each.title.lower()}. {evidence(plant, each)}" for each in case.alerts if not each.active]


def repair_words(plant: Plant, repair: StoredMaintenance) -> str:
    done = f"{repair_title(repair.kind)} on {plant.formats.clock(repair.at_s)}, by {repair.person}"
    if repair.kind in UNJUDGED:
        return f"{done}. {repair.note}".strip()
    if repair.verdict is None:
        return f"{done}. The verdict comes once the press has run again."
    return f"{done}: {OUTCOME_TITLES[repair.verdict].lower()}. {plant.formats.prose(repair.evidence or '')}"


def table(plant: Plant, cases: Sequence[Case]) -> Table:
    rows: list[list[Cell]] = [
        [
            Marked(case.severity.capitalize(), "", tone(case)),
            Link(case.title, href("alerts", case=case.id)),
            plant.link(case.press_id),
            evidence(plant, case.standing[0]),
            plant.formats.stamp(case.opened_s),
            "\n".join(filter(None, (case.owner, case.work_order))),
            handling(plant, case),
        ]
        for case in cases
    ]
    return Table([*map(Column, ("Severity", "Case", "Press", "Evidence", "Opened", "In hand", "State"))], rows)


def history(plant: Plant, detail: stored.CaseDetail) -> Table:
    """Newest first. A person's note is never reworded."""
    titles = {alert.cause: alert.title for alert in detail.case.alerts}
    rows = [
        [
            plant.formats.stamp(each.at_s),
            EVENT_TITLES[each.event] + ("" if each.person else "".join(f": {titles[one]}" for one in each.alerts)),
            each.person or "",
            each.note if each.person else plant.formats.prose(each.note),
        ]
        for each in reversed(stored.history(detail))
    ]
    return Table([*map(Column, ("Time", "What happened", "By", "Note"))], rows)


def record_table(record: Mapping[str | None, Counter[Found]]) -> Table:
    rows: list[list[Cell]] = [
        [cause_title(said), *(found[each] for each in FOUND_TITLES)] for said, found in record.items()
    ]
    return Table([Column("The twin said"), *(Column(title, 0) for title in FOUND_TITLES.values())], rows)
