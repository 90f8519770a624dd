"""An operator at a clutchless press. The crank always turns; at each top the latch takes the slide or leaves it."""

import math
from collections.abc import Iterator

from twin.simulator.kernel import Until
from twin.simulator.scenario import Job
from twin.simulator.shift import STROKE_MODES, Shift
from twin.simulator.truth import TrueLatchFault

RELEASE_RAD = math.pi / 2  # where the control drops `run` in the last stroke


class LatchShift(Shift):
    modes = ("single", "continuous")

    _top_rad = math.tau
    """The next one."""
    _asked_tops = 0
    _asked = False
    """At the latest top."""

    def work(self) -> Iterator[Until]:
        """Each move is also broken at the top, for the latch."""
        machine = self.machine
        for until in super().work():
            while True:
                yield until._replace(crank_rad=min(until.crank_rad, self._top_rad))
                if machine.state.crank_rad < self._top_rad:
                    break
                self._pass_top()
                if machine.time_s >= until.time_s or machine.state.crank_rad >= until.crank_rad:
                    break

    def _cycle(self, job: Job) -> Iterator[Until]:
        """The operator presses at any angle of the crank, and lets go of a press that has stalled."""
        machine = self.machine
        self._command(True, machine.time_s)
        last = self._asked_tops + (job.strokes if job.mode == "continuous" else 1)
        while self._asked_tops < last:
            top_rad = self._top_rad
            yield self._reaching(top_rad)
            if self._top_rad == top_rad:
                break
        else:
            yield self._reaching(self._top_rad - math.tau + RELEASE_RAD)
        self._command(False, machine.time_s)
        yield self._reaching(self._top_rad)
        yield from self._pause(job)

    def _reaching(self, angle_rad: float) -> Until:
        return Until(time_s=self.machine.patience_s(math.tau), crank_rad=angle_rad)

    def _pass_top(self) -> None:
        machine, condition = self.machine, self.condition
        time_s, _ = machine.passing(self._top_rad)
        self._top_rad += math.tau
        self._asked = asked = bool(machine.state.valve)
        self._asked_tops += asked
        fails = self._random.random() < (
            condition.missed_stroke_chance if asked else condition.uncommanded_stroke_chance
        )
        if not machine.controls.slide:
            self._load_part()
            machine.forget_dip()
        machine.latch(asked != fails)
        if fails:
            fault = TrueLatchFault(
                at_s=self._start_s + time_s,
                cause="missed_stroke" if asked else "uncommanded_stroke",
                evidence=f"simulated: the latch {'left' if asked else 'took'} the slide at the top",
                condition=condition,
            )
            self.latch_faults.append(fault)
            del self.latch_faults[: -self._keep]

    def _pass_bottom(self) -> None:
        if self.machine.controls.slide:
            self._count_stroke(STROKE_MODES[self.job.mode] if self._asked else "single")
        self._bottom_rad += math.tau
