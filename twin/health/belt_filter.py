"""The belt's block of the slow filter. A stroke shows the belt's slip together with the motor's:

reading = SLIP + by_motor (LASTING + PASSING + HOT x heat) + sd (FIT + scatter),    SLIP' = RATE + SPURT

NEW is a copy of SLIP at the baseline, which later days still improve. The sizes and odds are judgements.
"""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from twin.description import Motor
from twin.health import slow_filter
from twin.health.brake_changes import BEHIND_STOPS, QUICKER
from twin.health.slow_filter import PER, SURPRISE, Belief, Change, Dynamics, Explanation, State
from twin.health.stop_model import STRAY
from twin.health.version_1 import AgeingState
from twin.kalman.layout import DESIGN_BELT_SLIP
from twin.signals import Floats
from twin.units import DAY_S

SLIP, RATE, SPURT, NEW, LASTING, PASSING, HOT, FIT = range(8)

UNKNOWN_SD, SOUND_SD = 0.1, 0.003
"""Of any belt, and of one in good order about its design slip."""
RATE_SD, WANDER = 0.005, 0.0008
"""A belt may gain half a point in `PER` strokes, and strays from that trend by a sixth of it."""
COOLING_S, PASSING_S = 1800.0, DAY_S / 2
"""How long a motor keeps the heat of its work, and how long the hall's temperature and the mains stay as they are."""
# The next four are standard deviations of the motor's slip, as shares of its rated slip.
NAMEPLATE_ERROR = 0.04
"""What stays for good. IEC 60034-1 allows a fifth, and makers keep well inside that."""
DAY_ERROR = 0.06
"""What changes from day to day: 15 K of the rotor's heat at 0.4 % a kelvin."""
DRIVE_DAY_ERROR = 0.09
"""The same under a frequency drive, with the error of fitting its slip compensation, as found on simulated presses."""
HOT_ROTOR = 0.3
"""What steady full load adds to idling: 75 K."""
STEP, STEP_ODDS = 0.01, 0.02
"""The usual size of a jump, as when oil gets on a belt or someone tensions it, and its odds between two groups."""
BEHIND = 0.002
"""How far the filter lags when it notices that the belt ages faster."""


class Reading(NamedTuple):
    slip: float
    sd: float
    by_motor: float
    """How much of it an error in the motor's slip makes: 1, or more where a frequency drive runs slowly."""
    heat: float
    """1 after a long time at full load."""
    at_s: float
    use: int


def dynamics(motor: Motor | None) -> Dynamics:
    """A drive may make up for all of the slip at once, which no stroke can tell from a motor that has none."""
    slip, variable = (
        (motor.rated_slip, motor.variable_speed) if motor else (0.0, True)
    )  # Without one, no stroke is read.
    states = {
        SLIP: State(SOUND_SD if variable else UNKNOWN_SD, wander=WANDER),
        RATE: State(RATE_SD, wander=RATE_SD / 10, rate_of=SLIP),
        SPURT: State(passing_s=PASSING_S, rate_of=SLIP),
        NEW: State(),
        LASTING: State(slip * (1.0 if variable else NAMEPLATE_ERROR)),
        PASSING: State(slip * (DRIVE_DAY_ERROR if variable else DAY_ERROR), passing_s=PASSING_S),
        HOT: State(slip * HOT_ROTOR),
        FIT: State(1.0),  # Strokes are alike, and so are the errors of their fits.
    }
    return Dynamics(list(states.values()))


def first_belief(model: Dynamics, stored: AgeingState) -> Belief:
    """What is known before any stroke: the design slip, or a stored baseline and the first release's level since."""
    prior = model.prior()
    prior.mean[SLIP] = DESIGN_BELT_SLIP
    if stored.new is None:
        return prior
    slip, rate = (stored.new, 0.0) if stored.drift is None else stored.drift.mean[:2]
    day, lasting = model.states[PASSING].sd, model.states[LASTING].sd
    known = prior.reset({SLIP: (slip, day), RATE: (rate, RATE_SD), NEW: (stored.new, day), LASTING: (0.0, 0.0)})
    shared = np.zeros(len(known.mean))
    shared[[SLIP, NEW, LASTING]] = lasting, lasting, -lasting  # Both levels hold the motor's lasting error.
    return Belief(known.mean, known.covariance + np.outer(shared, shared))


def as_new(belief: Belief) -> Belief:
    """With the belt as it is for the baseline."""
    copied = np.arange(len(belief.mean))
    copied[NEW] = SLIP
    return Belief(belief.mean[copied], belief.covariance[np.ix_(copied, copied)])


def advance(model: Dynamics, belief: Belief, use: float, elapsed_s: float) -> Belief:
    """A spurt was learnt from a few strokes, and says nothing of many more that nobody saw."""
    return model.advance(belief.reset({SPURT: (0.0, 0.0)}) if use > BEHIND_STOPS else belief, use, elapsed_s)


def read(model: Dynamics, prior: Belief, group: Sequence[Reading]) -> Explanation:
    """The likeliest explanation of these strokes, without those that the others outvote."""
    slips, sds, by_motor, heat = np.array(group).T[:4]
    rows = np.zeros((len(group), len(prior.mean)))
    rows[:, SLIP], rows[:, LASTING:] = 1.0, np.transpose([by_motor, by_motor, by_motor * heat, sds])
    # Strokes of different days share little of the motor's day.
    shared = (1 + abs(group[-1].at_s - group[0].at_s) / PASSING_S) ** -0.5
    rows[:, PASSING] *= shared
    sds = np.hypot(sds, by_motor * model.states[PASSING].sd * (1 - shared))
    left = slips - rows @ prior.mean
    apart = np.abs(left - median(left))
    sds = np.maximum(sds, median(apart))
    kept = apart <= STRAY * sds
    slips, rows = (slips / sds)[kept], (rows / sds[:, None])[kept]

    def observe(mean: Floats) -> tuple[Floats, Floats]:
        return slips - rows @ mean, rows

    # A slide that is slow enough surprises no group, and is put down to the motor until no motor could explain it.
    beyond = sum((prior.mean[state] / model.states[state].sd) ** 2 for state in (PASSING, HOT)) > SURPRISE**2
    if not (beyond or slow_filter.surprised(prior, observe, [SLIP])):
        return Explanation((), slow_filter.update(prior, observe)[0], 1.0)
    lag, spurt = {SLIP: BEHIND / 2}, {SLIP: BEHIND, SPURT: BEHIND * PER / BEHIND_STOPS}
    changes = [
        Change("step", STEP_ODDS, {SPURT: -prior.mean[SPURT]}, [{SLIP: STEP}]),
        Change("quicker", QUICKER, {}, [lag, {SLIP: BEHIND, RATE: 2 * RATE_SD}]),
        Change("quicker", QUICKER, {}, [lag, spurt]),
    ]
    if beyond:
        day, hot = prior.mean[[PASSING, HOT]]
        handed = {SLIP: by_motor[-1] * (day + hot * heat[-1]), PASSING: -day, HOT: -hot}
        changes.append(Change("quicker", 1 / QUICKER, handed, [lag, spurt]))
    return slow_filter.explain(prior, observe, changes)[0]
