"""The motor's nameplate."""

import math
from typing import Self

from pydantic import Field, model_validator

from twin.description.section import Section

LOSSES_AT_1_KW, LOSSES_EXPONENT = 0.235, -0.3
"""Losses over shaft power, as a power law of the size in kW. It follows the efficiency class IE2 of IEC 60034-30-1 for
four poles at 50 Hz: 79.6 % at 0.75 kW, 90.6 % at 15 kW and 95.1 % at 200 kW."""
USUAL_POWER_FACTORS = (0.5, 0.93)
"""Catalogues run from small eight-pole motors to large two-pole ones."""


class Motor(Section):
    power_kw: float = Field(ge=0.05, le=2000, description="rated shaft power in kW, from the nameplate")
    rated_rpm: float = Field(ge=200, le=3600, description="speed at rated load in rpm, from the nameplate")
    rated_current_a: float = Field(gt=0, le=5000, description="rated line current in A, from the nameplate")
    power_factor: float | None = Field(None, ge=0.4, lt=1, description="cos phi from the nameplate, such as 0.85")
    voltage_v: float = Field(ge=100, le=15000, description="line voltage in V")
    frequency_hz: float = Field(ge=10, le=120, description="supply frequency in Hz")
    breakdown_ratio: float = Field(2.3, gt=1.2, le=5, description="breakdown torque over rated torque, such as 2.3")
    inertia_kgm2: float = Field(0.0, ge=0, le=2000, description="the rotor's inertia in kg m²")
    no_load_current_a: float | None = Field(None, gt=0, description="line current in A with no load on the shaft")
    variable_speed: bool = Field(False, description="true if a frequency drive feeds the motor")

    @property
    def synchronous_rpm(self) -> float:
        """The lowest synchronous speed that is not under the rated one."""
        return 60 * self.frequency_hz / max(1, math.floor(60 * self.frequency_hz / self.rated_rpm))

    @property
    def rated_slip(self) -> float:
        return 1 - self.rated_rpm / self.synchronous_rpm

    @property
    def apparent_kva(self) -> float:
        return math.sqrt(3) * self.voltage_v * self.rated_current_a / 1000

    @property
    def assumed_power_factor(self) -> float:
        """The given cos phi, or else the one at which a motor of usual efficiency draws the rated current."""
        input_kw = self.power_kw * (1 + LOSSES_AT_1_KW * self.power_kw**LOSSES_EXPONENT)
        least, most = USUAL_POWER_FACTORS
        return self.power_factor or min(max(input_kw / self.apparent_kva, least), most)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not 0.002 <= self.rated_slip <= 0.15:
            raise ValueError(
                f"rated_rpm = {self.rated_rpm:g} does not fit frequency_hz = {self.frequency_hz:g}: an induction motor "
                f"runs 0.2 to 15 % under its synchronous speed ({self.synchronous_rpm:g} rpm). Copy both from the "
                "nameplate"
            )
        input_kw = self.apparent_kva * self.assumed_power_factor
        if not 0.4 <= self.power_kw / input_kw <= 1:
            fitted = f"voltage_v, rated_current_a and {'power_factor' if self.power_factor else 'any usual cos phi'}"
            raise ValueError(
                f"power_kw = {self.power_kw:g} does not fit {fitted}, which draw "
                f"{input_kw:.3g} kW. Give kW, not W or hp, and the current that belongs to this voltage"
            )
        if self.no_load_current_a is not None and self.no_load_current_a >= 0.9 * self.rated_current_a:
            raise ValueError("no_load_current_a must be under 90 % of rated_current_a. Measure it with the belt off")
        return self
