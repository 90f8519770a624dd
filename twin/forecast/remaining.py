"""The forecast of one series, from its own trend and from earlier lives."""

import math
from collections.abc import Iterable

import numpy as np
from msgspec import structs
from numpy.typing import ArrayLike

from twin.forecast.learning import log_miss
from twin.forecast.lives import FinishedLife, Life, finish
from twin.forecast.outlook import outlook
from twin.forecast.readings import Readings, lives_in
from twin.forecast.results import Fan, Remaining
from twin.forecast.trend import FEWEST, Trend, fit_trend

HORIZON, LIKELY_HORIZON = 10, 30
"""Nothing is foretold further ahead than this many times the record's length."""
LIKELY_ODDS = 8
"""The odds that make a trend likely. A few readings cannot give as much: three need 2, four 3, and so on."""
ODDS_WITH_HISTORY = 1.5
"""Enough where earlier lives show that such parts do wear."""
FEW = 5
"""A life with fewer readings says less of its pace than the one before it does."""
FAR_ABOVE = 0.1
"""Level readings above the limit by more than this share of it are not those of a part still at work past its limit."""
Series = tuple[ArrayLike, ArrayLike]
NO_TREND = Remaining(reason="Not in sight: the readings show no clear trend towards the limit.")


def remaining_life(
    x: ArrayLike,
    y: ArrayLike,
    limit: float,
    history: Iterable[Life | Series] = (),
    *,
    falling: bool = False,
    likely: bool = False,
) -> Remaining:
    """How much x is left after the last row until y rises to `limit`, or with `falling` sinks to it.

    `history` holds earlier lives: a `Life` with its own limit, or a pair (x, y) that had this one. The trend must be
    all but certain, since a caller that asks after every reading would soon get a date from noise. With `likely` it
    need only be likely.
    """
    lives = lives_in(x, y, limit, falling)
    if not lives:
        return Remaining(reason="Not in sight: there are no readings.")
    *before, readings = lives
    earlier = finish(before, limit)
    for life in history:
        earlier += (life if isinstance(life, Life) else Life(*life, limit, falling=falling)).finished

    forecast = _forecast(readings, before[-1] if before else None, limit, earlier, falling, likely)
    worse = "past the limit" if readings.stray_past_limit else "far worse than the trend"
    notes = {
        f"A step for the better was taken as a repair: this life is the last {len(readings.x)} readings.": before,
        "A step for the better was taken as an adjustment, and the trend runs through it.": readings.adjustments,
        f"The last reading is {worse} but stands alone, and was left out: measure again now.": (
            readings.last_off < 0 and forecast.method != "reached"
        ),
        "The last reading is far better than the trend, and counts only once another bears it out.": (
            readings.last_off > 0
        ),
        f"It was passed from the first reading: check that it is {'a lower' if falling else 'an upper'} limit.": (
            forecast.method == "reached" and lives[0].first_gap <= 0 and likely
        ),
        "The limit is taken as a lower one; an upper one would have been passed.": falling and forecast.p50 is None,
    }
    return structs.replace(forecast, reason=" ".join([forecast.reason, *filter(notes.get, notes)]))


def limit_is_lower(series: Iterable[Series], limit: float) -> bool:
    """Whether the limit is one that readings fall to: it is if most series start above it.

    Readings may also be past their limit from the start. They are taken so if they move further away from it, or if
    they are level and only a little above it.
    """
    series = list(series)
    firsts = [(lives[0], x, y) for x, y in series if (lives := lives_in(x, y, limit, falling=True))]
    above = 2 * sum(first.first_gap > 0 for first, _, _ in firsts) > len(firsts)
    side = [(first, x, y) for first, x, y in firsts if (first.first_gap > 0) == above]
    if any(_nears(life) for _, x, y in side for life in lives_in(x, y, limit, falling=above)):
        return above
    # Their movement away is judged against a limit that is as far from them on the other side.
    mirrored = (lives_in(x, y, limit + 2 * first.first_gap, falling=not above) for first, x, y in side)
    if any(fit_trend(life).certain for lives in mirrored for life in lives):
        return not above
    return above and bool(np.median([first.first_gap for first, _, _ in side]) > FAR_ABOVE * abs(limit))


def _nears(readings: Readings) -> bool:
    crossed = readings.gap[-1] <= 0 < readings.first_gap - 2 * readings.noise
    return bool(crossed) or fit_trend(readings).has_odds(1)


def _forecast(
    readings: Readings, before: Readings | None, limit: float, earlier: list[FinishedLife], falling: bool, likely: bool
) -> Remaining:
    # A reading that dips back under the limit by no more than its noise wins no life back.
    if readings.crossing() is not None and np.median(readings.gap[-1 - readings.smoothing :]) <= 2 * readings.noise:
        return Remaining(p10=0.0, p50=0.0, p90=0.0, method="reached", reason="The limit has been reached.")

    def shows(trend: Trend) -> bool:
        odds = ODDS_WITH_HISTORY if earlier else min(max(trend.count, FEWEST) - 1, LIKELY_ODDS)
        return trend.has_odds(odds) if likely else trend.certain

    trend, count = fit_trend(readings), len(readings.x)
    if before and readings.gap[-1] > 0 and (count < FEW or (2 * count <= len(before.x) and not shows(trend))):
        # The pace before a repair stands in until the new life shows its own. Its bend belonged to the old part.
        joined = readings.after(before)
        if shows(carried := fit_trend(joined, straight=True)):
            readings, trend, count, earlier = joined, carried, carried.count, []
    if count < FEWEST:
        return Remaining(reason=f"Not in sight: a trend takes at least {FEWEST} readings, and this life has {count}.")
    if not shows(trend):
        return NO_TREND

    seen, lessons = outlook(readings), []
    gap, log_life = float(seen.gap[-1]), seen.log_life[-1]
    if seen.usable[-1]:
        lessons = [one for life in earlier if (one := life.lesson(gap / life.scale_to(readings.first_gap, limit)))]
    p10, p50, p90 = trend.lives
    if lessons:
        miss = log_miss(seen.signs[-1], float(seen.error[-1]), np.log(trend.lives) - log_life, lessons)
        p10, p50, p90 = map(float, np.exp(log_life + miss))
    fan = Fan(
        level=limit + gap if falling else limit - gap,
        level_error=float(seen.gap_error[-1]),
        limit=limit,
        lives=(p10, p50, p90),
        bend=_bend(float(seen.pace[-1]) * p50 / gap),
    )
    records = LIKELY_HORIZON if likely else HORIZON
    horizon = records * float(readings.x[-1] - readings.x[0])
    if p50 > horizon:
        return Remaining(reason=f"Not in sight: the limit is over {records} times the record's length away.", fan=fan)
    source = f"{len(lessons)} earlier {'life' if len(lessons) == 1 else 'lives'}" if lessons else "no earlier life"
    doubt = "" if trend.certain else " The trend is likely but not certain: take more readings."
    return Remaining(
        p10=p10,
        p50=p50,
        p90=p90 if p90 <= horizon else None,
        reason=f"From the trend of {count} readings and {source}.{doubt}",
        method="history" if lessons else "trend",
        lives_used=len(lessons),
        fan=fan,
    )


def _bend(straight_share: float) -> float:
    """The bend b of a path that starts at today's pace, which alone would cover b / (exp(b) - 1) of the gap."""
    return float(np.interp(-straight_share, [-b / math.expm1(b) for b in _BENDS], _BENDS))


_BENDS = [step / 10 + 1e-6 for step in range(41)]
