"""What a series says by itself: whether it moves towards its limit at all, and when it gets there.

The readings are `start + bedding-in + size * shape(x) + scatter`, with x as a share of the record and the rest as
shares of the way to the limit. Every shape is fitted with every scatter by generalised least squares, and each fit
counts by its posterior probability. The fits without any wear give the odds that there is a trend.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from twin.forecast import shapes
from twin.forecast.readings import Readings
from twin.forecast.scatter import Scatter, scatters
from twin.signals import Floats

POINTS = 24
"""A longer record is averaged down to this many points, which show its shape as well and bound the work."""
FEWEST = 3
"""Two readings lie on a line whatever their noise."""
CERTAIN_ODDS, ENOUGH = 200, 20
"""The odds of a trend that simulated flat series of `ENOUGH` readings or more, however they sway, reach under once in
200. Fewer readings fall into line by chance more often, and need as many times more."""
BEDDING_IN, BEDDING_SIZE, BEDDING_PRIOR = 0.1, 0.1, 0.3
"""A new part may settle, either way: the time constant, the standard deviation, and how often it does."""
LEAST_WORN = 0.02
"""The shapes are laid over a record as if it had come at least this share of the way."""
USUAL_WORN = 0.1
"""A record that does wear has seldom come less than this share of the way, so a smaller rise lowers the odds."""
MENDED_ODDS = 3
"""Leaving out what goes against a trend favours it, so the odds of mended readings are divided by this."""
UNFORESEEN = 0.1
"""The standard deviation of the logarithm of remaining life that no reading shows, such as the jobs to come."""
DRAWS = 2000


@dataclass(frozen=True)
class Trend:
    log_odds: float = -np.inf
    """Of wear towards the limit, against readings that only scatter."""
    lives: tuple[float, float, float] = (np.inf, np.inf, np.inf)
    """The 10, 50 and 90 % quantiles of what remains if there is such wear, in the unit of x. They are left
    infinite where the odds are against it."""
    count: int = 0
    """The readings that it rests on."""

    def has_odds(self, odds: float) -> bool:
        return bool(self.log_odds >= np.log(odds))

    @property
    def certain(self) -> bool:
        return self.has_odds(CERTAIN_ODDS * max(1, ENOUGH / max(self.count, FEWEST)))


class _Sums(NamedTuple):
    """The normal equations. The last axis is the scatter, and the one before it in `cross` and `own` the shape.

    The terms are the start, the bedding-in, the readings and the present level. Once the first two are eliminated,
    the entries of the last two are the residual sum of squares, the level's estimate, and minus its variance.
    """

    terms: Floats
    cross: Floats
    own: Floats

    def eliminated(self, prior_precision: float) -> "_Sums":
        """With the first term's coefficient integrated out. An infinite precision holds it at zero."""
        pivot = self.terms[0, 0] + prior_precision
        factors = self.terms[0, 1:] / pivot
        return _Sums(
            self.terms[1:, 1:] - self.terms[1:, :1] * factors,
            self.cross[1:] - self.cross[0] * factors[:, None],
            self.own - self.cross[0] ** 2 / pivot,
        )


def fit_trend(readings: Readings, *, straight: bool = False) -> Trend:
    """`straight` leaves out the other shapes."""
    kept = ~np.isin(readings.x, readings.strays)
    if kept.sum() < FEWEST or not 0 < np.ptp(readings.gap[kept]) < 1e6 * readings.first_gap:
        return Trend()
    span = readings.x[-1] - readings.x[0]
    x, worn = _averaged((readings.x[kept] - readings.x[0]) / span, 1 - readings.gap[kept] / readings.first_gap)
    so_far = float(np.clip(worn[-1] - worn[0], LEAST_WORN, 1))
    ages, shape_prior, courses = shapes.laid_over(x, so_far, straight)
    kinds = scatters(x, so_far, kept.sum() / len(x))
    noise, walk, sway, prior = np.concatenate([[k.noise, k.walk, k.sway, k.prior] for k in kinds], axis=1)

    sums = _joined([_sums(kind, x, worn, courses) for kind in kinds])
    log_prior = (
        np.log(prior / np.sqrt(sums.terms[0, 0])) + np.concatenate([np.log(k.precision).sum(1) for k in kinds]) / 2
    )
    sums = sums.eliminated(0)
    log_flat = np.logaddexp.reduce((log_prior - sums.terms[1, 1] / 2)[walk == 0]) - np.log(prior[walk == 0].sum())

    settled = np.log(BEDDING_PRIOR / np.sqrt(1 + sums.terms[0, 0] * BEDDING_SIZE**2))
    log_prior = np.append(log_prior + np.log(1 - BEDDING_PRIOR), log_prior + settled)
    terms, cross, own = _joined([sums.eliminated(np.inf), sums.eliminated(BEDDING_SIZE**-2)])
    # The shapes already have about the readings' size, so the prior of the factor on them is 1 +- 1.
    precision = own + 1
    size = (cross[0] + 1) / precision
    log_fit = log_prior - (terms[0, 0] + 1 - size**2 * precision + np.log(precision)) / 2
    log_fit = np.where(size > 0, log_fit + np.log(shape_prior)[:, None], -np.inf)
    best = log_fit.max()
    if not np.isfinite(best):
        return Trend()
    weights = np.cumsum(np.exp(np.maximum(log_fit - best, -100)))
    mended = MENDED_ODDS if readings.strays or readings.adjustments else 1
    log_odds = float(best + np.log(weights[-1] * so_far / (so_far + USUAL_WORN) / mended) - log_flat)
    if log_odds < 0:
        return Trend(log_odds, count=len(readings.x))

    shares, z = _draws()
    shape, fit = pick = np.unravel_index(np.searchsorted(weights, shares * weights[-1]), log_fit.shape)
    kind = fit % len(noise)
    drawn = np.maximum(size[pick] + z[0] / np.sqrt(precision[pick]), 1e-6)
    level = terms[0, 1, fit] - cross[1][pick] * drawn + z[1] * np.sqrt(np.maximum(-terms[1, 1, fit], 0))
    # Within the noise of the limit, what is left is about as much as the noise hides.
    gap = np.abs(1 - level + z[2] * noise[kind] / 2) + 1e-9
    left = np.maximum(shapes.age_at(shape, so_far + gap / drawn) / ages[shape] - 1, 1e-9)
    to_come = np.sqrt(np.log1p(walk[kind] ** 2 / gap + (sway[kind] / gap) ** 2) + UNFORESEEN**2)
    p10, p50, p90 = map(float, np.quantile(left * np.exp(z[3] * to_come), [0.1, 0.5, 0.9]) * span)
    return Trend(log_odds, (p10, p50, p90), len(readings.x))


def _sums(scatter: Scatter, x: Floats, worn: Floats, courses: Floats) -> _Sums:
    """`courses` are 0 at the present, so that the present level is the start plus the walk or sway."""
    known = np.array([np.ones(len(x)), np.exp(-x / BEDDING_IN), worn]) @ scatter.axes
    columns = np.array(np.broadcast_arrays(*known, scatter.with_now))
    weighted, courses = columns * scatter.precision, courses @ scatter.axes
    terms = np.einsum("isn,jsn->ijs", weighted, columns)
    terms[3, 3] -= scatter.now
    terms[[0, 3], [3, 0]] -= 1
    return _Sums(terms, courses @ weighted.transpose(0, 2, 1), courses**2 @ scatter.precision.T)


def _joined(parts: list[_Sums]) -> _Sums:
    return _Sums(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))


@cache
def _draws() -> tuple[Floats, Floats]:
    """Always the same, so that the same readings give the same forecast; in opposite pairs, which centres them."""
    z = np.random.default_rng(0).standard_normal((4, DRAWS // 2))
    return (np.arange(DRAWS) + 0.5) / DRAWS, np.stack([z, -z], axis=2).reshape(4, -1)


def _averaged(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    edges = np.linspace(0, len(x), min(POINTS, len(x)) + 1).round().astype(int)
    return np.add.reduceat(x, edges[:-1]) / np.diff(edges), np.add.reduceat(y, edges[:-1]) / np.diff(edges)
