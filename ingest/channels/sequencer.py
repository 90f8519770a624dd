"""Puts one press's blocks in order, drops repeats, and follows a clock that has jumped for good.

A block that continues the stream passes at once. One that lies ahead waits for those before it. One that lies behind
is a repeat, or late, or the start of a new time scale: what comes next decides. Waiting is timed on the listening
clock, which stands still while the service cannot receive, so an outage of its own never opens a gap.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from msgspec import Struct

from ingest.channels.fingerprints import Fingerprints, sample_digest
from ingest.channels.problems import RefusalKind
from ingest.channels.waiting import Arrival, Waiting
from twin.signals import Samples

FAR_S = 10.0
"""A block further ahead than this is not believed on its own."""
LASTING_S = 5.0
"""Unless it is this long."""
FIRST_WAIT_S = 0.5
"""How long a press's very first block waits for an earlier one."""
SLACK_PERIODS = 2.5
"""An overlap up to this is taken for rounding in the block's time."""
HOLES_KEPT = 8

JUMPED_BACK = "the clock jumped back"
JUMPED_FORWARD = "no samples, or the clock jumped forward"


class Position(Struct):
    """Where the stream stands."""

    last_s: float | None = None
    last_digest: int = 0
    period_s: float = 0.0
    shortest_s: float = math.inf
    """The shortest block so far. A hole too small to hide one is not waited for."""
    passed_at_s: float = 0.0
    """Unix time at which a block last passed."""
    serial: int = 0
    passed_serial: int = 0
    holes: list[tuple[float, float]] = []


@dataclass(frozen=True, slots=True)
class Jump:
    from_s: float
    to_s: float
    cause: str


@dataclass(slots=True)
class Outcome:
    passed: list[Samples | Jump] = field(default_factory=list)
    refused: list[tuple[RefusalKind, str]] = field(default_factory=list)
    repeats: int = 0


class Sequencer:
    def __init__(self, window_s: float, fingerprints: Fingerprints, position: Position, held: list[Arrival]) -> None:
        self.position = position
        self._window_s = window_s
        self._fingerprints = fingerprints
        self._ahead, self._behind = Waiting(), Waiting()
        for arrival in held:
            (self._behind if arrival.behind else self._ahead).add(arrival)
        self._outcome = Outcome()
        self._now_s = self._unix_s = self._continued_s = self._behind_since_s = 0.0

    @property
    def waiting(self) -> bool:
        return bool(self._ahead or self._behind)

    def held(self) -> list[Arrival]:
        return self._ahead.arrivals + self._behind.arrivals

    def advance(self, arrivals: list[Samples], listening_s: float, unix_s: float) -> Outcome:
        """Take in new blocks, and give up the waits that are over."""
        self._now_s, self._unix_s, self._outcome = listening_s, unix_s, Outcome()
        for samples in arrivals:
            self.position.serial += 1
            self.position.shortest_s = min(self.position.shortest_s, len(samples.block) * samples.period_s)
            self._place(Arrival(samples, self.position.serial, listening_s))
            if self._ahead.crowded or self._behind.crowded:
                self._end_waits()
        self._end_waits()
        return self._outcome

    def _place(self, arrival: Arrival) -> None:
        last_s = self.position.last_s
        if last_s is not None and arrival.first_s <= self._old_until_s():
            self._place_old(arrival, last_s)
        elif self._continues(arrival):
            self._continue(arrival)
        elif self._fingerprints.recognise(arrival.samples) or not self._ahead.add(arrival):
            self._outcome.repeats += 1

    def _place_old(self, arrival: Arrival, last_s: float) -> None:
        block, period_s = arrival.samples.block, arrival.samples.period_s
        reaches_on = arrival.last_s > self._old_until_s()
        if reaches_on and last_s - arrival.first_s < SLACK_PERIODS * period_s:
            self._continue(arrival)
            return
        seen = self._fingerprints.recognise(arrival.samples, last_s)
        if seen is not False and arrival.last_s > last_s - period_s / 2:
            row = int(np.abs(block.time_s - last_s).argmin())
            seen = sample_digest(block, row) == self.position.last_digest
        if seen and reaches_on:
            self._continue(arrival)
        elif seen:
            self._outcome.repeats += 1
            # Blocks in a hole between repeats belong to a replay, and not to a new time scale.
            if self._behind and (not self._behind.differing or self._in_hole(self._behind.arrivals[-1])):
                self._drop_behind()
        else:
            arrival.behind, arrival.differs = True, seen is False
            if arrival.differs and not self._behind.differing:
                self._behind_since_s = self._now_s
            self._outcome.repeats += not self._behind.add(arrival)
            if reaches_on:
                self._jump_back()

    def _continue(self, arrival: Arrival) -> None:
        if self._behind:
            # A new time scale that has caught up with the old one looks like the old one going on.
            caught_up = abs(arrival.first_s - self._behind.arrivals[-1].last_s) < 1.5 * arrival.samples.period_s
            if caught_up and self._behind.differing and self._lasts(self._behind):
                self._behind.add(arrival)
                self._jump_back()
                return
            self._drop_behind()
        self._continued_s = self._now_s
        self._pass_from(arrival)

    def _end_waits(self) -> None:
        behind = self._behind
        if behind.differing and self._lasts(behind):
            if behind.crowded or self._now_s - self._behind_since_s >= self._window_s:
                self._jump_back()
        elif behind and not behind.differing:
            newest_s = max(arrival.since_s for arrival in behind.arrivals)
            if behind.crowded or self._now_s - newest_s >= self._window_s:
                self._drop_behind()
        while self._ahead and self._settle_first_ahead():
            pass

    def _settle_first_ahead(self) -> bool:
        """Pass or refuse the earliest block that lies ahead. False if it waits on."""
        position, (first, *others) = self.position, self._ahead.arrivals[:2]
        far = position.last_s is not None and first.first_s - position.last_s > FAR_S
        waited_s = self._now_s - (first.since_s if far else max(first.since_s, self._continued_s))
        if waited_s < (FIRST_WAIT_S if position.last_s is None else self._window_s) and not self._ahead.crowded:
            return False
        if far:
            followed = any(other.serial > position.passed_serial for other in others)
            if first.serial < position.passed_serial:
                if not (followed and others[0].first_s - first.last_s < FAR_S):
                    cause = f"a block at {first.first_s:.3f} s lies far ahead of the stream at {position.last_s:.3f} s"
                    self._outcome.refused.append(("stray_time", f"{cause}. Check the gateway's clock"))
                    self._ahead.pop()
                    return True
            elif not (others or self._lasts(self._ahead) or self._time_has_passed(first)):
                return False
        if position.last_s is not None and far and not self._time_has_passed(first):
            self._outcome.passed.append(Jump(position.last_s, first.first_s, JUMPED_FORWARD))
        position.holes = [*position.holes, (_or_before_all(position.last_s), first.first_s)][-HOLES_KEPT:]
        self._pass_from(self._ahead.pop())
        return True

    def _jump_back(self) -> None:
        first, *others = self._behind.clear()
        assert self.position.last_s is not None
        self._outcome.passed.append(Jump(self.position.last_s, first.first_s, JUMPED_BACK))
        self.position.last_s, self.position.holes = None, []
        for arrival in others:
            # A new serial number has the store keep the block under its new side.
            self.position.serial += 1
            self._outcome.repeats += not self._ahead.add(Arrival(arrival.samples, self.position.serial, self._now_s))
        self._pass_from(first)

    def _drop_behind(self) -> None:
        for arrival in self._behind.clear():
            if arrival.differs or self._in_hole(arrival):
                cause = f"a block at {arrival.first_s:.3f} s came when the stream was at {self.position.last_s:.3f} s"
                self._outcome.refused.append(("late", f"{cause}. Check the gateway's clock, or raise reorder_window_s"))
            else:
                self._outcome.repeats += 1

    def _pass_from(self, arrival: Arrival) -> None:
        self._pass(arrival)
        while self._ahead and self._continues(self._ahead.arrivals[0]):
            self._pass(self._ahead.pop())

    def _pass(self, arrival: Arrival) -> None:
        position, samples = self.position, arrival.samples
        if arrival.last_s <= self._old_until_s():
            self._outcome.repeats += 1
            return
        if arrival.first_s <= self._old_until_s():
            samples = replace(samples, block=samples.block[samples.block.time_s > self._old_until_s()])
        self._outcome.passed.append(samples)
        self._fingerprints.remember(samples)
        position.last_s, position.period_s = arrival.last_s, samples.period_s
        position.last_digest = sample_digest(samples.block, -1)
        position.passed_at_s, position.passed_serial = self._unix_s, max(position.passed_serial, arrival.serial)

    def _old_until_s(self) -> float:
        return _or_before_all(self.position.last_s) + 0.1 * self.position.period_s

    def _continues(self, arrival: Arrival) -> bool:
        position = self.position
        hole_s = arrival.first_s - _or_before_all(position.last_s) - position.period_s
        return hole_s <= max(0.6 * position.period_s, min(0.5 * position.shortest_s, 0.02))

    def _in_hole(self, arrival: Arrival) -> bool:
        return any(from_s < arrival.last_s and arrival.first_s < to_s for from_s, to_s in self.position.holes)

    def _time_has_passed(self, arrival: Arrival) -> bool:
        """Whether the service's own clock has moved about as far as this block lies ahead."""
        return arrival.first_s - _or_before_all(self.position.last_s) < self._unix_s - self.position.passed_at_s + FAR_S

    @staticmethod
    def _lasts(waiting: Waiting) -> bool:
        return len(waiting) > 1 or waiting.arrivals[0].last_s - waiting.arrivals[0].first_s >= LASTING_S


def _or_before_all(time_s: float | None) -> float:
    return -math.inf if time_s is None else time_s
