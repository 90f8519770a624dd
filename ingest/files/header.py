"""Finds the names, the units and the first data row among a table's first rows."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ingest.channels.names import KNOWN_UNITS, plain_unit, squeezed
from ingest.files.numbers import BLANKS, OTHER_UNITS, is_value, marks_shown, with_cell_unit
from ingest.files.sheet import Column, Request, check_width
from ingest.files.time_names import is_time_name
from ingest.files.titles import Fact, facts_in
from twin.errors import InputError

HEAD_ROWS = 200
_UNITS = KNOWN_UNITS | OTHER_UNITS | {"0/1", "utc", "unit", "units"}
_TYPE = re.compile(
    r"(bool(ean)?|bit|byte|[dl]?word|u?[sdl]?int(eger)?|l?real|float|single|double|u?short|u?long|string|dtl)\d*"
    r"( ?[(\[].*)?",
    re.IGNORECASE,
)
_NAMES_KEY = re.compile("(trace|signal|channel|tag|variable)?names?|tags?|signals?|labels?")
_UNITS_KEY = re.compile("(v|y|vertical|eng|engineering)?units?|einheit(en)?")

Row = list[str]


@dataclass(frozen=True)
class Header:
    columns: list[Column]
    skip: int
    """The rows before the data."""
    width: int
    """The number of cells in most data rows."""
    wanted: int
    """How many of the names the caller looks for."""
    facts: Sequence[Fact] = ()
    row: Sequence[str] = ()
    """The row of names, as it is written."""


def find_header(rows: Sequence[Row], request: Request) -> Header:
    filled = [row for row in rows if any(row)]
    if not filled:
        raise InputError("it is empty. Export the data again")
    check_width(max(map(len, filled)))
    sample = [row for row in filled[-50:] if any(map(is_value, row))] or filled
    width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
    numeric = [index for index in range(width) if _mostly_values([row[index] for row in sample if len(row) > index])]
    at = _names_row(rows, numeric, request)
    if at is None:
        skip = next((index for index, row in enumerate(rows) if _is_data(row, numeric) and len(row) == width), 0)
        columns = [Column(f"column {index + 1}", index) for index in range(width)]
        return Header(columns, skip, width, 0, list(facts_in(rows[:skip])))
    has_keys = 2 * sum(_is_word(row[0]) for row in sample) < len(sample)
    skip = _first_data_row(rows, at, numeric, has_keys, request.as_written)
    below = [row for row in rows[at + 1 : skip] if any(row)]
    beside = [*below, *(row for row in reversed(rows[:at]) if len(row) > max([1, *numeric]))]
    names, units = _names(rows[at], beside, numeric), _units(beside, below)
    facts = list(facts_in([*rows[:at], *below]))
    first = rows[skip] if skip < len(rows) else []
    if (split := _split_time(names, first)) and not request.as_written:
        names, units = [*names[:split], "ms", *names[split:]], [*units[:split], "", *units[split:]]
    columns = []
    for index, name in enumerate(names):
        if index not in numeric and below and re.match(r"[-+]?\d", _cell(below[0], index)) and not _cell(first, index):
            facts.append((name, below[0][index]))  # Rigol's scopes keep the start and the step in columns of their own.
        elif name or index in numeric:
            unit = _cell(units, index).strip("()[] ") or None
            columns.append(Column(" ".join(name.split()) or f"column {index + 1}", index, unit))
    return Header(columns, skip, width, sum(map(request.is_wanted, names)), facts, rows[at])


def _cell(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def _mostly_values(cells: list[str]) -> bool:
    cells = [cell for cell in cells if cell.lower() not in BLANKS]
    return 2 * sum(map(is_value, cells)) >= len(cells) > 0


def _is_word(cell: str) -> bool:
    return cell.lower() not in BLANKS and not is_value(cell)


def _words(row: Row, numeric: list[int]) -> int:
    return sum(_is_word(_cell(row, index)) for index in numeric)


def _is_data(row: Row, numeric: list[int]) -> bool:
    return any(map(is_value, row)) and not _words(row, numeric)


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"[(\[]\D.*[)\]]", cell)) or plain_unit(cell) in _UNITS


def _describes(row: Row) -> bool:
    """Whether it is a row of units or of types."""
    cells = [cell for cell in row if cell not in ("", "-", "1")]
    known = sum(_is_unit(cell) or bool(_TYPE.fullmatch(cell)) for cell in cells)
    return 2 * known >= len(cells) > 0 and not any(map(is_value, cells))


def _names_row(rows: Sequence[Row], numeric: list[int], request: Request) -> int | None:
    """The row with most of the wanted names, or else the row of words before the data that looks most like names."""
    wordy = [index for index, row in enumerate(rows) if 2 * _words(row, numeric) > len(numeric) or not numeric]
    data = [index for index, row in enumerate(rows) if _is_data(row, numeric)]
    well_into_data = data[len(data) // 2] if data else 1

    def merit(index: int) -> tuple[int, ...]:
        row = rows[index]
        wanted = [cell for cell in row if request.is_wanted(cell)]
        names = {cell for cell in map(_cell, [row] * len(numeric), numeric) if _is_word(cell)}
        proper = sum(not (_is_unit(cell) or _TYPE.fullmatch(cell)) for cell in names)
        is_keyed = bool(_NAMES_KEY.fullmatch(squeezed(_cell(row, 0))))
        channels = sum(not is_time_name(cell) for cell in wanted)
        return channels, not _describes(row), is_keyed and not wanted, bool(wanted), proper, -index if wanted else index

    found = [index for index in wordy if index < well_into_data or any(map(request.is_wanted, rows[index]))]
    if found:
        return max(found, key=merit)
    return 0 if _words(rows[0], numeric) and len(rows[0]) > max(numeric) else None


def _first_data_row(rows: Sequence[Row], at: int, numeric: list[int], has_keys: bool, as_written: bool) -> int:
    """After the names may come units, types and comments, and figures that the row's first cell names."""
    skip = at + 1
    for index, row in enumerate(rows[at + 1 :], at + 1):
        if not any(row):
            continue
        is_keyed = has_keys and _is_word(row[0])
        has_values = any(is_value(_cell(row, each)) for each in numeric) or not numeric
        if not (_describes(row) or (not as_written and (is_keyed or not has_values))):
            return skip
        skip = index + 1
    return skip if len(rows) < HEAD_ROWS else at + 1


def _names(row: Row, beside: list[Row], numeric: list[int]) -> Row:
    """A column that has no name in the row of names, as the time often has not, takes it from a row beside that."""
    names = [name.lstrip("#%; ") or name if index == 0 else name for index, name in enumerate(row)]
    for index in (index for index in numeric if index < len(names)):
        if not names[index] or (index == 0 and _NAMES_KEY.fullmatch(squeezed(names[0]))):
            cells = [_cell(other, index) for other in beside]
            names[index] = next((cell for cell in cells if is_time_name(cell)), names[index])
    return names


def _units(beside: list[Row], below: list[Row]) -> Row:
    for row in beside:
        if _UNITS_KEY.fullmatch(squeezed(row[0])):
            return ["", *row[1:]]
    for row in beside:
        if _describes(row) and any(map(_is_unit, row)):
            return ["" if _TYPE.fullmatch(cell) else cell for cell in row]
    among_words = ([cell if _is_unit(cell) else "" for cell in row] for row in below)
    return max(among_words, key=lambda row: sum(map(bool, row)), default=[])


def _split_time(names: Row, row: Row) -> int | None:
    """Where the milliseconds stand, if the mark before them is also the separator, so that they have no name."""
    if len(row) != len(names) + 1 or not row[-1]:
        return None
    pairs = enumerate(map(" ".join, itertools.pairwise(row)), 1)
    return next((index for index, pair in pairs if re.search(r"\d:\d\d:\d\d \d{3}$", pair)), None)


def with_marks(
    columns: list[Column], rows: Sequence[Row], given: str | None, point_is_usual: bool, typed: bool = False
) -> list[Column]:
    """The columns with their decimal marks: as given, or as each column shows, or as the other columns do.

    With `typed`, also with the units that stand in their cells.
    """
    cells = [[row[column.index] for row in rows if len(row) > column.index] for column in columns]
    if typed and columns:
        columns, cells = map(list, zip(*map(with_cell_unit, columns, cells), strict=True))
    if given:
        return [replace(column, decimal=given) for column in columns]
    shown = [marks_shown(set(each)) for each in cells]
    in_file = set().union(*(proven for proven, _ in shown))

    def mark(proven: set[str], open_: set[str]) -> str | None:
        for marks in (proven, in_file):
            if len(marks) == 1:
                return next(iter(marks))
        return "." if not open_ or (open_ == {"."} and point_is_usual) else None

    return [replace(column, decimal=mark(*marks)) for column, marks in zip(columns, shown, strict=True)]
