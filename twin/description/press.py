"""A whole press, with its sensors, limits and guard."""

import math
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, PrivateAttr, ValidationInfo, ValidatorFunctionWrapHandler, field_validator, model_validator
from pydantic_core import PydanticKnownError

from twin.description.drive import Belt, Brake, Drive
from twin.description.findings import Findings
from twin.description.motor import Motor
from twin.description.section import Section
from twin.description.slide import Slide
from twin.description.torsion import Chain, Element
from twin.errors import InputError
from twin.records import StopKind
from twin.units import MM_PER_INCH, MPA_PER_PSI

RATIO_TOLERANCE = 0.05
MACHINE = ("motor", "belt", "drive", "slide", "sensors")
"""The tables that only samples need."""
_FORCE = "nominal_force_kn"
_LEFT_OUT = object()


class Sensors(Section):
    crank_counts_per_turn: int = Field(ge=24, le=2**26, description="counts of the crank encoder in one turn")
    flywheel_counts_per_turn: int | None = Field(
        None, ge=1, le=2**26, description="counts of the flywheel encoder in one turn"
    )
    counter_bits: int = Field(32, ge=8, le=53, description="the width in bits at which the counters wrap")
    top_count: float = Field(0.0, description="the crank counter's reading at top dead centre")
    current_lag_s: float = Field(0.05, ge=0.005, le=1, description="the current transducer's time constant in seconds")


class MidStrokeLimits(Section):
    """Each replaces the press's own for a stop in mid-stroke."""

    braking_angle_deg: float | None = Field(None, ge=1, le=3600, description="the largest braking angle in degrees")
    stop_angle_deg: float | None = Field(None, ge=2, le=3600, description="the largest stop angle in degrees")
    stop_time_s: float | None = Field(None, ge=0.005, le=5, description="the longest stop time in seconds, not ms")


LIMITED = ("braking_angle_deg", "overrun_deg", "stop_angle_deg", "stop_time_s")


class Limits(MidStrokeLimits):
    overrun_deg: float | None = Field(None, ge=0.5, le=360, description="the largest overrun past the top in degrees")
    engagement_deg: float | None = Field(
        None, ge=5, le=180, description="the most degrees from the start command until the crank is up to speed"
    )
    mid_stroke: MidStrokeLimits = MidStrokeLimits()

    def given(self, kind: StopKind | None = "top") -> dict[str, float]:
        """The limits for a kind of stop, by the name of its quantity. A stop of unknown kind gets the stricter."""
        limits = {name: getattr(self, name) for name in self.present(*LIMITED)}
        own = {} if kind == "top" else self.mid_stroke.model_dump(exclude_none=True)
        for name, limit in own.items():
            limits[name] = limit if kind == "mid_stroke" else min(limit, limits.get(name, math.inf))
        return limits


class Guard(Section):
    """What the stop test's distances need. A delay that is left out is never taken as zero."""

    distance_mm: float | None = Field(
        None, ge=10, le=20_000, description="from the guard to the point of operation in mm, as installed"
    )
    resolution_mm: float | None = Field(
        None, ge=5, le=1000, description="the smallest object in mm that the light curtain always detects"
    )
    response_s: float | None = Field(None, ge=0, le=2, description="the guard's response time in seconds, not ms")
    control_s: float | None = Field(
        None, ge=0, le=2, description="seconds, not ms, from the guard's output until `run` falls"
    )
    monitor_allowance_s: float | None = Field(
        None, ge=0, le=2, description="the rise of stop time in seconds, not ms, that the brake monitor lets pass"
    )


class Press(Section):
    """One that `reports_only` lacks its machine's tables. Nothing stands in for them: asking raises InputError."""

    id: str = Field(
        pattern=r"^[^/+#\x00-\x1f\x7f]{1,64}$",
        description="1 to 64 characters without /, + or #, since it is part of an MQTT topic",
    )
    name: str | None = Field(None, max_length=200, description="what people call the press")
    site: str | None = Field(None, max_length=200, description="where the press stands, if not at the plant's site")
    asset: str | None = Field(None, max_length=200, description="the press's number in the plant's asset register")
    serial: str | None = Field(None, max_length=200, description="the serial number on the press's nameplate")
    nominal_force_kn: float = Field(ge=5, le=200_000, description="the press's nominal force in kN (1 t is 9.81 kN)")
    motor: Motor
    belt: Belt
    drive: Drive
    slide: Slide
    brake: Brake | None = Field(None, validate_default=True)
    sensors: Sensors
    limits: Limits = Limits()
    guard: Guard = Guard()
    findings: Findings = Findings()
    torsion: Chain = ()
    """Ends at the crank."""
    _inches: bool = PrivateAttr(False)
    """Whether its plant works in inches. That is no key of the press, and is not stored with it."""

    @classmethod
    def _may_lack_machine(cls, table: dict[str, Any]) -> bool:
        return True

    @model_validator(mode="before")
    @classmethod
    def _mark_left_out(cls, table: Any) -> Any:
        if isinstance(table, dict) and not any(key in table for key in MACHINE) and cls._may_lack_machine(table):
            return (
                table
                if table.get("brake") or table.get("torsion")
                else dict.fromkeys((*MACHINE, _FORCE), _LEFT_OUT) | table
            )
        return table

    @field_validator(*MACHINE, _FORCE, mode="wrap")
    @classmethod
    def _pass_left_out(cls, value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        return None if value is _LEFT_OUT else validate(value)

    @model_validator(mode="after")
    def _drop_left_out(self) -> Self:
        for key in (*MACHINE, _FORCE):
            if vars(self).get(key, 0) is None:
                del vars(self)[key]
                self.model_fields_set.discard(key)
        return self

    if not TYPE_CHECKING:  # A type checker would take any name for a key.

        def __getattr__(self, name: str) -> Any:
            if name in (*MACHINE, _FORCE):
                raise InputError(
                    f"press {self.id!r} only reports its stops, and this takes its whole description. Add motor, "
                    "belt, drive, slide, brake and sensors, as `presstwin init` writes them"
                )
            return super().__getattr__(name)

    @field_validator("brake")
    @classmethod
    def _brake_fits_drive(cls, brake: Brake | None, info: ValidationInfo) -> Brake | None:
        if drive := info.data.get("drive"):
            if drive.latch and brake:
                raise ValueError("a clutchless drive has no brake. Remove [press.brake]")
            if not drive.latch and not brake:
                raise PydanticKnownError("missing")
        return brake

    @field_validator("limits")
    @classmethod
    def _limits_fit_drive(cls, limits: Limits, info: ValidationInfo) -> Limits:
        if (
            (drive := info.data.get("drive"))
            and drive.latch
            and (given := [*limits.given(None), *limits.present("engagement_deg")])
        ):
            raise ValueError(f"a clutchless drive makes no stops to limit. Remove {', '.join(given)}")
        return limits

    @field_validator("torsion")
    @classmethod
    def _chain_ends_at_crank(cls, chain: tuple[Element, ...], info: ValidationInfo) -> tuple[Element, ...]:
        belt, drive = info.data.get("belt"), info.data.get("drive")
        if not (belt and drive):
            return chain
        ratio = math.prod(element.ratio or 1 for element in chain)
        if all(abs(ratio / start - 1) > RATIO_TOLERANCE for start in (belt.ratio * drive.ratio, drive.ratio, 1)):
            raise ValueError(
                f"the chain's ratios multiply to {ratio:.4g}, but it must end at the crank and begin at the motor "
                f"({belt.ratio * drive.ratio:.4g}), the flywheel ({drive.ratio:.4g}) or the crankshaft (1). Check "
                "each ratio, which is driving turns per driven turn"
            )
        return chain

    def worded_in(self, inches: bool) -> Self:
        press = self.model_copy()
        press._inches = inches
        return press

    def length(self, mm: float, form: str = ".1f") -> str:
        """For a sentence about this press, with inches beside the millimetres where its plant uses them."""
        return f"{mm:{form}} mm" + (f" ({float(f'{mm:{form}}') / MM_PER_INCH:.3g} in)" if self._inches else "")

    def pressure(self, mpa: float, form: str = ".2f") -> str:
        """Likewise, with psi."""
        return f"{mpa:{form}} MPa" + (f" ({mpa / MPA_PER_PSI:.0f} psi)" if self._inches else "")

    @property
    def reports_only(self) -> bool:
        """Its control times its stops, and no more is described than their limits. `brake` is then None."""
        return "motor" not in vars(self)

    @property
    def has_brake(self) -> bool:
        """Described or not."""
        return self.brake is not None or self.reports_only

    @property
    def spring_brake(self) -> Brake:
        """For code that cannot do without a brake."""
        if self.brake is None:
            raise InputError(f"press {self.id!r} has no stops to work on: a {self.drive.kind} drive has no brake")
        return self.brake

    @property
    def label(self) -> str:
        return self.name or self.id

    @property
    def rad_per_count(self) -> float:
        return math.tau / self.sensors.crank_counts_per_turn

    @property
    def synchronous_crank_rad_s(self) -> float:
        """The crank's speed if neither motor nor belt slipped."""
        return self.motor.synchronous_rpm * math.pi / 30 / self.belt.ratio / self.drive.ratio
