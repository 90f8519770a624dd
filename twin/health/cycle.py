"""The shortest cycle of a single stroke.

The flywheel is at its slowest at the bottom of the stroke (Yavtushenko, equation 2), and from there the motor wins back
95 % of the dip. Its torque follows Kloss, and the belt's slip adds to the droop at which it gives that torque.
"""

import math

from msgspec.structs import replace

from twin.description import Press
from twin.drives import drive_of
from twin.health.records import CycleModel
from twin.physics.motor import InductionMotor, kloss
from twin.strokes.measure import RECOVERED

STEPS, SLIP_ROUNDS = 16, 6
"""Of the integration, and of sharing a droop between motor and belt. More change the cycle by under 0.1 %."""
LEAST_DIP = 1e-4
"""Keeps the logarithm finite."""
SCALES = (0.2, 5.0)
"""How far the real recovery may be from the one that a stand-in for the flywheel's inertia gives."""
STOP_MARGIN = 1.03
"""A cycle within this factor of the stop is set by the stop: it is the error of a measured cycle."""


class CycleTimes:
    def __init__(self, press: Press) -> None:
        self._motor = motor = InductionMotor.from_nameplate(press.motor)
        self._overload = press.motor.breakdown_ratio
        speed = press.synchronous_crank_rad_s
        self.stroke_s = math.tau / speed
        rated_nm = motor.rated_torque_nm * motor.synchronous_rad_s / speed
        self._run_up_s = drive_of(press).inertias().flywheel * speed / rated_nm

    def min_cycle_s(self, model: CycleModel) -> float:
        return max(model.stop_s, self.stroke_s / 2 + model.scale * self._recovery_s(model))

    def fitted(self, model: CycleModel, measured_s: float) -> CycleModel:
        """The model with the scale that gives the measured cycle. Where the stop sets the cycle, it is only a bound."""
        scale = min(max((measured_s - self.stroke_s / 2) / self._recovery_s(model), SCALES[0]), SCALES[1])
        if measured_s > STOP_MARGIN * model.stop_s:
            return replace(model, scale=scale)
        return replace(model, scale=min(model.scale, scale), stop_s=measured_s)

    def _recovery_s(self, model: CycleModel) -> float:
        """J dw/dt = M, integrated in even steps of the dip's logarithm."""
        step = -math.log(RECOVERED) / STEPS
        dips = (max(model.dip, LEAST_DIP) * math.exp(-step * (index + 0.5)) for index in range(STEPS))
        return sum(self._run_up_s * dip * step / self._torque_share(dip, model.belt_slip_rated) for dip in dips)

    def _torque_share(self, droop: float, belt_slip_rated: float) -> float:
        """Of rated torque, where motor and belt together slip by `droop`."""
        slip, belt = self._motor.breakdown_slip, belt_slip_rated * self._overload
        x = droop / (slip + 2 * belt)
        for _ in range(SLIP_ROUNDS):
            x = droop / (slip + belt * kloss(x) / x)
        return self._overload * kloss(x)
