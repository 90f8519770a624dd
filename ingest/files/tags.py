"""Tables that hold their channels under or beside each other, as one sheet for each channel."""

import itertools
import os
import pickle
import re
import tempfile
import weakref
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from ingest.channels.names import listed, stated_unit, stem
from ingest.channels.problems import Lines, Problems
from ingest.channels.usual_names import STOP_LOG
from ingest.files.entries import tidy_text
from ingest.files.header import HEAD_ROWS, with_marks
from ingest.files.numbers import is_value
from ingest.files.sheet import CHUNK_ROWS, MAX_COLUMNS, Cells, Column, Request, Rows, Sheet, picked, text_cells
from ingest.files.time_columns import written_as
from ingest.files.time_names import bare_name, hints_at_time, is_date_name, is_time_name, part_named
from ingest.files.titles import ZONE_KEY
from twin.errors import InputError

VALUE = re.compile(
    "(var|tag|raw|process|num|numeric|int|float|double|real|bool|boolean|long|dbl)?(value|val|wert)"
    "(y|int|float|double|bool|num)?|v|y|reading|messwert|значение|valeur|valor|valore|(dbl|long|bool)v"
)
# Best first: InfluxDB's `name` is the measurement where there is a `_field`.
_TAGS = (
    "field(key|name)?",
    "(tag|var|variable|signal|channel|point|item|metric|parameter|sensor|pen|node|symbol|datapoint)(name|path)?",
    "(display)?name|key|kanal|тег|topic|address|path",
    "(tag|var|variable|signal|channel|point|item|sensor|node)?(id|index)",
)
QUALITY = re.compile("(opc|data)?quality(code)?|q|qc|validity|valid|good|status(code)?|dataintegrity|qualität")
_UNIT = re.compile("(eng|engineering)?units?|uom|eu|einheit")
_ASIDE = re.compile("result|table|marker|(data|value|tag)?type|comments?|notes?|description|annotations?|.*quality.*")
_BAD = re.compile("bad|uncertain|invalid|not ?good|error|fail|fault|stale|false|schlecht|ungültig", re.IGNORECASE)
_OPC_GOOD = {str(code) for code in range(192, 256)}
MAX_SEARCHED = 30
_NO_READING = "bad quality"

Key = tuple[str, ...]


def channels_apart(sheet: Sheet, request: Request) -> list[Sheet]:
    """The sheet itself, unless it has a row for each tag and time, or a time column for each channel."""
    tag, values = _tag_and_values(sheet, request)
    if tag and values:
        return _by_tag(sheet, tag, values, request)
    return _side_by_side(sheet) or [sheet]


def _named(sheet: Sheet, pattern: re.Pattern[str] | str) -> list[Column]:
    return [each for each in sheet.columns if re.fullmatch(pattern, bare_name(each.name))]


def _is_time(column: Column) -> bool:
    return bool(
        hints_at_time(column)
        or is_date_name(column.name)
        or re.fullmatch(ZONE_KEY, bare_name(column.name))
        or part_named(column.name)
    )


def _tag_and_values(sheet: Sheet, request: Request) -> tuple[Column | None, list[Column]]:
    """By their names, or else the column whose cells name a signal, and the only one of numbers."""
    values, named = _named(sheet, VALUE), [column for pattern in _TAGS for column in _named(sheet, pattern)]
    others = [column for column in sheet.columns if not _is_time(column)]
    if any(request.is_wanted(column.name) for column in others if column not in named):
        return None, []
    if values and named:
        return named[0], values
    heads = dict(zip(others, map(_some, sheet.head(others)), strict=True)) if len(others) <= MAX_SEARCHED else {}
    tags = [
        column
        for column, cells in heads.items()
        if any(request.is_wanted(cell) and not is_time_name(cell) for cell in set(cells))
    ]
    aside = [*tags, *named, *_named(sheet, QUALITY)]
    numbers = [column for column, cells in heads.items() if column not in aside and _holds_numbers(cells)]
    return next(iter(tags), None), values or numbers[: len(numbers) == 1]


def _holds_numbers(cells: list[str]) -> bool:
    return 2 * sum(is_value(cell) and ":" not in cell for cell in cells) > len(cells)


def _some(cells: Cells) -> list[str]:
    return tidy_text(cells[:HEAD_ROWS])


def _side_by_side(sheet: Sheet) -> list[Sheet]:
    """Each channel follows a time column of its own: all of one name, or named as in "run Time", "run ValueY"."""
    columns = sheet.columns
    trends = {}
    for index, (time, value) in enumerate(itertools.pairwise(columns)):
        name = re.sub(r"(?i)[ _.:-]*(time(stamp)?|zeit)( ?[(\[].*)?$", "", time.name)
        if name not in ("", time.name) and (
            value.name == name or VALUE.fullmatch(bare_name(value.name.removeprefix(name)))
        ):
            trends[index] = replace(value, name=name, unit=stated_unit(value.name, value.unit))
    names = [re.sub(r"[._]\d+$", "", column.name) for column in columns]
    starts = list(trends) or [index for index, name in enumerate(names) if name == names[0] and is_time_name(name)]
    if len(starts) < 2 or starts[0] or np.diff([*starts, len(columns)]).min() < 2:
        return []
    return [
        replace(sheet, columns=[trends.get(start, columns[start + 1]), *columns[start + 2 : end]], time=columns[start])
        for start, end in itertools.pairwise([*starts, len(columns)])
    ]


class _Spool:
    """Each tag's rows wait on disk, so that the table is read once and memory stays flat."""

    def __init__(self) -> None:
        handle, name = tempfile.mkstemp(prefix="presstwin-")
        os.close(handle)
        self._path = Path(name)
        weakref.finalize(self, self._path.unlink, missing_ok=True)
        self.places: dict[Key, list[int]] = defaultdict(list)

    def add(self, parts: Iterator[tuple[Key, Lines, list[Cells]]]) -> None:
        with self._path.open("ab") as file:
            for key, lines, cells in parts:
                self.places[key].append(file.tell())
                pickle.dump((lines, cells), file)

    def read(self, key: Key) -> Iterator[tuple[Lines, list[Cells], float]]:
        """In chunks of a useful length, with the share that is done."""
        waiting: list[tuple[Lines, list[Cells]]] = []
        for done, place in enumerate(places := self.places[key]):
            with self._path.open("rb") as file:
                file.seek(place)
                lines, cells = pickle.load(file)
            is_full = sum(len(part[0]) for part in waiting) >= CHUNK_ROWS
            if waiting and (is_full or list(map(type, cells)) != list(map(type, waiting[0][1]))):
                yield *_joined(waiting), done / len(places)
                waiting = []
            waiting.append((lines, cells))
        yield *_joined(waiting), 1.0


def _joined(parts: list[tuple[Lines, list[Cells]]]) -> tuple[Lines, list[Cells]]:
    columns = zip(*(cells for _, cells in parts), strict=True)
    cells = [np.concatenate(each) if isinstance(each[0], np.ndarray) else pa.concat_arrays(each) for each in columns]
    return np.concatenate([lines for lines, _ in parts]), cells


def _by_tag(sheet: Sheet, tag: Column, values: list[Column], request: Request) -> list[Sheet]:
    quality, units = _named(sheet, QUALITY)[-1:], _named(sheet, _UNIT)[:1]
    aside = {tag, *values, *_named(sheet, QUALITY), *units, *_named(sheet, _ASIDE)}
    rest = [column for column in sheet.columns if column not in aside]
    heads = dict(zip(rest, sheet.head(rest), strict=True))
    # Other words, such as the press or the measurement, tell apart the series of one tag.
    labels = [
        column
        for column, cells in heads.items()
        if stem(column.name) in STOP_LOG["press"]
        or not (_is_time(column) or written_as(cells) or any(map(is_value, _some(cells))))
    ]
    times = [column for column in rest if column not in labels]
    spool, problems, codes = _Spool(), Problems(), Counter[str]()
    for rows in sheet.read([*labels, tag, *times, *units, *quality, *values], problems):
        spool.add(_sorted(rows, [*labels, tag], len(values)))
        codes.update(tidy_text(rows.cells[-len(values) - 1]) if quality else ())
        if len(spool.places) > MAX_COLUMNS:
            names = listed(column.name for column in [tag, *labels])
            raise InputError(f"it has over {MAX_COLUMNS} tags in {names}. Export only the tags that are needed")
    whole = replace(sheet, columns=times)
    bad = _bad_codes(codes, quality[0].name) if quality else set()
    series = Counter(key[-1] for key in spool.places)
    varied = [index for index in range(len(labels)) if len({key[index] for key in spool.places}) > 1]
    columns, firsts = [], []
    for index, key in enumerate(spool.places):
        cells = next(spool.read(key))[1]
        name = "/".join([*(key[label] for label in varied if series[key[-1]] > 1 and key[label]), key[-1]])
        stated = set(_some(cells[len(times)])) - {""} if units else set()
        columns.append(Column(name, index, " and ".join(sorted(stated)) or values[0].unit))
        firsts.append([] if isinstance(cells[-1], np.ndarray) else _some(cells[-1]))
    # Each tag shows its own decimal mark and unit, since the table's first rows may all be of another.
    point_is_usual = values[0].decimal == "."
    table = [list(row) for row in itertools.zip_longest(*firsts, fillvalue="")]
    columns = with_marks(columns, table, request.settings.decimal, point_is_usual, typed=True)
    return [
        replace(sheet, columns=[column], read=partial(_rows, spool, key, times, bad, problems), whole=whole)
        for key, column in zip(spool.places, columns, strict=True)
    ] or [sheet]


def _sorted(rows: Rows, keys: list[Column], values: int) -> Iterator[tuple[Key, Lines, list[Cells]]]:
    """The rows of each series, with the value from whichever of the columns for it is filled."""
    cells = rows.cells[len(keys) :]
    if values > 1:
        filled = (
            next((cell for cell in row if cell.lower() not in ("", "null")), "")
            for row in zip(*map(_exact, cells[-values:]), strict=True)
        )
        cells = [*cells[:-values], text_cells(filled)]
    places: dict[Key, list[int]] = defaultdict(list)
    for place, key in enumerate(zip(*map(tidy_text, rows.cells[: len(keys)]), strict=True)):
        places[key].append(place)
    for key, own in places.items():
        # WinCC marks a log's breaks and its end with tags such as $RT_OFF$.
        if key[-1] and not key[-1].startswith("$RT_"):
            yield key, rows.lines[own], [picked(each, np.array(own, np.int64)) for each in cells]


def _exact(cells: Cells) -> list[str]:
    if isinstance(cells, np.ndarray):
        return ["" if np.isnan(value) else f"{value:.17e}" for value in cells]
    return tidy_text(cells)


def _bad_codes(codes: Counter[str], name: str) -> set[str]:
    """0 is good in OPC UA and bad in OPC DA. So the good numbers are DA's, if there are any, or else the commonest."""
    numbers = [code for code, _ in codes.most_common() if re.fullmatch(r"-?\d+|0x\w+", code)]
    good = {"1"} if "valid" in name.lower() else _OPC_GOOD.intersection(numbers) or set(numbers[:1])
    return {code for code in codes if _BAD.search(code)} | set(numbers) - good


def _rows(
    spool: _Spool,
    key: Key,
    times: list[Column],
    bad: set[str],
    unread: Problems,
    columns: Sequence[Column],
    problems: Problems,
) -> Iterator[Rows]:
    for problem in unread:
        if problem.cause not in problems.counts:
            problems.add(problem.cause, problem.lines, problem.count)
    done = 0
    for lines, cells, progress in spool.read(key):
        values = cells[-1]
        if bad and (wrong := np.isin(tidy_text(cells[-2]), list(bad))).any():
            problems.add_where("the reading's quality is not good", wrong, lines)
            if isinstance(values, np.ndarray):
                values = np.where(wrong, np.inf, values)
            else:
                values = text_cells(np.where(wrong, _NO_READING, values.to_pylist()))
        chosen = [cells[times.index(column)] if column in times else values for column in columns]
        yield Rows(lines, done + np.arange(len(lines)), chosen, progress)
        done += len(lines)
