"""Listens to a broker for a while. It publishes nothing and leaves no session behind."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from ingest.config.mqtt import MqttSettings
from ingest.mqtt.broker import HANDSHAKE_S, KEEPALIVE_S, Broker, in_requests
from twin.errors import InputError

MAX_MESSAGES = 200_000
MAX_BYTES = 2**25


@dataclass
class Heard:
    messages: list[tuple[str, bytes]] = field(default_factory=list)
    size: int = 0
    oversized: int = 0
    """Messages that the service would refuse for their size, and that were not kept."""
    subscribed_s: float | None = None
    refusal: str | None = None

    @property
    def is_full(self) -> bool:
        return len(self.messages) >= MAX_MESSAGES or self.size >= MAX_BYTES


def listen(broker: Broker, settings: MqttSettings, filters: Sequence[str], seconds: float) -> Heard:
    """It ends early once it has heard MAX_MESSAGES or MAX_BYTES."""
    heard = Heard()
    client = _client(broker, settings, filters, heard)
    try:
        client.connect(broker.host, broker.port, KEEPALIVE_S)
    except OSError as error:
        raise InputError(broker.why_not(error)) from None
    began_s = time.monotonic()
    try:
        while not (heard.is_full or heard.refusal):
            until_s = began_s + HANDSHAKE_S if heard.subscribed_s is None else heard.subscribed_s + seconds
            if time.monotonic() > until_s or not _goes_on(client):
                break
    finally:
        client.disconnect()
    if heard.refusal or heard.subscribed_s is None:
        raise InputError(heard.refusal or broker.why_not(None))
    return heard


def _goes_on(client: Client) -> bool:
    try:
        return not client.loop(0.05)
    except Exception:  # paho raises whatever its parser meets in bytes that are not MQTT.
        return False


def _client(broker: Broker, settings: MqttSettings, filters: Sequence[str], heard: Heard) -> Client:
    def on_connect(client: Client, _data: Any, _flags: Any, reason: ReasonCode, _more: Any) -> None:
        if reason.is_failure:
            heard.refusal = broker.why_not(reason)
        else:
            for request in in_requests(filters):
                client.subscribe([(each, 0) for each in request])

    def on_subscribe(_client: Client, _data: Any, _mid: int, reasons: list[ReasonCode], _more: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            heard.refusal = f"{broker} refused the topic {', '.join(filters)}. Check its access list"
        heard.subscribed_s = time.monotonic()

    def on_message(_client: Client, _data: Any, message: MQTTMessage) -> None:
        if len(message.payload) > settings.max_message_bytes:
            heard.oversized += 1
        else:
            heard.messages.append((message.topic, bytes(message.payload)))
            heard.size += len(message.payload)

    client = broker.client(MQTTProtocolVersion.MQTTv5 if settings.protocol == "5" else MQTTProtocolVersion.MQTTv311)
    client.on_connect, client.on_subscribe, client.on_message = on_connect, on_subscribe, on_message
    return client
