"""Sparkplug B's protobuf messages, as far as presstwin reads them.

Inner messages are declared as bytes, which is the same on the wire. They can then be counted before they are parsed.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from ingest.gateways.rows import MAX_NAME, MAX_ROWS, MAX_VALUES, check_size, too_many
from twin.errors import InputError

BOOLEAN, BOOLEAN_ARRAY = 11, 32
GOOD_QUALITY = 192
MAX_TEMPLATE_DEPTH = 6

_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_ARRAYS = {22: "i1", 23: "<i2", 24: "<i4", 25: "<i8", 26: "u1", 27: "<u2", 28: "<u4", 29: "<u8", 30: "<f4", 31: "<f8"}
_ARRAYS[34] = "<i8"  # DateTime, in milliseconds

# Each field's number and type. "*" marks a repeated one, and "|" one of a metric's alternative values.
_MESSAGES = {
    "Payload": {"timestamp": "1 uint64", "metrics": "2 bytes *", "seq": "3 uint64", "uuid": "4 bytes"},
    "Metric": {
        **{"name": "1 bytes", "alias": "2 uint64", "timestamp": "3 uint64", "datatype": "4 uint32"},
        **{"is_historical": "5 bool"},
        **{"is_null": "7 bool", "properties": "9 bytes", "int_value": "10 uint32 |", "long_value": "11 uint64 |"},
        **{"float_value": "12 float |", "double_value": "13 double |", "boolean_value": "14 bool |"},
        **{"string_value": "15 bytes |", "bytes_value": "16 bytes |", "template_value": "18 bytes |"},
    },
    "Template": {"metrics": "2 bytes *", "is_definition": "5 bool"},
    "PropertySet": {"keys": "1 bytes *", "values": "2 bytes *"},
    "PropertyValue": {"int_value": "3 uint32"},
}


def _classes() -> list[Any]:
    field_type = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto", syntax="proto2")
    for name, fields in _MESSAGES.items():
        message = file.message_type.add(name=name)
        for field_name, definition in fields.items():
            number, kind, *marks = definition.split()
            field = message.field.add(name=field_name, number=int(number), type=f"TYPE_{kind.upper()}")
            field.label = field_type.LABEL_REPEATED if "*" in marks else field_type.LABEL_OPTIONAL
            if "|" in marks:
                field.oneof_index = 0
        if name == "Metric":
            message.oneof_decl.add(name="value")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return [message_factory.GetMessageClass(pool.FindMessageTypeByName(name)) for name in _MESSAGES]


Payload, Metric, _Template, _PropertySet, _PropertyValue = _classes()


def _parsed(kind: Any, data: bytes) -> Any:
    try:
        return kind.FromString(data)
    except DecodeError:
        raise InputError("not a Sparkplug B payload. Publish other formats outside spBv1.0/") from None


def read_payload(data: bytes) -> Any:
    check_size(data)
    payload = _parsed(Payload, data)
    if payload.uuid == b"SPBV1.0_COMPRESSED":
        raise InputError("the Sparkplug payload is compressed. Turn compression off at the edge node")
    if len(payload.metrics) > MAX_ROWS:
        raise too_many()
    return payload


def metrics_of(message: Any) -> Iterator[Any]:
    return (_parsed(Metric, data) for data in message.metrics)


def name_of(metric: Any) -> str:
    return str(metric.name[:MAX_NAME].decode(errors="replace"))


def members(name: str, metric: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """The metric itself, or the members of a template's instance as "instance/member"."""
    if not metric.HasField("template_value"):
        yield name, metric
        return
    if depth >= MAX_TEMPLATE_DEPTH:
        raise InputError(f"templates are nested over {MAX_TEMPLATE_DEPTH} deep. Send only the press's signals")
    template = _parsed(_Template, metric.template_value)
    if len(template.metrics) > MAX_ROWS:
        raise too_many()
    for member in () if template.is_definition else metrics_of(template):
        yield from members(f"{name}/{name_of(member)}"[-MAX_NAME:], member, depth + 1)


def value_of(metric: Any, datatype: int) -> object:
    """None for a null, a bad or stale reading, and a type that holds no reading."""
    field = metric.WhichOneof("value")
    if field is None or metric.is_null or (metric.properties and not _is_good(metric.properties)):
        return None
    value = getattr(metric, field)
    if field == "bytes_value":
        return unpack_array(value, datatype)
    if field == "string_value":
        return value[:MAX_NAME].decode(errors="replace")
    if datatype in _SIGNED_BITS and field in ("int_value", "long_value"):
        # Some encoders extend the sign to the field's width and some do not.
        half = 1 << (_SIGNED_BITS[datatype] - 1)
        return (value + half) % (2 * half) - half
    return value


def _is_good(properties: bytes) -> bool:
    if b"Quality" not in properties:
        return True
    found = _parsed(_PropertySet, properties)
    pairs = zip(found.keys, found.values, strict=False)
    quality = next((value for key, value in pairs if key == b"Quality"), None)
    return quality is None or _parsed(_PropertyValue, quality).int_value == GOOD_QUALITY


def unpack_array(data: bytes, datatype: int) -> np.ndarray | None:
    """Numbers are packed little-endian. Booleans follow a 4-byte count, from each byte's highest bit down."""
    if datatype == BOOLEAN_ARRAY:
        count = int.from_bytes(data[:4], "little")
        whole = count <= 8 * (len(data) - 4)
    elif datatype in _ARRAYS:
        count, rest = divmod(len(data), np.dtype(_ARRAYS[datatype]).itemsize)
        whole = not rest
    else:
        return None
    if not whole:
        return None
    if count > MAX_VALUES:
        raise too_many()
    if datatype == BOOLEAN_ARRAY:
        return np.unpackbits(np.frombuffer(data[4:], np.uint8), count=count)
    return np.frombuffer(data, _ARRAYS[datatype])


def rebirth_request(unix_s: float) -> bytes:
    now_ms = round(1000 * unix_s)
    metric = Metric(name=b"Node Control/Rebirth", timestamp=now_ms, datatype=BOOLEAN, boolean_value=True)
    return bytes(Payload(timestamp=now_ms, metrics=[metric.SerializeToString()]).SerializeToString())
