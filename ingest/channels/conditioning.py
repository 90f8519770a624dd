"""Turns one channel's raw readings into its signal, still at the channel's own times."""

import msgspec
import numpy as np

from ingest.channels.counters import CounterState, counts_from, wrapped
from ingest.channels.names import AMPERES, MEGAPASCALS
from ingest.channels.problems import Problems
from ingest.channels.pulses import PulseState, count_pulses, switched
from ingest.channels.series import EMPTY, Backlog, Series, rising
from ingest.channels.waveform import moving_rms
from ingest.config.source import CounterChannel, PressConfig
from twin.signals import Floats

# Beyond this a float no longer holds every whole number.
MAX_READING = 2.0**53
MAX_PRESSURE_MPA = 2.0
"""Or twice the brake's supply, where that is hydraulic."""

NOT_A_SWITCH = "run is neither 0 nor 1: for a voltage, give threshold in channels.run"
NOT_RMS = "the current is negative: for a raw waveform, give waveform = true in channels.motor_current_a"
NOT_MPA = 'the pressure is far over the supply\'s: give unit, such as "bar", in channels.air_pressure_mpa'
NO_RMS = "a cycle of the current waveform has under 4 readings: sample at 250 Hz or more, or remove waveform = true"
# A few of these are glitches; many mean that a setting is wrong.
SIGNS_OF_WRONG_SETTINGS = (NOT_A_SWITCH, NOT_RMS, NOT_MPA)


class SignalState(msgspec.Struct):
    latest_s: float | None = None
    level: float | None = None
    counter: CounterState = msgspec.field(default_factory=CounterState)
    pulses: PulseState = msgspec.field(default_factory=PulseState)
    waveform: Backlog = msgspec.field(default_factory=Backlog)


class Conditioner:
    def __init__(self, press: PressConfig, signal: str, unit: str, state: SignalState, problems: Problems) -> None:
        self._press, self._signal, self._unit, self._problems = press, signal, unit, problems
        self._channel = getattr(press.channels, signal)
        self.state = state
        self.kind = self._channel.kind if isinstance(self._channel, CounterChannel) else None
        self.counts_pulses = self.kind not in (None, "counter")

    def accept(self, raw: Series) -> Series:
        """The usable readings, scaled unless they are a counter's, and dated by themselves if they are pulse times."""
        if not len(raw):
            return raw
        values = raw.values
        if self.kind != "counter" and self._channel.rescaled:
            values = values * self._channel.scale + self._channel.offset
        usable = np.abs(values) <= MAX_READING
        if self.kind == "pulse_interval":
            usable &= values > 0
        series = raw.with_values(values)
        if not usable.all():
            if self._signal in ("crank_count", "run") or self.counts_pulses:
                self._problems.add_where(f"{self._signal} is not a usable number", ~usable, raw.lines)
                series = series[usable]
            else:
                series = raw.with_values(np.where(usable, values, np.nan))
        return self._in_order(series) if len(series) else series

    def _in_order(self, series: Series) -> Series:
        latest_s = self.state.latest_s
        if self.kind == "pulse_time":
            series = Series(series.values, series.values, series.lines)
        elif self.kind == "pulse_interval":
            start_s = series.time_s[0] - series.values[0] if latest_s is None else latest_s
            series = Series(np.cumsum(np.concatenate([[start_s], series.values]))[1:], series.values, series.lines)
        later = rising(np.where(np.isfinite(series.time_s), series.time_s, np.nan), latest_s)
        if not later.all():
            # A gateway that polls the time of the latest pulse repeats it.
            if self.kind != "pulse_time":
                self._problems.add_where(f"a reading of {self._signal} repeats or is late", ~later, series.lines)
            series = series[later]
        if len(series):
            self.state.latest_s = float(series.time_s[-1])
        return series

    def convert(self, series: Series, now_s: float) -> Series:
        """The signal from accepted readings. Pulses and waveforms give theirs a little later."""
        if self.counts_pulses:
            return self._pulses(series, now_s)
        if not len(series):
            return EMPTY
        if self.kind == "counter":
            return self._counter(series)
        if self._signal == "run":
            return self._run(series)
        return self._current(series) if self._signal == "motor_current_a" else self._pressure(series)

    def _counter(self, series: Series) -> Series:
        sensors, crank = self._press.sensors, self._signal == "crank_count"
        per_turn = sensors.crank_counts_per_turn if crank else sensors.flywheel_counts_per_turn or 1
        shaft = (per_turn, sensors.counter_bits, sensors.top_count if crank else 0.0)
        known = ~np.isnan(series.values)
        if known.all():
            return series.with_values(counts_from(series, self._channel, self._unit, *shaft, self.state.counter))
        counts = np.full(len(series), np.nan)
        if known.any():
            counts[known] = counts_from(series[known], self._channel, self._unit, *shaft, self.state.counter)
        return series.with_values(counts)

    def _pulses(self, series: Series, now_s: float) -> Series:
        time_s = series.time_s
        if self.kind == "pulse_level" and len(series):
            before = self.state.level
            levels = self._switched(series.values)
            steps = np.diff(levels, prepend=levels[0] if before is None else before)
            time_s = time_s[steps < 0 if self._channel.invert else steps > 0]
        counts, missed = count_pulses(time_s, now_s, self.state.pulses)
        self._problems.add(f"a missed pulse of {self._signal} was put back", count=missed)
        return counts.with_values(wrapped(counts.values, 2.0**self._press.sensors.counter_bits))

    def _switched(self, levels: Floats) -> Floats:
        states = switched(levels, self._channel.threshold, self._channel.hysteresis, self.state.level)
        self.state.level = float(states[-1])
        return states

    def _run(self, series: Series) -> Series:
        if self._channel.threshold is not None:
            series = series.with_values(self._switched(series.values))
        elif (wrong := (series.values != 0) & (series.values != 1)).any():
            self._problems.add_where(NOT_A_SWITCH, wrong, series.lines)
            series = series[~wrong]
        return series.with_values(1 - series.values) if self._channel.invert else series

    def _current(self, series: Series) -> Series:
        motor = self._press.motor
        series = series.with_values(series.values * AMPERES[self._unit])
        if not self._channel.waveform:
            return self._without(series, series.values < -0.1 * motor.rated_current_a, NOT_RMS)
        rms = moving_rms(series, motor.frequency_hz, self._channel.rms_window_s, self.state.waveform)
        self._problems.add_where(NO_RMS, np.isnan(rms.values), None)
        return rms

    def _pressure(self, series: Series) -> Series:
        series = series.with_values(series.values * MEGAPASCALS[self._unit])
        supply_mpa = self._press.brake.supply_pressure_mpa if self._press.brake else 0.0
        return self._without(series, series.values > max(MAX_PRESSURE_MPA, 2 * supply_mpa), NOT_MPA)

    def _without(self, series: Series, wrong: np.ndarray, cause: str) -> Series:
        if not wrong.any():
            return series
        self._problems.add_where(cause, wrong, series.lines)
        return series.with_values(np.where(wrong, np.nan, series.values))
