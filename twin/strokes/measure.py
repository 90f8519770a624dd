"""Turns one cycle of the filter's trace into a stroke's record."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.description import Press
from twin.drives import drive_of
from twin.kalman import trace
from twin.kalman.layout import ENGAGED, HELD
from twin.physics.motor import InductionMotor
from twin.records import Stroke, StrokeMode
from twin.signals import Floats
from twin.slides import slide_of
from twin.slides.zones import zone_deg
from twin.strokes.belt import LEAST_LOAD, BeltMeter, Flags
from twin.strokes.engagement import engagement_of, up_to_speed_s
from twin.strokes.forming import FormingMeter

RECOVERED = 0.05
"""The share of its deepest dip that the flywheel may still lack when it counts as recovered."""
SMALLEST_DIP = 0.01
"""Of a smaller dip, a twentieth is lost in the wander of mains frequency and voltage."""
HALVES_DEG = (55, 100, 225, 280)
"""Stretches of the downstroke and of the upstroke that are free of the die."""
LEAST_SHIFT_RAD = 0.002
"""Rated torque must move the crank this far in such a stretch, ten times a shaft's twist. A fast press's cannot."""
SWINGING = 0.1
"""Dips that jitter from row to row by this share of the deepest are the crank's swing, and not the flywheel's."""

OF_RECOVERY = ("flywheel_dip", "start_dip", "min_cycle_s")
SET_BY_DRIVE = "a frequency drive moves the speed that the flywheel returns to"
OF_FORMING = ("forming_work_j", "force_kn")
WANTED = ("flywheel_dip", "energy_j", "min_cycle_s", "slip_at_rated", *OF_FORMING)
NO_CURRENT = "there was no current reading from a running motor throughout the stroke"
NEVER_LOADED = "the job does not load the motor enough to show it"


@dataclass(frozen=True)
class Cycle:
    rows: Floats
    begins: int
    """Rows before this one are of what went before."""
    mode: StrokeMode
    top_rad: float
    """The crank's angle at the top before the stroke."""
    began_s: float
    ended_s: float | None
    """When the slide was at rest again, if that was seen."""
    carried_on: bool = False
    """It began at the top of a continuous run, and so has no engagement."""


def backwards(number: int, at_s: float) -> Stroke:
    """A pass through the bottom in reverse is counted, and not measured."""
    reasons = dict.fromkeys(("cycle_s", "engagement_deg", *WANTED), "the crank turned backwards")
    return Stroke(at_s=at_s, number=number, mode="interrupted", reasons=reasons)


def dips(rows: Floats) -> Floats:
    """What the flywheel lacked of its idle speed between each row and the next, as a fraction."""
    return 1 - _steps(rows[:, trace.TURNED_RAD]) / _steps(rows[:, trace.AT]) / rows[1:, trace.IDLE_RAD_S]


def _steps(values: Floats) -> Floats:
    """As `np.diff`, which takes several times as long for so few."""
    return values[1:] - values[:-1]


def _steadied(dip: Floats, by_current: Floats, by_crank: Flags) -> Floats:
    """The dips that the current gives, if backlash or a PLC's scan has spoilt those that the crank gives."""
    apart = (dip - by_current)[by_crank]
    steps = apart[1:] - apart[:-1]
    if steps @ steps > 2 * len(steps) * (SWINGING * max(by_current.max(), SMALLEST_DIP)) ** 2:
        return by_current
    return dip


class StrokeMeter:
    def __init__(self, press: Press) -> None:
        self._press = press
        self._belt, self._forming = BeltMeter(press), FormingMeter(press)
        self._halves_deg = zone_deg(slide_of(press), *HALVES_DEG)
        self._inertias = drive_of(press).inertias()
        self._inertia_known = press.drive.flywheel_inertia_kgm2 is not None
        motor = InductionMotor.from_nameplate(press.motor)
        self._rated_nm = motor.rated_torque_nm * press.belt.ratio * press.drive.ratio
        self._row_s = math.tau / press.synchronous_crank_rad_s / 32
        half_s = math.radians(HALVES_DEG[1] - HALVES_DEG[0]) / press.synchronous_crank_rad_s
        self._sees_balance = self._rated_nm / self._inertias.engaged * half_s**2 / 2 > LEAST_SHIFT_RAD

    def settled(self, rows: Floats) -> Flags:
        """For each of these rows, whether waiting longer would add nothing to the cycle that begins with the first."""
        settled = np.zeros(len(rows), bool)
        if len(rows) >= 6:
            dip = dips(rows)
            small = np.maximum(dip[3:-1], dip[4:]) < np.maximum(0.02 * np.maximum.accumulate(dip)[4:], 5e-4)
            settled[5:] = small & (rows[2:-3, trace.MODE] == HELD)
        return settled

    def measure(self, cycle: Cycle, number: int, at_s: float, earlier_s: float | None) -> Stroke:
        values: dict[str, Any] = {"cycle_s": None if earlier_s is None else at_s - earlier_s}
        reasons = {} if earlier_s is not None else {"cycle_s": "no stroke before it was seen"}
        rows = cycle.rows[cycle.begins :]
        if len(rows) < 8:
            reasons |= dict.fromkeys((*WANTED, "engagement_deg"), "too little of the stroke was seen")
        else:
            values |= self._mechanics(rows)
            if self._press.brake and not cycle.carried_on:
                values["engagement_deg"], why, values["exceeded"] = engagement_of(cycle.rows, cycle.begins, self._press)
                reasons |= {"engagement_deg": why} if why else {}
            if rows[-1, trace.BLIND_S] > rows[0, trace.BLIND_S]:
                reasons |= dict.fromkeys(WANTED, NO_CURRENT)
                if not (math.isnan(rows[0, trace.FLYWHEEL_RAD]) or self._press.motor.variable_speed):
                    values["flywheel_dip"] = float(self._whole(rows, dips(rows)).max(initial=0))
                    del reasons["flywheel_dip"]
            else:
                for name, found in self._drive(cycle).items():
                    (reasons if isinstance(found, str) else values)[name] = found
        return Stroke(at_s=at_s, number=number, mode=cycle.mode, reasons=reasons, **values)

    def _whole(self, rows: Floats, between: Floats) -> Floats:
        """Without the slivers that a change of `run` cuts, over which an encoder's count says little."""
        return between[_steps(rows[:, trace.AT]) > self._row_s / 2]

    def _mechanics(self, rows: Floats) -> dict[str, float]:
        """What the encoders alone show."""
        values = {}
        near_s = up_to_speed_s(rows) - rows[0, trace.AT]
        if near_s > 0 and rows[0, trace.RUNNING] and rows[0, trace.MODE] != ENGAGED:
            values["engagement_s"] = float(near_s)
        own = rows[:-1]  # The last may be of the next start, and the flywheel has turned on in between.
        driven = own[(own[:, trace.RUNNING] == 1) & (own[:, trace.AT] > up_to_speed_s(rows) + 2 * self._row_s)]
        if len(driven) >= 8:
            travel = driven[-1] - driven[0]
            if abs(travel[trace.FLYWHEEL_RAD]) + travel[trace.CRANK_RAD] > 2:
                values["encoder_ratio"] = float(travel[trace.CRANK_RAD] / max(travel[trace.FLYWHEEL_RAD], 0.01))
            values["speed_rpm"] = float(travel[trace.CRANK_RAD] / travel[trace.AT] * 30 / math.pi)
            step = max(2, len(driven) // 8)
            speeds = _steps(driven[::step, trace.CRANK_RAD]) / _steps(driven[::step, trace.AT])
            blur = 2 * self._press.rad_per_count / (step * self._row_s)
            values["speed_range"] = float(
                max(0.0, speeds.max() - speeds.min() - blur) / self._press.synchronous_crank_rad_s
            )
        return values

    def _drive(self, cycle: Cycle) -> dict[str, Any]:
        """What takes the current. A text in place of a number is the reason that there is none."""
        rows, whole = cycle.rows[cycle.begins :], _steps(cycle.rows[:, trace.AT]) > self._row_s / 2
        own = whole & (np.arange(len(whole)) >= cycle.begins)
        if own.sum() < 4:
            return {}
        time_s, idle_a = cycle.rows[:, trace.AT], float(rows[0, trace.IDLE_A])
        current = _steps(cycle.rows[:, trace.CHARGE]) / _steps(time_s)
        found: dict[str, Any] = {
            "idle_current_a": idle_a,
            "peak_current_a": float(current[own].max()),
            "current_range_a": float(np.ptp(current[own])),
            "slip_at_rated": NEVER_LOADED,
        }
        slips, line = self._belt.slips(time_s, current, idle_a), None
        driven = (cycle.rows[1:, trace.MODE] == ENGAGED) & (cycle.rows[:-1, trace.MODE] == ENGAGED)
        by_flywheel = ~np.isnan(cycle.rows[1:, trace.FLYWHEEL_RAD])
        if slips[0, own].max() >= LEAST_LOAD:
            turned_rad, crank_rad = cycle.rows[:, trace.TURNED_RAD], cycle.rows[:, trace.CRANK_RAD]
            line = self._belt.line(time_s, turned_rad, crank_rad, driven | by_flywheel, slips)
            if line is None:
                found["slip_at_rated"] = (
                    "the load changed too little while an encoder followed the flywheel, or too roughly"
                )
            else:
                found |= {"slip_at_rated": line.at_rated, "slip_at_no_load": line.at_no_load}
                found["uncertainty"] = {"slip_at_rated": line.sd}
        if self._press.motor.variable_speed:
            found |= dict.fromkeys(OF_RECOVERY, SET_BY_DRIVE) | {"energy_j": self._energy(rows, 0.0, 0.0)}
        else:
            every_dip = _steadied(dips(cycle.rows), self._belt.dips(slips, line), own & ~by_flywheel)
            dip, middle_s = every_dip[own], (time_s[1:] + time_s[:-1])[own] / 2
            before = np.flatnonzero(whole[: cycle.begins])
            start_dip = float(every_dip[before[-1]] if len(before) else dip[0])
            found |= {
                "flywheel_dip": max(float(dip.max()), 0.0),
                "start_dip": start_dip,
                "energy_j": self._energy(rows, start_dip, float(dip[-1])),
                "min_cycle_s": self._min_cycle(cycle, middle_s, dip, start_dip),
            }
        engaged = rows[rows[:, trace.MODE] == ENGAGED]
        formed, uncertainty = self._formed(engaged, cycle.top_rad)
        found["uncertainty"] = found.get("uncertainty", {}) | uncertainty
        return found | formed | self._balance(engaged, cycle.top_rad)

    def _energy(self, rows: Floats, start_dip: float, end_dip: float) -> float | str:
        """The motor's work, and what the flywheel is left short of."""
        supplied = rows[-1, trace.ENERGY_J] - rows[0, trace.ENERGY_J]
        idle_j = self._inertias.flywheel * rows[0, trace.IDLE_RAD_S] ** 2 / 2
        owed = idle_j * ((1 - start_dip) ** 2 - (1 - end_dip) ** 2)
        if not self._inertia_known and abs(owed) > 0.1 * abs(supplied):
            return "the flywheel had not recovered, and the description lacks drive.flywheel_inertia_kgm2"
        # A continuous run's first stroke leaves the crank turning, and its last stroke finds it so: neither is added.
        return max(0.0, float(supplied + owed))

    def _min_cycle(self, cycle: Cycle, middle_s: Floats, dip: Floats, start_dip: float) -> float | str:
        deepest = int(dip.argmax())
        band = RECOVERED * dip[deepest]
        if cycle.mode != "single":
            return "only a single stroke has one"
        if dip[deepest] < SMALLEST_DIP:
            return NEVER_LOADED
        if start_dip > 3 * band:
            return "the flywheel had not recovered from the stroke before"
        inside = np.flatnonzero(dip[deepest:] <= band) + deepest
        if cycle.ended_s is None or not len(inside):
            return "the flywheel had not recovered when the next stroke began or the data ended"
        crossing = slice(inside[0], inside[0] - 2, -1) if inside[0] > 1 else slice(1, None, -1)
        return float(max(np.interp(band, dip[crossing], middle_s[crossing]), cycle.ended_s) - cycle.began_s)

    def _formed(self, engaged: Floats, top_rad: float) -> tuple[dict[str, float | str], dict[str, float]]:
        """Forming work and force, and their standard deviations."""
        if not self._inertia_known:
            return dict.fromkeys(OF_FORMING, "the description lacks drive.flywheel_inertia_kgm2"), {}
        if (forming := self._forming.fit(engaged, top_rad)) is None:
            return dict.fromkeys(OF_FORMING, "the crank was not driven all the way through the bottom"), {}
        work, work_sd = {"forming_work_j": max(forming.work_j, 0.0)}, {"forming_work_j": forming.work_sd_j}
        if (force := forming.force_n()) is None:
            return {**work, "force_kn": "the load is too light or too brief to show over what depth it acts"}, work_sd
        return {**work, "force_kn": force[0] / 1000}, work_sd | {"force_kn": force[1] / 1000}

    def _balance(self, engaged: Floats, top_rad: float) -> dict[str, float]:
        """The crank's work, and how it differs between the two halves of the turn."""
        angle = np.degrees(engaged[:, trace.CRANK_RAD] - top_rad)
        (die_from, die_to), halves = self._forming.zone_deg, self._halves_deg
        if len(angle) < 8 or angle[0] > die_from or angle[-1] < die_to or not self._inertia_known:
            return {}
        work = engaged[:, trace.WORK_J] - engaged[0, trace.WORK_J]
        values = {"load_work_j": max(0.0, float(work[angle <= 405][-1]))}
        ends = np.array([min(max(end, angle[0]), angle[-1]) for end in halves])
        if (
            self._sees_balance
            and angle[0] <= halves[0] + 15
            and angle[-1] >= halves[-1] - 15
            and _steps(ends).min() > 10
        ):
            down, _, up = _steps(np.interp(ends, angle, work)) / np.radians(_steps(ends))
            values["imbalance"] = float(up - down) / 2 / self._rated_nm
        return values
