"""The piston of a combined clutch and brake, between its springs and the air or oil that drives it.

Forces are over the piston's area, so they are pressures in MPa; volumes are over it too, so they are lengths in mm.
The piston is at 0 where it touches the brake, and at `travel_mm` where it touches the clutch:

    mass x'' = pressure - springs(x) + packs(x) - seals sign(x')
    pressure' = stiffness (flow - x') / (dead + x)

The stiffness of air is its polytropic exponent times its absolute pressure. Its flow is choked until the pressure
ratio passes the critical one, and then falls along the ellipse of ISO 6358. Oil has a fixed stiffness, and flows with
a power of the pressure drop.
"""

from typing import NamedTuple

from numba.extending import register_jitable

from twin.physics.brake import ATMOSPHERE_MPA

LEAST_DROP_MPA = 1e-6  # under it the flow is linear in the drop, since a root has no slope at zero
LEAST_VOLUME_MM = 0.05


class Piston(NamedTuple):
    travel_mm: float = 0.0
    """0 where no piston is simulated."""
    dead_mm: float = 0.0
    preload_mm: float = 0.0
    compression_mm: float = 0.0
    """Of the springs, with the piston at the brake."""
    springs_mpa: float = 0.0
    """Their force when compressed by `preload_mm`."""
    spring_exponent: float = 0.0
    clutch_springs_mpa: float = 0.0
    """The force of the clutch's own release springs at the end of the travel."""
    pack_mpa_per_mm: float = 0.0
    seals_mpa: float = 0.0
    mass: float = 0.0
    """In MPa for each mm/s²."""
    polytropic: float = 0.0
    critical_ratio: float = 0.0
    oil_stiffness_mpa: float = 0.0
    """0 for air."""
    flow_exponent: float = 0.0
    inlet: float = 0.0
    outlet: float = 0.0
    """These two are the flow in mm/s: of choked air at the upstream pressure, or of oil under a drop of 1 MPa."""


@register_jitable
def springs_mpa(piston: Piston, position_mm: float) -> float:
    share = max(0.0, piston.compression_mm + position_mm) / piston.preload_mm
    clutch = piston.clutch_springs_mpa * min(1.0, max(0.0, position_mm) / piston.travel_mm)
    return float(piston.springs_mpa * share**piston.spring_exponent + clutch)


@register_jitable
def _conductance(piston: Piston, pressure_mpa: float, line_mpa: float, opening: float) -> float:
    """The flow, as a volume at the cylinder's pressure, for each MPa between cylinder and line."""
    drop = max(abs(line_mpa - pressure_mpa), LEAST_DROP_MPA)
    if piston.oil_stiffness_mpa:
        return float(opening * drop ** (piston.flow_exponent - 1))
    upstream = max(pressure_mpa, line_mpa) + ATMOSPHERE_MPA
    subsonic = max(0.0, 1 - drop / upstream - piston.critical_ratio) / (1 - piston.critical_ratio)
    flow = opening * upstream * (1 - subsonic**2) ** piston.flow_exponent
    return float(flow / (pressure_mpa + ATMOSPHERE_MPA) / drop)


@register_jitable
def _against_seals(impulse: float, seals: float, inertia: float) -> float:
    return (impulse - max(-seals, min(seals, impulse))) / inertia


@register_jitable
def step_piston(
    piston: Piston, position_mm: float, mm_s: float, pressure_mpa: float, supply_mpa: float, valve: float, step_s: float
) -> tuple[float, float, float]:
    """Position, speed and pressure after a backward Euler step, which oil and packs need for their stiffness."""
    line_mpa = supply_mpa if valve else 0.0
    conductance = _conductance(piston, pressure_mpa, line_mpa, piston.inlet if valve else piston.outlet)
    stiffness = piston.oil_stiffness_mpa or piston.polytropic * (pressure_mpa + ATMOSPHERE_MPA)
    rise = step_s * stiffness / max(piston.dead_mm + position_mm, LEAST_VOLUME_MM)
    # The new pressure is `standing`, less `give` for each mm/s of the piston's new speed.
    standing = (pressure_mpa + rise * conductance * line_mpa) / (1 + rise * conductance)
    give = rise / (1 + rise * conductance)

    impulse = piston.mass * mm_s + step_s * (standing - springs_mpa(piston, position_mm))
    inertia = piston.mass + step_s * give
    mm_s = _against_seals(impulse, step_s * piston.seals_mpa, inertia)
    free_mm = position_mm + step_s * mm_s
    # A pack that is pressed at the start or at the end of the step takes part in it.
    touched_mm = free_mm if 0 <= position_mm <= piston.travel_mm else position_mm
    if not 0 <= touched_mm <= piston.travel_mm:
        face_mm = 0.0 if touched_mm < 0 else piston.travel_mm
        pack = step_s * piston.pack_mpa_per_mm
        impulse += pack * (face_mm - position_mm)
        pressed = _against_seals(impulse, step_s * piston.seals_mpa, inertia + step_s * pack)
        if (position_mm + step_s * pressed - face_mm) * (touched_mm - face_mm) > 0:
            mm_s = pressed
    return position_mm + step_s * mm_s, mm_s, max(standing - give * mm_s, -ATMOSPHERE_MPA / 2)
