"""A changed drive's energy per stroke, flywheel dip and shortest cycle."""

import math

from msgspec.structs import replace

from twin.description import Press
from twin.drives import drive_of
from twin.errors import InputError
from twin.health.cycle import CycleTimes
from twin.health.records import Health
from twin.physics.flywheel import deepest_slip
from twin.physics.motor import InductionMotor
from twin.whatif.changes import Changes

MOST_SWITCHING = 0.8
"""Of a stroke's energy, no more than this is put down to starting and stopping the crank."""


class DriveCase:
    def __init__(self, press: Press, changed: Press, health: Health, changes: Changes, later_s: float = 0.0) -> None:
        """`later_s` is what the changes add to the stop time."""
        now = health.fitted.cycle
        assert now is not None
        belt = _belt_slip(health, changes, now.belt_slip_rated)
        energy_j = health.energy_j or (1 - (1 - now.dip) ** 2) * _flywheel_j(press)
        switching = min(_switching_j(press), MOST_SWITCHING * energy_j)
        more_switching = _switching_j(changed) - _switching_j(press)
        taken_j = (energy_j - switching) * changes.load_factor + max(switching + more_switching, 0.0)
        self.energy_j = taken_j * (1 - now.belt_slip_rated) / (1 - belt)

        given_up = (1 - (1 - now.dip) ** 2) * taken_j / energy_j * _flywheel_j(press) / _flywheel_j(changed)
        self.dip = 1 - math.sqrt(max(1 - given_up, 0.0))
        motor = InductionMotor.from_nameplate(press.motor)
        self.allowed_dip = max(deepest_slip(motor.breakdown_slip, belt * press.motor.breakdown_ratio), now.dip)
        stop_time_s = health.recent.get("stop_time_s", 0.0)
        stop_s = (now.stop_s - stop_time_s) / changes.speed_factor + stop_time_s + later_s
        times = CycleTimes(changed)
        if drive_of(changed).has_brake != drive_of(press).has_brake:
            stop_s = times.stroke_s
        self.stroke_s = stop_s
        """From the start until the crank is at rest."""
        self.min_cycle_s = times.min_cycle_s(replace(now, belt_slip_rated=belt, dip=min(self.dip, 0.6), stop_s=stop_s))
        self.motor_load = self.energy_j / self.min_cycle_s / (1000 * press.motor.power_kw)
        """Mean power at the shortest cycle, over the rated one."""

    @property
    def sustained_cycle_s(self) -> float:
        """The shortest that keeps the motor within its rated power."""
        return self.min_cycle_s * max(self.motor_load, 1.0)


def why_slower_is_quicker(fast: DriveCase, slow: DriveCase) -> str:
    """Empty unless the slower crank makes more single strokes."""
    if slow.sustained_cycle_s >= fast.sustained_cycle_s:
        return ""
    waits = [max(each.sustained_cycle_s - each.stroke_s, 0) for each in (fast, slow)]
    why = (
        "the motor, which is at its rated power, loses less in each start and stop"
        if fast.motor_load > 1
        else "the motor, geared down further, brings it back to speed sooner"
    )
    return (
        f"A slower crank makes more single strokes here: the stroke takes {slow.stroke_s:.2f} s in place of "
        f"{fast.stroke_s:.2f} s, but the wait for the flywheel falls from {waits[0]:.2f} s to {waits[1]:.2f} s, "
        f"since {why}."
    )


def _belt_slip(health: Health, changes: Changes, modelled: float) -> float:
    if not changes.tension_belt and changes.belt_slip_rated is None:
        return modelled
    if health.belt_slip_rated is None:
        raise InputError(f"the belt's slip is not known: {health.reasons['belt_slip_rated']}. Leave the belt out")
    if changes.belt_slip_rated is not None:
        return changes.belt_slip_rated
    return min(health.baseline.get("belt_slip_rated", modelled), modelled)


def _flywheel_j(press: Press) -> float:
    return drive_of(press).inertias().flywheel * press.synchronous_crank_rad_s**2 / 2


def _switching_j(press: Press) -> float:
    """The heat of one engagement and one stop."""
    drive, speed = drive_of(press), press.synchronous_crank_rad_s
    return drive.inertias().engagement_heat_j(speed) + drive.inertias().stop_heat_j(speed) if drive.has_brake else 0.0
