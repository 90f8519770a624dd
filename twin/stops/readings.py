"""What the encoder's counts around a stop say about the crank's angle, and how they err."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.compiling import kernel
from twin.signals import Floats

EDGE_ERROR = 0.03
"""How far a slot's edge may be from its place, in counts."""
SHAFT_ERROR_RAD = math.radians(0.01)
"""Twist and vibration between crank and encoder, which no finer encoder removes."""
MOST_READINGS = 400
WOBBLE_S = 0.008
"""How long a wobble keeps its sign: a radian of the 20 Hz at which shafts and sensor chains ring."""


class Noise(NamedTuple):
    """Standard deviations of what disturbs the readings beyond counting."""

    jitter_s: float = 0.0
    """Of a reading's age, where a controller stamps even times on an uneven scan."""
    wobble_rad: float = 0.0
    """Of the encoder's ringing about the crank."""


@dataclass(frozen=True)
class Readings:
    """Angles that the crank is known to have had, in rad from the count at the command."""

    time_s: Floats
    angle_rad: Floats
    sd_rad: Floats
    speed_rad_s: Floats
    """Roughly."""
    recoil_rad: float
    """The most by which the encoder can have sprung back from its farthest angle."""

    def scatter_rad(self, noise: Noise) -> Floats:
        """The error that each reading has on its own."""
        return np.hypot(self.sd_rad, noise.jitter_s * self.speed_rad_s)

    def whiten(self, noise: Noise, rows: Floats) -> float:
        """Turn rows of angles in place into ones whose errors are independent and of size 1.

        Returns the log determinant of the errors' covariance.
        """
        return _whiten(self.time_s, self.sd_rad, self.speed_rad_s, *noise, rows, np.zeros(len(rows)))


@kernel()
def _whiten(
    time_s: Floats, sd: Floats, speed: Floats, jitter_s: float, wobble: float, rows: Floats, expected: Floats
) -> float:
    """The innovations of a Kalman filter whose one state is the wobble, which is `expected` in each row."""
    variance, determinant = wobble * wobble, 0.0
    for i in range(len(time_s)):
        kept = math.exp((time_s[i - 1] - time_s[i]) / WOBBLE_S) if i and wobble else 0.0
        variance = kept * kept * variance + (1 - kept * kept) * wobble * wobble
        blur = jitter_s * speed[i]
        total = variance + sd[i] * sd[i] + blur * blur
        gain, weight = variance / total, 1 / math.sqrt(total)
        for row in range(len(rows)):
            innovation = rows[row, i] - kept * expected[row]
            expected[row] = kept * expected[row] + gain * innovation
            rows[row, i] = weight * innovation
        variance *= 1 - gain
        determinant += math.log(total)
    return determinant


def edge_readings(time_s: Floats, counts: Floats, rad_per_count: float) -> Readings:
    """One reading for each sample at which the count reached a new height, and one for where it stayed.

    At such a sample the crank is past the edge by no more than it travels in a sample, nor than one count. On a coarse
    disc that is far sharper than the count alone. Rebound sets no new height, so it drops out. A last height that the
    count did not keep may be dither, which comes at any time. A count names the middle of its cell.
    """
    highest = np.maximum.accumulate(counts)
    edges = (highest[1:] > highest[:-1]).nonzero()[0] + 1
    dithers = len(edges) > 0 and counts[edges[-1] :].min() < highest[-1]
    edges = edges[: len(edges) - dithers]
    before, edges = edges[:-1], edges[1:]
    speed = (highest[edges] - highest[before]) / (time_s[edges] - time_s[before])
    past = np.minimum(1.0, speed * (time_s[edges] - time_s[edges - 1]))
    if len(edges) > MOST_READINGS:
        kept = np.linspace(0, len(edges) - 1, MOST_READINGS).astype(int)
        edges, past = edges[kept], past[kept]
    edges, past = np.concatenate((edges, [len(counts) - 1])), np.concatenate((past, [1.0]))
    sd = np.sqrt(past**2 / 12 + (EDGE_ERROR**2 + (SHAFT_ERROR_RAD / rad_per_count) ** 2))
    cells = highest[edges] + (past - 1) / 2
    if dithers:
        cells[-1], sd[-1] = cells[-1] - 0.5, 2 * sd[-1]
    time_s, angles, index = time_s[edges], cells * rad_per_count, np.arange(len(edges))
    ahead, behind = np.minimum(index + 2, max(len(edges) - 2, 0)), np.maximum(index - 2, 0)
    speeds = (angles[ahead] - angles[behind]) / np.maximum(time_s[ahead] - time_s[behind], 1e-9)
    speeds[-1] = 0
    return Readings(
        time_s,
        angles,
        sd * rad_per_count,
        speeds,
        float(highest[-1] - counts[counts.argmax() :].min() + 1) * rad_per_count,
    )
