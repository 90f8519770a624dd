"""Follows `run` and the crank, and decides where each stop begins and ends."""

import math

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from twin.conditioning.table import CRANK, PRESSURE, RUN, TIME
from twin.description import Press
from twin.records import Results, TwinState
from twin.signals import Floats
from twin.stops.checks import Unmeasurable
from twin.stops.edges import StartState, StartTimer
from twin.stops.measure import StopCommand, StopMeter
from twin.stops.top import TopState
from twin.torsion.listening import Listener, ListenerState

KEPT = np.array([TIME, CRANK, PRESSURE])
HISTORY_S = 0.15
INFERRED_HISTORY_S = 0.4
"""Without `run` a stop shows only once the crank has lost nearly half its speed."""
QUIET_S = 0.15
"""The crank is at rest when its count has made no new height for this long, or for half the stop if that is longer.

A crank that still has four counts to go takes under half its stopping time over the last one.
"""
LONGEST_QUIET_S = 0.6
SHORTEST_QUIET_S = 0.04
"""Enough to measure a stop that the next stroke or the end of the data cuts short, if the fit agrees."""
RUNAWAY_S = 10.0
RUNAWAY_TRAVEL_S = 1.0
"""A crank has run away after a turn, or after the angle that it turns in this time at full speed if that is more."""
HELD_COUNTS = 3
"""A turning crank whose count stands and then leaps by this many is read by a controller that holds it for a scan."""
LONGEST_SCAN_S = 0.1
SPEED_S = 0.05
"""The time before the command over which the rough speed is taken."""


class TrackerState(Struct):
    window: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """Time, count and pressure: the latest samples, back to before the command while a stop is open."""
    run: bool | None = None
    rose_s: float | None = None
    rose_count: float | None = None
    """None where the data began with `run` high."""
    command: StopCommand | None = None
    highest: float = 0.0
    """The count farthest from the command's, either way."""
    highest_s: float = 0.0
    hidden: StopCommand | None = None
    """Where the crank was driven when a gap began."""
    listener: ListenerState = field(default_factory=ListenerState)
    start: StartState = field(default_factory=StartState)
    top: TopState = field(default_factory=TopState)


class StopTracker:
    def __init__(self, press: Press, state: TrackerState) -> None:
        self.state = state
        self._start = StartTimer(press.rad_per_count, state.start)
        self._meter, self._listener = StopMeter(press, state.top), Listener(press, state.listener)
        limits = (*press.limits.given().items(), *press.limits.given("mid_stroke").items())
        allowed_deg = max(360, *(limit for name, limit in limits if name.endswith("_deg")), 0)
        self._runaway_counts = allowed_deg / 360 * press.sensors.crank_counts_per_turn
        self._filtered: tuple[float, float] | None = None
        self._history_s = max(HISTORY_S, 0.5 / press.synchronous_crank_rad_s)
        self._inferred_history_s = max(INFERRED_HISTORY_S, 3 / press.synchronous_crank_rad_s)

    def feed(self, span: Floats, strokes: int, inferred: bool, top_lost: bool, results: Results) -> None:
        """Take samples that share one value of `run`."""
        state, run = self.state, bool(span[0, RUN])
        time, count = float(span[0, TIME]), float(span[0, CRANK])
        if state.hidden and not run:
            results.stops.append(self._meter.hidden(state.hidden, count, top_lost))
        state.hidden = None
        if state.run is not None and run != state.run:
            last_time, last_count = self._last_reading(count)
            time, count = (time + last_time) / 2, (count + last_count) / 2
            if run:
                at_rest = state.command is None
                self._cut_short("run rose again before the crank was at rest", results)
                self._start.forget()
                if at_rest and not inferred:
                    self._start.rose(time, last_time, last_count)
                state.rose_s, state.rose_count = time, count
                self._listener.rose(count)
            else:
                # An inch is followed too, since its crank may not stop either.
                state.command = self._command((last_time, last_count), (time, count), strokes, inferred, top_lost)
                state.highest, state.highest_s = count, time
        state.run = run

        if state.command:
            self._follow(state.command, span.take(KEPT, axis=1), results)
        if run:
            self._start.driven(span[:, TIME], span[:, CRANK])
            self._listener.driven(span[:, : CRANK + 1])
            since_s = span[-1, TIME] - (self._inferred_history_s if inferred else self._history_s)
            window = np.concatenate((state.window, span.take(KEPT, axis=1)))
            state.window = window[max(0, int(window[:, 0].searchsorted(since_s)) - 1) :].copy()
        elif not state.command:
            state.window = span[-1:].take(KEPT, axis=1)

    def expect_command(self, filtered: TwinState | None) -> None:
        """Take the Kalman filter's state at the last sample before `run` falls."""
        sd_rpm = filtered and filtered.uncertainty.get("crank_rpm")
        self._filtered = (
            (abs(filtered.crank_rpm) * math.pi / 30, sd_rpm * math.pi / 30) if filtered and sd_rpm else None
        )

    def move(self, counts: float) -> None:
        """The counts that follow are this much higher. Only for the moment of a command."""
        state = self.state
        assert state.command
        state.window[:, 1] += counts
        state.highest += counts
        state.command.count += counts
        state.rose_count = None if state.rose_count is None else state.rose_count + counts

    def interrupt(
        self, reason: str, strokes: int, inferred: bool, top_lost: bool, results: Results, stood: bool = False
    ) -> None:
        """The samples break off here. If the crank `stood`, the next ones find it in the same place."""
        state = self.state
        if stood and state.command:
            self._measure(state.command, reason, results)
        self._cut_short(reason, results)
        self._listener.forget()
        self._start.forget()
        if state.run:
            time, count = state.window[-1, :2].tolist()
            self._filtered = None
            state.hidden = self._command((time, count), (time, count), strokes, inferred, top_lost)
        state.window, state.run, state.rose_s, state.rose_count = state.window[:0], None, None, None

    def _last_reading(self, count: float) -> tuple[float, float]:
        """Time and count of the sample before this count, or of the scan before it where samples repeat a scan's."""
        time_s, counts = self.state.window[:, 0], self.state.window[:, 1]
        last = len(counts) - 1
        if abs(count - counts[last]) >= HELD_COUNTS:
            first = last + 1 - int(np.argmax(counts[::-1] != counts[last]))
            last = first if first < last and time_s[last] - time_s[first] < LONGEST_SCAN_S else last
        return float(time_s[last]), float(counts[last])

    def _command(
        self, last: tuple[float, float], at: tuple[float, float], strokes: int, inferred: bool, top_lost: bool
    ) -> StopCommand:
        """From the time and count of the last reading with `run` high, and those of the command."""
        state, (last_time, last_count), (time, count) = self.state, last, at
        earlier_s = max(last_time - SPEED_S, float(state.window[0, 0]))
        moved = count - float(np.interp(earlier_s, state.window[:, 0], state.window[:, 1]))
        return StopCommand(
            at_s=time,
            interval_s=2 * (time - last_time),
            count=count,
            blur_counts=abs(count - last_count),
            strokes=strokes,
            run_s=None if state.rose_s is None else time - state.rose_s,
            run_counts=None if state.rose_count is None else abs(count - state.rose_count),
            inferred=inferred,
            top_lost=top_lost,
            filtered_rad_s=None if inferred else self._filtered,
            counts_per_s=moved / (time - earlier_s) if abs(moved) > 1.5 else 0.0,  # one count may be dither
        )

    def _follow(self, command: StopCommand, fresh: Floats, results: Results) -> None:
        state, time = self.state, fresh[:, 0]
        counts = np.concatenate(([state.highest], fresh[:, 1]))
        away = np.abs(counts - command.count)
        farthest = np.maximum.accumulate(away)
        highest_s = np.maximum.accumulate(np.where(farthest[1:] > farthest[:-1], time, state.highest_s))
        quiet = np.minimum(np.maximum((highest_s - command.at_s) / 2, QUIET_S), LONGEST_QUIET_S)
        resting = time - highest_s > quiet
        runaway_counts = max(self._runaway_counts, abs(command.counts_per_s) * RUNAWAY_TRAVEL_S)
        over = resting | (farthest[1:] > runaway_counts) | (time - command.at_s > RUNAWAY_S)
        last = int(over.argmax()) if over.any() else len(time) - 1
        state.window = np.concatenate((state.window, fresh[: last + 1]))
        state.highest, state.highest_s = float(counts[away[: last + 2].argmax()]), float(highest_s[last])
        if resting[last]:
            self._measure(command, None, results)
        elif over[last]:
            results.stops.append(self._meter.runaway(command, state.highest))
            state.command = None

    def _cut_short(self, reason: str, results: Results) -> None:
        state = self.state
        if state.command is None:
            return
        moved_s = state.highest_s - state.command.at_s
        quiet_s = state.window[-1, 0] - state.highest_s
        if quiet_s >= max(SHORTEST_QUIET_S, moved_s / 4) or self._meter.is_inch(state.command, state.highest):
            self._measure(state.command, reason, results)
        else:
            self._give_up(state.command, reason, results)

    def _measure(self, command: StopCommand, reason_if_not: str | None, results: Results) -> None:
        if self._meter.is_inch(command, self.state.highest):
            results.stops.append(self._meter.inch(command, self.state.highest))
            self.state.command = None
            return
        try:
            with np.errstate(all="ignore"):
                stop, curve, rest_s = self._meter.measure(command, *self.state.window.T)
                ringing_hz = self._listener.after_stop(*self.state.window[self.state.window[:, 0] > rest_s, :2].T)
        except Unmeasurable as reason:
            self._give_up(command, reason_if_not or str(reason), results)
        except (ValueError, ArithmeticError):
            self._give_up(command, "the encoder's curve could not be fitted", results)
        else:
            engagement_hz = self.state.listener.engagement_hz
            stop = replace(stop, ringing_hz=ringing_hz, engagement_ringing_hz=engagement_hz)
            results.stops.append(replace(stop, start_delay_s=self._start.delay_s(stop.speed_rpm)))
            results.curves.append(curve)
            self.state.command = None

    def _give_up(self, command: StopCommand, reason: str, results: Results) -> None:
        state = self.state
        moving_s = state.highest_s - command.at_s
        results.stops.append(self._meter.unfinished(command, moving_s, state.highest, reason))
        state.command = None
