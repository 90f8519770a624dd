"""The physical model as the filter uses it: how the state moves, and what the sensors should read.

The flywheel's droop d is shared between motor and belt in a fixed proportion, d = (s_rated + belt) z, where z is the
motor's slip over its rated slip. Since Kloss's torque flattens with z, the belt's slip steepens with torque, as a real
belt's does.

A frequency drive moves the speed from which the droop counts, to set the pace and to make up for the motor's slip.
That speed is then free to move whenever the motor is loaded, so the current alone gives z, and the belt is not seen.
"""

import math

from twin.compiling import kernel_part
from twin.conditioning.table import CRANK, CURRENT, FLYWHEEL
from twin.kalman.layout import (
    ANGLE,
    BELT,
    BRAKING,
    BY_CRANK,
    BY_CURRENT,
    BY_FLYWHEEL,
    ENGAGED,
    ENGAGING,
    FLYWHEEL_ANGLE,
    FLYWHEEL_SPEED,
    FRICTION,
    HELD,
    IDLE_LOAD,
    LOAD,
    MEASUREMENTS,
    NO_LOAD,
    RATIO,
    SEEN_SLIP,
    SPEED,
    Fields,
)
from twin.physics.motor import kloss, rotor_share
from twin.signals import Floats

BELT_SD, RATIO_SD, NO_LOAD_SD = 0.015, 0.02, 0.12
"""How well these are known before the first sample."""
CURRENT_SD = 0.02
"""Of a reading: noise, and what the motor's model leaves out."""
SHAFT_SD_RAD = 2e-4
DRIVE_NOISE = 0.01
"""The variance that a frequency drive's speed gains in a second at rated slip: it ramps by a tenth in that time."""
LEAST_PLAY, MOST_PLAY, PLAY_GROWTH, PLAY_TURNS = 1e-6, 0.1, 100.0, 20.0
"""The variance in rad² that the crank gains on the flywheel in a second. See `learn_play`."""
TOO_FAST = -1.0
"""In rated slips. No slide drives its flywheel this far past synchronous speed."""


@kernel_part
def direction(x: Floats) -> float:
    return -1.0 if x[FLYWHEEL_SPEED] < 0 else 1.0


@kernel_part
def relative_slip(c: Fields, x: Floats) -> float:
    """z of the module's formula."""
    return (1 + x[RATIO] - abs(x[FLYWHEEL_SPEED]) / c.synchronous) / (c.rated_slip + x[BELT])


@kernel_part
def motor_torque(c: Fields, z: float) -> float:
    return c.breakdown * kloss(z * c.rated_x)


@kernel_part
def idle_speed(c: Fields, x: Floats) -> float:
    return c.synchronous * (1 + x[RATIO] - (c.rated_slip + x[BELT]) * c.idle_slip)


@kernel_part
def expected_current(c: Fields, no_load: float, z: float) -> float:
    return math.sqrt(no_load * no_load + (1 - no_load * no_load) * rotor_share(z * c.rated_x) / c.rated_share)


@kernel_part
def slip_gradient(c: Fields, x: Floats) -> tuple[float, float, float]:
    """Of z, by FLYWHEEL_SPEED, BELT and RATIO."""
    total = c.rated_slip + x[BELT]
    return -direction(x) / (c.synchronous * total), -relative_slip(c, x) / total, 1 / total


@kernel_part
def torque_slope(c: Fields, z: float) -> float:
    x2 = z * c.rated_x * z * c.rated_x
    return 2 * c.breakdown * c.rated_x * (1 - x2) / ((1 + x2) * (1 + x2))


@kernel_part
def advance(c: Fields, m: Fields, x: Floats, dt: float, F: Floats) -> None:
    """Move the state on by `dt` in place, and fill in the Jacobian F of that move.

    Elsewhere F is the identity. An entry that is new here has to be added to `algebra.transform`.
    """
    F[SPEED, SPEED] = F[FLYWHEEL_SPEED, FLYWHEEL_SPEED] = F[LOAD, LOAD] = F[FRICTION, FRICTION] = 1.0
    F[SPEED, FLYWHEEL_SPEED] = F[FLYWHEEL_SPEED, SPEED] = F[SPEED, LOAD] = F[FLYWHEEL_SPEED, LOAD] = 0.0
    F[ANGLE, SPEED] = F[ANGLE, FLYWHEEL_SPEED] = 0.0
    z = relative_slip(c, x)
    by_speed, by_belt, by_ratio = slip_gradient(c, x)
    surplus = (motor_torque(c, z) - IDLE_LOAD) * m.powered * direction(x)
    slope = torque_slope(c, z) * m.powered * direction(x)
    crank, flywheel = x[SPEED], x[FLYWHEEL_SPEED]

    # Each speed changes by dt (drive * surplus + grip * FRICTION - drive * LOAD).
    if m.mode == ENGAGED:
        crank_drive = flywheel_drive = dt / c.engaged_inertia
        crank_grip = flywheel_grip = 0.0
        crank = flywheel = c.crank_share * crank + (1 - c.crank_share) * flywheel  # momentum is shared
        F[SPEED, SPEED] = F[FLYWHEEL_SPEED, SPEED] = c.crank_share
        F[SPEED, FLYWHEEL_SPEED] = F[FLYWHEEL_SPEED, FLYWHEEL_SPEED] = 1 - c.crank_share
        F[SPEED, LOAD] = F[FLYWHEEL_SPEED, LOAD] = -crank_drive
    else:
        x[LOAD] = F[LOAD, LOAD] = 0.0
        crank_drive, flywheel_drive = dt * c.crank_flywheel, dt * c.flywheel_flywheel
        if m.mode == ENGAGING:
            crank_grip, flywheel_grip = dt * c.crank_crank - crank_drive, crank_drive - flywheel_drive
        elif m.mode == BRAKING:
            crank_grip, flywheel_grip = -dt * c.crank_crank, -crank_drive
        else:
            flywheel_drive -= crank_drive * c.crank_flywheel / c.crank_crank
            crank = crank_drive = crank_grip = flywheel_grip = F[SPEED, SPEED] = 0.0
    if m.mode != m.last_mode:
        x[FRICTION] = F[FRICTION, FRICTION] = crank_grip = flywheel_grip = 0.0
    for row, drive, grip in ((SPEED, crank_drive, crank_grip), (FLYWHEEL_SPEED, flywheel_drive, flywheel_grip)):
        F[row, FLYWHEEL_SPEED] += drive * slope * by_speed
        F[row, BELT] = drive * slope * by_belt
        F[row, RATIO] = drive * slope * by_ratio
        F[row, FRICTION] = grip

    x[ANGLE] += dt * crank
    x[FLYWHEEL_ANGLE] += dt * x[FLYWHEEL_SPEED] * m.flywheel_seen
    if m.mode == ENGAGED:
        F[ANGLE, SPEED], F[ANGLE, FLYWHEEL_SPEED] = dt * c.crank_share, dt * (1 - c.crank_share)
    elif m.mode != HELD:
        F[ANGLE, SPEED] = dt
    F[FLYWHEEL_ANGLE, FLYWHEEL_SPEED] = dt * m.flywheel_seen
    x[SPEED] = crank + crank_drive * (surplus - x[LOAD]) + crank_grip * x[FRICTION]
    x[FLYWHEEL_SPEED] = flywheel + flywheel_drive * (surplus - x[LOAD]) + flywheel_grip * x[FRICTION]

    follow = dt / (dt + c.lag_s)
    x[SEEN_SLIP] += follow * (z * m.powered - x[SEEN_SLIP])
    F[SEEN_SLIP, SEEN_SLIP] = 1 - follow
    follow *= m.powered
    F[SEEN_SLIP, FLYWHEEL_SPEED], F[SEEN_SLIP, BELT] = follow * by_speed, follow * by_belt
    F[SEEN_SLIP, RATIO] = follow * by_ratio


@kernel_part
def process_noise(c: Fields, m: Fields, x: Floats, P: Floats, dt: float, q: Floats) -> None:
    """Fill in the variance that each state gains in `dt`. A surprised filter loosens its hold on the torques."""
    alarm = max(1.0, m.crank_surprise / 2, m.flywheel_surprise / 2)
    alarm = min(alarm * alarm, 1e3)
    loose = (0.05 if m.mode == HELD else 0.3) / c.engaged_inertia if m.powered else 0.3 * c.synchronous
    if m.flywheel_seen == 0:  # a stand-in for an inertia says little of how fast the flywheel gains and loses
        loose += c.flywheel_guessed * 2 * abs(x[SEEN_SLIP] - c.idle_slip) / c.engaged_inertia
        loose += c.crank_guessed * (m.mode == ENGAGING) * c.synchronous
    turns = x[ANGLE] / math.tau
    forming = c.forming_from < turns - math.floor(turns) < c.forming_to
    q[ANGLE] = dt * (1e-8 if m.mode == HELD else LEAST_PLAY + m.play * (m.mode == ENGAGED))
    q[SPEED] = 1e-12
    q[FLYWHEEL_ANGLE] = dt * 1e-7 * m.flywheel_seen
    q[FLYWHEEL_SPEED] = dt * loose * loose * alarm / 10
    # While the load changes fast, a plain lag describes the current badly, and so does Kloss towards breakdown.
    z = relative_slip(c, x)
    settling, beyond = z * m.powered - x[SEEN_SLIP], max(x[SEEN_SLIP] - 0.5 / c.rated_x, 0.0)
    m.unrest = max(settling * settling, beyond * beyond, m.unrest * c.lag_s / (c.lag_s + dt))
    q[SEEN_SLIP] = dt * (1e-4 + m.unrest / c.lag_s)
    q[LOAD] = dt * c.forming_noise * min(1.0, alarm * 1e-3 + forming) if m.mode == ENGAGED else 1e-12
    q[FRICTION] = dt * c.friction_noise * min(alarm, 10.0) if m.mode != HELD and m.mode != ENGAGED else 0.0
    if m.mode != m.last_mode:
        q[FRICTION] += 1e-12
        if m.mode == ENGAGED:
            q[LOAD] += 0.1
    # Slow drifts: wear, mains frequency, supply voltage. None grows less certain than it was at the start.
    # What was learnt of the first two is in doubt while they leave the flywheel too fast.
    drift = 1e-8 if z > TOO_FAST else BELT_SD * BELT_SD * c.synchronous
    q[BELT] = dt * drift if P[BELT, BELT] < BELT_SD * BELT_SD else 0.0
    q[RATIO] = dt * drift if P[RATIO, RATIO] < RATIO_SD * RATIO_SD else 0.0
    # No motor does less than idle, so where it seems to, its no-load current is taken too high.
    too_high = m.mode == HELD and x[SEEN_SLIP] < 0.8 * c.idle_slip and not c.variable_speed
    q[NO_LOAD] = dt * (2e-4 if too_high else 2e-6) if P[NO_LOAD, NO_LOAD] < NO_LOAD_SD * NO_LOAD_SD else 0.0
    if c.variable_speed:
        busy = max(x[SEEN_SLIP] + max(settling, 0.0) - 2 * c.idle_slip, 0.0)
        q[BELT], q[RATIO] = 0.0, dt * (1e-8 + DRIVE_NOISE * busy * busy)
        q[NO_LOAD] *= x[SEEN_SLIP] < 2 * c.idle_slip


@kernel_part
def learn_play(c: Fields, m: Fields, x: Floats, dt: float) -> None:
    """Backlash, wind-up and a PLC's scan let the crank's angle swing about the flywheel's.

    Taken for the flywheel's own motion, the swing soon makes it TOO_FAST. The trust in the angle falls e-fold in
    each hundredth of a turn for which it is, and comes back over PLAY_TURNS.
    """
    turns = dt * c.synchronous / math.tau
    if relative_slip(c, x) < TOO_FAST:
        m.play = min(m.play + (m.play + LEAST_PLAY) * PLAY_GROWTH * turns, MOST_PLAY)
    else:
        m.play /= 1 + turns / PLAY_TURNS


@kernel_part
def encoder_reading(count: float, last: float, cell: float, angle: float, travel: float) -> tuple[float, float]:
    """The residual and variance that an encoder offers. The variance is infinite where it says nothing new.

    A crank that has just crossed an edge is past it by no more than one sample's `travel`.
    """
    residual, past = count * cell - angle, cell
    if count == last + 1:
        past = min(cell, max(travel, 0.1 * cell))
        residual -= (cell - past) / 2
    elif count == last and abs(residual) <= cell / 2:
        return 0.0, math.inf
    return residual, past * past / 12 + 1e-3 * cell * cell + SHAFT_SD_RAD * SHAFT_SD_RAD


@kernel_part
def observe(c: Fields, m: Fields, x: Floats, sample: Floats, dt: float, H: Floats, y: Floats, r: Floats) -> None:
    """Fill in each measurement's Jacobian H, residual y and variance r. One that is missing has an infinite r."""
    for i in range(MEASUREMENTS):
        y[i], r[i] = 0.0, math.inf
    H[BY_CRANK, ANGLE] = H[BY_FLYWHEEL, FLYWHEEL_ANGLE] = 1.0
    y[BY_CRANK], r[BY_CRANK] = encoder_reading(sample[CRANK], m.crank, c.rad_per_count, x[ANGLE], x[SPEED] * dt)
    if not math.isnan(sample[FLYWHEEL]):
        y[BY_FLYWHEEL], r[BY_FLYWHEEL] = encoder_reading(
            sample[FLYWHEEL], m.flywheel, c.rad_per_flywheel_count, x[FLYWHEEL_ANGLE], x[FLYWHEEL_SPEED] * dt
        )
    if m.powered and not math.isnan(sample[CURRENT]):
        current, seen = expected_current(c, x[NO_LOAD], x[SEEN_SLIP]), x[SEEN_SLIP] * c.rated_x
        rotor = (1 - x[NO_LOAD] * x[NO_LOAD]) / c.rated_share
        H[BY_CURRENT, SEEN_SLIP] = rotor * c.rated_x * seen / ((1 + seen * seen) * (1 + seen * seen) * current)
        H[BY_CURRENT, NO_LOAD] = x[NO_LOAD] * (1 - rotor_share(seen) / c.rated_share) / current
        if c.variable_speed and x[SEEN_SLIP] > 2 * c.idle_slip:  # no speed tells the load's current from it
            H[BY_CURRENT, NO_LOAD] = 0.0
        y[BY_CURRENT] = sample[CURRENT] / c.rated_current_a - current
        # Readings less than 10 ms apart share their errors, and a wild one is given little weight.
        spread = CURRENT_SD * current
        r[BY_CURRENT] = max(spread * spread, y[BY_CURRENT] * y[BY_CURRENT] / 9) * max(1.0, 0.01 / dt)
