"""Where in the turn the die takes its load, from the crank's count alone, so that a wrong top has no part in it."""

import math

import numpy as np

from twin.conditioning.landmarks import Sighting
from twin.kalman.layout import ENGAGED
from twin.kalman.trace import AT, CRANK_RAD, MODE, RUNNING
from twin.signals import Floats

SPAN = 5
"""Rows, which is about 55°. Forming slows the flywheel within that."""
LEAST_FALL = 0.03
REGAINED = 0.6
"""A speed that rises by this share of the fall from one row to the next is a swinging count's, and not a flywheel's."""
COUNTING_SHARE = 0.2
"""The encoder's steps may make up this share of the fall."""
SCATTER_DEG = 2.0
LEVER_DEG = 10.0
"""A heavier job begins to form earlier."""


def die_sighting(rows: Floats, rad_per_count: float) -> Sighting | None:
    """The middle of the deepest fall in speed in these rows of the trace. None where no load stands out."""
    driven = np.flatnonzero((rows[:, MODE] == ENGAGED) & (rows[:, RUNNING] == 1))
    if len(driven) <= 2 * SPAN or driven[-1] - driven[0] >= len(driven):
        return None
    time_s, angle = rows[driven, AT], rows[driven, CRANK_RAD]
    steps = angle[1:] - angle[:-1]
    if steps.min() <= 0:
        return None
    speed = steps / (time_s[1:] - time_s[:-1])
    losses = (speed[:-1] - speed[1:]) / speed.max()
    start = int(np.argmax(speed[:-SPAN] - speed[SPAN:]))
    span = slice(max(start - 1, 0), start + SPAN + 1)
    weights = np.maximum(losses[span], 0)
    fall = float(weights.sum())
    if fall < max(LEAST_FALL, rad_per_count / steps.mean() / COUNTING_SHARE) or losses.min() < -REGAINED * fall:
        return None
    middle = float(weights**2 @ angle[1:-1][span] / (weights @ weights))
    return Sighting(angle_deg=math.degrees(middle) % 360, scatter_deg=SCATTER_DEG, size=fall, lever_deg=LEVER_DEG)
