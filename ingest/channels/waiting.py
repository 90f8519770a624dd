"""Blocks that wait for their turn, in order of time, and their form in the store."""

import bisect
from dataclasses import dataclass

import msgspec
import numpy as np

from twin.signals import Block, Samples

MOST_BLOCKS = 5000
MOST_SAMPLES = 500_000


@dataclass(slots=True)
class Arrival:
    samples: Samples
    serial: int
    """Rises with each arrival of a press."""
    since_s: float = 0.0
    """On the listening clock, which starts from 0 with the service."""
    behind: bool = False
    differs: bool = False
    """It carries old times, but is known not to be a repeat."""

    @property
    def first_s(self) -> float:
        return self.samples.block.time_s.item(0)

    @property
    def last_s(self) -> float:
        return self.samples.block.time_s.item(-1)

    def pack(self) -> bytes:
        block = self.samples.block
        arrays = {
            name: values.astype("<f8").tobytes()
            for name, values in {"time_s": block.time_s, **block.channels()}.items()
        }
        return msgspec.msgpack.encode(
            (arrays, self.samples.period_s, self.samples.simulated, self.behind, self.differs)
        )

    @staticmethod
    def unpack(serial: int, data: bytes) -> "Arrival":
        arrays, period_s, simulated, behind, differs = msgspec.msgpack.decode(data)
        block = Block(**{name: np.frombuffer(raw, "<f8").astype(np.float64) for name, raw in arrays.items()})
        return Arrival(Samples(block, period_s, simulated), serial, behind=behind, differs=differs)


class Waiting:
    def __init__(self) -> None:
        self.arrivals: list[Arrival] = []
        self.samples = 0
        self.differing = 0

    def __len__(self) -> int:
        return len(self.arrivals)

    @property
    def crowded(self) -> bool:
        return len(self) > MOST_BLOCKS or (self.samples > MOST_SAMPLES and len(self) > 2)

    def add(self, arrival: Arrival) -> bool:
        """False if a block with the same times already waits."""
        place = bisect.bisect_left(self.arrivals, _span(arrival), key=_span)
        if place < len(self) and _span(self.arrivals[place]) == _span(arrival):
            return False
        self.arrivals.insert(place, arrival)
        self.samples += len(arrival.samples.block)
        self.differing += arrival.differs
        return True

    def pop(self) -> Arrival:
        """Take out the earliest."""
        arrival = self.arrivals.pop(0)
        self.samples -= len(arrival.samples.block)
        self.differing -= arrival.differs
        return arrival

    def clear(self) -> list[Arrival]:
        arrivals, self.arrivals, self.samples, self.differing = self.arrivals, [], 0, 0
        return arrivals


def _span(arrival: Arrival) -> tuple[float, float]:
    return arrival.first_s, arrival.last_s
