"""What is kept of the slow filter between two groups of stops, and the care that it needs."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from twin.health import brake_states as s
from twin.health.brake_changes import NOTICED
from twin.health.records import Cause
from twin.health.slow_filter import PER, Anchor, Belief, Explanation
from twin.health.stop_model import LEAST_SCATTER
from twin.signals import Floats

FEWEST = 3
"""Stops in which a stray is outvoted, and which show a scatter."""
POSSIBLE = 0.05
"""The chance at which another explanation is still named."""
BESIDE = 4
"""A cause that would only come on top of the one that is found has to be so many times likelier to be named."""
UNUSUAL = 5
"""Times the usual rate."""


class Doubt(Struct, kw_only=True):
    """What the explanations that were given up have to say."""

    causes: dict[Cause, list[Cause]] = {}
    """For a cause, the others that explained its change nearly as well."""
    wear: float = 0.0
    """How far off they would put the wear, as a share of the preload."""

    def __or__(self, later: "Doubt") -> "Doubt":
        return Doubt(causes=self.causes | later.causes, wear=max(self.wear, later.wear))


class Estimate(Struct, kw_only=True):
    anchor: Anchor
    scatter: Floats
    heat: Floats
    usual: Floats
    """The row of a usual stop."""
    doubt: Doubt = field(default_factory=Doubt)
    gains: dict[int, tuple[float, float]] = {}
    """By state, the size and time of its last step for the better, until a repair explains it."""
    drifting: list[str] = []
    """The causes of the drift."""
    drift_doubt: Doubt = field(default_factory=Doubt)
    drift: Floats | None = None
    """When those were chosen."""
    calm: Floats = field(default_factory=lambda: np.array([np.zeros(len(s.CHANNELS)), s.DRIFT_SD]))
    """The channels' rates and their standard deviations, when they last were usual."""


def without_drift(estimate: Estimate) -> Estimate:
    return replace(estimate, doubt=estimate.doubt | estimate.drift_doubt, drifting=[], drift_doubt=Doubt(), drift=None)


def _rates(belief: Belief) -> Floats:
    rates = slice(s.DRIFT_RATE, s.LAW)
    return np.array([belief.mean[rates], np.sqrt(belief.covariance.diagonal()[rates])])


def _unusual(belief: Belief) -> tuple[Floats, Floats]:
    """For each channel, whether its rate may be far over the usual, and how many times the usual."""
    times = np.abs(_rates(belief)).sum(axis=0) / np.maximum(s.DRIFT_SD, 1e-9)
    return times > UNUSUAL, times


def calm_rates(belief: Belief, before: Floats) -> Floats:
    return np.where(_unusual(belief)[0], before, _rates(belief))


def calmed(estimate: Estimate, use: float) -> tuple[Belief, bool]:
    """An unusual rate was learnt from a short stretch, and says nothing of a much longer one. Also returns whether
    that leaves the stops open."""
    belief = estimate.anchor.belief
    unusual, times = _unusual(belief)
    spent = np.flatnonzero(unusual * (times * (use - estimate.anchor.use) > PER)).tolist()
    if not spent:
        return belief, False
    rates = {s.DRIFT_RATE + one: (float(estimate.calm[0, one]), float(estimate.calm[1, one])) for one in spent}
    return belief.reset(rates), spent[0] <= s.RESPONSE


def bedded_in(belief: Belief) -> Belief:
    """Grip that has clearly crept over the baseline's becomes the baseline's."""
    gain, sd = belief.of({s.DRIFT + s.DECELERATION: 1.0})
    if gain <= 2 * sd or belief.mean[s.WEAR] + belief.mean[s.FRICTION] > NOTICED[s.WEAR]:
        return belief
    mean = belief.mean.copy()
    mean[s.DRIFT + s.DECELERATION], mean[s.LEVEL + s.DECELERATION] = 0.0, mean[s.LEVEL + s.DECELERATION] + gain
    return Belief(mean, belief.covariance)


def scatter_of(left: Floats, known: Floats, known_stops: int) -> Floats:
    """Of each channel: the mean of what is known and of what these stops show about their own mean."""
    counts, values = np.sum(~np.isnan(left), axis=0), np.nan_to_num(left)
    squares = np.sum(values**2, axis=0) - np.sum(values, axis=0) ** 2 / np.maximum(counts, 1)
    weight = known_stops + np.maximum(counts - 1, 0)
    found = np.sqrt((known_stops * known**2 + np.abs(squares)) / np.maximum(weight, 1))
    # A channel that the baseline lacked is taken to be coarse until it has shown otherwise.
    return np.where(weight >= FEWEST, np.maximum(found, LEAST_SCATTER), 4 * known)


def other_causes(found: Sequence[Explanation]) -> dict[Cause, list[Cause]]:
    """For each cause in the likeliest explanation, the causes that stand in for it in the others."""
    doubts: dict[str, list[str]] = {}
    for name in found[0].names:
        chances: dict[str, float] = {}
        for other in found:
            for instead in set(other.names) - set(found[0].names):
                chances[instead] = chances.get(instead, 0.0) + other.chance / (BESIDE if name in other.names else 1)
        doubts[name] = sorted((one for one in chances if chances[one] >= POSSIBLE), key=lambda one: -chances[one])
    return cast(dict[Cause, list[Cause]], doubts)
