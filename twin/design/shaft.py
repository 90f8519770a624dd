"""A plain steel shaft on two bearings, under gears and pulleys. Equation numbers are those of Kylba (2023).

Places count in mm from bearing A towards bearing B. A force is a complex number: vertical + j horizontal.
"""

import math
from collections.abc import Sequence

import numpy as np

from twin.design.checks import OutOfRange, check
from twin.errors import InputError
from twin.records import Record
from twin.torsion.parts import PRESSURE_ANGLE_RAD, STEEL_YOUNG_PA, bending_compliance

MOST_LOADS, POINTS = 50, 201


class Station(Record, frozen=True, kw_only=True):
    """A bearing or a load. A bearing's force is its reaction."""

    name: str
    at_mm: float
    vertical_n: float
    horizontal_n: float
    force_n: float
    moment_nm: float
    deflection_mm: float
    compliance_rad_nm: float | None
    """What the shaft's bending adds at a gear (3.7)."""


class ShaftCurve(Record, frozen=True, kw_only=True):
    at_mm: list[float]
    vertical_nm: list[float]
    horizontal_nm: list[float]
    deflection_mm: list[float]


class ShaftDesign(Record, frozen=True, kw_only=True):
    stations: list[Station]
    moment_nm: float
    """The largest."""
    equivalent_nm: float
    least_diameter_mm: float
    diameter_mm: float
    deflection_mm: float
    """The largest."""
    allowed_deflection_mm: float
    notes: list[str]
    curve: ShaftCurve


def gear_force_n(torque_nm: float, pitch_diameter_mm: float) -> complex:
    """Equations 2.33 and 2.34, with the mating gear straight above or below: radial + j tangential."""
    return 2000 * torque_nm / pitch_diameter_mm * complex(math.tan(PRESSURE_ANGLE_RAD), 1)


def least_diameter_mm(equivalent_nm: float, bending_mpa: float) -> float:
    """Equation 2.41."""
    return math.cbrt(10_000 * equivalent_nm / bending_mpa)


def design_shaft(
    *,
    span_mm: float,
    torque_nm: float,
    gear: Sequence[Sequence[float]] = (),
    load: Sequence[Sequence[float]] = (),
    diameter_mm: float | None = None,
    bending_mpa: float = 85.0,
    deflection_share: float = 0.002,
) -> ShaftDesign:
    """A gear is its place and pitch diameter; a load is its place, and its vertical and horizontal force in N."""
    check("span_mm", span_mm, 5, 30_000)
    check("torque_nm", torque_nm, 0, 1e8)
    check("diameter_mm", diameter_mm, 1, 3000)
    check("bending_mpa", bending_mpa, 1, 2000)
    check("deflection_share", deflection_share, 1e-6, 0.02, "as a fraction of the span")
    _check_loads(span_mm, gear, load)
    places = np.array([0.0, span_mm, *(each[0] for each in (*gear, *load))])
    forces = np.array([0j, 0j, *(gear_force_n(torque_nm, size) for _, size in gear), *(complex(*f[1:]) for f in load)])
    forces[1] = -(forces @ places) / span_mm  # 2.35 to 2.39
    forces[0] = -forces.sum()
    at_mm = np.union1d(np.linspace(places.min(), places.max(), POINTS), places)
    index, arms = np.searchsorted(at_mm, places), np.maximum(at_mm[:, None] - places, 0)
    moments_nm = arms @ forces / 1000
    moment_nm = float(np.abs(moments_nm).max())
    equivalent_nm = math.hypot(moment_nm, torque_nm)  # 2.40
    least_mm = least_diameter_mm(equivalent_nm, bending_mpa)
    size_mm = diameter_mm or max(1.0, float(math.ceil(least_mm)))
    # The moment integrated twice, less the straight line through both bearings. For one load this is 2.42.
    bent = arms**3 @ forces / (6 * STEEL_YOUNG_PA / 1e6 * math.pi * size_mm**4 / 64)
    deflections_mm = np.abs(bent - bent[index[0]] - (bent[index[1]] - bent[index[0]]) * at_mm / span_mm)
    names = ["bearing A", "bearing B", *["gear"] * len(gear), *["load"] * len(load)]
    softness = [bending_compliance(size_mm / 1000, span_mm / 1000, at / 1000, size / 1000) for at, size in gear]
    compliances = [None, None, *softness, *[None] * len(load)]
    stations = [
        Station(
            name=name,
            at_mm=float(at_mm[row]),
            vertical_n=force.real + 0,
            horizontal_n=force.imag + 0,
            force_n=abs(force),
            moment_nm=float(abs(moments_nm[row])),
            deflection_mm=float(deflections_mm[row]),
            compliance_rad_nm=compliance,
        )
        for name, row, force, compliance in zip(names, index, forces.tolist(), compliances, strict=True)
    ]
    deflection_mm, allowed_mm = float(deflections_mm.max()), deflection_share * span_mm
    faults = {
        "The shaft is too thin for the allowed stress.": size_mm < least_mm,
        "The shaft bends more than is allowed.": deflection_mm > allowed_mm,
    }
    return ShaftDesign(
        stations=sorted(stations, key=lambda station: station.at_mm),
        moment_nm=moment_nm,
        equivalent_nm=equivalent_nm,
        least_diameter_mm=least_mm,
        diameter_mm=size_mm,
        deflection_mm=deflection_mm,
        allowed_deflection_mm=allowed_mm,
        notes=[note for note, holds in faults.items() if holds],
        curve=ShaftCurve(
            at_mm=at_mm.tolist(),
            vertical_nm=moments_nm.real.tolist(),
            horizontal_nm=moments_nm.imag.tolist(),
            deflection_mm=deflections_mm.tolist(),
        ),
    )


def _check_loads(span_mm: float, gears: Sequence[Sequence[float]], loads: Sequence[Sequence[float]]) -> None:
    if not 1 <= len(gears) + len(loads) <= MOST_LOADS:
        raise InputError(f"a shaft takes 1 to {MOST_LOADS} gears and loads, not {len(gears) + len(loads)}")
    for name, given, count, (least, most), form in (
        ("gear", gears, 2, (2, 20_000), "the place and the pitch diameter in mm"),
        ("load", loads, 3, (-1e9, 1e9), "the place in mm, and the vertical and horizontal force in N"),
    ):
        for values in given:
            if len(values) != count:
                raise OutOfRange(name, f"takes {count} numbers, not {len(values)}: {form}")
            check(name, values[0], -5 * span_mm, 6 * span_mm, "for its place in mm from bearing A")
            for value in values[1:]:
                check(name, value, least, most, f"after its place. It takes {form}")
