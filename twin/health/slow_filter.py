"""The slow Kalman filter (filterpy): states that drift with use, pass with time, or change at a stroke.

Drift and passing are the filter's process noise. A sudden change is not: noise wide enough for it would let every state
chase the scatter. So when readings surprise the filter, it is updated once for each change that might have happened,
alone and in company, and goes on with the likeliest. The runners-up are the other explanations that fit.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from twin.health import filterpy_steps
from twin.signals import Floats

PER = 100_000
"""Rates are for this much use."""
SURPRISE = 3.0
"""Standard deviations. Chance gives this in about 3 tests of 1,000, which costs time and does no harm."""
MOST_ROUNDS, SETTLED = 8, 0.5
"""An update is linearised anew until it moves no reading by more than this many standard deviations."""
MOST_AT_ONCE = 3
"""Changes in one explanation."""
LEADS = 2
"""The likeliest explanations to which a further change is added."""

Observe = Callable[[Floats], tuple[Floats, Floats]]
"""From the states to the readings less their expected values, and the gradients of those. A reading's sd is 1."""


class State(NamedTuple):
    sd: float = 0.0
    """Before anything is read. For a state that passes, how far it strays."""
    wander: float = 0.0
    """How far it strays in `PER` of use."""
    passing_s: float = math.inf
    """The time constant with which it returns to zero."""
    rate_of: int | None = None
    uneven: float = 0.0
    """The share of itself by which a rate strays in `PER` of use, beside its `wander`."""


class Belief(NamedTuple):
    mean: Floats
    covariance: Floats

    def of(self, weights: Mapping[int, float]) -> tuple[float, float]:
        """A weighted sum of states, and its standard deviation."""
        row = _vector(weights, len(self.mean))
        return float(row @ self.mean), math.sqrt(max(float(row @ self.covariance @ row), 0.0))

    def through(self, function: Callable[[Floats], float], states: Iterable[int]) -> tuple[float, float]:
        """A smooth function of these states, and its standard deviation."""
        value, nudge, size = float(function(self.mean)), 1e-6, len(self.mean)
        slopes = {state: (function(self.mean + _vector({state: nudge}, size)) - value) / nudge for state in states}
        return value, self.of(slopes)[1]

    def reset(self, states: Mapping[int, tuple[float, float]]) -> "Belief":
        """With these states at a value and a standard deviation, whatever was known of them."""
        mean, covariance = self.mean.copy(), self.covariance.copy()
        for state, (value, sd) in states.items():
            covariance[state], covariance[:, state] = 0.0, 0.0
            mean[state], covariance[state, state] = value, sd**2
        return Belief(mean, covariance)


class Anchor(Struct, kw_only=True):
    """A belief as it is stored, and when it held."""

    mean: Floats
    triangle: Floats
    at_s: float
    use: float

    @classmethod
    def at(cls, belief: Belief, at_s: float, use: float) -> "Anchor":
        upper = np.tri(len(belief.mean), dtype=bool).T
        return cls(mean=belief.mean, triangle=belief.covariance[upper], at_s=at_s, use=use)

    @property
    def belief(self) -> Belief:
        lower = np.tri(len(self.mean), dtype=bool)
        covariance = np.empty(lower.shape)
        covariance[lower.T] = covariance.T[lower.T] = self.triangle
        return Belief(self.mean, covariance)


class Change(NamedTuple):
    """Something that may have happened since the last reading."""

    name: str
    """Changes of one name exclude each other."""
    odds: float
    """That it has, before the readings are seen."""
    shift: Mapping[int, float] = {}
    """What it usually does to the states."""
    spreads: Sequence[Mapping[int, float]] = ()
    """Independent ways in which it differs from that, each by one standard deviation."""
    grows: int | None = None
    least: float = 0.0
    """A state that it raises, and by how much at least."""


class Explanation(NamedTuple):
    changes: tuple[Change, ...]
    belief: Belief
    chance: float

    @property
    def names(self) -> list[str]:
        return [change.name for change in self.changes]


class Dynamics:
    def __init__(self, states: Sequence[State]) -> None:
        self.states = states
        self._sd, self._wander, self._passing_s = np.array([state[:3] for state in states], float).T
        self._rates = [(rate, state.rate_of) for rate, state in enumerate(states) if state.rate_of is not None]

    def prior(self) -> Belief:
        return Belief(np.zeros(len(self._sd)), np.diag(self._sd**2))

    def advance(self, belief: Belief, use: float, elapsed_s: float) -> Belief:
        span, kept = max(use, 0.0) / PER, np.exp(-max(elapsed_s, 0.0) / self._passing_s)
        move, noise = np.diag(kept), np.diag(self._wander**2 * span + self._sd**2 * (1 - kept**2))
        for rate, level in self._rates:
            noise[rate, rate] += (self.states[rate].uneven * belief.mean[rate]) ** 2 * span
            move[level, rate] = span
            noise[level, level] += noise[rate, rate] * span**2 / 3
            noise[level, rate] = noise[rate, level] = noise[rate, rate] * span / 2
        return Belief(*filterpy_steps.predict(belief.mean, belief.covariance, move, noise))


def update(prior: Belief, observe: Observe) -> tuple[Belief, float]:
    """The iterated update of an extended Kalman filter. Also returns the readings' log likelihood, less a constant."""
    mean = prior.mean
    for _ in range(MOST_ROUNDS):
        left, rows = observe(mean)
        readings, noise, before = left + rows @ mean, np.eye(len(left)), mean
        mean, covariance = filterpy_steps.update(prior.mean, prior.covariance, readings, noise, rows)
        if np.abs(rows @ (mean - before)).max() < SETTLED:
            break
    innovation, spread = readings - rows @ prior.mean, rows @ prior.covariance @ rows.T + noise
    misfit = innovation @ np.linalg.solve(spread, innovation) + np.linalg.slogdet(spread)[1]
    return Belief(mean, covariance), -float(misfit) / 2


def surprised(prior: Belief, observe: Observe, states: Sequence[int]) -> bool:
    """Whether the readings call for a jump in any of these states."""
    left, rows = observe(prior.mean)
    weighed = np.linalg.solve(rows @ prior.covariance @ rows.T + np.eye(len(left)), rows[:, states])
    return bool(np.any((left @ weighed) ** 2 > SURPRISE**2 * np.sum(rows[:, states] * weighed, axis=0)))


def explain(prior: Belief, observe: Observe, changes: Sequence[Change]) -> list[Explanation]:
    """The likeliest first. That nothing has changed is among them."""
    tried: dict[frozenset[int], tuple[Belief, float]] = {frozenset(): update(prior, observe)}
    leads = list(tried)
    for _ in range(MOST_AT_ONCE):
        best = max(score for _, score in tried.values())
        fresh = {
            lead | {index}
            for lead in leads
            for index, change in enumerate(changes)
            if all(changes[other].name != change.name for other in lead)
        }
        for chosen in fresh:
            some = [changes[index] for index in sorted(chosen)]
            belief, score = update(after(prior, some), observe)
            tried[chosen] = belief, score + sum(_log_odds(change, prior, belief) for change in some)
        leads = sorted(fresh, key=lambda chosen: -tried[chosen][1])[:LEADS]
        if not leads or tried[leads[0]][1] < best - SURPRISE:
            break
    ranked = sorted(tried, key=lambda chosen: -tried[chosen][1])
    weights = np.exp([tried[chosen][1] - tried[ranked[0]][1] for chosen in ranked])
    return [
        Explanation(tuple(changes[index] for index in sorted(chosen)), tried[chosen][0], float(weight / weights.sum()))
        for chosen, weight in zip(ranked, weights, strict=True)
    ]


def _log_odds(change: Change, before: Belief, since: Belief) -> float:
    if change.grows is None:
        return math.log(change.odds)
    level, sd = since.of({change.grows: 1.0})
    grown = math.erfc((before.mean[change.grows] + change.least - level) / (sd * math.sqrt(2))) / 2
    return math.log(change.odds * max(grown, 1e-12))


def after(prior: Belief, changes: Iterable[Change]) -> Belief:
    """The belief if these changes have happened."""
    mean, covariance = prior
    for change in changes:
        mean = mean + _vector(change.shift, len(mean))
        for spread in change.spreads:
            way = _vector(spread, len(mean))
            covariance = covariance + np.outer(way, way)
    return Belief(mean, covariance)


def _vector(values: Mapping[int, float], size: int) -> Floats:
    vector = np.zeros(size)
    vector[list(values)] = list(values.values())
    return vector
