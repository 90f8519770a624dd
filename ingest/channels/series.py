"""One channel's readings, and a store for them that can be serialised."""

from dataclasses import dataclass

import msgspec
import numpy as np
from numpy.typing import NDArray

from ingest.channels.problems import Lines
from twin.signals import Floats


@dataclass(frozen=True, slots=True)
class Series:
    """Readings with their own times, as float64. NaN is a reading that failed."""

    time_s: Floats
    values: Floats
    lines: Lines | None = None

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> "Series":
        return Series(self.time_s[rows], self.values[rows], None if self.lines is None else self.lines[rows])

    def with_values(self, values: Floats) -> "Series":
        return Series(self.time_s, values, self.lines)


EMPTY = Series(np.empty(0), np.empty(0))


class Backlog(msgspec.Struct):
    """Readings that wait for later ones. As bytes they pass through JSON exactly, NaN included."""

    time_s: bytes = b""
    values: bytes = b""

    def followed_by(self, new: Series = EMPTY) -> Series:
        return Series(
            np.concatenate([np.frombuffer(self.time_s), new.time_s]),
            np.concatenate([np.frombuffer(self.values), new.values]),
        )

    def keep(self, series: Series) -> None:
        self.time_s, self.values = series.time_s.tobytes(), series.values.tobytes()


def rising(time_s: Floats, after_s: float | None) -> NDArray[np.bool_]:
    """Which times are later than all before them."""
    before = np.concatenate([[-np.inf if after_s is None else after_s], time_s[:-1]])
    later = time_s > before
    return later if later.all() else time_s > np.fmax.accumulate(before)
