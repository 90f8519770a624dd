"""What a simulation needs and the description does not say, in proportion to what it does say."""

import math
from dataclasses import dataclass

import numpy as np

from twin.description import Press
from twin.drives import Inertias, drive_of
from twin.errors import InputError
from twin.physics.motor import InductionMotor
from twin.signals import Floats
from twin.simulator.scenario import Build
from twin.slides import slide_of
from twin.slides.forming import FormingLoad

NEW_BRAKING_ANGLE_RAD = math.radians(12)
SHORTEST_BRAKING_S = 0.06  # with a piston; a fast press then takes more than 12°
LEAST_RUN_UP_RAD = math.radians(50)  # more than an inch
CLUTCH_RESERVE = 1.5  # over the peak torque of full load
LONGEST_STEP_S = 5e-4
SHORTEST_STEP_S = 2e-6
LOAD_TABLE_POINTS = 7201


@dataclass(frozen=True, eq=False)
class Design:
    """A new press. Torques are referred to the crank."""

    press: Press
    motor: InductionMotor
    has_brake: bool
    bottom_rad: float
    inertias: Inertias
    rated_nm: float
    """The motor's rated torque."""
    flywheel_drag_nm: float
    crank_drag_nm: float
    brake_nm: float
    """With the cylinder empty."""
    grip_nm: float
    """Of the clutch or the ring's brake, at the description's supply pressure."""
    valve_delay_s: float
    exhaust_s: float
    fill_s: float
    full_load: FormingLoad
    full_load_nm: Floats
    """Its torque at even steps from 0 to 360°."""
    longest_step_s: float
    build: Build
    braking_angle_rad: float
    cam_lead_rad: float = 0.0
    """How far before the top the cam gives the stop command at full speed."""

    @property
    def has_piston(self) -> bool:
        return _has_piston(self.press)

    def run_up_rad(self, speed: float) -> float:
        """The least angle for which the control drives, so that a fast press is up to speed at its stop command."""
        if not self.has_piston:
            return 0.0
        rad_s = speed * self.press.synchronous_crank_rad_s
        return max(LEAST_RUN_UP_RAD, rad_s * (self.fill_s + self.inertias.braked * rad_s / self.grip_nm))

    @property
    def stroke_s(self) -> float:
        return math.tau / self.press.synchronous_crank_rad_s

    def settling_s(self, belt_slip_rated: float) -> float:
        """The time constant with which the flywheel wins back a small dip."""
        droop = self.press.motor.rated_slip + belt_slip_rated
        return self.inertias.flywheel * self.press.synchronous_crank_rad_s * droop / self.rated_nm


def _has_piston(press: Press) -> bool:
    return press.brake is not None and press.brake.air_gap_mm is not None


def draft_design(press: Press, build: Build) -> Design:
    """The brake is sized as if its torque came at once, and the cam is not set: `trials.commission` does both."""
    motor = InductionMotor.from_nameplate(press.motor)
    drive = drive_of(press)
    inertias = drive.inertias()
    speed = press.synchronous_crank_rad_s
    rated_nm = motor.rated_torque_nm * press.belt.ratio * press.drive.ratio
    usual_rad = max(NEW_BRAKING_ANGLE_RAD, speed * SHORTEST_BRAKING_S / 2 if _has_piston(press) else 0.0)
    braking_rad = math.radians(build.braking_angle_deg or 0) or usual_rad
    braking_s = 2 * braking_rad / speed
    air_s = min(0.5 * braking_s, 0.08)
    exhaust_s, fill_s = build.exhaust_s or air_s, build.fill_s or air_s
    brake_nm = inertias.braked * speed / braking_s

    # Full load takes a quarter of the flywheel's energy, unless that would stall the motor in a continuous run.
    energy_j = min(inertias.flywheel * speed**2 / 8, 1.5 * rated_nm * math.tau)
    slide = slide_of(press)
    force_n = 1000 * press.nominal_force_kn
    depth_m = FormingLoad.of_energy(energy_j, force_n).depth_m
    depth_m = min(max(depth_m, 0.005 * slide.stroke_m), 0.3 * slide.stroke_m)
    peak_n = min(force_n, math.pi / 2 * energy_j / depth_m)
    full_load = FormingLoad(peak_n, depth_m)
    full_load_nm = full_load.torque_nm(slide, np.linspace(0, math.tau, LOAD_TABLE_POINTS))
    needed_nm = CLUTCH_RESERVE * float(full_load_nm.max())
    grip_nm = build.clutch_torque * brake_nm if build.clutch_torque else max(needed_nm, 2 * brake_nm, 2 * rated_nm)
    if grip_nm < needed_nm:
        full_load = FormingLoad(peak_n * grip_nm / needed_nm, depth_m)
        full_load_nm *= grip_nm / needed_nm

    motor_response_s = inertias.flywheel * speed * press.motor.rated_slip / rated_nm
    step_s = min(LONGEST_STEP_S, braking_s / 60, motor_response_s / 10)
    if _has_piston(press):
        step_s = min(step_s, exhaust_s / 40, fill_s / 40, math.radians(1) / speed)
    if step_s < SHORTEST_STEP_S:
        raise InputError(
            f"press {press.id!r} cannot be simulated: its flywheel is far too light for its motor. Check "
            "drive.flywheel_inertia_kgm2, which is in kg m², and belt.ratio"
        )
    return Design(
        press=press,
        motor=motor,
        has_brake=drive.has_brake,
        bottom_rad=slide.bottom_rad,
        inertias=inertias,
        rated_nm=rated_nm,
        flywheel_drag_nm=0.1 * rated_nm,
        crank_drag_nm=min(0.05 * rated_nm, 0.02 * brake_nm) if drive.has_brake else 0.05 * rated_nm,
        brake_nm=brake_nm if drive.has_brake else 0.0,
        grip_nm=grip_nm,
        valve_delay_s=min(0.25 * braking_s, 0.03) if build.valve_delay_s is None else build.valve_delay_s,
        exhaust_s=exhaust_s,
        fill_s=fill_s,
        full_load=full_load,
        full_load_nm=full_load_nm,
        longest_step_s=step_s,
        build=build,
        braking_angle_rad=braking_rad,
    )
