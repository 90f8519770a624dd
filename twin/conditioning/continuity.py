"""Unwraps the counters, and finds where time or the crank's count breaks off."""

import math
from collections.abc import Iterator

import numpy as np
from msgspec import Struct, field
from numba import njit
from numba.extending import register_jitable

from twin.conditioning.table import CRANK, FLYWHEEL, TIME, table_of
from twin.description import Press
from twin.records import Gap
from twin.signals import Block, Floats

LAST_TIME, INTERVAL, JITTER, RAW_CRANK, WHOLE_CRANK, RAW_FLYWHEEL, WHOLE_FLYWHEEL, MOVED_TIME = range(8)

SHORTEST_GAP_S = 0.005
SLOWEST_INTERVAL_S = 1.0
LONGEST_HOLD_S = 0.025
"""A controller may repeat a turning crank's count for this long, and then make up for it in one step."""
FASTEST = 3.0
"""No crank turns at this many times its synchronous speed: a counter that says so has jumped."""


@register_jitable
def _shortest(step: float, modulus: float) -> float:
    return step - modulus * np.floor(step / modulus + 0.5)


@njit(cache=True, error_model="numpy")
def _unwrap(samples: Floats, memory: Floats, modulus: float, counts_per_s: float, slack: float, fresh: bool) -> int:
    """Unwrap in place up to the first break, and return how many rows that is. `fresh` steps over a break at row 0."""
    for i in range(len(samples)):
        interval = samples[i, TIME] - memory[LAST_TIME]
        step = _shortest(samples[i, CRANK] - memory[RAW_CRANK], modulus)
        usual = max(SHORTEST_GAP_S, 4.5 * memory[INTERVAL] + 12 * memory[JITTER])
        held = samples[i, TIME] - memory[MOVED_TIME]
        most = counts_per_s * (held if interval < held < LONGEST_HOLD_S else interval) + slack
        if not (fresh and i == 0) and (interval > usual or abs(step) > most):
            return i
        if interval > 0:
            # A gap counts as a barely usual interval, so that a lasting change of rate is soon learnt.
            seen = min(interval, usual, SLOWEST_INTERVAL_S)
            if memory[INTERVAL] == SLOWEST_INTERVAL_S:
                memory[INTERVAL] = seen
            memory[JITTER] += 0.02 * (abs(seen - memory[INTERVAL]) - memory[JITTER])
            memory[INTERVAL] += 0.02 * (seen - memory[INTERVAL])
        memory[LAST_TIME], memory[RAW_CRANK] = samples[i, TIME], samples[i, CRANK]
        memory[WHOLE_CRANK] += step
        if abs(step) > 1:
            memory[MOVED_TIME] = samples[i, TIME]
        samples[i, CRANK] = memory[WHOLE_CRANK]
        if not math.isnan(samples[i, FLYWHEEL]):
            memory[WHOLE_FLYWHEEL] += _shortest(samples[i, FLYWHEEL] - memory[RAW_FLYWHEEL], modulus)
            memory[RAW_FLYWHEEL], samples[i, FLYWHEEL] = samples[i, FLYWHEEL], memory[WHOLE_FLYWHEEL]
    return len(samples)


class ContinuityState(Struct):
    memory: Floats = field(default_factory=lambda: np.array([np.nan, SLOWEST_INTERVAL_S, 0, np.nan, 0, 0, 0, np.nan]))
    top_lost: bool = False
    wrap_unseen: bool = False
    shift: float = 0.0
    """What the counter's jumps add up to, within a turn."""


class Continuity:
    def __init__(self, press: Press, state: ContinuityState) -> None:
        self.state = state
        state.memory = np.append(state.memory, np.nan)[: MOVED_TIME + 1]  # a released snapshot lacks this entry
        self._sensors = press.sensors
        self._modulus = 2.0**press.sensors.counter_bits
        self._counts_per_s = press.synchronous_crank_rad_s / press.rad_per_count
        self._slack = 3 + press.sensors.crank_counts_per_turn / 36

    @property
    def last_time_s(self) -> float | None:
        time = float(self.state.memory[LAST_TIME])
        return None if math.isnan(time) else time

    def forget_time(self) -> None:
        self.state.memory[LAST_TIME] = np.nan

    def table(self, block: Block) -> Floats:
        """The block as a table whose counters still wrap. Raises InputError, and changes nothing."""
        return table_of(block, self.state.memory[LAST_TIME], bool(self._sensors.flywheel_counts_per_turn))

    def stretches(self, samples: Floats) -> Iterator[Floats | Gap]:
        """The table's unbroken stretches, unwrapped in place, with the breaks between them."""
        memory, fresh = self.state.memory, self.last_time_s is None
        if len(samples) and math.isnan(memory[RAW_CRANK]):
            memory[RAW_CRANK] = samples[0, CRANK]
            memory[WHOLE_CRANK] = samples[0, CRANK] - self._sensors.top_count
        elif len(samples) and fresh:
            self._check_top(samples[0, CRANK], math.inf)
        while len(samples):
            done = _unwrap(samples, memory, self._modulus, FASTEST * self._counts_per_s, self._slack, fresh)
            if done:
                yield samples[:done]
            samples, fresh = samples[done:], True
            if len(samples):
                yield self._break_before(samples[0])

    def _break_before(self, sample: Floats) -> Gap:
        memory = self.state.memory
        interval = sample[TIME] - memory[LAST_TIME]
        step = _shortest(sample[CRANK] - memory[RAW_CRANK], self._modulus)
        jumped = abs(step) > FASTEST * self._counts_per_s * interval + self._slack
        self._check_top(sample[CRANK], interval, jumped)
        return Gap(
            from_s=float(memory[LAST_TIME]),
            to_s=float(sample[TIME]),
            cause="the crank counter jumped" if jumped else "no samples",
        )

    def _check_top(self, raw: float, unseen_s: float, jumped: bool = False) -> None:
        """A jump shifts the counter against the crank, until another takes it back.

        So does every wrap of a counter whose range is no whole number of turns, if it went unseen.
        """
        state, per_turn = self.state, self._sensors.crank_counts_per_turn
        step = _shortest(raw - state.memory[RAW_CRANK], self._modulus)
        if jumped:
            state.shift = math.remainder(state.shift + step, per_turn)
        could_wrap = 1.2 * self._counts_per_s * unseen_s > self._modulus / 2 and abs(step) > 2
        if math.isinf(unseen_s) and self._modulus / per_turn > 1e5:
            could_wrap = False  # a clock was set: that does not hide a hundred thousand strokes
        state.wrap_unseen |= bool(could_wrap and self._modulus % per_turn)
        state.top_lost = state.wrap_unseen or abs(state.shift) > self._slack
