"""`presstwin cases`: one fault of one press, from its first alert to what was found. The service may go on running."""

import time
from typing import Annotated, cast

import typer

from ingest.store.database import open_store
from presstwin.options import DataOption, JsonOption
from presstwin.output import print_json
from twin.units import HOUR_S

Number = Annotated[int, typer.Argument(help="The case's number, from `presstwin cases list`.")]
Person = Annotated[str, typer.Option("--by", help="Your name, for the record.")]
Note = Annotated[str, typer.Option(help="What you found or did.")]

GROUP_HELP = "Work on a fault: answer all its alerts at once, record its repair, and close it."


def list_(
    data: DataOption,
    press: Annotated[str | None, typer.Option(help="Only the press with this id.")] = None,
    closed_too: Annotated[bool, typer.Option("--all", help="Closed cases too: the newest 1,000.")] = False,
    search: Annotated[str, typer.Option(help="As --all, but only cases with these words, names or notes.")] = "",
    as_json: JsonOption = False,
) -> None:
    """List the open cases, the most pressing first."""
    from ingest.store.cases import open_cases, search_cases
    from presstwin.views import cases as views

    with open_store(data) as db:
        found = search_cases(db, press_id=press, text=search)[0] if closed_too or search else open_cases(db, press)
        views.print_cases(db, found, as_json)


def show(number: Number, data: DataOption, as_json: JsonOption = False) -> None:
    """Show a case with its alerts, repairs, measurements and history. JSON also has every stop over a limit."""
    from ingest.store.cases import case_detail
    from presstwin.views import cases as views

    with open_store(data) as db:
        views.print_detail(db, case_detail(db, number), as_json)


def acknowledge(number: Number, data: DataOption, person: Person, note: Note = "", as_json: JsonOption = False) -> None:
    """Record that you have seen a case, with all its alerts. A lock-out still needs its inspection."""
    from ingest.store import casework
    from presstwin.views.cases import report

    with open_store(data) as db:
        report(casework.acknowledge(db, number, person, note, time.time()), as_json)


def shelve(
    number: Number,
    data: DataOption,
    person: Person,
    hours: Annotated[float, typer.Option(help="For how long: at most 720. 0 ends the shelf.")] = 8.0,
    note: Note = "",
    as_json: JsonOption = False,
) -> None:
    """Put a case aside for a time, in which it notifies only if it grows graver."""
    from ingest.store import casework
    from presstwin.views.cases import report

    with open_store(data) as db:
        now_s = time.time()
        if hours:
            report(casework.shelve(db, number, now_s + hours * HOUR_S, person, note, now_s), as_json)
        else:
            report(casework.unshelve(db, number, person, note, now_s), as_json)


def update(
    number: Number,
    data: DataOption,
    person: Person,
    note: Note = "",
    owner: Annotated[str | None, typer.Option(help="Who has the case.")] = None,
    work_order: Annotated[str | None, typer.Option(help="Its number in the plant's CMMS.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Add a note, give the case to someone, or enter its work order."""
    from ingest.store import casework
    from presstwin.views.cases import report

    with open_store(data) as db:
        report(casework.update(db, number, person, time.time(), note=note, owner=owner, work_order=work_order), as_json)


def inspect(
    number: Number,
    data: DataOption,
    person: Person,
    note: Annotated[str, typer.Option(help="What you checked, and what you saw.")],
    as_json: JsonOption = False,
) -> None:
    """Record the inspection that a lock-out needs. A repair by `presstwin maintenance record` counts as one too."""
    from ingest.store import casework
    from presstwin.views.cases import report
    from twin.health.records import Maintenance

    with open_store(data) as db:
        done = Maintenance(at_s=time.time(), kind="inspection", person=person, note=note)
        report(casework.record_repair(db, number, done, done.at_s), as_json)


def close(
    number: Number,
    data: DataOption,
    person: Person,
    found: Annotated[str, typer.Option(help="as_said, other_cause or nothing.")],
    cause: Annotated[str | None, typer.Option(help="With other_cause: which, such as slow_valve.")] = None,
    note: Note = "",
    as_json: JsonOption = False,
) -> None:
    """Record what was found. The case closes once the press no longer shows the fault."""
    from ingest.store import casework
    from presstwin.views.cases import report
    from twin.alerts.cases import Found

    with open_store(data) as db:
        what = cast(Found, found.lower().replace("-", "_"))
        report(casework.close(db, number, what, person, note, time.time(), cause), as_json)


def score(data: DataOption, as_json: JsonOption = False) -> None:
    """Show how often people found what the twin had said."""
    from ingest.store.cases import track_record
    from presstwin.views.cases import print_record

    with open_store(data) as db:
        record = track_record(db)
    if as_json:
        print_json([{"said": said, "as_said": 0, "other_cause": 0, "nothing": 0} | {**n} for said, n in record.items()])
    else:
        print_record(record)
