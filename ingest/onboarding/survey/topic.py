"""The survey of what was heard on MQTT topics."""

import time
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from paho.mqtt.client import topic_matches_sub
from pydantic import ValidationError

from ingest.channels.fingerprints import Fingerprints
from ingest.channels.names import find
from ingest.channels.series import rising
from ingest.config.source import Gateway, PressConfig
from ingest.files import RawChannel
from ingest.gateways import Sniffer, Tag, filters_for, sparkplug
from ingest.gateways.feed import PATIENCE_S, Feed, Yield
from ingest.gateways.messages import Message
from ingest.gateways.routes import is_result_topic, needs_reading, topics_of
from ingest.mqtt.payload import decode_block
from ingest.onboarding.survey import raw
from ingest.onboarding.survey.abilities import abilities, reported_abilities
from ingest.onboarding.survey.file import survey_undescribed
from ingest.onboarding.survey.report import ChannelSummary, Fault, Survey, summary_of
from ingest.onboarding.survey.trial import MAX_SAMPLES, MEND_FIRST, start_of, try_twin
from twin.errors import InputError
from twin.records import STOP_QUANTITIES
from twin.signals import CHANNELS

MAX_TOPICS = 50
MAX_TAGS = 200
MAX_NOTES = 10
SPARKPLUG_HOUSEKEEPING = ("bdSeq", "Node Control/", "Device Control/")
MESSAGES_A_ROUND = 100

Messages = Sequence[tuple[str, bytes]]


def filters_to_hear(topic: str) -> list[str]:
    """The topic, with those on which its names are announced."""
    try:
        # Wildcards are fine for listening, though not for a press's Sparkplug topic.
        Gateway(topic=topic.replace(f"{sparkplug.NAMESPACE}/", "x/", 1))
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    return [topic] if "#" in topic and topic.startswith(sparkplug.NAMESPACE) else filters_for(topic)


class _Topic:
    def __init__(self) -> None:
        self.format: str | None = None
        self.messages = 0
        self.tags: dict[str, Tag] = {}
        self.labels: defaultdict[str, set[str]] = defaultdict(set)
        self.notes: Counter[str] = Counter()

    def take(self, sniffer: Sniffer, topic: str, payload: bytes) -> None:
        self.messages += 1
        try:
            found = sniffer.sniff(topic, payload)
        except InputError as error:
            self.notes[str(error)] += 1
            return
        self.format = found.format
        self.notes.update(found.notes)
        for name, value in found.labels.items():
            self.labels[name].add(str(value)[:40])
        for name, tag in found.tags.items():
            has_room = name in self.tags or len(self.tags) < MAX_TAGS
            if tag.values and has_room and not name.startswith(SPARKPLUG_HOUSEKEEPING):
                own = self.tags.setdefault(name, Tag())
                if len(own.values) < MAX_SAMPLES:
                    own.time_s += tag.time_s
                    own.values += tag.values

    def channels(self) -> list[RawChannel]:
        channels = []
        for name, tag in self.tags.items():
            values, time_s = np.array(tag.values, float), np.array(tag.time_s, float)
            good = np.isfinite(values)
            dated = time_s[good] if np.isfinite(time_s).all() else None
            channels.append(RawChannel(name, None, values[good], dated, None, int((~good).sum()), True))
        return channels


def _data_topic(topic: str) -> str:
    """A Sparkplug birth belongs to the data that follows it."""
    address = sparkplug.address_of(topic)
    if address is None:
        return topic
    kind = "DDATA" if address.device else "NDATA"
    return "/".join(filter(None, (sparkplug.NAMESPACE, *address._replace(kind=kind))))


def _sniffed(messages: Messages, timezone: str) -> dict[str, _Topic]:
    sniffer, topics = Sniffer(timezone), defaultdict[str, _Topic](_Topic)
    for topic, payload in messages:
        if not is_result_topic(topic) and ((name := _data_topic(topic)) in topics or len(topics) < MAX_TOPICS):
            topics[name].take(sniffer, topic, payload)
    return topics


def channels_heard(messages: Messages, timezone: str = "UTC") -> dict[str, list[RawChannel]]:
    """By topic, of those that brought readings."""
    return {name: each.channels() for name, each in sorted(_sniffed(messages, timezone).items()) if each.tags}


def survey_topics(messages: Messages, press: PressConfig | None = None, timezone: str = "UTC") -> list[Survey]:
    """One survey for each topic. With a press, its own topics are read as the service would read them."""
    messages = [(topic, payload) for topic, payload in messages if not is_result_topic(topic)]
    topics = _sniffed(messages, timezone)
    filled = {name: each for name, each in topics.items() if each.tags or each.notes} or topics
    surveys = [_undescribed(name, each) for name, each in sorted(filled.items())]
    if press is None or not surveys:
        return surveys
    own = [each for each in surveys if any(topic_matches_sub(_data_topic(t), each.source) for t in topics_of(press))]
    if not own:
        mend = f"press {press.id!r} is read from {', '.join(topics_of(press))}. Give this topic under [press.gateway]"
        for survey in surveys:
            survey.faults.append(Fault(mend, serious=True))
        return surveys
    filters = [each for topic in topics_of(press) for each in filters_for(topic)]
    heard = [message for message in messages if any(topic_matches_sub(each, message[0]) for each in filters)]
    return [_described(own, heard, press, timezone)]


def _undescribed(name: str, topic: _Topic) -> Survey:
    channels = topic.channels()
    survey = Survey(source=name, format=topic.format, duration_s=raw.duration_s(channels))
    survey.seen = [f"Messages: {topic.messages}."]
    for label, values in list(topic.labels.items())[:MAX_NOTES]:
        survey.seen.append(f"{label[:40]} is {' or '.join(map(repr, sorted(values)[:5]))}.")
    undated = not channels or any(channel.time_s is None for channel in channels)
    survey.faults = [Fault(f"{count} x {note}", undated) for note, count in topic.notes.most_common(MAX_NOTES)]
    signals = {name: signal for signal, name in survey_undescribed(survey, channels).items()}
    survey.channels = [summary_of(channel, signals.get(channel.name)) for channel in channels]
    return survey


def _described(own: list[Survey], messages: Messages, press: PressConfig, timezone: str) -> Survey:
    survey = Survey(source=", ".join(each.source for each in own), press=press.id, format=own[0].format)
    survey.channels = _as_mapped([channel for each in own for channel in each.channels], press)
    survey.duration_s = own[0].duration_s
    out = _read(messages, press, timezone)
    causes = Counter(cause for _, cause, _ in out.refused).most_common(MAX_NOTES)
    survey.faults = [Fault(cause, serious=not (out.blocks or out.stops)) for cause, _ in causes]
    if press.reported:
        survey.seen = [f"Stops that the PLC reported: {len(out.stops)}."]
        survey.estimates = reported_abilities(
            {name for stop in out.stops for name in STOP_QUANTITIES if getattr(stop, name) is not None}
        )
        survey.estimates = survey.estimates if out.stops else []
    elif out.blocks:
        alike = [block for block in out.blocks if block.channels().keys() == out.blocks[-1].channels().keys()]
        block = start_of(sorted(alike, key=lambda block: block.time_s[0]))
        try_twin(survey, block[rising(block.time_s, None)], press)
    else:
        survey.faults = survey.faults or [Fault("no message gave samples. Listen for longer", serious=True)]
        survey.estimates = abilities(["crank_count"], None, press, blocked=MEND_FIRST)
    return survey


def _as_mapped(channels: list[ChannelSummary], press: PressConfig) -> list[ChannelSummary]:
    named = {signal: source for signal in CHANNELS if (source := getattr(press.channels, signal).source)}
    signals = {each.name: each.signal for each in channels if each.signal not in (*named, *press.channels.ignore)}
    signals |= {name: signal for signal, source in named.items() for name in find(source, (c.name for c in channels))}
    return [replace(each, signal=signals.get(each.name)) for each in channels]


def _read(messages: Messages, press: PressConfig, timezone: str) -> Yield:
    out, routed = Yield(), []
    for topic, payload in messages:
        try:
            message = Message(topic, payload) if needs_reading(press) else None
            if message is None or message.is_block_for(press):
                out.blocks.append(decode_block(payload).block)
            else:
                routed.append(message)
        except InputError as error:
            out.refused.append(("malformed", str(error), None))
    # The feed's own clock runs just long enough for it to name a missing tag, and then on until nothing waits.
    feed, now_s = Feed(press, timezone, 10 * PATIENCE_S, Fingerprints(lambda slot: None), {}), time.time()
    rounds = [
        routed[:1],
        *(routed[start : start + MESSAGES_A_ROUND] for start in range(1, len(routed), MESSAGES_A_ROUND)),
    ]
    for number, some in enumerate(rounds):
        _extend(out, feed.advance(some, PATIENCE_S * (number > 0), now_s))
    for later_s in (1e3, 2e3):
        _extend(out, feed.advance([], later_s, now_s))
    return out


def _extend(out: Yield, more: Yield) -> None:
    out.blocks += more.blocks
    out.stops += more.stops
    out.refused += more.refused
