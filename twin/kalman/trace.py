"""The filter's trace: some thirty rows a turn, with running sums, from which strokes are measured."""

import math

from twin.compiling import kernel_part
from twin.conditioning.table import CURRENT, RUN, TIME
from twin.kalman.layout import ENGAGED, HELD, IDLE_LOAD, LOAD, NO_LOAD, RATIO, SPEED, Fields
from twin.kalman.model import expected_current, idle_speed, motor_torque, relative_slip
from twin.signals import Floats

AT, RUNNING, MODE, CRANK_RAD, FLYWHEEL_RAD, TURNED_RAD, IDLE_RAD_S, IDLE_A = range(8)
CHARGE, ENERGY_J, WORK_J, BLIND_S, NEAR_AT = range(8, 13)
WIDTH = 13
"""CRANK_RAD, FLYWHEEL_RAD: as the encoders read. TURNED_RAD: the flywheel's way as estimated. CHARGE: the current's
integral in A s. ENERGY_J: the motor's work beyond idling. WORK_J: the crank's. BLIND_S: time without a current reading
from a running motor. NEAR_AT: when the crank last came up to speed."""

LONGEST_ROW_S = 0.5


@kernel_part
def accumulate(c: Fields, m: Fields, x: Floats, sample: Floats, dt: float, turned: float) -> None:
    m.turned += turned
    if math.isnan(sample[CURRENT]):
        m.unread_s += dt
    else:
        m.current, m.unread_s = sample[CURRENT], 0.0
    if m.current == 0 or m.unread_s > 0.05 or not m.powered:
        m.blind_s += dt
    m.charge += m.current * dt
    z = relative_slip(c, x)
    surplus = (motor_torque(c, z) - IDLE_LOAD) * m.powered
    m.energy += surplus * c.rated_torque_nm * c.synchronous * (1 + c.variable_speed * x[RATIO] - c.rated_slip * z) * dt
    if m.mode == ENGAGED:
        m.work += x[LOAD] * c.rated_torque_nm * x[SPEED] * dt
    if m.mode != HELD:
        m.moved = sample[TIME]


@kernel_part
def row_is_due(m: Fields, sample: Floats) -> bool:
    return sample[TIME] >= m.next_row or sample[RUN] != m.run or (m.mode == HELD) != (m.last_mode == HELD)


@kernel_part
def write_row(c: Fields, m: Fields, x: Floats, sample: Floats, row: Floats) -> None:
    """Rows thin out while the crank rests, since the flywheel then changes ever more slowly."""
    m.next_row = sample[TIME] + min(LONGEST_ROW_S, c.row_s + (sample[TIME] - m.moved) / 8)
    m.run = sample[RUN]
    row[AT], row[RUNNING], row[MODE] = sample[TIME], sample[RUN], m.mode
    row[CRANK_RAD] = m.crank * c.rad_per_count
    row[FLYWHEEL_RAD] = m.flywheel * c.rad_per_flywheel_count if m.flywheel_seen else math.nan
    row[TURNED_RAD], row[IDLE_RAD_S] = m.turned, idle_speed(c, x)
    row[IDLE_A] = c.rated_current_a * expected_current(c, x[NO_LOAD], c.idle_slip)
    row[CHARGE], row[ENERGY_J], row[WORK_J] = m.charge, m.energy, m.work
    row[BLIND_S], row[NEAR_AT] = m.blind_s, m.near_since
