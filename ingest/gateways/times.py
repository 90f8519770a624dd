"""The time of a row, however a gateway writes it."""

import functools
import math
from collections.abc import Iterable
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from ingest.channels.epochs import unix_s
from ingest.channels.names import SECONDS, stated_unit, stem
from ingest.channels.usual_names import MESSAGE_TIME
from ingest.gateways.rows import number
from ingest.mqtt.payload import LATEST_TIME_S
from twin.errors import InputError

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def time_name(names: Iterable[str]) -> str | None:
    """Of the names that look like a time, the one nearest the top of the document."""
    ranked = [(name.count("."), MESSAGE_TIME.index(stem(name)), name) for name in names if stem(name) in MESSAGE_TIME]
    return min(ranked)[2] if ranked else None


@functools.lru_cache(1000)
def unit_in(name: str) -> str | None:
    unit = stated_unit(name)
    return unit if unit in SECONDS else None


def seconds(value: object, unit: str | None, zone: ZoneInfo, near_s: float | None = None) -> float:
    """Unix time, or the source's own seconds. Without `unit`, a number's size tells it.

    In the hour that autumn repeats, a time without a zone is taken for the passing that is nearer to `near_s`.
    """
    if isinstance(value, str) and (":" in value or math.isnan(number(value))):
        return _written(value, zone, near_s)
    count = value if type(value) is int and abs(value) < 2**80 else number(value)
    if unit is None:
        size = abs(count)
        unit = "s" if size < 1e11 else "ms" if size < 1e14 else "us" if size < 1e17 else "ns"
    # Whole numbers are divided as they are: a float does not hold every count of nanoseconds.
    time_s = count / _PER_SECOND[unit] if unit in _PER_SECOND else float(unix_s(np.array([float(count)]), unit)[0])
    if not abs(time_s) <= LATEST_TIME_S or isinstance(value, bool):
        raise InputError(f"{repr(value)[:40]} is no time. Send Unix time or ISO 8601, or give unit under [press.time]")
    return time_s


def _written(text: str, zone: ZoneInfo, near_s: float | None) -> float:
    try:
        moment = datetime.fromisoformat(text)
        if moment.tzinfo is not None:
            return moment.timestamp()
        first_s = moment.replace(tzinfo=zone).timestamp()
        if near_s is None or abs(first_s - near_s) < 900:
            return first_s
        second_s = moment.replace(tzinfo=zone, fold=1).timestamp()
    except (ValueError, OverflowError):
        raise InputError(f"{text[:40]!r} is no time. Send ISO 8601, as in 2026-02-01T08:00:00.250Z") from None
    return second_s if abs(second_s - near_s) < abs(first_s - near_s) else first_s
