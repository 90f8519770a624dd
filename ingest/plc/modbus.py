"""Modbus TCP, by the four function codes that read."""

import math
import struct
from collections.abc import Sequence

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from ingest.config.plc import Plc, register_of, width_of
from ingest.plc.connection import TIMEOUT_S, Unreadable, as_written
from twin.errors import InputError

MOST_REGISTERS, MOST_BITS = 125, 2000
"""In one request, by the protocol."""
_REFUSALS = {
    1: "it has no such table",
    2: "it has no such address. Addresses count from 0, so that 40001 is holding 0",
    10: "its gateway has no way to the unit. Check unit_id",
    11: "the unit behind its gateway does not answer. Check unit_id",
}


class Modbus:
    def __init__(self, plc: Plc) -> None:
        self._plc = plc
        self._client: AsyncModbusTcpClient | None = None

    async def open(self) -> None:
        _, host, port = self._plc.address
        self._client = AsyncModbusTcpClient(host, port=port, timeout=TIMEOUT_S, retries=0, reconnect_delay=0)
        if not await self._client.connect():
            raise InputError(f"cannot reach {self._plc.url}. Check the address, and that its Modbus server is on")

    async def close(self) -> None:
        if self._client:
            self._client.close()

    async def numbers(self, tags: Sequence[str]) -> dict[str, float]:
        values = {tag: (await self.array(tag, 1))[0] for tag in tags}
        for tag, value in values.items():
            if not math.isfinite(value):
                raise Unreadable(f"{tag!r} holds no number. Check its type and word_order")
        return values

    async def array(self, tag: str, count: int | None) -> list[float]:
        register = register_of(tag)
        width, most = width_of(register), MOST_REGISTERS if register.form else MOST_BITS
        end, step = register.address + (count or 1) * width, most - most % width
        words: list[int] = []
        for start in range(register.address, end, step):
            words += await self._request(tag, start, min(step, end - start))
        if not register.form:
            return list(map(int, words))
        order = ">" if self._plc.word_order == "high_first" else "<"
        values = struct.unpack(f"{order}{count or 1}{register.form}", struct.pack(f"{order}{len(words)}H", *words))
        return list(map(as_written, values) if register.form == "f" else values)

    async def _request(self, tag: str, start: int, count: int) -> Sequence[int]:
        assert self._client
        client, register = self._client, register_of(tag)
        read = {
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
            "holding": client.read_holding_registers,
            "input": client.read_input_registers,
        }[register.table]
        try:
            answer = await read(start, count=count, device_id=self._plc.unit_id)
        except (ModbusException, OSError):
            raise InputError(f"{self._plc.url} does not answer. Check its network, its port and unit_id") from None
        if answer.isError():
            why = _REFUSALS.get(answer.exception_code, f"exception code {answer.exception_code}. See its diagnostics")
            raise Unreadable(f"the PLC refuses to read {tag!r}: {why}")
        found = answer.registers if register.form else answer.bits[:count]
        if len(found) != count:
            raise Unreadable(f"the PLC sends {len(found)} of {count} values for {tag!r}. Check the address")
        return found
