"""A draft's sample from a broker."""

import time
from typing import NamedTuple

from ingest.config import Config
from ingest.config.mqtt import MqttSettings
from ingest.files import RawChannel
from ingest.mqtt.broker import find_broker
from ingest.onboarding.survey.listening import listen
from ingest.onboarding.survey.topic import Messages, channels_heard, filters_to_hear
from twin.errors import InputError


class Listened(NamedTuple):
    broker: str
    at_s: float
    messages: Messages
    channels: dict[str, list[RawChannel]]
    """By topic."""


def hear(config: Config | None, url: str, topic: str, seconds: float, timezone: str) -> Listened:
    """A described plant's password and certificate go to its own broker only, never to an address that was typed."""
    settings = config.mqtt if config else MqttSettings()
    broker = find_broker(url, settings)
    if config and (broker.password or settings.cert_file) and url != settings.broker:
        raise InputError(f"the plant's login is for {find_broker(None, settings)}. For another broker, edit [mqtt]")
    messages = listen(broker, settings, filters_to_hear(topic), seconds).messages
    if not (channels := channels_heard(messages, timezone)):
        raise InputError(f"no readings came on {topic[:80]!r} in {seconds:g} s. Listen longer, or to # for all topics")
    return Listened(url, time.time(), messages, channels)
