"""Holds back a press's blocks while they cannot end a stop, since one long block costs less than many short."""

import math
from collections.abc import Sequence

import numpy as np

from ingest.channels.sample_clock import JITTER_S
from ingest.gateways.messages import Message
from twin.description import Press
from twin.records import Stop
from twin.signals import Samples
from twin.stops.tracker import QUIET_S, RUNAWAY_S

MOST_SAMPLES = 10_000
UNTOLD_S = 0.45
"""The longest that samples wait where `run` does not tell when the next event may come."""
TURNING_DEG = 1.0
"""A crank that has moved this far within QUIET_S is not yet at rest."""
USUAL_STOP_S = 0.7
"""One that turns for longer after the command may be running away, and is followed block by block."""
SAME_COMMAND_S = 0.12
"""A bouncing contact's first fall dates the stop."""


class Inbox:
    def __init__(self, press: Press) -> None:
        self.messages: list[Message | Samples] = []
        self.pressing = False
        """Whether the messages have to be worked on now."""
        self._has_brake = press.brake is not None
        self._turning_counts = max(2.0, TURNING_DEG / 360 * press.sensors.crank_counts_per_turn) if press.brake else 0
        self._samples = 0
        self._next_s = math.nan
        self._driven = True
        self._fell_s = -math.inf
        """The latest command whose stop is not reported yet."""

    def add(self, message: Message | Samples) -> None:
        self.messages.append(message)
        self.pressing |= not isinstance(message, Samples) or self._cannot_wait(message)

    def take(self) -> list[Message | Samples]:
        messages, self.messages, self._samples, self.pressing = self.messages, [], 0, False
        return messages

    def note(self, stops: Sequence[Stop]) -> None:
        if any(abs(stop.at_s - self._fell_s) < SAME_COMMAND_S for stop in stops):
            self._fell_s = -math.inf

    def _cannot_wait(self, samples: Samples) -> bool:
        block, period_s = samples.block, samples.period_s
        time_s, run = block.time_s, block.run
        follows = abs(time_s.item(0) - self._next_s) <= JITTER_S
        self._next_s, self._samples = time_s.item(-1) + period_s, self._samples + len(time_s)
        if run is None or not self._has_brake:
            return not follows or self._samples * period_s >= UNTOLD_S
        high = np.count_nonzero(run)
        if high < len(run) and (high or self._driven):
            falls = np.flatnonzero(np.diff(run, prepend=self._driven) < 0)
            self._fell_s = time_s.item(falls[-1]) if len(falls) else self._fell_s
        elif not follows:
            self._fell_s = self._next_s  # The command may have come in a block that is still on its way.
        self._driven = bool(run.item(-1))
        if not follows or self._samples >= MOST_SAMPLES:
            return True
        since_s, counts = self._next_s - self._fell_s, block.crank_count
        if not 0 <= since_s <= RUNAWAY_S + 1:
            return False
        moved = abs(counts.item(-1) - counts.item(max(0, len(counts) - 1 - int(QUIET_S / period_s))))
        return self._driven or since_s > USUAL_STOP_S or moved < self._turning_counts
