"""A recording as means over short even spans. It takes neither `run` nor the filter, which trusts the description."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

from twin.conditioning.continuity import Continuity, ContinuityState
from twin.conditioning.table import COLUMNS, CRANK, CURRENT, FLYWHEEL, TIME
from twin.description import Press
from twin.records import Gap
from twin.signals import Block, Floats

BINS_A_TURN = 90
MOST_BINS = 100_000
"""Some eighteen minutes of a press that makes 60 strokes a minute."""
SETTLING_BINS = 9
"""Clutch and brake act within this many bins of where the crank's speed shows them."""
FAST, STANDING = 0.7, 0.1
"""Shares of the crank's speed. Forming does not slow a flywheel to the first."""

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Bins:
    """Speeds are referred to the crank. Anything is NaN where its signal is missing, and across a gap."""

    width_s: float
    crank_rad: Floats
    """From the described top."""
    crank_rad_s: Floats
    flywheel_rad_s: Floats
    """From its own encoder, or else from the crank's while that is engaged."""
    current_a: Floats
    engaged: Flags
    standing: Flags
    top_lost: bool

    @property
    def seconds(self) -> float:
        return round(self.width_s * int(np.isfinite(self.crank_rad).sum()), 1)


def average(press: Press, blocks: Iterable[Block]) -> Bins:
    width_s = math.tau / press.synchronous_crank_rad_s / BINS_A_TURN
    means, top_lost = _means(press, blocks, width_s)
    flywheel_counts_per_rad = (press.sensors.flywheel_counts_per_turn or 1) * press.drive.ratio / math.tau
    crank_rad = means[:, CRANK] * press.rad_per_count
    crank, flywheel = (_speed(means[:, TIME], rad) for rad in (crank_rad, means[:, FLYWHEEL] / flywheel_counts_per_rad))
    moving = crank[crank > 0.4 * press.synchronous_crank_rad_s]
    engaged = _engaged(crank / np.median(moving)) if len(moving) else np.zeros(len(crank), bool)
    standing = _throughout(np.abs(crank) < STANDING * press.synchronous_crank_rad_s)
    both = engaged & np.isfinite(flywheel)
    if not both.any() or abs(np.median(flywheel[both] / crank[both]) - 1) > 0.01:
        flywheel = np.where(engaged, crank, np.nan)  # there is no such encoder, or it is not as described
    return Bins(width_s, crank_rad, crank, flywheel, means[:, CURRENT], engaged, standing, top_lost)


def _means(press: Press, blocks: Iterable[Block], width_s: float) -> tuple[Floats, bool]:
    """A row of the samples' table for each bin. Stretches without a gap follow each other, an empty bin apart."""
    continuity = Continuity(press, ContinuityState())
    sums, counts = np.zeros((2, MOST_BINS, COLUMNS))
    origin_s, used = None, 0
    for stretch in (each for block in blocks for each in continuity.stretches(continuity.table(block))):
        if isinstance(stretch, Gap):
            origin_s = stretch.to_s - (used + 1.5) * width_s
            continue
        origin_s = stretch[0, TIME] if origin_s is None else origin_s
        stretch[:, TIME] -= origin_s
        places = (stretch[:, TIME] / width_s).astype(np.int64)
        kept = places < MOST_BINS
        np.add.at(sums, places[kept], np.nan_to_num(stretch[kept]))
        np.add.at(counts, places[kept], np.isfinite(stretch[kept]))
        used = min(int(places[-1]) + 1, MOST_BINS)
        if not kept[-1]:
            break
    with np.errstate(invalid="ignore"):
        return sums[:used] / counts[:used], continuity.state.top_lost


def _speed(time_s: Floats, angle_rad: Floats) -> Floats:
    speed = np.full(len(time_s), np.nan)
    speed[1:-1] = (angle_rad[2:] - angle_rad[:-2]) / (time_s[2:] - time_s[:-2]) + 0 * angle_rad[1:-1]
    return speed


def _engaged(speed: Floats) -> Flags:
    """`speed` is over the usual one. A fast press brakes through much of a turn before it counts as slow."""
    fast = speed > FAST
    at_rest = np.append(np.flatnonzero(~(speed > STANDING)), len(speed))
    for end in np.flatnonzero(fast[:-1] & ~fast[1:]) + 1:
        rest = at_rest[np.searchsorted(at_rest, end)]
        if not (speed[end:rest] > FAST).any():  # It had been braking for less time than it then took to stop.
            fast[max(2 * end - rest, 0) : end] = False
    return _throughout(fast)


def _throughout(flags: Flags) -> Flags:
    return np.asarray(minimum_filter1d(flags, 2 * SETTLING_BINS + 1, mode="constant"), bool)
