"""The strokes of a clutchless drive, whose crank turns whether or not the slide goes with it.

`run` at the top says what was asked, and the load through the bottom says what happened. Either alone gives strokes.
"""

import math
from statistics import median

import numpy as np

from twin.description import Press
from twin.drives import drive_of
from twin.kalman.trace import AT, CHARGE, CRANK_RAD, ENERGY_J, IDLE_A, IDLE_RAD_S, RUNNING, TURNED_RAD
from twin.records import LatchFault, Results, StrokeMode
from twin.signals import Floats
from twin.slides import slide_of
from twin.strokes.forming import Forming, FormingMeter
from twin.strokes.measure import SMALLEST_DIP, Cycle, StrokeMeter
from twin.strokes.tracker import LONGEST_REST_S, StrokeState

LATCH_S, LATCH_RAD, LATE_RAD = 0.15, math.radians(90), math.radians(10)
"""A latch may or may not follow a change of `run` from this long or far before the top until this far after it."""
TURN_ROWS = 64
"""They reach back to before the top while the crank has half its speed."""
HALF_ROW_RAD = math.pi / 32
MOST_ROWS = 1000
USUAL_OF = 3
"""So many strokes with a load make one without it a missed stroke. So many without it make a job without load."""
MISSING_SHARE = 0.25
PATIENCE_TURNS = 3
STEADY = 5e-4
RIPPLES = 8
COASTING_ROWS = 8
"""The filter is ready for a load in every turn, so a coasting flywheel's speed is taken over this many rows."""


class LatchTracker:
    def __init__(self, press: Press, state: StrokeState) -> None:
        self.state = state
        self._meter, self._forming = StrokeMeter(press), FormingMeter(press)
        self._bottom_rad = slide_of(press).bottom_rad
        self._verdict_rad = math.radians(self._forming.zone_deg[1] + 15)
        speed = press.synchronous_crank_rad_s
        self._turn_s, self._lead_rad = math.tau / speed, min(LATCH_S * speed, LATCH_RAD)
        self._least_j = SMALLEST_DIP * drive_of(press).inertias().engaged * speed**2

    def feed(self, fresh: Floats, results: Results, *, run_known: bool, top_known: bool) -> None:
        state = self.state
        first = len(state.rows)
        rows = state.rows = np.concatenate((state.rows, fresh))
        for index, (time, run, angle) in enumerate(fresh[:, [AT, RUNNING, CRANK_RAD]].tolist(), first):
            top = math.tau * math.floor((angle - self._verdict_rad) / math.tau)
            if state.judged_rad is not None and top > state.judged_rad:
                self._judge_turn(index, top, run_known, top_known, results)
                state.asked_s = None
            # A crank that rocks back over the verdict's angle is not judged twice.
            if state.judged_rad is None or not 0 <= state.judged_rad - top < 1.5 * math.tau:
                state.judged_rad = top
            if state.bottom_s is not None and (
                index - state.begins > MOST_ROWS or time - state.bottom_s > LONGEST_REST_S
            ):
                self._close(index, False, results)
            self._watch_crank(time, bool(run and run_known), results)
        kept = len(rows) - TURN_ROWS if state.bottom_s is None else min(len(rows) - TURN_ROWS, state.begins - 3)
        state.rows, state.begins = rows[max(kept, 0) :].copy(), state.begins - max(kept, 0)

    def interrupt(self, seamless: bool, results: Results) -> None:
        """The trace breaks off here. The crank's count does not tell what the slide does meanwhile."""
        state = self.state
        self._close(len(state.rows) - 1, False, results)
        state.rows = state.rows[:0]
        state.earlier_bottom_s = state.judged_rad = state.asked_s = state.turn_rad_s = None

    def _judge_turn(self, index: int, top: float, run_known: bool, top_known: bool, results: Results) -> None:
        state, first = self.state, max(index - TURN_ROWS, 0)
        rows = state.rows[first : index + 1]
        angle = rows[:, CRANK_RAD] - top
        if angle[0] > 0:
            return
        at_top, steady = int(np.argmax(angle >= 0)), self._steady_turn(rows)
        forming = self._forming.fit(rows, top) if top_known else None
        asked = run_known and bool(rows[max(at_top - 1, 0), RUNNING])
        if forming and steady and run_known and not rows[:, RUNNING].any():
            self._learn_ripple(forming, steady[0])
        stroke = loaded = self._loaded(forming, doubted=run_known and not asked)
        if run_known:
            stroke = loaded or (asked and not self._missing(forming))
            clear, given_up = self._command_at_top(rows, angle, asked)
            if forming and stroke != asked and (clear or given_up):
                results.faults.append(self._fault(float(np.interp(0, angle, rows[:, AT])), forming, asked))
            if top_known and clear and asked:
                self._count_unloaded(loaded)
        if forming and loaded:
            state.loads_j = [*state.loads_j[1 - USUAL_OF :], forming.work_j]
        if stroke:
            nearest_top = max(at_top - int(angle[at_top] > -angle[at_top - 1]), 0)
            self._open(first + nearest_top, top, float(np.interp(self._bottom_rad, angle, rows[:, AT])), results)
        elif steady and (state.bottom_s is None or top - state.top_rad > 2.5 * math.tau):
            # The filter cannot tell idling from a light load, so a cycle is measured against such a turn.
            state.idle = steady
            self._close(index, False, results)

    def _command_at_top(self, rows: Floats, angle: Floats, asked: bool) -> tuple[bool, bool]:
        """Whether `run` stood still for as long as the latch may follow it, and whether it came late and went."""
        near = rows[max(int(np.argmax(angle >= -self._lead_rad)) - 1, 0) : int(np.argmax(angle > LATE_RAD)), RUNNING]
        clear = bool(angle[0] < -self._lead_rad and (near == asked).all())
        # A command that came too late for this top stays for the next one. If it has gone, it was missed.
        return clear, asked and not near[:1].any() and not rows[-1, RUNNING]

    def _count_unloaded(self, loaded: bool) -> None:
        """After some commanded turns without a load, the job is taken to have none."""
        state = self.state
        state.unloaded = 0 if loaded else state.unloaded + 1
        if state.unloaded >= USUAL_OF:
            state.loads_j = []

    def _open(self, begins: int, top: float, bottom_s: float, results: Results) -> None:
        """A stroke's cycle begins at this row, and ends the one before."""
        state = self.state
        self._close(begins, state.bottom_s is not None and top - state.top_rad < 1.5 * math.tau, results)
        state.count, state.begins, state.top_rad, state.bottom_s = state.count + 1, begins, top, bottom_s

    def _steady_turn(self, rows: Floats) -> tuple[float, float, float] | None:
        """Speed, power and current over the latest turn, if it was as fast as the one before."""
        state = self.state
        turn = rows[-1] - rows[np.argmax(rows[:, CRANK_RAD] > rows[-1, CRANK_RAD] - math.tau - HALF_ROW_RAD)]
        speed, power, current = (turn[[TURNED_RAD, ENERGY_J, CHARGE]] / max(turn[AT], 1e-9)).tolist()
        before, state.turn_rad_s = state.turn_rad_s, speed
        return (speed, power, current) if before and abs(speed / before - 1) < STEADY else None

    def _learn_ripple(self, forming: Forming, speed: float) -> None:
        """A latch that never lets go also gives steady turns, but slower ones than idling."""
        state = self.state
        if state.idle is None or speed > state.idle[0] * (1 - SMALLEST_DIP / 2):
            state.ripples_j = [*state.ripples_j[1 - RIPPLES :], forming.work_j]

    def _loaded(self, forming: Forming | None, doubted: bool) -> bool:
        """An encoder that runs out of true shows a load in every turn. A true one has to stand out from that."""
        state = self.state
        if forming is None or not forming.seen:
            return False
        if doubted and not state.ripples_j:
            return forming.work_j > min(state.loads_j, default=math.inf) / 2
        return forming.work_j > self._least_j + 1.5 * max([0.0, *state.ripples_j])

    def _missing(self, forming: Forming | None) -> bool:
        """Whether a turn clearly lacks the load that the strokes before it had."""
        loads_j = self.state.loads_j
        if forming is None or len(loads_j) < USUAL_OF or min(loads_j) < 1.5 * self._least_j:
            return False
        return forming.work_j + 2 * forming.sd_j < MISSING_SHARE * min(loads_j)

    def _fault(self, at_s: float, forming: Forming, asked: bool) -> LatchFault:
        if asked:
            share = max(forming.work_j, 0) / median(self.state.loads_j)
            evidence = (
                f"A stroke was commanded at the top, and the turn took {share:.0%} of the last strokes' load. "
                "Either the latch did not take, or the die was empty."
            )
            return LatchFault(at_s=at_s, cause="missed_stroke", evidence=evidence)
        evidence = (
            "No stroke was commanded at the top, yet a load at the bottom took "
            f"{100 * SMALLEST_DIP * forming.work_j / self._least_j:.0f} % of the flywheel's speed."
        )
        return LatchFault(at_s=at_s, cause="uncommanded_stroke", evidence=evidence)

    def _watch_crank(self, time: float, asked: bool, results: Results) -> None:
        """A command that no turn answers is reported once."""
        state = self.state
        if not asked or state.asked_s is None:
            state.asked_s = time if asked else None
        elif time - state.asked_s > PATIENCE_TURNS * self._turn_s:
            evidence = (
                f"A stroke was commanded for {time - state.asked_s:.1f} s, and the crank made no turn. "
                "Either the motor is off or stalled, or the encoder is dead."
            )
            results.faults.append(LatchFault(at_s=state.asked_s, cause="missed_stroke", evidence=evidence))
            state.asked_s = math.inf

    def _close(self, end: int, carries_on: bool, results: Results) -> None:
        state = self.state
        if state.bottom_s is not None:
            lead = min(3, state.begins)
            rows = state.rows[state.begins - lead : end + 1]
            after = int(np.count_nonzero(rows[:, CRANK_RAD] < state.top_rad + math.tau))
            rows = np.concatenate((rows[:after], rows[after:][::-COASTING_ROWS][::-1]))
            rows[:, RUNNING] = 1
            if state.idle and state.idle[2]:
                rows[:, IDLE_RAD_S], power, rows[:, IDLE_A] = state.idle
                rows[:, ENERGY_J] -= power * (rows[:, AT] - rows[0, AT])
            top_s, next_top_s = np.interp([0, math.tau], rows[:, CRANK_RAD] - state.top_rad, rows[:, AT]).tolist()
            mode: StrokeMode = "continuous" if carries_on or state.carried_on else "single"
            cycle = Cycle(rows, lead, mode, state.top_rad, top_s, next_top_s)
            results.strokes.append(self._meter.measure(cycle, state.count, state.bottom_s, state.earlier_bottom_s))
            state.earlier_bottom_s = state.bottom_s
        state.bottom_s, state.carried_on = None, carries_on
