"""Statistics of repeated readings, after Hleba (2020), equations 4.2 to 4.8. All tests are at 95 % confidence."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from twin.errors import InputError
from twin.records import Record

CONFIDENCE = 0.95
GEARY_TAILS = (0.05, 0.95)
GEARY_SIMULATED_UP_TO = 100


class StudentInterval(Record, frozen=True, kw_only=True):
    """The true mean lies within `mean` ± `half_width`. Single readings scatter much more: see `deviation`."""

    count: int
    mean: float
    deviation: float
    standard_error: float
    t: float
    half_width: float


class Geary(Record, frozen=True, kw_only=True):
    """Mean absolute deviation over standard deviation, and the range that holds it for 90 % of normal series."""

    d: float
    low: float
    high: float
    normal: bool


class Cochran(Record, frozen=True, kw_only=True):
    """The largest variance over the sum of all: whether series repeat with the same scatter."""

    variances: tuple[float, ...]
    ratio: float
    critical: float
    repeatable: bool


class Fisher(Record, frozen=True, kw_only=True):
    """Whether a model misses the means of repeated readings by more than their scatter explains."""

    adequacy_variance: float
    """Of the means about the model."""
    repeat_variance: float
    """Of the readings about their own means."""
    ratio: float
    critical: float
    adequate: bool
    variance_about_model: float
    """Hleba divides `adequacy_variance` by this. It grows with the model's miss, so no model could fail that test."""


def student_interval(readings: Sequence[float]) -> StudentInterval:
    values = _checked(readings, 2, "a confidence interval")
    count, deviation = len(values), float(values.std(ddof=1))
    t, error = float(special.stdtrit(count - 1, (1 + CONFIDENCE) / 2)), deviation / math.sqrt(count)
    return StudentInterval(
        count=count, mean=float(values.mean()), deviation=deviation, standard_error=error, t=t, half_width=t * error
    )


def geary(readings: Sequence[float]) -> Geary | None:
    """None where all readings are equal."""
    values = _checked(readings, 4, "Geary's test")
    if np.ptp(values) == 0:
        return None
    d, (low, high) = float(_geary_d(values)), geary_range(len(values))
    return Geary(d=d, low=low, high=high, normal=low < d <= high)


@lru_cache(maxsize=256)
def geary_range(count: int) -> tuple[float, float]:
    """The 5 and 95 % points of d for normal readings, within about 0.001. Tables give them for a few counts only."""
    if count < 4:
        raise InputError(f"Geary's test takes at least 4 readings, not {count}")
    if count <= GEARY_SIMULATED_UP_TO:
        rng = np.random.default_rng(count)
        simulated = [_geary_d(rng.standard_normal((10_000, count))) for _ in range(10)]
        low, high = np.quantile(simulated, GEARY_TAILS)
    else:
        # d is independent of the standard deviation, so its moments are those of the mean deviation over the latter's.
        n = count - 1
        mean = math.sqrt(n / math.pi) * math.exp(math.lgamma(n / 2) - math.lgamma(count / 2))
        square = (1 + 2 / math.pi * (math.sqrt(n * n - 1) + math.asin(1 / n))) / count
        low, high = mean + special.ndtri(GEARY_TAILS) * math.sqrt(square - mean**2)
    return float(low), float(high)


def cochran(series: Sequence[Sequence[float]]) -> Cochran | None:
    """None where no series scatters at all.

    Of unequal series, each counts with its degrees of freedom, and the one that is least likely by chance is judged.
    """
    table = _table(series, 2, "Cochran's test")
    if not any(row.var() for row in table if np.ptp(row)):
        return None
    freedom, variances = np.array([len(row) - 1 for row in table]), np.array([row.var(ddof=1) for row in table])
    # A normal series' share of the squares follows a beta distribution.
    shares, own, rest = freedom * variances / (freedom @ variances), freedom / 2, (freedom.sum() - freedom) / 2
    worst = int(np.argmin(special.betainc(rest, own, 1 - shares)))
    ratio = float(shares[worst])
    critical = float(special.betaincinv(own[worst], rest[worst], 1 - (1 - CONFIDENCE) / len(table)))
    return Cochran(variances=tuple(variances.tolist()), ratio=ratio, critical=critical, repeatable=ratio <= critical)


def fisher_adequacy(repeats: Sequence[Sequence[float]], model: Sequence[float], fitted: int = 0) -> Fisher | None:
    """The lack-of-fit test. `repeats` holds the readings at each point, and `model` the model's value there.

    `fitted` counts the model's parameters that were fitted to these readings. None where repeats do not scatter.
    """
    table, points = _table(repeats, 1, "Fisher's test"), len(repeats)
    predicted = _checked(model, 1, "Fisher's test")
    if len(predicted) != points or not 0 <= fitted < points:
        raise InputError(
            f"Fisher's test takes one model value for each of the {points} points, and fewer fitted parameters than "
            f"points; it has {len(predicted)} values and {fitted} parameters"
        )
    if not any(row.var() for row in table if np.ptp(row)):
        return None
    counts, misses = np.array([len(row) for row in table]), np.array([row.mean() for row in table]) - predicted
    freedom, squares = int(counts.sum()) - points, float(counts @ [row.var() for row in table])
    missed = float(counts @ misses**2)
    ratio = missed / (points - fitted) / (squares / freedom)
    critical = float(special.fdtri(points - fitted, freedom, CONFIDENCE))
    return Fisher(
        adequacy_variance=float(misses @ misses) / (points - fitted),
        repeat_variance=squares / freedom,
        ratio=ratio,
        critical=critical,
        adequate=ratio <= critical,
        variance_about_model=(squares + missed) / int(counts.sum()),
    )


def _geary_d(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.abs(values - values.mean(axis=-1, keepdims=True)).mean(axis=-1) / values.std(axis=-1)


def _checked(readings: Sequence[float], fewest: int, purpose: str) -> NDArray[np.float64]:
    values = np.asarray(readings, dtype=float)
    if len(values) < fewest:
        raise InputError(f"{purpose} takes at least {fewest} readings, not {len(values)}")
    if not np.isfinite(values).all():
        raise InputError(f"reading {np.argmin(np.isfinite(values)) + 1} for {purpose} is no number. Leave it out")
    return values


def _table(series: Sequence[Sequence[float]], fewest: int, purpose: str) -> list[NDArray[np.float64]]:
    if len(series) < fewest:
        raise InputError(f"{purpose} takes at least {fewest} series, not {len(series)}")
    return [_checked(readings, 2, purpose) for readings in series]
