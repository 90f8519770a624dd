"""How far an encoder behind backlash and a chain runs ahead of a drive that is being braked.

It flies on through the play, strikes the other flank and rings there. With x its lead and d the drive's deceleration,

    x'' = d - ring² (x - clip(x, 0, play)) - 2 damping ring x'.

A fit that ignored this would take the blow for the brake's bite, and find the brake a fifth too strong.
"""

import math

import numpy as np

from twin.compiling import kernel
from twin.signals import Floats
from twin.stops.motion import LOG_EXCESS, LOG_FULL, LOG_RISE, ONSET

PLAY, LOG_RING, LOG_DAMPING = -3, -2, -1
"""These parameters follow all those of `twin.stops.motion`."""
PRIOR = np.array([math.radians(0.5), math.log(math.tau * 35), math.log(0.1)])
PRIOR_SD = np.array([math.radians(0.5), 0.7, 0.7])
"""Gears and chains have up to a degree or two of play, ring at tens of hertz, and are lightly damped."""
STARTS = (PRIOR, PRIOR + np.array([0, PRIOR_SD[LOG_RING], 0]))
"""A fit finds a ringing only from near its frequency."""
MOVING = np.array([ONSET, LOG_RISE, LOG_FULL, LOG_EXCESS, PLAY, LOG_RING, LOG_DAMPING])
"""The parameters on which the lead depends."""
STEPS = 300
"""From the onset of braking until rest."""


def leads(sets: Floats, times: Floats, until: float) -> Floats:
    """For each row of parameters, the lead at the rising `times`. It stays as it is from `until` on."""
    found = np.empty((len(sets), len(times)))
    _lead(sets, times, until, found)
    return found


@kernel("twin.stops.motion")
def _lead(sets: Floats, times: Floats, until: float, found: Floats) -> None:
    for row in range(len(sets)):
        p = sets[row]
        step = max(until - p[ONSET], 1e-6) / STEPS
        full, reach, play = math.exp(p[LOG_FULL]), 1 + math.exp(p[LOG_EXCESS]), max(p[PLAY], 0.0)
        ring = min(math.exp(p[LOG_RING]), 1 / step)  # the steps could not follow a faster one
        fading, drag = math.exp(-step / math.exp(p[LOG_RISE])), 1 + 2 * math.exp(p[LOG_DAMPING]) * ring * step
        lead, speed, air, i = 0.0, 0.0, 1.0, 0
        for done in range(STEPS):
            spring = ring**2 * (lead - min(max(lead, 0.0), play))
            speed = (speed + step * (full * min(1.0, reach * (1 - air)) - spring)) / drag
            began = p[ONSET] + done * step
            while i < len(times) and times[i] < began + step:
                found[row, i] = lead + speed * max(times[i] - began, 0.0)
                i += 1
            lead, air = lead + step * speed, air * fading
        for later in range(i, len(times)):
            found[row, later] = lead
