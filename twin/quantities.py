"""One record for each quantity: how the commands, the dashboard, the printed record and the alerts word and round it.

A quantity's key is its name in records, JSON, the store and InfluxDB, where its value is in the unit that ends the key.
"""

import math
from typing import NamedTuple

from twin.units import KG_M2_PER_LB_FT2, KN_PER_TON, KW_PER_HP, MM_PER_INCH, MPA_PER_PSI, NM_PER_LB_FT

_INCH_UNITS = {
    "mm": ("in", MM_PER_INCH, 1),
    "kN": ("tons", KN_PER_TON, 0),
    "MPa": ("psi", MPA_PER_PSI, -2),
    "kW": ("hp", KW_PER_HP, 0),
    "N m": ("lb ft", NM_PER_LB_FT, 0),
    "kJ": ("inch-tons", KN_PER_TON * MM_PER_INCH / 1000, -1),
    "kg m²": ("lb ft²", KG_M2_PER_LB_FT2, -1),
}
"""By metric unit: what a plant that works in inches uses, its size, and the digits that it needs more."""


class Number(NamedTuple):
    """A table's cell with a precision of its own, for tables that have a quantity in each row."""

    value: float
    digits: int
    signed: bool = False


class Quantity(NamedTuple):
    title: str
    unit: str
    digits: int
    scale: float = 1.0
    """From the record's unit to the one shown."""
    help: str = ""
    brief: str = ""
    """In place of the title over a terminal's narrow column."""

    def shown_in(self, inches: bool) -> "Quantity":
        if not inches or self.unit not in _INCH_UNITS:
            return self
        unit, size, digits = _INCH_UNITS[self.unit]
        return self._replace(unit=unit, scale=self.scale / size, digits=self.digits + digits)

    @property
    def words(self) -> str:
        """The title within a sentence."""
        return self.title.lower()

    @property
    def heading(self) -> str:
        return f"{self.title}, {self.unit}" if self.unit else self.title

    @property
    def key_digits(self) -> int:
        """The same precision in the unit of the key."""
        return self.digits + round(math.log10(self.scale))

    def number(self, value: float) -> str:
        return f"{value * self.scale:z,.{self.digits}f}"

    def text(self, value: float) -> str:
        return f"{self.number(value)}{'' if self.unit == '°' else ' '}{self.unit}".rstrip()

    def doubt(self, sd: float) -> str:
        """Never under the last digit, since an uncertainty that rounded to zero would claim exactness."""
        return f"± {self.text(max(sd, 10**-self.digits / self.scale))}"

    def scaled(self, value: float | None) -> float | None:
        return None if value is None else value * self.scale

    def cell(self, value: float | None) -> Number | None:
        return None if value is None else Number(value * self.scale, self.digits)

    def change(self, before: float | None, after: float | None) -> Number | None:
        """Between the two as they are shown, so that a reader's own subtraction agrees."""
        if before is None or after is None:
            return None
        first, last = (round(value * self.scale, self.digits) for value in (before, after))
        return Number(last - first, self.digits, signed=True)


QUANTITIES = {
    # Of a stop.
    "speed_rpm": Quantity("Speed", "strokes/min", 1, 1, "The crank's turns a minute at the stop command"),
    "stop_time_s": Quantity("Stop time", "ms", 0, 1000, "From the stop command until the crank is at rest", "stop"),
    "stop_angle_deg": Quantity("Stop angle", "°", 1, 1, "How far the crank turns after the stop command", "stop"),
    "braking_angle_deg": Quantity("Braking angle", "°", 1, 1, "The part of a stop that the brake decides", "braking"),
    "response_s": Quantity("Response", "ms", 0, 1000, "The part of a stop that valve and air decide", "response"),
    "overrun_deg": Quantity("Overrun", "°", 1, 1, "How far past the top the crank rests after a top stop", "overrun"),
    "brake_torque_nm": Quantity("Brake torque", "N m", 0, 1, "The deceleration times the braked inertia", "torque"),
    "slide_travel_mm": Quantity("Slide travel", "mm", 1, 1, "The slide's way after the stop command", "slide"),
    "ringing_hz": Quantity("Ringing", "Hz", 1, 1, "The frequency at which the crank swings after a stop or a start"),
    "command_angle_deg": Quantity("Commanded at", "°", 1, 1, "The crank's angle past the top at the stop command"),
    "start_delay_s": Quantity("Delay of the start", "ms", 0, 1000, "From the start command until the crank turns"),
    # Of a stroke.
    "min_cycle_s": Quantity(
        "Shortest cycle",
        "s",
        2,
        1,
        "From the start of a single stroke until the press has stopped and the flywheel has won back 95 % of its dip",
    ),
    "strokes_per_minute": Quantity(
        "Single strokes a minute", "", 1, 1, "How many single strokes the shortest cycle allows"
    ),
    "energy_j": Quantity(
        "Energy per stroke", "kJ", 2, 0.001, "What a stroke takes from flywheel and motor, beyond idling"
    ),
    "forming_work_j": Quantity(
        "Forming work", "kJ", 2, 0.001, "The work done on the slide's way down, without friction"
    ),
    "force_kn": Quantity(
        "Estimated peak force", "kN", 0, 1, "Worked out from the forming work. This is no load monitor"
    ),
    "flywheel_dip": Quantity("Flywheel's dip", "%", 1, 100, "The deepest loss of speed, against the idle speed"),
    "engagement_s": Quantity("Engagement", "ms", 0, 1000, "From the start command until the crank is up to speed"),
    "engagement_deg": Quantity("Engagement angle", "°", 1, 1, "The crank's way until it is up to speed"),
    # Of a press's health, and what a fitter measures or sets.
    "brake_wear_mm": Quantity("Lining wear", "mm", 2, 1, "Lining lost since the baseline"),
    "wear_mm_per_100k": Quantity("Wear in 100,000 strokes", "mm", 2, 1, "The pace at which lining is lost"),
    "brake_torque_share": Quantity("Brake torque", "% of baseline", 0, 100, "With an empty cylinder"),
    "exhaust_s": Quantity("Emptying time", "ms", 0, 1000, "The time constant with which air leaves the brake"),
    "exhaust_factor": Quantity("Emptying time", "× baseline", 2, 1, "How slowly air leaves the brake"),
    "belt_slip_rated": Quantity(
        "Belt slip at rated torque",
        "%",
        1,
        100,
        "The share of speed that the belt loses at the motor's rated torque, whatever the job",
    ),
    "air_gap_mm": Quantity("Air gap", "mm", 2, 1, "The travel of the brake's piston"),
    "lining_mm": Quantity("Lining thickness", "mm", 2, 1, "What is left of the lining"),
    "distance_mm": Quantity("Distance", "mm", 0, 1, "From the guard to the point of operation"),
    "tighten_mm": Quantity("Tighten the springs by", "mm", 1, 1, "More compression of the brake's springs"),
    # Of the nameplate and the running drive.
    "nominal_force_kn": Quantity("Nominal force", "kN", 0, 1, "The force for which the press is rated"),
    "power_kw": Quantity("Motor power", "kW", 1, 1, "What the motor gives at its shaft"),
    "motor_torque_nm": Quantity("Motor torque", "N m", 0, 1, "What the twin estimates at the motor's shaft"),
    "pressure_mpa": Quantity("Air pressure", "MPa", 2, 1, "The gauge pressure that releases the brake"),
    "ring_inertia_kgm2": Quantity("Ring gear's inertia", "kg m²", 3, 1, "Of a planetary drive's ring, on its own axis"),
    # Shares of something of the press's own, on which presses are compared.
    "margin": Quantity("Margin to the nearest limit", "% of the limit", 0, 100, "What the usual stop leaves free"),
    "wear_used": Quantity("Lining used", "% of the wear limit", 0, 100, "The lining wear, against its limit"),
    "wear_per_100k": Quantity("Wear in 100,000 strokes", "% of the wear limit", 1, 100, "The pace of lining wear"),
    "cycle_loss": Quantity("Cycle time lost", "% of baseline", 0, 100, "How much longer the shortest cycle has become"),
    "energy_share": Quantity("Energy per stroke", "% of nominal force times stroke", 1, 100, "Beyond idling"),
}
STOP_SIZES = ("braking_angle_deg", "stop_angle_deg", "stop_time_s", "overrun_deg")
"""The quantities of a stop that can have a limit, in the order in which they are shown."""
FORESEEN = (*STOP_SIZES, "min_cycle_s", "strokes_per_minute", "energy_j", "flywheel_dip")
"""What a what-if shows before and after its change."""
OF_THE_BRAKE = ("brake_wear_mm", "wear_mm_per_100k", "brake_torque_share", "exhaust_factor")
"""What a press's health shows of its brake."""
KIND_TITLES = {"top": "top stop", "mid_stroke": "mid-stroke stop", "inch": "inch", None: "stop"}
