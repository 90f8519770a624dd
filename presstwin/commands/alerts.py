"""`presstwin alerts`: see alerts, answer them, and try the notifications. The service may go on running."""

import math
import time
from typing import TYPE_CHECKING, Annotated

import typer

from ingest.store.database import open_store
from presstwin.moments import clock, moment
from presstwin.options import ConfigOption, DataOption, JsonOption, load_config
from presstwin.output import print_json, print_table
from twin.errors import InputError
from twin.notices import ADVICE_ONLY
from twin.units import HOUR_S

if TYPE_CHECKING:
    from twin.alerts.records import Alert

PAGE_SIZE = 100

Number = Annotated[int, typer.Argument(help="The alert's number, from `presstwin alerts list`.")]
Person = Annotated[str, typer.Option("--by", help="Your name, for the record.")]
Note = Annotated[str, typer.Option(help="What you found or did.")]


GROUP_HELP = "See alerts and answer them."


def list_(
    data: DataOption,
    press: Annotated[str | None, typer.Option(help="Only the press with this id.")] = None,
    closed_too: Annotated[bool, typer.Option("--all", help="Closed alerts too, newest first, 100 to a page.")] = False,
    search: Annotated[str, typer.Option(help="As --all, but only alerts with these words, names or notes.")] = "",
    since: Annotated[str | None, typer.Option(help="As --all, but from a time such as '2026-02-01 14:30'.")] = None,
    page: Annotated[int, typer.Option(min=1, help="Which page of --all.")] = 1,
    as_json: JsonOption = False,
) -> None:
    """List the open alerts, the most pressing first."""
    from ingest.store.alerts import open_alerts, search_alerts
    from ingest.store.reading import is_simulated, timezone

    with open_store(data) as db:
        from_s = moment("--since", since, -math.inf, timezone(db))
        if closed_too or search or since or page > 1:
            found = search_alerts(db, press_id=press, text=search, from_s=from_s, page=page - 1, page_size=PAGE_SIZE)
            alerts, heading = found.alerts, f"Page {page} of {max(1, -(-found.total // PAGE_SIZE))}."
        else:
            alerts = open_alerts(db, press)
            heading = f"Open alerts: {len(alerts)}."
        simulated = {alert.press_id for alert in alerts if is_simulated(db, alert.press_id)}
    if as_json:
        print_json(alerts)
        return
    print(heading)
    if alerts:
        print_table(
            ["number", "case", "press", "severity", "state", "raised", "times", "alert", "evidence"],
            (
                [
                    *(alert.id, alert.case_id),
                    alert.press_id + " (simulated)" * (alert.press_id in simulated),
                    *(alert.severity, alert.state, clock(alert.raised_s), alert.occurrences, alert.title),
                    alert.evidence,
                ]
                for alert in alerts
            ),
        )
    print(ADVICE_ONLY)


def show(number: Number, data: DataOption, as_json: JsonOption = False) -> None:
    """Show an alert with its action and every change. JSON also has the stop that raised it."""
    from ingest.store.alerts import alert_detail

    with open_store(data) as db:
        detail = alert_detail(db, number)
    if as_json:
        print_json(detail)
        return
    _report(detail.alert, as_json=False)
    print(f"{detail.alert.evidence}\n{detail.alert.action}\n")
    print_table(
        ["when", "event", "state", "by", "note"],
        ([clock(each.changed_s), each.event, each.state, each.person, each.note] for each in detail.changes),
    )
    print(ADVICE_ONLY)


def acknowledge(number: Number, data: DataOption, person: Person, note: Note = "", as_json: JsonOption = False) -> None:
    """Record that you have seen one alert. It closes once its cause is gone."""
    from ingest.store import alerting
    from ingest.store.cases import find_case
    from presstwin.views.cases import report

    with open_store(data) as db:
        alert = alerting.acknowledge(db, number, person, note)
        _report(alert, as_json)
        if not as_json:
            report(find_case(db, alert.case_id), as_json=False)


def shelve(
    number: Number,
    data: DataOption,
    person: Person,
    hours: Annotated[float, typer.Option(help="For how long: at most 720.")] = 8.0,
    note: Note = "",
    as_json: JsonOption = False,
) -> None:
    """Put an alert aside for a time, in which only a much worse stop notifies."""
    from ingest.store import alerting

    with open_store(data) as db:
        _report(alerting.shelve(db, number, time.time() + hours * HOUR_S, person, note), as_json)


def unshelve(number: Number, data: DataOption, person: Person, note: Note = "", as_json: JsonOption = False) -> None:
    """End an alert's shelf now."""
    from ingest.store import alerting

    with open_store(data) as db:
        _report(alerting.unshelve(db, number, person, note), as_json)


def test(config: ConfigOption, as_json: JsonOption = False) -> None:
    """Send a test to every address for notifications. Exits with 2 unless all took it."""
    from ingest.delivery.notifications.messages import trial
    from ingest.delivery.notifications.notifier import URLS_VARIABLE, find_notifiers

    plant = load_config(config)
    problems: dict[str, str | None] = {}
    for notifier in find_notifiers(plant):
        try:
            notifier.send(trial(plant.plant))
            problems[notifier.name] = None
        except InputError as error:
            problems[notifier.name] = str(error)
    if not problems:
        raise InputError(f"there is no address to send to. Set {URLS_VARIABLE}, or add [[alerts.notify]] to {config}")
    if as_json:
        print_json([{"target": name, "sent": not problem, "problem": problem} for name, problem in problems.items()])
    else:
        print_table(["target", "result"], ([name, problem or "sent"] for name, problem in problems.items()))
    if failed := [name for name, problem in problems.items() if problem]:
        raise InputError(f"the test did not reach {', '.join(failed)}")


def _report(alert: "Alert", as_json: bool) -> None:
    if as_json:
        print_json(alert)
    else:
        until = f" until {clock(alert.shelved_until_s)}" if alert.shelved_until_s else ""
        print(f"Alert {alert.id} of {alert.press_id} ({alert.title}) is {alert.state}{until}.")
