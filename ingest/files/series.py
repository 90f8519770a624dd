"""A logged table, such as a weekly sheet of stop times, as series to forecast."""

import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ingest.channels.problems import Problems
from ingest.config.source import FileSettings
from ingest.files import read_table
from ingest.files.sheet import Source, path_of
from twin.errors import InputError
from twin.signals import Floats
from twin.units import DAY_S

ALL = "all"
MAX_SERIES = 2000


@dataclass(frozen=True)
class Log:
    series: dict[str, tuple[Floats, Floats]]
    """The x and y of each name, in order of x. A series whose readings are all blank is empty."""
    dated: bool
    """Whether x held dates. It is then in days since 1970."""
    problems: Problems
    """The rows that were left out."""
    code_page: str | None = None
    """The encoding that was guessed, if the series' names depend on it."""


def read_log(
    path: Source,
    x: str,
    y: str,
    by: str | None = None,
    *,
    date_order: str | None = None,
    settings: FileSettings | None = None,
) -> Log:
    """One series for each name in the column `by`, or without it one that is named "all"."""
    source, path = path, path_of(path)
    if len({x, y, by}) < 3:
        raise InputError(f"{path}: the same column is named twice. Choose one for x, another for y, and a third for by")
    table = read_table(source, [x, y], [by] if by else [], date_order=date_order, settings=settings)
    if y in table.dates:
        raise InputError(f"{path}: column {y!r} holds dates. Give the dates as x and the readings as y")
    xs, ys = table.numbers[x] / (DAY_S if x in table.dates else 1), table.numbers[y]
    names = _one_spelling(table.text[by]) if by else [ALL] * len(table)
    named, read = np.array([bool(name) for name in names], dtype=bool), ~np.isnan(ys)
    table.problems.add_where(f"a reading has no {x!r}", read & np.isnan(xs), table.lines)
    table.problems.add_where(f"a reading has no {by!r}", read & ~named, table.lines)
    usable = read & named & ~np.isnan(xs)
    for name, filled in ((y, read), (x, ~np.isnan(xs)), (by, named)):
        if not filled.any():
            raise InputError(f"{path}: no row has a value in column {name!r}. Check that it is the right one")
    if not usable.any():
        raise InputError(f"{path}: no row has a value in each of the columns. Check that they are the right ones")

    rows: dict[str, list[int]] = defaultdict(list)
    # A name that never has an x, such as a total or a note under the table, is no series.
    for row in np.flatnonzero(named & ~np.isnan(xs)):
        rows[names[row]] += [int(row)] if usable[row] else []
    if len(rows) > MAX_SERIES:
        raise InputError(f"{path}: column {by!r} names over {MAX_SERIES} series. Choose another, or split the file")
    ordered = {name: sorted(own, key=xs.__getitem__) for name, own in rows.items()}
    series = {name: (xs[own], ys[own]) for name, own in ordered.items()}
    return Log(series, x in table.dates, table.problems, None if all(map(str.isascii, series)) else table.code_page)


def _one_spelling(names: list[str]) -> list[str]:
    """Names that differ only in capitals, in the width of their letters or in a full stop get the commonest form."""
    keys = {name: unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in set(names)}
    usual = {keys[name]: name for name, _ in reversed(Counter(names).most_common())}
    return [usual[keys[name]] for name in names]


def date_of(days: float) -> date:
    """The day of an x of a dated log."""
    return date(1970, 1, 1) + timedelta(days=days)
