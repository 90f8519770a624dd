"""Cases as text and as JSON."""

import sqlite3
from collections import Counter
from collections.abc import Mapping, Sequence

from msgspec.structs import asdict

from ingest.store.cases import CaseDetail, case_stops, history
from ingest.store.reading import is_simulated
from presstwin.moments import clock
from presstwin.output import print_columns, print_json, print_table
from presstwin.views.maintenance import print_measurements, print_repairs
from twin.alerts.cases import FOUND_TITLES, Case, Found
from twin.alerts.wording import STATE_TITLES, cause_title, next_step, record_words
from twin.notices import ADVICE_ONLY


def as_document(case: Case) -> dict[str, object]:
    told = {"title": case.title, "state": case.state, "severity": case.severity, "part": case.part.name}
    return told | {"cause": case.cause} | asdict(case)


def print_cases(db: sqlite3.Connection, cases: Sequence[Case], as_json: bool) -> None:
    if as_json:
        print_json([as_document(case) for case in cases])
        return
    print(f"Cases: {len(cases)}.")
    if cases:
        print_columns(
            cases,
            {
                "number": lambda case: case.id,
                "press": lambda case: case.press_id + " (simulated)" * is_simulated(db, case.press_id),
                "severity": lambda case: case.severity,
                "state": lambda case: case.state,
                "opened": lambda case: clock(case.opened_s),
                "owner": lambda case: case.owner or None,
                "work order": lambda case: case.work_order or None,
                "found": lambda case: case.found,
                "case": lambda case: case.title,
            },
        )
    print(ADVICE_ONLY)


def report(case: Case, as_json: bool) -> None:
    if as_json:
        print_json(as_document(case))
    else:
        state = STATE_TITLES[case.state].lower()
        print(f"Case {case.id} of {case.press_id} ({case.title}): {state}. {next_step(case)}".rstrip())


def print_detail(db: sqlite3.Connection, detail: CaseDetail, as_json: bool) -> None:
    case, simulated = detail.case, is_simulated(db, detail.case.press_id)
    if as_json:
        stops = list(case_stops(db, case))[::-1]
        print_json(asdict(detail) | {"case": as_document(case), "simulated": simulated, "stops": stops})
        return
    report(case, as_json=False)
    for alert in case.standing:
        print(f"\n{alert.title} (alert {alert.id})\n  {alert.evidence}" + f"\n  {alert.action}" * alert.active)
    if detail.repairs:
        print()
        print_repairs(detail.repairs)
    if detail.measurements:
        print()
        print_measurements(detail.measurements)
    print()
    print_table(
        ["when", "event", "alert", "by", "note"],
        ([clock(each.at_s), each.event, ", ".join(each.alerts), each.person, each.note] for each in history(detail)),
    )
    print("Simulated data. " * simulated + ADVICE_ONLY)


def print_record(record: Mapping[str | None, Counter[Found]]) -> None:
    print(record_words(record))
    if record:
        rows = ([cause_title(said), *(found[each] for each in FOUND_TITLES)] for said, found in record.items())
        print_table(["the twin said", *map(str.lower, FOUND_TITLES.values())], rows)
