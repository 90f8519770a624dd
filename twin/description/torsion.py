"""A drive train as a chain of parts, listed from the driving end. Each is given as it is on its own shaft."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from twin.description.section import Section

MOST_ELEMENTS = 200

# For each kind: the sets of keys that can describe it, each followed by the keys that may be added.
FORMS: dict[str, tuple[tuple[str, str], ...]] = {
    "mass": (("inertia_kgm2", ""), ("diameter_mm length_mm", "bore_mm density_kg_m3")),
    "shaft": (("diameter_mm length_mm", "bore_mm keyway_depth_mm density_kg_m3 shear_modulus_gpa"),),
    "coupling": (
        ("stiffness_nm_rad", "inertia_kgm2 dynamic_factor"),
        ("stiffness_nm_rad rated_shore shore", "inertia_kgm2 dynamic_factor"),
    ),
    "bending": (("diameter_mm length_mm place_mm pitch_diameter_mm", "bore_mm"),),
    "gear": (("ratio diameter_mm width_mm", ""), ("ratio stiffness_nm_rad", "")),
    "belt": (("ratio diameter_mm length_mm area_mm2 modulus_mpa", "taut_strands"), ("ratio stiffness_nm_rad", "")),
}


class Element(Section):
    kind: Literal["mass", "shaft", "coupling", "bending", "gear", "belt"] = Field(description="what the part is")
    name: str | None = Field(None, max_length=60, description="what people call the part")
    inertia_kgm2: float | None = Field(None, ge=1e-9, le=1e7, description="the part's own inertia in kg m²")
    stiffness_nm_rad: float | None = Field(
        None, ge=0.1, le=1e12, description="torsional stiffness in N m/rad; of a gear or belt, at its driving shaft"
    )
    ratio: float | None = Field(None, ge=0.01, le=200, description="turns of the driving shaft per turn of the driven")
    diameter_mm: float | None = Field(
        None, ge=2, le=10_000, description="the diameter in mm; of a gear or belt, the driving wheel's pitch diameter"
    )
    length_mm: float | None = Field(None, ge=1, le=30_000, description="the length in mm; of a belt, one free span's")
    bore_mm: float | None = Field(None, ge=0, description="the inner diameter in mm")
    keyway_depth_mm: float | None = Field(None, ge=0, description="the keyway's depth in mm")
    width_mm: float | None = Field(None, ge=1, le=2000, description="the width in mm over which the teeth bear")
    area_mm2: float | None = Field(None, ge=1, le=1e5, description="the section of all belts together in mm²")
    modulus_mpa: float | None = Field(None, ge=10, le=3e5, description="the belt's tensile modulus in MPa")
    taut_strands: int | None = Field(None, ge=1, le=2, description="2, or 1 if the slack side carries no tension")
    density_kg_m3: float | None = Field(None, ge=500, le=23_000, description="the density in kg/m³; steel has 7850")
    shear_modulus_gpa: float | None = Field(None, ge=0.1, le=500, description="the shear modulus in GPa; steel has 80")
    rated_shore: float | None = Field(None, ge=20, le=100, description="the Shore hardness to which it is rated")
    shore: float | None = Field(None, ge=20, le=100, description="the Shore hardness of the rubber that is fitted")
    dynamic_factor: float | None = Field(None, ge=1, le=10, description="stiffness in vibration over that at rest")
    place_mm: float | None = Field(None, ge=-10_000, le=40_000, description="the gear's place in mm from one bearing")
    pitch_diameter_mm: float | None = Field(None, ge=2, le=10_000, description="that gear's pitch diameter in mm")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        what = f"the {self.kind} {self.name!r}" if self.name else f"a {self.kind}"
        given = self.present(*(key for key in type(self).model_fields if key not in ("kind", "name")))
        forms = [(needs.split(), extras.split()) for needs, extras in FORMS[self.kind]]
        if not any(set(needs) <= set(given) <= {*needs, *extras} for needs, extras in forms):
            ways = [", ".join(needs) + (f" (and maybe {', '.join(more)})" if more else "") for needs, more in forms]
            raise ValueError(f"{what} has {', '.join(given) or 'no size'}. Give {'; or else '.join(ways)}")
        if self.diameter_mm and (self.bore_mm or 0) + 2 * (self.keyway_depth_mm or 0) > 0.999 * self.diameter_mm:
            raise ValueError(f"bore_mm and keyway_depth_mm leave no wall of {what}. Check them against diameter_mm")
        if self.place_mm is not None and min(abs(self.place_mm), abs(self.place_mm - (self.length_mm or 0))) < 1:
            raise ValueError(f"place_mm puts the gear of {what} on a bearing, where nothing bends. Remove that part")
        return self


def _listed(elements: object) -> object:
    if not isinstance(elements, list | tuple):
        raise ValueError("must be a list of parts. Give each its own table, with two pairs of brackets")
    if len(elements) > MOST_ELEMENTS:
        raise ValueError(f"has {len(elements)} parts. Give at most {MOST_ELEMENTS}")
    return tuple(elements)


def _can_vibrate(elements: tuple[Element, ...]) -> tuple[Element, ...]:
    if not elements:
        return elements
    if any(end.kind not in ("mass", "shaft") for end in (elements[0], elements[-1])):
        raise ValueError("the chain must begin and end with a mass or a shaft. Add what turns at that end")
    if all(left.kind == right.kind == "mass" for left, right in pairwise(elements)):
        raise ValueError("the chain has nothing that twists between two parts. Add masses, and what joins them")
    return elements


Chain = Annotated[tuple[Element, ...], BeforeValidator(_listed), AfterValidator(_can_vibrate)]
