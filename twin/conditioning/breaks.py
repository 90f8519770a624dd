"""What a break in the samples says about the top: whether the counter ran on through it, or started again.

The count alone cannot always tell. What it leaves in doubt, the strokes that follow settle: see `top_finder`.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from msgspec import Struct, field

from twin.description import Press

FASTEST = 3.0
"""No crank turns at this many times its synchronous speed: a counter that says so has jumped."""
BRISKEST = 1.2
"""Nor does one keep up this many on the mains."""
DITHER_COUNTS = 2
SAME_PLACE_DEG = 1.0
"""A press comes to rest within about this of where it rested before."""
SHORTEST_REBOOT_S = 1.0
MOST_UNSEEN_TURNS = 50_000
"""A clock that was set hides no more strokes than this."""
MOST_WRAPS = 12
"""Of those that went unseen. More would fit nearly any angle."""


class Doubt(IntEnum):
    NONE = 0
    SLIGHT = 1
    """A counter that started again would hardly read what this one does. It takes strong evidence to overrule it."""
    OPEN = 2


class TrustState(Struct):
    top_lost: bool = False
    lost_in_gap: bool = field(default=False, name="wrap_unseen")
    """Lost in a way that no jump takes back. Stored snapshots have it under the other name."""
    shift: float = 0.0
    """What the counter's jumps add up to."""
    shift_blur: float = 0.0
    """How much of that may be the crank's own motion."""
    doubt: Doubt = Doubt.NONE
    restarted: bool = False
    """The counter is taken to have started again."""
    displaced: bool = False
    """It did, and not so that the crank seems to rest where it did."""
    wraps: int = 0
    """How many may have gone unseen, of a counter whose range is no whole number of turns."""


class Break(NamedTuple):
    raw: float
    """The counter's first reading after it."""
    step: float
    """From the last reading before it, the short way round."""
    unseen_s: float
    """Infinite where the clock was set."""
    moving: bool
    """Whether the crank was in motion when it began."""


def slack_counts(press: Press) -> float:
    """By how much a count may stray without having jumped: 10° and its dither."""
    return 3 + press.sensors.crank_counts_per_turn / 36


class TopTrust:
    def __init__(self, press: Press, state: TrustState) -> None:
        self.state = state
        state.shift *= state.top_lost  # a released snapshot keeps what is left of a jump that was taken back
        self._turn, self._modulus = press.sensors.crank_counts_per_turn, 2.0**press.sensors.counter_bits
        self._starts = (0.0, press.sensors.top_count)
        self._counts_per_s = press.synchronous_crank_rad_s / press.rad_per_count
        self._slack = slack_counts(press)

    def jump(self, found: Break) -> None:
        """Between two samples. It shifts the counter against the crank, until another takes it back."""
        state = self.state
        back = state.shift and abs(state.shift + found.step) <= self._slack
        state.shift = 0.0 if back or self._same_place(state.shift + found.step) else state.shift + found.step
        blur = found.moving * self._reach(found, 1.0)
        state.shift_blur = state.shift_blur + blur if state.shift else 0.0
        state.top_lost = state.lost_in_gap or bool(state.shift)

    def gap(self, found: Break) -> None:
        state, reach = self.state, self._reach(found, BRISKEST)
        moved, same_place = abs(found.step) > DITHER_COUNTS, self._same_place(found.step)
        if self.started_again(found):
            state.restarted = state.lost_in_gap = True
            state.displaced |= not same_place
        elif moved and reach > self._modulus / 2 and self._modulus % self._turn:
            state.wraps = min(state.wraps + math.ceil(reach / self._modulus), MOST_WRAPS)
            state.lost_in_gap = True
        elif self._at_start(found):  # Either it started again, or the press has made whole turns.
            state.restarted = True
        far_from_start = reach < min(abs(math.remainder(found.raw, self._modulus)), self._modulus / 4)
        vouched = (same_place and not found.moving) or (
            far_from_start and (found.step > self._turn or found.unseen_s < SHORTEST_REBOOT_S)
        )
        state.doubt = max(state.doubt, Doubt.SLIGHT if vouched and not state.restarted else Doubt.OPEN)
        state.top_lost |= state.lost_in_gap

    def started_again(self, found: Break) -> bool:
        """The crank cannot have got there, or only by turns in reverse, or by a rare chance."""
        reach = self._reach(found, FASTEST) + self._slack
        backwards = found.step < -self._turn + self._slack and found.step + self._modulus > reach
        return abs(found.step) > reach or backwards or (self._at_start(found) and not self._same_place(found.step))

    def offsets_deg(self) -> list[float]:
        """By how much the count reads ahead of the crank, in each way that the breaks may have come about."""
        state = self.state
        counts = [-wraps * self._modulus for wraps in range(state.wraps + 1)] + [state.shift] * bool(state.shift)
        return [] if state.displaced else [360 * math.remainder(each / self._turn, 1) for each in counts]

    def lose(self) -> None:
        self.state.top_lost = self.state.lost_in_gap = True

    def settle(self) -> None:
        for name in TrustState.__struct_fields__:
            setattr(self.state, name, getattr(_SETTLED, name))

    def _reach(self, found: Break, pace: float) -> float:
        if math.isinf(found.unseen_s):
            return MOST_UNSEEN_TURNS * self._turn
        return pace * self._counts_per_s * found.unseen_s

    def _same_place(self, step: float) -> bool:
        return abs(math.remainder(step, self._turn)) <= max(1, SAME_PLACE_DEG / 360 * self._turn)

    def _at_start(self, found: Break) -> bool:
        """Whether it has come to a value that counters start from, which a crank that was seen turning may pass."""
        near = any(abs(math.remainder(found.raw - start, self._modulus)) <= DITHER_COUNTS for start in self._starts)
        passing = found.unseen_s < SHORTEST_REBOOT_S and 0 < found.step <= self._reach(found, BRISKEST)
        return near and abs(found.step) > DITHER_COUNTS and not passing


_SETTLED = TrustState()
