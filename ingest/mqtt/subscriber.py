"""Receives messages in batches, on the caller's thread, and acknowledges only when told to.

There is no queue in between: what has not been asked for waits in the broker.
"""

import logging
import socket
import time
from collections.abc import Collection, Sequence
from typing import Any

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from ingest.config.mqtt import MqttSettings
from ingest.mqtt.broker import KEEPALIVE_S, LOGIN_HINT, Broker
from twin.units import DAY_S

log = logging.getLogger("presstwin")

V5, V311 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311

IDLE_S = 0.1
"""How long `receive` waits for a first message."""
LINGER_S = 0.1
"""It waits for more until the last batch is this old, so that one commit serves many. A busy service never waits."""
LONGEST_BATCH_S = 0.25
BATCH_BYTES = 16_000_000
V311_WINDOW = 20
"""MQTT 3.1.1 cannot ask for a window, and Mosquitto's default is this: lingering for more would only stall."""
HANDSHAKE_S = 15.0
RETRY_S = (0.25, 2.0)


class Subscriber:
    """Connects, subscribes and reconnects as `receive` is called. `problem` says why it is not subscribed."""

    def __init__(
        self,
        broker: Broker,
        settings: MqttSettings,
        client_id: str,
        topics: Sequence[str],
        former_topics: Collection[str] = (),
    ) -> None:
        self.broker = broker
        self.problem: str | None = f"connecting to {broker}"
        self._settings = settings
        self._client_id = client_id
        self._topics = topics
        self._former_topics = [topic for topic in former_topics if topic not in topics]
        self._versions = {"auto": [V5, V311], "5": [V5], "3.1.1": [V311]}[settings.protocol]
        self._version = self._versions[0]
        self._client: Client | None = None
        self._answer: ReasonCode | None = None
        self._refused_topics = ""
        self._attempt_at = self._batch_at = 0.0
        self._retry_s = RETRY_S[0]
        self._inbox: list[MQTTMessage] = []

    def receive(self) -> list[MQTTMessage]:
        """The next batch, which may be empty. Acknowledge it before asking for another."""
        if self._client is None and time.monotonic() >= self._attempt_at:
            self._connect()
        if self._client is None:
            time.sleep(IDLE_S)
            return []
        self._inbox = []
        try:
            alive = self._read(self._client)
        except Exception as error:  # paho raises whatever its parser meets in bytes that are not MQTT.
            log.debug("unreadable packet from %s: %r", self.broker, error)
            alive = False
        if not alive or self._refused_topics or (self._answer is None and self._handshake_overdue()):
            self._lose()
        if self._inbox:
            self._batch_at = time.monotonic()
        return self._inbox

    def acknowledge(self, messages: Sequence[MQTTMessage]) -> None:
        """After a lost connection nothing is sent: the broker delivers those messages again."""
        if self._client is not None:
            for message in messages:
                self._client.ack(message.mid, message.qos)

    def publish(self, topic: str, payload: bytes) -> None:
        """With QoS 0, and only if connected: for a request that is made again if it is not answered."""
        if self._client is not None:
            self._client.publish(topic, payload)

    def close(self) -> None:
        if self._client is not None:
            self._client.disconnect()
            if connection := self._client.socket():
                connection.close()
            self._client = None

    def _read(self, client: Client) -> bool:
        window = self._settings.receive_maximum if self._version == V5 else V311_WINDOW
        started = time.monotonic()
        wait_until = started + IDLE_S
        size, flowing = 0, False
        while len(self._inbox) < self._settings.receive_maximum and size < BATCH_BYTES:
            count, now = len(self._inbox), time.monotonic()
            if now > started + LONGEST_BATCH_S:
                break
            patience_s = 0.0 if count >= window else max(0.0, wait_until - now)
            # While messages follow each other, there is no need to ask the socket first.
            if client.loop_read() if flowing else client.loop(patience_s):
                return False
            was_flowing, flowing = flowing, len(self._inbox) > count
            if flowing:
                size += len(self._inbox[-1].payload)
                if count == 0:
                    wait_until = self._batch_at + LINGER_S
            elif patience_s == 0 and not was_flowing:
                break
        return True

    def _connect(self) -> None:
        client = self.broker.client(self._version, self._client_id)
        client.manual_ack_set(True)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = lambda _client, _data, message: self._inbox.append(message)
        self._answer, self._refused_topics, self._attempt_at = None, "", time.monotonic()
        try:
            if self._version == V5:
                properties = Properties(PacketTypes.CONNECT)
                properties.SessionExpiryInterval = self._settings.session_days * DAY_S
                properties.ReceiveMaximum = self._settings.receive_maximum
                client.connect(
                    self.broker.host, self.broker.port, KEEPALIVE_S, clean_start=False, properties=properties
                )
            else:
                client.connect(self.broker.host, self.broker.port, KEEPALIVE_S)
        except OSError as error:
            self._retry_later(f"cannot reach {self.broker}: {error}")
            return
        if isinstance(connection := client.socket(), socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client = client

    def _handshake_overdue(self) -> bool:
        return time.monotonic() > self._attempt_at + HANDSHAKE_S

    def _lose(self) -> None:
        self.close()
        answer = self._answer
        version_failed = answer is None or answer == "Unsupported protocol version"
        if version_failed and self._version != self._versions[-1]:
            self._version = self._versions[-1]
        elif self._refused_topics:
            self._retry_later(f"{self.broker} refused the topics {self._refused_topics}. Check its access list")
        elif answer is None:
            self._retry_later(f"{self.broker} does not answer in MQTT. Check the port, and whether it needs mqtts://")
        elif answer.is_failure:
            hint = "Change protocol under [mqtt]" if version_failed else LOGIN_HINT
            self._retry_later(f"{self.broker} refused the connection: {answer}. {hint}")
        else:
            self._retry_later(f"lost the connection to {self.broker}")

    def _retry_later(self, problem: str) -> None:
        if problem != self.problem:
            log.warning("%s. Trying again", problem)
        self.problem = problem
        self._version = self._versions[0]
        self._attempt_at = time.monotonic() + self._retry_s
        self._retry_s = min(2 * self._retry_s, RETRY_S[1])

    def _on_connect(self, client: Client, _data: Any, _flags: ConnectFlags, reason: ReasonCode, _more: Any) -> None:
        self._answer = reason
        if reason.is_failure:
            return
        if self._version == V5:
            # From here on, a broken handshake is an outage and no reason to settle for the older version.
            self._versions = [V5]
        if self._former_topics:
            client.unsubscribe(self._former_topics)
        client.subscribe([(topic, 1) for topic in self._topics])

    def _on_subscribe(self, _client: Client, _data: Any, _mid: int, reasons: list[ReasonCode], _more: Any) -> None:
        self._refused_topics = ", ".join(
            topic for topic, reason in zip(self._topics, reasons, strict=False) if reason.is_failure
        )
        if self._refused_topics:
            return
        if any(reason.value == 0 for reason in reasons):
            log.warning("%s grants only QoS 0, so messages are lost while the service is down", self.broker)
        self.problem, self._retry_s = None, RETRY_S[0]
        topics = self._topics[0] if len(self._topics) == 1 else f"{len(self._topics)} topics"
        version = "5" if self._version == V5 else "3.1.1"
        log.info("subscribed to %s at %s (MQTT %s, client %s)", topics, self.broker, version, self._client_id)
