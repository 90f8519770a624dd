"""The block in its binary form, which takes a third of the bytes and needs no parsing."""

import struct
from typing import NamedTuple

import numpy as np

from twin.errors import InputError
from twin.signals import CHANNELS, Floats

MARK = b"\x89PT1"
"""No text in UTF-8 begins so."""
_HEAD = struct.Struct("<4sIdd5s?2x")
_TYPES = {ord(code): np.dtype(f"<{code}") for code in "bBhHiIqfd"}
_ABSENT = ord("-")


class Head(NamedTuple):
    t0: float
    rate_hz: float
    simulated: bool


def read_binary(payload: bytes) -> tuple[Head, dict[str, Floats]]:
    """Checks the form alone, and not the values."""
    if len(payload) < _HEAD.size:
        raise InputError(f"a binary block begins with {_HEAD.size} bytes, and this has {len(payload)}. Send it whole")
    _, count, t0, rate_hz, codes, simulated = _HEAD.unpack_from(payload)
    types = {name: _TYPES.get(code) for name, code in zip(CHANNELS, codes, strict=True) if code != _ABSENT}
    known = {name: kind for name, kind in types.items() if kind is not None}
    if known != types or "crank_count" not in known:
        raise InputError(
            f"the binary block's types are {codes.decode('latin-1')!r}. Give each signal one of b B h H i I q f d, "
            "or - if it is not sent. The first, crank_count, is needed"
        )
    if (size := _HEAD.size + count * sum(kind.itemsize for kind in known.values())) != len(payload):
        raise InputError(
            f"{count:,} samples of these types make {size:,} bytes, and the binary block has {len(payload):,}. "
            "Check the count, and send all numbers little-endian"
        )
    channels, start = {}, _HEAD.size
    for name, kind in known.items():
        with np.errstate(invalid="ignore"):  # a signalling NaN
            channels[name] = np.frombuffer(payload, kind, count, start).astype(float)
        start += count * kind.itemsize
    return Head(t0, rate_hz, simulated), channels
