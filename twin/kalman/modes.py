"""Which of the four periods the drive is in, and how the filter starts and starts again."""

import math

from twin.compiling import kernel_part
from twin.conditioning.table import CRANK, CURRENT, FLYWHEEL, RUN, TIME
from twin.kalman.layout import (
    ANGLE,
    BELT,
    BRAKING,
    DESIGN_BELT_SLIP,
    ENGAGED,
    ENGAGING,
    FLYWHEEL_ANGLE,
    FLYWHEEL_SPEED,
    FRICTION,
    HELD,
    LOAD,
    NO_LOAD,
    RATIO,
    SEEN_SLIP,
    SPEED,
    STATES,
    Fields,
)
from twin.kalman.model import BELT_SD, NO_LOAD_SD, RATIO_SD, direction, idle_speed, learn_play
from twin.signals import Floats

NEAR = 0.1
NEAR_FOR_S = 0.05
"""The drive counts as engaged once crank and flywheel have been within NEAR of each other's speed for this long."""
STEADY, STEADY_COUNTS, STEADY_RAD = 0.07, 20, 0.4
"""Without the flywheel's encoder its speed may be anything, so a crank that has stopped gaining counts as engaged too.
Its speeds over two spans then differ by less than STEADY. A span is NEAR_FOR_S and so many counts, or that angle."""
SET_SPEED_SD, FASTEST = 0.3, 3.0
"""What a frequency drive may be set to, as shares of synchronous speed."""
MOST_CURRENT, STARTED_CURRENT, STARTING_S = 4.0, 1.5, 0.2
"""In rated currents. A motor that was off, or drew the first, has started once it stays under the second this long."""
STILL_S = 0.15
HELD_STEP_S = 0.0045
MOST_BELT_SLIP, MOST_RATIO_ERROR = 0.25, 0.3
FLYWHEEL_GONE_S = 1.0
"""After this long without a reading, the filter goes on without the flywheel's encoder."""
LOST_RAD = 0.5
"""An encoder this far from the prediction means that the filter has lost the press."""


@kernel_part
def start(c: Fields, m: Fields, x: Floats, P: Floats, sample: Floats) -> None:
    """Begin at this sample. What was learnt about motor and belt is kept if it is sound, and the motion is not."""
    sound = m.started != 0 and math.isfinite(x[BELT] + x[RATIO] + x[NO_LOAD])
    sound = sound and (c.variable_speed != 0 or abs(x[RATIO]) < MOST_RATIO_ERROR) and x[BELT] < MOST_BELT_SLIP
    if not sound:
        x[BELT], x[RATIO], x[NO_LOAD] = DESIGN_BELT_SLIP, 0.0, c.no_load
    for i in range(STATES):
        for j in range(STATES):
            P[i, j] = 0.0
    m.flywheel_seen = 0.0 if math.isnan(sample[FLYWHEEL]) else 1.0
    m.crank, m.flywheel = sample[CRANK], sample[FLYWHEEL] if m.flywheel_seen else 0.0
    x[ANGLE], x[FLYWHEEL_ANGLE] = m.crank * c.rad_per_count, m.flywheel * c.rad_per_flywheel_count
    x[FLYWHEEL_SPEED], x[SEEN_SLIP] = idle_speed(c, x), c.idle_slip
    driven = max(sample[RUN], c.always_driven)
    x[SPEED], x[LOAD], x[FRICTION] = x[FLYWHEEL_SPEED] * driven, 0.0, 0.0
    # Standard deviations, which are then squared.
    P[ANGLE, ANGLE], P[FLYWHEEL_ANGLE, FLYWHEEL_ANGLE] = c.rad_per_count, c.rad_per_flywheel_count
    P[SPEED, SPEED], P[FLYWHEEL_SPEED, FLYWHEEL_SPEED] = c.synchronous, 0.05 * c.synchronous
    P[SEEN_SLIP, SEEN_SLIP], P[LOAD, LOAD], P[FRICTION, FRICTION] = 0.3, 1e-6, 1e-6
    P[BELT, BELT], P[RATIO, RATIO], P[NO_LOAD, NO_LOAD] = BELT_SD, RATIO_SD, NO_LOAD_SD
    for i in range(STATES):
        P[i, i] *= P[i, i]
    # An idling flywheel is as fast as the ratio lets it be.
    P[FLYWHEEL_SPEED, RATIO] = P[RATIO, FLYWHEEL_SPEED] = c.synchronous * RATIO_SD * RATIO_SD
    if c.variable_speed:
        P[BELT, BELT] = 1e-12
        doubt_speed(c, x, P, SET_SPEED_SD)
    m.mode = m.last_mode = ENGAGING if driven else BRAKING
    m.powered = m.was_powered = m.started = 1.0
    m.crank_surprise = m.flywheel_surprise = m.current_surprise = 1.0
    m.lost = m.near_s = m.still_s = m.unrest = m.starting_s = 0.0
    m.time = m.moved = m.next_row = m.flywheel_s = sample[TIME]
    m.near_since, m.rest_angle, m.run = math.nan, x[ANGLE], sample[RUN]
    m.mark_s, m.mark_crank, m.mark_speed = m.time, m.crank, 0.0


@kernel_part
def doubt_speed(c: Fields, x: Floats, P: Floats, share: float) -> None:
    """Make the flywheel's speed less certain. Under a frequency drive that says nothing of the slip."""
    speed, ratio = share * c.synchronous, share * c.variable_speed * direction(x)
    P[FLYWHEEL_SPEED, FLYWHEEL_SPEED] += speed * speed
    P[RATIO, RATIO] += ratio * ratio
    P[FLYWHEEL_SPEED, RATIO] = P[RATIO, FLYWHEEL_SPEED] = P[FLYWHEEL_SPEED, RATIO] + speed * ratio


@kernel_part
def engage_if_steady(c: Fields, m: Fields, x: Floats, P: Floats, sample: Floats) -> None:
    """A crank that has stopped gaining shows the flywheel's speed."""
    travel, span_s = (sample[CRANK] - m.mark_crank) * c.rad_per_count, sample[TIME] - m.mark_s
    if (
        sample[CRANK] == m.crank
        or span_s < NEAR_FOR_S
        or abs(travel) < min(STEADY_COUNTS * c.rad_per_count, STEADY_RAD)
    ):
        return
    speed = travel / span_s
    if abs(speed - m.mark_speed) < STEADY * abs(speed):
        if abs(speed - x[FLYWHEEL_SPEED]) > NEAR * abs(speed):
            m.near_since = math.nan  # it was timed against a speed that the flywheel did not have
        x[RATIO] += c.variable_speed * (abs(speed) - abs(x[FLYWHEEL_SPEED])) / c.synchronous
        m.mode, x[SPEED], x[FLYWHEEL_SPEED] = ENGAGED, speed, speed
        doubt_speed(c, x, P, STEADY)
    m.mark_s, m.mark_crank, m.mark_speed = sample[TIME], sample[CRANK], speed


@kernel_part
def can_wait(m: Fields, sample: Floats) -> bool:
    """Whether this sample may go without a step. While the crank is held, only the slow flywheel moves."""
    held = m.mode == HELD and m.last_mode == HELD and sample[RUN] == 0 and sample[CRANK] == m.crank
    return held and sample[TIME] - m.time < HELD_STEP_S


@kernel_part
def choose(c: Fields, m: Fields, x: Floats, P: Floats, sample: Floats, dt: float) -> None:
    """Set the period for the step up to this sample, and whether the motor is running normally."""
    m.last_mode, m.was_powered = m.mode, m.powered
    current = sample[CURRENT] / c.rated_current_a
    stalled = m.flywheel_seen != 0 and not c.variable_speed and abs(x[FLYWHEEL_SPEED]) < 0.6 * c.synchronous
    outside = stalled or current < 0.3 * c.no_load or current > (MOST_CURRENT if m.powered else STARTED_CURRENT)
    m.starting_s = STARTING_S if outside else max(m.starting_s - dt, 0.0)
    m.powered = 0.0 if m.starting_s > 0 else 1.0
    m.still_s = m.still_s + dt if (sample[CRANK] - m.crank) * direction(x) <= 0 else 0.0
    angle = sample[CRANK] * c.rad_per_count
    tolerance = 0.02 + 2 * c.rad_per_count
    if sample[RUN] == 0 and c.always_driven == 0:
        if m.mode == HELD:
            if abs(angle - m.rest_angle) > tolerance:
                m.mode = BRAKING
        elif m.mode != BRAKING:
            m.mode = BRAKING
        elif m.still_s > STILL_S or (x[SPEED] * direction(x) < 0 and m.still_s > 0):
            m.mode, m.rest_angle = HELD, angle
    elif m.mode == ENGAGED:
        if current > 0:  # without it, nothing tells how fast the flywheel should be
            learn_play(c, m, x, dt)
        # A PLC may hold a reading for a sample. Beyond that the clutch slips, or the encoder does.
        if abs(angle - x[ANGLE] - x[SPEED] * dt) > tolerance + abs(x[SPEED]) * dt:
            m.mode, m.near_s = ENGAGING, 0.0
    elif m.mode != ENGAGING:
        m.mode, m.near_s, m.near_since = ENGAGING, 0.0, math.nan
    else:
        if math.isnan(m.near_since) and x[SPEED] * direction(x) > (1 - NEAR) * abs(x[FLYWHEEL_SPEED]):
            m.near_since = m.time
        near = abs(x[SPEED] - x[FLYWHEEL_SPEED]) < NEAR * abs(x[FLYWHEEL_SPEED])
        m.near_s = m.near_s + dt if near else max(0.0, m.near_s - dt)
        if m.near_s > NEAR_FOR_S:
            m.mode = ENGAGED
            if c.variable_speed and m.flywheel_seen == 0:
                doubt_speed(c, x, P, NEAR)
        elif m.flywheel_seen == 0:
            engage_if_steady(c, m, x, P, sample)
    if m.mode == ENGAGING and m.last_mode != ENGAGING:
        m.mark_s, m.mark_crank, m.mark_speed = sample[TIME], sample[CRANK], 0.0


@kernel_part
def confine(c: Fields, m: Fields, x: Floats, P: Floats, sample: Floats) -> None:
    """Keep the slow states where the model means something, and notice when the filter is lost."""
    x[BELT] = min(max(x[BELT], -0.5 * c.rated_slip), MOST_BELT_SLIP)
    least, most = -MOST_RATIO_ERROR, MOST_RATIO_ERROR
    if c.variable_speed:  # the drive keeps the motor short of breakdown, and a current has no sign
        x[FLYWHEEL_SPEED] = min(max(x[FLYWHEEL_SPEED], -FASTEST * c.synchronous), FASTEST * c.synchronous)
        unloaded, droop = abs(x[FLYWHEEL_SPEED]) / c.synchronous - 1, c.rated_slip + x[BELT]
        least, most = unloaded + droop * c.idle_slip / 2, unloaded + droop / c.rated_x
    x[RATIO] = min(max(x[RATIO], least), most)
    x[SEEN_SLIP] = max(x[SEEN_SLIP], 0.0)  # the current would fit its opposite as well
    x[NO_LOAD] = min(max(x[NO_LOAD], 0.05), 0.9)
    healthy = abs(sample[CRANK] * c.rad_per_count - x[ANGLE]) < LOST_RAD + c.rad_per_count
    for i in range(STATES):
        healthy = healthy and abs(x[i]) < 1e15 and 0 <= P[i, i] < 1e15
    if not math.isnan(sample[FLYWHEEL]):
        off = abs(sample[FLYWHEEL] * c.rad_per_flywheel_count - x[FLYWHEEL_ANGLE])
        healthy = healthy and m.flywheel_seen != 0 and off < LOST_RAD + c.rad_per_flywheel_count
        m.flywheel, m.flywheel_s = sample[FLYWHEEL], sample[TIME]
    elif m.flywheel_seen != 0 and sample[TIME] - m.flywheel_s > FLYWHEEL_GONE_S:
        healthy = False
    if not healthy or m.powered > m.was_powered:
        m.lost = 1.0
    m.time, m.crank = sample[TIME], sample[CRANK]
