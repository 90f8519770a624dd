"""Unwraps the counters, and finds where time or the crank's count breaks off."""

import math
from collections.abc import Iterator

import numpy as np
from msgspec import field

from twin.compiling import kernel, kernel_part
from twin.conditioning.breaks import DITHER_COUNTS, FASTEST, Break, TopTrust, TrustState, slack_counts
from twin.conditioning.table import CRANK, FLYWHEEL, RUN, TIME, table_of
from twin.description import Press
from twin.records import Gap
from twin.signals import Block, Floats

LAST_TIME, INTERVAL, JITTER, RAW_CRANK, WHOLE_CRANK, RAW_FLYWHEEL, WHOLE_FLYWHEEL, MOVED_TIME = range(8)

SHORTEST_GAP_S = 0.005
SLOWEST_INTERVAL_S = 1.0
LONGEST_HOLD_S = 0.025
"""A controller may repeat a turning crank's count for this long, and then make up for it in one step."""
STANDING_S = 0.1
"""A count that has stood for this long and then leaps to 0 was cleared, however short the leap."""


@kernel_part
def _shortest(step: float, modulus: float) -> float:
    return step - modulus * np.floor(step / modulus + 0.5)


@kernel_part
def _usual_s(memory: Floats) -> float:
    return max(SHORTEST_GAP_S, 4.5 * memory[INTERVAL] + 12 * memory[JITTER])


@kernel("twin.conditioning.table", "twin.conditioning.breaks")
def _unwrap(samples: Floats, memory: Floats, modulus: float, counts_per_s: float, slack: float, fresh: bool) -> int:
    """Unwrap in place up to the first break, and return how many rows that is. `fresh` steps over a break at row 0."""
    for i in range(len(samples)):
        interval = samples[i, TIME] - memory[LAST_TIME]
        step = _shortest(samples[i, CRANK] - memory[RAW_CRANK], modulus)
        usual = _usual_s(memory)
        held = samples[i, TIME] - memory[MOVED_TIME]
        most = counts_per_s * (held if interval < held < LONGEST_HOLD_S else interval)
        most += DITHER_COUNTS if samples[i, CRANK] == 0 and held > STANDING_S else slack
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


class ContinuityState(TrustState):
    memory: Floats = field(default_factory=lambda: np.array([np.nan, SLOWEST_INTERVAL_S, 0, np.nan, 0, 0, 0, np.nan]))
    driven: bool = False
    """Whether `run` was high at the latest sample."""


class Continuity:
    def __init__(self, press: Press, state: ContinuityState) -> None:
        self.state = state
        state.memory = np.append(state.memory, np.nan)[: MOVED_TIME + 1]  # a released snapshot lacks this entry
        self._sensors = press.sensors
        self._modulus = 2.0**press.sensors.counter_bits
        self._counts_per_s = press.synchronous_crank_rad_s / press.rad_per_count
        self._slack = slack_counts(press)
        self._top = TopTrust(press, state)
        self.stood = False
        """Whether the crank was found after the latest gap where it had been before it, and not driven."""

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
            self._top.gap(self._break(samples[0], math.inf))
        while len(samples):
            done = _unwrap(samples, memory, self._modulus, FASTEST * self._counts_per_s, self._slack, fresh)
            if done:
                self.state.driven = bool(samples[done - 1, RUN] == 1)
                yield samples[:done]
            samples, fresh = samples[done:], True
            if len(samples):
                from_s, to_s = float(memory[LAST_TIME]), float(samples[0, TIME])
                found, seamless = self._break(samples[0], to_s - from_s), to_s - from_s <= _usual_s(memory)
                jumped = seamless or self._top.started_again(found)
                self.stood = not jumped and abs(found.step) <= 1 and samples.item(0, RUN) != 1
                yield Gap(from_s=from_s, to_s=to_s, cause="the crank counter jumped" if jumped else "no samples")
                # Only now, since the caller first ends its work on what went before the break.
                (self._top.jump if seamless else self._top.gap)(found)

    def move(self, counts: float) -> None:
        """Add this to every count from now on."""
        self.state.memory[WHOLE_CRANK] += counts

    def _break(self, sample: Floats, unseen_s: float) -> Break:
        raw = float(sample[CRANK])
        step = float(_shortest(raw - self.state.memory[RAW_CRANK], self._modulus))
        stood_s = self.state.memory[LAST_TIME] - self.state.memory[MOVED_TIME]
        return Break(raw, step, unseen_s, self.state.driven or bool(stood_s < STANDING_S))
