"""The Kalman filter's two steps, written for the model's sparse Jacobian and for scalar measurements."""

import math

from twin.compiling import kernel_part
from twin.kalman.layout import (
    ANGLE,
    BELT,
    FLYWHEEL_ANGLE,
    FLYWHEEL_SPEED,
    FRICTION,
    LOAD,
    MEASUREMENTS,
    MOVING,
    RATIO,
    SEEN_SLIP,
    SPEED,
    STATES,
)
from twin.signals import Floats


@kernel_part
def transform(F: Floats, v: Floats) -> None:
    """v = F v, from those entries of F that `model.advance` fills in."""
    crank, flywheel, load, grip, belt, ratio = v[SPEED], v[FLYWHEEL_SPEED], v[LOAD], v[FRICTION], v[BELT], v[RATIO]
    v[ANGLE] += F[ANGLE, SPEED] * crank + F[ANGLE, FLYWHEEL_SPEED] * flywheel
    v[FLYWHEEL_ANGLE] += F[FLYWHEEL_ANGLE, FLYWHEEL_SPEED] * flywheel
    for i in range(SPEED, FLYWHEEL_SPEED + 1):
        by_motion = F[i, SPEED] * crank + F[i, FLYWHEEL_SPEED] * flywheel + F[i, LOAD] * load + F[i, FRICTION] * grip
        v[i] = by_motion + (F[i, BELT] * belt + F[i, RATIO] * ratio)
    by_slip = F[SEEN_SLIP, FLYWHEEL_SPEED] * flywheel + F[SEEN_SLIP, BELT] * belt + F[SEEN_SLIP, RATIO] * ratio
    v[SEEN_SLIP] = F[SEEN_SLIP, SEEN_SLIP] * v[SEEN_SLIP] + by_slip
    v[LOAD], v[FRICTION] = F[LOAD, LOAD] * load, F[FRICTION, FRICTION] * grip


@kernel_part
def mirror(P: Floats) -> None:
    """Copy the upper triangle to the lower one, so that rounding never breaks the symmetry."""
    for i in range(STATES):
        for j in range(i):
            P[i, j] = P[j, i]


@kernel_part
def propagate(P: Floats, F: Floats, q: Floats) -> None:
    """P = F P F' + diag(q)"""
    for j in range(STATES):
        transform(F, P[:, j])
    for i in range(MOVING):  # the other rows change only left of the diagonal
        transform(F, P[i])
    for i in range(STATES):
        P[i, i] += q[i]
    mirror(P)


@kernel_part
def update(x: Floats, P: Floats, H: Floats, y: Floats, r: Floats, scratch: Floats, surprises: Floats) -> None:
    """Take the measurements one by one, which equals taking them together since their errors are independent.

    `surprises` gets each squared innovation over its variance, or NaN for a missing measurement.
    """
    PH, K, shift = scratch[0], scratch[1], scratch[2]
    for i in range(STATES):
        shift[i] = 0.0
    for n in range(MEASUREMENTS):
        surprises[n] = math.nan
        if r[n] == math.inf:
            continue
        S, innovation = r[n], y[n]
        for i in range(STATES):
            PH[i] = 0.0
        for k in range(STATES):
            h = H[n, k]
            if h != 0:
                innovation -= h * shift[k]
                for i in range(STATES):
                    PH[i] += h * P[k, i]
        for k in range(STATES):
            S += H[n, k] * PH[k]
        inverse = 1 / S
        for i in range(STATES):
            K[i] = PH[i] * inverse
            shift[i] += K[i] * innovation
        # Joseph's form, multiplied out: P = P - K (PH)' - (PH) K' + K S K'. An error in K has no first-order effect.
        for i in range(STATES):
            gain, rest = K[i], K[i] * S - PH[i]
            for j in range(i, STATES):
                P[i, j] = P[j, i] = P[i, j] + (rest * K[j] - gain * PH[j])
        surprises[n] = innovation * innovation * inverse
    for i in range(STATES):
        x[i] += shift[i]
