"""Readings made fit to forecast from: in order, without strays and adjustments, and cut at repairs.

From here on a reading is its `gap`: what is left to the limit, so that it shrinks as the part wears.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from twin.errors import InputError
from twin.robust import SD_PER_MAD, running_median
from twin.signals import Floats

LARGEST = 1e100
STRAY_SIGMAS = 4.0
MOST_STRAYS = 0.2
"""As a share of the readings."""
STEP_SIGMAS = 6.0
REPAIR_SHARE = 0.35
"""A repair wins back at least this share of the widest gap. A smaller step for the better is an adjustment."""
LASTING = 0.7
"""An adjustment keeps this share of its gain over the next fifth of the record. A recovery after a rest fades."""
MOST_ADJUSTMENTS = 2
"""More leaps for the better than these are the series' own habit, as when a battery recovers at each rest."""
FEWEST_TO_MEND = 5
"""With fewer readings, the others cannot outvote a stray."""


@dataclass(frozen=True)
class Readings:
    """One life, or what there is of it so far."""

    x: Floats
    gap: Floats
    noise: float
    """One standard deviation of a reading."""
    strays: tuple[float, ...] = ()
    """The x of the readings that were set aside. `gap` holds their neighbours' level there."""
    stray_past_limit: bool = False
    """The last reading was past the limit, and was set aside."""
    last_off: float = 0.0
    """How much better than its neighbours the last reading was, if it was set aside. Negative if it was worse."""
    adjustments: int = 0
    """Steps for the better that were taken out, by moving the readings before them."""

    @property
    def smoothing(self) -> int:
        """How many readings on either side it takes to see the wear through the noise."""
        step = float(np.ptp(self.gap)) / len(self.gap)
        return min(4, len(self.gap) // 6, int(self.noise / step + 0.5)) if step else 0

    @property
    def first_gap(self) -> float:
        return float(np.median(self.gap[: 2 * self.smoothing + 1]))

    def after(self, before: "Readings") -> "Readings":
        """This life with the one before it moved to join it, as if the repair had been an adjustment."""
        pace = (before.gap[0] - before.gap[-1]) / (before.x[-1] - before.x[0])
        step = self.gap[0] - before.gap[-1] + pace * (self.x[0] - before.x[-1])
        return replace(self, x=np.append(before.x, self.x), gap=np.append(before.gap + step, self.gap))

    def crossing(self) -> float | None:
        """The x at which the smoothed readings first reached the limit."""
        if self.gap.min() > 0:
            return None
        gap = running_median(self.gap, self.smoothing)
        after = int(np.argmax(gap <= 0))
        if gap[after] > 0:
            return None
        if after == 0:
            return float(self.x[0])
        return float(np.interp(0, gap[[after, after - 1]], self.x[[after, after - 1]]))


def lives_in(x: ArrayLike, y: ArrayLike, limit: float, falling: bool) -> list[Readings]:
    """The lives between repairs, oldest first. Missing readings are left out, and those at one x give their median."""
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if xs.ndim != 1 or xs.shape != ys.shape:
        raise InputError(f"x and y must be two lists of one length, not of {xs.size} and {ys.size} values")
    if not abs(limit) < LARGEST:
        raise InputError(f"the limit is {limit}. Give a finite number in the unit of the readings")
    known = (np.abs(xs) < LARGEST) & (np.abs(ys) < LARGEST)
    if not known.any():
        return []
    xs, gap = _one_per_x(xs[known], ys[known] - limit if falling else limit - ys[known])
    if len(xs) < FEWEST_TO_MEND:
        return [Readings(xs, gap, _noise(xs, gap))]
    wear, noise = _steady_wear(xs, gap)
    repairs, adjustments = _steps(gap, wear, noise)
    lives = []
    for start, end in pairwise([0, *repairs, len(gap)]):
        own = [row for row in adjustments if start < row < end]
        for row in own:
            gap[start:row] += adjustments[row]
        life = _without_strays(xs[start:end], gap[start:end], wear[start:end], noise)
        lives.append(replace(life, adjustments=len(own)))
    return lives


def _one_per_x(x: Floats, gap: Floats) -> tuple[Floats, Floats]:
    order = np.lexsort((gap, x))
    x, first, count = np.unique(x[order], return_index=True, return_counts=True)
    return x, (gap[order][first + (count - 1) // 2] + gap[order][first + count // 2]) / 2


def _noise(x: Floats, gap: Floats) -> float:
    """From divided differences over four readings in a row, which neither a trend nor an even bend changes."""
    width = 4 if len(x) > 4 else 3
    if len(x) < width:
        return 0.0
    at = sliding_window_view(x, width)
    apart = (at[:, :, None] - at[:, None, :]) / (at[:, -1] - at[:, 0])[:, None, None] + np.eye(width)
    factors = 1 / np.copysign(np.maximum(np.abs(apart), 1e-12), apart).prod(axis=2)
    off = np.abs(np.sum(factors * sliding_window_view(gap, width), axis=1)) / np.linalg.norm(factors, axis=1)
    off[off < 1e-9 * np.abs(gap).max()] = 0
    # A coarse gauge repeats itself, and the median is then zero.
    return SD_PER_MAD * float(np.median(off)) or math.sqrt(math.pi / 2) * float(off.mean())


def _steady_wear(x: Floats, gap: Floats) -> tuple[Floats, float]:
    """The wear up to each row at the median pace, and the noise, both as if there were no stray and no step."""
    lag = max(1, len(x) // 16)
    share = (x - x[0]) / (x[-1] - x[0])
    wear = share * max(np.median((gap[:-lag] - gap[lag:]) / np.maximum(share[lag:] - share[:-lag], 1e-12)), 0)
    # One stray spoils four of `_noise`'s differences, which in a short series are most. It spoils only two of these.
    about_line = max(np.sort(np.abs(np.diff(gap + wear)))[(len(x) - 2) // 2], np.median(np.diff(wear)) / 8)
    return wear, min(_noise(x, gap), float(about_line) * (1 + 4 / len(x)) or math.inf)


def _steps(gap: Floats, wear: Floats, noise: float) -> tuple[list[int], dict[int, float]]:
    """The first row after each sudden and lasting step for the better: repairs, and adjustments with their sizes."""
    reach = int(np.clip(len(gap) // 30, 1, 10))
    level = gap + wear
    leaps, gains = np.diff(running_median(level, reach)), np.diff(gap)
    least_repair = REPAIR_SHARE * float(np.abs(running_median(gap, reach)).max())
    habit = np.sum((leaps > STEP_SIGMAS * noise) & (gains > 0) & (leaps <= least_repair)) > MOST_ADJUSTMENTS
    # A level that also leaps for the worse changes with the job: to take out one side would make a trend.
    least_adjustment = math.inf if habit else -2 * leaps.min()

    def gain(row: int, rows: int) -> float:
        return float(np.median(level[row : row + rows]) - np.median(level[max(0, row - rows) : row]))

    repairs, adjustments, latest = [], {}, -1
    for row in map(int, np.flatnonzero((leaps > STEP_SIGMAS / 2 * noise) & (gains > STEP_SIGMAS / 3 * noise)) + 1):
        size = min(gain(row, 2 * reach + 1), gain(row, 1))
        if row - latest < 3 or row == len(gap) - 1 or size <= STEP_SIGMAS * noise:
            continue
        latest = row
        if size > least_repair:
            repairs.append(row)
        elif size > least_adjustment and gain(row, max(3, len(gap) // 5)) > LASTING * size:
            adjustments[row] = size
    return repairs, adjustments


def _without_strays(x: Floats, gap: Floats, wear: Floats, noise: float) -> Readings:
    """A stray is far from its neighbours both as read and with the steady `wear` taken out, and takes their level."""
    if len(gap) < FEWEST_TO_MEND:
        return Readings(x, gap, noise)
    usual = running_median(gap + wear, 2) - wear
    allowed = np.full(len(gap), STRAY_SIGMAS * noise)
    turns = np.diff(gap) > 0
    stray = (np.append(turns, False) | np.append(False, turns) | (running_median(gap, 2) != gap)) & (
        np.abs(gap - usual) > allowed
    )
    for end, inward, sign in ((0, slice(7), 1), (-1, slice(None, -8, -1), -1)):
        # An end has neighbours on one side only, and bedding-in or a bend makes a long step with the wear there.
        usual[end] = np.median((gap + wear)[inward][:3]) - wear[end]
        off = sign * (gap[end] - usual[end])
        long_step = allowed[end] + 3 * abs(np.median(np.diff(gap[inward][1:])))
        stray[end] = off > long_step or (turns[end] and -off > allowed[end])
    # Setting many aside would make a trend out of noise, so only the furthest go.
    stray[np.argsort(-np.abs(gap - usual) * stray)[max(1, int(MOST_STRAYS * len(gap))) :]] = False
    return Readings(
        x,
        np.where(stray, usual, gap),
        noise,
        strays=tuple(x[stray]),
        stray_past_limit=bool(stray[-1] and gap[-1] <= 0),
        last_off=float(gap[-1] - usual[-1]) if stray[-1] else 0.0,
    )
