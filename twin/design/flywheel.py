"""The flywheel that a stroke needs, and the cycle that it allows, against belt and motor slip (Yavtushenko)."""

import math
from collections.abc import Sequence

from twin.design.checks import OutOfRange, check
from twin.errors import InputError
from twin.physics import flywheel
from twin.physics.motor import stable_branch
from twin.records import Record

BELT_SLIPS = (0.01, 0.02, 0.03, 0.04, 0.05, 0.06)
RECOVERED = 1.5  # times the idle slip, which itself is never reached


class FlywheelRow(Record, frozen=True, kw_only=True):
    belt_slip: float
    deepest_slip: float
    inertia_kgm2: float
    """Resized for this belt slip."""
    recovery_s: float
    cycle_s: float
    utilisation: float
    kept_recovery_s: float
    """With the first row's flywheel kept, and worked down to this row's deepest slip."""
    kept_utilisation: float


class MotorSweep(Record, frozen=True, kw_only=True):
    """The same job, with a motor of another slip and the same breakdown torque."""

    rated_slip: float
    breakdown_slip: float
    rows: list[FlywheelRow]


class FlywheelDesign(Record, frozen=True, kw_only=True):
    energy_j: float
    rows: list[FlywheelRow]
    motors: list[MotorSweep] = []


def design_flywheel(
    *,
    flywheel_rpm: float,
    breakdown_torque_nm: float,
    breakdown_slip: float,
    overload: float,
    strokes_per_min: float,
    energy_j: float | None = None,
    inertia_kgm2: float | None = None,
    belt_slip: Sequence[float] = BELT_SLIPS,
    motor_slip: Sequence[float] = (),
    breakdown_ratio: float = 2.0,
) -> FlywheelDesign:
    """Speed and torque are the motor's synchronous and breakdown values, referred to the flywheel.

    Give the energy that the flywheel yields in a stroke, or the inertia that does so at the first belt slip.
    `motor_slip` holds rated slips to compare, and `breakdown_ratio` turns each into a breakdown slip.
    """
    check("flywheel_rpm", flywheel_rpm, 1, 10_000)
    check("breakdown_torque_nm", breakdown_torque_nm, 0.01, 1e8)
    check("breakdown_slip", breakdown_slip, 0.001, 0.9, "as a fraction")
    check("overload", overload, 1.5, 1000, "as breakdown torque over idle torque")
    check("strokes_per_min", strokes_per_min, 0.1, 10_000)
    check("energy_j", energy_j, 0.1, 1e10)
    check("inertia_kgm2", inertia_kgm2, 1e-4, 1e8)
    if not belt_slip:
        raise OutOfRange("belt_slip", "is empty. Give one or more, such as 0.01")
    for slip in belt_slip:
        check("belt_slip", slip, 0, 0.15, "as a fraction: 1 % is 0.01")
    check("breakdown_ratio", breakdown_ratio, 1.2, 5, "as breakdown torque over rated torque")
    rated_share = stable_branch(1 / breakdown_ratio)
    for slip in motor_slip:
        check("motor_slip", slip, 0.002, min(0.15, 0.89 * rated_share), "as a fraction: 3 % is 0.03")

    speed, stroke_s = flywheel_rpm * math.pi / 30, 60 / strokes_per_min
    idle = flywheel.idle_slip(breakdown_slip, overload)
    deepest = [flywheel.deepest_slip(breakdown_slip, slip) for slip in belt_slip]
    if energy_j is None and inertia_kgm2 is not None:
        energy_j = inertia_kgm2 * speed**2 / 2 * flywheel.energy_share(idle, deepest[0])
    elif energy_j is None or inertia_kgm2 is not None:
        raise InputError("give either the stroke's energy or the flywheel's inertia: each follows from the other")

    def recovery_s(inertia: float, from_slip: float) -> float:
        constant_s = flywheel.time_constant_s(inertia, speed, breakdown_torque_nm)
        time_s = flywheel.recovery_s(constant_s, overload, breakdown_slip, from_slip, RECOVERED * idle)
        if math.isinf(time_s):
            raise InputError(
                f"from a slip of {from_slip:.3g} the motor cannot carry its idle torque, so the flywheel would never "
                "recover. Raise the overload or the breakdown slip, or lower the belt slip"
            )
        return time_s

    inertias = [flywheel.required_inertia_kgm2(energy_j, speed, idle, slip) for slip in deepest]
    rows = []
    for slip, lowest, inertia in zip(belt_slip, deepest, inertias, strict=True):
        resized_s, kept_s = recovery_s(inertia, lowest), recovery_s(inertias[0], lowest)
        cycle_s = flywheel.cycle_s(stroke_s, resized_s)
        rows.append(
            FlywheelRow(
                belt_slip=slip,
                deepest_slip=lowest,
                inertia_kgm2=inertia,
                recovery_s=resized_s,
                cycle_s=cycle_s,
                utilisation=flywheel.utilisation(stroke_s, cycle_s),
                kept_recovery_s=kept_s,
                kept_utilisation=flywheel.utilisation(stroke_s, flywheel.cycle_s(stroke_s, kept_s)),
            )
        )
    motors = []
    for slip in motor_slip:
        other = design_flywheel(
            flywheel_rpm=flywheel_rpm,
            breakdown_torque_nm=breakdown_torque_nm,
            breakdown_slip=slip / rated_share,
            overload=overload,
            strokes_per_min=strokes_per_min,
            energy_j=energy_j,
            belt_slip=belt_slip,
        )
        motors.append(MotorSweep(rated_slip=slip, breakdown_slip=slip / rated_share, rows=other.rows))
    return FlywheelDesign(energy_j=energy_j, rows=rows, motors=motors)
