"""Ordered readings to blocks, through the converter that files use, and without the samples that are in doubt.

A file is whole, but a live signal can fall silent or go bad. Holding its last value would make a stop read short.
"""

import math
from collections.abc import Iterable

import numpy as np

from ingest.channels import Converter, ConverterState, Series
from ingest.channels.alignment import MAX_BRIDGED_S, MAX_COMMAND_DOUBT_S
from ingest.channels.conditioning import SignalState
from ingest.channels.converter import BEFORE_RUN
from ingest.channels.mapping import OBVIOUS
from ingest.channels.parcels import CRANK
from ingest.channels.problems import Problems
from ingest.channels.pulses import PulseState
from ingest.channels.tracks import ConversionState, Doubt, Ready
from ingest.config.source import Channels, PressConfig
from ingest.gateways.tags import Tags, Wanted
from twin.errors import InputError
from twin.signals import CHANNELS, Block

SHORTEST_DOUBT_S = 0.05
"""Long enough for the twin to see a gap."""
RUN_SILENT_S = MAX_BRIDGED_S - SHORTEST_DOUBT_S
DOUBTS_KEPT = 1000

RUN_SILENT = (
    "run was not sent for over a second, so those samples are left out. Send it with every sample, "
    "or give on_change = true in channels.run if each change is sent with its own exact time"
)


def wanted_signals(channels: Channels) -> dict[str, Wanted]:
    return {
        name: Wanted(getattr(channels, name).source, OBVIOUS[name]) for name in CHANNELS if name not in channels.ignore
    }


def polled_signals(channels: Channels) -> set[str]:
    """Those that come at steady times, so that a missing reading shows."""
    counters = {CRANK: channels.crank_count, "flywheel_count": channels.flywheel_count}
    events = {
        name for name, each in counters.items() if each.on_change or each.kind in ("pulse_time", "pulse_interval")
    }
    return set(CHANNELS) - events - ({"run"} if channels.run.on_change else set())


class Conversion:
    def __init__(self, press: PressConfig, tags: Tags, state: ConversionState, problems: Problems) -> None:
        self.state = state
        self._press, self._tags, self._problems = press, tags, problems
        self._polled = polled_signals(press.channels)
        self._converter: Converter | None = None
        self._made_for: dict[str, str] = {}

    def feed(self, ready: Ready) -> list[Block]:
        """Raises InputError while the tags or their units do not fit the settings."""
        state, blocks = self.state, []
        if ready.whole != state.whole:
            blocks, state.whole = self.flush(), ready.whole
            self.forget_time()
            state.converter.signals.clear()
        readings = {name: Series(*piece) for name, piece in ready.readings.items()}
        if ready.whole:
            converter = self._current({name: name for name in readings})
        else:
            converter, state.unflushed = self._current(self._tags.bound), True
            readings = {name: self._watched(name, series) for name, series in readings.items()}
        named = {each.name: readings[name] for name, each in converter.bindings.items() if name in readings}
        return blocks + self._trusted(converter.feed(named))

    def _doubt(self, doubt: Doubt) -> None:
        self.state.doubts = [*self.state.doubts, doubt][-DOUBTS_KEPT:]

    def flush(self) -> list[Block]:
        """The source is silent: give what waits for a slower signal, up to the latest reading."""
        state = self.state
        if not state.unflushed:
            return []
        state.unflushed = False
        blocks = list(self._current(self._tags.bound).finish())
        if blocks and "run" in self._polled and "run" in state.good_until:
            known_s = state.good_until["run"] - RUN_SILENT_S + MAX_COMMAND_DOUBT_S
            if known_s < blocks[-1].time_s[-1]:
                self._doubt(Doubt(known_s, float(blocks[-1].time_s[-1]) + SHORTEST_DOUBT_S))
        return self._trusted(blocks)

    def forget_time(self) -> None:
        """What the counters have carried stays, since the top position rests on it."""
        state = self.state
        signals = {
            name: SignalState(counter=old.counter, pulses=PulseState(count=old.pulses.count))
            for name, old in state.converter.signals.items()
        }
        state.converter, state.doubts, state.good_until = ConverterState(signals=signals), [], {}
        self._converter, state.unflushed = None, False

    def _current(self, bound: dict[str, str]) -> Converter:
        """A block of signals needs none of the plant's settings, but its counters may wrap as any others do."""
        if self._converter is None or self._made_for != bound:
            tags, channels = self._tags, Channels() if self.state.whole else self._press.channels
            if CRANK not in bound:
                raise InputError(tags.missing(CRANK))
            # A signal that plant.toml speaks of is awaited, though its tag has not come yet.
            awaited = {name: name for name in tags.wanted if getattr(channels, name).model_fields_set}
            names = awaited | bound
            update = {name: getattr(channels, name).model_copy(update={"source": tag}) for name, tag in names.items()}
            ignore = [name for name in CHANNELS if name not in names]
            press = self._press.model_copy(
                update={"channels": channels.model_copy(update={**update, "ignore": ignore})}
            )
            self._converter = Converter(press, names.values(), state=self.state.converter)
            self._made_for = dict(bound)
        return self._converter

    def _watched(self, name: str, series: Series) -> Series:
        """Note where the crank or `run` is unknown, and leave their bad readings out."""
        polled, state = name in self._polled, self.state
        if name != "run" and (name != CRANK or polled):
            return series
        bad = np.isnan(series.values)
        self._problems.add_where(f"{name} was bad or unknown, so those samples are left out", bad, None)
        good = series[~bad]
        if polled:
            series, until_s = good, good.time_s + RUN_SILENT_S
        else:
            # A fault is noticed some time after it began, and a crank that is no longer heard looks like one at rest.
            latest_s = state.converter.signals[name].latest_s
            earlier_s = np.concatenate([series.time_s[:1] if latest_s is None else [latest_s], series.time_s[:-1]])
            until_s = np.where(bad, earlier_s if name == CRANK else series.time_s, math.inf)
            released_s = state.converter.released_s
            if released_s is not None and series.time_s[0] <= released_s:
                self._doubt(Doubt(released_s, released_s + SHORTEST_DOUBT_S))
        if len(series):
            before_s = np.concatenate([[state.good_until.get(name, math.inf)], until_s[:-1]])
            for row in np.flatnonzero(before_s < series.time_s)[-DOUBTS_KEPT:]:
                self._doubt(Doubt(float(before_s[row]), float(series.time_s[row]), run_silent=polled))
            state.good_until[name] = float(until_s[-1])
        return good

    def _trusted(self, blocks: Iterable[Block]) -> list[Block]:
        state, trusted = self.state, []
        still_open = [Doubt(from_s, math.inf, name in self._polled) for name, from_s in state.good_until.items()]
        for block in blocks:
            last_s = block.time_s[-1]
            for doubt in state.doubts + still_open:
                if doubt.from_s < last_s:
                    doubted = (block.time_s > doubt.from_s) & (block.time_s < doubt.to_s)
                    self._problems.add(RUN_SILENT, count=int(doubt.run_silent and doubted.any()))
                    block = block[~doubted]
            state.doubts = [doubt for doubt in state.doubts if doubt.to_s > last_s]
            trusted += [block] if len(block) else []
        self._pass_on_problems()
        return trusted

    def _pass_on_problems(self) -> None:
        assert self._converter is not None
        for problem in self._converter.problems:
            if problem.cause != BEFORE_RUN or "run" not in self.state.good_until:
                self._problems.add(problem.cause, count=problem.count)
            problem.count = 0
