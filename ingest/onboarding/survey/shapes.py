"""What a channel's readings look like, whatever its name is."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ingest.files import RawChannel
from twin.signals import Floats

SUPPLY_HZ = (45, 65)
SPECTRUM_READINGS = 2**15


@dataclass(frozen=True)
class Shape:
    kind: Literal["empty", "constant", "switch", "two_levels", "waveform", "counter", "varying"]
    text: str
    levels: tuple[float, float] | None = None
    falls: bool = False
    wraps_at: float | None = None
    """Roughly: the counter moves on while it wraps."""

    @property
    def counter_bits(self) -> int | None:
        return None if self.wraps_at is None else bits_of(self.wraps_at)


def bits_of(span: float) -> int | None:
    """The width of the binary counter that wraps at about this span."""
    bits = round(float(np.log2(span)))
    return bits if 8 <= bits <= 53 and abs(span / 2**bits - 1) < 0.01 else None


def shape_of(channel: RawChannel) -> Shape:
    values = np.clip(channel.values, -1e100, 1e100)
    if not len(values):
        return Shape("empty", "no numbers")
    if values.min() == values.max():
        return Shape("constant", "never changes")
    if np.isin(values, (0, 1)).all():
        return Shape("switch", f"switch, {np.count_nonzero(np.diff(values))} changes")
    return _waveform(values, channel.rate_hz) or _counter(values) or _two_levels(values) or Shape("varying", "varies")


def _waveform(values: Floats, rate_hz: float | None) -> Shape | None:
    start = values[:SPECTRUM_READINGS]
    if len(start) < 100:
        return None
    power = np.abs(np.fft.rfft((start - start.mean()) * np.hanning(len(start)))) ** 2
    peak = int(power.argmax())
    if peak < 5 or power[peak - 2 : peak + 3].sum() < 0.7 * power.sum():
        return None
    if rate_hz is None:
        return Shape("waveform", f"alternating, {len(start) / peak:.3g} readings a cycle, RMS {values.std():.4g}")
    frequency_hz = peak * rate_hz / len(start)
    if not SUPPLY_HZ[0] <= frequency_hz <= SUPPLY_HZ[1]:
        return None
    return Shape("waveform", f"alternating at {frequency_hz:.0f} Hz, RMS {values.std():.4g}")


def _counter(values: Floats) -> Shape | None:
    steps = np.diff(values)
    leaps = np.abs(steps) > 0.6 * np.ptp(values)
    moves = steps[~leaps]
    # A standing encoder dithers, and a slowly recovering current creeps one way too, but comes back in few steps.
    if np.count_nonzero(moves) < 10 or abs(moves.sum()) < 0.5 * np.abs(moves).sum():
        return None
    falls = bool(moves.sum() < 0)
    text = "counts down" if falls else "counts up"
    wraps = np.flatnonzero(leaps & ((steps > 0) == falls))
    if not len(wraps):
        return Shape("counter", text, falls=falls)
    span = float(np.median(np.abs(steps[wraps]) + np.abs(steps[wraps - 1])))
    bits = bits_of(span)
    return Shape("counter", f"{text}, wraps at {2**bits if bits else f'about {span:.4g}'}", falls=falls, wraps_at=span)


def _two_levels(values: Floats) -> Shape | None:
    lowest, highest = np.percentile(values, [0.1, 99.9])
    is_high = values > (lowest + highest) / 2
    if is_high.all() or not is_high.any():
        return None
    low, high = float(np.median(values[~is_high])), float(np.median(values[is_high]))
    if np.mean(np.abs(values - np.where(is_high, high, low)) < 0.1 * (high - low)) < 0.95:
        return None
    return Shape("two_levels", f"{low:.3g} or {high:.3g}, {np.count_nonzero(np.diff(is_high))} changes", (low, high))
