"""An operator at work on a machine that ages, and the true record of it.

The work is a generator. It sets the controls, yields what the machine should move until, and resumes there.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from twin.drives import drive_of
from twin.errors import InputError
from twin.records import StrokeMode
from twin.simulator.kernel import Until
from twin.simulator.machine import Machine
from twin.simulator.programme import jobs_in_turn
from twin.simulator.scenario import (
    LEAST_STIFFNESS_FACTOR,
    MOST_BELT_SLIP,
    MOST_EXHAUST_FACTOR,
    Condition,
    Job,
    JobMode,
    Scenario,
)
from twin.simulator.trials import cam_lead_rad, cam_rad, good_stop_rad
from twin.simulator.truth import Command, TrueLatchFault, TrueStop, TrueStroke, watch_stop

HEAT_PER_STOP_K = 1.0  # for a stop from synchronous speed
COOLING_S = 300.0
MOST_HEAT_K = 1000.0
INCHES = 3
UP_TO_SPEED = 0.99
LONGEST_START_S = 600.0
STROKE_MODES: dict[JobMode, StrokeMode] = {
    "single": "single",
    "continuous": "continuous",
    "mid_stroke": "interrupted",
    "inch": "inching",
}


class Shift:
    """Of a press with a clutch and a brake."""

    modes: tuple[JobMode, ...] = tuple(STROKE_MODES)

    def __init__(
        self, machine: Machine, scenario: Scenario, start_s: float, random: np.random.Generator, keep: int
    ) -> None:
        self.machine = machine
        self.scenario = scenario
        self.condition = scenario.condition
        self.stops: list[TrueStop] = []
        self.strokes: list[TrueStroke] = []
        self.latch_faults: list[TrueLatchFault] = []
        self.stroke_count = 0
        self._start_s = start_s
        self._random = random
        self._keep = keep
        for job in scenario.jobs:
            self.check_job(job)
        self._jobs = jobs_in_turn(scenario.jobs, random, self.modes)
        self.job = next(self._jobs)
        self.next_job: Job | None = None
        self._bottom_rad = machine.design.bottom_rad
        self._bottom_s: float | None = None
        self._fed_to_rad = math.inf
        self._cooled_s = 0.0
        self._friction_scatter = 1.0

    def check_job(self, job: Job) -> None:
        press = self.machine.design.press
        if (job.speed != 1 or job.reverse) and not press.motor.variable_speed:
            raise InputError(f"press {press.id!r} has one speed, forward. Set motor.variable_speed = true for others")
        if job.reverse and not self.machine.design.has_brake:
            raise InputError(f"press {press.id!r} cannot run in reverse, since its latch takes only forward")
        if job.mode not in self.modes:
            raise InputError(
                f"press {press.id!r} has no mode {job.mode!r}, since {drive_of(press).no_brake_reason}. "
                f"Give {' or '.join(self.modes)}"
            )

    def set_condition(self, condition: Condition) -> None:
        self.condition = condition
        self.machine.set_condition(condition, self._friction_scatter)

    def work(self) -> Iterator[Until]:
        """Never ends. Each move is broken at the bottom, to count the stroke."""
        machine = self.machine
        for until in self._operate():
            while True:
                yield until._replace(crank_rad=min(until.crank_rad, self._bottom_rad))
                state = machine.state
                if state.crank_rad < self._bottom_rad:
                    break
                self._pass_bottom()
                if (
                    machine.time_s >= until.time_s
                    or state.crank_rad >= until.crank_rad
                    or state.crank_rad_s <= until.crank_under_rad_s
                ):
                    break

    def _operate(self) -> Iterator[Until]:
        yield Until(time_s=float(self.scenario.idle_s))
        while True:
            yield from self._set_motor(self.job)
            for _ in range(1 if self.job.mode == "continuous" else self.job.strokes):
                if self.next_job is not None:
                    break
                yield from self._cycle(self.job)
            if self.next_job is not None:
                self._jobs, self.next_job = jobs_in_turn((self.next_job,), self._random, self.modes), None
            self.job = next(self._jobs)

    def _set_motor(self, job: Job) -> Iterator[Until]:
        """Switch the motor off and on, or change its speed, as the job asks. Then wait for the flywheel."""
        machine, design = self.machine, self.machine.design
        turns_round = job.reverse != (machine.controls.direction < 0)
        if not (job.motor_off_s or turns_round or job.speed != machine.controls.speed):
            return
        if job.motor_off_s:
            machine.set_motor(False, job.speed)
            yield Until(time_s=machine.time_s + job.motor_off_s)
        if turns_round:
            machine.turn_round()
            self._bottom_rad = math.tau - self._bottom_rad
        machine.set_motor(True, job.speed)
        if ramp := machine.parameters.ramp:
            yield Until(time_s=machine.time_s + abs(job.speed - machine.state.setting) / ramp * machine.step_s)
        yield Until(time_s=machine.time_s + LONGEST_START_S, flywheel_over_rad_s=UP_TO_SPEED * machine.idle_rad_s)
        yield Until(time_s=machine.time_s + 1 + 3 * design.settling_s(self.condition.belt_slip_rated))

    def _cycle(self, job: Job) -> Iterator[Until]:
        """From the top to the top."""
        machine, design = self.machine, self.machine.design
        self._load_part()
        machine.forget_dip()
        if job.mode == "mid_stroke":
            half_turn_rad = self._bottom_rad + (math.pi - machine.controls.direction * design.bottom_rad)
            half_turn_rad -= math.tau * job.reverse
            stop_rad = half_turn_rad - math.radians(self._random.uniform(87, 93) + (90 - job.stop_deg))
            while design.has_piston and stop_rad < machine.state.crank_rad + design.run_up_rad(job.speed):
                stop_rad += math.tau
            yield from self._drive_to(stop_rad)
            yield from self._pause(job)
        elif job.mode == "inch":
            for _ in range(INCHES):
                yield from self._drive_to(machine.state.crank_rad + math.radians(self._random.uniform(2, 8)))
                yield Until(time_s=machine.time_s + self._random.uniform(0.5, 1.0))
        strokes = job.strokes if job.mode == "continuous" else 1
        lead_rad = cam_lead_rad(design, job.speed)
        command_rad = cam_rad(design, job.speed, lead_rad, machine.state.crank_rad, strokes)
        self._fed_to_rad = command_rad if design.has_piston else math.inf
        self._stop_feed(self._bottom_rad)
        yield from self._drive_to(command_rad)
        self._fed_to_rad = math.inf
        yield from self._pause(job)

    def _drive_to(self, angle_rad: float) -> Iterator[Until]:
        """The operator lets go of a press that does not get there."""
        machine, design = self.machine, self.machine.design
        from_rad = machine.state.crank_rad
        if self.condition.supply_swing:
            self.set_condition(self.condition)
        self._command(True, machine.time_s)
        yield Until(time_s=machine.patience_s(angle_rad - from_rad), crank_rad=angle_rad)
        angle_rad = min(angle_rad, machine.state.crank_rad)
        time_s, speed = machine.passing(angle_rad)
        self._command(False, time_s)
        good_rad = good_stop_rad(design, machine.controls.speed, speed)
        yield from self._stop(Command(time_s, angle_rad, speed, angle_rad - from_rad, good_rad))

    def _command(self, run: bool, time_s: float) -> None:
        self.machine.command(run, time_s + self.machine.valve_delay_s(run) * self._scatter())

    def _stop(self, command: Command) -> Iterator[Until]:
        machine, press = self.machine, self.machine.design.press
        self._friction_scatter = self._scatter()
        self._warm(0.0)
        condition, exhaust_s = self.condition, machine.parameters.exhaust_s
        quantities: dict[str, Any] = yield from watch_stop(machine, command)
        self._warm(HEAT_PER_STOP_K * (command.speed_rad_s / press.synchronous_crank_rad_s) ** 2)
        limits = press.limits.given(command.kind)
        stop = TrueStop(
            at_s=self._start_s + command.time_s,
            kind=command.kind,
            measured=bool(quantities),
            exceeded=tuple(name for name, limit in limits.items() if quantities.get(name, 0) > limit),
            command_angle_deg=machine.controls.direction * command.angle_deg % 360,
            reverse=machine.controls.direction < 0,
            strokes=self.stroke_count,
            condition=condition,
            exhaust_s=exhaust_s,
            **quantities,
        )
        self.stops.append(stop)
        del self.stops[: -self._keep]

    def _pause(self, job: Job) -> Iterator[Until]:
        design = self.machine.design
        pause_s = job.pause_s
        if pause_s is None:
            refill_s = job.load * design.full_load.energy_j / (1000 * design.press.motor.power_kw)
            needed_s = refill_s + 3 * design.settling_s(self.condition.belt_slip_rated)
            pause_s = (1 + needed_s) * self._random.uniform(1.0, 1.3)
        yield Until(time_s=self.machine.time_s + pause_s)

    def _pass_bottom(self) -> None:
        self._count_stroke(STROKE_MODES[self.job.mode])
        self._bottom_rad += math.tau

    def _count_stroke(self, mode: StrokeMode) -> None:
        machine, condition, growth = self.machine, self.condition, self.scenario.growth
        time_s, _ = machine.passing(self._bottom_rad)
        self.stroke_count += 1
        stroke = TrueStroke(
            at_s=self._start_s + time_s,
            number=self.stroke_count,
            mode=mode,
            cycle_s=None if self._bottom_s is None else time_s - self._bottom_s,
            flywheel_dip=1 - machine.state.lowest_flywheel_rad_s / machine.idle_rad_s,
            forming_energy_j=machine.controls.load * machine.design.full_load.energy_j,
            job=self.job,
            condition=condition,
        )
        self.strokes.append(stroke)
        del self.strokes[: -self._keep]
        self._bottom_s = time_s
        self._load_part()
        self._stop_feed(self._bottom_rad + math.tau)
        machine.forget_dip()
        brake = machine.design.press.brake
        preload_mm = brake.assumed_preload_mm if brake else 0.0
        aged = replace(
            condition,
            brake_wear_mm=min(preload_mm, condition.brake_wear_mm + growth.brake_wear_mm),
            exhaust_factor=min(MOST_EXHAUST_FACTOR, condition.exhaust_factor + growth.exhaust_factor),
            belt_slip_rated=min(MOST_BELT_SLIP, condition.belt_slip_rated + growth.belt_slip_rated),
            stiffness_factor=max(LEAST_STIFFNESS_FACTOR, condition.stiffness_factor + growth.stiffness_factor),
        )
        self.set_condition(aged)

    def _load_part(self) -> None:
        self.machine.set_load(self.job.load * self._scatter())

    def _stop_feed(self, bottom_rad: float) -> None:
        """A stroke whose bottom comes after the top-stop command is empty, or a fast press would stick in its die."""
        if bottom_rad > self._fed_to_rad:
            self.machine.set_load(0.0)

    def _warm(self, rise_k: float) -> None:
        kept = math.exp((self._cooled_s - self.machine.time_s) / COOLING_S)
        self._cooled_s = self.machine.time_s
        heat_k = min(MOST_HEAT_K, self.condition.brake_heat_k * kept + rise_k)
        self.set_condition(replace(self.condition, brake_heat_k=heat_k))

    def _scatter(self) -> float:
        return math.exp(self.scenario.scatter * self._random.standard_normal())
