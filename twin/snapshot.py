"""Packs the twin's state, arrays included, into bytes and back."""

import zlib
from typing import Any, TypeVar

import msgspec
import numpy as np

T = TypeVar("T")


def _pack_array(array: Any) -> Any:
    if isinstance(array, np.floating):
        return float(array)
    return array.shape, array.astype("<f8", copy=False).tobytes()


def _unpack_array(_: type, packed: Any) -> Any:
    if not (packed and isinstance(packed[-1], bytes)):
        return np.array(packed, dtype=float)  # Release 0.1.0 kept a gateway's readings as lists.
    shape, data = packed
    return np.frombuffer(data, "<f8").reshape(shape).copy()


_ENCODER = msgspec.msgpack.Encoder(enc_hook=_pack_array)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "big")


def pack(state: object) -> bytes:
    data = _ENCODER.encode(state)
    return data + _checksum(data)


def unpack(data: bytes, kind: type[T]) -> T | None:
    """None where the bytes do not hold such a state. Compiled code trusts the arrays, so damage must not pass."""
    data, checksum = data[:-4], data[-4:]
    if checksum != _checksum(data):
        return None
    try:
        return msgspec.msgpack.decode(data, type=kind, dec_hook=_unpack_array)
    except (msgspec.DecodeError, TypeError, ValueError):
        return None
