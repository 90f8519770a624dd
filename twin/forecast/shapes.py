"""The courses that wear takes over a life, and how common each is taken to be before any reading.

A shape is the pace as a function of the share worn, which runs from 0 at the first reading to 1 at the limit.
"""

import numpy as np
from numpy.typing import NDArray

from twin.signals import Floats

WORN = np.linspace(0, 1, 201) ** 2 * 2
"""Finest near the start, where a slowing shape bends most. It runs past the limit, which is known only within noise."""


def _families() -> list[tuple[float, list[Floats]]]:
    """Each family's prior weight, which its members share, and their paces. `ratio` is the last pace over the first.

    Over half of the weight is on the line, so that the median follows it until the readings show a bend. The rest
    sets the interval, and leans to wear that speeds up: that is more common, and a late forecast does more harm.
    """
    ratios = np.geomspace(2, 64, 8)
    return [
        (0.55, [np.ones_like(WORN)]),
        # Damage that feeds itself: exponential growth (1), a stop time as 1 / torque (2), a crack near its end (4).
        (0.22, [(1 + (ratio ** (1 / power) - 1) * WORN) ** power for ratio in ratios for power in (1, 2, 4)]),
        # A steady stage and then a knee, as in bearings and batteries.
        (0.05, [1 + (ratio - 1) * WORN**3 for ratio in (3, 8, 20)]),
        # The three stages of sliding wear and of creep: fast, steady, and fast again.
        (0.06, [1 + 6 * np.exp(-WORN / early) + late * WORN**3 for early in (0.06, 0.12) for late in (2, 6)]),
        # Slowing as a power of the time, as under a growing film, or towards a level beyond the limit.
        (0.06, [(WORN + 0.02) ** (1 - 1 / power) for power in (0.8, 0.65, 0.5, 0.4)]),
        (0.06, [np.maximum(1 + (ratio - 1) * WORN, ratio / 2) for ratio in (0.7, 0.5, 0.3)]),
    ]


PRIOR = np.array([weight / len(paces) for weight, paces in _families() for _ in paces])
_SLOWNESS = 1 / np.array([pace for _, paces in _families() for pace in paces])
_AGES = np.cumsum(np.diff(WORN, prepend=0) * (_SLOWNESS + np.roll(_SLOWNESS, 1, axis=1)) / 2, axis=1)
_AGES /= np.array([np.interp(1, WORN, ages) for ages in _AGES])[:, None]


def age_at(shape: NDArray[np.intp], worn: Floats | float) -> Floats:
    """The share of its life at which each shape has lost the share `worn`. Beyond the table it goes on straight."""
    row = np.clip(np.searchsorted(WORN, worn), 1, len(WORN) - 1)
    before, after = _AGES[shape, row - 1], _AGES[shape, row]
    return before + (after - before) * (worn - WORN[row - 1]) / (WORN[row] - WORN[row - 1])


def laid_over(x: Floats, worn: float, straight: bool) -> tuple[Floats, Floats, Floats]:
    """For a record that has come the share `worn` of the way at x = 1, and for each shape or only the `straight` one:
    the share of its life that has passed, its prior weight, and its wear at `x` less that at the present.
    """
    every = np.arange(1 if straight else len(PRIOR))
    ages = age_at(every, worn)
    # A shape that lingers at this wear is more often met at it. That holds in full if forecasts are asked for at any
    # age alike, and not at all if at any wear alike; the root is between the two.
    prior = PRIOR[every] * np.sqrt(age_at(every, 1.01 * worn) - ages)
    courses = np.array([np.interp(ages[shape] * x, _AGES[shape], WORN) for shape in every])
    return ages, prior / prior.sum(), courses - worn
