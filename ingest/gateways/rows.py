"""What every gateway format is read into, and the limits that hold for all of them."""

import math
from collections.abc import Mapping

import numpy as np
from msgspec import Struct

from twin.errors import InputError

MAX_BYTES = 4_000_000
MAX_VALUES = 500_000
MAX_ROWS = 100_000
MAX_NAME = 300

_WORDS = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}


class Row(Struct):
    """Tags that share one time. A value is a reading, a list or array of readings, or None for a bad one."""

    values: dict[str, object]
    time: object = None
    """As the format gave it. None where it is among the values, if anywhere."""
    time_unit: str | None = None
    """Where the format fixes it."""
    labels: Mapping[str, object] = {}
    """What the message says of the row's origin, such as Telegraf's tags."""
    standing: bool = False
    """The values are not news, but what the tags show at present, as in a Sparkplug birth."""
    past: bool = False
    """The source had kept it, and sends it late."""


def check_size(payload: bytes) -> None:
    if len(payload) > MAX_BYTES:
        raise InputError(
            f"{len(payload):,} bytes is over the {MAX_BYTES:,} of a gateway's message. Send smaller batches"
        )


def too_many() -> InputError:
    return InputError(f"the message has over {MAX_VALUES:,} values or {MAX_ROWS:,} entries. Send smaller batches")


def number(value: object) -> float:
    """A reading, also one in quotes. NaN for anything else."""
    if isinstance(value, str) and (word := _WORDS.get(value[:6].lower())) is not None:
        return word
    try:
        reading = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return reading if math.isfinite(reading) else math.nan


def numbers(value: object) -> list[float] | None:
    """The readings of a list or array; None if the value is a single one."""
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value, np.nan).tolist()
    return list(map(number, value)) if isinstance(value, list) else None
