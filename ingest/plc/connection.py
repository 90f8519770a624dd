"""What the bridge asks of a PLC, whatever its protocol. There is no way to write."""

import logging
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Protocol

from twin.errors import InputError

TIMEOUT_S = 10.0


class Unreadable(InputError):
    """The PLC answers, but not with a usable value. The connection stays."""


class Connection(Protocol):
    """Any other InputError means that the connection is lost, and has to be closed and opened again."""

    async def open(self) -> None: ...

    async def close(self) -> None: ...

    async def numbers(self, tags: Sequence[str]) -> dict[str, float]: ...

    async def array(self, tag: str, count: int | None) -> list[float]: ...


def as_written(single: float) -> float:
    """A 32-bit float without the digits that it does not have, which would put 0.3 over a limit of 0.3."""
    return float(f"{single:.7g}")


def need(library: str) -> None:
    if find_spec(library) is None:
        raise InputError(
            f"reading a PLC takes {library}, which is not installed. In presstwin's folder, run: pip install '.[plc]'"
        )
    logging.getLogger(library).setLevel(logging.CRITICAL)  # What it would log comes back as an error, once.
