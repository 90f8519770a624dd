"""Finds a sheet's time column and works out how its times are written."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from ingest.channels import usual_names
from ingest.channels.epochs import SCALES, unix_s
from ingest.channels.names import SECONDS, find_one, listed, obvious, plain_unit, stated_unit
from ingest.channels.problems import Problems
from ingest.config.source import TimeSettings
from ingest.files.local_time import LocalClock
from ingest.files.numbers import to_numbers
from ingest.files.sheet import Cells, Column, Rows, Sheet, text_cells
from twin.errors import InputError
from twin.signals import Floats
from twin.units import DAY_S

EPOCH_UNITS = ("s", "ms", "us", "ns", "filetime", "excel")
_YEARS_1990_TO_2060_S = (6.3e8, 2.85e9)
# Steps of a bare number above this are more likely milliseconds than seconds.
_MAX_BARE_STEP = 0.15


def is_in_our_time(value: float, unit: str) -> bool:
    """Whether a number, counted in this unit from its epoch, is a date at which a press may have been logged."""
    return bool(_YEARS_1990_TO_2060_S[0] < unix_s(np.array([value]), unit)[0] < _YEARS_1990_TO_2060_S[1])


@dataclass
class Clock:
    """`read` turns cells into seconds row by row; `follow` then needs those rows oldest first."""

    columns: list[Column] = field(default_factory=list)
    step_s: float = 0.0
    first_s: float = 0.0
    unit: str | None = None
    date_order: str | None = None
    local: LocalClock | None = None
    is_unix: bool = False
    _shown_s: float | None = None
    _days: float = 0.0

    def read(self, rows: Rows) -> tuple[Floats, Floats]:
        """The seconds, and 1 where they need no time zone. The clock's columns are the last of the rows' cells."""
        zoned = np.zeros(len(rows.lines))
        if not self.columns:
            return self.first_s + rows.positions * self.step_s, zoned
        if self.unit:
            return unix_s(to_numbers(rows.cells[-1], self.columns[-1])[0], self.unit), zoned
        if isinstance(rows.cells[-1], np.ndarray):
            return zoned + np.nan, zoned
        from ingest.files.dates import parse_moments

        moments = parse_moments(date_and_time(rows.cells[-len(self.columns) :]), self.date_order)
        return moments.seconds, zoned + moments.zoned

    def follow(self, seconds: Floats, zoned: Floats) -> Floats:
        if self.local:
            return np.where(zoned, seconds, self.local.unix_s(seconds))
        if self.unit or not self.columns or not len(seconds):
            return seconds
        steps = np.diff(seconds, prepend=seconds[0] if self._shown_s is None else self._shown_s)
        days = self._days - np.cumsum(np.rint(steps / DAY_S))
        self._shown_s, self._days = seconds[-1], days[-1]
        return seconds + days * DAY_S


def named(sheet: Sheet, names: tuple[str, ...]) -> Column | None:
    found = obvious(names, (column.name for column in sheet.columns))
    return sheet.column(found[0]) if found else None


def time_column(sheet: Sheet, settings: TimeSettings) -> Column | None:
    if sheet.time or sheet.step_s:
        return sheet.time
    if settings.source:
        return sheet.column(find_one(settings.source, (column.name for column in sheet.columns), "time.from:"))
    if found := named(sheet, usual_names.FILE_TIME):
        return found
    # PicoScope names the time in the user's language, but always puts it first and gives its unit.
    return next((column for column in sheet.columns[:1] if plain_unit(column.unit) in SECONDS), None)


def find_clock(sheet: Sheet, column: Column | None, settings: TimeSettings, timezone: str) -> Clock:
    if settings.rate_hz:
        return Clock(step_s=1 / settings.rate_hz)
    if sheet.step_s:
        return Clock(step_s=sheet.step_s, first_s=sheet.first_s)
    if column is None:
        raise InputError(
            'no column is named time. Under [press.time] give rate_hz, or from = "NAME" with one of: '
            + listed(each.name for each in sheet.columns)
        )
    local = LocalClock(settings.timezone or timezone)
    cells = next(_texts(sheet, [column]), np.empty(0))
    if isinstance(cells, pa.Array):
        from ingest.files import dates

        dated, timed = dates.share_of(cells[:1000])
        date = named(sheet, usual_names.DATE) if timed > 0.5 else None
        if timed > 0.5 and date in (None, column):
            return Clock([column])
        if date or dated > 0.5:
            columns = [date, column] if date else [column]
            mend = 'Under [press.time] give date_order = "day_first" or "month_first"'
            order = settings.date_order or dates.date_order(_texts(sheet, columns), mend)
            return Clock(columns, date_order=order, local=local, is_unix=True)
    values, unreadable = to_numbers(cells, column)
    if isinstance(cells, pa.Array) and len(cells) and unreadable.all():
        raise InputError(
            f"{cells[0].as_py()[:40]!r} in column {column.name!r} is no time. Write bare numbers with the unit in the "
            'header, or dates as 2026-02-01 14:30:00.125, or name another column with from = "NAME" under [press.time]'
        )
    values = values[np.abs(values) < 1e30]
    unit = settings.unit or _unit_of(values, column)
    is_unix = bool(len(values)) and float(np.median(unix_s(values, unit))) > _YEARS_1990_TO_2060_S[0]
    return Clock([column], unit=unit, local=local if unit == "excel" else None, is_unix=is_unix)


def _unit_of(values: Floats, column: Column) -> str:
    stated = stated_unit(column.name, column.unit)
    if len(values) < 2:
        return stated if stated in SECONDS else "s"
    middle, steps = float(np.median(values)), np.abs(np.diff(values))
    step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    if stated in SECONDS and (stated != "s" or middle < 1e11):
        return str(stated)
    for unit in EPOCH_UNITS:
        if is_in_our_time(middle, unit) and step * SCALES[unit][0] < (_MAX_BARE_STEP if unit == "excel" else 100):
            return unit
    if step > _MAX_BARE_STEP:
        raise InputError(
            f"the times in {column.name!r} rise by {step:g} a row and have no unit. "
            'Under [press.time] give unit = "s", "ms", "us" or "ns"'
        )
    return "s"


def _texts(sheet: Sheet, columns: list[Column]) -> Iterator[Cells]:
    for rows in sheet.read(columns, Problems()):
        if len(rows.lines):
            yield date_and_time(rows.cells)


def date_and_time(cells: list[Cells]) -> Cells:
    """A date column and a time column as one."""
    if len(cells) == 1:
        return cells[0]
    if not isinstance(cells[1], pa.Array):
        raise InputError("the time column beside the date holds bare numbers. Write times of day as 14:30:00")
    import pyarrow.compute as pc

    days = cells[0] if isinstance(cells[0], pa.Array) else text_cells(f"{day:.15g}" for day in cells[0])
    distinct = days.dictionary_encode()
    written = text_cells(map(_written_day, distinct.dictionary.to_pylist())).take(distinct.indices)
    return pc.binary_join_element_wise(written, cells[1], text_cells([" "])[0])


def _written_day(cell: str) -> str:
    """A spreadsheet's date comes with a midnight of its own, or as a serial number."""
    day = cell.strip()
    if (serial := re.fullmatch(r"([0-9]{5})([.,]0*)?", day)) and is_in_our_time(int(serial[1]), "excel"):
        return str(np.datetime64(int(serial[1]) - int(SCALES["excel"][1]), "D"))
    if compact := re.fullmatch(r"((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})", day):
        return "-".join(compact.groups())
    return re.sub(r"[ T]00:00:00(\.0*)?$", "", day)
