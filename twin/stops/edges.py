"""The other edge of a stroke: how long after `run` rose the crank began to turn."""

import math

import numpy as np
from msgspec import Struct

from twin.signals import Floats

MOVED_RAD = math.radians(0.5)
"""Past what dither and the slide's weight do to a free crank, and so early that the clutch's torque matters little."""
LONGEST_S = 1.0


class StartState(Struct, kw_only=True):
    rose_s: float | None = None
    """None unless a start from rest is being timed."""
    rest: float = 0.0
    last: tuple[float, float] = (0.0, 0.0)
    """The latest sample's time, and its distance from `rest`."""
    moved_s: float | None = None


class StartTimer:
    def __init__(self, rad_per_count: float, state: StartState) -> None:
        self._state = state
        self._counts = max(round(MOVED_RAD / rad_per_count), 1) + 0.5
        self._rad = self._counts * rad_per_count

    def rose(self, at_s: float, rest_s: float, rest: float) -> None:
        """The crank was at rest at the count `rest` in the last sample before `run` rose."""
        state = self._state
        state.rose_s, state.rest, state.last, state.moved_s = at_s, rest, (rest_s, 0.0), None

    def forget(self) -> None:
        self._state.rose_s = self._state.moved_s = None

    def driven(self, time_s: Floats, counts: Floats) -> None:
        state = self._state
        if state.rose_s is None:
            return
        away = np.abs(counts - state.rest)
        first = int(np.argmax(away > self._counts))
        if away[first] < self._counts:
            state.last = float(time_s[-1]), float(away[-1])
            return
        before_s, before = (time_s[first - 1], away[first - 1]) if first else state.last
        passed_s = before_s + (time_s[first] - before_s) * (self._counts - before) / (away[first] - before)
        state.moved_s, state.rose_s = float(passed_s - state.rose_s), None

    def delay_s(self, speed_rpm: float | None) -> float | None:
        """Less the time that the first angle takes at full speed, which is much on a coarse disc."""
        moved_s = self._state.moved_s
        if moved_s is None or not speed_rpm:
            return None
        delay_s = moved_s - self._rad / abs(speed_rpm * math.pi / 30)
        return delay_s if 0 < delay_s < LONGEST_S else None
