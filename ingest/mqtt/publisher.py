"""Publishes with QoS 1, no faster than the broker acknowledges."""

import socket
import threading
import time
from contextlib import suppress
from types import TracebackType
from typing import Any, Self

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from ingest.config.mqtt import MqttSettings
from ingest.mqtt.broker import HANDSHAKE_S, KEEPALIVE_S, VERSIONS, Broker, find_broker, is_wrong_version
from ingest.mqtt.payload import encode_block, samples_topic
from twin.errors import InputError
from twin.signals import Block

WINDOW = 20
"""Unacknowledged messages at most: the number that Mosquitto allows by default."""


class Denied(InputError):
    """The broker answered every message, and did not take those on `topics`."""

    def __init__(self, broker: Broker, reasons: dict[str, str]) -> None:
        self.topics = set(reasons)
        first = min(reasons)
        more = f" and {len(reasons) - 1} more topics" if len(reasons) > 1 else ""
        super().__init__(f"{broker} denied the publish on {first}{more}: {reasons[first]}. Check its access list")


class Publisher:
    """A context manager. It reconnects by itself, and on leaving waits until the broker has everything.

    A broker that cannot be reached at first, that stays silent for `patience_s`, or that denies a message raises
    InputError. Only MQTT 5 can tell of a denial.
    """

    def __init__(
        self,
        broker_url: Broker | str | None,
        settings: MqttSettings | None = None,
        patience_s: float = 60.0,
        *,
        client_id: str = "",
        will: tuple[str, bytes] | None = None,
    ) -> None:
        """The broker retains `will`, a topic and a payload, if the connection ends without `close`."""
        self.broker = broker_url if isinstance(broker_url, Broker) else find_broker(broker_url, settings)
        self._patience_s = patience_s
        self._versions = VERSIONS[(settings or MqttSettings()).protocol]
        self._client_id, self._will = client_id, will
        self._changed = threading.Condition()
        self._window = WINDOW
        self._sent: dict[int, str] = {}
        self._answered: dict[int, ReasonCode] = {}
        """Both by packet id. An answer can come before paho has told the id."""
        self._denied: dict[str, str] = {}
        self._answer: ReasonCode | None = None
        self._hung_up = False
        self._client = self._new_client(self._versions[0])

    @property
    def connected(self) -> bool:
        return self._client.is_connected()

    def __enter__(self) -> Self:
        return self.connect()

    def connect(self) -> Self:
        for version in self._versions:
            self._client, self._answer = self._new_client(version), None
            self._shake_hands()
            if self._answer is not None and not self._answer.is_failure:
                self._client.loop_start()
                return self
            self.abandon()
            if not is_wrong_version(self._answer):
                break
        raise InputError(self.broker.why_not(self._answer))

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if kind is None:
                self.flush()
        finally:
            self.close()

    def publish(self, press_id: str, block: Block, rate_hz: float, simulated: bool = False) -> None:
        """Send a block of evenly spaced samples as one message."""
        if len(block):
            if self._denied:  # A stream may never reach its end.
                self.flush()
            self.send(samples_topic(press_id), encode_block(block, rate_hz, simulated))

    def send(self, topic: str, payload: bytes, retain: bool = False) -> None:
        with self._changed:
            self._wait_for_at_most(self._window - 1)
        mid = self._client.publish(topic, payload, qos=1, retain=retain).mid
        with self._changed:
            self._sent[mid] = topic
            self._settle(mid)

    def flush(self) -> None:
        """Wait until the broker has acknowledged every message."""
        with self._changed:
            self._wait_for_at_most(0)
            denied, self._denied = self._denied, {}
        if denied:
            raise Denied(self.broker, denied)

    def close(self) -> None:
        """Disconnect without waiting for acknowledgements."""
        self._client.disconnect()
        self._client.loop_stop()

    def abandon(self) -> None:
        """Hang up, so that the broker publishes the will."""
        if isinstance(connection := self._client.socket(), socket.socket):
            with suppress(OSError):
                # Not the TLS socket's own method, after which it would write in the clear.
                socket.socket.shutdown(connection, socket.SHUT_RDWR)
        self.close()

    def _new_client(self, version: MQTTProtocolVersion) -> Client:
        client = self.broker.client(version, self._client_id, session=False)
        client.max_inflight_messages = WINDOW
        client.reconnect_delay_set(1, 4)
        if self._will:
            client.will_set(*self._will, qos=1, retain=True)
        client.on_connect, client.on_publish = self._on_connect, self._on_publish
        return client

    def _shake_hands(self) -> None:
        try:
            self._client.connect(self.broker.host, self.broker.port, KEEPALIVE_S)
        except OSError as error:
            raise InputError(self.broker.why_not(error)) from None
        until = time.monotonic() + min(self._patience_s, HANDSHAKE_S)
        with suppress(Exception):  # paho raises whatever its parser meets in bytes that are not MQTT.
            while self._answer is None and time.monotonic() < until and not self._client.loop(0.1):
                pass

    def _wait_for_at_most(self, count: int) -> None:
        self._hung_up = False
        if self._changed.wait_for(lambda: len(self._sent) <= count, self._patience_s):
            return
        if self._hung_up:
            raise InputError(
                f"{self.broker} ends the connection at a publish on {next(iter(self._sent.values()))}, which is how "
                "some brokers deny one. Check its access list, and that it takes messages of this size"
            )
        raise InputError(
            f"{self.broker} left {len(self._sent)} messages unacknowledged for {self._patience_s:g} s. "
            "Check that it is running and takes messages of this size"
        )

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, properties: Any) -> None:
        with self._changed:
            self._hung_up = self._answer is not None and not reason.is_failure
            self._answer = reason
            self._window = min(WINDOW, getattr(properties, "ReceiveMaximum", WINDOW))

    def _on_publish(self, _client: Client, _data: Any, mid: int, reason: ReasonCode, _more: Any) -> None:
        with self._changed:
            self._answered[mid] = reason
            self._settle(mid)

    def _settle(self, mid: int) -> None:
        if mid in self._sent and mid in self._answered:
            topic, reason = self._sent.pop(mid), self._answered.pop(mid)
            if reason.is_failure:
                self._denied[topic] = str(reason)
            self._changed.notify_all()
