"""The shop's calendar: two shifts from Monday to Friday, in UTC. Shifts are counted back from now."""

import itertools

from twin.units import DAY_S, HOUR_S

SHIFT_S = 8 * HOUR_S
STARTS_S = (6 * HOUR_S, 14 * HOUR_S)
WORKING_DAYS = 5
WEEK = WORKING_DAYS * len(STARTS_S)
"""In shifts."""
_WEEKDAY_OF_EPOCH = 3


def shift_starts_s(now_s: float, count: int) -> list[float]:
    """Of the last `count` shifts that have ended, the latest first."""
    starts = (
        float(day * DAY_S + start_s)
        for day in itertools.count(int(now_s // DAY_S), -1)
        if (day + _WEEKDAY_OF_EPOCH) % 7 < WORKING_DAYS
        for start_s in reversed(STARTS_S)
    )
    return list(itertools.islice((start_s for start_s in starts if start_s + SHIFT_S <= now_s), count))
