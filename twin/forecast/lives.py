"""Earlier lives, and what each had left when it stood where a running one stands now."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from twin.forecast.outlook import Outlook, outlook
from twin.forecast.readings import Readings, lives_in
from twin.forecast.trend import fit_trend
from twin.signals import Floats

NEARLY_OVER = 0.25
"""A life cut short still counts where its own forecast adds no more than this share to it."""
ALIKE = 0.07
"""Rows count as at the same wear within three times their noise, but at most this share of the way to the limit."""
UNLIKE = 0.3


@dataclass(frozen=True)
class Lesson:
    """One earlier life at one stage of wear: some of its rows, with weights that add up to 1."""

    weights: Floats
    signs: Floats
    miss: Floats
    """The logarithm of what was truly left over what the series itself foretold."""
    error: Floats


@dataclass(frozen=True)
class FinishedLife:
    readings: Readings
    outlook: Outlook
    end: float
    limit: float

    @cached_property
    def first_gap(self) -> float:
        return self.readings.first_gap

    def scale_to(self, first_gap: float, limit: float) -> float:
        """A life with another limit is of another size, and is stretched so that its start and limit match."""
        return 1.0 if limit == self.limit else first_gap / self.first_gap

    def lesson(self, gap: float) -> Lesson | None:
        """None if this life has no row near `gap`, which is on its own scale."""
        x, seen = self.readings.x, self.outlook
        distance = np.where(seen.usable & (x < self.end), np.abs(seen.gap - gap) / self.first_gap, np.inf)
        nearest = distance.min()
        if nearest > UNLIKE:
            return None
        width = (
            min(max(3 * self.readings.noise, self.first_gap / 100), ALIKE * self.first_gap, gap / 4) / self.first_gap
        )
        rows = np.flatnonzero(distance <= nearest + 2 * width)
        weights = np.exp((nearest**2 - distance[rows] ** 2) / (2 * width**2))
        left = np.maximum(self.end - x[rows], (self.end - x[0]) / 500)
        return Lesson(weights / weights.sum(), seen.signs[rows], np.log(left) - seen.log_life[rows], seen.error[rows])


class Life:
    """The readings of an earlier life, with the limit that applied to it. Keep it: it is worked through only once."""

    def __init__(self, x: ArrayLike, y: ArrayLike, limit: float, *, falling: bool = False) -> None:
        self.finished = finish(lives_in(x, y, limit, falling), limit)


def finished_lives(x: ArrayLike, y: ArrayLike, limit: float, *, falling: bool = False) -> Life:
    """Like `Life`, for a series that may still be running: its last life counts only if it reached the limit."""
    life = Life(x, y, limit, falling=falling)
    last = np.nanmax(np.asarray(x, dtype=float), initial=-np.inf)
    life.finished = [one for one in life.finished if one.end <= last]
    return life


def finish(lives: list[Readings], limit: float) -> list[FinishedLife]:
    """Those of `lives` that reached the limit, or nearly."""
    finished = []
    for readings in lives:
        x = readings.x
        if len(x) < 3 or readings.first_gap <= 3 * readings.noise:
            continue
        seen, end = outlook(readings), readings.crossing()
        if end is None:
            left = float(np.exp(seen.log_life[-1]))
            if not (seen.usable[-1] and left <= NEARLY_OVER * (x[-1] - x[0]) and fit_trend(readings).certain):
                continue
            end = float(x[-1]) + left
        finished.append(FinishedLife(readings, seen, end, limit))
    return finished
