"""When a press is expected to send data: its shifts and holidays, by the clock on the plant's wall."""

import re
from datetime import date, datetime, timedelta
from typing import Annotated, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAY_MINUTES = 24 * 60
LEAP_YEAR = 2000
"""The year in which a yearly holiday is written down, so that 29 February can be one."""

_CLOCK = r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)"
_SHIFT = re.compile(rf"(?:([a-z][a-z ,-]*) )?{_CLOCK} ?- ?{_CLOCK}")


class Shift(NamedTuple):
    days: frozenset[int]
    """On which it begins. Monday is 0."""
    from_minute: int
    to_minute: int
    """Counted from the same midnight, so a night shift's is over a day."""


class Holiday(NamedTuple):
    first: date
    last: date
    yearly: bool

    def covers(self, day: date) -> bool:
        day = day.replace(year=LEAP_YEAR) if self.yearly else day
        if self.first <= self.last:
            return self.first <= day <= self.last
        return not self.last < day < self.first  # over New Year


class WorkingHours(NamedTuple):
    zone: ZoneInfo
    shifts: tuple[Shift, ...]
    holidays: tuple[Holiday, ...]

    def cover(self, unix_s: float) -> bool:
        """A shift belongs to the day on which it begins, also where that day or the next is a holiday."""
        now = datetime.fromtimestamp(unix_s, self.zone)
        for days_ago in (0, 1):
            day, minute = now.date() - timedelta(days_ago), days_ago * DAY_MINUTES + 60 * now.hour + now.minute
            begun = any(day.weekday() in one.days and one.from_minute <= minute < one.to_minute for one in self.shifts)
            if begun and not any(holiday.covers(day) for holiday in self.holidays):
                return True
        return False


def read_shift(text: str) -> Shift:
    found = _SHIFT.fullmatch(" ".join(text.lower().replace("–", "-").split()))
    days = _days(found[1] or "mon-sun") if found else None
    if not (found and days):
        raise ValueError(f'{text[:60]!r} is no shift. Write "Mon-Fri 06:00-22:00", "Sat,Sun 22:00-06:00" or the like')
    start, end = (60 * int(found[at]) + int(found[at + 1]) for at in (2, 4))
    return Shift(days, start, end if end > start else end + DAY_MINUTES)


def _days(text: str) -> frozenset[int] | None:
    days: set[int] = set()
    for span in text.split(","):
        names = [name.strip() for name in span.split("-")]
        ends = [number for name in names for number, day in enumerate(DAYS) if len(name) > 2 and day.startswith(name)]
        if not len(ends) == len(names) <= 2:
            return None
        days.update((ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1))
    return frozenset(days)


def read_holiday(text: str) -> Holiday:
    ends = [end.strip() for end in text.split("..")]
    yearly = all(len(end) == len("12-31") for end in ends)
    try:
        days = [date.fromisoformat(f"{LEAP_YEAR}-{end}" if yearly else end) for end in ends]
    except ValueError:
        days = []
    if not (0 < len(days) <= 2 and (yearly or days[0] <= days[-1])):
        raise ValueError(
            f'{text[:60]!r} is no holiday. Write "2027-03-26", "2027-08-02..2027-08-13" from first to last, or month '
            'and day for every year, as in "12-25"'
        )
    return Holiday(days[0], days[-1], yearly)


def _unquoted_date(value: object) -> object:
    return value.isoformat() if isinstance(value, date) else value


ShiftText = Annotated[str, AfterValidator(lambda text: read_shift(text) and text)]
HolidayText = Annotated[str, BeforeValidator(_unquoted_date), AfterValidator(lambda text: read_holiday(text) and text)]
