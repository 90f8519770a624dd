"""Forecasts for all series of one table, each with the others as its history."""

from collections.abc import Mapping

from twin.forecast.lives import finished_lives
from twin.forecast.remaining import Series, remaining_life
from twin.forecast.results import Remaining

MOST_TEACHERS = 200


def remaining_lives(series: Mapping[str, Series], limit: float, *, falling: bool = False) -> dict[str, Remaining]:
    """Series that reached the limit are learnt from; where there are very many, the last in `series`.

    A person asks for these once and reads the reasons, so a likely trend is enough.
    """
    lives = [(name, finished_lives(x, y, limit, falling=falling)) for name, (x, y) in series.items()]
    teachers = [(name, life) for name, life in lives if life.finished][-MOST_TEACHERS:]
    return {
        name: remaining_life(
            x, y, limit, (life for other, life in teachers if other != name), falling=falling, likely=True
        )
        for name, (x, y) in series.items()
    }
