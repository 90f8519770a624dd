"""filterpy's extended Kalman filter over the twin's model, run uncompiled and with dense matrices."""

from types import SimpleNamespace

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from twin.conditioning.continuity import Continuity, ContinuityState
from twin.conditioning.table import RUN, TIME
from twin.kalman import kernel, layout, model, modes
from twin.kalman.layout import MEASUREMENTS, STATES


def table_for(press, block):
    continuity = Continuity(press, ContinuityState())
    (samples,) = continuity.stretches(continuity.table(block))
    return samples


class _Filter(ExtendedKalmanFilter):
    def predict_x(self, u=0):
        """The model has moved the state already."""


class ReferenceFilter:
    def __init__(self, press, first_sample):
        constants = layout.constants_of(press)
        self.constants = SimpleNamespace(**dict(zip(constants.dtype.names, constants[0].item(), strict=True)))
        self.memory = SimpleNamespace(**dict.fromkeys(layout.MEMORY.names, 0.0))
        self.ekf = _Filter(dim_x=STATES, dim_z=MEASUREMENTS)
        self.ekf.x = np.zeros(STATES)
        modes.start(self.constants, self.memory, self.ekf.x, self.ekf.P, first_sample)

    def step(self, sample):
        c, m, ekf = self.constants, self.memory, self.ekf
        if modes.can_wait(m, sample):
            return
        dt = sample[TIME] - m.time
        modes.choose(c, m, ekf.x, ekf.P, sample, dt)
        q, ekf.F = np.zeros(STATES), np.eye(STATES)
        model.process_noise(c, m, ekf.x, ekf.P, dt, q)
        model.advance(c, m, ekf.x, dt, ekf.F)
        ekf.Q = np.diag(q)
        ekf.predict()

        H, y, r = np.zeros((MEASUREMENTS, STATES)), np.zeros(MEASUREMENTS), np.zeros(MEASUREMENTS)
        model.observe(c, m, ekf.x, sample, dt, H, y, r)
        missing = np.isinf(r)
        H[missing], y[missing], r[missing] = 0, 0, 1
        ekf.update(y, lambda _: H, lambda _: np.zeros(MEASUREMENTS), R=np.diag(r))
        # Whitened in this order, the innovations are those that one measurement after another would see.
        surprises = np.linalg.solve(np.linalg.cholesky(ekf.S), y) ** 2
        kernel.remember_surprises(m, np.where(missing, np.nan, surprises), dt)
        modes.confine(c, m, ekf.x, ekf.P, sample)
        m.run = sample[RUN]
