"""Remaining life from any logged table."""

from dataclasses import dataclass
from typing import Literal

from ingest.files.series import Log, read_log
from presstwin.api.arguments import PathOrFrame, number, of_type, refusal, source
from presstwin.file_options import file_settings
from twin.forecast import Remaining, limit_is_lower, remaining_lives


@dataclass(frozen=True)
class Forecast:
    """What is left of each series of a table."""

    remaining: dict[str, Remaining]
    """By the series' name, which is "all" without `by`. In the unit of x, or in days if x holds dates."""
    falling: bool
    """Whether the limit was taken as a lower one."""
    log: Log
    """The series as they were read, and the rows that were left out."""


def forecast(
    table: PathOrFrame,
    x: str,
    y: str,
    limit: float,
    by: str | None = None,
    *,
    lower: bool | None = None,
    date_order: Literal["day_first", "month_first"] | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Forecast:
    """Forecast what is left after the last row until the readings in column `y` reach `limit`.

    `table` is a file's path or a pandas DataFrame. Column `x` holds strokes, hours or dates, and `by` names each press
    or part. Series that reached the limit are history to learn from. Without `lower`, the readings decide the kind of
    limit. The other arguments settle what a file leaves in doubt.

    >>> import presstwin
    >>> result = presstwin.forecast("examples/simulated-stop-times.csv", "Date", "Stop time ms", 200, by="Press")
    >>> days = result.remaining["Press 2"]
    >>> days.p10 < days.p50 < days.p90
    True
    """
    for name, column in {"x": x, "y": y, "by": "" if by is None else by}.items():
        of_type(name, column, str, "a column's name")
    if date_order not in (None, "day_first", "month_first"):
        raise refusal("date_order", date_order, '"day_first" or "month_first"')
    if lower not in (None, True, False):
        raise refusal("lower", lower, "True or False")
    limit, settings = number("limit", limit), file_settings(decimal, encoding, sheet)
    log = read_log(source("table", table), x, y, by, date_order=date_order, settings=settings)
    falling = limit_is_lower(log.series.values(), limit) if lower is None else lower
    return Forecast(remaining_lives(log.series, limit, falling=falling), falling, log)
