"""What a forecast returns."""

import math
from collections.abc import Mapping
from typing import Literal

from msgspec import structs

from twin.records import Record
from twin.robust import Z90

Method = Literal["history", "trend", "reached", "none"]


class Band(Record, frozen=True, kw_only=True):
    """Quantiles of the quantity's level at one x. Single readings scatter around it."""

    p10: float
    p50: float
    p90: float


class Fan(Record, frozen=True, kw_only=True):
    """Three paths from today's level that meet the limit at the three quantiles of remaining life."""

    level: float
    level_error: float
    limit: float
    lives: tuple[float, float, float]
    bend: float
    """The logarithm of the pace at the limit over today's."""

    def at(self, ahead: float) -> Band:
        """The level `ahead` units of x after the last row. Past the limit, the paths go on straight."""
        gap = self.limit - self.level
        values = []
        for life, side in zip(self.lives, (1, 0, -1), strict=True):
            share, bend = max(ahead, 0) / life, max(self.bend, 1e-6)
            before = min(share, 1)
            gone = (math.expm1(bend * before) + (share - before) * bend * math.exp(bend)) / math.expm1(bend)
            offset = math.copysign(min(Z90 * self.level_error, abs(gap)), gap) * side
            values.append(self.level + offset + (gap - offset) * gone)
        low, middle, high = sorted(values)
        return Band(p10=low, p50=middle, p90=high)


class Remaining(Record, frozen=True, kw_only=True):
    """What is left after the last row, in the unit of x. A quantile that is not in sight is None."""

    p10: float | None = None
    p50: float | None = None
    p90: float | None = None
    reason: str
    """A sentence for the user: what the figures rest on, or why there are none."""
    method: Method = "none"
    lives_used: int = 0
    fan: Fan | None = None
    """None without a trend, and once the limit is reached."""


def first_of(forecasts: Mapping[str, Remaining]) -> tuple[str | None, Remaining]:
    """The name of the limit that comes first, and what is left until any of them. All must count from the same x.

    The limits of one part are driven by the same wear, so they come early or late together. Each quantile is therefore
    the least of that quantile, and not the shorter figure that independent limits would give.
    """
    due = {name: forecast.p50 for name, forecast in forecasts.items() if forecast.p50 is not None}
    if not due:
        reasons = dict.fromkeys(forecast.reason for forecast in forecasts.values())
        return None, Remaining(reason=" ".join(reasons) or "Not in sight: no limit is set.")
    first = min(due, key=due.__getitem__)
    p10 = min((forecast.p10 for forecast in forecasts.values() if forecast.p10 is not None), default=None)
    p90 = min((forecast.p90 for forecast in forecasts.values() if forecast.p90 is not None), default=None)
    return first, structs.replace(forecasts[first], p10=p10, p90=p90)
