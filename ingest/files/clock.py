"""Works out how a sheet's times are written, and reads them."""

import re
from dataclasses import dataclass, field, replace
from datetime import tzinfo

import numpy as np
import pyarrow as pa

from ingest.channels import usual_names
from ingest.channels.epochs import unix_s
from ingest.channels.names import listed, squeezed
from ingest.channels.problems import Problems
from ingest.config.source import TimeSettings
from ingest.files import titles
from ingest.files.finer import find_finer, finer_columns
from ingest.files.local_time import LocalClock
from ingest.files.numbers import to_numbers
from ingest.files.sheet import Column, Rows, Sheet
from ingest.files.time_columns import (
    is_in_our_time,
    named,
    partner,
    parts,
    time_column,
    unit_of,
    written_as,
)
from ingest.files.time_names import is_date_name
from ingest.files.written_times import date_and_time, texts, zone_in_rows
from ingest.files.zones import zone_of
from twin.errors import InputError
from twin.signals import Floats
from twin.units import DAY_S

__all__ = ["Clock", "date_and_time", "find_clock", "is_in_our_time", "named", "time_column", "unix_s"]

_ROW_NUMBER = re.compile("x|n|no|nr|number|index|sequence|seqno|record|(sample|scan|point)s?(no|nr|number|index)?")
_ROWS_COMPARED = 200_000


@dataclass
class Clock:
    """`read` turns cells into seconds row by row; `follow` then needs those rows oldest first."""

    columns: list[Column] = field(default_factory=list)
    step_s: float = 0.0
    first_s: float = 0.0
    """Is added to every time."""
    unit: str | None = None
    date_order: str | None = None
    local: LocalClock | None = None
    is_unix: bool = False
    _shown_s: float | None = None
    _days: float = 0.0
    factor: float = 1.0
    """What turns the numbers into `unit`."""
    added: tuple[str, ...] = ()
    """The units of the last columns, which hold finer parts of the time, such as its milliseconds."""
    in_ms: bool = False
    is_daily: bool = False
    """Whether the times start again at midnight."""
    epoch_s: float | None = None
    """The Unix time of time zero, where the header states it."""

    def read(self, rows: Rows) -> tuple[Floats, Floats]:
        """The seconds, and 1 where they need no time zone. The clock's columns are the last of the rows' cells."""
        zoned = np.zeros(len(rows.lines))
        if not self.columns:
            return self.first_s + rows.positions * self.step_s, zoned
        cells, leading = rows.cells[-len(self.columns) :], len(self.columns) - len(self.added)
        if self.unit:
            values = to_numbers(cells[0], self.columns[0])[0]
            seconds = unix_s(values if self.factor == 1 else values * self.factor, self.unit)
        elif isinstance(text := date_and_time(cells[:leading]), np.ndarray):
            return zoned + np.nan, zoned
        else:
            from ingest.files.dates import parse_moments

            moments = parse_moments(text, self.date_order, self.in_ms)
            seconds, zoned = moments.seconds, zoned + moments.zoned
        for part, column, unit in zip(cells[leading:], self.columns[leading:], self.added, strict=True):
            seconds = seconds + unix_s(to_numbers(part, column)[0], unit)
        return (seconds + self.first_s if self.first_s else seconds), zoned

    def follow(self, seconds: Floats, zoned: Floats) -> Floats:
        if self.local:
            return np.where(zoned, seconds, self.local.unix_s(seconds))
        if not self.is_daily or not len(seconds):
            return seconds
        steps = np.diff(seconds, prepend=seconds[0] if self._shown_s is None else self._shown_s)
        days = self._days - np.cumsum(np.rint(steps / DAY_S))
        self._shown_s, self._days = seconds[-1], days[-1]
        return seconds + days * DAY_S


def find_clock(sheet: Sheet, column: Column | None, settings: TimeSettings, timezone: str) -> Clock:
    sheet = sheet.whole or sheet
    if settings.rate_hz:
        return Clock(step_s=1 / settings.rate_hz)
    if sheet.step_s:
        return Clock(step_s=sheet.step_s, first_s=sheet.first_s)
    if column is None:
        clock = _stepped(sheet)
    else:
        clock = _written(sheet, column, settings) or _counted(sheet, column, settings)
    shown_s = _first_times_s(sheet, clock)
    if not len(shown_s):
        return clock
    stated = ",".join([*(f"{each.name} {each.unit or ''}" for each in clock.columns), titles.stated_zone(sheet.facts)])

    def zone(local_s: float) -> tzinfo:
        in_rows = zone_in_rows(sheet, clock.columns, bool(settings.timezone)) if clock.date_order else ""
        return zone_of(in_rows or stated, local_s, settings.timezone or timezone, bool(settings.timezone))

    if clock.date_order or clock.unit == "excel":
        clock.local = LocalClock(zone(shown_s[0]))
    elif not clock.is_unix and (start := _stated_start(sheet, clock, shown_s[0], settings.date_order)):
        local_s, is_zoned, at_s = start
        clock.epoch_s = float(local_s if is_zoned else LocalClock(zone(local_s)).unix_s(np.array([local_s]))[0]) - at_s
    is_coarse = column and not sheet.time and clock.unit in (None, "s", "h") and not (shown_s % 1).any()
    return _refined(sheet, clock) if is_coarse else clock


def _first_times_s(sheet: Sheet, clock: Clock) -> Floats:
    if not clock.columns:
        return np.array([clock.first_s])
    for rows in sheet.read(clock.columns, Problems()):
        with np.errstate(all="ignore"):
            seconds = clock.read(rows)[0]
        if (read := np.abs(seconds) < 1e30).any():
            return seconds[read]
    return np.empty(0)


def _stepped(sheet: Sheet) -> Clock:
    """By the header's step. A column that numbers the samples also shows where some are missing."""
    step_s, first_s = titles.stated_step_s(sheet.facts), titles.stated_first_s(sheet.facts)
    if step_s is None:
        raise InputError(
            'no column holds the time. Under [press.time] give rate_hz, or from = "NAME" with one of: '
            + listed(each.name for each in sheet.columns)
        )
    for column in (each for each in sheet.columns if _ROW_NUMBER.fullmatch(squeezed(each.name))):
        numbers = to_numbers(sheet.head([column])[0], column)[0]
        if len(numbers) > 1 and np.median(np.diff(numbers)) == 1:
            return Clock([column], first_s=first_s - numbers[0] * step_s, unit="s", factor=step_s)
    return Clock(step_s=step_s, first_s=first_s)


def _written(sheet: Sheet, column: Column, settings: TimeSettings) -> Clock | None:
    hours = parts(sheet, "h", "min", "s")
    added = ("h", "min", "s") if hours[:1] == [column] else ()
    form = "time" if added else written_as(cells := sheet.head([column])[0])
    if form is None:
        return None
    from ingest.files import dates

    columns = [] if added else [column]
    if form == "time":
        date = named(sheet, usual_names.DATE) or next((c for c in sheet.columns if is_date_name(c.name)), None)
        date = partner(sheet, column, ("date",)) if date in (None, column) else date
        columns = [*([date] if date else parts(sheet, "year", "month", "day")), *columns]
    elif form == "date" and (time := partner(sheet, column, ("time",))):
        columns.append(time)
    if not columns:
        return Clock(hours, unit="h", added=added[1:], is_daily=True)
    in_ms = not added and dates.counts_milliseconds(cells)
    if form == "time" and columns == [column]:
        return Clock(columns, in_ms=in_ms, is_daily=True)
    mend = 'Under [press.time] give date_order = "day_first" or "month_first"'
    order = settings.date_order or dates.date_order(texts(sheet, columns), mend)
    return Clock([*columns, *hours[: len(added)]], date_order=order, is_unix=True, added=added, in_ms=in_ms)


def _counted(sheet: Sheet, column: Column, settings: TimeSettings) -> Clock:
    cells = sheet.head([column])[0]
    values, unreadable = to_numbers(cells, column)
    if isinstance(cells, pa.Array) and len(cells) and unreadable.all():
        raise InputError(
            f"{cells[0].as_py()[:40]!r} in column {column.name!r} is no time. Write bare numbers with the unit in the "
            'header, or dates as 2026-02-01 14:30:00.125, or name another column with from = "NAME" under [press.time]'
        )
    values = values[np.abs(values) < 1e30]
    unit = settings.unit or unit_of(values, column)
    is_unix = bool(len(values)) and float(np.median(unix_s(values, unit))) > titles.YEARS_1990_TO_2060_S[0]
    return Clock([column], unit=unit, is_unix=is_unix)


def _refined(sheet: Sheet, clock: Clock) -> Clock:
    """A clock of whole seconds, with the column that tells the rest."""
    others = finer_columns(sheet, clock.columns)
    if not others:
        return clock
    tables, zoned = [], False
    for rows in sheet.read([*others, *clock.columns], Problems()):
        with np.errstate(all="ignore"):
            seconds, zones = clock.read(rows)
        values = [to_numbers(cells, column)[0] for cells, column in zip(rows.cells, others, strict=False)]
        tables.append(np.array([seconds, *values])[:, np.isfinite(seconds)])
        table, zoned = np.hstack(tables), zoned or bool(zones.any())
        if table.shape[1] > _ROWS_COMPARED or len(np.unique(table[0])) > 3:
            break
    finer = find_finer(table[0], dict(zip(others, table[1:], strict=True)))
    if finer.running is None:
        return replace(clock, columns=[*clock.columns, *finer.parts], added=(*clock.added, *finer.parts.values()))
    local = None if zoned or finer.is_unix else clock.local
    is_unix = clock.is_unix or finer.is_unix
    return Clock(
        [finer.running], 0.0, finer.first_s, "s", None, local, is_unix, factor=finer.unit_s, epoch_s=clock.epoch_s
    )


def _stated_start(sheet: Sheet, clock: Clock, first_s: float, order: str | None) -> tuple[float, bool, float] | None:
    """What the wall clock showed at a moment that the header states, whether with a zone, and the rows' time then."""
    in_names = [text for column in clock.columns for text in re.findall(r"[(\[]([^()\[\]]{12,})[)\]]", column.name)]
    stated = [(text, 0.0) for text in in_names] + [(titles.stated_moment(sheet.facts, titles.START), first_s)]
    if first_s <= 0:
        stated.append((titles.stated_moment(sheet.facts, titles.TRIGGER), 0.0))
    if clock.step_s or clock.factor != 1 or clock.is_daily:
        stated.append((titles.stated_moment(sheet.facts, titles.DATE_AND_TIME), 0.0))
    for text, at_s in stated:
        if moment := titles.moment_of(text, order, clock.is_daily):
            local_s, is_zoned = moment
            if not clock.is_daily:
                return local_s, is_zoned, at_s
            if not is_zoned:
                ahead_s = first_s - local_s % DAY_S
                return local_s + ahead_s + DAY_S * (ahead_s < -DAY_S / 2), False, first_s
    return None
