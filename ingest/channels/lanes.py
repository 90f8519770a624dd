"""One signal's readings while they wait for their turn, and parcels of several."""

import itertools
import math
import struct
import zlib
from collections.abc import Iterable, Iterator

import numpy as np
from msgspec import Struct, field

from ingest.channels.series import EMPTY, Backlog, Series
from twin.errors import InputError

Readings = dict[str, tuple[list[float], list[float]]]
"""By signal or figure: times and values. NaN is a bad reading."""

FAR_S = 10.0
"""Readings further apart than this may be on different time scales."""
MOST_PAUSES = 30
SHORTEST_HOLE_S = 0.02
STEPS_KEPT = 9


class Parcel(Struct):
    """Readings that came together and lie close together in time."""

    readings: Readings
    first_s: float
    last_s: float

    @property
    def size(self) -> int:
        return sum(len(times) for times, _ in self.readings.values())


def parcels(readings: Readings) -> list[Parcel]:
    """Cut at long pauses, so that one stray time does not take good readings with it."""
    if not readings:
        return []
    first_s, last_s = math.inf, -math.inf
    for times, _ in readings.values():
        first_s, last_s = min(first_s, min(times)), max(last_s, max(times))
    if last_s - first_s <= FAR_S:
        return [Parcel(readings, first_s, last_s)]
    all_s = np.sort(np.concatenate([times for times, _ in readings.values()]))
    cuts = np.flatnonzero(np.diff(all_s) > FAR_S) + 1
    if len(cuts) > MOST_PAUSES:
        raise InputError(f"the message's times leap by over {FAR_S:g} s {len(cuts)} times. Check their unit")
    series = {name: Series(np.array(times), np.array(values)) for name, (times, values) in readings.items()}
    found = []
    for part_s in np.split(all_s, cuts):
        parts = {name: each[(each.time_s >= part_s[0]) & (each.time_s <= part_s[-1])] for name, each in series.items()}
        inside = {name: (part.time_s.tolist(), part.values.tolist()) for name, part in parts.items() if len(part)}
        found.append(Parcel(inside, float(part_s[0]), float(part_s[-1])))
    return found


def joined(parts: Iterable[tuple[list[float], list[float]]]) -> Series:
    """In the order given."""
    times, values = list(zip(*parts, strict=True)) or ((), ())
    return Series(*(np.fromiter(itertools.chain.from_iterable(each), float) for each in (times, values)))


class Lane(Struct):
    held: Backlog = field(default_factory=Backlog)
    fresh: list[tuple[list[float], list[float]]] = []
    """What has come since `held` was sorted."""
    newest_s: float = -math.inf
    passed_s: float = -math.inf
    tail: list[tuple[float, float]] = []
    """The times and values that passed last."""

    def sort(self, distrust_clashes: bool) -> tuple[Series, int]:
        """All that waits, with one reading for each time, and the number of times that had different ones.

        Of these the latest counts, or with `distrust_clashes` none.
        """
        if not self.fresh:
            return self.held.followed_by() if self.held.time_s else EMPTY, 0
        series, clashes = self.held.followed_by(joined(self.fresh)), 0
        self.fresh = []
        if series.time_s[0] <= self.passed_s or (np.diff(series.time_s) <= 0).any():
            order = np.argsort(series.time_s, kind="stable")
            order = order[series.time_s[order] > self.passed_s]
            time_s, values = series.time_s[order], series.values[order]
            last = np.diff(time_s, append=np.inf) > 0
            if distrust_clashes:
                differing = np.unique(time_s[:-1][~last[:-1] & (values[1:] != values[:-1])])
                values[np.isin(time_s, differing)] = np.nan
                clashes = len(differing)
            series = Series(time_s, values)[last]
        self.held.keep(series)
        return series, clashes

    def complete_until_s(self, waiting: Series, given_up_s: float, disordered: bool) -> float:
        """For a polled signal: up to where no reading is still awaited. Holes before `given_up_s` are not.

        A small hole is taken for jitter, unless the source has lately sent readings out of order.
        """
        time_s = np.concatenate([[time for time, _ in self.tail], waiting.time_s])
        steps_s = np.diff(time_s)
        if not len(steps_s):
            return math.inf
        recent = sorted(steps_s[:STEPS_KEPT].tolist())
        usual_s = recent[(len(recent) - 1) // 2]
        longest_s = 1.5 * usual_s if disordered else max(SHORTEST_HOLE_S, 3 * usual_s)
        holes = (steps_s > longest_s) & (time_s[1:] > max(given_up_s, self.passed_s))
        until_s = float(time_s[holes.argmax() if holes.any() else -1]) + usual_s
        return math.inf if until_s < given_up_s and not len(waiting) else until_s

    def release(self, waiting: Series, until_s: float) -> Series:
        end = int(np.searchsorted(waiting.time_s, until_s, "right"))
        if end:
            last = waiting[max(0, end - STEPS_KEPT) : end]
            self.tail = [*self.tail, *zip(last.time_s.tolist(), last.values.tolist(), strict=True)][-STEPS_KEPT:]
            self.passed_s = self.tail[-1][0]
            self.held.keep(waiting[end:])
        return waiting[:end]

    def contradicts(self, times: list[float], values: list[float]) -> bool:
        """Whether readings lie among those that passed last, but are not those."""
        if not self.tail:
            return False
        passed, from_s = dict(self.tail), self.tail[0][0]
        return any(
            from_s <= time <= self.passed_s and passed.get(time) != value and not math.isnan(value)
            for time, value in zip(times, values, strict=True)
        )


def digests_of(crank: Series, before_s: float) -> Iterator[tuple[int, int]]:
    """Each second with the digest of its first reading, by which a replay is known."""
    seconds = np.floor(crank.time_s)
    for row in np.flatnonzero(np.diff(seconds, prepend=np.floor(before_s))):
        yield int(seconds[row]), zlib.crc32(struct.pack("<dd", crank.time_s[row], crank.values[row]))
