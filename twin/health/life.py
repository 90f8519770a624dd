"""How long the brake has until the first of its limits, in strokes and as dates."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

from msgspec import Struct

from twin.description import Press
from twin.forecast import Fan, Life, Remaining, first_of, remaining_life
from twin.health.records import FanPoint, Quantiles, RemainingLife
from twin.health.trends import EarlierLife, Trend
from twin.units import DAY_S

PACE_DAYS = 28
MOST_LIVES = 20
FAN_POINTS = 12
REACHED = Remaining(p10=0.0, p50=0.0, p90=0.0, method="reached", reason="The limit has been reached.")


class Pace(Struct, kw_only=True):
    """Strokes a calendar day, over the last four weeks."""

    marks: list[tuple[float, int]] = []
    """The time and count of one stroke a day."""

    def add(self, at_s: float, strokes: int) -> None:
        if self.marks and (at_s < self.marks[-1][0] - DAY_S or strokes < self.marks[0][1]):
            self.marks = []
        if not self.marks or at_s - self.marks[-1][0] >= DAY_S:
            self.marks.append((at_s, strokes))
            while len(self.marks) > 2 and at_s - self.marks[1][0] >= PACE_DAYS * DAY_S:
                del self.marks[0]

    def per_day(self, at_s: float, strokes: int) -> float | None:
        """Over whole weeks where the marks allow it, so that the weekday does not matter."""
        spans = [((at_s - then_s) / DAY_S, strokes - count) for then_s, count in self.marks]
        spans = [(days, made) for days, made in spans if days >= 1 and made > 0]
        if not spans:
            return None
        weeks = spans[0][0] // 7
        days, made = min(spans, key=lambda span: abs(span[0] - 7 * weeks)) if weeks else spans[0]
        return made / days


def limits_of(press: Press) -> dict[str, float]:
    return ({"brake_wear_mm": press.brake.wear_limit_mm} if press.brake else {}) | press.limits.given()


class Forecaster:
    """Works a forecast out again only when its trend has a new point, or there is a new life to learn from."""

    def __init__(self, press: Press) -> None:
        self._limits = limits_of(press)
        self._known: dict[str, tuple[object, Remaining]] = {}

    def life(
        self,
        trends: dict[str, Trend],
        now: dict[str, float],
        strokes: int,
        lives: Sequence[EarlierLife],
        per_day: float | None,
        now_s: float | None,
        modelled: Mapping[str, Remaining] = {},
    ) -> RemainingLife:
        """`now` holds the quantities' present levels, which know of a sudden change before a trend does. What the
        brake's model foresees stands in for a quantity's trend."""

        def when(ahead: float | None) -> float | None:
            if ahead is None or now_s is None or not (per_day or ahead == 0):
                return None
            return now_s + ahead / (per_day or 1) * DAY_S

        forecasts, fans = {}, {}
        for name, limit in self._limits.items():
            if now.get(name, -1e9) >= limit:
                forecasts[name] = REACHED
            elif name in modelled:
                forecasts[name] = remaining = modelled[name]
                if remaining.fan and remaining.p50:
                    fans[name] = remaining.fan, 0.0
            elif name in trends and trends[name].values:
                remaining, since = self._forecast(name, trends[name], lives), strokes - trends[name].strokes[-1]
                forecasts[name] = _later(remaining, since)
                if remaining.fan and remaining.p50:
                    fans[name] = remaining.fan, since
        first, remaining = first_of(forecasts)
        if not forecasts:
            return RemainingLife(
                reason="Not in sight: no quantity with a limit is measured yet.", strokes_per_day=per_day
            )
        left = (remaining.p10, remaining.p50, remaining.p90)
        horizon = remaining.p90 or 1.5 * (remaining.p50 or 0)
        return RemainingLife(
            reason=remaining.reason if first else next(iter(forecasts.values())).reason,
            limit=first,
            strokes=_quantiles(left),
            due_s=_quantiles([when(ahead) for ahead in left]),
            strokes_per_day=per_day,
            fans={name: _points(fan, since, horizon, when) for name, (fan, since) in fans.items() if horizon},
        )

    def _forecast(self, name: str, trend: Trend, lives: Sequence[EarlierLife]) -> Remaining:
        earlier = sorted((life for life in lives if life.quantity == name), key=lambda life: life.ended_s)[-MOST_LIVES:]
        key = (trend.strokes[-1], trend.values[-1], len(trend.values), [life.ended_s for life in earlier])
        if name not in self._known or self._known[name][0] != key:
            history = map(_worked_through, earlier)
            self._known[name] = key, remaining_life(trend.strokes, trend.values, self._limits[name], history)
        return self._known[name][1]


@lru_cache(maxsize=10 * MOST_LIVES)
def _worked_through(life: EarlierLife) -> Life:
    return Life(life.strokes, life.values, life.limit)


def _later(remaining: Remaining, strokes: float) -> Remaining:
    p10, p50, p90 = (
        None if left is None else max(left - max(strokes, 0), 0.0)
        for left in (remaining.p10, remaining.p50, remaining.p90)
    )
    return Remaining(p10=p10, p50=p50, p90=p90, reason=remaining.reason, method=remaining.method)


def _quantiles(values: Sequence[float | None]) -> Quantiles:
    return Quantiles(p10=values[0], p50=values[1], p90=values[2])


def _points(fan: Fan, since: float, horizon: float, when: Callable[[float], float | None]) -> list[FanPoint]:
    aheads = [horizon * index / (FAN_POINTS - 1) for index in range(FAN_POINTS)]
    bands = [fan.at(since + ahead) for ahead in aheads]
    return [
        FanPoint(strokes_ahead=ahead, at_s=when(ahead), p10=band.p10, p50=band.p50, p90=band.p90)
        for ahead, band in zip(aheads, bands, strict=True)
    ]
