"""Remembers one sample of every second, to tell a repeat from new samples that carry old times.

The sample is chosen by its time alone, so a repeat is known however it is cut into messages.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from ingest.channels.parcels import CRANK, Piece, between, block_parcel
from twin.signals import CHANNELS, Floats, Samples

REMEMBERED_S = 6 * 3600
COPIES_KNOWN = 160

_OFF_GRID = 0.381966
"""A fraction of a period before the whole second, where no round sampling grid has a sample to tip either way."""


class Fingerprints:
    """`stored` looks a slot up in the store. `unsaved` holds what the store does not have yet."""

    def __init__(self, stored: Callable[[int], int | None]) -> None:
        self._stored = stored
        self.unsaved: dict[int, int] = {}

    def remember_readings(self, pieces: Mapping[str, Piece], period_s: float, before_s: float) -> None:
        """`before_s` is the time of the crank's reading before these."""
        for second, digest in _digests(pieces, period_s, before_s):
            self.note(second, digest)

    def seen(self, pieces: Mapping[str, Piece], period_s: float, before_s: float) -> list[bool]:
        """For each whole second among the crank's readings, whether it is as remembered."""
        return [digest == self.recall(second) for second, digest in _digests(pieces, period_s, before_s)]

    def remember(self, samples: Samples) -> None:
        self.remember_readings(
            block_parcel(samples).readings, samples.period_s, samples.block.time_s[0] - samples.period_s
        )

    def recognise(self, samples: Samples, before_s: float = math.inf) -> bool | None:
        """Whether the samples before `before_s` were seen. None if no whole second lies among them."""
        pieces = between(block_parcel(samples).readings, -math.inf, before_s)
        seen = self.seen(pieces, samples.period_s, samples.block.time_s[0] - samples.period_s) if pieces else []
        return all(seen) if seen else None

    def note(self, second: int, digest: int) -> None:
        self.unsaved[second % REMEMBERED_S] = digest

    def recall(self, second: int) -> int | None:
        slot = second % REMEMBERED_S
        return self.unsaved[slot] if slot in self.unsaved else self._stored(slot)


def _digests(pieces: Mapping[str, Piece], period_s: float, before_s: float) -> Iterator[tuple[int, int]]:
    time_s, lead_s = pieces[CRANK][0], _OFF_GRID * period_s
    first = math.floor(max(before_s, time_s.item(0) - 1) + lead_s) + 1
    last = math.floor(time_s.item(-1) + lead_s)
    for second in range(max(first, last - REMEMBERED_S + 1), last + 1):
        row = min(int(time_s.searchsorted(second - lead_s)), len(time_s) - 1)
        # Of rows with their own times, a repeat that is cut differently need not hold the same signals.
        names = [name for name in CHANNELS if len(pieces.get(name, [()])[0]) == len(time_s)] if period_s else [CRANK]
        yield second, digest_of(second, [pieces[name][1].item(row) for name in names])


def digest_of(seed: int, values: list[float]) -> int:
    return zlib.crc32(struct.pack(f"<q{len(values)}d", seed, *values))


def is_copy(first_s: float, names: Iterable[str], arrays: Iterable[Floats], latest: list[int]) -> bool:
    """Whether these very readings are among the `latest`, which they otherwise join.

    A broker sends again what was not acknowledged. Across a step of the source's clock, times cannot show that.
    """
    checksum = zlib.crc32(",".join(names).encode())
    for values in arrays:
        checksum = zlib.crc32(np.ascontiguousarray(values).data, checksum)
    key = zlib.crc32(struct.pack("<d", first_s)) << 32 | checksum
    if key in latest:
        return True
    latest.append(key)
    del latest[:-COPIES_KNOWN]
    return False
