"""Which topics to subscribe to, and which presses a topic is for."""

import functools
from collections import defaultdict
from collections.abc import Collection, Iterable

from paho.mqtt.client import topic_matches_sub

from ingest.config.source import Channels, PressConfig
from ingest.gateways import siemens, sparkplug
from ingest.mqtt.payload import samples_topic
from twin.errors import InputError

Origin = tuple[str, tuple[tuple[str, str], ...]]
"""A topic, and the `match` that picks rows from it."""


def filters_for(topic: str) -> list[str]:
    """All that must be heard to read `topic`: with Siemens's metadata, or a Sparkplug node's births."""
    if address := sparkplug.address_of(topic):
        return [address.node_filter]
    return [*filter(None, [siemens.metadata_topic(topic)]), topic]


def is_result_topic(topic: str) -> bool:
    """A wide wildcard brings the service its own results."""
    status = topic.startswith("presstwin/services/") and topic.endswith("/status")
    return status or (topic.endswith(("/health", "/alerts")) and topic.startswith("presstwin/"))


def needs_reading(press: PressConfig) -> bool:
    """False where the press sends presstwin's own blocks as they are, which go straight to the twin."""
    return bool(press.gateway or press.reported or press.channels != Channels())


def topics_of(press: PressConfig) -> list[str]:
    return (press.gateway and press.gateway.topics) or [samples_topic(press.id)]


class Routes:
    def __init__(self, plant: Iterable[PressConfig], served: Collection[str]) -> None:
        """Raises InputError for presses of the plant whose data cannot be told apart."""
        reading = list(filter(needs_reading, plant))
        self.presses = [press for press in reading if press.id in served]
        self._readers: defaultdict[Origin, list[PressConfig]] = defaultdict(list)
        for press in reading:
            for origin in _origins(press):
                _check_told_apart(press, self._readers[origin], origin[0])
                self._readers[origin].append(press)
        self._filters = {
            press.id: [each for topic in topics_of(press) for each in filters_for(topic)] for press in self.presses
        }
        self.presses_on = functools.lru_cache(10_000)(self._presses_on)

    def shares_tags(self, press: PressConfig) -> bool:
        """Whether another press reads the very same rows."""
        return any(len(self._readers[origin]) > 1 for origin in _origins(press))

    def subscriptions(self, others: Iterable[str] = ()) -> list[str]:
        """With `others`, but without a filter that another covers: a broker may deliver once for each."""
        wanted = list(dict.fromkeys([*others, *(each for filters in self._filters.values() for each in filters)]))
        wide = [each for each in wanted if "+" in each or "#" in each]
        return [each for each in wanted if not any(other != each and _covers(other, each) for other in wide)]

    def _presses_on(self, topic: str) -> tuple[str, ...]:
        return tuple(
            press_id
            for press_id, filters in self._filters.items()
            if any(
                each == topic or (("+" in each or "#" in each) and topic_matches_sub(each, topic)) for each in filters
            )
        )


def _covers(wide: str, narrow: str) -> bool:
    # "#" stands for any number of levels, which only another "#" covers.
    deeper = wide.count("/") + 2
    examples = [narrow.replace("#", "/".join("+" * levels)) for levels in (1, deeper)]
    return all(topic_matches_sub(wide, example.replace("+", "\0")) for example in examples)


def _origins(press: PressConfig) -> set[Origin]:
    match = tuple(sorted((key, str(value)) for key, value in press.gateway.match.items())) if press.gateway else ()
    addresses = {topic: sparkplug.address_of(topic) for topic in topics_of(press) if "/m/j/" not in topic}
    return {
        ("/".join(filter(None, address._replace(kind=""))) if address else topic, match)
        for topic, address in addresses.items()
    }


def _check_told_apart(press: PressConfig, others: list[PressConfig], topic: str) -> None:
    """One press's stops must never be booked to another."""
    for other in others:
        own, theirs = _leading_tags(press), _leading_tags(other)
        if not own or not theirs or own & theirs:
            raise InputError(
                f"the presses {other.id!r} and {press.id!r} would read the same tags on {topic!r}. Tell them apart "
                "with match under [press.gateway], or name each one's own tags with from"
            )


def _leading_tags(press: PressConfig) -> set[str]:
    reported = press.reported
    figures = [reported.stop_time_s, reported.stop_angle_deg, reported.overrun_deg] if reported else []
    return {channel.source for channel in figures or [press.channels.crank_count] if channel.source}
