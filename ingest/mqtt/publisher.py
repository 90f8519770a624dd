"""Publishes with QoS 1, no faster than the broker acknowledges."""

import threading
from types import TracebackType
from typing import Self

from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from ingest.config.mqtt import MqttSettings
from ingest.mqtt.broker import KEEPALIVE_S, LOGIN_HINT, Broker, find_broker
from ingest.mqtt.payload import encode_block, samples_topic
from twin.errors import InputError
from twin.signals import Block

WINDOW = 20
"""Unacknowledged messages at most: the number that Mosquitto allows by default."""


class Publisher:
    """A context manager. It reconnects by itself, and on leaving waits until the broker has everything.

    A broker that cannot be reached at first, or that stays silent for `patience_s`, raises InputError.
    """

    def __init__(
        self, broker_url: Broker | str | None, settings: MqttSettings | None = None, patience_s: float = 60.0
    ) -> None:
        self.broker = broker_url if isinstance(broker_url, Broker) else find_broker(broker_url, settings)
        self._patience_s = patience_s
        self._changed = threading.Condition()
        self._unacknowledged = 0
        self._answer: ReasonCode | None = None
        version = MQTTProtocolVersion.MQTTv5 if settings and settings.protocol == "5" else MQTTProtocolVersion.MQTTv311
        self._client = self.broker.client(version)
        self._client.max_inflight_messages = WINDOW
        self._client.reconnect_delay_set(1, 4)
        self._client.on_connect = lambda _client, _data, _flags, reason, _properties: self._answered(reason)
        self._client.on_publish = lambda *_: self._acknowledged()

    @property
    def connected(self) -> bool:
        return self._client.is_connected()

    def __enter__(self) -> Self:
        return self.connect()

    def connect(self) -> Self:
        try:
            self._client.connect(self.broker.host, self.broker.port, KEEPALIVE_S)
        except OSError as error:
            raise InputError(f"cannot reach {self.broker}: {error}. Start the broker, or check its address") from None
        self._client.loop_start()
        with self._changed:
            self._changed.wait_for(lambda: self._answer is not None, min(self._patience_s, 15))
        if self._answer is None or self._answer.is_failure:
            self.close()
            if self._answer is None:
                raise InputError(
                    f"{self.broker} does not answer in MQTT. Check the port, and whether it needs mqtts://"
                )
            raise InputError(f"{self.broker} refused the connection: {self._answer}. {LOGIN_HINT}")
        return self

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
            self.send(samples_topic(press_id), encode_block(block, rate_hz, simulated))

    def send(self, topic: str, payload: bytes, retain: bool = False) -> None:
        with self._changed:
            self._wait_for_at_most(WINDOW - 1)
            self._unacknowledged += 1
        self._client.publish(topic, payload, qos=1, retain=retain)

    def flush(self) -> None:
        """Wait until the broker has acknowledged every message."""
        with self._changed:
            self._wait_for_at_most(0)

    def _wait_for_at_most(self, count: int) -> None:
        if not self._changed.wait_for(lambda: self._unacknowledged <= count, self._patience_s):
            raise InputError(
                f"{self.broker} left {self._unacknowledged} messages unacknowledged for {self._patience_s:g} s. "
                "Check that it is running and takes messages of this size"
            )

    def _answered(self, reason: ReasonCode) -> None:
        with self._changed:
            self._answer = reason
            self._changed.notify_all()

    def _acknowledged(self) -> None:
        with self._changed:
            self._unacknowledged -= 1
            self._changed.notify_all()

    def close(self) -> None:
        """Disconnect without waiting for acknowledgements."""
        self._client.disconnect()
        self._client.loop_stop()
