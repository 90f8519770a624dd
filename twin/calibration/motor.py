"""No-load current and effective belt ratio, from the current against the flywheel's speed.

The squared current is nearly a parabola in the speed. Its vertex lies at the speed at which nothing slips, which gives
the ratio, and its height there is the no-load current. The press never runs at the vertex, since idling takes torque.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from twin.calibration.bins import BINS_A_TURN, Bins
from twin.calibration.results import Estimate, found
from twin.description import Press
from twin.kalman.layout import DESIGN_BELT_SLIP, IDLE_LOAD, IDLE_LOAD_SD
from twin.physics.motor import InductionMotor, rotor_share, stable_branch
from twin.signals import Floats

NO_LOAD, RATIO = "motor.no_load_current_a", "belt.ratio"
CURRENT_SD, INDEPENDENT_POINTS = 0.03, 30
"""The model's errors repeat with every stroke, so a long recording counts for no more than this."""
VOLTAGE_SD, FREQUENCY_SD = 0.02, 0.001
"""The supply during the recording, against the nameplate's."""
WORST_MISFIT = 0.1
MOST_CURRENT = 1.8
"""In rated currents. Beyond it, a real motor and belt leave the model."""


class MotorLine(NamedTuple):
    """speed = synchronous (1 - droop z), where z is the motor's slip over its rated slip."""

    motor: InductionMotor
    synchronous_rad_s: float
    droop: float
    droop_relative_sd: float
    lag_s: float
    idle_load: float
    """In rated torques."""


class MotorFit(NamedTuple):
    no_load_current: Estimate
    belt_ratio: Estimate
    line: MotorLine | str
    """A text is the reason that there is none."""


def fit_motor(press: Press, bins: Bins) -> MotorFit:
    if press.motor.variable_speed:
        return _unknown(press, "a frequency drive moves the speed that the current would be set against")
    motor, time_s = InductionMotor.from_nameplate(press.motor), np.arange(len(bins.current_a)) * bins.width_s
    current = bins.current_a / motor.rated_current_a
    running = (current > 0.1) & (current < MOST_CURRENT)
    if np.count_nonzero(running) < BINS_A_TURN:
        return _unknown(press, "there is no current reading from a running motor")
    # A point needs the speed for as far back as the transducer may lag, and a current that is not racing.
    smooth_rad_s = np.convolve(bins.flywheel_rad_s, np.ones(5) / 5, "same")  # noise in it would flatten the parabola
    smooth_rad_s[:2] = smooth_rad_s[-2:] = np.nan
    known = np.isfinite(smooth_rad_s)
    reach = math.ceil(2 * max(press.sensors.current_lag_s, 0.05) / bins.width_s)
    usable = running & (np.convolve(~known, np.ones(reach + 1))[: len(known)] == 0)
    usable &= np.abs(np.roll(current, -2) - np.roll(current, 2)) < 4 * bins.width_s * 2.0
    if np.count_nonzero(usable & bins.engaged) < BINS_A_TURN / 2:
        return _unknown(press, "it takes a few whole strokes, sampled at least 90 times a turn")
    points = np.flatnonzero(usable)
    # Each level of current counts alike, or the long idling would drown the short loads.
    level = (current[points] * 20).astype(int)
    weight = 1 / np.maximum(np.bincount(level)[level], 20)
    weight = np.sqrt(weight / weight.sum())
    idle = float(np.median(current[running & bins.standing])) if (running & bins.standing).any() else math.nan
    idle = min(float(np.percentile(current[running], 25)), idle if idle > 0 else math.inf)
    fastest = float(np.percentile(smooth_rad_s[points], 90))

    def expected(no_load: float, z: Floats) -> Floats:
        x = z * motor.rated_x
        return np.sqrt(no_load**2 + (1 - no_load**2) * x * x / (1 + x * x) / rotor_share(motor.rated_x))

    def misfits(p: Floats) -> Floats:
        no_load, synchronous, droop, lag_s = np.exp(p[:4])
        speed = np.interp(time_s[points] - lag_s, time_s[known], smooth_rad_s[known])
        return np.log(expected(no_load, np.maximum(1 - speed / synchronous, 0) / droop) / current[points])

    def residuals(p: Floats) -> Floats:
        idle_z = stable_branch(p[4] / press.motor.breakdown_ratio) / motor.rated_x
        idling = np.log(expected(math.exp(p[0]), np.array([idle_z])) / idle) / 0.01
        return np.concatenate(
            (misfits(p) * weight * math.sqrt(INDEPENDENT_POINTS) / CURRENT_SD, idling, (p - prior) / sd)
        )

    slip = press.motor.rated_slip + DESIGN_BELT_SLIP
    prior = np.append(np.log([min(idle, 0.85), fastest * 1.01, slip, press.sensors.current_lag_s]), IDLE_LOAD)
    sd = np.array([1.0, 0.1, 0.4, 0.7, IDLE_LOAD_SD])
    upper = [math.log(0.9), np.inf, np.inf, math.log(reach * bins.width_s), 1.0]
    fit = least_squares(residuals, prior, bounds=([-np.inf] * 4 + [0.0], upper), x_scale=[0.1, 0.005, 0.1, 0.5, 0.05])
    misfit = float(np.linalg.norm(misfits(fit.x) * weight))
    if misfit > WORST_MISFIT or fit.active_mask[0] or not _answers(current[points], smooth_rad_s[points], slip):
        return _unknown(
            press,
            "the current does not follow the speed as this motor's would. Check its scale and sensor. "
            "Backlash or a PLC's scan in the encoder's count does the same",
        )
    spread = np.sqrt(np.diag(np.linalg.inv(fit.jac.T @ fit.jac))) * max(1.0, misfit / CURRENT_SD)
    no_load, synchronous, droop, lag_s = np.exp(fit.x[:4]).tolist()
    no_load_a = no_load * motor.rated_current_a
    ratio = press.belt.ratio * press.synchronous_crank_rad_s / synchronous
    return MotorFit(
        found(
            *(NO_LOAD, press.motor.no_load_current_a, no_load_a, math.hypot(spread[0], VOLTAGE_SD)),
            note="the idling current, less what bearings and windage are taken to draw",
        ),
        found(
            *(RATIO, press.belt.ratio, ratio, math.hypot(spread[1], FREQUENCY_SD)),
            note="it takes up any error of drive.ratio and of the supply's frequency",
        ),
        MotorLine(
            replace(motor, no_load_current_a=no_load_a), synchronous, droop, float(spread[2]), lag_s, float(fit.x[4])
        ),
    )


def _answers(current: Floats, speed: Floats, rated_droop: float) -> bool:
    """False for a stuck current: one that stays put while the speed falls as under half the rated torque."""
    (slow, fast), (least, most) = np.percentile(speed, (5, 50)), np.percentile(current, (5, 95))
    return bool(most > 1.03 * least or 1 - slow / fast < rated_droop / 2)


def _unknown(press: Press, reason: str) -> MotorFit:
    return MotorFit(
        Estimate(key=NO_LOAD, described=press.motor.no_load_current_a, reason=reason),
        Estimate(key=RATIO, described=press.belt.ratio, reason=reason),
        reason,
    )
