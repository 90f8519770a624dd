"""Counts passes through bottom dead centre either way, and cuts the filter's trace into the cycles around them."""

import math
from collections.abc import Callable

import numpy as np
from msgspec import Struct, field

from twin.conditioning.command import RUNNING as AT_SPEED
from twin.conditioning.command import SLOWEST_VARIED
from twin.conditioning.landmarks import Sighting
from twin.description import Press
from twin.kalman.layout import HELD
from twin.kalman.trace import AT, CRANK_RAD, MODE, RUNNING, WIDTH
from twin.records import Results, StrokeMode
from twin.signals import Floats
from twin.slides import slide_of
from twin.stops.measure import INCH_DEG
from twin.strokes.belt import Flags
from twin.strokes.die import die_sighting
from twin.strokes.measure import Cycle, StrokeMeter, backwards

REARM_RAD = math.radians(10)
"""A crank that rests on bottom dead centre has to back off this far before that is a pass in reverse."""
ONWARD_RAD = math.radians(45)
"""Still driven this far past the top, the press is running continuously."""
LONGEST_REST_S = 30.0
MOST_ROWS = 400
STANDING_S, STANDING_RAD = 0.3, math.radians(2)
"""A crank that moves less than this in such a time stands. No clutch takes so long to start it."""
DRIVEN_ROWS = 8
"""A quarter of a turn at speed, which a crank that is barred by hand does not make."""
DIE_ZONE_RAD = (math.radians(-90), math.radians(20))
"""From the bottom. A load outside it is no die's."""
RUN_STUCK = "the crank both stood and made a stroke while `run` did not change"


class StrokeState(Struct):
    rows: Floats = field(default_factory=lambda: np.empty((0, WIDTH)))
    """The open cycle, after a few rows of what went before."""
    begins: int = 0
    """The row at which the open cycle begins."""
    count: int = 0
    next_bottom: float | None = None
    bottom_s: float | None = None
    """When the open cycle passed bottom dead centre."""
    earlier_bottom_s: float | None = None
    rose_rad: float | None = None
    """Where `run` rose, if that began the open cycle."""
    fell_rad: float | None = None
    carried_on: bool = False
    """The open cycle began at the top of a continuous run."""
    rested_s: float | None = None
    top_rad: float = 0.0
    """This and the rest are a clutchless drive's. The top at which the open cycle began."""
    judged_rad: float | None = None
    """The top of the latest turn that was judged."""
    asked_s: float | None = None
    """Since when `run` has waited for a turn. Infinite once that is reported."""
    turn_rad_s: float | None = None
    """Over the latest turn."""
    idle: tuple[float, float, float] | None = None
    """Speed, the filter's power and current in the latest idle turn."""
    ripples_j: list[float] = []
    """The load that the latest idle turns seemed to have."""
    loads_j: list[float] = []
    unloaded: int = 0
    """Commanded turns in a row without a load."""


class StrokeTracker:
    def __init__(
        self, press: Press, state: StrokeState, see_die: Callable[[Sighting, bool], None] | None = None
    ) -> None:
        """`see_die` is told where each stroke took its load, and whether that was near the bottom."""
        self.state, self._see_die, self._rad_per_count = state, see_die, press.rad_per_count
        self._driven_rad_s = (
            SLOWEST_VARIED if press.motor.variable_speed else AT_SPEED
        ) * press.synchronous_crank_rad_s
        self._meter = StrokeMeter(press)
        self._bottom_rad = slide_of(press).bottom_rad

    def feed(self, fresh: Floats, results: Results, *, run_known: bool, top_known: bool) -> None:
        state = self.state
        if not len(fresh):
            return
        first = len(state.rows)
        rows = state.rows = np.concatenate((state.rows, fresh))
        watched = rows[max(first - 1, 0) :, AT : CRANK_RAD + 1].tolist()
        last = watched.pop(0) if first else watched[0]
        known: dict[int, Flags] = {}

        def settled(begins: int) -> Flags:
            if begins not in known:
                known[begins] = self._meter.settled(rows[begins : begins + MOST_ROWS + 1])
            return known[begins]

        for index, row in enumerate(watched, first):
            time, run, mode, angle = row
            if run > last[1]:
                self._close(index, False, results)
                state.rose_rad = angle
            elif run < last[1]:
                state.fell_rad = angle
            self._watch_bottom(last, row, index, results)
            state.rested_s = (state.rested_s or time) if mode == HELD else None
            if state.bottom_s is None:
                if state.rested_s is not None or index - state.begins > MOST_ROWS:
                    self._close(index, False, results)
            elif run and state.next_bottom is not None and angle > state.next_bottom - self._bottom_rad + ONWARD_RAD:
                past_top = rows[state.begins :, CRANK_RAD] >= state.next_bottom - self._bottom_rad
                self._close(state.begins + int(np.argmax(past_top)), True, results)
            elif index - state.begins > MOST_ROWS or (
                state.rested_s is not None
                and (time - state.rested_s > LONGEST_REST_S or settled(state.begins)[index - state.begins])
            ):
                self._close(index, False, results)
            last = row
        kept = max(0, state.begins - 3)
        state.rows, state.begins = rows[kept:].copy(), state.begins - kept

    def interrupt(self, seamless: bool, results: Results) -> None:
        """The trace breaks off here. If `seamless`, the crank's count still tells what it did meanwhile."""
        state = self.state
        self._close(len(state.rows) - 1, False, results)
        state.rows, state.begins, state.earlier_bottom_s = state.rows[:0], 0, None
        if not seamless:
            state.next_bottom = None

    def _watch_bottom(self, last: list[float], row: list[float], index: int, results: Results) -> None:
        state, angle = self.state, row[3]
        if state.next_bottom is None:
            state.next_bottom = self._bottom_rad + math.tau * math.floor((angle - self._bottom_rad) / math.tau + 1)
        elif (back_rad := state.next_bottom - REARM_RAD - angle) > math.tau:
            passes = math.floor(back_rad / math.tau)
            self._close(max(index - 1, state.begins), False, results)
            state.count, state.next_bottom = state.count + passes, state.next_bottom - math.tau * passes
            results.strokes.append(backwards(state.count, row[0]))
        if angle < state.next_bottom:
            return
        if state.bottom_s is not None:
            self._close(index - 1, False, results)
        passes = math.floor((angle - state.next_bottom) / math.tau) + 1
        if last[3] < state.next_bottom:  # else it passed in a gap
            state.bottom_s = last[0] + (row[0] - last[0]) * (state.next_bottom - last[3]) / (angle - last[3])
        state.count += passes
        state.next_bottom += math.tau * passes

    def _close(self, end: int, carries_on: bool, results: Results) -> None:
        state = self.state
        if state.bottom_s is not None:
            lead = min(3, state.begins)
            rows = state.rows[state.begins - lead : end + 1]
            top_rad = float(np.interp(state.bottom_s, rows[:, AT], rows[:, CRANK_RAD])) - self._bottom_rad
            held_s = rows[lead:][(rows[lead:, MODE] == HELD) & (rows[lead:, RUNNING] == 0), AT].tolist()
            began_s, ended_s = float(rows[min(lead, len(rows) - 1), AT]), held_s[0] if held_s else None
            cycle = Cycle(rows, lead, self._mode(end, carries_on), top_rad, began_s, ended_s, state.carried_on)
            stroke = self._meter.measure(cycle, state.count, state.bottom_s, state.earlier_bottom_s)
            if state.rose_rad is None and state.fell_rad is None and self._run_is_stuck(rows, state.bottom_s):
                stroke.reasons["mode"] = RUN_STUCK
            results.strokes.append(stroke)
            if self._see_die and (die := die_sighting(rows[lead:], self._rad_per_count)):
                from_bottom = math.remainder(math.radians(die.angle_deg) - self._bottom_rad, math.tau)
                self._see_die(die, DIE_ZONE_RAD[0] < from_bottom < DIE_ZONE_RAD[1])
            state.earlier_bottom_s = state.bottom_s
        state.begins, state.carried_on = max(end, 0), carries_on
        state.bottom_s = state.rose_rad = state.fell_rad = state.rested_s = None

    def _run_is_stuck(self, rows: Floats, bottom_s: float) -> bool:
        """With `run` low only a stand before the stroke counts, since a fast press passes the bottom as it stops."""
        time_s, angle, run = rows[:, AT], rows[:, CRANK_RAD], rows[:, RUNNING]
        until_s = time_s[-1] if run[0] else bottom_s
        moved = np.abs(np.interp(time_s + STANDING_S, time_s, angle) - angle)[time_s + STANDING_S <= until_s]
        if not len(moved) or moved.min() > STANDING_RAD or (run != run[0]).any():
            return False
        return bool((np.diff(angle) > self._driven_rad_s * np.diff(time_s)).sum() >= DRIVEN_ROWS)

    def _mode(self, end: int, carries_on: bool) -> StrokeMode:
        state = self.state
        if carries_on or state.carried_on:
            return "continuous"
        if state.rose_rad is None or state.fell_rad is None:
            return "interrupted"
        driven = state.fell_rad - state.rose_rad
        if driven < math.radians(INCH_DEG):
            return "inching"
        from_top = abs(math.remainder(state.rose_rad, math.tau)) < ONWARD_RAD
        turned = state.rows[end, CRANK_RAD] - state.rose_rad
        return "single" if from_top and turned > math.tau - 2 * ONWARD_RAD else "interrupted"
