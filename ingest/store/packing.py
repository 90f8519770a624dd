"""Packs a record's fields into few bytes, without loss.

First comes its shape: the fields as JSON, with 0.0 for each float, deflated against the usual shapes. Then come the
floats, in 3 bytes each and those of an inner table in 2. That holds what `twin.precision` has rounded. If any float
would not fit, all take 8.
"""

import struct
import zlib
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec

SHORT, EXACT = 1, 2
"""The first byte."""
_USUAL_SHAPES = Path(__file__).with_name("usual_shapes.bin").read_bytes()
"""Stored records rest on every byte of this file. A better one needs a new first byte, beside this."""
_RAW_DEFLATE = -15

Fields = dict[str, Any]


def pack(fields: Fields) -> bytes:
    """A field that is None is left out."""
    shape, outer, inner = {}, [], []
    for name, value in fields.items():
        if isinstance(value, float):
            outer.append(value)
            value = 0.0
        elif isinstance(value, dict):
            inner += [each for each in value.values() if isinstance(each, float)]
            value = {key: 0.0 if isinstance(each, float) else each for key, each in value.items()}
        if value is not None:
            shape[name] = value
    head, parts = _deflated(msgspec.json.encode(shape)), (_narrow(outer, 3), _narrow(inner, 2))
    if parts[0] is None or parts[1] is None:
        return bytes([EXACT]) + head + struct.pack(f">{len(outer) + len(inner)}d", *outer, *inner)
    return bytes([SHORT]) + head + parts[0] + parts[1]


def unpack(data: bytes) -> Fields:
    length, start = (data[1], 2) if data[1] < 255 else (int.from_bytes(data[2:6]), 6)
    shape, outer, inner = _inflated(data[start : start + length])
    body = data[start + length :]
    if data[0] == EXACT:
        values = struct.unpack(f">{len(body) // 8}d", body)
    else:
        values = _wide(body[: 3 * len(outer)], 3) + _wide(body[3 * len(outer) :], 2)
    fields = {name: dict(value) if isinstance(value, dict) else value for name, value in shape.items()}
    fields.update(zip(outer, values, strict=False))
    for (name, key), value in zip(inner, values[len(outer) :], strict=True):
        fields[name][key] = value
    return fields


def _narrow(values: list[float], width: int) -> bytes | None:
    """The leading bytes of each as a 32-bit float, if those hold all of it."""
    try:
        data = bytearray(struct.pack(f">{len(values)}f", *values))
    except OverflowError:
        return None
    for size in range(4, width, -1):
        del data[size - 1 :: size]
    return bytes(data) if list(_wide(data, width)) == values else None


def _wide(data: bytes | bytearray, width: int) -> tuple[float, ...]:
    wide = bytearray(len(data) // width * 4)
    for place in range(width):
        wide[place::4] = data[place::width]
    return struct.unpack(f">{len(wide) // 4}f", wide)


@lru_cache(1024)
def _deflated(shape: bytes) -> bytes:
    deflater = zlib.compressobj(9, wbits=_RAW_DEFLATE, zdict=_USUAL_SHAPES)
    data = deflater.compress(shape) + deflater.flush()
    return (bytes([len(data)]) if len(data) < 255 else b"\xff" + len(data).to_bytes(4)) + data


@lru_cache(1024)
def _inflated(data: bytes) -> tuple[Fields, list[str], list[tuple[str, str]]]:
    """The shape, with the places of its outer and inner floats."""
    shape = msgspec.json.decode(zlib.decompressobj(_RAW_DEFLATE, _USUAL_SHAPES).decompress(data))
    tables = {name: value for name, value in shape.items() if isinstance(value, dict)}
    inner = [(name, key) for name, table in tables.items() for key, value in table.items() if isinstance(value, float)]
    return shape, [name for name, value in shape.items() if isinstance(value, float)], inner
