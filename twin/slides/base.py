"""What the rest of the twin knows about the mechanism between crank and slide."""

import math
from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.signals import Floats

LEAST_ARM_SHARE = 0.01  # of the stroke; on a crank-slider, about 1° from a dead centre


class SlideMechanism(ABC):
    """Angles are in radians past top dead centre, singly or as arrays."""

    stroke_m: float
    period_rad = math.tau
    """After which the motion repeats: one turn in any press."""
    bottom_rad = math.pi
    reversals_rad: tuple[float, ...] = (0.0, math.pi)
    """Where the slide turns round within a period."""

    @abstractmethod
    def position_m(self, angle_rad: ArrayLike) -> Floats:
        """How far the slide is below its top."""

    @abstractmethod
    def arm_m(self, angle_rad: ArrayLike) -> Floats:
        """Travel per radian: slide speed over crank speed, and crank torque over slide force. Positive going down."""

    @abstractmethod
    def arm_slope_m(self, angle_rad: ArrayLike) -> Floats:
        """The arm's change per radian."""

    def height_m(self, angle_rad: ArrayLike) -> Floats:
        """How far the slide is above its bottom."""
        return self.stroke_m - self.position_m(angle_rad)

    def speed_m_s(self, angle_rad: ArrayLike, crank_rad_s: ArrayLike) -> Floats:
        return self.arm_m(angle_rad) * np.asarray(crank_rad_s, dtype=float)

    def acceleration_m_s2(self, angle_rad: ArrayLike, crank_rad_s: ArrayLike, crank_rad_s2: ArrayLike = 0.0) -> Floats:
        return self.arm_slope_m(angle_rad) * np.square(crank_rad_s) + self.arm_m(angle_rad) * np.asarray(crank_rad_s2)

    def travel_mm(self, from_rad: float, to_rad: float) -> float:
        """The way that the slide covers between two angles, down and up added together."""
        periods, rest_rad = divmod(abs(to_rad - from_rad), self.period_rad)
        start = min(from_rad, to_rad) % self.period_rad
        whole_m = periods * self._way_m(0.0, self.period_rad) if periods else 0.0
        return 1000 * (whole_m + self._way_m(start, start + rest_rad))

    def force_n(self, angle_rad: float, torque_nm: float) -> float | None:
        """The slide's force under a crank torque, without friction. None at a dead centre, where torque shows none."""
        arm_m = float(self.arm_m(angle_rad))
        return torque_nm / arm_m if abs(arm_m) >= LEAST_ARM_SHARE * self.stroke_m else None

    def advancing(self, angle_rad: ArrayLike) -> NDArray[np.bool_]:
        """Whether the slide is going lower than it has yet been in this stroke. Only then does it form the part."""
        angle = np.mod(angle_rad, self.period_rad)
        lowest_m = np.maximum.accumulate(self.position_m(self.reversals_rad))
        so_far_m = lowest_m[np.searchsorted(self.reversals_rad, angle, side="right") - 1]
        return (self.arm_m(angle) > 0) & (self.position_m(angle) >= so_far_m) & (angle <= self.bottom_rad)

    def _way_m(self, from_rad: float, to_rad: float) -> float:
        reversals = [lap * self.period_rad + angle for lap in (0, 1) for angle in self.reversals_rad]
        marks = [from_rad, *(angle for angle in reversals if from_rad < angle < to_rad), to_rad]
        return sum(abs(to_m - from_m) for from_m, to_m in pairwise(self.position_m(marks).tolist()))
