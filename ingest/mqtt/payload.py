"""presstwin's own message: one block of evenly spaced samples as JSON, or in binary."""

import math
import struct
from collections.abc import Iterator
from datetime import datetime

import msgspec
import numpy as np

from ingest.mqtt.binary import MARK, Head, read_binary
from ingest.mqtt.numbers import plain_numbers
from twin.errors import InputError
from twin.signals import CHANNELS, Block, Floats, Samples

MAX_SAMPLES = 1_000_000
MAX_VALUES = 5 * MAX_SAMPLES + 100
RATES_HZ = (1.0, 1e6)
LATEST_TIME_S = 3.2e10
"""About the year 3000. Anything larger is in milliseconds or finer."""
LARGEST_READING = 2.0**53

_NEVER_MISSING = ("crank_count", "run")
_WHOLE = ("crank_count", "run", "flywheel_count")


class _Message(msgspec.Struct):
    t0: float | str
    rate_hz: float
    crank_count: list[float | None]
    run: list[float | bool | None] | None = None
    motor_current_a: list[float | None] | None = None
    flywheel_count: list[float | None] | None = None
    air_pressure_mpa: list[float | None] | None = None
    simulated: bool = False


class _Outline(msgspec.Struct):
    """The same with its lists left as text."""

    t0: float | str
    rate_hz: float
    crank_count: msgspec.Raw
    run: msgspec.Raw = msgspec.Raw()
    motor_current_a: msgspec.Raw = msgspec.Raw()
    flywheel_count: msgspec.Raw = msgspec.Raw()
    air_pressure_mpa: msgspec.Raw = msgspec.Raw()
    simulated: bool = False


_decoder, _outliner = msgspec.json.Decoder(_Message), msgspec.json.Decoder(_Outline)


def samples_topic(press_id: str) -> str:
    return f"presstwin/{press_id}/samples"


def encode_block(block: Block, rate_hz: float, simulated: bool = False) -> bytes:
    """The message for a block whose samples are 1 / `rate_hz` apart. A missing reading becomes null.

    It is marked as converted: a block holds signals, to which [press.channels] must not be applied again.
    """
    message: dict[str, object] = {"t0": float(block.time_s[0]), "rate_hz": float(rate_hz)}
    for name, values in block.channels().items():
        whole = name in _WHOLE and bool((np.abs(values) <= LARGEST_READING).all() and (values % 1 == 0).all())
        message[name] = (values.astype(np.int64) if whole else values).tolist()
    if simulated:
        message["simulated"] = True
    message["converted"] = True
    return msgspec.json.encode(message)


def decode_block(payload: bytes) -> Samples:
    """Read a message, or raise InputError with what is wrong in it."""
    if len(payload) > 2 * MAX_VALUES and payload.count(b",") > MAX_VALUES and not payload.startswith(MARK):
        raise InputError(f"the message holds over {MAX_VALUES:,} values. Send shorter blocks")
    message, channels = (
        _read_binary(payload) if payload.startswith(MARK) else _read_plain(payload) or _read_any(payload)
    )
    count = len(channels["crank_count"])
    if not 1 <= count <= MAX_SAMPLES:
        raise InputError(f"crank_count holds {count} samples. Send 1 to {MAX_SAMPLES:,} in a message")
    if not RATES_HZ[0] <= message.rate_hz <= RATES_HZ[1]:
        raise InputError(f"rate_hz is {message.rate_hz:g}. Give the samples in a second, from 1 to 1,000,000")
    time_s = _start_s(message.t0) + np.arange(count) / message.rate_hz
    if count > 1 and 2 * math.ulp(time_s[-1]) * message.rate_hz > 1:
        raise InputError(f"t0 is too large to tell samples apart at rate_hz = {message.rate_hz:g}. Lower the rate")
    for name, values in channels.items():
        if len(values) != count:
            raise InputError(f"{name} holds {len(values)} samples and crank_count {count}. Send lists of one length")
    if (run := channels.get("run")) is not None and np.count_nonzero(run) != np.count_nonzero(run == 1):
        raise InputError("run holds a value other than 0 and 1. Send 1 for driving and 0 for braking")
    return Samples(Block(time_s, **channels), 1 / message.rate_hz, message.simulated)


def _read_binary(payload: bytes) -> tuple[Head, dict[str, Floats]]:
    head, channels = read_binary(payload)
    for name, values in channels.items():
        if name in _NEVER_MISSING and np.isnan(values).any():
            raise InputError(
                f"{name} holds NaN. End the block before a sample that lacks it, and begin a new one after"
            )
        _check_size(name, values)
    return head, channels


def _read_plain(payload: bytes) -> tuple[_Outline, dict[str, Floats]] | None:
    """The quick way, for lists of short numbers. None leaves the message, and what is wrong in it, to `_read_any`."""
    try:
        outline = _outliner.decode(payload)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return None
    channels = {}
    for name in CHANNELS:
        if text := getattr(outline, name):
            if (values := plain_numbers(text)) is None:
                return None
            channels[name] = values
    return outline, channels


def _read_any(payload: bytes) -> tuple[_Message, dict[str, Floats]]:
    try:
        message = _decoder.decode(payload)
    except msgspec.ValidationError as error:
        raise InputError(
            f"not a block of samples: {error}. Send t0, rate_hz and a list for each signal. "
            "For other names or formats, add [press.gateway] to the press"
        ) from None
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"not JSON: {error}. Send one JSON object in UTF-8, with null for NaN") from None
    lists = {name: getattr(message, name) for name in CHANNELS}
    return message, {name: _readings(name, values) for name, values in lists.items() if values is not None}


def _start_s(t0: float | str) -> float:
    if isinstance(t0, str):
        try:
            moment = datetime.fromisoformat(t0)
        except ValueError:
            raise InputError(f"t0 is {t0[:40]!r}. Give Unix seconds as a number, or ISO 8601 with a zone") from None
        if moment.tzinfo is None:
            raise InputError(f"t0 is {t0[:40]!r}, which has no zone. Add Z or an offset such as +01:00")
        t0 = moment.timestamp()
    if not abs(t0) <= LATEST_TIME_S:
        raise InputError(f"t0 is {t0:g}, too large for Unix seconds. Divide milliseconds by 1000")
    return t0


def _readings(name: str, values: list[float | None]) -> Floats:
    readings = np.empty(len(values))
    try:
        struct.pack_into(
            f"{len(values)}d", readings.data, 0, *values
        )  # a third of the time that numpy takes over a list
    except struct.error:
        if name in _NEVER_MISSING:
            raise InputError(
                f"{name} holds null. End the block before a sample that lacks it, and begin a new one after"
            ) from None
        readings = np.array(values, dtype=np.float64)
    _check_size(name, readings)
    return readings


def _check_size(name: str, readings: Floats) -> None:
    if name != "run" and np.count_nonzero(np.abs(readings) > LARGEST_READING):
        raise InputError(f"{name} holds a value beyond 2^53, which is no reading. Check the gateway's data type")


def even_blocks(block: Block, size: int, rate_hz: float) -> Iterator[Block]:
    """Cut a block into pieces of at most `size` samples that a message can carry.

    A piece ends early where a sample lies over a quarter period from its even place, so a gap stays a gap.
    """
    places_s = np.arange(size) / rate_hz
    start = 0
    while start < len(block):
        time_s = block.time_s[start : start + size]
        astray = np.abs(time_s - time_s[0] - places_s[: len(time_s)]) > 0.25 / rate_hz
        length = int(astray.argmax()) if astray.any() else len(time_s)
        yield block[start : start + length]
        start += length
