"""Recovers the clock that took a source's samples from the stamps of their blocks.

A stamp may come late or from a coarse clock, but the samples are even. So each block begins where the one before it
ended, and a phase-locked loop stretches the blocks a little to follow the stamps' drift.
"""

from msgspec import Struct

from twin.signals import Floats

JITTER_S = 0.025
"""Two stamps of a clock that ticks every 20 ms can be this far from their true distance, drift included."""
EXACT_S = 2e-6
"""Less is the rounding of a Unix time."""
SETTLE_S = 20.0
"""An error of 20 ms then stretches a block by a thousandth."""


class SampleClock(Struct):
    lag_s: float = 0.0
    """How far the stamps are ahead of the recovered clock."""
    drift: float = 0.0
    """By what share the stamps run faster than the stated rate."""

    def take(self, jitter_s: float, span_s: float) -> tuple[float, float]:
        """The lag and the stretch of a block whose stamp is `jitter_s` later than the block before it foretold."""
        lag_s = self.lag_s + (jitter_s if abs(jitter_s) > EXACT_S else 0.0)
        settle_s = max(SETTLE_S, 4 * span_s)
        self.drift += lag_s * span_s / (4 * settle_s**2)  # critically damped
        stretch = self.drift + lag_s / settle_s
        self.lag_s = lag_s - stretch * span_s
        return lag_s, stretch


def retimed(times: Floats, stamp_s: float, lag_s: float, stretch: float) -> Floats:
    return times + ((times - stamp_s) * stretch - lag_s) if lag_s or stretch else times
