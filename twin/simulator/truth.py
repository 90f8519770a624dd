"""What really happened in a simulation, to hold the twin's estimates against."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

from twin.records import LatchFault, Stop, StopKind, Stroke
from twin.signals import Floats
from twin.simulator.kernel import Until
from twin.simulator.machine import Machine
from twin.simulator.scenario import Condition, Job

INCH_UNDER_DEG = 45
TOP_FROM_DEG = 270
TOP_WITHIN_DEG = 45
UPPER_SPEED, LOWER_SPEED = 0.8, 0.1


class TrueStop(Stop, frozen=True, kw_only=True):
    condition: Condition
    exhaust_s: float
    reverse: bool = False
    """Speed, angles and overrun count in the direction of travel; `command_angle_deg` is the crank's own."""


class TrueStroke(Stroke, frozen=True, kw_only=True):
    """`flywheel_dip` is the deepest up to the bottom. For the shortest cycle, ask the simulator."""

    forming_energy_j: float
    job: Job
    condition: Condition


class TrueLatchFault(LatchFault, frozen=True, kw_only=True):
    """`at_s` is the top at which the latch did the wrong thing."""

    condition: Condition


@dataclass(frozen=True)
class Trace:
    """The true state at each sample of a block. Speeds are of each shaft; load and brake torque are at the crank."""

    time_s: Floats
    crank_angle_deg: Floats
    """Counted on from the start, without wrapping."""
    crank_rpm: Floats
    flywheel_rpm: Floats
    motor_torque_nm: Floats
    belt_slip: Floats
    load_torque_nm: Floats
    brake_torque_nm: Floats
    """What the brake could hold."""
    air_pressure_mpa: Floats


class Command(NamedTuple):
    """The fall of `run`."""

    time_s: float
    angle_rad: float
    speed_rad_s: float
    driven_rad: float
    """The angle turned while `run` was high."""
    good_stop_rad: float
    """The angle in which this press in good order would stop from this speed."""

    @property
    def angle_deg(self) -> float:
        return math.degrees(self.angle_rad) % 360

    @property
    def top_deg(self) -> float:
        """The top that is nearest to a good stop's end, counted like `angle_deg`."""
        return 360 * round((self.angle_deg + math.degrees(self.good_stop_rad)) / 360)

    @property
    def kind(self) -> StopKind:
        if math.degrees(self.driven_rad) < INCH_UNDER_DEG:
            return "inch"
        off_top_deg = abs(self.angle_deg + math.degrees(self.good_stop_rad) - self.top_deg)
        return "top" if self.angle_deg >= TOP_FROM_DEG or off_top_deg <= TOP_WITHIN_DEG else "mid_stroke"


def watch_stop(machine: Machine, command: Command) -> Generator[Until, None, dict[str, float]]:
    """Let the crank come to rest. Returns the stop's quantities: none for an inch or a crank that stood already."""
    speed = command.speed_rad_s
    marks = []
    for share in (UPPER_SPEED, LOWER_SPEED, 0.0):
        if machine.state.crank_rad_s > share * max(0.0, speed):
            yield Until(crank_under_rad_s=share * max(0.0, speed))
        marks.append(machine.slowing_to(share * speed))
    (_, upper_rad), (_, lower_rad), (rest_s, rest_rad) = marks
    if command.kind == "inch" or speed <= 0 or lower_rad <= upper_rad:
        return {}
    deceleration = (UPPER_SPEED**2 - LOWER_SPEED**2) * speed**2 / (2 * (lower_rad - upper_rad))
    stop_rad, braking_rad = rest_rad - command.angle_rad, speed**2 / (2 * deceleration)
    die_kgm2 = machine.parameters.die_kgm2 * math.sin((upper_rad + lower_rad) / 2) ** 2
    quantities = {
        "speed_rpm": speed * 30 / math.pi,
        "stop_time_s": rest_s - command.time_s,
        "stop_angle_deg": math.degrees(stop_rad),
        "braking_angle_deg": math.degrees(braking_rad),
        "response_s": (stop_rad - braking_rad) / speed,
        "brake_torque_nm": deceleration * (machine.design.inertias.braked + die_kgm2),
    }
    if command.kind == "top":
        quantities["overrun_deg"] = command.angle_deg + math.degrees(stop_rad) - command.top_deg
    return quantities
