"""Numbers as people and programs write them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ingest.channels.names import AMPERES, KNOWN_UNITS, MEGAPASCALS, SECONDS, TURNS, plain_unit, stated_unit
from ingest.files.sheet import Cells, Column, floats_of
from twin.errors import InputError
from twin.signals import Floats

BLANKS = ("", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none")
TRUE = "true|on|yes|high|wahr|vrai|vero|verdadero|истина"
FALSE = "false|off|no|low|falsch|faux|falso|ложь"

_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"
_GROUPED = {".": r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", ",": r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"}
_SPACED = "[-+]?[1-9]\\d{0,2}([ '’\u00a0\u202f]\\d{3})+([.,]\\d*)?"
_HEXADECIMAL = "(16#|0x)[0-9a-f]{1,13}"
_DURATION = r"l?t#([0-9]{1,12}(h|m|s|ms|us|ns)_?){1,6}"
_VALUE = re.compile(
    r"([-+−] *|[a-z]{1,3}#)?[.,]?\d([\d.,:/_ '’\u00a0\u202ftz+-]|(?<=:\d\d);)*(e[-+]?\d+|[ap]m|utc|gmt)?"
    rf"|{TRUE}|{FALSE}|.*\d\d[ ,t]+\d\d?:\d\d:\d\d([.,:]\d+)?( ?[ap]m| ?[a-z]{{3,4}}[-+\d:]*)?"
    rf"|0 days [\d:.]+|{_HEXADECIMAL}|{_DURATION}",
    re.IGNORECASE,
)
EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_UNIT = r"(?P<number>[-+−]?[\d.,' ]*\d(?:[eE][-+]?\d+)?)[ \xa0]*(?P<unit>[^-+\d\s.,:;'\xa0][^\s\d]{0,11}2?)"
OTHER_UNITS = {"mm", "in", "%", "hz", "rpm", "kn", "nm", "kw", "°c", "°f"}
_QUANTITIES = (AMPERES, MEGAPASCALS, SECONDS, TURNS, {"v": 1.0, "mv": 1e-3})


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, a date or a switch state, and not like a name."""
    if len(cell) >= 50:
        return False
    if _VALUE.fullmatch(cell):
        return True
    typed = re.fullmatch(_WITH_UNIT, cell)
    return typed is not None and plain_unit(typed["unit"]) in KNOWN_UNITS | OTHER_UNITS


def with_cell_unit(column: Column, cells: Sequence[str]) -> tuple[Column, list[str]]:
    """The column with the unit that follows most of these cells' numbers, and the cells without it."""
    if cells and re.fullmatch(_DURATION, cells[0].lower()):
        return replace(column, unit="s"), []
    typed = [found for cell in cells if len(cell) < 50 and (found := re.fullmatch(_WITH_UNIT, cell))]
    if 2 * len(typed) <= sum(cell.lower() not in (*BLANKS, "0") for cell in cells):
        return column, list(cells)
    usual = Counter(found["unit"] for found in typed).most_common(1)[0][0]
    stated = stated_unit(column.name, column.unit)
    unit = (column.unit or stated) if np.isfinite(_factor(usual, stated)) else usual
    return replace(column, unit=unit, unit_in_cells=True), [found["number"] for found in typed]


def _factor(unit: str | None, into: str | None) -> float:
    unit, into = plain_unit(unit), plain_unit(into)
    ratios = (sizes[unit] / sizes[into] for sizes in _QUANTITIES if unit in sizes and into in sizes)
    return 1.0 if unit == into else next(ratios, np.nan)


def marks_shown(cells: Iterable[str]) -> tuple[set[str], set[str]]:
    """The decimal marks that the cells prove, and the marks in cells such as 1,234 that prove nothing."""
    proven, open_ = set(), set()
    for cell in cells:
        if len(cell) > 50:
            continue
        if EITHER_MARK.fullmatch(cell):
            open_.add(cell[-4])
        elif plain := re.fullmatch(r"[-+−]?[\d '’\u00a0\u202f]*([.,])\d+([eE][-+]?\d+)?", cell):
            proven.add(plain[1])
        else:
            proven |= {mark for mark, pattern in _GROUPED.items() if re.fullmatch(pattern, cell)}
    return proven, open_


def to_numbers(cells: Cells, column: Column) -> tuple[Floats, NDArray[np.bool_]]:
    """The values, NaN for a blank or unreadable cell, and which cells were unreadable."""
    if isinstance(cells, np.ndarray):
        infinite = np.isinf(cells)
        return (np.where(infinite, np.nan, cells) if infinite.any() else cells), infinite
    import pyarrow.compute as pc

    if column.decimal is None:
        raise InputError(
            f"in column {column.name!r} a number such as 1,234 or 1.234 may have a decimal or a thousands mark. "
            'Give decimal = "," or "." under [press.file] or with --decimal, '
            "or save the numbers without thousands marks"
        )
    if column.unit_in_cells:
        return _typed_numbers(cells, column)
    if pc.any(pc.match_substring_regex(cells, "[０-９]")).as_py():
        cells = pc.utf8_normalize(cells, "NFKC")
    text = pc.replace_substring(pc.utf8_lower(pc.utf8_trim_whitespace(cells)), "−", "-")
    text = pc.replace_substring_regex(text, "^([-+]) +", r"\1")
    blank = matches(text, "|".join(BLANKS))
    for pattern, marks in (
        (_GROUPED[column.decimal], "," if column.decimal == "." else r"\."),
        (_SPACED, r"[^\d.,+-]"),
    ):
        if pc.any(grouped := pc.match_substring_regex(text, f"^(?:{pattern})$")).as_py():
            text = pc.if_else(grouped, pc.replace_substring_regex(text, marks, ""), text)
    text = pc.replace_substring(text, ",", ".")
    numeric = pc.match_substring_regex(text, f"^{_NUMBER}$")
    values = floats_of(pc.if_else(numeric, text, pa.nulls(len(text), pa.string())).cast(pa.float64()))
    if (np.isnan(values) & ~blank).any():
        values[matches(text, TRUE)] = 1
        values[matches(text, FALSE)] = 0
        for row in np.flatnonzero(matches(text, f"{_HEXADECIMAL}|{_DURATION}")):
            values[row] = _plc_literal(text[int(row)].as_py())
    values[np.isinf(values)] = np.nan
    return values, np.isnan(values) & ~blank


def _plc_literal(cell: str) -> float:
    """16#FF is 255, and T#1s200ms is 1.2 seconds."""
    if "t#" not in cell:
        return int(re.sub("^(16#|0x)", "", cell), 16)
    return sum(int(count) * SECONDS.get(unit, 60.0) for count, unit in re.findall(r"(\d+)([a-z]+)", cell))


def matches(text: pa.StringArray, pattern: str) -> NDArray[np.bool_]:
    import pyarrow.compute as pc

    return floats_of(pc.match_substring_regex(text, f"^(?:{pattern})$").cast(pa.float64())) == 1


def _typed_numbers(cells: pa.StringArray, column: Column) -> tuple[Floats, NDArray[np.bool_]]:
    """Dashboards change the unit from cell to cell, as from 950 mA to 1.2 A. A bare number is taken only if it is 0."""
    import pyarrow.compute as pc

    plain = replace(column, unit_in_cells=False)
    number, unit = pc.extract_regex(cells, rf"^\s*{_WITH_UNIT}\s*$").flatten()
    units = unit.dictionary_encode()
    factors = np.array([*(_factor(each, column.unit) for each in units.dictionary.to_pylist()), np.nan])
    which = np.nan_to_num(floats_of(units.indices.cast(pa.float64())), nan=-1).astype(np.int64)
    bare, unreadable = to_numbers(cells, plain)
    values = np.where(bare == 0, 0.0, to_numbers(number, plain)[0] * factors[which])
    return values, np.isnan(values) & (unreadable | ~np.isnan(bare))
