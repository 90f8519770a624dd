"""A sheet's rows as numbers, oldest first, without the rows whose time cannot be right."""

import itertools
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ingest.channels.problems import Lines, Problems
from ingest.channels.series import rising
from ingest.files.clock import Clock
from ingest.files.numbers import to_numbers
from ingest.files.sheet import Column, Sheet
from twin.errors import InputError
from twin.signals import Floats
from twin.units import HOUR_S

# A time is judged by this many rows on each side, so a run of up to half as many wild times is caught.
NEIGHBOURS = 9
MAX_TIME_S = 1e11


@dataclass(frozen=True)
class Samples:
    """Rows as one array: the line, the time, whether that has a zone, and then each column's values."""

    table: Floats
    progress: float

    @property
    def lines(self) -> Lines:
        return self.table[0].astype(np.int64)

    @property
    def time_s(self) -> Floats:
        return self.table[1]

    @property
    def values(self) -> Floats:
        """Blank cells are NaN, and unreadable ones infinite."""
        return self.table[3:]

    def __len__(self) -> int:
        return self.table.shape[1]

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> "Samples":
        if isinstance(rows, slice):
            return Samples(self.table[:, rows], self.progress)
        return self if rows.all() else Samples(np.compress(rows, self.table, axis=1), self.progress)


def read_samples(sheet: Sheet, columns: Sequence[Column], clock: Clock, problems: Problems) -> Iterator[Samples]:
    """Chunks of rows that have a time, turned round if the file has the newest first."""
    chunks = _as_numbers(sheet, columns, clock, problems)
    first = next(chunks, None)
    if first is None:
        return
    steps = np.diff(first.time_s)
    chunks = itertools.chain([first], chunks)
    for samples in _backwards(chunks) if (steps < 0).sum() > 2 * (steps > 0).sum() else chunks:
        samples.table[1] = clock.follow(samples.time_s, samples.table[2])
        yield samples


def _as_numbers(sheet: Sheet, columns: Sequence[Column], clock: Clock, problems: Problems) -> Iterator[Samples]:
    for rows in sheet.read([*columns, *clock.columns], problems):
        table = np.empty((3 + len(columns), len(rows.lines)))
        with np.errstate(all="ignore"):
            table[0], (table[1], table[2]) = rows.lines, clock.read(rows)
        for values, cells, column in zip(table[3:], rows.cells, columns, strict=False):
            values[:], unreadable = to_numbers(cells, column)
            values[unreadable] = np.inf
        timed = np.abs(table[1]) < MAX_TIME_S
        if not timed.all():
            problems.add_where("the time is unreadable", ~timed & ~np.isnan(table[3:]).all(axis=0), rows.lines)
        if timed.any():
            yield Samples(table, rows.progress)[timed]


def _backwards(chunks: Iterator[Samples]) -> Iterator[Samples]:
    """The chunks wait on disk, so that memory stays flat."""
    with tempfile.TemporaryFile() as spool:
        starts = []
        for samples in chunks:
            starts.append(spool.tell())
            np.save(spool, samples.table)
        for done, start in enumerate(reversed(starts), 1):
            spool.seek(start)
            yield Samples(np.load(spool)[:, ::-1].copy(), done / len(starts))


def in_order(chunks: Iterator[Samples], problems: Problems, may_repeat: bool) -> Iterator[Samples]:
    """Only rows whose times rise. With `may_repeat`, for channels that have rows of their own, they may be equal."""
    before, latest_s = np.full(NEIGHBOURS, -np.inf), -np.inf
    for samples, after in _with_next_times(chunks):
        around = np.concatenate([before, samples.time_s, after])
        before = around[-2 * NEIGHBOURS : -NEIGHBOURS]
        if (wild := _wild(around)).any():
            problems.add_where("the time lies far ahead of the rows around it", wild, samples.lines)
            samples = samples[~wild]
        if not len(samples):
            continue
        keep = rising(samples.time_s, latest_s)
        if not keep.all():
            lag_s = np.maximum.accumulate(np.concatenate([[latest_s], samples.time_s[:-1]])) - samples.time_s
            _report_late(lag_s, samples, may_repeat, problems)
            keep |= (lag_s == 0) & may_repeat
        if keep.any():
            samples = samples[keep]
            latest_s = samples.time_s[-1]
            yield samples


def _report_late(lag_s: Floats, samples: Samples, may_repeat: bool, problems: Problems) -> None:
    problems.add_where("the time goes back", lag_s > 0, samples.lines)
    if (set_back := np.flatnonzero(np.abs(lag_s - HOUR_S) < 2)).size > NEIGHBOURS:
        cause = "the clock is set back an hour: for local time, give timezone under [plant] or [press.time]"
        problems.add(cause, samples.lines[set_back[:1]])
    if may_repeat:
        return
    repeats = lag_s == 0
    changed = (samples.values[:, 1:] != samples.values[:, :-1]).any(axis=0)
    if repeats.sum() > max(20, 0.4 * len(samples)) and (repeats[1:] & changed).sum() > NEIGHBOURS:
        raise InputError(
            f"from line {samples.lines[repeats][0]} on, many rows share one time, so the times are too coarse. "
            "Export them with more decimals, or give rate_hz under [press.time] if the rows are evenly spaced"
        )
    problems.add_where("the time repeats", repeats, samples.lines)


def _with_next_times(chunks: Iterator[Samples]) -> Iterator[tuple[Samples, Floats]]:
    waiting = next(chunks, None)
    if waiting is None:
        return
    for samples in chunks:
        if len(samples) < NEIGHBOURS:
            waiting = Samples(np.hstack([waiting.table, samples.table]), samples.progress)
        else:
            yield waiting, samples.time_s[:NEIGHBOURS]
            waiting = samples
    yield waiting, np.full(NEIGHBOURS, waiting.time_s[-1])


def _wild(around: Floats) -> NDArray[np.bool_]:
    """Which times are ahead of the rows after them, while those carry on from the rows before."""
    wild = np.zeros(len(around) - 2 * NEIGHBOURS, bool)
    falls = around[NEIGHBOURS + 1 :] < around[NEIGHBOURS:-1]
    if falls.any():
        suspects = np.flatnonzero(sliding_window_view(falls, NEIGHBOURS).any(axis=1))
        rows = sliding_window_view(around, 2 * NEIGHBOURS + 1)[suspects]
        previous, own, following = rows[:, NEIGHBOURS - 1 : NEIGHBOURS + 2].T
        before, after = np.median(rows[:, :NEIGHBOURS], axis=1), np.median(rows[:, NEIGHBOURS + 1 :], axis=1)
        wild[suspects] = ((own > after) & (after > before)) | ((own > following) & (following > previous))
    return wild
