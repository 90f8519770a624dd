"""The flywheel's inertia, from how fast the motor brings it back up to speed.

J (speed gained) = the integral of (motor torque - idle torque), and the current gives the torque. It is best seen while
the crank stands. A motor that has done by then leaves the upstroke, where friction and counterbalance add doubt.
"""

import math
from collections.abc import Iterator

import numpy as np

from twin.calibration.bins import BINS_A_TURN, Bins, Flags
from twin.calibration.motor import MotorLine
from twin.calibration.results import Estimate, found
from twin.description import Press
from twin.drives import drive_of
from twin.signals import Floats

KEY = "drive.flywheel_inertia_kgm2"
LEAST_SLIP, LEAST_GAIN = 0.3, 0.15
"""In rated slips. Under the first the current says too little of the torque."""
FEWEST_RECOVERIES, FEWEST_BINS = 3, 6
TORQUE_SD, LOW_TORQUE_SD = 0.07, 0.03
"""Of torque from current: a share of itself for nameplate and voltage, and in rated torques for the idle load."""
UPSTROKE_LOAD, UPSTROKE_LOAD_SD = 0.05, 0.1
"""What the crank takes on its way up, in rated torques."""
LARGEST_SD = 0.35


def fit_inertia(press: Press, bins: Bins, line: MotorLine | str) -> Estimate:
    described = press.drive.flywheel_inertia_kgm2
    if isinstance(line, str):
        return Estimate(key=KEY, described=described, reason=line)
    motor, drive, places = line.motor, drive_of(press), np.arange(len(bins.current_a))
    current_a = np.interp(places + line.lag_s / bins.width_s, places, bins.current_a)
    share = np.clip((current_a**2 - motor.no_load_current_a**2) / motor.rotor_current_a2, 0, 0.5)
    x = np.sqrt(share / (1 - share))
    z, surplus = x / motor.rated_x, press.motor.breakdown_ratio * 2 * x / (1 + x * x) - line.idle_load
    gearing = motor.synchronous_rad_s / line.synchronous_rad_s
    loaded = (z > LEAST_SLIP) & (x < 0.9)

    def inertia(span: slice, torque: Floats, speed: Floats) -> float:
        impulse = gearing * motor.rated_torque_nm * bins.width_s * (np.cumsum(torque[span]) - torque[span] / 2)
        centred = impulse - impulse.mean()
        return float(centred @ centred / max(centred @ speed[span], 1e-300))

    spans = [span for span in _runs(bins.standing & loaded) if _recovers(z[span])]
    if len(spans) >= FEWEST_RECOVERIES:
        speed, speed_sd = bins.flywheel_rad_s, 0.0
        if any(np.isnan(speed[span]).any() for span in spans):  # the current has to give the speed too
            speed, speed_sd = line.synchronous_rad_s * (1 - line.droop * z), line.droop_relative_sd
        inertias = [inertia(span, surplus, speed) for span in spans]
        load_sd, others = LOW_TORQUE_SD, drive.inertias().slip
    else:
        spans = [span for span in _upstrokes(bins, loaded) if _recovers(z[span])]
        if len(spans) < FEWEST_RECOVERIES:
            reason = "it takes three strokes under a load from which the flywheel has to recover"
            return Estimate(key=KEY, described=described, reason=reason)
        inertias = [inertia(span, surplus - UPSTROKE_LOAD, bins.crank_rad_s) for span in spans]
        speed_sd, load_sd, others = 0.0, UPSTROKE_LOAD_SD, drive.inertias().crank
    torque = max(float(np.median([surplus[span].mean() for span in spans])), 0.01)
    whole = float(np.median(inertias))
    scatter = 1.86 * float(np.median(np.abs(np.array(inertias) - whole))) / math.sqrt(len(inertias))
    rotor = press.motor.inertia_kgm2 * gearing**2
    planets = drive.inertias().flywheel - drive.bare_inertias().flywheel
    own = whole - rotor - planets - others
    sd = math.hypot(scatter, whole * TORQUE_SD, whole * speed_sd, whole * load_sd / torque)
    if not sd < LARGEST_SD * own:
        reason = "the recoveries do not settle it. Record a heavier job, and check motor.inertia_kgm2"
        return Estimate(key=KEY, described=described, reason=reason)
    note = f"from {len(spans)} recoveries" + ("" if rotor else "; with the rotor, as motor.inertia_kgm2 is not given")
    return found(KEY, described, own / press.drive.ratio**2, sd / own, note)


def _runs(flags: Flags) -> list[slice]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(start, end) for start, end in edges.reshape(-1, 2).tolist()]


def _upstrokes(bins: Bins, loaded: Flags) -> Iterator[slice]:
    """From a little after each engagement's lowest speed, for as long as the motor is loaded."""
    for driven in _runs(bins.engaged):
        start = driven.start + int(bins.crank_rad_s[driven].argmin()) + FEWEST_BINS
        for span in _runs(loaded[start : min(driven.stop, start + BINS_A_TURN // 3)])[:1]:
            yield slice(start + span.start, start + span.stop)


def _recovers(z: Floats) -> bool:
    return len(z) >= FEWEST_BINS and bool(z[:3].mean() - z[-3:].mean() > LEAST_GAIN)
