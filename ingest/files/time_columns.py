"""Finds the columns that tell a row's time: by their names, or else by what they hold."""

import numpy as np
import pyarrow as pa

from ingest.channels import usual_names
from ingest.channels.epochs import SCALES, unix_s
from ingest.channels.names import SECONDS, find_one, is_among, listed, obvious, plain_unit, squeezed, stated_unit
from ingest.config.source import TimeSettings
from ingest.files.numbers import to_numbers
from ingest.files.sheet import Cells, Column, Sheet
from ingest.files.time_names import hints_at_time, is_date_name, is_time_name, part_named, time_unit
from ingest.files.titles import MAX_BARE_STEP, YEARS_1990_TO_2060_S
from ingest.files.zones import ZONE
from twin.errors import InputError
from twin.signals import Floats

EPOCH_UNITS = ("s", "ms", "us", "ns", "filetime", "excel")
ROWS_JUDGED = 1000
_SIGNALS = {stem for stems in usual_names.SIGNALS.values() for stem in stems}
_FIGURES = {stem for stems in usual_names.REPORTED.values() for stem in stems}


def is_in_our_time(value: float, unit: str) -> bool:
    """Whether a number, counted in this unit from its epoch, is a date at which a press may have been logged."""
    return bool(YEARS_1990_TO_2060_S[0] < unix_s(np.array([value]), unit)[0] < YEARS_1990_TO_2060_S[1])


def epoch_unit(middle: float, step: float) -> str | None:
    """The unit in which numbers of this size and step are the dates of a recording."""
    for unit in EPOCH_UNITS:
        if is_in_our_time(middle, unit) and step * SCALES[unit][0] < (MAX_BARE_STEP if unit == "excel" else 100):
            return unit
    return None


def unit_of(values: Floats, column: Column) -> str:
    stated = time_unit(column)
    if len(values) < 2:
        return stated or "s"
    middle, steps = float(np.median(values)), np.abs(np.diff(values))
    step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    if stated and (stated != "s" or middle < 1e11):
        return stated
    if unit := epoch_unit(middle, step):
        return unit
    if step > MAX_BARE_STEP:
        raise InputError(
            f"the times in {column.name!r} rise by {step:g} a row and have no unit. "
            'Under [press.time] give unit = "s", "ms", "us" or "ns"'
        )
    return "s"


def named(sheet: Sheet, names: tuple[str, ...]) -> Column | None:
    found = obvious(names, (column.name for column in sheet.columns))
    return sheet.column(found[0]) if found else None


def parts(sheet: Sheet, *wanted: str) -> list[Column]:
    """The columns for these parts of a time, such as year, month and day, if it has them all."""
    found = {part_named(column.name): column for column in reversed(sheet.columns)}
    return [found[part] for part in wanted] if found.keys() >= set(wanted) else []


def written_as(cells: Cells) -> str | None:
    """ "moment", "date" or "time" of day, if most cells are written so."""
    if not isinstance(cells, pa.Array):
        return None
    from ingest.files import dates

    return dates.form_of(cells[:ROWS_JUDGED])


def time_column(sheet: Sheet, settings: TimeSettings) -> Column | None:
    """The column that leads. `find_clock` adds those that complete it."""
    sheet = sheet.whole or sheet
    if sheet.time or sheet.step_s:
        return sheet.time
    if settings.source:
        return sheet.column(find_one(settings.source, (column.name for column in sheet.columns), "time.from:"))
    found = named(sheet, usual_names.FILE_TIME)
    if found and not is_date_name(found.name):
        return _coarser(sheet, found) or found
    if hours := parts(sheet, "h", "min", "s"):
        return hours[0]
    # PicoScope names the time in the user's language, but always puts it first and gives its unit.
    first = next((column for column in sheet.columns[:1] if plain_unit(column.unit) in SECONDS), None)
    return first or (None if settings.rate_hz else _by_content(sheet)) or found


def partner(sheet: Sheet, column: Column, forms: tuple[str, ...]) -> Column | None:
    """The one other column that is written in one of these forms, such as the date beside a time of day."""
    others = [each for each in sheet.columns if each != column]
    found = [each for each, cells in zip(others, sheet.head(others), strict=True) if written_as(cells) in forms]
    return min(found, key=lambda each: abs(each.index - column.index + 0.1), default=None)


def _coarser(sheet: Sheet, column: Column) -> Column | None:
    """A column of whole seconds, to which one of milliseconds or less may only be the complement."""
    others = [each for each in sheet.columns if each != column and is_time_name(each.name)]
    if time_unit(column) not in ("ms", "us", "ns") or not others:
        return None
    from ingest.files import dates

    for other, cells in zip(others, sheet.head(others), strict=True):
        if written_as(cells) in ("moment", "time") and not dates.has_fractions(cells):
            return other
        values = _numbers(cells, other)
        if len(values) and not (values % 1).any() and is_in_our_time(values[0], "s"):
            return other
    return None


def _by_content(sheet: Sheet) -> Column | None:
    columns = [column for column in sheet.columns if not is_among(column.name, _SIGNALS | _FIGURES)]
    if not columns or (len(sheet.columns) < 2 and not (hints_at_time(columns[0]) or written_as(*sheet.head(columns)))):
        return None
    ranks = {column: _rank(cells, column) for column, cells in zip(columns, sheet.head(columns), strict=True)}
    best = max(ranks.values())
    found = [column for column, rank in ranks.items() if rank == best and rank[0]]
    if len(found) > 1:
        raise InputError(
            f"{listed(each.name for each in found)} could each be the time. "
            'Under [press.time] choose one with from = "NAME"'
        )
    return found[0] if found else None


def _rank(cells: Cells, column: Column) -> tuple[int, ...]:
    """How surely this is the time; 0 first if it cannot be. A clock that stands, such as a query's start, is last."""
    marks = (is_time_name(column.name), bool(ZONE.search(column.name)), "source" in squeezed(column.name))
    if written_as(cells) in ("moment", "time"):
        return (4 if marks[0] or len(set(map(str, cells[:ROWS_JUDGED]))) > 1 else 1, *marks)
    values = _numbers(cells, column)
    steps = np.diff(values)
    steps = steps[steps != 0] * np.sign(np.sign(steps).sum())
    if not len(steps):
        return (3, *marks) if len(values) and hints_at_time(column) and is_in_our_time(values[0], "s") else (0,)
    if (steps > 0).mean() < 0.9:
        return (0,)
    step = float(np.median(steps))
    # A counter of 32 bits may look like an epoch in seconds, but not with a fraction.
    is_fine = step <= MAX_BARE_STEP
    if (unit := epoch_unit(float(np.median(values)), step)) and (unit != "s" or is_fine or hints_at_time(column)):
        return (3, *marks)
    if time_unit(column) or (hints_at_time(column) and (is_fine or squeezed(column.name) != "x")):
        return (2, *marks)
    is_even = len(steps) > 10 and np.quantile(np.abs(steps - step), 0.9) < 0.05 * step
    return (1, *marks) if is_fine and is_even and not stated_unit(column.name, column.unit) else (0,)


def _numbers(cells: Cells, column: Column) -> Floats:
    if column.decimal is None:
        return np.empty(0)
    values = to_numbers(cells[:ROWS_JUDGED], column)[0]
    usable = np.abs(values) < 1e30
    return values[usable] if 2 * usable.sum() > len(values) else np.empty(0)
