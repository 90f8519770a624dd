"""Named columns from a sheet that people keep, such as a log of stop times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from ingest.channels.names import find_one, is_among
from ingest.channels.problems import Lines, Problems
from ingest.config.source import FileSettings
from ingest.files.entries import read_entries, tidy_text
from ingest.files.formats import open_sheets
from ingest.files.sheet import Cells, Column, Request, Sheet, Source, about, path_of
from ingest.files.written_times import date_and_time
from twin.errors import InputError
from twin.signals import Floats

MAX_ROWS = 2_000_000
MAX_TEXT_BYTES = 2**28


@dataclass
class Table:
    """Columns by the names that were asked for, in the file's order of rows."""

    lines: Lines
    numbers: dict[str, Floats] = field(default_factory=dict)
    """NaN for a blank or unreadable cell. Dates are Unix time in seconds."""
    text: dict[str, list[str]] = field(default_factory=dict)
    dates: set[str] = field(default_factory=set)
    """Which of the numbers were dates."""
    units: dict[str, str | None] = field(default_factory=dict)
    """Of the numbers, where the header or the cells state one."""
    problems: Problems = field(default_factory=Problems)
    code_page: str | None = None
    """The text's encoding, where that had to be guessed."""

    def __len__(self) -> int:
        return len(self.lines)


def column_names(path: Source, is_wanted: Callable[[str], bool], settings: FileSettings | None = None) -> list[str]:
    """The names in the header, which is the row with most names that are wanted."""
    with about(path_of(path)):
        sheets = open_sheets(path, Request(settings or FileSettings(), is_wanted, True))
    return [column.name for sheet in sheets for column in sheet.columns]


def read_table(
    path: Source,
    numbers: Sequence[str] = (),
    text: Sequence[str] = (),
    *,
    moment: Sequence[str] = (),
    timezone: str = "UTC",
    date_order: str | None = None,
    settings: FileSettings | None = None,
) -> Table:
    """Read columns as numbers or dates, and as text. Rows in which all of them are blank are left out.

    `moment` is a column that must tell when, or a date and a time of day. It is among the numbers by its first name.
    """
    names, problems = [*numbers, *text, *moment], Problems()
    request = Request(settings or FileSettings(), lambda cell: is_among(cell, given=names), True)
    with about(path_of(path)):
        sheets = open_sheets(path, request)
        present = [column.name for sheet in sheets for column in sheet.columns]
        found = {name: find_one(name, present, "the column") for name in names}
        wanted = set(found.values())
        sheet = next((each for each in sheets if wanted <= {column.name for column in each.columns}), None)
        if sheet is None:
            raise InputError("these columns have different time bases. Export them as one table")
        columns = {name: sheet.column(own) for name, own in found.items()}
        lines, cells = _whole_columns(sheet, columns, problems)
        table = Table(lines, problems=problems, code_page=sheet.code_page)
        table.text = {name: tidy_text(cells[name]) for name in text}
        if moment:
            cells[moment[0]] = date_and_time([cells[name] for name in moment])
            # Either name may state the zone.
            columns[moment[0]] = replace(columns[moment[0]], name=" ".join(found[name] for name in moment))
        for name in [*numbers, *moment[:1]]:
            read = read_entries(cells[name], columns[name], timezone, date_order, must_be_dates=name in moment)
            _check_readable(table, read.values, read.unreadable, cells[name], columns[name])
            table.numbers[name], table.units[name] = read.values, read.unit
            table.dates |= {name} if read.dated else set()
    return _without_blank_rows(table)


def _whole_columns(sheet: Sheet, columns: dict[str, Column], problems: Problems) -> tuple[Lines, dict[str, Cells]]:
    chunks, count, size = [], 0, 0
    for rows in sheet.read(list(columns.values()), problems):
        count, size = count + len(rows.lines), size + sum(cells.nbytes for cells in rows.cells)
        if count > MAX_ROWS or size > MAX_TEXT_BYTES:
            raise InputError(f"it has over {MAX_ROWS:,} rows or {MAX_TEXT_BYTES >> 20} MB of cells. Split it")
        chunks.append(rows)
    if not count:
        raise InputError(f"it has no rows under its header{f': {problems}' if problems else ''}. Check the export")
    whole: dict[str, Cells] = {}
    for index, name in enumerate(columns):
        parts = [rows.cells[index] for rows in chunks]
        whole[name] = np.concatenate(parts) if isinstance(parts[0], np.ndarray) else pa.concat_arrays(parts)
    return np.concatenate([rows.lines for rows in chunks]), whole


def _check_readable(table: Table, values: Floats, unreadable: np.ndarray, cells: Cells, column: Column) -> None:
    if unreadable.sum() > np.isfinite(values).sum():
        row = int(np.flatnonzero(unreadable)[0])
        raise InputError(
            f"line {table.lines[row]}: {tidy_text(cells[row : row + 1])[0][:40]!r} in column {column.name!r} is "
            "neither a number nor a date, like most of that column. Choose another column, or take the words out of it"
        )
    table.problems.add_where(f"{column.name!r} is neither a number nor a date", unreadable, table.lines)


def _without_blank_rows(table: Table) -> Table:
    filled = np.zeros(len(table), bool)
    for values in table.numbers.values():
        filled |= ~np.isnan(values)
    for cells in table.text.values():
        filled |= np.array([bool(cell) for cell in cells])
    table.lines = table.lines[filled]
    table.numbers = {name: values[filled] for name, values in table.numbers.items()}
    table.text = {name: [cells[row] for row in np.flatnonzero(filled)] for name, cells in table.text.items()}
    return table
