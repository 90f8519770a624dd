"""Excel workbooks, read row by row with openpyxl."""

import itertools
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

from ingest.channels.names import find_one
from ingest.channels.problems import Problems
from ingest.files.header import HEAD_ROWS, Row, find_header, with_marks
from ingest.files.numbers import EITHER_MARK
from ingest.files.sheet import Column, Request, Rows, Sheet, damaged, text_cells
from twin.errors import InputError

EXCEL_ROWS = 2**20
CHUNK_ROWS = 10_000
MAX_SHEETS_SEARCHED = 20
MAX_TEXT = 200
MAX_PACKING = 100
MAX_SHEET_BYTES = 2**30
# openpyxl streams the sheets, but holds all other parts whole.
MAX_SHARED_TEXT_BYTES = 2**26
MAX_PART_BYTES = 2**23
MAX_ROW_BYTES = 2**21


def open_workbook(path: Path, request: Request) -> list[Sheet]:
    """The sheet that is named, or else the first of those with most of the wanted columns."""
    with damaged("xlsx"):
        _check_size(path)
    with _book(path) as book:
        titles = [sheet.title for sheet in book.worksheets][:MAX_SHEETS_SEARCHED]
        if request.settings.sheet:
            titles = [find_one(request.settings.sheet, book.sheetnames, "file.sheet:")]
        lengths = {title: book[title].max_row for title in titles}
        heads = {title: list(itertools.islice(_text_rows(book[title]), HEAD_ROWS)) for title in titles}
    headers = {title: find_header(head, request) for title, head in heads.items() if any(map(any, head))}
    if not headers:
        raise InputError("its sheets are empty. If they hold formulas, open the workbook and save it again")
    title = max(headers, key=lambda title: headers[title].wanted)
    skip = headers[title].skip
    columns = with_marks(
        headers[title].columns, heads[title][skip:], request.settings.decimal, True, not request.as_written
    )
    return [Sheet(columns, partial(_rows, path, title, skip, lengths[title] or EXCEL_ROWS), facts=headers[title].facts)]


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError("it is a zip archive, but no xlsx workbook. Unpack it, or save it as .xlsx or CSV")
        for part in archive.infolist():
            if part.file_size <= MAX_PART_BYTES or "/media/" in part.filename:
                continue
            limit = MAX_SHARED_TEXT_BYTES if "sharedStrings" in part.filename else MAX_PART_BYTES
            limit = MAX_SHEET_BYTES if "/worksheets/" in part.filename else limit
            if part.file_size > min(limit, MAX_PACKING * part.compress_size) or _has_huge_row(archive, part):
                raise InputError(
                    f"its part {part.filename!r} unpacks to {part.file_size >> 20} MB, which is too much. "
                    "Save the sheet as CSV"
                )


def _has_huge_row(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bool:
    with archive.open(part) as stream:
        pieces = iter(partial(stream.read, MAX_ROW_BYTES), b"")
        return any(len(piece) == MAX_ROW_BYTES and b"row>" not in piece and b"si>" not in piece for piece in pieces)


@contextmanager
def _book(path: Path) -> Iterator[Any]:
    with damaged("xlsx"), path.open("rb") as stream:
        # Its warnings are about styles and extensions that would be lost on saving.
        warnings.filterwarnings("ignore", module="openpyxl")
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)) as book:
            yield book


def _values(sheet: Any) -> Iterator[Sequence[object]]:
    # Some programs state a wrong size, which would cut the rows short.
    sheet.reset_dimensions()
    return itertools.islice(sheet.iter_rows(values_only=True), EXCEL_ROWS)


def _text_rows(sheet: Any) -> Iterator[Row]:
    for values in _values(sheet):
        row = list(map(_text, values))
        while row and not row[-1]:
            row.pop()
        yield row


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    text = "" if value is None else str(value)[:MAX_TEXT].strip()
    # A cell that is a number has no thousands mark, and a fourth decimal shows that.
    return f"{text}0" if isinstance(value, float) and EITHER_MARK.fullmatch(text) else text


def _rows(
    path: Path, title: str, skip: int, length: int, columns: Sequence[Column], problems: Problems
) -> Iterator[Rows]:
    with _book(path) as book:
        rows = itertools.islice(enumerate(_values(book[title]), 1), skip, None)
        picked = (
            (line, [_text(row[column.index]) if column.index < len(row) else "" for column in columns])
            for line, row in rows
            if any(value is not None for value in row)
        )
        done = 0
        while chunk := list(itertools.islice(picked, CHUNK_ROWS)):
            lines = np.array([line for line, _ in chunk], np.int64)
            cells = [text_cells(row[index] for _, row in chunk) for index in range(len(columns))]
            yield Rows(lines, done + np.arange(len(lines)), list(cells), min(1.0, lines[-1] / length))
            done += len(lines)
