"""The words of a notification: one case in full, or a summary of several."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ingest.config import Plant
from ingest.delivery.troubles import News
from twin.alerts.cases import pressing
from twin.alerts.records import Alert, Event
from twin.notices import ADVICE_ONLY
from twin.records import Record
from twin.units import UNIX_FROM_S

LISTED = 20
_AGAIN: dict[Event, str] = {"recurred": " (again)", "worsened": " (worsened)", "shelf_ended": " (shelf ended)"}


class Notice(Record, frozen=True, kw_only=True):
    """An alert that called for attention, as it waits in the outbox."""

    alert: Alert
    event: Event
    label: str
    simulated: bool


class Message(NamedTuple):
    title: str
    body: str
    urgent: bool


def compose(notices: Sequence[Notice], plant: Plant) -> Message:
    latest = {(notice.alert.press_id, notice.alert.cause): notice for notice in notices}
    listed = sorted(latest.values(), key=lambda notice: pressing(notice.alert))
    urgent = sum(notice.alert.severity == "urgent" for notice in listed)
    labels = {notice.label for notice in listed}
    if len({notice.alert.case_id or -notice.alert.id for notice in listed}) == 1:
        title = f"{'URGENT' if urgent else 'Warning'}: {_headline(listed[0])}"
    else:
        where = f"{len(labels)} presses" if len(labels) > 1 else listed[0].label
        title = f"{'URGENT' if urgent else 'Warning'}: {len(listed)} alerts on {where}"
    parts = [_paragraph(notice, ZoneInfo(plant.timezone)) for notice in listed[:LISTED]]
    if len(listed) > LISTED:
        parts.append(f"And {len(listed) - LISTED} more; {urgent} of all are urgent. See `presstwin alerts list`.")
    if all(notice.simulated for notice in listed):
        title += " (simulated data)"
    return Message(_line(title), _signed(parts, plant), urgent > 0)


def compose_news(news: Sequence[News], plant: Plant) -> Message:
    """Of the service's own troubles. Those that last come first."""
    listed = sorted(news, key=lambda each: (each.over_s is not None, each.trouble.severity != "urgent"))
    first, zone = listed[0], ZoneInfo(plant.timezone)
    urgent = first.over_s is None and first.trouble.severity == "urgent"
    title = f"{'URGENT' if urgent else 'Warning' if first.over_s is None else 'Resolved'}: {first.trouble.title}"
    parts = [_news_paragraph(each, zone) for each in listed[:LISTED]]
    if len(listed) > LISTED:
        parts.append(f"And {len(listed) - LISTED} more. See `presstwin status`.")
    more = f", and {len(listed) - 1} more" if len(listed) > 1 else ""
    return Message(_line(title + more), _signed(parts, plant), urgent)


def trial(plant: Plant) -> Message:
    words = "This is a test. No press has raised an alert; real ones will come the same way."
    return Message("Test of presstwin's notifications", _signed([words], plant), False)


def _headline(notice: Notice) -> str:
    return f"{notice.label}: {notice.alert.title}{' (past)' if notice.alert.past else _AGAIN.get(notice.event, '')}"


def _paragraph(notice: Notice, zone: ZoneInfo) -> str:
    alert = notice.alert
    # The source's time says how old the news is, if it is a clock time at all.
    when_s = alert.at_s if alert.at_s and UNIX_FROM_S < alert.at_s < alert.changed_s else alert.changed_s
    when = _clock(when_s, zone)
    case = f" of case {alert.case_id}" if alert.case_id else ""
    facts = f"Alert {alert.id}{case}, {alert.severity}, {when}{', simulated data' if notice.simulated else ''}."
    return "\n".join(map(_line, (_headline(notice), alert.evidence, alert.action, facts)))


def _news_paragraph(news: News, zone: ZoneInfo) -> str:
    trouble, since = news.trouble, _clock(news.since_s, zone)
    if news.over_s is None:
        lines = (trouble.title, f"Since {since}: {trouble.cause}.", trouble.effect)
    else:
        lines = (f"Resolved: {trouble.title}", f"From {since} to {_clock(news.over_s, zone)}: {trouble.cause}.", "")
    return "\n".join(map(_line, filter(None, lines)))


def _clock(unix_s: float, zone: ZoneInfo) -> str:
    return f"{datetime.fromtimestamp(unix_s, zone):%Y-%m-%d %H:%M:%S %Z}"


def _signed(parts: list[str], plant: Plant) -> str:
    place = ", ".join(filter(None, (plant.name, plant.site)))
    return "\n\n".join([*parts, _line(f"{place}. {ADVICE_ONLY}" if place else ADVICE_ONLY)])


def _line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
