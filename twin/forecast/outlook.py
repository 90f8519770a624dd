"""A quick forecast after each row of a series, from the rows up to there: the yardstick that lives are compared by."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twin.forecast.readings import Readings
from twin.signals import Floats

BEDDING_IN = 0.2
"""The share of the record, from its start, that is left out of the pace."""
RECENT = 0.4
THIS_JOB = 0.2
LATEST = 0.05
"""Shares of the record, from its end, for the bend, for the present job's pace and for the level."""
PACE_CHANGE = 0.3
"""How much the recent pace is expected to differ from the whole record's, as a share."""
BEND_SHOWS = 0.2
"""The change of pace, as a share, that is as likely to be the bend as the job."""
USUAL_BEND = 0.5
"""How much the pace is expected to grow over a whole life before the readings show it, as a share."""


@dataclass(frozen=True)
class Outlook:
    """One entry for each row. Lengths of life are natural logarithms, in the unit of x."""

    usable: NDArray[np.bool_]
    gap: Floats
    gap_error: Floats
    pace: Floats
    """Recent loss of gap for each unit of x."""
    log_life: Floats
    error: Floats
    """The standard deviation of `log_life` that the readings' noise causes."""
    signs: Floats
    """A column for each thing that earlier lives may show to go with a longer or shorter life than `log_life`."""


def outlook(readings: Readings) -> Outlook:
    span = readings.x[-1] - readings.x[0]
    x, rows = (readings.x - readings.x[0]) / span, np.arange(len(readings.x))
    sums = np.zeros((4, len(x) + 1))
    np.cumsum([x, readings.gap, x * x, x * readings.gap], axis=1, out=sums[:, 1:])

    def line(share: float, fewest: int) -> tuple[Floats, ...]:
        """Count, mean x, mean gap, pace and spread of x over the last `share` of the record up to each row."""
        start = np.maximum(0, np.minimum(np.searchsorted(x, (1 - share) * x), rows + 1 - fewest))
        count = rows + 1.0 - start
        mean_x, mean_gap, xx, xgap = (sums[:, 1:] - sums[:, start]) / count
        variance = np.maximum(xx - mean_x**2, 1e-14)
        return count, mean_x, mean_gap, (mean_x * mean_gap - xgap) / variance, count * variance

    _, _, whole_gap, whole, whole_spread = line(1 - BEDDING_IN, 4 + readings.smoothing)
    _, _, recent_gap, recent, recent_spread = line(RECENT, 2)
    count, latest_x, latest_gap, _, _ = line(LATEST, 1 + readings.smoothing)

    scale = max(float(np.abs(readings.gap).max()), 1e-100)
    usable = (whole > 1e-9 * scale) & (rows > 0)
    whole = np.where(usable, whole, scale)

    def believed(pace: Floats, spread: Floats) -> Floats:
        """A short stretch's pace, drawn towards the whole record's as far as noise explains the difference."""
        trust = 1 / (1 + (readings.noise / (PACE_CHANGE * whole)) ** 2 / spread)
        return np.maximum(whole + trust * (pace - whole), whole / 4)

    recent, job = believed(recent, recent_spread), believed(*line(THIS_JOB, 2)[3:])

    gap_error = readings.noise / np.sqrt(count)
    # Within the noise of the limit, what is left is about as much as the noise hides.
    gap = np.hypot(np.maximum(latest_gap - recent * (x - latest_x), 0), gap_error / 2) + 1e-9 * scale
    worn = np.maximum(whole * x, 1e-9 * scale)

    # A pace that grows in step with the wear, by the share `bend` over the gap, takes ln(1 + bend) / bend as long.
    growth = np.maximum(recent - whole, 0) / np.maximum(whole_gap - recent_gap, worn / 10)
    pace_now = recent + growth * np.maximum(recent_gap - gap, 0)
    bent = np.log(gap / pace_now * _shortening(growth * gap / pace_now))
    straight = np.log(gap / whole * _shortening(USUAL_BEND * gap / (gap + worn)))
    # A small change of pace is more likely the job, and a large one the bend.
    change = np.log(recent / whole)
    weight = 0.15 + 0.85 * change**2 / (change**2 + BEND_SHOWS**2)
    log_life = straight + weight * (bent - straight) + np.log(span)

    late_start = np.log(worn / np.clip(readings.first_gap - gap, worn / 3, 3 * worn))

    return Outlook(
        usable=usable,
        gap=gap,
        gap_error=gap_error,
        pace=recent / span,
        log_life=log_life,
        error=np.hypot(np.minimum(readings.noise / np.sqrt(whole_spread) / whole, 1), gap_error / (gap + gap_error)),
        signs=np.column_stack(
            [log_life, weight * (bent - straight), change, np.log(job / whole), np.log(gap / (gap + worn)), late_start]
        ),
    )


def _shortening(bend: Floats) -> Floats:
    bend = np.maximum(bend, 1e-9)
    return np.log1p(bend) / bend
