"""A column as people fill it in by hand: dates, numbers with their unit typed after them, and untidy names."""

import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ingest.channels.epochs import unix_s
from ingest.channels.names import plain_unit, stem_and_unit
from ingest.channels.usual_names import DATE
from ingest.files.local_time import LocalClock
from ingest.files.numbers import BLANKS, marks_shown, matches, to_numbers
from ingest.files.sheet import Cells, Column, text_cells
from ingest.files.time_columns import EPOCH_UNITS, is_in_our_time
from ingest.files.zones import zone_of
from twin.errors import InputError
from twin.signals import Floats

_INVISIBLE = re.compile("[\x7f\u200b\u200e\u200f\ufeff]")
_WITH_UNIT = r"^\s*(?P<number>[-+]?[\d.,' ]*\d)\s*(?P<unit>[\pL°%]{1,12})\s*$"


@dataclass(frozen=True)
class Entries:
    values: Floats
    """NaN for a blank or unreadable cell. Dates are Unix time in seconds."""
    unreadable: NDArray[np.bool_]
    dated: bool = False
    unit: str | None = None


def tidy_text(cells: Cells) -> list[str]:
    """Text in one spelling, so that a pasted no-break space or an invisible mark makes no second name."""
    if isinstance(cells, np.ndarray):
        return ["" if np.isnan(value) else f"{value:.15g}" for value in cells]
    written = cells.to_pylist()
    tidied = {cell: _tidy(cell) for cell in set(written)}
    return [tidied[cell] for cell in written]


def _tidy(cell: str) -> str:
    return " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", cell)).split())


def read_entries(cells: Cells, column: Column, timezone: str, date_order: str | None, must_be_dates: bool) -> Entries:
    from ingest.files import dates

    if isinstance(cells, pa.Array):
        if matches(cells, ".*[０-９].*").any():
            cells = text_cells(unicodedata.normalize("NFKC", cell) for cell in cells.to_pylist())
        if dates.share_of(cells)[0] > 0.5:
            mend = "Give the date order with --date-order day_first or month_first, or write the dates as 2026-02-01"
            moments = dates.parse_moments(
                cells, date_order or dates.date_order([cells], mend), dates.counts_milliseconds(cells)
            )
            column = replace(column, unit=dates.zone_word(cells) or column.unit)
            values = np.where(moments.zoned, moments.seconds, _from_local(moments.seconds, column, timezone))
            filled = np.array([cell.lower() not in BLANKS for cell in tidy_text(cells)])
            return Entries(values, np.isnan(values) & filled, dated=True)
    numbers = _numbers(cells, column)
    named_date = stem_and_unit(column.name)[0] in DATE
    if not (must_be_dates or named_date) or np.isnan(numbers.values).all():
        return numbers
    middle = float(np.nanmedian(numbers.values))
    if 19900101 <= middle <= 20601231:
        written = text_cells(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", cell) for cell in tidy_text(cells))
        if dates.share_of(written)[0] > 0.5:
            return read_entries(written, column, timezone, date_order, must_be_dates)
    for unit in EPOCH_UNITS if must_be_dates else ("excel",):
        if is_in_our_time(middle, unit):
            seconds = unix_s(numbers.values, unit)
            return Entries(
                _from_local(seconds, column, timezone) if unit == "excel" else seconds, numbers.unreadable, True
            )
    return numbers


def _from_local(local_s: Floats, column: Column, timezone: str) -> Floats:
    steps = np.diff(local_s)
    oldest_first = slice(None, None, -1 if (steps < 0).sum() > (steps > 0).sum() else 1)
    shown_s = next(iter(local_s[np.isfinite(local_s)]), 0.0)
    zone = zone_of(f"{column.name} {column.unit or ''}", shown_s, timezone)
    return LocalClock(zone).unix_s(local_s[oldest_first])[oldest_first]


def _numbers(cells: Cells, column: Column) -> Entries:
    stated = plain_unit(column.unit) or stem_and_unit(column.name)[1]
    values, unreadable = to_numbers(cells, column)
    if isinstance(cells, np.ndarray) or not unreadable.any():
        return Entries(values, unreadable, unit=stated)
    import pyarrow.compute as pc

    parts = pc.extract_regex(cells, _WITH_UNIT).to_pylist()
    units = {plain_unit(part["unit"]) for part in parts if part}
    typed = [part["number"] for part in parts if part]
    # Among bare numbers, one that has a unit may be in another unit than they are.
    if not typed or (units != {stated} and len(typed) <= np.isfinite(values).sum()):
        return Entries(values, unreadable, unit=stated)
    if len(units | {stated} - {None}) > 1:
        found = ", ".join(sorted(map(str, units | {stated} - {None}))[:5])
        raise InputError(f"column {column.name!r} mixes the units {found}. Write all of it in one unit")
    proven, open_ = marks_shown(typed)
    mark = next(iter(proven)) if len(proven) == 1 else None if proven or "," in open_ else column.decimal
    bare = text_cells(part["number"] if part else cell for part, cell in zip(parts, cells.to_pylist(), strict=True))
    return Entries(*to_numbers(bare, Column(column.name, column.index, decimal=mark)), unit=units.pop())
