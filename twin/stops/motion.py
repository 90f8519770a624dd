"""The crank's motion through a stop, as a closed formula of a few parameters.

Time t counts from the command. The crank keeps its speed w0 and a slight acceleration until the springs overcome the
air, at `onset`. The air empties exponentially, so s seconds later the deceleration is

    d(s) = full * min(1, reach * (1 - exp(-s / rise))).

`reach` is above 1 because the air heads for a pressure under the one at which it stops mattering. What this leaves
unexplained (a die in the way, a grabbing lining, another kind of brake) is taken up by extra decelerations: triangles
at `knots`, each row of which is a time and a half width. The fit frees them only when the data asks for them.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.compiling import kernel, kernel_part
from twin.signals import Floats

ANGLE, SPEED, ACCELERATION, ONSET, LOG_RISE, LOG_FULL, LOG_EXCESS = range(7)
PHYSICAL = 7
"""Parameters of the physical model. The extra decelerations follow them."""

BY = 2
"""The row of `trace` at which the gradients begin."""
Shape = tuple[float, float, float, float]
"""`full`, `rise`, `reach`, and the time in which the deceleration becomes full."""

SEARCH = 13
UPPER, LOWER = 0.8, 0.1
"""The mean deceleration is taken between these shares of the speed at the command."""


@kernel_part
def triangle(u: float) -> tuple[float, float]:
    """The first and second integrals of a triangle of height 1 on -1 < u < 1."""
    if u <= -1:
        return 0.0, 0.0
    if u <= 0:
        return (1 + u) * (1 + u) / 2, (1 + u) * (1 + u) * (1 + u) / 6
    if u < 1:
        return 1 - (1 - u) * (1 - u) / 2, u + (1 - u) * (1 - u) * (1 - u) / 6
    return 1.0, u


@kernel_part
def braked(s: float, rise: float, reach: float, emptied: float) -> tuple[float, float, float]:
    """The first and second integrals of d(s) / full, and how the second moves with `reach`."""
    rising = min(s, emptied)
    steady = s - rising
    shed = rising + rise * math.expm1(-rising / rise) if rising > 0 else 0.0
    by_reach = rising * rising / 2 - rise * shed + shed * steady
    return reach * shed + steady, reach * by_reach + steady * steady / 2, by_reach


@kernel_part
def _brake(p: Floats) -> Shape:
    rise, reach = math.exp(p[LOG_RISE]), 1 + math.exp(p[LOG_EXCESS])
    return math.exp(p[LOG_FULL]), rise, reach, -rise * math.log(1 - 1 / reach)


@kernel_part
def _moment(p: Floats, brake: Shape, knots: Floats, t: float) -> tuple[float, float, float, float, float]:
    """Angle and speed at `t`, and what `braked` gave for it."""
    full, rise, reach, emptied = brake
    before = min(t, p[ONSET])
    once, twice, by_reach = braked(t - before, rise, reach, emptied)
    speed = p[SPEED] + p[ACCELERATION] * before - full * once
    angle = p[ANGLE] + p[SPEED] * t + p[ACCELERATION] * before * (t - before / 2) - full * twice
    for k in range(len(knots)):
        step = knots[k, 1]
        slowed, short = triangle((t - knots[k, 0]) / step)
        speed -= p[PHYSICAL + k] * step * slowed
        angle -= p[PHYSICAL + k] * step * step * short
    return angle, speed, once, twice, by_reach


@kernel()
def trace(p: Floats, knots: Floats, times: Floats, until: float, rows: Floats) -> None:
    """Fill in a row for angle and one for speed at `times`. The crank stays where it is from `until` on.

    Any further rows get how the angle moves with each parameter. For those the moment of rest may stay fixed, since
    the speed is zero there.
    """
    brake = full, _, reach, _ = _brake(p)
    for i in range(len(times)):
        t = min(times[i], until)
        rows[0, i], rows[1, i], once, twice, by_reach = _moment(p, brake, knots, t)
        if len(rows) > BY:
            before = min(t, p[ONSET])
            s = t - before
            rows[BY + ANGLE, i], rows[BY + SPEED, i], rows[BY + ACCELERATION, i] = 1.0, t, before * (t - before / 2)
            rows[BY + ONSET, i] = p[ACCELERATION] * s + full * once
            rows[BY + LOG_RISE, i] = full * (s * once - 2 * twice)
            rows[BY + LOG_FULL, i], rows[BY + LOG_EXCESS, i] = -full * twice, -full * by_reach * (reach - 1)
            for k in range(len(knots)):
                step = knots[k, 1]
                rows[BY + PHYSICAL + k, i] = -step * step * triangle((t - knots[k, 0]) / step)[1]


@kernel()
def when_slowed(p: Floats, knots: Floats, share: float, horizon: float) -> tuple[float, float, float]:
    """Time, angle and speed when the speed first falls to `share` of that at the command; at most `horizon`."""
    brake, low, high = _brake(p), 0.0, horizon
    above = below = _moment(p, brake, knots, low)
    target = share * above[1]
    for _ in range(4):
        first, span = low, high - low
        for i in range(1, SEARCH):
            high = first + span * i / (SEARCH - 1)
            below = _moment(p, brake, knots, high)
            if i == SEARCH - 1 or not below[1] > target:
                break
            low, above = high, below
    drop = above[1] - below[1]
    part = min(1.0, max(0.0, (above[1] - target) / drop)) if drop > 0 else 0.0
    return low + part * (high - low), above[0] + part * (below[0] - above[0]), target


def rest_time(p: Floats, knots: Floats, horizon: float) -> float:
    return when_slowed(p, knots, 0.0, horizon)[0]


def path(p: Floats, knots: Floats, times: Floats, until: float) -> tuple[Floats, Floats]:
    """Angle and speed at `times`."""
    rows = np.empty((2, len(times)))
    trace(p, knots, times, until, rows)
    return rows[0], rows[1]


def angles_and_gradients(p: Floats, knots: Floats, times: Floats, until: float) -> tuple[Floats, Floats]:
    """The angle at `times`, and a row for each parameter of how it moves with that."""
    rows = np.zeros((BY + len(p), len(times)))
    trace(p, knots, times, until, rows)
    return rows[0], rows[BY:]


class Quantities(NamedTuple):
    """A stop in SI."""

    speed: float
    stop_time: float
    stop_angle: float
    deceleration: float
    braking_angle: float
    response: float
    rest_angle: float
    rise: float


def quantities(sets: Floats, knots: Floats, horizon: float) -> Floats:
    """A row of `Quantities` for each row of parameters."""
    found = []
    for p in sets:
        _, start, speed = when_slowed(p, knots, 1.0, 0.0)
        _, upper, upper_speed = when_slowed(p, knots, UPPER, horizon)
        _, lower, lower_speed = when_slowed(p, knots, LOWER, horizon)
        time, rest, _ = when_slowed(p, knots, 0.0, horizon)
        speed, travel = max(speed, 1e-9), rest - start
        deceleration = max(upper_speed**2 - lower_speed**2, 1e-18) / (2 * max(lower - upper, 1e-9))
        braking = speed**2 / (2 * deceleration)
        found.append(
            (speed, time, travel, deceleration, braking, (travel - braking) / speed, rest, math.exp(p[LOG_RISE]))
        )
    return np.array(found)
