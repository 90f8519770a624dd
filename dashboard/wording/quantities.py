"""The words, unit and precision of each quantity on screen."""

from typing import NamedTuple

from dashboard.wording.parts import Number
from twin.health.wording import GAUGED_WORDS


class Quantity(NamedTuple):
    title: str
    unit: str
    digits: int
    scale: float = 1.0
    """From the record's unit to the one shown."""

    @property
    def heading(self) -> str:
        return f"{self.title}, {self.unit}" if self.unit else self.title

    def number(self, value: float) -> str:
        return f"{value * self.scale:z,.{self.digits}f}"

    def text(self, value: float) -> str:
        return f"{self.number(value)}{'' if self.unit == '°' else ' '}{self.unit}".rstrip()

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
    "speed_rpm": Quantity("Speed", "rpm", 1),
    "stop_time_s": Quantity("Stop time", "ms", 0, 1000),
    "stop_angle_deg": Quantity("Stop angle", "°", 1),
    "braking_angle_deg": Quantity("Braking angle", "°", 1),
    "response_s": Quantity("Response", "ms", 0, 1000),
    "overrun_deg": Quantity("Overrun", "°", 1),
    "brake_torque_nm": Quantity("Brake torque", "N m", 0),
    "slide_travel_mm": Quantity("Slide travel", "mm", 1),
    "ringing_hz": Quantity("Ringing", "Hz", 1),
    "command_angle_deg": Quantity("Commanded at", "°", 1),
    "brake_wear_mm": Quantity("Lining wear", "mm", 2),
    "air_gap_mm": Quantity(GAUGED_WORDS["air_gap_mm"], "mm", 2),
    "lining_mm": Quantity(GAUGED_WORDS["lining_mm"], "mm", 2),
    "wear_mm_per_100k": Quantity("Wear in 100,000 strokes", "mm", 2),
    "brake_torque_share": Quantity("Brake torque", "% of baseline", 0, 100),
    "exhaust_factor": Quantity("Emptying time", "× baseline", 2),
    "belt_slip_rated": Quantity("Belt slip at rated torque", "%", 1, 100),
    "min_cycle_s": Quantity("Shortest cycle", "s", 2),
    "strokes_per_minute": Quantity("Single strokes a minute", "", 1),
    "energy_j": Quantity("Energy per stroke", "kJ", 2, 0.001),
    "forming_work_j": Quantity("Forming work", "kJ", 2, 0.001),
    "force_kn": Quantity("Estimated peak force", "kN", 0),
    "flywheel_dip": Quantity("Flywheel's dip", "%", 1, 100),
    "distance_mm": Quantity("Distance", "mm", 0),
    "tighten_mm": Quantity("Tighten the springs by", "mm", 1),
}
KIND_TITLES = {"top": "top stop", "mid_stroke": "mid-stroke stop", "inch": "inch", None: "stop"}
