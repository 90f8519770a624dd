"""Whether a recording can be of the press that was chosen for it, and if not, of which other."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
from msgspec import Struct

from ingest.config.source import PressConfig
from ingest.files import open_recording
from ingest.files.sheet import Source
from ingest.onboarding.survey.plausibility import misfits, speed_miss
from ingest.onboarding.survey.trial import MAX_SAMPLES
from twin.errors import InputError
from twin.signals import Block, join

SAMPLE_S = 120.0
MOST_NAMED = 3
STILL_COUNTS = 2
"""A standing encoder may dither by this much."""
_READ_BY = {"channels", "time", "file", "sensors"}


class Misfit(Struct, frozen=True, kw_only=True):
    """The signals contradict the description. A faulty sensor can do that too, so nothing is withheld for it."""

    press: str
    reasons: list[str]
    fits: list[str] = []
    """The ids of the presses whose descriptions it does fit, the nearest first."""

    def words(self, source: str = "the recording") -> str:
        named = ", ".join(self.fits[:MOST_NAMED]) + (" and others" if len(self.fits) > MOST_NAMED else "")
        return (
            f"{source} does not fit the description of {self.press}, on which all its figures rest. "
            + (f"It fits {named}. " if named else "")
            + f"If {self.press} is the right press: {'. Also, '.join(self.reasons)}"
        )


class FirstMotion:
    """Gathers a recording's blocks from the first in which the crank turns."""

    def __init__(self) -> None:
        self._blocks: list[Block] = []
        self._first_count: float | None = None
        self._samples = 0
        self.is_full = False

    def add(self, block: Block) -> None:
        if self.is_full or not len(block):
            return
        if self._first_count is None:
            self._first_count = float(block.crank_count[0])
        if self._blocks or np.abs(block.crank_count - self._first_count).max() > STILL_COUNTS:
            self._blocks.append(block)
            self._samples += len(block)
            self.is_full = self._samples >= MAX_SAMPLES or block.time_s[-1] > self._blocks[0].time_s[0] + SAMPLE_S

    def block(self) -> Block | None:
        return join(self._blocks) if self._blocks else None


def find_misfit(
    sample: FirstMotion, source: Source, press: PressConfig, others: Sequence[PressConfig] = (), timezone: str = "UTC"
) -> Misfit | None:
    """None is no proof: presses of one make fit each other's recordings."""
    block = sample.block()
    if block is None or not (reasons := misfits(block, press)):
        return None
    blocks: dict[str, Block | None] = {press.model_dump_json(include=_READ_BY): block}
    misses = {}
    for other in others:
        if other.reported:
            continue
        if (settings := other.model_dump_json(include=_READ_BY)) not in blocks:
            blocks[settings] = None
            with suppress(InputError):
                blocks[settings] = _first_motion(open_recording(source, other, timezone))
        if (own := blocks[settings]) and not misfits(own, other) and (miss := speed_miss(own, other)) is not None:
            misses[other.id] = miss
    return Misfit(press=press.id, reasons=reasons, fits=sorted(misses, key=misses.__getitem__))


def _first_motion(blocks: Iterable[Block]) -> Block | None:
    sample = FirstMotion()
    for block in blocks:
        sample.add(block)
        if sample.is_full:
            break
    return sample.block()
