"""Statistics that a stray reading does not move. Most are for lists too short to be worth an array."""

from collections.abc import Iterable
from statistics import median

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Z90 = 1.2816
"""Standard deviations from the middle to p10 and to p90."""
SD_PER_MAD = 1.4826
"""A normal scatter's standard deviation, in median distances to its median."""


def middle(values: Iterable[float | None], fewest: int = 1) -> float | None:
    """The median of the values that are there, if there are enough."""
    known = [value for value in values if value is not None]
    return median(known) if len(known) >= fewest else None


def spread(values: list[float]) -> float:
    """A standard deviation, from the median distance to the median."""
    centre = median(values)
    return SD_PER_MAD * median(abs(value - centre) for value in values)


def centre(values: list[float]) -> float:
    """The mean, with strays drawn in to twice the spread."""
    level, reach = median(values), 2 * spread(values)
    return sum(min(max(value, level - reach), level + reach) for value in values) / len(values)


def running_median(values: NDArray[np.float64], reach: int) -> NDArray[np.float64]:
    """The window narrows towards the ends, so that a steady trend passes unchanged."""
    smooth = values.copy()
    for half in range(1, min(reach, (len(values) - 1) // 2) + 1):
        width = 2 * half + 1
        if half == reach:
            smooth[half:-half] = np.sort(sliding_window_view(values, width))[:, half]
        else:
            smooth[half], smooth[-half - 1] = sorted(values[:width])[half], sorted(values[-width:])[half]
    return smooth
