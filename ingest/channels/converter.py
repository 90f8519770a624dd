"""The streaming path from a source's named channels to blocks, for files and gateways alike."""

from collections.abc import Iterable, Iterator, Mapping

import msgspec
import numpy as np

from ingest.channels import alignment
from ingest.channels.conditioning import Conditioner, SignalState
from ingest.channels.mapping import bind
from ingest.channels.problems import Problems
from ingest.channels.series import EMPTY, Backlog, Series
from ingest.config.source import PressConfig
from twin.errors import InputError
from twin.signals import Block, Floats

MAX_WAIT_S = 2.5
MAX_WAITING = 4_000_000
MAX_BLOCK = 100_000
CRANK = "crank_count"

BEFORE_RUN = "a sample came before the first reading of run"
RUN_TOO_SLOW = (
    "run was polled too slowly to date a stop command: read it at 200 Hz or more, "
    "or give on_change = true in channels.run if each change is sent at once"
)


class ConverterState(msgspec.Struct):
    """All that a Converter remembers. It can be saved between calls and handed to a new one."""

    signals: dict[str, SignalState] = {}
    waiting: dict[str, Backlog] = {}
    ticks: Backlog = msgspec.field(default_factory=Backlog)
    """The times of the crank's readings that are in no block yet."""
    first_s: float | None = None
    released_s: float | None = None


class Converter:
    """Makes blocks at the crank's sample times from channels that have their own names, units and rates.

    The result does not depend on how the readings are cut, as long as no channel is fed over a second after the
    others. Each channel's times must rise: after a clock is set back, start a new Converter.
    """

    def __init__(
        self,
        press: PressConfig,
        names: Iterable[str],
        units: Mapping[str, str | None] | None = None,
        state: ConverterState | None = None,
        problems: Problems | None = None,
    ) -> None:
        self.bindings = bind(press.channels, names, units)
        self.state = ConverterState() if state is None else state
        self.problems = Problems() if problems is None else problems
        self._press = press
        self._conditioners = {
            signal: Conditioner(
                press, signal, binding.unit, self.state.signals.setdefault(signal, SignalState()), self.problems
            )
            for signal, binding in self.bindings.items()
        }
        flywheel = self.bindings.get("flywheel_count")
        if flywheel and flywheel.unit not in ("", "count") and press.sensors.flywheel_counts_per_turn is None:
            raise InputError(
                f"{flywheel.name!r} is an angle. Give its steps a turn as sensors.flywheel_counts_per_turn"
            )
        crank = press.channels.crank_count
        self._on_grid = crank.kind in ("pulse_time", "pulse_interval") or crank.on_change
        self._crank_is_late = self._on_grid or crank.kind != "counter"

    def feed(self, channels: Mapping[str, Series]) -> Iterator[Block]:
        """Take new readings of any of the channels, by their raw names, and give the blocks that are now complete."""
        return self._take(channels, final=False)

    def finish(self) -> Iterator[Block]:
        """Give what still waits for a slower channel."""
        return self._take({}, final=True)

    def _take(self, channels: Mapping[str, Series], final: bool) -> Iterator[Block]:
        state, conditioners = self.state, self._conditioners
        with np.errstate(all="ignore"):
            raw = {
                name: each.accept(channels.get(self.bindings[name].name, EMPTY)) for name, each in conditioners.items()
            }
            if firsts := [float(series.time_s[0]) for series in raw.values() if len(series)]:
                state.first_s = min(firsts if state.first_s is None else [*firsts, state.first_s])
            clocks = conditioners.values() if self._on_grid else [conditioners[CRANK]]
            now_s = max((each.state.latest_s for each in clocks if each.state.latest_s is not None), default=-np.inf)
            new = {name: each.convert(raw[name], np.inf if final else now_s) for name, each in conditioners.items()}
        waiting = {name: state.waiting.setdefault(name, Backlog()) for name in new}
        if self._in_step(new):
            block = Block(new[CRANK].time_s, **{name: series.values for name, series in new.items()})
            for name, series in new.items():
                waiting[name].keep(waiting[name].followed_by(series[-2:])[-2:])
            state.released_s = now_s
            return iter([block])
        signals = {name: waiting[name].followed_by(series)[-MAX_WAITING:] for name, series in new.items()}
        for name, series in signals.items():
            waiting[name].keep(series)
        if not self._on_grid:
            state.ticks.keep(state.ticks.followed_by(raw[CRANK]))
        return self._release(signals, now_s if final else self._settled_s(signals, now_s))

    def _in_step(self, new: dict[str, Series]) -> bool:
        """Whether all signals came at the crank's times with nothing waiting, so that they are a block as they are."""
        time_s = new[CRANK].time_s
        if self._crank_is_late or self.state.ticks.time_s or not len(time_s):
            return False
        return all(series.time_s is time_s or np.array_equal(series.time_s, time_s) for series in new.values())

    def _settled_s(self, signals: dict[str, Series], now_s: float) -> float:
        """The time up to which no reading that is still to come can change a sample."""
        if self._crank_is_late:
            return now_s - MAX_WAIT_S
        reached_s = min(series.time_s[-1] if len(series) else -np.inf for series in signals.values())
        return max(float(reached_s), now_s - MAX_WAIT_S)

    def _release(self, signals: dict[str, Series], until_s: float) -> Iterator[Block]:
        while len(time_s := self._next_times(signals, until_s)):
            with np.errstate(all="ignore"):
                block = self._sample(signals, time_s)
            self.state.released_s = float(time_s[-1])
            for name, series in signals.items():
                signals[name] = series[max(0, int(np.searchsorted(series.time_s, time_s[-1], "right")) - 2) :]
                self.state.waiting[name].keep(signals[name])
            if len(block):
                yield block

    def _next_times(self, signals: dict[str, Series], until_s: float) -> Floats:
        state = self.state
        if not self._on_grid:
            ticks = state.ticks.followed_by()
            end = int(np.searchsorted(ticks.time_s, until_s, "right"))
            state.ticks.keep(ticks[end:])
            return ticks.time_s[:end]
        if state.first_s is None:
            return np.empty(0)
        after_s = state.first_s - 1 / alignment.GRID_HZ if state.released_s is None else state.released_s
        events_s = np.sort(np.concatenate([series.time_s for series in signals.values()]))
        return alignment.grid(events_s, after_s, until_s, MAX_BLOCK)

    def _sample(self, signals: dict[str, Series], time_s: Floats) -> Block:
        crank = alignment.held(signals[CRANK], time_s, 0.0 if self._conditioners[CRANK].counts_pulses else np.nan)
        values, unknown = {CRANK: crank}, np.isnan(crank)
        for name, series in signals.items():
            if name == "run":
                values[name], in_doubt = alignment.command(series, time_s, self._press.channels.run.on_change)
                self.problems.add_where(RUN_TOO_SLOW, in_doubt, None)
                self.problems.add_where(BEFORE_RUN, np.isnan(values[name]), None)
                unknown |= in_doubt | np.isnan(values[name])
            elif name != CRANK:
                span = 2.0**self._press.sensors.counter_bits if name == "flywheel_count" else None
                values[name] = alignment.interpolated(series, time_s, span)
        return Block(time_s, **values)[~unknown]
