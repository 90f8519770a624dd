"""Gives every sample a clean `run`: debounced where the press sends it, inferred from the crank where it does not.

Both need a look ahead, so the latest samples are held back for a moment.
"""

import math

import numpy as np
from msgspec import Struct, field

from twin.conditioning.table import CRANK, RUN, TIME, no_samples
from twin.description import Press
from twin.signals import Floats

BOUNCE_S = 0.0065
"""No valve follows a shorter pulse, and no contact bounces for longer at a time."""
LONGEST_BOUNCE_S = 0.1
LEAD_RAD = math.radians(45)
"""The inferred `run` changes this far ahead of the speed, so that it falls before the brake begins to act."""
RUNNING, SLOWED = 0.7, 0.55
"""Shares of synchronous speed at which the inferred `run` rises and falls. No forming load slows a press so far."""
SLOWEST_VARIED = 0.2
"""On a frequency drive they are shares of the latest running speed, which is no less than this share of synchronous."""
SPEED_FADES_S = 2.0
"""That speed is forgotten more slowly than any brake works, and faster than a drive ramps down."""


class CommandState(Struct):
    held: Floats = field(default_factory=no_samples)
    run: float | None = None
    peak: float = -math.inf
    """The highest log share of speed so far, each raised by its time in `SPEED_FADES_S`."""


class Command:
    def __init__(self, press: Press, state: CommandState) -> None:
        self.state = state
        speed = press.synchronous_crank_rad_s
        self._varied = press.motor.variable_speed
        self._width_s = max(math.radians(10), 6 * press.rad_per_count / (SLOWEST_VARIED if self._varied else 1)) / speed
        self._lead_s = max(LEAD_RAD / speed, self._width_s / 2)
        self._full_counts = speed * self._width_s / press.rad_per_count

    def release(self, samples: Floats, inferred: bool) -> Floats:
        """The samples whose `run` is settled by now."""
        state = self.state
        if len(state.held):
            samples = np.concatenate((state.held, samples))
        settled = self._infer(samples) if inferred else self._debounce(samples)
        state.held = samples[settled:].copy()
        return samples[:settled]

    def flush(self) -> Floats:
        """What was held back, when nothing will follow it."""
        samples, last = self.state.held, self.state.run
        samples[:, RUN] = np.where(np.isnan(samples[:, RUN]), last or 0.0, samples[-1:, RUN])
        self.state.held, self.state.run, self.state.peak = no_samples(), None, -math.inf
        return samples

    def _debounce(self, samples: Floats) -> int:
        """From its first edge, a bounce takes the value that it ends on: a stop is timed from the first fall."""
        state, time, run = self.state, samples[:, TIME], samples[:, RUN]
        if state.run is None:
            state.run = float(run[0])
        edges = [0] * bool(run[0] != state.run) + ((run[1:] != run[:-1]).nonzero()[0] + 1).tolist()
        if not edges:
            return len(samples)
        first = edges[0]
        for edge, following in zip(edges, [*edges[1:], len(run)], strict=True):
            lasted_s = time[min(following, len(run) - 1)] - time[edge]
            if lasted_s >= BOUNCE_S or time[edge] - time[first] >= LONGEST_BOUNCE_S:
                state.run = run[first:edge] = float(run[edge])
                first = following
        return first

    def _infer(self, samples: Floats) -> int:
        time, crank = samples[:, TIME], samples[:, CRANK]
        ends = time + (self._lead_s + self._width_s / 2)
        ends = ends[ends <= time[-1]]
        share = (np.interp(ends, time, crank) - np.interp(ends - self._width_s, time, crank)) / self._full_counts
        share = np.abs(share)
        if self._varied and len(share):
            fading = ends / SPEED_FADES_S
            peaks = np.maximum.accumulate(
                np.maximum(np.log(np.maximum(share, SLOWEST_VARIED)) + fading, self.state.peak)
            )
            share, self.state.peak = share / np.exp(peaks - fading), float(peaks[-1])
        decided = np.concatenate(([self.state.run or 0.0], share > RUNNING))
        latest = np.where((share > RUNNING) | (share < SLOWED), np.arange(1, len(share) + 1), 0)
        samples[: len(share), RUN] = decided[np.maximum.accumulate(latest)]
        if len(share):
            self.state.run = float(samples[len(share) - 1, RUN])
        return len(share)
