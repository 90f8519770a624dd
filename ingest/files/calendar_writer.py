"""Whole-day entries as an iCalendar file (RFC 5545), which Outlook and other calendars import."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple
from uuid import NAMESPACE_OID, uuid5

from icalendar import Calendar, Event


class Day(NamedTuple):
    key: str
    """The same in each file for the same entry, so that a calendar can move the entry and need not double it."""
    on: date
    title: str
    details: str


def calendar_file(days: Iterable[Day], now_s: float) -> bytes:
    calendar = Calendar()
    calendar.add("prodid", "-//presstwin//presstwin//EN")
    calendar.add("version", "2.0")
    for day in days:
        event = Event()
        event.add("uid", str(uuid5(NAMESPACE_OID, _text(day.key))))
        event.add("dtstamp", datetime.fromtimestamp(now_s, UTC))
        event.add("sequence", int(now_s // 60))
        event.add("dtstart", day.on)
        event.add("dtend", day.on + timedelta(days=1))
        event.add("summary", _text(day.title))
        event.add("description", _text(day.details))
        event.add("transp", "TRANSPARENT")
        calendar.add_component(event)
    return calendar.to_ical()


def _text(text: str) -> str:
    """Without the characters that the format forbids."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f\ud800-\udfff]", " ", text)
