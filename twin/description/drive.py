"""From the motor to the crank: belt, drive, and the brake or latch that ends a stroke."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from twin.description.section import Section
from twin.description.wedge import check_wedge

USUAL_LOSS_AT_WEAR_LIMIT = 0.25
"""The share of the springs' force that is gone at the wear limit. A brake is sized with about that much in reserve."""
USUAL_RELEASE_SHARE = 0.4
"""Release over supply pressure. A combined unit's springs balance about 2 of its 5 bar; the rest grips the clutch."""


class Belt(Section):
    ratio: float = Field(ge=0.5, le=50, description="motor turns per flywheel turn")


class Latch(Section):
    kind: Literal["cap", "wedge", "pin", "ball", "transverse_stop", "compound"] = Field(
        description="what locks the eccentric bush to the rod"
    )
    angle_deg: float | None = Field(None, gt=0, lt=90, description="the slope of the wedge's bevel in degrees")
    friction: float | None = Field(None, ge=0, le=1, description="the wedge's coefficient of friction, such as 0.1")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        has_wedge = self.kind == "wedge" or (self.kind == "compound" and self.present("angle_deg", "friction"))
        if not has_wedge and (extra := self.present("angle_deg", "friction")):
            raise ValueError(f'only a wedge has {" and ".join(extra)}. Remove that or set kind = "wedge"')
        if has_wedge:
            if self.angle_deg is None or self.friction is None:
                raise ValueError("a wedge needs angle_deg and friction, which tell whether it would jam. Add both")
            check_wedge(math.radians(self.angle_deg), self.friction)
        return self


class Planets(Section):
    count: int = Field(ge=1, le=12, description="how many planets there are")
    mass_kg: float = Field(gt=0, le=1e5, description="one planet's mass in kg")
    inertia_kgm2: float = Field(gt=0, le=1e5, description="one planet's inertia in kg m² about its own axis")
    orbit_radius_mm: float = Field(ge=5, le=5000, description="from the carrier's axis to a planet's, in mm")

    def check_size(self, ratio: float) -> None:
        pitch_radius_m = self.orbit_radius_mm / 1000 * (ratio - 2) / ratio
        if self.inertia_kgm2 > (most := self.mass_kg * pitch_radius_m**2):
            raise ValueError(
                f"a planet's inertia_kgm2 is over {most:.3g}, which it would have with all its mass at its teeth. "
                "Give one planet's, and check mass_kg and orbit_radius_mm"
            )


class Drive(Section):
    kind: Literal["clutchless", "friction", "planetary"] = Field(description="how the flywheel is joined to the crank")
    ratio: float = Field(ge=1, le=200, description="flywheel turns per crank turn")
    flywheel_inertia_kgm2: float | None = Field(
        None, gt=0, le=1e6, description="the flywheel's inertia in kg m², without the motor's rotor"
    )
    crank_inertia_kgm2: float | None = Field(
        None, gt=0, le=1e7, description="inertia in kg m² of all that stops with the crank, referred to the crank"
    )
    ring_inertia_kgm2: float | None = Field(None, gt=0, le=1e6, description="the ring gear's own inertia in kg m²")
    planets: Planets | None = None
    latch: Latch | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.kind == "planetary" and self.ratio <= 2:
            raise ValueError("a planetary drive's ratio is 1 + ring teeth / sun teeth, so it must be above 2")
        if self.kind != "planetary" and (extra := " and ".join(self.present("ring_inertia_kgm2", "planets"))):
            raise ValueError(f'only a planetary drive has a ring and planets. Remove {extra} or set kind = "planetary"')
        if self.planets:
            self.planets.check_size(self.ratio)
        if self.kind == "clutchless" and self.latch is None:
            raise ValueError('a clutchless drive needs its latch. Add [press.drive.latch] with a kind, such as "pin"')
        if self.kind != "clutchless" and self.latch is not None:
            raise ValueError('only a clutchless drive has a latch. Remove the latch or set kind = "clutchless"')
        return self


class Brake(Section):
    kind: Literal["dry", "wet"] = Field("dry", description="whether the linings run dry or in oil")
    air_gap_mm: float | None = Field(None, ge=0.1, le=30, description="the piston's travel in mm with a new lining")
    lining_mm: float | None = Field(None, ge=0.5, le=200, description="the thickness in mm of a new lining")
    springs_adjustable: bool = Field(False, description="true if the maker provides for tightening the springs")
    spring_preload_mm: float | None = Field(
        None, ge=0.5, le=300, description="the springs' compression in mm with a new lining"
    )
    wear_limit_mm: float = Field(gt=0, description="the lining that may be lost, in mm")
    release_pressure_mpa: float | None = Field(
        None, ge=0.02, le=9, description="gauge pressure in MPa that balances a new brake's springs (1 bar is 0.1 MPa)"
    )
    supply_pressure_mpa: float = Field(
        ge=0.1, le=10, description="gauge pressure of the air or oil supply in MPa (1 bar is 0.1 MPa)"
    )

    @property
    def assumed_preload_mm(self) -> float:
        """The given preload, or else a usual one. That is a start for a model, and no scale to state wear in."""
        return self.spring_preload_mm or self.wear_limit_mm / USUAL_LOSS_AT_WEAR_LIMIT

    @property
    def assumed_release_mpa(self) -> float:
        """The given release pressure, or else a usual share of the supply."""
        return self.release_pressure_mpa or USUAL_RELEASE_SHARE * self.supply_pressure_mpa

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.wear_limit_mm >= self.assumed_preload_mm:
            raise ValueError("wear_limit_mm must be under spring_preload_mm: at that wear the brake has no torque left")
        if self.assumed_release_mpa >= self.supply_pressure_mpa:
            raise ValueError("release_pressure_mpa must be under supply_pressure_mpa, or the brake never releases")
        return self
