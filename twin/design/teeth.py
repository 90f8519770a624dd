"""The module that steel spur gears need. Equation numbers are those of Kylba (2023)."""

import math

from twin.design.train_description import Strength
from twin.errors import InputError
from twin.records import Record

MODULES_MM = (0.5, 0.6, 0.8, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 32, 40, 50)
"""The first standard series."""


class ToothNeeds(Record, frozen=True, kw_only=True):
    driven_nm: float
    bending_module_mm: float
    contact_centres_mm: float
    contact_module_mm: float

    @property
    def module_mm(self) -> float:
        return max(self.bending_module_mm, self.contact_module_mm)


def tooth_needs(driving: int, driven: int, driven_nm: float, strength: Strength) -> ToothNeeds:
    """Equations 2.19 and 2.20. The first takes a wheel's torque with its own teeth, the second the larger wheel's."""
    per_tooth_nm, ratio = driven_nm / driven, max(driving, driven) / min(driving, driven)
    bearing = strength.form_factor * strength.width_modules * strength.bending_mpa
    pressing = (332 / (ratio * strength.contact_mpa)) ** 2 * per_tooth_nm * max(driving, driven)
    centres_mm = 10 * (ratio + 1) * math.cbrt(pressing / strength.width_centres)
    return ToothNeeds(
        driven_nm=driven_nm,
        bending_module_mm=12.6 * math.cbrt(per_tooth_nm * strength.load_factor / bearing),
        contact_centres_mm=centres_mm,
        contact_module_mm=2 * centres_mm / (driving + driven),
    )


def standard_module_mm(shaft: str, least_mm: float) -> float:
    if least_mm > MODULES_MM[-1]:
        raise InputError(
            f"the gears to {shaft!r} need a module of {least_mm:.3g} mm, beyond the standard ones. Give them more "
            "teeth or width, or set module_mm"
        )
    return float(next(module for module in MODULES_MM if module >= least_mm))
