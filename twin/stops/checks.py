"""Whether a fitted stop can be believed. A failing encoder makes a stop look short, which must never pass."""

import math

import numpy as np

from twin.description import Press
from twin.signals import Floats
from twin.slides import slide_of
from twin.slides.zones import zone_deg
from twin.stops.fit import MotionFit
from twin.stops.motion import Quantities
from twin.stops.readings import Readings
from twin.stops.top import longest_good_deg

SLOWEST_RATE_HZ = 100
FEWEST_BRAKING_EDGES = 3
FASTEST, FASTEST_VARIED = 1.3, 2.5
"""In synchronous speeds. No motor drives the crank so fast, on the mains and on a frequency drive."""
HARDEST_END = 2.2
"""No brake ends a stop with this many times its mean deceleration."""
SHORTEST_BRAKING_S = 0.01
ROUGHEST = 0.01
"""The share of the stop angle by which a count may stray from the curve, beyond its own scatter."""
SUDDEN = 5.0
"""A reading that surprises by this many deviations is no part of a wobble, but a jump of the count."""
RECOIL_RAD = math.radians(3)
"""Backlash and twist let a crank spring back by no more than this."""
DIE_DEG = (120, 160, 190)
"""Where a die can, and where it is likely to, begin to act, and where it has let go."""
LONG_WAY_DEG = 120


class Unmeasurable(Exception):
    """Its text is the reason."""


def too_slow(interval_s: float) -> str:
    return (
        f"samples {1000 * interval_s:.0f} ms apart are too slow to time a stop: it takes at least {SLOWEST_RATE_HZ} a "
        "second, and 500 for 2 ms"
    )


def check_counts(press: Press, time_s: Floats, counts: Floats, readings: Readings) -> None:
    """Before the fit. Raises Unmeasurable."""
    recoil = np.minimum(RECOIL_RAD, 0.5 * press.synchronous_crank_rad_s * (time_s[1:] - time_s[:-1]))
    if (np.maximum.accumulate(counts) - counts).max() > 2 + RECOIL_RAD / press.rad_per_count or (
        counts[:-1] - counts[1:] > 2 + recoil / press.rad_per_count
    ).any():
        raise Unmeasurable("the count ran backwards: the encoder is disturbed, or the crank rolled back")
    if np.count_nonzero(readings.time_s[:-1] > 0) < FEWEST_BRAKING_EDGES or len(readings.time_s) < 6:
        raise _too_few(time_s)


def check_fit(press: Press, fit: MotionFit, got: Quantities, sd: Quantities, time_s: Floats, counts: Floats) -> None:
    """Raises Unmeasurable."""
    cell, readings = press.rad_per_count, fit.readings
    if not all(map(math.isfinite, (*got, *sd))) or got.stop_time >= time_s[-1]:
        raise Unmeasurable("the encoder's curve is not that of a crank coming to rest")
    braking = counts[(time_s > got.response) & (time_s < got.stop_time)]
    edges = np.count_nonzero(braking[1:] > braking[:-1]) + 1
    if edges < FEWEST_BRAKING_EDGES:
        raise _too_few(time_s)
    if got.speed > (FASTEST_VARIED if press.motor.variable_speed else FASTEST) * press.synchronous_crank_rad_s:
        raise Unmeasurable(
            f"the crank seemed to turn {got.speed / press.synchronous_crank_rad_s:.1f} times as fast as the motor can "
            "drive it. Check sensors.crank_counts_per_turn, belt.ratio and drive.ratio"
        )
    sample_s = float((time_s[1:] - time_s[:-1])[time_s[1:] > 0].max())
    if _freezes(fit, got, cell, sample_s):
        raise Unmeasurable("the count froze while the crank still had speed: the encoder dropped out, or the crank hit")
    strays = np.abs(fit.path(readings.time_s)[0] - readings.angle_rad) - 5 * readings.scatter_rad(fit.model.noise)
    wobble_rad = 3 * fit.model.noise.wobble_rad if fit.worst < SUDDEN else 0.0
    if strays.max() > ROUGHEST * got.stop_angle + wobble_rad:
        raise Unmeasurable("the counts stray from any smooth stop. Check the encoder, its cable and the time stamps")


def _freezes(fit: MotionFit, got: Quantities, cell: float, sample_s: float) -> bool:
    """Whether the last counts came faster than those of a crank that a brake brings to rest.

    A fit to a frozen count finds a very hard brake, so its deceleration is believed only up to a point.
    """
    if 2 * got.braking_angle / got.speed < SHORTEST_BRAKING_S:
        return True
    time, angle = fit.readings.time_s[:-1], fit.readings.angle_rad[:-1]
    smooth = fit.physical and fit.misfit < 1.5 and not fit.model.noise.wobble_rad
    least_rad = min(0.03 * got.speed, (0.1 if smooth else 0.3) * got.stop_angle)
    hardest = HARDEST_END * got.speed**2 / (2 * max(got.braking_angle, least_rad))
    # Slowing at a, a crank covers its last `left` in sqrt(2 left / a). It rests within a count of its last edge.
    left = np.maximum(angle[-1] - angle - 2 * fit.readings.scatter_rad(fit.model.noise)[:-1], 0) + cell
    least_s = (np.sqrt(left) - math.sqrt(cell)) * math.sqrt(2 / hardest)
    return bool((least_s > time[-1] - time + sample_s / 2).any())


def clear_of_die(press: Press, rest_deg: float, stop_angle_deg: float | None, speed_deg_s: float) -> bool:
    """The die stops a crank whose brake has failed, and within a few degrees. Raises Unmeasurable where it likely did.

    Without `run` the stop angle is None, and such a crank cannot be told from one that was stopped there on purpose.
    """
    earliest, likely, latest = zone_deg(slide_of(press), *DIE_DEG)
    if not earliest < rest_deg % 360 < latest:
        return True
    long_way_deg = max(LONG_WAY_DEG, longest_good_deg(speed_deg_s))
    if rest_deg % 360 > likely if stop_angle_deg is None else stop_angle_deg > long_way_deg:
        raise Unmeasurable(
            "the crank came to rest near the bottom, where the die and not the brake may have stopped it"
        )
    # A die that acts all through the braking looks like a stronger brake.
    return stop_angle_deg is not None and rest_deg % 360 < likely


def _too_few(time_s: Floats) -> Unmeasurable:
    interval_s = (time_s[-1] - time_s[0]) / (len(time_s) - 1)
    if interval_s > 1.1 / SLOWEST_RATE_HZ:
        return Unmeasurable(too_slow(interval_s))
    if interval_s > 0.5 / SLOWEST_RATE_HZ:
        return Unmeasurable("too few counts while braking: a stop so short takes at least 500 samples a second")
    return Unmeasurable(
        "too few counts while braking: the crank was hardly turning, or the encoder is too coarse or dropped out"
    )
