"""Text that holds one block of rows for each variable, as CODESYS and many HMIs save it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

from ingest.channels.names import squeezed
from ingest.channels.problems import Problems
from ingest.files.delimited import Body, split
from ingest.files.header import HEAD_ROWS, Row, with_marks
from ingest.files.lines import TextFile
from ingest.files.numbers import is_value
from ingest.files.sheet import Column, Request, Sheet
from ingest.files.tags import QUALITY, VALUE
from ingest.files.time_names import bare_name, is_date_name, is_time_name, part_named
from ingest.files.titles import facts_in
from twin.errors import InputError

MAX_BLOCKS = 200
MAX_TITLES = 20_000
_TITLE = re.compile(rb'^(?![ \t;,"]*(?:[-+.]?\d(?!\d*\.[A-Za-z]{2})|$)).*', re.MULTILINE)
_NAME_KEY = re.compile(r"\d*(tag|var|variable|signal|channel|pen|trend|curve|item|point|kanal)(name|path)?|name")
# The bits of a CODESYS trace's Flags that give the unit of its times.
_CODESYS_UNITS = {0x10: "ms", 0x20: "us"}
_T = TypeVar("_T")


@dataclass(frozen=True)
class Block:
    titles: list[Row]
    first_line: int
    end_line: int | None
    """The line after its last."""
    head: list[Row]


def _blocks(file: TextFile, separator: str) -> Iterator[Block]:
    titles: list[Row] = []
    block: Block | None = None
    count = 0
    for chunk in file.chunks(Problems()):
        line, done = chunk.first_line, 0
        for title in [*_TITLE.finditer(chunk.data), None]:
            data = chunk.data[done : title.start() if title else None]
            if block is None and data.strip(b'\n\t ;,"'):
                lines = data.decode("utf-8", "replace").split("\n", HEAD_ROWS)[:HEAD_ROWS]
                head = [row for row in (split(each, separator) for each in lines) if any(row)]
                block, titles = Block(titles, line, None, head), []
            line += data.count(b"\n")
            if title:
                if block:
                    yield replace(block, end_line=line)
                block, done, line, count = None, title.end() + 1, line + 1, count + 1
                titles.append(split(title[0].decode("utf-8", "replace"), separator))
                if count > MAX_TITLES:
                    return
    if block:
        yield block


def open_codesys(file: TextFile, request: Request) -> list[Sheet]:
    sheets, unit = [], None
    for block in _blocks(file, ";"):
        facts = dict(facts_in(block.titles))
        if re.fullmatch("[0-9]{1,10}", flags := facts.get("Flags", "")):
            unit = _CODESYS_UNITS.get(int(flags) & sum(_CODESYS_UNITS))
        names = [value for key, value in facts.items() if re.fullmatch(r"\d+\.Variable", key)]
        if names:
            columns = [Column("time", 1, unit), Column(names[-1], 2)]
            mark = "," if any("," in row[-1] for row in block.head) else "."
            time, value = with_marks(columns, (), request.settings.decimal or mark, True)
            body = Body(file, ";", block.first_line - 1, 3, 3, 3, end_line=block.end_line)
            sheets.append(Sheet([value], body.read, time=time))
    if not sheets:
        raise InputError("the CODESYS trace holds no samples. Upload the trace from the PLC, then save it again")
    return _not_too_many(sheets)


def in_blocks(file: TextFile, separator: str, sheet: Sheet, request: Request) -> list[Sheet]:
    """The blocks of a file whose first table is `sheet`, with a single channel. None, if that is all that it has."""
    times = [
        each for each in sheet.columns if is_time_name(each.name) or is_date_name(each.name) or part_named(each.name)
    ]
    others = [each for each in sheet.columns if each not in times and not QUALITY.fullmatch(squeezed(each.name))]
    if len(sheet.columns) == 2 and not times:
        times, others = others[:1], others[1:]
    if len(others) != 1 or not times:
        return []
    is_unnamed = bool(VALUE.fullmatch(bare_name(others[0].name))) or others[0].name.startswith("column ")
    found: list[tuple[str, str | None, Block]] = []
    for block in _blocks(file, separator):
        name, unit = _name_and_unit(block.titles, others[0].index, is_unnamed)
        if found and name in (None, found[-1][0]):
            # Stray words between the rows of one variable begin no new block.
            found[-1] = (*found[-1][:2], replace(found[-1][2], end_line=block.end_line))
        elif name is None:
            return []
        else:
            found.append((name, unit, block))
    sheets = []
    for name, unit, block in _not_too_many(found):
        columns = [*times, Column(name, others[0].index, unit)]
        if times[0].name.startswith("column "):
            columns[0] = Column("time", times[0].index)
        columns = with_marks(columns, block.head, request.settings.decimal, separator != ";", typed=True)
        width = len(block.head[0])
        body = Body(
            file, separator, block.first_line - 1, width, 0, max(width, len(sheet.columns)), end_line=block.end_line
        )
        sheets.append(replace(sheet, columns=columns, read=body.read))
    return sheets if len(sheets) > 1 else []


def _name_and_unit(titles: list[Row], index: int, lone: bool) -> tuple[str | None, str | None]:
    """The name stands above the values, or after a key such as "Tag", or, with `lone`, alone in a row."""
    facts = [(squeezed(key), value) for key, value in facts_in(titles)]
    unit = next((value for key, value in reversed(facts) if key in ("unit", "units", "einheit")), None)
    headers = [row for row in titles if len(row) > index and (is_time_name(row[0]) or is_date_name(row[0]))]
    above = [row[index] for row in headers if not is_value(row[index]) and not VALUE.fullmatch(bare_name(row[index]))]
    for row in headers:
        unit = unit or next(iter(re.findall(r"[(\[](.+)[)\]]$", row[index])), None)
    keyed = [value for key, value in facts if value and _NAME_KEY.fullmatch(key)]
    alone = [row[0].strip("[]#: ") for row in titles if row and not any(row[1:])] if lone else []
    return next((names[-1] for names in (above, keyed, alone) if names and names[-1]), None), unit or None


def _not_too_many(blocks: list[_T]) -> list[_T]:
    if len(blocks) > MAX_BLOCKS:
        raise InputError(f"it has over {MAX_BLOCKS} blocks of variables. Export only the channels that are needed")
    return blocks
