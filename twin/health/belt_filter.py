"""The belt's slow filter (filterpy). A stroke shows the belt's slip together with the motor's:

reading = SLIP + by_motor (LASTING + PASSING + HOT x heat) + scatter,    SLIP' = RATE

NEW is a copy of SLIP at the baseline, which later days still improve.
"""

import math
from statistics import median
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field

from twin.health.released import AgeingState
from twin.signals import Floats

SLIP, RATE, NEW, LASTING, PASSING, HOT = range(6)
STATES = 6
PER, DAY_S = 100_000, 86_400
RATE_SD, RATE_WANDER, WANDER, DAILY_WANDER = 0.005, 0.0005, 0.0005, 0.0002
"""A belt may gain half a point in PER strokes, and strays from that trend a tenth as much: so the rate, so the slip in
PER strokes, and so in a day. They are judgements, tried on simulated seasons."""
UNKNOWN_SD, SOUND_SD = 0.1, 0.003
"""Of any belt, and of one in good order about its design slip."""
MOTOR_COOLING_S, PASSING_S = 1800.0, 4 * 3600.0
"""How long a motor keeps the heat of its work, and how long the hall's temperature and the mains stay as they are."""
STRAY, GROUP = 3.0, 5
"""Readings so many standard deviations off are set aside. So many of them in a row, on one side, are a step."""
LAG_WEIGHT, LAG_ALARM = 0.05, 0.7
"""The running mean of the misses has a standard deviation of 0.16 while the filter keeps up. Beyond the alarm,
something moves faster than a motor's heat can, so it is the belt."""
LEAST_GAIN = 0.004
"""Tensioning a belt that was worth tensioning takes away at least this."""


class BeltReading(NamedTuple):
    slip: float
    sd: float
    by_motor: float
    """How much of it an error in the motor's slip makes: 1, or more where a frequency drive runs slowly."""


class MotorDoubt(NamedTuple):
    """Standard deviations of the motor's slip at rated torque."""

    lasting: float
    passing: float
    hot: float


class BeltTrack(Struct, kw_only=True):
    mean: Floats = field(default_factory=lambda: np.zeros(STATES))
    covariance: Floats
    heat: float = 0.0
    """1 after a long time at full load."""
    strokes: int | None = None
    at_s: float = 0.0
    known: bool = False
    has_new: bool = False
    repaired: bool = False
    lag: float = 0.0
    waiting: list[BeltReading] = []
    gain: tuple[float, float] | None = None


def resumed(released: AgeingState, doubt: MotorDoubt) -> BeltTrack:
    """A track that knows what the first release's state did, which may be nothing."""
    sds = np.array([doubt.passing, RATE_SD, doubt.passing, doubt.lasting, doubt.passing, doubt.hot])
    track = BeltTrack(covariance=np.diag(sds**2), gain=(released.gain, released.gain_s) if released.gain else None)
    if released.new is not None:
        track.mean[NEW], track.has_new = released.new, True
        # Both levels hold the motor's lasting error.
        shared = np.array([1.0, 0, 1, -1, 0, 0]) * doubt.lasting
        track.covariance[LASTING, LASTING] = 0
        track.covariance += np.outer(shared, shared)
        if released.drift is not None:
            track.mean[[SLIP, RATE]], track.known = released.drift.mean[:2], True
    return track


class BeltFilter:
    def __init__(self, track: BeltTrack, doubt: MotorDoubt, sound: float | None) -> None:
        """With `sound`, the first belt is taken to slip about that much."""
        self.track, self._doubt, self._sound = track, doubt, sound

    @property
    def slip(self) -> float | None:
        return float(self.track.mean[SLIP]) if self.track.known else None

    @property
    def sd(self) -> float:
        return math.sqrt(self.track.covariance[SLIP, SLIP])

    @property
    def new(self) -> float | None:
        return float(self.track.mean[NEW]) if self.track.has_new else None

    def growth(self) -> tuple[float, float]:
        x, P = self.track.mean, self.track.covariance
        return float(x[SLIP] - x[NEW]), math.sqrt(abs(P[SLIP, SLIP] + P[NEW, NEW] - 2 * P[SLIP, NEW]))

    def ahead(self, strokes: float) -> tuple[float, float]:
        track, span = self.track, strokes / PER
        variance = span**2 * track.covariance[RATE, RATE] + self._motion(span, 0.0)[1][SLIP, SLIP]
        return float(span * track.mean[RATE]), math.sqrt(variance)

    def forget(self, repaired: bool) -> None:
        """What follows is of a belt that was tensioned, or else from any later time."""
        track = self.track
        track.known, track.waiting, track.gain, track.repaired = False, [], None, repaired
        if not repaired:
            self._predict(0.0, DAY_S)
            track.strokes = None

    def add(self, reading: BeltReading | None, strokes: int, at_s: float, work_s: float) -> None:
        """`work_s` is the stroke's energy in seconds of the motor's rated power."""
        track = self.track
        if track.strokes is not None:
            self._predict(max(strokes - track.strokes, 0) / PER, max(at_s - track.at_s, 0.0))
        track.strokes, track.at_s, track.heat = strokes, at_s, track.heat + work_s / MOTOR_COOLING_S
        if reading is None:
            return
        row, miss = self._row(reading), self._miss(reading)
        sd = math.sqrt(row @ track.covariance @ row + reading.sd**2)
        if track.known and abs(miss) < STRAY * sd:
            track.waiting, track.lag = [], track.lag + LAG_WEIGHT * (miss / sd - track.lag)
            if abs(track.lag) > LAG_ALARM:
                track.covariance[SLIP, SLIP] += (track.lag * sd) ** 2
                if track.lag * track.mean[PASSING] > 0:  # it took the first of that move
                    track.mean[[SLIP, PASSING]] += np.array([LAG_WEIGHT, -LAG_WEIGHT]) * track.mean[PASSING]
            self._update(reading)
            return
        track.waiting = [one for one in track.waiting if not track.known or self._miss(one) * miss > 0] + [reading]
        if len(track.waiting) >= GROUP:
            self._take_step()

    def _take_step(self) -> None:
        track, before = self.track, self.track.mean[SLIP]
        step, grown = median(map(self._miss, track.waiting)), self.growth()[0]
        track.mean[SLIP] += step
        track.covariance[SLIP, SLIP] += UNKNOWN_SD**2
        for reading in [one for one in track.waiting if abs(self._miss(one)) < STRAY * one.sd]:
            self._update(reading)
        if self._sound is not None and not track.has_new:
            self._correct(self._sound, SOUND_SD, np.eye(STATES)[SLIP])
        if track.known and step > 0:
            track.gain = None
        elif track.known and min(-step, grown) > LEAST_GAIN:
            track.gain = float(before - track.mean[SLIP]), track.at_s
        # A repair that did not help must not become the new normal.
        if not track.has_new or (track.repaired and track.mean[SLIP] < track.mean[NEW]):
            copy = np.eye(STATES)
            copy[NEW] = copy[SLIP]
            track.mean, track.covariance = copy @ track.mean, copy @ track.covariance @ copy.T
        track.waiting, track.known, track.has_new, track.repaired = [], True, True, False

    def _motion(self, span: float, elapsed_s: float) -> tuple[Floats, Floats]:
        move, noise, kept = np.eye(STATES), np.zeros((STATES, STATES)), math.exp(-elapsed_s / PASSING_S)
        move[SLIP, RATE], move[PASSING, PASSING] = span, kept
        noise[SLIP, SLIP] = WANDER**2 * span + RATE_WANDER**2 * span**3 / 3 + DAILY_WANDER**2 * elapsed_s / DAY_S
        noise[SLIP, RATE] = noise[RATE, SLIP] = RATE_WANDER**2 * span**2 / 2
        noise[RATE, RATE] = RATE_WANDER**2 * span
        noise[PASSING, PASSING] = self._doubt.passing**2 * (1 - kept**2)
        return move, noise

    def _predict(self, span: float, elapsed_s: float) -> None:
        from filterpy.kalman import predict  # It takes a second to import, and not every run has strokes.

        track = self.track
        track.mean, track.covariance = predict(track.mean, track.covariance, *self._motion(span, elapsed_s))
        track.heat *= math.exp(-elapsed_s / MOTOR_COOLING_S)

    def _row(self, reading: BeltReading) -> Floats:
        return np.array([1.0, 0.0, 0.0, reading.by_motor, reading.by_motor, reading.by_motor * self.track.heat])

    def _miss(self, reading: BeltReading) -> float:
        return reading.slip - float(self._row(reading) @ self.track.mean)

    def _update(self, reading: BeltReading) -> None:
        self._correct(reading.slip, reading.sd, self._row(reading))
        # Work only warms a motor, and no more than its insulation bears. The rest is the belt's.
        x = self.track.mean
        beyond = x[HOT] - min(max(x[HOT], 0.0), self._doubt.hot)
        x[SLIP], x[HOT] = x[SLIP] + beyond * reading.by_motor * self.track.heat, x[HOT] - beyond

    def _correct(self, value: float, sd: float, row: Floats) -> None:
        from filterpy.kalman import update

        track = self.track
        track.mean, track.covariance = update(track.mean, track.covariance, value, sd**2, row[None, :])
