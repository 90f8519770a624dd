"""The work that a brake has done: it wears with the energy of its stops, and warms with it."""

import math

import numpy as np
from msgspec import Struct, field

from twin.health.brake_states import COOLING_S
from twin.records import Stop
from twin.signals import Floats
from twin.units import DAY_S

FULL_HEAT_CYCLE_S = 3.0
"""A heat of 1 is that of one stop from synchronous speed in this time, over and over."""
REMEMBERED_STOPS = 500
"""The work for each stroke is a mean over about so many."""
HOTTEST_S = 3 * DAY_S
FASTEST = 2.5
"""In synchronous speeds, which not even a frequency drive passes."""
_COOLING_S = np.array(COOLING_S)


class Duty(Struct, kw_only=True):
    use: float = 0.0
    """In stops from synchronous speed."""
    strokes: int | None = None
    at_s: float = 0.0
    seen_use: float = 0.0
    seen_strokes: float = 0.0
    heat: Floats = field(default_factory=lambda: np.zeros(len(COOLING_S)))
    hottest: Floats = field(default_factory=lambda: np.zeros(len(COOLING_S)))
    """The most heat of the last few days."""

    @property
    def per_stroke(self) -> float:
        return self.seen_use / self.seen_strokes if self.seen_use else 1.0

    def add(self, stop: Stop, synchronous_rad_s: float) -> None:
        """Strokes that were counted and not seen are taken to be like those that were."""
        share = 1.0 if stop.speed_rpm is None else min(stop.speed_rpm * math.pi / 30 / synchronous_rad_s, FASTEST)
        counted = 0 if self.strokes is None else max(stop.strokes - self.strokes, 0)
        seen = counted if stop.run_angle_deg is None else min(round(stop.run_angle_deg / 360), counted)
        kept = 1 - 1 / REMEMBERED_STOPS
        self.seen_use, self.seen_strokes = kept * self.seen_use + share**2, kept * self.seen_strokes + max(seen, 1)
        self.use += share**2 + max(counted - max(seen, 1), 0) * self.per_stroke
        elapsed_s = max(stop.at_s - self.at_s, 0.0)
        self.heat = self.heat * np.exp(-elapsed_s / _COOLING_S) + FULL_HEAT_CYCLE_S * share**2 / _COOLING_S
        self.hottest = np.maximum(self.hottest * math.exp(-elapsed_s / HOTTEST_S), self.heat)
        self.strokes, self.at_s = stop.strokes, stop.at_s
