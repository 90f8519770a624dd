"""Tables of separated text. Arrow parses the chunks that are regular; the others are read line by line."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ingest.channels.problems import Problems
from ingest.files.header import HEAD_ROWS, Row, find_header, with_marks
from ingest.files.lines import Chunk, TextFile
from ingest.files.numbers import is_value
from ingest.files.sheet import MAX_COLUMNS, Cells, Column, Request, Rows, Sheet, floats_of, numbered, text_cells
from twin.errors import InputError

SEPARATORS = ("\t", ";", ",", "|", " ")
MAX_LINES_A_CELL = 20
# A comment, one of InfluxDB's annotations, or a closing mark.
_REMARK = re.compile(
    r"#( |group|datatype|default).*|\$RT_COUNT\$.*|\W*(eof|ende?|end[ _]?(of[ _])?(file|data|log|mark|export))\W*|```",
    re.IGNORECASE,
)


def split(line: str, separator: str) -> Row:
    """A line's cells, trimmed. A space as the separator stands for any run of blanks."""
    if '"' in line:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if separator == " " else separator, MAX_COLUMNS)
    return [cell.strip() for cell in cells]


def guess_separator(lines: Sequence[str]) -> str:
    """The separator that cuts most lines into the same number of cells, and those cells into values."""
    if lines and (declared := re.fullmatch(r'"?sep=([\t;,|])"?', lines[0].strip(" "))):
        return declared[1]
    filled = [line for line in lines[:HEAD_ROWS] if line.strip()]

    def merit(separator: str) -> tuple[bool, bool, bool]:
        rows = [split(line, separator) for line in filled if separator in line]
        tail = [split(line, separator) for line in filled[-30:]]
        widths = Counter(len(row) for row in tail if len(row) > 1 and any(map(is_value, row)))
        if not widths or 2 * widths.total() < len(tail) - 10:
            return False, False, False
        width = widths.most_common(1)[0][0]
        named = any(len(row) > 1 and abs(len(row) - width) <= 1 and not any(map(is_value, row)) for row in rows)
        clean = not any(other in cell for row in tail[-3:] for cell in row for other in "\t;")
        return True, named and separator != " ", clean

    best = max(SEPARATORS, key=merit)
    if merit(best)[0]:
        return best
    # One column, or no values to go by. A comma that is only in numbers is a decimal mark.
    words = [line for line in filled[-3:] if not is_value(line.strip())]
    return next((each for each in SEPARATORS[:-1] if any(each in line for line in words)), ";")


def spread(lines: Sequence[str]) -> list[str]:
    """Some lines from all over the head."""
    return [*lines[:50], *lines[50 :: len(lines) // 300 * 2 + 1]]


@dataclass(frozen=True)
class Body:
    """The data rows of a text file."""

    file: TextFile
    separator: str
    skip: int
    width: int
    """The usual number of cells in a row."""
    fewest: int
    most: int
    as_text: bool = False
    end_line: int | None = None
    """The line after the last row, if more follows in the file."""
    header: Sequence[str] = ()
    """The row of names, which some programs repeat."""
    blank_is_tab: bool = False
    """For cells that single blanks part, so that two blanks enclose an empty cell."""

    def read(self, columns: Sequence[Column], problems: Problems) -> Iterator[Rows]:
        position = 0
        wordy = {each.index for each in columns if self.as_text or each.decimal is None or each.unit_in_cells}
        for chunk in self._chunks(problems):
            if not position:
                wordy |= self._not_numbers(chunk, columns)
            everything = {column.index for column in columns}
            cells = self._regular(chunk, columns, wordy) or self._regular(chunk, columns, everything)
            if cells:
                yield Rows(
                    numbered(chunk.first_line, chunk.count), numbered(position, chunk.count), cells, chunk.progress
                )
                position += chunk.count
            else:
                rows, position = self._line_by_line(chunk, columns, position, problems)
                yield rows

    def _chunks(self, problems: Problems) -> Iterator[Chunk]:
        for chunk in self.file.chunks(problems, self.skip):
            if self.blank_is_tab:
                chunk = replace(chunk, data=chunk.data.replace(b" ", b"\t"))
            if self.end_line is not None and (count := self.end_line - chunk.first_line) <= chunk.count:
                rest = chunk.data.split(b"\n", count)[-1]
                yield replace(chunk, data=chunk.data[: len(chunk.data) - len(rest)], count=count)
                return
            yield chunk

    def _is_remark(self, row: Row, line: int) -> bool:
        """Whether a row among the data is a comment, a closing mark or the header once more."""
        if self.as_text:
            return False
        if _REMARK.fullmatch(" ".join(row).strip()):
            return True
        if self.header and row != list(self.header) and row[:3] == ["", "result", "table"]:
            raise InputError(f"line {line} begins a table with other columns. Export each table by itself")
        return row == list(self.header)

    def _not_numbers(self, chunk: Chunk, columns: Sequence[Column]) -> set[int]:
        """The columns that need more than Arrow's number parser, such as dates and TRUE."""
        row = split(chunk.data.partition(b"\n")[0].decode("utf-8", "replace"), self.separator)
        plain = {index for index, cell in enumerate(row) if re.fullmatch(r"[-+]?\d*([.,]\d*)?([eE][-+]?\d+)?", cell)}
        return {column.index for column in columns if column.index not in plain or column.decimal != columns[0].decimal}

    def _regular(self, chunk: Chunk, columns: Sequence[Column], wordy: set[int]) -> list[Cells] | None:
        data, separator = chunk.data, self.separator
        if (
            len(wordy) == len(columns)
            and any(self.header)
            and (max(self.header, key=len).encode() in data or b"\n#" in data)
        ):
            return None
        if separator == " ":
            data, separator = b"\n".join(b"\t".join(line.split()) for line in data.split(b"\n")), "\t"
        types = {str(each.index): pa.string() if each.index in wordy else pa.float64() for each in columns}
        if not self.fewest <= self.width <= self.most + 1:
            return None
        if self.width > self.most:
            # A separator that ends every line is harmless, but a value after it is not.
            types[str(self.most)] = pa.null()
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(data),
                arrow_csv.ReadOptions(
                    use_threads=False, block_size=len(data) + 1, column_names=list(map(str, range(self.width)))
                ),
                arrow_csv.ParseOptions(delimiter=separator),
                arrow_csv.ConvertOptions(
                    column_types=types, include_columns=list(types), decimal_point=columns[0].decimal or "."
                ),
            )
        except pa.ArrowException:
            return None
        if table.num_rows != chunk.count:
            return None
        arrays = [pa.concat_arrays(table[str(column.index)].chunks) for column in columns]
        return [array if array.type == pa.string() else floats_of(array) for array in arrays]

    def _line_by_line(
        self, chunk: Chunk, columns: Sequence[Column], position: int, problems: Problems
    ) -> tuple[Rows, int]:
        places, cells = [], [list[str]() for _ in columns]
        for line, row in records(chunk.lines(), self.separator):
            if not any(row) or (not row[0][:1].isdigit() and self._is_remark(row, chunk.first_line + line)):
                continue
            if len(row) < self.fewest:
                problems.add("the row has too few cells", [chunk.first_line + line])
            elif any(row[self.most :]):
                problems.add("the row has more cells than the header has names", [chunk.first_line + line])
            else:
                places.append((chunk.first_line + line, position))
                for column, kept in zip(columns, cells, strict=True):
                    kept.append(row[column.index] if column.index < len(row) else "")
            position += 1
        lines, positions = np.array(places, np.int64).reshape(-1, 2).T
        return Rows(lines, positions, list(map(text_cells, cells)), chunk.progress), position


def records(lines: Sequence[str], separator: str) -> Iterator[tuple[int, Row]]:
    """Each row with the index of its last line. A quoted cell may hold line breaks; a stray quote spoils one row."""
    index = 0
    while index < len(lines):
        line, end = lines[index], index
        if line.count('"') % 2:
            ahead = range(index + 1, min(index + MAX_LINES_A_CELL, len(lines)))
            closing = next((each for each in ahead if '"' in lines[each]), index)
            if closing > index and re.match(rf'([^"]|"")*"({re.escape(separator)}|$)', lines[closing]):
                line, end = " ".join(lines[index : closing + 1]), closing
        yield end, split(line, separator)
        index = end + 1


def open_delimited(file: TextFile, head: list[str], separator: str, request: Request) -> Sheet:
    numbers, rows = zip(*records(head[:HEAD_ROWS] or [""], separator), strict=True)
    header = find_header(rows, request)
    skip = numbers[header.skip - 1] + 1 if header.skip else 0
    sample = [split(line, separator) for line in spread(head[skip:])]
    columns = with_marks(header.columns, sample, request.settings.decimal, separator != ";", not request.as_written)
    most = max((column.index + 1 for column in columns), default=0)
    if header.skip and request.as_written:
        most = max(most, max(len(row) for row in rows[: header.skip]))
    fewest = 0 if request.as_written else min(most, header.width)
    body = Body(file, separator, skip, header.width, fewest, most, request.as_written, header=header.row)
    return Sheet(columns, body.read, code_page=file.guessed_code_page(), facts=header.facts)
