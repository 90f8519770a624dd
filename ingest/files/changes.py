"""Puts back the rows that a logger leaves out while nothing changes."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ingest.channels import Series
from ingest.channels.alignment import GRID_HZ, GRID_IDLE_S, GRID_LEAD_S
from ingest.channels.names import TURNS
from ingest.config.source import PressConfig
from twin.signals import Floats

# A logger that writes this many rows at its usual pace while the crank stands does not wait for changes.
STANDING_ROWS = 20
# In steps between rows. The twin takes a longer pause for a gap.
MISSED, PAUSE = 1.5, 4.5
ROWS_A_PIECE = 200_000

Readings = dict[str, Series]


class Pauses:
    """Tells a pause in which nothing changed from one in which rows were lost.

    A pause is filled only if the crank is after it where it was before, and only in a file whose pauses begin as the
    crank comes to rest. Any other stays a gap, since holding a turning crank would make a stop read short.
    """

    def __init__(self, press: PressConfig, crank: str, unit: str) -> None:
        channel, sensors = press.channels.crank_count, press.sensors
        self._crank = crank
        self._turn = (1 / TURNS[unit] if unit in TURNS else sensors.crank_counts_per_turn) / abs(channel.scale)
        self._count = self._turn / sensors.crank_counts_per_turn
        self._span = channel.wraps_at or 2.0**sensors.counter_bits
        self._before: Readings = {}
        self._step_s, self._stride = np.inf, 0.0
        self._for, self._against = 0, 0
        self._is_cyclic = False

    def filled(self, readings: Readings) -> Iterator[Readings]:
        crank = readings[self._crank]
        if self._is_cyclic or not len(crank):
            yield readings
            return
        in_step = {name: each for name, each in readings.items() if np.array_equal(each.time_s, crank.time_s)}
        known = len(self._before[self._crank]) if self._before.keys() == in_step.keys() else 0
        rows = {name: _joined(self._before[name], each) if known else each for name, each in in_step.items()}
        self._before = {name: each[-STANDING_ROWS - 1 :] for name, each in rows.items()}
        empty = self._empty(rows, max(0, known - 1))
        if not empty.any():
            yield readings
            return
        step_s, time_s = max(self._step_s, 1 / GRID_HZ), rows[self._crank].time_s
        steps = np.where(empty, np.maximum(1, np.rint(np.diff(time_s) / step_s)), 1).astype(np.int64)
        # Of a long rest only both ends are put back, as for a gateway that reports changes.
        idle, lead = int(GRID_IDLE_S / step_s) + 1, int(GRID_LEAD_S / step_s) + 1
        counts = np.minimum(steps, idle + lead)
        others = {name: each for name, each in readings.items() if name not in in_step}
        intervals = np.arange(max(0, known - 1), len(steps))
        if not known:
            yield {name: each[:1] for name, each in rows.items()}
        for piece in np.split(intervals, np.flatnonzero(np.diff(np.cumsum(counts[intervals]) // ROWS_A_PIECE)) + 1):
            row = np.repeat(piece, counts[piece])
            nth = np.arange(1, len(row) + 1) - np.repeat(np.cumsum(counts[piece]) - counts[piece], counts[piece])
            nth = np.where(nth > idle, nth + steps[row] - counts[row], nth)
            is_own = nth == steps[row]
            at_s = np.where(is_own, time_s[row + 1], time_s[row] + nth / steps[row] * (time_s[row + 1] - time_s[row]))
            due = {name: each[each.time_s <= at_s[-1]] for name, each in others.items()}
            others = {name: each[each.time_s > at_s[-1]] for name, each in others.items()}
            yield due | {name: _held(each, row + is_own, at_s) for name, each in rows.items()}
        if any(map(len, others.values())):
            yield others

    def _empty(self, rows: Readings, first: int) -> NDArray[np.bool_]:
        """Which intervals between the rows are pauses in which nothing changed. Those before `first` are done."""
        crank = rows[self._crank]
        intervals_s, moves = np.diff(crank.time_s), np.abs(np.diff(crank.values))
        within_turn = np.maximum(np.abs(crank.values[1:]), np.abs(crank.values[:-1])) <= self._turn
        moves = np.minimum(moves, np.abs(moves - np.where(within_turn, min(self._turn, self._span), self._span)))
        if (later := intervals_s > 0).any():
            self._step_s = min(self._step_s, float(np.quantile(intervals_s[later], 0.25)))
        missed, paused = intervals_s > MISSED * self._step_s, intervals_s > PAUSE * self._step_s
        if not missed.all():
            self._stride = max(self._stride, float(np.quantile(moves[~missed], 0.9)))
        still = moves <= max(2.01 * self._count, self._stride / 4)
        same = np.all([np.diff(each.values) == 0 for each in rows.values()], axis=0)
        self._is_cyclic = not self._for and bool(
            _after_run(same & ~missed)[: np.append(paused, True).argmax() + 1].any()
        )
        is_new = np.arange(len(moves)) >= first
        begins_at_rest = ~_after_run(~missed & self._stands(crank.values))
        self._for += int((is_new & paused & still & begins_at_rest).sum())
        self._against += int((is_new & paused & ~(still & begins_at_rest)).sum())
        return missed & still & is_new & (self._for > 2 * self._against)

    def _stands(self, values: Floats) -> NDArray[np.bool_]:
        """For each interval, whether the crank ends it within an encoder's dither of where it was some rows before."""
        earlier = values[np.maximum(0, np.arange(1, len(values)) - STANDING_ROWS // 4)]
        return np.abs(values[1:] - earlier) <= 1.01 * self._count


def _after_run(marks: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which places follow a run of marked ones."""
    counts = np.cumsum(np.concatenate([np.zeros(STANDING_ROWS + 1, bool), marks]))
    return counts[STANDING_ROWS:-1] - counts[: len(marks)] == STANDING_ROWS


def _joined(first: Series, second: Series) -> Series:
    lines = None if first.lines is None or second.lines is None else np.concatenate([first.lines, second.lines])
    return Series(np.concatenate([first.time_s, second.time_s]), np.concatenate([first.values, second.values]), lines)


def _held(series: Series, rows: NDArray[np.int64], time_s: Floats) -> Series:
    return Series(time_s, series.values[rows], None if series.lines is None else series.lines[rows])
