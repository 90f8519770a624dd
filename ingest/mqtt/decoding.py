"""From a topic and a payload to presses and their samples."""

from collections.abc import Collection, Sequence

from ingest.mqtt.payload import Samples, decode_block, samples_topic
from twin.errors import InputError


class Retained(bytes):
    """A payload that the broker had kept, and sends anew to each subscription."""


class BlockDecoder:
    """presstwin's own format: of the given presses, or of all that publish."""

    def __init__(self, press_ids: Collection[str] | None = None) -> None:
        self.topics = [samples_topic(press_id) for press_id in (["+"] if press_ids is None else press_ids)]

    def press_of(self, topic: str) -> str | None:
        """The id that the topic names, if it names one: a refusal is counted against that press."""
        levels = topic.split("/")
        return levels[1] if len(levels) == 3 and topic == samples_topic(levels[1]) else None

    def decode(self, topic: str, payload: bytes) -> Sequence[tuple[str, Samples]]:
        """Each press's id with its samples. A message that cannot be used raises InputError."""
        press_id = self.press_of(topic)
        if press_id is None:
            raise InputError(f"the topic names no press. Publish on {samples_topic('<press id>')}")
        return [(press_id, decode_block(payload))]
