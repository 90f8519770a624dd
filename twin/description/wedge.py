"""The angles at which a clutchless drive's wedge can work (Zaporozhchenko 2008)."""

import math

from twin.errors import InputError


def jamming_angle_rad(friction: float) -> float:
    """A wedge of this angle or less jams: twice the friction angle."""
    return 2 * math.atan(friction)


def check_wedge(angle_rad: float, friction: float) -> None:
    if angle_rad <= (least_rad := jamming_angle_rad(friction)):
        raise InputError(
            f"a wedge of {math.degrees(angle_rad):g}° would jam at a friction of {friction:g}. Its angle must be above "
            f"twice the friction angle, {math.degrees(least_rad):.2f}°: make it steeper, or lower its friction"
        )
    if angle_rad + math.atan(friction) >= math.pi / 2:
        raise InputError(
            f"a wedge of {math.degrees(angle_rad):g}° would lift off at a friction of {friction:g}. Its angle must be "
            f"under {90 - math.degrees(math.atan(friction)):.2f}°"
        )
