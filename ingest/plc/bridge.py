"""Polls each press's PLC, and publishes its stops, a sign of life, and whatever keeps it from reading."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Sequence

import msgspec

from ingest.config import PressConfig
from ingest.config.plc import OPC_UA, Plc
from ingest.config.source import Reported
from ingest.mqtt.payload import samples_topic
from ingest.plc.captures import CapturePoller
from ingest.plc.connection import Connection, Unreadable, need
from ingest.plc.reports import ReportPoller
from twin.errors import InputError

log = logging.getLogger("presstwin")

SIGN_EVERY_S = 5.0
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.5, 15.0

Send = Callable[[str, bytes, bool], None]
"""Takes a topic, a payload, and whether that is news. If not, a later message may take its place."""


def connection_to(plc: Plc) -> Connection:
    """Not yet open. Raises InputError if its library or its secrets are missing."""
    if plc.address.scheme == OPC_UA:
        need("asyncua")
        from ingest.plc.opcua import OpcUa

        return OpcUa(plc)
    need("pymodbus")
    from ingest.plc.modbus import Modbus

    return Modbus(plc)


class PressBridge:
    def __init__(self, press: PressConfig, plc: Plc, connection: Connection, send: Send) -> None:
        self._id, self._plc, self._connection, self._send = press.id, plc, connection, send
        self._poller = (
            CapturePoller(plc.capture, press.channels) if plc.capture else ReportPoller(press.reported or Reported())
        )
        self._is_open = self._has_read = False
        self._pause_s = FIRST_PAUSE_S
        self._fault: tuple[str, float] | None = None
        """The latest, and since when there has been one."""
        self._sent_s, self._sent_fault = -math.inf, False

    async def run(self) -> None:
        try:
            while True:
                await asyncio.sleep(await self.step(time.time, time.monotonic))
        finally:
            await self._connection.close()

    async def step(self, unix_s: Callable[[], float], steady_s: Callable[[], float]) -> float:
        """Poll once. Returns the seconds to wait."""
        try:
            if not self._is_open:
                await self._connection.open()
                self._is_open = True
            news = await self._poller.poll(self._connection, unix_s(), steady_s())
        except Exception as error:  # Whatever one PLC does, the others go on, and a person is told.
            log.debug("%s cannot be read", self._id, exc_info=True)
            self._note_fault(str(error) if isinstance(error, InputError) else repr(error), unix_s(), steady_s())
            if isinstance(error, Unreadable):
                return self._plc.poll_s
            await self._connection.close()
            pause_s, self._pause_s, self._is_open = self._pause_s, min(2 * self._pause_s, LONGEST_PAUSE_S), False
            return pause_s
        if (self._fault and self._has_read) or (news is not None and not self._has_read):
            log.info("%s: reading %s", self._id, self._plc.url)
        self._has_read |= news is not None
        self._fault, self._pause_s = None, FIRST_PAUSE_S
        if news is not None or (self._has_read and (self._sent_fault or steady_s() - self._sent_s >= SIGN_EVERY_S)):
            message = self._poller.standing(unix_s()) if news is None else news
            self._publish(message, {"at_s": unix_s(), "count": self._poller.count}, steady_s(), news is not None)
        return self._plc.poll_s

    def _note_fault(self, fault: str, unix_s: float, steady_s: float) -> None:
        before, since_s = self._fault or (None, steady_s)
        if fault != before:
            log.warning("%s: %s", self._id, fault)
        self._fault = fault, since_s
        is_due = not self._sent_fault or steady_s - self._sent_s >= SIGN_EVERY_S
        if is_due and steady_s - since_s >= self._plc.patience_s:
            self._publish({}, {"at_s": unix_s, "fault": fault}, steady_s, False)

    def _publish(self, message: dict[str, object], poll: dict[str, object], steady_s: float, is_news: bool) -> None:
        self._send(samples_topic(self._id), msgspec.json.encode(message | {"poll": poll}), is_news)
        self._sent_s, self._sent_fault = steady_s, "fault" in poll


def bridges_for(presses: Sequence[PressConfig], send: Send) -> list[PressBridge]:
    bridges = []
    for press in presses:
        if press.plc:
            try:
                bridges.append(PressBridge(press, press.plc, connection_to(press.plc), send))
            except InputError as error:
                raise InputError(f"press {press.id!r}: {error}") from None
    return bridges
