"""What an engineer tells us about a train of gears and belts. Each description is the hint in that key's error."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from twin.description import Section

MOST_RANGES = 64
NEEDS = {
    "coupling": (),
    "gear": ("teeth", "module_mm"),
    "toothed_belt": ("teeth", "module_mm", "centres_mm", "load_n_mm"),
}
EXTRAS = {"strength": "gear", "mass_kg_m": "toothed_belt"}
"""Keys that one kind of stage may add."""

Pair = Annotated[list[Annotated[int, Field(ge=6, le=2000)]], Field(min_length=2, max_length=2)]


class TrainMotor(Section):
    power_kw: float = Field(ge=0.01, le=10_000, description="rated shaft power in kW")
    base_rpm: float = Field(ge=10, le=100_000, description="the lowest speed in rpm at which it gives that power")
    top_rpm: float | None = Field(None, le=100_000, description="the highest, if its speed can be varied")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.top_rpm is not None and self.top_rpm < self.base_rpm:
            raise ValueError("top_rpm is under base_rpm. Swap them, or leave top_rpm out for a motor of one speed")
        return self


class Strength(Section):
    """The defaults are those of Kylba's section 2.2.2."""

    bending_mpa: float = Field(ge=5, le=2000, description="the stress in MPa allowed at a tooth's root")
    contact_mpa: float = Field(ge=20, le=4000, description="the stress in MPa allowed between the flanks")
    form_factor: float = Field(0.284, ge=0.05, le=0.6, description="Lewis's factor Y of the smaller gear")
    load_factor: float = Field(1.1, ge=1, le=5, description="what shocks multiply the bending load by")
    width_modules: float = Field(6.0, ge=2, le=40, description="the teeth's width over the module, for bending")
    width_centres: float = Field(0.15, ge=0.03, le=1.25, description="their width over the centres, for contact")


class Stage(Section):
    shaft: str = Field(max_length=60, description="the name of the shaft that this stage drives")
    kind: Literal["coupling", "gear", "toothed_belt"] = Field(description="what drives the shaft")
    efficiency: float = Field(ge=0.1, le=1, description="of this stage with its bearings, as a fraction such as 0.96")
    design_rpm: float | None = Field(
        None, ge=0.01, le=1e6, description="the lowest speed in rpm at which the shaft is to take full power"
    )
    teeth: list[Pair] | None = Field(
        None, min_length=1, description="driving and driven teeth of each pair to choose from: [[20, 49], [49, 20]]"
    )
    module_mm: float | None = Field(None, ge=0.1, le=100, description="pitch diameter in mm over teeth")
    centres_mm: float | None = Field(None, ge=1, le=20_000, description="the wanted distance in mm between the pulleys")
    load_n_mm: float | None = Field(None, ge=0.1, le=5000, description="the belt's allowed pull in N per mm of width")
    mass_kg_m: float | None = Field(None, ge=0.001, le=100, description="the mass in kg of a metre of the belt")
    strength: Strength | None = None

    @field_validator("teeth", mode="before")
    @classmethod
    def _in_pairs(cls, teeth: object) -> object:
        if not (isinstance(teeth, list) and all(isinstance(pair, list) and len(pair) == 2 for pair in teeth)):
            raise ValueError("must be a list of pairs, driving then driven: [[25, 25]], or [[20, 49], [49, 20]]")
        return teeth

    @model_validator(mode="after")
    def _possible(self) -> Self:
        needs, what = NEEDS[self.kind], f"the {self.kind} to {self.shaft!r}"
        chosen = ["module_mm"] if self.kind == "gear" and self.strength else []
        if missing := [key for key in self.absent(*needs) if key not in chosen]:
            raise ValueError(f"{what} lacks {', '.join(missing)}. Add that")
        given = self.present(*NEEDS["toothed_belt"], *EXTRAS)
        if extra := [key for key in given if key not in needs and EXTRAS.get(key) != self.kind]:
            raise ValueError(f"{what} has no use for {', '.join(extra)}. Remove that")
        return self


class Train(Section):
    motor: TrainMotor
    stages: list[Stage] = Field(alias="stage", min_length=1, max_length=20, description="one [[stage]] for each shaft")
    shear_mpa: float = Field(25.0, ge=1, le=1000, description="the shear stress in MPa allowed in the shafts")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if (ranges := math.prod(len(stage.teeth or [0]) for stage in self.stages)) > MOST_RANGES:
            raise ValueError(f"the pairs of teeth combine to {ranges} speed ranges. Give at most {MOST_RANGES}")
        return self
