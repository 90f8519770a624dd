"""The latch of a clutchless drive, which locks the eccentric bush to the rod (Zaporozhchenko 2008).

The bush has a flat. Its angle is the one between the flat's middle and its edge, seen from the bush's centre.
"""

import math
from typing import Literal, NamedTuple

from twin.description.wedge import check_wedge

Side = Literal["right", "left"]
Bevel = Literal["bush", "rod"]
Rotation = Literal["clockwise", "anticlockwise"]


class WedgeLayout(NamedTuple):
    side: Side = "right"
    """Of the crank."""
    bevel: Bevel = "bush"
    """What the wedge's sloping face bears on."""
    rotation: Rotation = "clockwise"


class WedgeForces(NamedTuple):
    rod_n: float
    bush_n: float


def wedge_forces(force_n: float, angle_rad: float, friction: float, layout: WedgeLayout, engaging: bool) -> WedgeForces:
    """Tables 1 and 2: the reactions on the wedge's two faces, each with its friction, under the cylinder's force."""
    check_wedge(angle_rad, friction)
    rub = math.atan(friction)
    # The bush's surface runs the way that the wedge goes in, or against it. Mirroring the press swaps both words.
    along = (layout.side == "right") == (layout.rotation == "clockwise")
    between = angle_rad + 2 * rub * (along - engaging)
    # Friction tilts the reaction on the bevel, and the other face balances what is left of it.
    if layout.bevel == "bush":
        rod, bush = math.cos(angle_rad + (rub if along else -rub)), math.cos(rub)
    else:
        rod, bush = math.cos(rub), math.cos(angle_rad + (-rub if engaging else rub))
    return WedgeForces(force_n * rod / math.sin(between), force_n * bush / math.sin(between))


def wedge_travel_m(bush_diameter_m: float, flat_rad: float, angle_rad: float, bevel: Bevel) -> float:
    """From locked to free: H1 with the bevel to the bush, H2 with it to the rod."""
    if bevel == "bush":
        return bush_diameter_m / 2 * (1 - math.cos(flat_rad)) / math.sin(angle_rad)
    return flat_length_m(bush_diameter_m, flat_rad)


def flat_length_m(bush_diameter_m: float, flat_rad: float) -> float:
    return bush_diameter_m * math.sin(flat_rad)


def cap_angle_rad(flat_rad: float) -> float:
    """How far a pivoting cap must turn to free the bush: the paper's gamma."""
    return math.acos(2 * math.cos(flat_rad) - 1) - flat_rad


def cap_lift_m(bush_diameter_m: float, flat_rad: float) -> float:
    """How far a pivoting cap must rise for the bush to turn under it."""
    return bush_diameter_m * math.sin(cap_angle_rad(flat_rad))
