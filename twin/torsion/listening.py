"""Picks the windows in which a drive can ring: after the crank has come up to speed, and after it has come to rest."""

import numpy as np
from msgspec import Struct, field

from twin.description import Press
from twin.signals import Floats
from twin.slides import slide_of
from twin.slides.zones import zone_deg
from twin.torsion.ringing import FEWEST_SAMPLES, ringing_frequency

ALWAYS_FIRST, THEN_EVERY = 32, 8
"""Stiffness changes over weeks and a fit is costly, so only some strokes are listened to."""
UNLOADED_DEG = 115
LONGEST_S = 1.0
MOST_SAMPLES = 5000


class ListenerState(Struct):
    engagements: int = 0
    window: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Time and count since `run` rose, until the die can act."""
    end_count: float | None = None
    engagement_hz: float | None = None


class Listener:
    def __init__(self, press: Press, state: ListenerState) -> None:
        self.state = state
        self._rad_per_count, self._per_turn = press.rad_per_count, press.sensors.crank_counts_per_turn
        self._unloaded = zone_deg(slide_of(press), UNLOADED_DEG)[0] / 360 * self._per_turn

    @property
    def _due(self) -> bool:
        return self.state.engagements <= ALWAYS_FIRST or not self.state.engagements % THEN_EVERY

    def rose(self, count: float) -> None:
        state = self.state
        state.engagements += 1
        self.forget()
        top = round(count / self._per_turn) * self._per_turn
        if self._due and abs(count - top) < self._per_turn / 12:
            state.end_count = top + self._unloaded

    def forget(self) -> None:
        state = self.state
        state.window, state.end_count, state.engagement_hz = state.window[:0], None, None

    def driven(self, samples: Floats) -> None:
        """Take the time and count of samples with `run` high."""
        state = self.state
        if state.end_count is None:
            return
        window = state.window = np.concatenate((state.window, samples))[:MOST_SAMPLES]
        top = state.end_count - self._unloaded
        over = (np.abs(window[:, 1] - top) > self._unloaded) | (window[:, 0] > window[0, 0] + LONGEST_S)
        if over.any() or len(window) == MOST_SAMPLES:
            self.forget()
            state.engagement_hz = self._after_engagement(*window[: over.argmax() if over.any() else None].T)

    def after_stop(self, time_s: Floats, counts: Floats) -> float | None:
        """From the samples of a crank at rest."""
        return self._frequency(time_s, counts) if self._due and len(counts) and np.ptp(counts) > 1 else None

    def _after_engagement(self, time_s: Floats, counts: Floats) -> float | None:
        """Under a steady grip, the line of the final speed leaves the rest position halfway through the engagement."""
        travel = np.abs(counts - counts[:1])
        half = int(np.argmax(travel > travel[-1] / 2)) if len(travel) > FEWEST_SAMPLES else 0
        if not 0 < half < len(travel) - 1 or travel[-1] <= travel[half]:
            return None
        halfway_s = time_s[half] - travel[half] * (time_s[-1] - time_s[half]) / (travel[-1] - travel[half])
        engaged = time_s > 2 * halfway_s - time_s[np.argmax(travel > 0)]
        return self._frequency(time_s[engaged], counts[engaged])

    def _frequency(self, time_s: Floats, counts: Floats) -> float | None:
        found = ringing_frequency(time_s, counts * self._rad_per_count, self._rad_per_count)
        return None if found is None else found.frequency_hz
