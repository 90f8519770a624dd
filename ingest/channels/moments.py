"""A moment as a person types it after an option such as --since, --at or --start."""

import math
from contextlib import suppress
from datetime import date, datetime
from zoneinfo import ZoneInfo

from twin.errors import InputError

EXAMPLES = "'2026-02-01 14:30' or 2026-02-01T14:30+01:00"


def parse_moment(option: str, text: str, timezone: str, *, seconds: bool = False, date_alone: bool = True) -> float:
    """Unix time from ISO 8601, which is in `timezone` unless it names a zone. A date alone is its midnight.

    With `seconds`, a bare number is taken as it stands, also one such as 20260201 that could be a date.
    """
    if seconds and (given_s := _number(text)) is not None:
        return given_s
    with suppress(ValueError, OverflowError):
        if date_alone or not _is_date(text):
            given = datetime.fromisoformat(text.strip())
            return given.replace(tzinfo=given.tzinfo or ZoneInfo(timezone)).timestamp()
    wanted = f"{'seconds, or ' if seconds else ''}{'a time' if date_alone else 'the date and the time of day'}"
    raise InputError(f"{option} is {text[:40]!r}. Give {wanted}, such as {EXAMPLES}")


def needs_zone(text: str) -> bool:
    """Whether this is a clock time that names no zone, where a bare number is seconds."""
    with suppress(ValueError):
        return _number(text) is None and datetime.fromisoformat(text.strip()).tzinfo is None
    return False


def _number(text: str) -> float | None:
    with suppress(ValueError):
        return float(text) if math.isfinite(float(text)) else None
    return None


def _is_date(text: str) -> bool:
    with suppress(ValueError):
        return bool(date.fromisoformat(text.strip()))
    return False
