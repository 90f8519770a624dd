"""What the name of a column says about the time in it."""

import re

from ingest.channels.names import SECONDS, plain_unit, squeezed, stated_unit
from ingest.files.sheet import Column
from ingest.files.zones import ZONE

_DATE = "date|datum|дата|fecha|data|日付|日期"
_TIME = "time|zeit|uhrzeit|время|temps|heure|tiempo|hora|tempo|ora|czas|čas|tijd|tid|時刻|時間|时间|日時"
_WHOSE = "local|system|pc|plc|log|sample|record|event|source|server|abs|absolute|rel|relative|elapsed|unix|epoch|iso"
_MOMENT = re.compile(
    rf"({_WHOSE})?(({_DATE})(and|und|et|y|e|и)?)?({_TIME})(stamp|stempel|string|ofday)?({_WHOSE})?"
    r"|ts|tstamp|t|x|xaxis|horodatage"
)
_PARTS = {
    "year": "years?|yyyy|yr|jahr",
    "month": "months?|mon|monat",
    "day": "days?|dd|tag",
    "h": "hours?|hh|hr|h|stunden?",
    "min": "minutes?|min|mm|minuten",
    "s": "seconds?|secs?|ss|s|sekunden?|frac(tion)?|subsec(onds?)?",
    "ms": "ms|msecs?|milli(s|tm|secs?|seconds?|sekunden?)?",
    "us": "us|μs|usecs?|micro(s|secs?|seconds?)?",
    "ns": "ns|nsecs?|nano(s|secs?|seconds?)?",
}


def bare_name(name: str) -> str:
    """Without its zone, what stands in brackets, its capitals and its punctuation."""
    return squeezed(re.sub(r"[(\[].*", "", ZONE.sub("", name[:200])))


def is_time_name(name: str) -> bool:
    """Whether it is one of the usual names of a row's time, such as "Date and Time" or "timestamp_utc"."""
    bare = bare_name(name)
    if not bare:
        return bool(ZONE.search(name[:200]))
    return bool(_MOMENT.fullmatch(bare) or _MOMENT.fullmatch(re.sub("(?<=...)[mun]?s$", "", bare)))


def is_date_name(name: str) -> bool:
    return bool(re.fullmatch(rf"({_WHOSE})?(date|datum|дата|fecha|日付|日期)({_WHOSE})?", bare_name(name)))


def moment_role(name: str) -> str | None:
    """Whether a sheet's column of this name is its "date" or its "time". A bare letter is neither."""
    return "date" if is_date_name(name) else "time" if is_time_name(name) and len(name) > 2 else None


def part_named(name: str) -> str | None:
    """Which part of a time, from "year" to "ns", a column of this name holds."""
    bare = re.sub(r"^(.*(stamp|time)|offset)(in)?", "", bare_name(name) or squeezed(name[:200]))
    return next((part for part, pattern in _PARTS.items() if re.fullmatch(pattern, bare)), None)


def time_unit(column: Column) -> str | None:
    """The unit of time that the header states, also where more follows it, as in "X(ms) [13.03.2026 12:00]"."""
    bracketed = map(plain_unit, re.findall(r"[(\[]([^()\[\]]*)[)\]]", column.name[:200]))
    stated = (stated_unit(column.name, column.unit), stated_unit(column.name), *bracketed, part_named(column.name))
    return next((unit for unit in stated if unit in SECONDS), None)


def hints_at_time(column: Column) -> bool:
    words = "time|zeit|время|stamp|elapsed|epoch|clock|ticks?$"
    return bool(is_time_name(column.name) or time_unit(column) or re.search(words, bare_name(column.name)))
