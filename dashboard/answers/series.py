"""A stop test beside the ones before it, and beside the twin."""

from collections.abc import Sequence

from dashboard.answers.stop_test import find_series, series_label
from dashboard.plant import Plant
from twin.records import Record, Stop
from twin.stop_test.comparison import Comparison, compare_series, twins_stop_time_s
from twin.stop_test.series import refusal

EARLIER = 2
"""Series that are set beside the chosen one. Hleba (2020) compares three."""


class Compared(Record, frozen=True, kw_only=True):
    """Of stop times in seconds. Where a comparison is None, its sentence says why."""

    alike: Comparison | None
    twin: Comparison | None
    sentences: list[str]


def compared(plant: Plant, press_id: str, stops: Sequence[Stop]) -> Compared:
    """`stops` are a series that the stop test accepts."""
    formats, brake = plant.formats, plant.health(press_id).fitted.brake
    before = (each for each in find_series(plant, press_id) if each[-1].at_s < stops[0].at_s)
    earlier = [each for each in before if not any(map(refusal, each))][:EARLIER]
    times_s = {series_label(formats, each): [stop.stop_time_s or 0.0 for stop in each] for each in (*earlier, stops)}
    alike, twin = compare_series(times_s) if earlier else None, None
    sentences = ["There is no earlier series to compare this one with."]
    if alike:
        sentences = [" ".join([f"Beside the series of {' and '.join(list(times_s)[:-1])}.", *alike.verdicts])]
    if brake is None or not all(stop.speed_rpm for stop in stops):
        sentences.append(
            "The twin gives no stop time for these stops: it needs a model of the brake, and their speeds."
        )
    else:
        model_s, fine = twins_stop_time_s(brake, stops), formats.quantity("stop_time_s")._replace(digits=1)
        twin = compare_series(dict([times_s.popitem()]), [model_s])
        mean_s = twin.series[0].interval.mean
        sentences.append(
            f"At their speed, today's twin takes {fine.text(model_s)} where these stops took {fine.text(mean_s)} "
            f"({100 * (model_s / mean_s - 1):+.1f} %). {twin.verdicts[0]} The distances rest on the stops alone."
        )
    return Compared(alike=alike, twin=twin, sentences=sentences)
