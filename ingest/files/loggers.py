"""The text exports of TwinCAT Scope, LabVIEW and LGraph2. PicoScope's is a plain table with a row of units."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ingest.channels.problems import Problems
from ingest.files.clock import unix_s
from ingest.files.delimited import Body, split, spread
from ingest.files.header import HEAD_ROWS, Row, with_marks
from ingest.files.lines import TextFile
from ingest.files.numbers import is_value
from ingest.files.sheet import Column, Rows, Sheet, check_width, text_cells
from twin.errors import InputError

_END_OF_HEADER = "***End_of_Header***"
_LVM_TIME = Column("X_Value", -1, "s")


def _cell(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _machine_marks(columns: list[Column], lines: Sequence[str], separator: str) -> list[Column]:
    """A logger writes no thousands marks, so a comma in a cell is a decimal one."""
    rows = [split(line, separator) for line in spread(lines)]
    return with_marks(columns, (), "," if any("," in cell for row in rows for cell in row) else ".", True)


def open_twincat(file: TextFile, head: list[str], separator: str) -> list[Sheet]:
    """Each "Name" in the row of names heads a time column in ms, which the channels to its right share."""
    rows = [split(line, separator) for line in head[:HEAD_ROWS]]
    skip = next((index for index, row in enumerate(rows) if row and is_value(row[0])), len(rows))
    titles = [row for row in rows[:skip] if row]
    blank_is_tab = separator == " "
    if blank_is_tab:
        titles, separator = _twincat_words(titles), "\t"
        head = [line.replace(" ", "\t") for line in head]
    keyed = {row[0].lower().replace(" ", ""): row for row in titles}
    if sum(row[0] == "Name" for row in titles) < 2:
        raise InputError("the TwinCAT export has no row of channel names. Export it with the full header")
    names, units = keyed["name"], keyed.get("unit", [])
    check_width(len(names))
    columns = [
        Column(name, index, "ms" if name == "Name" else re.sub(r" ?\(.*", "", _cell(units, index)) or None)
        for index, name in enumerate(names)
        if name
    ]
    columns = _machine_marks(columns, head[skip:], separator)
    width = len(split(head[skip], separator)) if skip < len(rows) else len(names)
    body = Body(file, separator, skip, width, 0, len(names), blank_is_tab=blank_is_tab)
    start = _number(_cell(keyed.get("starttimeofexport", []), 1))
    epoch_s = float(unix_s(np.array([start]), "filetime")[0]) if math.isfinite(start) else None
    sheets: list[Sheet] = []
    for column in columns:
        if column.name == "Name":
            sheets.append(Sheet([], body.read, time=column, epoch_s=epoch_s))
        elif sheets:
            sheets[-1].columns.append(column)
    return sheets


def _twincat_words(titles: list[Row]) -> list[Row]:
    """Title rows that were cut at blanks, with their names and units put together again."""
    keyed = {row[0]: row for row in titles if row[:2] not in (["Unit", "ScaleFactor"], ["Unit", "Offset"])}
    model = keyed.get("Data-Type") or keyed.get("SampleTime[ms]") or keyed.get("Name", [])
    names, symbols = keyed.get("Name", []), keyed.get("SymbolName", [])
    if [cell == "Name" for cell in names] != [cell == model[0] for cell in model]:
        # Some name holds a blank. A PLC's symbol never does.
        groups = zip(*(_groups(row) for row in (names, symbols, model)), strict=False)
        names = [name for group in groups for name in ("Name", *_twincat_names(*group))]
        if len(names) != len(model):
            raise InputError("its channels' names hold blanks, which also part its cells. Export it with tabs")
    units = [
        unit
        for group in _groups(keyed.get("Unit", []))
        for unit in ("Unit", *re.findall(r"\(None\)|\S+ \((?!None)[^)]*\)|\S+", " ".join(group)))
    ]
    if units and len(units) != len(names):
        raise InputError("its channels' units hold blanks, which also part its cells. Export it with tabs")
    starts = [["Starttime of export", *row[3:]] for row in titles if row[:3] == ["Starttime", "of", "export"]]
    return [*(row for row in titles if row[0] != "Unit"), *starts, *filter(None, (names, units))]


def _groups(row: Row) -> list[Row]:
    """The cells between the repeats of a row's key."""
    return [list(cells) for is_key, cells in itertools.groupby(row, lambda cell: cell == row[0]) if not is_key]


def _twincat_names(words: Row, symbols: Row, model: Row) -> Row:
    return [" ".join(words)] if len(model) == 1 else words if len(words) == len(model) else symbols


def open_lgraph(file: TextFile, head: list[str]) -> list[Sheet]:
    head = [line.strip() for line in head]
    end = next((index for index, line in enumerate(head) if line.startswith("Data as Time Sequence")), len(head))
    skip = next((index for index in range(end, len(head)) if re.match(r"[-+]?\d", head[index])), None)
    if skip is None:
        raise InputError('the LGraph2 export has no rows after "Data as Time Sequence:". Export it again as text')
    facts = {key.strip().lower(): value.strip() for key, _, value in (line.partition(":") for line in head[:end])}
    separator = ";" if ";" in head[skip] else " "
    width = len(split(head[skip].rstrip(";"), separator))
    check_width(width)
    channels = _number(facts.get("number of channels", ""))
    timed = width > channels if math.isfinite(channels) else "time markers scale" in facts
    # "Ch  1" is followed by a row of the names that the user gave, if there are any.
    names = [f"Ch {number + 1}" for number in range(width - timed)]
    for line in head[end + 1 : skip]:
        cells = re.split(r"\s*[\t;]\s*|\s{2,}", re.sub(r"\bCh\s+(?=\d)", "Ch ", line).strip("; "))
        names = cells if line and len(cells) == len(names) else names
    unit = "V" if facts.get("data format", "Volts").lower().startswith("volt") else facts["data format"]
    columns = [Column("time", 0, facts.get("time markers scale", "s"))] * timed
    columns += [Column(name, index, unit) for index, name in enumerate(names, timed)]
    columns = _machine_marks(columns, head[skip:], separator)
    read = Body(file, separator, skip, len(split(head[skip], separator)), width, width).read
    if timed:
        return [Sheet(columns[1:], read, time=columns[0])]
    rate_hz = 1000 * _number(facts.get("input rate in khz", ""))
    # Whether the stated rate is before or after thinning out is not documented, so then the user must give it.
    known = 1e-6 < rate_hz < math.inf and facts.get("decimation", "1") == "1"
    return [Sheet(columns, read, step_s=1 / rate_hz if known else None)]


def open_lvm(file: TextFile, head: list[str]) -> list[Sheet]:
    separator = "," if head[0].startswith("LabVIEW Measurement,") else "\t"
    rows = [split(line, separator) for line in head[:HEAD_ROWS]]
    at = next((index for index, row in enumerate(rows) if row[:1] == ["X_Value"]), None)
    if at is None:
        raise InputError("the LabVIEW file has no X_Value row that names its channels. Write it with headers")
    check_width(len(rows[at]))
    keyed = {row[0]: row for row in rows[:at] if row}
    columns = [
        Column(name, index, "s" if name == "X_Value" else _cell(keyed.get("Y_Unit_Label", []), index) or None)
        for index, name in enumerate(rows[at])
        if name not in ("", "Comment")
    ]
    has_x = _cell(keyed.get("X_Columns", []), 1) != "No"
    if has_x and sum(column.name == "X_Value" for column in columns) > 1:
        # With a time column for each channel, a channel's header cells stand above its time column.
        units = keyed.get("Y_Unit_Label", [])
        columns = [replace(each, unit=each.unit or _cell(units, each.index - 1) or None) for each in columns]
    sheets: dict[object, Sheet] = {}
    time = columns[0]
    for column in _machine_marks(columns, [line for line in head[at + 1 :] if ":" not in line], separator):
        if column.name == "X_Value":
            time = column
            continue
        key = time.index if has_x else _cell(keyed.get("Delta_X", []), column.index)
        read = partial(_lvm_rows, file, separator, column.index)
        sheets.setdefault(key, Sheet([], read, time=time if has_x else _LVM_TIME)).columns.append(column)
    return list(sheets.values())


def _lvm_rows(
    file: TextFile, separator: str, channel: int, columns: Sequence[Column], problems: Problems
) -> Iterator[Rows]:
    """The data rows of all segments. Without an X column the times come from each segment's header."""
    facts: dict[str, str] = {}
    first: dict[str, str] | None = None
    in_header, start_s, step_s, count, position = True, 0.0, math.nan, 0, itertools.count()
    for chunk in file.chunks(problems):
        lines, kept, times = [], [], []
        for line, row in enumerate((split(text, separator) for text in chunk.lines()), chunk.first_line):
            if not any(row):
                continue
            if row[0] == "X_Value":
                first = first or dict(facts)
                next_s = start_s + count * step_s if count else -math.inf
                start_s, step_s = _segment_start_s(facts, first), _number(facts.get("Delta_X", ""))
                in_header, start_s, count = False, max(start_s, next_s), 0
            elif in_header or row[0] in ("Channels", "***Start_Special***", _END_OF_HEADER):
                in_header = row[0] != "***End_Special***" or first is None
                facts[row[0] if row[0] in ("Date", "Time", "X0", "Delta_X") else ""] = _cell(row, channel)
            else:
                lines.append(line)
                kept.append([_cell(row, column.index) for column in columns])
                times.append(start_s + count * step_s)
                count += 1
        cells = [
            np.array(times) if column == _LVM_TIME else text_cells(row[index] for row in kept)
            for index, column in enumerate(columns)
        ]
        yield Rows(np.array(lines, np.int64), np.fromiter(position, np.int64, len(lines)), cells, chunk.progress)


def _segment_start_s(facts: dict[str, str], first: dict[str, str]) -> float:
    """Either X0 or the clock time moves on from one segment to the next."""
    x0_s = _number(facts.get("X0", "0"))
    if facts.get("X0") != first.get("X0") or facts == first:
        return x0_s
    from ingest.files.dates import parse_moments

    stamps = [f"{each.get('Date', '')} {each.get('Time', '')[:18]}" for each in (first, facts)]
    began_s, now_s = parse_moments(text_cells(stamps), "day_first").seconds
    return x0_s + float(np.nan_to_num(now_s - began_s))
