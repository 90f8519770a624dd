"""Receives messages in batches, on the caller's thread, and acknowledges only when told to.

There is no queue in between: what has not been asked for waits in the broker.
"""

import logging
import socket
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, ConnectFlags, DisconnectFlags, MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from ingest.config.mqtt import MqttSettings
from ingest.mqtt.broker import HANDSHAKE_S, KEEPALIVE_S, V5, VERSIONS, Broker, in_requests, is_wrong_version
from ingest.mqtt.receipts import Receipt
from ingest.mqtt.takeovers import Takeovers
from twin.units import DAY_S

log = logging.getLogger("presstwin")

IDLE_S = 0.1
"""How long `receive` waits for a first message."""
LINGER_S = 0.1
"""It waits for more until the last batch is this old, so that one commit serves many. A busy service never waits."""
LONGEST_BATCH_S = 0.25
BATCH_MESSAGES, BATCH_BYTES = 2000, 16_000_000
V311_WINDOW = 20
"""MQTT 3.1.1 cannot ask for a window, and Mosquitto's default is this: lingering for more would only stall."""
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
        had_session: bool = False,
    ) -> None:
        self.broker = broker
        self.problem: str | None = f"connecting to {broker}"
        self.lost_sessions = 0
        """How often the broker had forgotten this client, and with it the messages that it should have kept."""
        self._had_session = had_session
        self._logged: str | None = None
        self._takeovers = Takeovers(client_id)
        self._settings = settings
        self._client_id = client_id
        self._topics = topics
        self._former_topics = [topic for topic in former_topics if topic not in topics]
        self._versions = VERSIONS[settings.protocol]
        self._version = self._versions[0]
        self._client: Client | None = None
        self._answer: ReasonCode | None = None
        self._dismissal: ReasonCode | None = None
        self._requests: dict[int | None, list[str]] = {}
        """The filters that wait for the broker's answer, by packet id."""
        self._refused_topics: list[str] = []
        self._only_qos_0 = False
        self._attempt_at = self._batch_at = 0.0
        self._retry_s = RETRY_S[0]
        self._inbox: list[MQTTMessage] = []

    @property
    def rival(self) -> str | None:
        """What shows that another program uses this client id, if anything does."""
        return self._takeovers.evidence(time.monotonic())

    @property
    def session_loss(self) -> str:
        return (
            f"{self.broker} has lost the session of {self._client_id!r}, so what was published since the last "
            "connection is gone. Turn on the broker's persistence, and check session_days under [mqtt]"
        )

    def receive(self) -> list[MQTTMessage]:
        """The next batch, which may be empty."""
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
        if not alive or (self._refused_topics and not self._requests) or self._handshake_overdue():
            self._lose()
        if self._inbox:
            self._batch_at = time.monotonic()
        return self._inbox

    def acknowledge(self, messages: Sequence[MQTTMessage | Receipt]) -> None:
        """After a lost connection nothing is sent: the broker delivers those messages again."""
        if self._client is not None and messages:
            _hold_packets(self._client, True)
            for message in messages:
                self._client.ack(message.mid, message.qos)
            _hold_packets(self._client, False)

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
        while len(self._inbox) < min(self._settings.receive_maximum, BATCH_MESSAGES) and size < BATCH_BYTES:
            count, now = len(self._inbox), time.monotonic()
            if now > started + LONGEST_BATCH_S:
                break
            patience_s = 0.0 if count >= window else max(0.0, wait_until - now)
            if count and patience_s and not flowing and self.problem is None:
                time.sleep(patience_s)  # To wake for each message would cost more than to read it.
                patience_s = 0.0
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
        client.on_disconnect = self._on_disconnect
        client.on_message = lambda _client, _data, message: self._inbox.append(message)
        self._answer = self._dismissal = None
        self._requests, self._refused_topics, self._only_qos_0 = {}, [], False
        self._attempt_at = time.monotonic()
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
            self._takeovers.note_outage()
            self._retry_later(self.broker.why_not(error))
            return
        if isinstance(connection := client.socket(), socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client = client

    def _handshake_overdue(self) -> bool:
        # What the session has queued may come before the answer to a subscription.
        return self.problem is not None and not self._inbox and time.monotonic() > self._attempt_at + HANDSHAKE_S

    def _lose(self) -> None:
        self.close()
        answer, dismissal, now = self._answer, self._dismissal, time.monotonic()
        taken_over = dismissal is not None and dismissal == "Session taken over"
        if is_wrong_version(answer) and self._version != self._versions[-1]:
            self._version = self._versions[-1]
        elif answer is None or answer.is_failure:
            self._takeovers.note_outage()
            self._retry_later(self.broker.why_not(answer))
        elif self._refused_topics:
            topics = ", ".join(self._refused_topics)
            self._retry_later(f"{self.broker} refused the topics {topics}. Check its access list")
        elif dismissal is not None and not taken_over:
            self._retry_later(f"lost the connection to {self.broker}, which says: {dismissal}")
        elif self.problem and not taken_over:
            self._retry_later(self.rival or f"{self.broker} did not confirm the subscription. Check its access list")
        else:
            self._takeovers.note_loss(now, now - self._attempt_at, taken_over)
            self._retry_later(self.rival or f"lost the connection to {self.broker}")

    def _retry_later(self, problem: str) -> None:
        if problem != self._logged:
            log.warning("%s. Trying again", problem)
        self.problem = self._logged = problem
        self._version = self._versions[0]
        self._attempt_at = time.monotonic() + self._retry_s
        self._retry_s = min(2 * self._retry_s, RETRY_S[1])

    def _on_connect(self, client: Client, _data: Any, flags: ConnectFlags, reason: ReasonCode, _more: Any) -> None:
        self._answer = reason
        if reason.is_failure:
            return
        if self._version == V5:
            # From here on, a broken handshake is an outage and no reason to settle for the older version.
            self._versions = (V5,)
        if self._had_session and not flags.session_present:
            self._had_session = False
            self.lost_sessions += 1
            if not self.rival:
                log.error("%s", self.session_loss)
        for topics in in_requests(self._former_topics):
            client.unsubscribe(topics)
        for topics in in_requests(self._topics):
            self._requests[client.subscribe([(topic, 1) for topic in topics])[1]] = topics

    def _on_disconnect(self, _client: Client, _data: Any, flags: DisconnectFlags, reason: ReasonCode, _: Any) -> None:
        if flags.is_disconnect_packet_from_server and reason.is_failure:
            self._dismissal = reason

    def _on_subscribe(self, _client: Client, _data: Any, mid: int, reasons: list[ReasonCode], _more: Any) -> None:
        answered = zip(self._requests.pop(mid, ()), reasons, strict=False)
        self._refused_topics += [topic for topic, reason in answered if reason.is_failure]
        self._only_qos_0 |= any(reason.value == 0 for reason in reasons)
        if self._requests or self._refused_topics:
            return
        self.problem, self._retry_s, self._had_session = None, RETRY_S[0], True
        if self.rival:  # The connection comes and goes several times a second.
            return
        self._logged = None
        if self._only_qos_0:
            log.warning("%s grants only QoS 0, so messages are lost while the service is down", self.broker)
        topics = self._topics[0] if len(self._topics) == 1 else f"{len(self._topics)} topics"
        version = "5" if self._version == V5 else "3.1.1"
        log.info("subscribed to %s at %s (MQTT %s, client %s)", topics, self.broker, version, self._client_id)


def _hold_packets(client: Client, hold: bool) -> None:
    """So that many small ones wake the broker once. Only Linux can."""
    if isinstance(connection := client.socket(), socket.socket) and (cork := getattr(socket, "TCP_CORK", None)):
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, cork, hold)
