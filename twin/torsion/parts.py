"""The inertia and compliance of single parts, in SI units. Equation numbers are those of Kylba (2023)."""

import math

STEEL_KG_M3 = 7850.0
STEEL_SHEAR_PA = 80e9
STEEL_YOUNG_PA = 210e9
TOOTH_M2_N = 6e-11  # assumed for steel spur teeth: a pair's deflection for each newton on a metre of width
PRESSURE_ANGLE_RAD = math.radians(20)


def cylinder_inertia_kgm2(
    diameter_m: float, length_m: float, bore_m: float = 0.0, density_kg_m3: float = STEEL_KG_M3
) -> float:
    """Equation 3.1."""
    return math.pi * density_kg_m3 * (diameter_m**4 - bore_m**4) * length_m / 32


def shaft_compliance(
    diameter_m: float, length_m: float, bore_m: float = 0.0, keyway_m: float = 0.0, shear_pa: float = STEEL_SHEAR_PA
) -> float:
    """Equations 3.2 to 3.5, in rad/(N m). A splined shaft counts with its root diameter."""
    return 32 * length_m / (math.pi * shear_pa * ((diameter_m - keyway_m / 2) ** 4 - bore_m**4))


def rubber_compliance(rated_rad_nm: float, hardness_ratio: float = 1.0, dynamic_factor: float = 1.0) -> float:
    """Equation 3.6, from a coupling of the same make and size, since the thesis gives its constant no unit."""
    return rated_rad_nm / (dynamic_factor * hardness_ratio**1.5)


def bending_compliance(
    diameter_m: float, span_m: float, place_m: float, pitch_diameter_m: float, bore_m: float = 0.0
) -> float:
    """Equation 3.7, in rad/(N m): a shaft gives way under a gear's teeth, and that lets the gear turn.

    The gear's place counts from one bearing towards the other, and may lie beyond either.
    """
    bending_nm2 = STEEL_YOUNG_PA * math.pi * (diameter_m**4 - bore_m**4) / 64
    if (overhang_m := max(-place_m, place_m - span_m)) > 0:
        m_per_n = overhang_m**2 * (span_m + overhang_m) / (3 * bending_nm2)
    else:
        m_per_n = (place_m * (span_m - place_m)) ** 2 / (3 * bending_nm2 * span_m)
    return m_per_n / (pitch_diameter_m / 2 * math.cos(PRESSURE_ANGLE_RAD)) ** 2


def mesh_compliance(pitch_diameter_m: float, width_m: float) -> float:
    """Equation 3.8, in rad/(N m) at the wheel of this diameter."""
    return TOOTH_M2_N / (width_m * (pitch_diameter_m / 2 * math.cos(PRESSURE_ANGLE_RAD)) ** 2)


def belt_compliance(
    pulley_diameter_m: float, span_m: float, area_m2: float, modulus_pa: float, taut_strands: int = 2
) -> float:
    """Equation 3.9, in rad/(N m) at the pulley of this diameter."""
    return span_m / (taut_strands * (pulley_diameter_m / 2) ** 2 * area_m2 * modulus_pa)
