"""Remembers one sample of every second, to tell a repeat from new samples that carry old times.

The sample is chosen by its time alone, so a repeat is known however it is cut into blocks.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator

from twin.signals import CHANNELS, Block, Samples
from twin.units import HOUR_S

REMEMBERED_S = 6 * HOUR_S

_OFF_GRID = 0.381966
"""A fraction of a period before the whole second, where no round sampling grid has a sample to tip either way."""


def sample_digest(block: Block, row: int, seed: int = 0) -> int:
    values = [signal.item(row) for name in CHANNELS if (signal := getattr(block, name)) is not None]
    return zlib.crc32(struct.pack(f"<q{len(values)}d", seed, *values))


class Fingerprints:
    """`stored` looks a slot up in the store. `unsaved` holds what the store does not have yet."""

    def __init__(self, stored: Callable[[int], int | None]) -> None:
        self._stored = stored
        self.unsaved: dict[int, int] = {}

    def remember(self, samples: Samples) -> None:
        self.unsaved.update(_digests(samples))

    def note(self, second: int, digest: int) -> None:
        self.unsaved[second % REMEMBERED_S] = digest

    def recall(self, second: int) -> int | None:
        slot = second % REMEMBERED_S
        return self.unsaved[slot] if slot in self.unsaved else self._stored(slot)

    def recognise(self, samples: Samples, before_s: float = math.inf) -> bool | None:
        """Whether the samples before `before_s` were seen. None if no whole second lies among them."""
        seen = None
        for slot, digest in _digests(samples, before_s):
            if digest != self.recall(slot):
                return False
            seen = True
        return seen


def _digests(samples: Samples, before_s: float = math.inf) -> Iterator[tuple[int, int]]:
    time_s, lead_s = samples.block.time_s, _OFF_GRID * samples.period_s
    first = math.floor(time_s.item(0) - samples.period_s + lead_s) + 1
    last = math.floor(min(time_s.item(-1), before_s) + lead_s)
    for second in range(max(first, last - REMEMBERED_S + 1), last + 1):
        row = min(int(time_s.searchsorted(second - lead_s)), len(time_s) - 1)
        yield second % REMEMBERED_S, sample_digest(samples.block, row, second)
