"""Kepware's IoT Gateway, in its standard template: each value with its tag, its quality and its own time."""

from typing import Any

import msgspec

from ingest.gateways.rows import MAX_NAME, Row
from twin.errors import InputError

NAME = "kepware"


class _Value(msgspec.Struct):
    id: str
    v: Any = None
    q: bool = True
    t: int | float | None = None


def is_values(document: Any) -> bool:
    values = document.get("values") if isinstance(document, dict) else None
    if not isinstance(values, list):
        return False
    return isinstance(values[0], dict) and {"id", "v"} <= values[0].keys() if values else "timestamp" in document


def value_rows(document: Any) -> list[Row]:
    """A bad value is a missing reading. `timestamp` is only when the message was sent, and so dates no reading."""
    try:
        values = msgspec.convert(document["values"], list[_Value], strict=False)
    except (msgspec.ValidationError, RecursionError) as error:
        raise InputError(f"not in Kepware's format: {error}. Set the agent to its standard template") from None
    rows: list[Row] = []
    for value in sorted(values, key=lambda value: value.t or 0):
        name = value.id[:MAX_NAME]
        if not rows or rows[-1].time != value.t or name in rows[-1].values:
            rows.append(Row({}, value.t, "ms"))
        rows[-1].values[name] = value.v if value.q else None
    return rows
