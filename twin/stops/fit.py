"""From the encoder's counts around a stop to the motion that explains them."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twin.signals import Floats
from twin.stops import backlash, motion
from twin.stops.motion import Quantities
from twin.stops.readings import Noise, Readings

MOST_STEPS = 60
SETTLED, STALLED = 0.01, 0.05
"""A fit ends when a step would move it by less than this many squared standard deviations: a free
step, and one that had to be damped."""
KNOTS = 16
EXTRA_SHARES = (0.1, 0.5, 2.0)
"""Sizes of extra deceleration to try, as shares of the brake's. By the first, any real lining may stray."""
NOISE_SHARES = (0.0, 0.3, 0.6, 1.2)
"""Sizes of jitter and wobble to try, as shares of what a fit has left unexplained."""
MOST_JITTER = 0.6
"""As a share of the time between readings. More would put them out of order."""
VAGUE_SPEED = 0.003
"""The Kalman filter is asked for the speed at the command only where the readings leave it less certain than this
share, so that a faulty current signal cannot move a stop that the encoder shows well."""
EXPLAINED = 0.5
"""A cause that leaves no more than this share of the wobble has explained it."""
LONG_BRAKING_RAD = 2.0
"""Backlash is lost in a longer braking angle."""
MOST_STRETCH = 2.0
"""In recoils. A chain that full braking stretched any further would have been seen to spring back."""
NUDGE = 1e-4
"""The step of a finite difference, in deviations of the prior."""
ODDS = 6.0
"""The surprise that a further cause has to take away: odds of 20 to 1, which chance seldom gives."""


@dataclass(frozen=True)
class Model:
    """An explanation of a stop: its parameters' prior, the extra decelerations' places, and the readings' noise."""

    prior: Floats
    prior_sd: Floats
    knots: Floats
    noise: Noise
    die: int = 0
    """How many of the knots, from the first on, are the die's."""
    extra_share: float = 0.0
    """The size of the other knots."""
    has_play: bool = False

    def with_more(self, prior: Floats, prior_sd: Floats, **changes: Any) -> "Model":
        prior, prior_sd = np.append(self.prior, prior), np.append(self.prior_sd, prior_sd)
        return replace(self, prior=prior, prior_sd=prior_sd, **changes)

    def with_knots(self, knots: Floats, sd: float, **changes: Any) -> "Model":
        zeros = np.zeros(len(knots))
        return self.with_more(zeros, zeros + sd, knots=np.concatenate((self.knots, knots)), **changes)

    def nudged(self, p: Floats) -> Floats:
        """A row with `p`, and one for each parameter moved on its own."""
        return p + NUDGE * np.eye(len(p) + 1, len(p), -1) * self.prior_sd


@dataclass(frozen=True)
class MotionFit:
    readings: Readings
    model: Model
    parameters: Floats
    information: Floats
    """Of the parameters, in units of their prior's deviations."""
    misfit: float
    """The residuals' root mean square, over what the encoder's resolution and the model's noise account for."""
    worst: float
    """The largest residual, likewise."""
    surprise: float
    """Twice the negative log evidence, less a constant."""

    @property
    def physical(self) -> bool:
        """Whether spring against air explains the stop on its own."""
        return not self.model.die and self.model.extra_share <= EXTRA_SHARES[0]

    def quantities(self, *, with_die: bool = True) -> tuple[Quantities, Quantities]:
        """The stop's quantities, and the standard deviation of each. It ends where the encoder does."""
        sets = self.model.nudged(self.parameters)
        if not with_die:
            sets[:, motion.PHYSICAL : motion.PHYSICAL + self.model.die] = 0
        found = motion.quantities(sets, self.model.knots, _horizon_s(self.readings))
        gradients = (found[1:] - found[0]) / NUDGE
        variances = (gradients * np.linalg.solve(self.information, gradients)).sum(axis=0)
        deviations = np.sqrt(np.abs(variances)) * max(1.0, self.misfit)
        drive, play = Quantities(*found[0].tolist()), self.play_rad()
        ends = {"stop_angle": drive.stop_angle + play, "rest_angle": drive.rest_angle + play}
        return drive._replace(response=drive.response + play / drive.speed, **ends), Quantities(*deviations.tolist())

    def play_rad(self) -> float:
        """How far the encoder is ahead of the drive when that comes to rest."""
        if not self.model.has_play:
            return 0.0
        rest_s = motion.rest_time(self.parameters, self.model.knots, _horizon_s(self.readings))
        return float(backlash.leads(self.parameters[None], np.array([rest_s]), rest_s)[0, 0])

    def path(self, time_s: Floats) -> tuple[Floats, Floats]:
        """The encoder's angle and the drive's speed."""
        rest_s = motion.rest_time(self.parameters, self.model.knots, _horizon_s(self.readings))
        angles, speeds = motion.path(self.parameters, self.model.knots, time_s, rest_s)
        if self.model.has_play:
            angles += backlash.leads(self.parameters[None], time_s, rest_s)[0]
        return angles, speeds


def fit_motion(readings: Readings, reach: float, die_knots: Floats, speed: tuple[float, float] | None) -> MotionFit:
    """`die_knots` are where the die may have slowed the crank.

    `speed` is that at the command as the Kalman filter has it, with its standard deviation.
    """
    fit = _explained(readings, reach, die_knots)
    if not speed:
        return fit
    prior, prior_sd, own = fit.model.prior.copy(), fit.model.prior_sd.copy(), fit.parameters[motion.SPEED]
    own_sd = prior_sd[motion.SPEED] * math.sqrt(abs(np.linalg.inv(fit.information)[motion.SPEED, motion.SPEED]))
    if own_sd < VAGUE_SPEED * own or abs(speed[0] - own) > 3 * math.hypot(own_sd, speed[1]):
        return fit
    prior[motion.SPEED], prior_sd[motion.SPEED] = speed
    return _solve(readings, replace(fit.model, prior=prior, prior_sd=prior_sd), fit.parameters)


def _explained(readings: Readings, reach: float, die_knots: Floats) -> MotionFit:
    """Fit the physical model. Where that leaves more than chance, keep each further cause that the evidence favours."""
    plain = Model(*_first_guess(readings, reach), np.empty((0, 2)), Noise())
    best = _solve(readings, plain, plain.prior)
    if _within_chance(best):
        return best
    best, full = _with_noise(best), math.exp(plain.prior[motion.LOG_FULL])
    # While the clutch holds, the die works against the flywheel and hardly slows the crank.
    if len(die_knots := die_knots[die_knots.sum(axis=1) > best.parameters[motion.ONSET]]):
        best = _better(best, best.model.with_knots(die_knots, full, die=len(die_knots)))
    times, step = np.linspace(readings.time_s[0], readings.time_s[-2], KNOTS, retstep=True)
    knots, simple = np.column_stack((times, np.full(KNOTS, step))), best
    # Where the die may have had a part, extra decelerations must not pass it off as the brake's.
    base = simple.model if simple.model.die else simple.model.with_knots(die_knots, full, die=len(die_knots))
    for share in EXTRA_SHARES:
        if _explains(best, simple):
            break
        freer = _better(simple, base.with_knots(knots, share * full, extra_share=share))
        # Backlash looks like a drive that coasts before the brake bites, and like one that winds up in the die. So it
        # has to do better than each of those.
        slack = _with_play(simple) if share == EXTRA_SHARES[0] else simple
        margin = ODDS * (1 + bool(simple.model.die))
        best = min(best, freer, slack, key=lambda fit: fit.surprise + margin * fit.model.has_play)
        if share > EXTRA_SHARES[0] and best is not freer:
            break
    return best


def _within_chance(fit: MotionFit) -> bool:
    return fit.misfit**2 <= 1 + 2 * math.sqrt(2 / len(fit.readings.time_s))


def _better(fit: MotionFit, model: Model, start: Floats | None = None) -> MotionFit:
    """The fit of a model with further parameters, from this `start` of theirs, if the evidence is clearly for it."""
    start = np.append(fit.parameters, model.prior[len(fit.parameters) :] if start is None else start)
    other = _with_noise(_solve(fit.readings, model, start))
    return other if other.surprise < fit.surprise - ODDS else fit


def _with_play(fit: MotionFit) -> MotionFit:
    """The better of this fit and one with backlash. A soft chain could mimic any brake, but it would spring back."""
    best, speed = fit, fit.parameters[motion.SPEED]
    if not fit.model.noise.wobble_rad or speed**2 / (2 * math.exp(fit.parameters[motion.LOG_FULL])) > LONG_BRAKING_RAD:
        return fit
    for start in backlash.STARTS:
        other = _better(fit, fit.model.with_more(backlash.PRIOR, backlash.PRIOR_SD, has_play=True), start)
        stretch_rad = math.exp(other.parameters[motion.LOG_FULL] - 2 * other.parameters[backlash.LOG_RING])
        if stretch_rad <= MOST_STRETCH * fit.readings.recoil_rad and other.surprise < best.surprise:
            best = other
        if _explains(best, fit):
            break
    return best


def _explains(fit: MotionFit, simpler: MotionFit) -> bool:
    return fit.model.noise.wobble_rad <= EXPLAINED * simpler.model.noise.wobble_rad and _within_chance(fit)


def _with_noise(fit: MotionFit) -> MotionFit:
    """Fitted again, under the noise that the evidence favours if the model is taken as linear around this fit."""
    readings, model = fit.readings, fit.model
    rows = _linearised(readings, model, fit.parameters)
    from_prior = rows.copy()
    from_prior[0] += (fit.parameters - model.prior) / model.prior_sd @ rows[1:]

    def surprise(noise: Noise) -> float:
        white = from_prior.copy()
        determinant = readings.whiten(noise, white)
        information, pull = white[1:] @ white[1:].T + np.eye(len(white) - 1), white[1:] @ white[0]
        cost = white[0] @ white[0] - pull @ np.linalg.solve(information, pull)
        return float(cost + determinant + np.linalg.slogdet(information)[1] + ODDS * bool(noise.wobble_rad))

    noise = min(_noises(readings, float(np.std(rows[0]))), key=surprise)
    return fit if noise == model.noise else _solve(readings, replace(model, noise=noise), fit.parameters)


def _noises(readings: Readings, left_rad: float) -> Iterator[Noise]:
    most_s = MOST_JITTER * float(np.median(np.diff(readings.time_s)))
    jitters = {min(share * left_rad / float(readings.speed_rad_s.max()), most_s) for share in NOISE_SHARES}
    for jitter_s, share in itertools.product(sorted(jitters), NOISE_SHARES):
        yield Noise(jitter_s, share * left_rad)


def _horizon_s(readings: Readings) -> float:
    return 2 * float(readings.time_s[-1])


def _linearised(readings: Readings, model: Model, p: Floats) -> Floats:
    """A row of residuals, and one for each parameter of how the angles move with its prior's deviation."""
    rest_s = motion.rest_time(p, model.knots, _horizon_s(readings))
    angles, gradients = motion.angles_and_gradients(p, model.knots, readings.time_s, rest_s)
    rows = np.empty((len(p) + 1, len(angles)))
    np.subtract(readings.angle_rad, angles, out=rows[0])
    np.multiply(gradients, model.prior_sd[:, None], out=rows[1:])
    if model.has_play:
        moving = backlash.MOVING % len(p) + 1
        leads = backlash.leads(model.nudged(p)[[0, *moving]], readings.time_s, rest_s)
        rows[0] -= leads[0]
        rows[moving] += (leads[1:] - leads[0]) / NUDGE
    return rows


def _solve(readings: Readings, model: Model, start: Floats) -> MotionFit:
    """Least squares over the readings and the priors. The unknowns are distances from the prior, in its deviations.

    The steps are Levenberg and Marquardt's. SciPy has them, but takes longer to import than a recording to analyse.
    """
    count, identity = len(readings.time_s), np.eye(len(start))

    def evaluate(distance: Floats) -> tuple[float, Floats, Floats, float]:
        white = _linearised(readings, model, model.prior + model.prior_sd * distance)
        determinant = readings.whiten(model.noise, white)
        return float(white[0] @ white[0] + distance @ distance), white[0], white[1:], determinant

    distance, damping = (start - model.prior) / model.prior_sd, 0.0
    cost, left, rows, determinant = evaluate(distance)
    information = rows @ rows.T + identity
    for _ in range(MOST_STEPS):
        downhill = rows @ left - distance
        step = np.linalg.solve(information + damping * identity if damping else information, downhill)
        promised = step @ downhill
        if promised < (STALLED if damping else SETTLED) * (1 + cost / count):
            break
        trial = evaluate(distance + step)
        if trial[0] >= cost:  # often the step only overshot a kink
            step /= 3
            trial = evaluate(distance + step)
        if trial[0] < cost:
            distance, damping, (cost, left, rows, _) = distance + step, damping // 10, trial
            information = rows @ rows.T + identity
        else:
            damping = max(10 * damping, cost / count, 3.0)
    surprise = cost + determinant + float(np.linalg.slogdet(information)[1])
    parameters = model.prior + model.prior_sd * distance
    misfit, worst = math.sqrt(left @ left / count), float(np.abs(left).max())
    return MotionFit(readings, model, parameters, information, misfit, worst, surprise)


def _first_guess(readings: Readings, reach: float) -> tuple[Floats, Floats]:
    """A delay and then a steady deceleration, read off the curve. It is also the prior, and a wide one."""
    time, angle = readings.time_s, readings.angle_rad
    early = max(1, int(time.searchsorted(0.1 * time[-2])) - 1)
    first = min(early - 1, int(time.searchsorted(-0.3 * time[-2])))
    speed = (angle[early] - angle[first]) / (time[early] - time[first])
    start = angle[early] - speed * time[early]
    travel = max(angle[-1] - start, 1e-4)
    # A crank that slows evenly from speed w covers its last `left` radians in sqrt(2 left / a) seconds.
    late = min(int(angle.searchsorted(angle[-1] - 0.05 * travel)), len(time) - 2)
    left = max(angle[-1] - angle[late], 1e-9) / speed
    braking_s = 2 * (math.sqrt(left) + math.sqrt(max(left + time[late] - travel / speed, 0.0))) ** 2
    braking_s = min(max(braking_s, 0.2 * travel / speed), 2 * travel / speed)
    onset = max(travel / speed - 0.75 * braking_s, 0.0)
    logs = np.log([0.5 * braking_s, 1.1 * speed / braking_s, reach - 1])
    return (
        np.array([start, speed, 0.0, onset, *logs]),
        np.array([travel, 0.3 * speed, 0.2 * speed, braking_s, 0.8, 0.8, 0.3]),
    )
