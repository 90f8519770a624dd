"""What one stroke shows of the belt.

    flywheel's speed = (set speed - rated slip x z) (1 - a - b z)

The current gives z, the motor's slip over its rated slip, once the transducer's lag, also fitted, is taken out.
Over a stroke the torque sweeps from idling to its peak and back, which tells the belt's slip b from a, the error of the
described ratio. A frequency drive raises its speed some time after the torque has risen, which is one more term.
A crank encoder that runs out of true adds a wave, once a turn, which is fitted as far as the stroke tells it from z.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.description import Press
from twin.kalman.layout import DESIGN_BELT_SLIP, IDLE_LOAD
from twin.physics.motor import InductionMotor, rotor_share, stable_branch
from twin.signals import Floats

LEAST_LOAD = 0.4
"""The share of rated slip that the motor must reach: from less, rated torque is too far to extrapolate."""
LEAST_SWEEP = 0.18
"""In rated slips. Under a steadier load, a and b cannot be told apart."""
LAG_FACTORS = np.array([0.2, 0.5, 0.75, 1.0, 1.3, 1.7, 2.3, 3.2, 4.5])
"""Lags to try, in `sensors.current_lag_s`."""
DESCRIBED_LAG = 3
"""The place of the factor 1."""
COMPENSATED, COMPENSATION_S = (0.3, 0.6, 0.8, 1.0), np.geomspace(0.2, 2, 7)
"""The shares of the slip that a drive may make up, and its times. A quicker one looks like a motor that slips less."""
PERIODIC = 0.2
"""A run is steady if a turn ends within this share of its sweep from where it began."""
DRIVE_LIMIT = 1.2
"""In rated torques. A drive holds its current to about 1.5 by giving way, and the transducer shows that late."""
MOST_X = 0.9
"""Of the breakdown slip."""
FEWEST_POINTS = 12
SLIP_SD, LOW_SLIP_SD = 0.03, 0.015
"""The error of a slip from the current, in rated slips: at best, and times the slip itself near idling."""
BLEND_TURNS, ALIKE_POINTS = 1 / 32, 4
"""Speeds are smoothed over this much of a turn, and then about so many points share their error."""
STRAY, ROUNDS = 3.0, 2
"""A point that misses the line by so many times the median miss counts half: the crank swung there in its backlash."""
OUT_OF_TRUE_RAD = math.radians(0.05)
"""The standard deviation of the sine and the cosine in an encoder's error: 0.1 mm off centre on a 160 mm wheel."""
VAGUEST = 0.015
"""A standard deviation as large as what a slack belt adds says nothing. Half of it hides the error of the ratio."""

Flags = NDArray[np.bool_]


class SlipLine(NamedTuple):
    at_rated: float
    at_no_load: float | None
    """None under a frequency drive, whose set speed hides it, where the load stayed far from none, or if rough."""
    sd: float
    lag: int
    """The place of the best among `LAG_FACTORS`."""


class BeltMeter:
    def __init__(self, press: Press) -> None:
        self._motor = InductionMotor.from_nameplate(press.motor)
        self._variable = press.motor.variable_speed
        self._rated_slip, self._rated_x = press.motor.rated_slip, self._motor.rated_x
        self._idle_x = stable_branch(IDLE_LOAD / press.motor.breakdown_ratio)
        most_x = stable_branch(DRIVE_LIMIT / press.motor.breakdown_ratio) if press.motor.variable_speed else MOST_X
        self._most_slip = most_x / self._rated_x
        self._synchronous = press.synchronous_crank_rad_s
        self._blend_s = BLEND_TURNS * math.tau / self._synchronous
        self._lags = press.sensors.current_lag_s * LAG_FACTORS[:, None]

    def relative_slip(self, current_a: Floats, idle_a: float) -> Floats:
        """The motor's slip over its rated slip, for a motor that draws `idle_a` when the press idles."""
        idle_share = rotor_share(self._idle_x)
        span = (rotor_share(self._rated_x) - idle_share) / (self._motor.rated_current_a**2 - idle_a**2)
        share = np.minimum(np.maximum(idle_share + span * (current_a**2 - idle_a**2), 0), 0.5)
        return np.sqrt(share / (1 - share)) / self._rated_x

    def slips(self, time_s: Floats, current_a: Floats, idle_a: float) -> Floats:
        """For each lag, the `relative_slip` in the intervals between `time_s`, whose mean currents are given."""
        edges_a = np.interp(time_s, (time_s[1:] + time_s[:-1]) / 2, current_a)
        rising = (edges_a[1:] - edges_a[:-1]) / (time_s[1:] - time_s[:-1])
        return self.relative_slip(np.maximum(current_a + self._lags * rising, 0), idle_a)

    def dips(self, slips: Floats, line: SlipLine | None) -> Floats:
        """What a flywheel on the mains lacks of its idle speed, going by the current."""
        belt = DESIGN_BELT_SLIP if line is None else max(line.at_rated, 0.0)
        slip: Floats = slips[line.lag if line else DESCRIBED_LAG]
        return (self._rated_slip + belt) * (slip - self._idle_x / self._rated_x)

    def line(
        self, time_s: Floats, turned_rad: Floats, crank_rad: Floats, seen: Flags, slips: Floats
    ) -> SlipLine | None:
        """`turned_rad` is the flywheel's angle at `time_s`, and `seen` the intervals that an encoder followed."""
        step, usual = time_s[1:] - time_s[:-1], slips[DESCRIBED_LAG]
        usable = seen & (usual < self._most_slip)
        if np.count_nonzero(usable) < FEWEST_POINTS or np.ptp(usual[usable]) < LEAST_SWEEP:
            return None
        speed, slip = ((turned_rad[1:] - turned_rad[:-1]) / step / self._synchronous)[usable], slips[:, usable]
        racing = slip[DESCRIBED_LAG + 1] - slip[DESCRIBED_LAG]
        variance = SLIP_SD**2 + (LOW_SLIP_SD / np.maximum(slip[DESCRIBED_LAG], LOW_SLIP_SD)) ** 2 + racing**2
        unslipped = 1 - self._rated_slip * slip
        if self._variable:
            under_way = usual[0] > 2 * self._idle_x / self._rated_x
            if under_way and abs(usual[-1] - usual[0]) > PERIODIC * np.ptp(usual):
                return None  # what the drive had made up by then is not known
            made_up = _compensations(time_s, usual, under_way)[:, None, usable]
            unslipped = unslipped + self._rated_slip * made_up
            unslipped += np.median(speed - unslipped, axis=-1, keepdims=True)  # the set speed
            unslipped, slip = np.maximum(np.concatenate(unslipped), 0.01), np.tile(slip, (len(made_up), 1))
        # It is an encoder's angles whose errors are independent, so those of neighbouring speeds cancel.
        step, middle_s = step[usable], (time_s[1:] - step / 2)[usable]
        blend = np.exp(-0.5 * ((middle_s[:, None] - middle_s) / self._blend_s) ** 2) * step[:, None]
        blend /= blend.sum(axis=0)
        circle = np.array([np.sin(crank_rad), np.cos(crank_rad)])
        waves = (circle[:, 1:] - circle[:, :-1])[:, usable] / (step * self._synchronous)
        line = _best_line(slip @ blend, (1 - speed / unslipped) @ blend, waves @ blend, step / (variance @ blend))
        no_load, steady = line.at_no_load or 0.0, slip[DESCRIBED_LAG].min() > np.ptp(slip[DESCRIBED_LAG])
        if self._variable:
            line = line._replace(at_rated=line.at_rated - no_load, at_no_load=None)
        elif not steady and no_load > line.at_rated + line.sd:
            return None  # No belt slips less under load: the fit has followed a PLC's scan or the backlash.
        elif steady or line.sd > VAGUEST / 2:
            line = line._replace(at_no_load=None)
        return line if line.sd < VAGUEST else None


def _compensations(time_s: Floats, slip: Floats, continuous: bool) -> Floats:
    """What each drive that is tried would make up of this slip. A continuous run ends a turn as it began it."""
    followed = np.full((len(time_s), len(COMPENSATION_S)), slip[0])
    for row, kept in enumerate(np.exp(-np.diff(time_s)[:, None] / COMPENSATION_S)):
        followed[row + 1] = slip[row] + kept * (followed[row] - slip[row])
    if continuous:
        left = np.exp((time_s[0] - time_s[:, None]) / COMPENSATION_S)
        followed += left * (followed[-1] - followed[0]) / (1 - left[-1])
    return np.concatenate([share * (followed[1:] + followed[:-1]).T / 2 for share in COMPENSATED])


def _best_line(slips: Floats, losses: Floats, waves: Floats, weight: Floats) -> SlipLine:
    """Each row is one model's view of the same points. `waves` are what an encoder out of true adds to the speed."""
    misses = losses[DESCRIBED_LAG] - DESIGN_BELT_SLIP * slips[DESCRIBED_LAG]
    misses = misses - np.sort(misses)[len(misses) // 2]
    others, least = np.concatenate((np.ones((1, len(weight))), waves)), 1e-18
    for _ in range(ROUNDS):
        squares = misses * misses
        trusted = weight / (squares + STRAY**2 * np.sort(squares)[len(squares) // 2] + 1e-18)
        trusted /= trusted.sum()
        points = 1 / (ALIKE_POINTS * (trusted @ trusted))
        # The rougher the points, the less of them is put down to the encoder.
        held = least / points / OUT_OF_TRUE_RAD**2 + 1e-9
        weighted = others * trusted
        normal = weighted @ others.T
        normal[1, 1] += held
        normal[2, 2] += held
        inverse = np.linalg.inv(normal)
        fit = weighted.T @ inverse
        of_slips, of_losses = slips @ fit, losses @ fit
        x, y = slips - of_slips @ others, losses - of_losses @ others
        spreads = (x * slips) @ trusted + 1e-12
        slopes = (x * losses) @ trusted / spreads
        misfits = (y * losses) @ trusted - slopes * slopes * spreads
        best = int(misfits.argmin())
        misses, least = y[best] - slopes[best] * x[best], abs(misfits[best]) + 1e-18
    to_rated = 1 - of_slips[:, 0]
    at_rated = of_losses[:, 0] + slopes * to_rated
    chance = (least / np.maximum(misfits, least)) ** (points / 2)
    chance /= chance.sum()
    mean = float(chance @ at_rated)
    variance = least * (inverse[0, 0] + to_rated[best] ** 2 / spreads[best]) / points + chance @ (at_rated - mean) ** 2
    return SlipLine(mean, mean - float(chance @ slopes), math.sqrt(variance), best % len(LAG_FACTORS))
