"""A block of samples: what every source hands to the twin."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

CHANNELS = ("crank_count", "run", "motor_current_a", "flywheel_count", "air_pressure_mpa")


@dataclass(frozen=True, slots=True)
class Block:
    """Consecutive samples of one press, as float64 arrays of one length.

    `time_s` rises strictly and need not be even. `time_s` and `crank_count` are finite, and `run` is 0 or 1.
    Counters are as read, still wrapping. A signal that the press lacks is None; a single reading of current,
    flywheel or pressure that is missing is NaN.
    """

    time_s: Floats
    crank_count: Floats
    run: Floats | None = None
    motor_current_a: Floats | None = None
    flywheel_count: Floats | None = None
    air_pressure_mpa: Floats | None = None

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> "Block":
        return Block(self.time_s[rows], **{name: values[rows] for name, values in self.channels().items()})

    def channels(self) -> dict[str, Floats]:
        """The signals that are present, without the time."""
        return {name: values for name in CHANNELS if (values := getattr(self, name)) is not None}

    def cut(self, size: int) -> Iterator["Block"]:
        for start in range(0, len(self), size):
            yield self[start : start + size]


def join(blocks: Sequence[Block]) -> Block:
    """One block from consecutive ones that hold the same signals."""
    channels = {name: np.concatenate([getattr(block, name) for block in blocks]) for name in blocks[0].channels()}
    return Block(np.concatenate([block.time_s for block in blocks]), **channels)


@dataclass(frozen=True, slots=True)
class Samples:
    """A block, with what its message said about it."""

    block: Block
    period_s: float
    """From the last sample to where the next block should begin."""
    simulated: bool = False
