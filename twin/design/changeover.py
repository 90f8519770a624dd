"""One brake of a planetary drive lets go and the other grips: an engagement, or a stop (Hleba 2020, 3.3 and 3.4)."""

import math

import numpy as np

from twin.design.periods import Machine, Moment, gripping_nm, releasing_nm
from twin.records import Record

LET_GO, GONE = 3, 8
"""After so many of its time constants a released brake holds under 5 % of its torque, and then nothing to count."""


class Changeover(Record, frozen=True, kw_only=True):
    """Time and angle count from the first of the two switches, until the gripping brake has stopped its member."""

    time_s: float
    angle_deg: float
    waiting_s: float
    """From the first torque until the released member moves."""
    slipping_s: float
    """From the first torque."""
    slipping_deg: float
    heat_j: float
    """In the brake that grips."""
    released_heat_j: float
    """In the brake that lets go."""
    overlap_j: float
    """What both take more than if the released brake's torque were gone as the other's begins."""
    gap_s: float
    """In which neither brake holds."""
    free_run_deg: float
    """The crank's way in that gap."""
    flywheel_dip: float


class Switching:
    """`engaging` makes the ring's brake grip, and otherwise the crank's."""

    def __init__(self, machine: Machine, start: Moment, engaging: bool) -> None:
        self._machine, self._start, self._engaging = machine, start, engaging
        ring, crank = machine.train.ring, machine.train.crank
        self._gripping, self._released = (ring, crank) if engaging else (crank, ring)
        self._release_s = start.time_s + max(0.0, -self._gripping.lead_s)
        self._grip_s = start.time_s + max(0.0, self._gripping.lead_s)
        self.moments, self.end = self._run(clean=False)
        """They go on past the end for as long as the released brake drags."""

    def capacities(self, time_s: float, clean: bool = False) -> tuple[float, float]:
        grip_nm = gripping_nm(self._gripping, time_s - self._grip_s)
        left_nm = 0.0 if clean and time_s >= self._grip_s else releasing_nm(self._released, time_s - self._release_s)
        return (grip_nm, left_nm) if self._engaging else (left_nm, grip_nm)

    def _run(self, clean: bool) -> tuple[list[Moment], Moment]:
        moments, end = [self._start], None
        gone_s = max(self._grip_s, self._release_s + GONE * self._released.fall_s)
        switches_s = self._release_s, self._grip_s
        for now in self._machine.run(self._start, lambda time_s: self.capacities(time_s, clean), switches_s):
            moments.append(now)
            if now.crank_rad_s == (now.flywheel_rad_s if self._engaging else 0.0):
                end = end or now
            if end and now.time_s >= gone_s:
                break
        assert end is not None
        return moments, end

    def _heats_j(self, last: Moment) -> tuple[float, float]:
        ring_j, crank_j = last.ring_j - self._start.ring_j, last.crank_j - self._start.crank_j
        return (ring_j, crank_j) if self._engaging else (crank_j, ring_j)

    def measured(self) -> Changeover:
        start, end = self._start, self.end
        time_s, angle_rad, crank_rad_s, flywheel_rad_s = np.array(self.moments).T[:4]
        moving = crank_rad_s != (0.0 if self._engaging else flywheel_rad_s)
        heats_j = self._heats_j(self.moments[-1])
        free_s = min(self._release_s + LET_GO * self._released.fall_s, self._grip_s)
        free_rad, grip_rad = np.interp([free_s, self._grip_s], time_s, angle_rad).tolist()
        return Changeover(
            time_s=end.time_s - start.time_s,
            angle_deg=math.degrees(end.angle_rad - start.angle_rad),
            waiting_s=max(0.0, float(time_s[max(int(moving.argmax()) - 1, 0)]) - self._grip_s),
            slipping_s=max(0.0, end.time_s - self._grip_s),
            slipping_deg=math.degrees(end.angle_rad - grip_rad),
            heat_j=heats_j[0],
            released_heat_j=heats_j[1],
            overlap_j=max(0.0, sum(heats_j) - sum(self._heats_j(self._run(clean=True)[0][-1]))),
            gap_s=self._grip_s - free_s,
            free_run_deg=math.degrees(grip_rad - free_rad),
            flywheel_dip=1 - float(flywheel_rad_s.min()) / start.flywheel_rad_s,
        )

    def braking_angle_deg(self) -> float:
        """Of a stop, as the twin measures it: w0² / 2a, with a the mean between 0.8 w0 and 0.1 w0."""
        _, angle_rad, crank_rad_s = np.array(self.moments).T[:3]
        slowest = np.minimum.accumulate(crank_rad_s) / self._start.crank_rad_s
        upper, lower = np.interp([0.8, 0.1], slowest[::-1], angle_rad[::-1])
        return math.degrees((lower - upper) / (0.8**2 - 0.1**2))
