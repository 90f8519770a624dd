"""Named readings that came together: what every live source yields, and what is put in order."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from msgspec import Struct

from ingest.channels.sample_clock import EXACT_S
from twin.errors import InputError
from twin.signals import Floats, Samples

T = TypeVar("T")
Readings = dict[str, tuple[list[float], list[float]]]
"""By signal or figure: times and values. NaN is a bad reading."""
Piece = tuple[Floats, Floats]
"""One signal's times, which never fall, and its values."""

CRANK = "crank_count"
FAR_S = 10.0
"""Readings further apart than this may be on different time scales."""
MOST_PAUSES = 30
SEAM_READINGS = 8
"""On each side of a seam, this many show how fast the crank turns."""
DITHER = 2
"""In counts: one to either side of where the crank stands."""


class Parcel(Struct):
    readings: dict[str, Piece]
    first_s: float
    last_s: float
    period_s: float = 0.0
    """Of the leading signal, where a single stamp and a rate date all readings. Otherwise 0."""
    whole: bool = False
    """It is a block of signals under their own names, to which nothing is to come in other messages."""
    past: bool = False
    """The source says that it has kept this for a while."""
    after_loss: bool = False
    """The source says that changes before it may have gone unseen."""
    since_s: float = 0.0
    """When it came, on the listening clock."""
    serial: int = 0
    """Rises with each that comes."""
    expected: bool = False
    """When it came, the service's own clock had moved as far as it lay ahead."""

    @property
    def lead(self) -> str:
        return leading(self.readings)

    @property
    def times(self) -> Floats:
        return self.readings[self.lead][0]

    @property
    def size(self) -> int:
        return sum(len(times) for times, _ in self.readings.values())


def leading(signals: Collection[str]) -> str:
    """The one by which their readings are put in order."""
    return CRANK if CRANK in signals else "run" if "run" in signals else min(signals)


def parcel_of(pieces: dict[str, Piece], period_s: float = 0.0, whole: bool = False) -> Parcel:
    first_s = min(times.item(0) for times, _ in pieces.values())
    return Parcel(pieces, first_s, max(times.item(-1) for times, _ in pieces.values()), period_s, whole)


def block_parcel(samples: Samples) -> Parcel:
    block = samples.block
    return parcel_of({name: (block.time_s, each) for name, each in block.channels().items()}, samples.period_s, True)


def in_runs(messages: Iterable[T | Samples]) -> Iterator[T | list[Samples]]:
    """Gathers blocks that follow each other exactly, with the same rate and signals."""
    run: list[Samples] = []
    for message in messages:
        if run and not (isinstance(message, Samples) and _goes_on(run[-1], message)):
            yield run
            run = []
        if isinstance(message, Samples):
            run.append(message)
        else:
            yield message
    if run:
        yield run


def _goes_on(before: Samples, after: Samples) -> bool:
    one, other = before.block, after.block
    step_s = other.time_s.item(0) - one.time_s.item(-1)
    alike = before.period_s == after.period_s and one.channels().keys() == other.channels().keys()
    return alike and abs(step_s - before.period_s) <= min(EXACT_S, before.period_s / 2)


def parcels(readings: Readings, period_s: float = 0.0) -> list[Parcel]:
    """Sorted, and cut at long pauses, so that one stray time does not take good readings with it."""
    pieces = {name: (np.array(times), np.array(values)) for name, (times, values) in readings.items()}
    for name, (times, _) in readings.items():
        if times != sorted(times):
            order = np.argsort(times, kind="stable")
            pieces[name] = pieces[name][0][order], pieces[name][1][order]
    if not pieces:
        return []
    parcel = parcel_of(pieces, period_s)
    if parcel.last_s - parcel.first_s <= FAR_S:
        return [parcel]
    all_s = np.sort(np.concatenate([times for times, _ in pieces.values()]))
    cuts = np.flatnonzero(np.diff(all_s) > FAR_S) + 1
    if len(cuts) > MOST_PAUSES:
        raise InputError(f"the message's times leap by over {FAR_S:g} s {len(cuts)} times. Check their unit")
    spans = [(np.nextafter(part_s[0], -math.inf), part_s[-1]) for part_s in np.split(all_s, cuts)]
    return [parcel_of(between(pieces, *span), period_s) for span in spans]


def between(pieces: Mapping[str, Piece], after_s: float, until_s: float = math.inf) -> dict[str, Piece]:
    """Without the signals that have no reading there."""
    found = {}
    for name, (times, values) in pieces.items():
        start, end = times.searchsorted((after_s, until_s), "right")
        if end > start:
            found[name] = times[start:end], values[start:end]
    return found


def joined(pieces: Sequence[Piece]) -> Piece:
    if len(pieces) == 1:
        return pieces[0]
    return np.concatenate([times for times, _ in pieces]), np.concatenate([values for _, values in pieces])


class Seam(NamedTuple):
    """What the crank says of the time between two runs of its readings, whatever their stamps say."""

    excess: float
    """How much further it moved across the seam than in one usual step."""
    speed: float
    """The usual step."""
    slack: float
    least_speed: float = 0.0
    """The step that both sides are sure of. A crank that starts or stops here, or an encoder's dither, gives none."""

    @property
    def seamless(self) -> bool:
        return abs(self.excess) <= self.slack

    def shows(self, missing: float) -> bool:
        """Whether it moved as if this many readings were missing, or repeated if the number is negative."""
        moved = self.speed * missing
        return not self.seamless and abs(self.excess - moved) <= self.slack + 0.3 * abs(moved)

    def denies(self, missing: float) -> bool:
        """Whether it would have moved far more, had this many been missing."""
        return self.seamless and abs(self.least_speed * missing) > 4 * self.slack


def seam(before: Sequence[float], after: Floats) -> Seam:
    steps = np.concatenate([np.diff(before), np.diff(after[:SEAM_READINGS])])
    if not (len(before) and len(after)):
        return Seam(math.inf, 0.0, 0.0)
    speed, spread = (float(steps.mean()), float(np.ptp(steps))) if len(steps) else (0.0, 0.0)
    sides = [side for side in (before, after[:SEAM_READINGS]) if len(side) > 1]
    least = min((max(abs(side[-1] - side[0]) - DITHER, 0) / (len(side) - 1) for side in sides), default=0.0)
    return Seam(after.item(0) - before[-1] - speed, speed, spread + abs(speed) / 2, float(least))
