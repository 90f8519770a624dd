"""From what a wall clock showed to Unix time."""

from datetime import datetime, timedelta, tzinfo

import numpy as np

from ingest.files.zones import zone_named
from twin.signals import Floats
from twin.units import DAY_S

# Every zone changes its offset on a quarter of an hour.
_QUARTER_S = 900
_MIN_SET_BACK_S = 60
_YEARS_1900_TO_2200_S = (-2.2e9, 7.3e9)


class LocalClock:
    """Follows a clock through its rows, so that the hour that autumn repeats is told from its first passing."""

    def __init__(self, timezone: str | tzinfo) -> None:
        self._zone = zone_named(timezone) if isinstance(timezone, str) else timezone
        self._last_repeated_s = np.nan
        self._set_back = False

    def unix_s(self, local_s: Floats) -> Floats:
        if str(self._zone) == "UTC" or not len(local_s):
            return local_s
        quarters, which = np.unique(
            np.clip(np.nan_to_num(local_s), *_YEARS_1900_TO_2200_S) // _QUARTER_S, return_inverse=True
        )
        first, second = np.array([self._offsets_s(quarter * _QUARTER_S) for quarter in quarters])[which].T
        repeated = np.flatnonzero(first > second)
        if len(repeated):
            steps = np.diff(local_s[repeated], prepend=self._last_repeated_s)
            new_year = np.abs(steps) > DAY_S
            events = np.maximum.accumulate(np.where(new_year | (steps < -_MIN_SET_BACK_S), np.arange(len(steps)), -1))
            set_back = np.where(events < 0, self._set_back, ~new_year[events])
            first[repeated[set_back]] = second[repeated[set_back]]
            self._last_repeated_s, self._set_back = local_s[repeated[-1]], bool(set_back[-1])
        return local_s - first

    def _offsets_s(self, local_s: float) -> list[float]:
        moment = datetime(1970, 1, 1, tzinfo=self._zone) + timedelta(seconds=local_s)
        return [(moment.replace(fold=fold).utcoffset() or timedelta()).total_seconds() for fold in (0, 1)]
