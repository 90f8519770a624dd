"""The geometry of spur gears and toothed belts. Equation numbers are those of Kylba (2023)."""

import math

from twin.design.teeth import ToothNeeds
from twin.errors import InputError
from twin.records import Record

FEWEST_UNCUT_TEETH = 17  # of a 20° spur gear without profile shift
FEWEST_MESHING_TEETH = 6
PRETENSION = (1.1, 1.3)  # times the centrifugal pull (2.30)
SHAFT_LOAD = (1.0, 1.2)  # times the working pull (2.32)


class GearPair(Record, frozen=True, kw_only=True):
    """Pairs of values are driving, then driven."""

    shaft: str
    teeth: tuple[int, int]
    pitch_diameters_mm: tuple[float, float]
    tip_diameters_mm: tuple[float, float]
    root_diameters_mm: tuple[float, float]
    centres_mm: float
    module_mm: float | None = None
    width_mm: float | None = None
    needs: ToothNeeds | None = None
    """This and the width take the stage's `strength`."""


class BeltForces(Record, frozen=True, kw_only=True):
    """Pairs of values are the least and the most."""

    top_speed_m_s: float
    shaft_load_n: tuple[float, float]
    """Under full torque."""
    centrifugal_n: float | None
    """This and the pretension, which is each strand's, take the belt's mass."""
    pretension_n: tuple[float, float] | None


class ToothedBelt(Record, frozen=True, kw_only=True):
    shaft: str
    teeth: tuple[int, int]
    pitch_diameters_mm: tuple[float, float]
    belt_teeth: int
    length_mm: float
    centres_mm: float
    """That this whole number of teeth gives."""
    meshing_teeth: float
    """On the smaller pulley."""
    least_width_mm: float
    forces: BeltForces | None = None


def gear_pair(shaft: str, driving: int, driven: int, module_mm: float) -> GearPair:
    """Equations 2.22 to 2.24."""

    def diameters(more_modules: float) -> tuple[float, float]:
        return module_mm * (driving + more_modules), module_mm * (driven + more_modules)

    return GearPair(
        shaft=shaft,
        teeth=(driving, driven),
        pitch_diameters_mm=diameters(0),
        tip_diameters_mm=diameters(2),
        root_diameters_mm=diameters(-2.5),
        centres_mm=module_mm * (driving + driven) / 2,
        module_mm=module_mm,
    )


def toothed_belt(
    shaft: str, driving: int, driven: int, module_mm: float, centres_mm: float, driven_nm: float, load_n_mm: float
) -> ToothedBelt:
    """Equations 2.26 to 2.29."""
    first, second, pitch_mm = module_mm * driving, module_mm * driven, math.pi * module_mm
    if centres_mm < (least_mm := (first + second) / 2 + pitch_mm):
        raise InputError(
            f"the belt to {shaft!r} has no room: its pulleys would touch. "
            f"Raise centres_mm to {math.ceil(least_mm)} or more"
        )
    wrapped_mm = math.pi * (first + second) / 2
    belt_teeth = round((2 * centres_mm + wrapped_mm + (first - second) ** 2 / (4 * centres_mm)) / pitch_mm)
    free_mm = belt_teeth * pitch_mm - wrapped_mm
    true_mm = (free_mm + math.sqrt(free_mm**2 - 2 * (second - first) ** 2)) / 4
    return ToothedBelt(
        shaft=shaft,
        teeth=(driving, driven),
        pitch_diameters_mm=(first, second),
        belt_teeth=belt_teeth,
        length_mm=belt_teeth * pitch_mm,
        centres_mm=true_mm,
        meshing_teeth=min(driving, driven) * math.acos(abs(second - first) / (2 * true_mm)) / math.pi,
        least_width_mm=2000 * driven_nm / (second * load_n_mm),
    )


def belt_forces(driving_mm: float, driving_nm: float, top_rpm: float, mass_kg_m: float | None) -> BeltForces:
    """Equations 2.30 to 2.32, from the driving pulley's pitch diameter, torque and highest speed."""
    speed_m_s, pull_n = math.pi * driving_mm * top_rpm / 60_000, 2000 * driving_nm / driving_mm
    centrifugal_n = mass_kg_m and mass_kg_m * speed_m_s**2
    return BeltForces(
        top_speed_m_s=speed_m_s,
        shaft_load_n=(SHAFT_LOAD[0] * pull_n, SHAFT_LOAD[1] * pull_n),
        centrifugal_n=centrifugal_n,
        pretension_n=(PRETENSION[0] * centrifugal_n, PRETENSION[1] * centrifugal_n) if centrifugal_n else None,
    )
