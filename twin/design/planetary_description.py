"""What an engineer tells us about a planetary drive. Each description is the hint in that key's error."""

from typing import Self

from pydantic import Field, model_validator

from twin.description import Belt, Motor, Planets, Section


class Gears(Section):
    sun_teeth: int = Field(ge=6, le=1000, description="the teeth of the sun, which turns with the flywheel")
    ring_teeth: int = Field(ge=18, le=2000, description="the teeth of the ring")

    @property
    def p(self) -> float:
        return self.ring_teeth / self.sun_teeth

    @property
    def ratio(self) -> float:
        return 1 + self.p

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.ring_teeth < self.sun_teeth + 12:
            raise ValueError("ring_teeth leaves no room for planets. Give sun_teeth plus twice a planet's teeth")
        return self


class Member(Section):
    inertia_kgm2: float = Field(ge=1e-4, le=1e6, description="in kg m² at its own shaft, without rotor and planets")
    drag_nm: float = Field(0.0, ge=0, le=1e6, description="the steady friction in N m at its own shaft")


class BrakedMember(Member):
    brake_nm: float = Field(ge=0.1, le=1e8, description="its brake's full torque in N m")
    rise_s: float = Field(
        0.0, ge=0, le=5, description="the torque's time constant in seconds, not ms; with rise_power, the time to full"
    )
    rise_power: float | None = Field(None, ge=0.1, le=5, description="the power of time with which the torque rises")
    fall_s: float = Field(0.0, ge=0, le=2, description="the time constant in seconds, not ms, with which it lets go")
    lead_s: float = Field(
        0.0, ge=-2, le=2, description="seconds, not ms, from the other brake's release to this one's grip"
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.rise_power and not self.rise_s:
            raise ValueError("rise_power needs rise_s, the time in which the torque becomes full. Add that")
        return self


class Load(Section):
    torque_nm: float = Field(gt=0, le=1e8, description="the working stroke's torque at the crank in N m")
    angle_deg: float = Field(ge=1, le=90, description="the degrees before the bottom through which it acts")


class PlanetaryTrain(Section):
    motor: Motor
    belt: Belt
    gears: Gears
    flywheel: Member
    ring: BrakedMember
    crank: BrakedMember
    planets: Planets | None = None
    load: Load | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.planets:
            self.planets.check_size(self.gears.ratio)
        return self
