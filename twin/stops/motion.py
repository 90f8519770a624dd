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
from numba import njit

from twin.kalman.compiling import kernel_part
from twin.signals import Floats

ANGLE, SPEED, ACCELERATION, ONSET, LOG_RISE, LOG_FULL, LOG_EXCESS = range(7)
PHYSICAL = 7
"""Parameters of the physical model. The extra decelerations follow them."""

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


@njit(cache=True, error_model="numpy")
def trace(p: Floats, knots: Floats, times: Floats, until: float, rows: Floats) -> None:
    """Fill in a row for angle and one for speed at `times`. The crank stays where it is from `until` on.

    Any further rows get how the angle moves with each parameter. For those the moment of rest may stay fixed, since
    the speed is zero there.
    """
    rise, full, reach = math.exp(p[LOG_RISE]), math.exp(p[LOG_FULL]), 1 + math.exp(p[LOG_EXCESS])
    emptied = -rise * math.log(1 - 1 / reach)
    gradients = rows[2:]
    for i in range(len(times)):
        t = min(times[i], until)
        before = min(t, p[ONSET])
        s = t - before
        once, twice, by_reach = braked(s, rise, reach, emptied)
        speed = p[SPEED] + p[ACCELERATION] * before - full * once
        angle = p[ANGLE] + p[SPEED] * t + p[ACCELERATION] * before * (t - before / 2) - full * twice
        if len(gradients):
            gradients[ANGLE, i], gradients[SPEED, i], gradients[ACCELERATION, i] = 1.0, t, before * (t - before / 2)
            gradients[ONSET, i], gradients[LOG_RISE, i] = (
                p[ACCELERATION] * s + full * once,
                full * (s * once - 2 * twice),
            )
            gradients[LOG_FULL, i], gradients[LOG_EXCESS, i] = -full * twice, -full * by_reach * (reach - 1)
        for k in range(len(knots)):
            step = knots[k, 1]
            once, twice = triangle((t - knots[k, 0]) / step)
            speed -= p[PHYSICAL + k] * step * once
            angle -= p[PHYSICAL + k] * step * step * twice
            if len(gradients):
                gradients[PHYSICAL + k, i] = -step * step * twice
        rows[0, i], rows[1, i] = angle, speed


@njit(cache=True, error_model="numpy")
def when_slowed(p: Floats, knots: Floats, share: float, horizon: float) -> tuple[float, float, float]:
    """Time, angle and speed when the speed first falls to `share` of that at the command; at most `horizon`."""
    rows = np.empty((3, SEARCH))
    angles, speeds, times = rows[0], rows[1], rows[2]
    low, high, target, past = 0.0, horizon, 0.0, 1
    for refinement in range(4):
        for i in range(SEARCH):
            times[i] = low + (high - low) * i / (SEARCH - 1)
        trace(p, knots, times, horizon, rows[:2])
        if refinement == 0:
            target = share * speeds[0]
        past = 1
        while past < SEARCH - 1 and speeds[past] > target:
            past += 1
        low, high = times[past - 1], times[past]
    drop = speeds[past - 1] - speeds[past]
    part = min(1.0, max(0.0, (speeds[past - 1] - target) / drop)) if drop > 0 else 0.0
    return low + part * (high - low), angles[past - 1] + part * (angles[past] - angles[past - 1]), target


def rest_time(p: Floats, knots: Floats, horizon: float) -> float:
    return when_slowed(p, knots, 0.0, horizon)[0]


def path(p: Floats, knots: Floats, times: Floats, until: float) -> tuple[Floats, Floats]:
    """Angle and speed at `times`."""
    rows = np.empty((2, len(times)))
    trace(p, knots, times, until, rows)
    return rows[0], rows[1]


def angles_and_gradients(p: Floats, knots: Floats, times: Floats, until: float) -> tuple[Floats, Floats]:
    """The angle at `times`, and a row for each parameter of how it moves with that."""
    rows = np.zeros((2 + len(p), len(times)))
    trace(p, knots, times, until, rows)
    return rows[0], rows[2:]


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


@njit(cache=True, error_model="numpy")
def quantities(sets: Floats, knots: Floats, horizon: float) -> Floats:
    """A row of `Quantities` for each row of parameters."""
    found, start = np.empty((len(sets), 8)), np.empty((2, 1))
    for i in range(len(sets)):
        p = sets[i]
        trace(p, knots, np.zeros(1), horizon, start)
        _, upper, upper_speed = when_slowed(p, knots, UPPER, horizon)
        _, lower, lower_speed = when_slowed(p, knots, LOWER, horizon)
        time, rest, _ = when_slowed(p, knots, 0.0, horizon)
        speed, travel = max(upper_speed / UPPER, 1e-9), rest - start[0, 0]
        deceleration = max(upper_speed**2 - lower_speed**2, 1e-18) / (2 * max(lower - upper, 1e-9))
        braking = speed**2 / (2 * deceleration)
        row = (speed, time, travel, deceleration, braking, (travel - braking) / speed, rest, math.exp(p[LOG_RISE]))
        for column in range(8):
            found[i, column] = row[column]
    return found
