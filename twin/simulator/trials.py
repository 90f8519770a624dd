"""Single strokes without noise or signals: to size the brake, set the cam and find the shortest cycle."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from twin.description import Press
from twin.simulator.design import Design, draft_design
from twin.simulator.kernel import Until
from twin.simulator.machine import Machine
from twin.simulator.scenario import Build, Condition, Job
from twin.simulator.truth import Command, watch_stop

SIZING_ROUNDS = 6
CAM_ROUNDS = 2
RECOVERED = 0.95


def commission(press: Press, build: Build | None = None) -> Design:
    """A design whose new brake has its braking angle and, after a stroke of the default job, stops at the top.

    A brake with a piston keeps the torque of the draft, since a slow exhaust can put any braking angle out of reach.
    """
    design = draft_design(press, build or Build())
    if not design.has_brake:
        return design
    design = replace(design, cam_lead_rad=3 * design.braking_angle_rad)
    for _ in range(CAM_ROUNDS if design.has_piston else SIZING_ROUNDS):
        stop = _new_stop(design, 1.0, design.cam_lead_rad)
        if not stop:
            break
        sized_nm = design.brake_nm * math.radians(stop["braking_angle_deg"]) / design.braking_angle_rad
        design = replace(
            design,
            brake_nm=design.brake_nm if design.has_piston else sized_nm,
            cam_lead_rad=math.radians(stop["stop_angle_deg"]),
        )
    return design


@lru_cache(maxsize=256)
def cam_lead_rad(design: Design, speed: float) -> float:
    """How far before the top the control gives the stop command at this setting of the speed."""
    lead_rad = design.cam_lead_rad * speed
    for _ in range(0 if speed == 1 else CAM_ROUNDS):
        if stop := _new_stop(design, speed, lead_rad):
            lead_rad = math.radians(stop["stop_angle_deg"])
    return lead_rad


def good_stop_rad(design: Design, speed: float, rad_s: float) -> float:
    """A new press's stop angle from `rad_s`, which load or a short run may have left under the setting `speed`."""
    stop = _stop_at_cam(design, speed)
    if not stop:
        return 0.0
    share = rad_s / (stop["speed_rpm"] * math.pi / 30)
    return rad_s * stop["response_s"] + math.radians(stop["braking_angle_deg"]) * share**2


def cam_rad(design: Design, speed: float, lead_rad: float, from_rad: float, strokes: int = 1) -> float:
    """The angle of the stop command for a run that starts at `from_rad`."""
    first_rad = math.tau - lead_rad
    turns = math.floor((from_rad + design.run_up_rad(speed) - first_rad) / math.tau) + strokes
    return first_rad + turns * math.tau


def min_cycle_s(design: Design, condition: Condition, load: float, speed: float = 1.0) -> float | None:
    """From `run` rising until the press has stopped and the flywheel has won back 95 % of its deepest dip.

    A clutchless drive's time counts from the top at which it latches. None where the press cannot finish the stroke.
    """
    machine = Machine(design, condition, design.longest_step_s, speed=speed)
    done = (
        _single_stroke(machine, load, cam_lead_rad(design, speed))
        if design.has_brake
        else _latched_stroke(machine, load)
    )
    if not done:
        return None
    dip = machine.idle_rad_s - machine.state.lowest_flywheel_rad_s
    recovered = machine.idle_rad_s - (1 - RECOVERED) * dip
    patience_s = machine.time_s + 1000 * design.settling_s(condition.belt_slip_rated)
    machine.move(Until(time_s=patience_s, flywheel_over_rad_s=recovered))
    return machine.time_s if machine.state.flywheel_rad_s >= recovered else None


def _latched_stroke(machine: Machine, load: float) -> bool:
    """Whether the slide came back to the top."""
    machine.set_load(load)
    machine.latch(True)
    machine.move(Until(time_s=machine.patience_s(math.tau), crank_rad=math.tau))
    machine.latch(False)
    return machine.state.crank_rad >= math.tau


@lru_cache(maxsize=256)
def _stop_at_cam(design: Design, speed: float) -> dict[str, float]:
    return _new_stop(design, speed, cam_lead_rad(design, speed))


def _new_stop(design: Design, speed: float, lead_rad: float) -> dict[str, float]:
    """A slower flywheel has less energy, and is given less to do."""
    machine = Machine(design, Condition(), design.longest_step_s, speed=speed)
    return _single_stroke(machine, Job().load * min(1.0, speed**2), lead_rad)


def _single_stroke(machine: Machine, load: float, lead_rad: float) -> dict[str, float]:
    """The stop's quantities, or none if the crank never reached the cam."""
    command_rad = cam_rad(machine.design, machine.controls.speed, lead_rad, 0.0)
    machine.set_load(load)
    machine.command(True, machine.valve_delay_s(True))
    patience_s = machine.patience_s(command_rad)
    if machine.design.has_piston:
        # As in a shift, the feed ends at the last bottom before the command.
        last_bottom_rad = command_rad - (command_rad - machine.design.bottom_rad) % math.tau
        machine.move(Until(time_s=patience_s, crank_rad=last_bottom_rad))
        machine.set_load(0.0)
    if machine.state.crank_rad < command_rad:
        machine.move(Until(time_s=patience_s, crank_rad=command_rad))
    quantities: dict[str, float] = {}

    def stop() -> Iterator[Until]:
        time_s, speed = machine.passing(command_rad)
        machine.command(False, time_s + machine.valve_delay_s(False))
        quantities.update((yield from watch_stop(machine, Command(time_s, command_rad, speed, math.inf, lead_rad))))

    if machine.state.crank_rad >= command_rad:
        machine.play(stop())
    return quantities
