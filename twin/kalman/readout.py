"""The filter's state in the units of `TwinState`, with NaN for what no signal at hand bears on."""

import math

from twin.compiling import kernel_part
from twin.kalman.layout import (
    ANGLE,
    BELT,
    BRAKING,
    ENGAGED,
    FLYWHEEL_SPEED,
    FRICTION,
    IDLE_LOAD_SD,
    LOAD,
    NO_LOAD,
    RATIO,
    SEEN_SLIP,
    SPEED,
    Fields,
)
from twin.kalman.model import expected_current, motor_torque, relative_slip, slip_gradient, torque_slope
from twin.signals import Floats

ESTIMATES = (
    "crank_angle_deg",
    "crank_rpm",
    "flywheel_rpm",
    "motor_torque_nm",
    "belt_slip",
    "load_torque_nm",
    "brake_torque_nm",
)
CRANK_DEG, CRANK_RPM, FLYWHEEL_RPM, MOTOR_NM, BELT_SLIP, LOAD_NM, BRAKE_NM = range(7)
SD = 7
"""Each estimate's standard deviation stands this far after it."""
AT, RUNNING, MEASURED_DEG, MEASURED_A, ESTIMATED_A, INNOVATION = range(14, 20)
WIDTH = 20

RPM, DEG = 30 / math.pi, 180 / math.pi


@kernel_part
def slow_variance(P: Floats, by_speed: float, by_belt: float, by_ratio: float) -> float:
    """Of a quantity with this gradient."""
    own = by_speed * by_speed * P[FLYWHEEL_SPEED, FLYWHEEL_SPEED] + by_belt * by_belt * P[BELT, BELT]
    shared = by_speed * (by_belt * P[FLYWHEEL_SPEED, BELT] + by_ratio * P[FLYWHEEL_SPEED, RATIO])
    return abs(own + by_ratio * by_ratio * P[RATIO, RATIO] + 2 * (shared + by_belt * by_ratio * P[BELT, RATIO]))


@kernel_part
def write(c: Fields, m: Fields, x: Floats, P: Floats, row: Floats) -> None:
    for i in range(WIDTH):
        row[i] = math.nan
    row[AT], row[RUNNING], row[MEASURED_DEG] = m.time, m.run, m.crank * c.rad_per_count * DEG
    row[CRANK_DEG], row[SD + CRANK_DEG] = DEG * x[ANGLE], DEG * math.sqrt(P[ANGLE, ANGLE])
    row[CRANK_RPM], row[SD + CRANK_RPM] = RPM * x[SPEED], RPM * math.sqrt(P[SPEED, SPEED])
    has_current = m.current != 0 and m.unread_s < 1
    surprise = m.crank_surprise + m.flywheel_surprise * m.flywheel_seen
    row[INNOVATION] = math.sqrt(surprise / (1 + m.flywheel_seen))
    if has_current:
        row[MEASURED_A] = m.current
        row[INNOVATION] = math.sqrt((surprise + m.current_surprise) / (2 + m.flywheel_seen))

    # The model takes the idle load as known, so the filter's covariance leaves out what an error in it does.
    z_doubt = IDLE_LOAD_SD / torque_slope(c, 0.0)
    followed = m.flywheel_seen != 0 or m.mode == ENGAGED
    if followed or (has_current and m.powered != 0 and not c.variable_speed):
        doubt = 0.0 if followed else c.synchronous * (c.rated_slip + x[BELT]) * z_doubt
        row[FLYWHEEL_RPM] = c.flywheel_rpm * x[FLYWHEEL_SPEED]
        row[SD + FLYWHEEL_RPM] = c.flywheel_rpm * math.sqrt(P[FLYWHEEL_SPEED, FLYWHEEL_SPEED] + doubt * doubt)
    if has_current and m.powered != 0:
        z, (by_speed, by_belt, by_ratio) = relative_slip(c, x), slip_gradient(c, x)
        z_sd = math.sqrt(slow_variance(P, by_speed, by_belt, by_ratio) + z_doubt * z_doubt)
        row[MOTOR_NM], row[SD + MOTOR_NM] = c.motor_nm * motor_torque(c, z), c.motor_nm * abs(torque_slope(c, z)) * z_sd
        if not c.variable_speed:
            belt = x[BELT]
            variance = slow_variance(P, belt * by_speed, belt * by_belt + z, belt * by_ratio)
            row[BELT_SLIP], row[SD + BELT_SLIP] = belt * z, math.sqrt(variance + belt * z_doubt * belt * z_doubt)
        row[ESTIMATED_A] = c.rated_current_a * expected_current(c, x[NO_LOAD], x[SEEN_SLIP])
    if m.mode == ENGAGED and m.powered != 0:
        row[LOAD_NM], row[SD + LOAD_NM] = c.load_nm * x[LOAD], c.load_nm * math.sqrt(P[LOAD, LOAD])
    if m.mode == BRAKING:
        row[BRAKE_NM], row[SD + BRAKE_NM] = c.brake_nm * x[FRICTION], c.brake_nm * math.sqrt(P[FRICTION, FRICTION])
