"""The stretch of time that a page looks at."""

import math
from typing import NamedTuple

from twin.units import DAY_S, HOUR_S

LAST_S = {"Last 24 hours": DAY_S, "Last 7 days": 7 * DAY_S, "Last 30 days": 30 * DAY_S, "Last 90 days": 90 * DAY_S}
BY_DATES = "Choose dates"
MOST_POINTS = 400
_STEPS_H = (1, 2, 4, 8, 24, 48, 168, 720)


class Period(NamedTuple):
    title: str
    from_s: float = -math.inf
    to_s: float = math.inf

    @property
    def picked(self) -> bool:
        """By the calendar, and not as one of a page's own views."""
        return self.title == BY_DATES or self.title in LAST_S


def step_h(span_s: float, most: int = MOST_POINTS) -> int:
    """The hours that one point of a chart stands for."""
    return next((hours for hours in _STEPS_H if span_s / HOUR_S / hours <= most), _STEPS_H[-1])
