"""The compiled loop over samples."""

import math

import numpy as np

from twin.compiling import kernel, kernel_part
from twin.conditioning.table import TIME
from twin.kalman import algebra, model, modes, readout, trace
from twin.kalman.layout import (
    ANGLE,
    BY_CRANK,
    BY_CURRENT,
    BY_FLYWHEEL,
    ENGAGED,
    FLYWHEEL_ANGLE,
    FLYWHEEL_SPEED,
    STATES,
    Fields,
)
from twin.signals import Floats


@kernel_part
def remember_surprises(m: Fields, surprises: Floats, dt: float) -> None:
    """Average each measurement's normalised squared innovation over its latest readings."""
    if not math.isnan(surprises[BY_CRANK]):
        m.crank_surprise += 0.1 * (surprises[BY_CRANK] - m.crank_surprise)
    else:
        m.crank_surprise += dt / (dt + 0.1) * (1 - m.crank_surprise)
    if not math.isnan(surprises[BY_FLYWHEEL]):
        m.flywheel_surprise += 0.1 * (surprises[BY_FLYWHEEL] - m.flywheel_surprise)
    if not math.isnan(surprises[BY_CURRENT]):
        m.current_surprise += 0.1 * (surprises[BY_CURRENT] * max(1.0, 0.01 / dt) - m.current_surprise)


def workspace() -> Floats:
    """Room for the matrices of one step."""
    return np.zeros((4, STATES, STATES))


@kernel(
    *(part.__name__ for part in (algebra, model, modes, readout, trace)),
    *("twin.kalman.layout", "twin.conditioning.table", "twin.physics.motor"),
)
def run(
    constants: Fields,
    memory: Fields,
    x: Floats,
    P: Floats,
    work: Floats,
    every_s: float,
    samples: Floats,
    rows: Floats,
    readouts: Floats,
) -> tuple[int, int]:
    """Filter `samples`. Returns how many rows of the trace were written, and how many readouts fell due.

    One falls due at the first sample in each `every_s`, unless that is 0. One more, of the last sample, follows them.
    """
    c, m = constants[0], memory[0]
    F, H, scratch = work[0], work[1], work[2]
    q, y, r, surprises = work[3, 0], work[3, 1], work[3, 2], work[3, 3]
    written = due = 0
    for i in range(len(samples)):
        sample = samples[i]
        if m.started != 0 and m.lost == 0:
            if modes.can_wait(m, sample):
                continue
            dt = sample[TIME] - m.time
            modes.choose(c, m, x, P, sample, dt)
            angle, flywheel_angle = x[ANGLE], x[FLYWHEEL_ANGLE]
            model.process_noise(c, m, x, P, dt, q)
            model.advance(c, m, x, dt, F)
            algebra.propagate(P, F, q)
            model.observe(c, m, x, sample, dt, H, y, r)
            algebra.update(x, P, H, y, r, scratch, surprises)
            remember_surprises(m, surprises, dt)
            modes.confine(c, m, x, P, sample)
            if m.lost != 0:
                m.resets += 1
                m.blind_s += dt
            else:
                turned = x[ANGLE] - angle if m.mode == ENGAGED else x[FLYWHEEL_SPEED] * dt
                if m.flywheel_seen != 0:
                    turned = x[FLYWHEEL_ANGLE] - flywheel_angle
                trace.accumulate(c, m, x, sample, dt, turned * model.direction(x))
        if m.started == 0 or m.lost != 0:
            modes.start(c, m, x, P, sample)
        if trace.row_is_due(m, sample):
            trace.write_row(c, m, x, sample, rows[written])
            written += 1
        tick = np.floor(sample[TIME] / every_s) + 0.5  # never the 0 that a new memory holds
        if tick != m.tick and due + 1 < len(readouts):
            m.tick = tick
            readout.write(c, m, x, P, readouts[due])
            due += 1
    readout.write(c, m, x, P, readouts[due])
    return written, due
