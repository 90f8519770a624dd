"""Masses joined by springs, all referred to one shaft and free at both ends."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import svd

from twin.description import Element
from twin.errors import InputError
from twin.signals import Floats
from twin.torsion import parts

MOST_MASSES = 250
LEAST, MOST = 1e-24, 1e24  # referral through large ratios spreads the values far


@dataclass(frozen=True)
class MassChain:
    inertias_kgm2: tuple[float, ...]
    compliances_rad_nm: tuple[float, ...]
    """Between each mass and the next."""
    names: tuple[str, ...] = ()
    """Of the masses; empty where they have none."""
    shaft_speeds: tuple[float, ...] = (1.0,)
    """Each shaft's turns for one of the shaft to which the chain is referred."""

    def __post_init__(self) -> None:
        masses, springs = len(self.inertias_kgm2), len(self.compliances_rad_nm)
        if not 2 <= masses <= MOST_MASSES or springs != masses - 1:
            raise InputError(
                f"a chain takes 2 to {MOST_MASSES} inertias and one compliance fewer, not {masses} and {springs}"
            )
        for name, unit, values in (
            ("inertia", "kg m²", self.inertias_kgm2),
            ("compliance", "rad/(N m)", self.compliances_rad_nm),
        ):
            for number, value in enumerate(values, 1):
                if not LEAST <= value <= MOST:
                    raise InputError(f"{name} {number} of the chain is {value:g}. Give a value above 0, in {unit}")

    def modes(self) -> tuple[Floats, Floats]:
        """Natural frequencies in rad/s, ascending and without the rigid mode, and a row of amplitudes for each.

        The first mass has amplitude 1, unless it all but stands; then the largest has.
        """
        # K = B'B in coordinates scaled by the root of each inertia. B's singular values keep their relative accuracy,
        # which K's eigenvalues lose where a stiff gear mesh sits beside a soft belt.
        scale, root_stiffness = np.power(self.inertias_kgm2, -0.5), np.power(self.compliances_rad_nm, -0.5)
        factor = np.diag([*(root_stiffness * scale[:-1]), 0.0]) - np.diag(root_stiffness * scale[1:], 1)
        _, frequencies, vectors = svd(factor, lapack_driver="gesvd")
        shapes = vectors[-2::-1] * scale
        largest = shapes[np.arange(len(shapes)), np.abs(shapes).argmax(axis=1)]
        unit = np.where(np.abs(shapes[:, 0] / largest) > 1e-3, shapes[:, 0], largest)
        return frequencies[-2::-1], shapes / unit[:, None]

    def reduced(self, masses: int) -> "MassChain":
        """Remove the stiffest partial system, again and again (3.10 to 3.14). The whole inertia is kept."""
        if masses < 2:
            raise InputError(f"a chain of {masses} cannot vibrate. Reduce it to 2 masses or more")
        inertias, springs = list(self.inertias_kgm2), list(self.compliances_rad_nm)
        while len(inertias) > masses:
            mobility, stiffness = np.reciprocal(inertias, dtype=float), np.reciprocal(springs, dtype=float)
            two_mass = stiffness * (mobility[:-1] + mobility[1:])
            one_mass = mobility[1:-1] * (stiffness[:-1] + stiffness[1:])
            if one_mass.max() > two_mass.max():
                spread_mass(inertias, springs, int(one_mass.argmax()) + 1)
            else:
                join_masses(inertias, springs, int(two_mass.argmax()))
        return MassChain(tuple(inertias), tuple(springs), shaft_speeds=self.shaft_speeds)


def spread_mass(inertias: list[float], springs: list[float], index: int) -> None:
    """Share an inner mass between its neighbours: more to the one that holds it more stiffly."""
    mass, left, right = inertias.pop(index), springs[index - 1], springs.pop(index)
    inertias[index - 1] += mass * right / (left + right)
    inertias[index] += mass * left / (left + right)
    springs[index - 1] = left + right


def join_masses(inertias: list[float], springs: list[float], index: int) -> None:
    """Put two masses at their centre of inertia. Their spring goes to its neighbours; a free end takes none."""
    spring, left, right = springs.pop(index), inertias[index], inertias.pop(index + 1)
    inertias[index] = left + right
    if index > 0:
        springs[index - 1] += spring * right / (left + right)
    if index < len(springs):
        springs[index] += spring * left / (left + right)


def chain_of(elements: Sequence[Element]) -> MassChain:
    """The described parts, referred to the last shaft: in a press, the crank."""
    speed = float(np.prod([element.ratio or 1 for element in elements]))
    inertias, names, speeds = [0.0], [""], [speed]
    springs: list[float] = []
    for element in elements:
        inertia, compliance = _PARTS[element.kind](element)
        inertia, compliance = inertia * speed**2, compliance / speed**2
        if not compliance:
            inertias[-1] += inertia
            names[-1] = " + ".join(filter(None, (names[-1], element.name)))
            continue
        inertias[-1] += inertia / 2
        if inertias[-1] or not springs:
            springs.append(compliance)
            inertias.append(inertia / 2)
            names.append("")
        else:  # nothing lies between this spring and the last, so they are one
            springs[-1] += compliance
        if element.ratio not in (None, 1):
            speed /= element.ratio or 1
            speeds.append(speed)
    return MassChain(tuple(inertias), tuple(springs), tuple(names), tuple(speeds))


def _metres(length_mm: float | None) -> float:
    return (length_mm or 0.0) / 1000


def _mass(part: Element) -> tuple[float, float]:
    sizes = _metres(part.diameter_mm), _metres(part.length_mm), _metres(part.bore_mm)
    return part.inertia_kgm2 or parts.cylinder_inertia_kgm2(*sizes, part.density_kg_m3 or parts.STEEL_KG_M3), 0.0


def _shaft(part: Element) -> tuple[float, float]:
    sizes = _metres(part.diameter_mm), _metres(part.length_mm), _metres(part.bore_mm), _metres(part.keyway_depth_mm)
    shear_pa = 1e9 * part.shear_modulus_gpa if part.shear_modulus_gpa else parts.STEEL_SHEAR_PA
    return _mass(part)[0], parts.shaft_compliance(*sizes, shear_pa)


def _coupling(part: Element) -> tuple[float, float]:
    assert part.stiffness_nm_rad
    harder = (part.shore or 1) / (part.rated_shore or 1)
    compliance = parts.rubber_compliance(1 / part.stiffness_nm_rad, harder, part.dynamic_factor or 1)
    return part.inertia_kgm2 or 0.0, compliance


def _bending(part: Element) -> tuple[float, float]:
    sizes = part.diameter_mm, part.length_mm, part.place_mm, part.pitch_diameter_mm, part.bore_mm
    return 0.0, parts.bending_compliance(*map(_metres, sizes))


def _gear(part: Element) -> tuple[float, float]:
    if part.stiffness_nm_rad:
        return _coupling(part)
    return 0.0, parts.mesh_compliance(_metres(part.diameter_mm), _metres(part.width_mm))


def _belt(part: Element) -> tuple[float, float]:
    if not (part.area_mm2 and part.modulus_mpa):
        return _coupling(part)
    sizes = _metres(part.diameter_mm), _metres(part.length_mm), part.area_mm2 / 1e6
    return 0.0, parts.belt_compliance(*sizes, 1e6 * part.modulus_mpa, part.taut_strands or 2)


# Each gives the part's own inertia and compliance.
_PARTS: dict[str, Callable[[Element], tuple[float, float]]] = {
    "mass": _mass,
    "shaft": _shaft,
    "coupling": _coupling,
    "bending": _bending,
    "gear": _gear,
    "belt": _belt,
}
