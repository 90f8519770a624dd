"""The result of a survey. These records are also the JSON of `presstwin inspect`."""

import numpy as np
from msgspec import Struct

from ingest.files import RawChannel
from ingest.onboarding.survey.shapes import shape_of

_SYMBOLS = {symbol.lower(): symbol for symbol in ("A", "mA", "kA", "V", "mV", "Pa", "kPa", "MPa")}


class Fault(Struct, frozen=True):
    text: str
    """What was seen, and the mend."""
    serious: bool = False
    """Nothing can be measured until it is mended, or the figures would be wrong."""
    doubtful: bool = False
    """It may have an innocent cause. If not, the figures are wrong."""


class ChannelSummary(Struct, frozen=True, kw_only=True):
    name: str
    signal: str | None
    unit: str | None = None
    readings: int = 0
    rate_hz: float | None = None
    lowest: float | None = None
    highest: float | None = None
    looks_like: str | None = None


class Ability(Struct, frozen=True):
    quantity: str
    possible: bool
    reason: str | None = None


class Survey(Struct, kw_only=True):
    source: str
    press: str | None = None
    format: str | None = None
    duration_s: float | None = None
    is_whole: bool = True
    """False if only the start of a long file was looked at."""
    channels: list[ChannelSummary] = []
    seen: list[str] = []
    """What the press did, for a person to compare with what they know of it."""
    faults: list[Fault] = []
    estimates: list[Ability] = []


def summary_of(channel: RawChannel, signal: str | None) -> ChannelSummary:
    filled = len(channel.values) > 0
    return ChannelSummary(
        name=channel.name,
        signal=signal,
        unit=_SYMBOLS.get(channel.unit or "", channel.unit),
        readings=len(channel.values),
        rate_hz=channel.rate_hz and float(f"{channel.rate_hz:.4g}"),
        lowest=float(np.min(channel.values)) if filled else None,
        highest=float(np.max(channel.values)) if filled else None,
        looks_like=shape_of(channel).text,
    )
