"""Several series of readings side by side: whether they are alike, and whether a model fits them."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean

from msgspec.structs import replace

from twin.errors import InputError
from twin.health.records import BrakeModel
from twin.health.stopping import stopping
from twin.records import Record, Stop
from twin.stop_test.statistics import (
    Cochran,
    Fisher,
    Geary,
    StudentInterval,
    cochran,
    fisher_adequacy,
    geary,
    student_interval,
)

FEWEST_FOR_GEARY = 4
NO_SCATTER = "The readings do not scatter, so no test can be made."


class Series(Record, frozen=True, kw_only=True):
    name: str
    interval: StudentInterval
    normality: Geary | None
    model: float | None = None


class Comparison(Record, frozen=True, kw_only=True):
    """A test is None where it was not asked for, or the readings do not scatter."""

    series: list[Series]
    scatter: Cochran | None
    means: Fisher | None
    """Whether one mean fits all series. Where a model is given, they are not expected to share one."""
    fit: Fisher | None
    verdicts: list[str]


def compare_series(
    series: Mapping[str, Sequence[float]], model: Sequence[float] | None = None, fitted: int = 0
) -> Comparison:
    """`model` has a value for each series, and `fitted` counts its parameters that were fitted to these readings."""
    for name, readings in series.items():
        if len(readings) < 2:
            raise InputError(f"{name} has {len(readings)} readings. Each series takes at least 2")
    table = list(series.values())
    scatter = cochran(table) if len(table) > 1 or model is None else None
    fit = None if model is None else fisher_adequacy(table, model, fitted)
    mean = fmean(value for readings in table for value in readings)
    means = fisher_adequacy(table, [mean] * len(table), fitted=1) if model is None else None
    tests = (
        (scatter, scatter and scatter.repeatable, "Cochran", "The series scatter alike", "One series scatters more"),
        (means, means and means.adequate, "Fisher", "Their means agree", "Their means differ"),
        (fit, fit and fit.adequate, "Fisher", "The model fits", "The model misses by more than the scatter explains"),
    )
    return Comparison(
        series=[
            Series(
                name=name,
                interval=student_interval(readings),
                normality=geary(readings) if len(readings) >= FEWEST_FOR_GEARY else None,
                model=None if model is None else model[index],
            )
            for index, (name, readings) in enumerate(series.items())
        ],
        scatter=scatter,
        means=means,
        fit=fit,
        verdicts=[
            f"{passed if passes else failed}: {author}'s ratio is {test.ratio:.3f}, where chance explains up to "
            f"{test.critical:.3f}."
            for test, passes, author, passed, failed in tests
            if test
        ]
        or [NO_SCATTER],
    )


def twins_stop_time_s(brake: BrakeModel, stops: Sequence[Stop]) -> float:
    """The mean that the twin's brake would take from these stops' speeds."""
    speeds = (stop.speed_rpm * math.pi / 30 for stop in stops if stop.speed_rpm)
    return fmean(stopping(replace(brake, speed_rad_s=speed)).stop_time_s for speed in speeds)
