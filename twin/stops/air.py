"""How the brake's cylinder empties, and what a pressure signal shows of it."""

import numpy as np

from twin.description.drive import Brake
from twin.physics.brake import ATMOSPHERE_MPA
from twin.signals import Floats

SINK_MPA = ATMOSPHERE_MPA / 2
"""The gauge pressure falls about as (p + SINK) exp(-t / exhaust_s) - SINK, until it is zero.

Choked flow heads for vacuum, a whole atmosphere under zero gauge. The last of the air flows more slowly and heads for
zero gauge. One exponential between the two follows the whole fall.
"""
OPENED, EMPTY = 0.92, 0.2
"""Shares of the supply between which the fall stands out from the sensor's noise."""
TRAVEL = (1.3, 0.55)
"""Shares of the release pressure between which a piston travels: from the clutch, onto a lining at its wear limit."""
TAIL = 0.1
"""The share of the release pressure down to which the fall is followed after that travel."""
DWELL = 1.6
"""A fall through the travel's pressures that takes this many times as long as the fall above them lets one expect shows
a piston that travels, although no air gap is described."""
FEWEST_SAMPLES = 3


def reach(balance_mpa: float) -> float:
    """The `reach` of a brake whose springs balance this pressure: see `twin.stops.motion`."""
    return 1 + SINK_MPA / balance_mpa


def read_exhaust(brake: Brake, time_s: Floats, pressure_mpa: Floats) -> tuple[float | None, float | None, float | None]:
    """Supply pressure, valve delay and exhaust time constant, from times that count from the command.

    A piston that travels holds the pressure up until it is on the lining, and wear lengthens both that and the fall
    before it, which empties the swept volume too. The time constant is then taken from the fall after the travel.
    """
    known = ~np.isnan(pressure_mpa)
    time_s, pressure_mpa = time_s[known], pressure_mpa[known]
    before = pressure_mpa[time_s < 0][-25:]
    if len(before) == 0:
        return None, None, None
    supply, release = float(before.sum()) / len(before), brake.assumed_release_mpa
    time_s, pressure_mpa = time_s[time_s > 0], pressure_mpa[time_s > 0]
    fallen = -np.minimum.accumulate(pressure_mpa)  # the lowest so far, negated so that it rises
    if supply < SINK_MPA or not len(fallen) or -fallen[-1] >= EMPTY * supply:
        return supply, None, None

    def fall(from_mpa: float, to_mpa: float) -> tuple[float, float] | None:
        """When the exponential through this part of the fall left the supply, and its time constant."""
        begin, end = int(fallen.searchsorted(-from_mpa, "right")), int(fallen.searchsorted(-to_mpa))
        if (count := end - begin) < FEWEST_SAMPLES:
            return None
        time, level = time_s[begin:end], np.log((pressure_mpa[begin:end] + SINK_MPA) / (supply + SINK_MPA))
        middle_s = float(time.sum()) / count
        centred = time - middle_s
        slope = float(centred @ level / (centred @ centred))
        return (middle_s - float(level.sum()) / count / slope, -1 / slope) if slope < 0 else None

    leaving, landed = (share * release for share in TRAVEL)
    first, travels = fall(OPENED * supply, leaving), brake.air_gap_mm is not None
    if first and not travels and (travel := fall(leaving, landed)):
        travels = travel[1] > DWELL * first[1]
    emptying = fall(landed, TAIL * release) if travels else fall(OPENED * supply, EMPTY * supply)
    if first:
        delay = first[0]
    else:  # oil loses its pressure within a sample or two
        opened = int(fallen.searchsorted(-OPENED * supply, "right"))
        delay = float(time_s[opened] + (time_s[opened - 1] if opened else 0.0)) / 2
    return supply, delay, emptying[1] if emptying else None
