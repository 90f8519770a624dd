"""What one message holds, without any configuration."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from ingest.gateways import siemens, sparkplug
from ingest.gateways.documents import TELEGRAF, document_rows, parse_json
from ingest.gateways.readings import WHOLE_SECONDS, is_whole_second
from ingest.gateways.rows import Row, number, numbers
from ingest.gateways.sparkplug_payload import read_payload
from ingest.gateways.tags import is_rate_name
from ingest.gateways.times import seconds, time_name, unit_in
from ingest.mqtt.binary import MARK
from ingest.mqtt.payload import decode_block, encode_block
from twin.errors import InputError


@dataclass
class Tag:
    """`values` holds NaN for a bad reading, and `time_s` where the message does not date one."""

    time_s: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)


@dataclass
class Sniffed:
    format: str
    """presstwin, json, telegraf, thingsboard, beckhoff, kepware, siemens or sparkplug."""
    tags: dict[str, Tag] = field(default_factory=dict)
    """By the name that `from` takes in plant.toml. Tags that hold text are left out."""
    labels: dict[str, object] = field(default_factory=dict)
    """What `match` under [press.gateway] can ask for."""
    notes: list[str] = field(default_factory=list)
    """What stands in the way of using the message, each with its mend."""


class Sniffer:
    """Sniffs successive messages, and names ids and aliases from the metadata and births among them."""

    def __init__(self, timezone: str = "UTC") -> None:
        self._zone = ZoneInfo(timezone)
        self._names: siemens.Names = {}
        self._births: dict[sparkplug.Address, sparkplug.Birth] = {}

    def sniff(self, topic: str, payload: bytes) -> Sniffed:
        """Raises InputError for a message in no known format."""
        if topic.startswith(f"{sparkplug.NAMESPACE}/"):
            return self._sparkplug(sparkplug.address_of(topic), payload)
        if payload.startswith(MARK):
            samples = decode_block(payload)
            payload = encode_block(samples.block, 1 / samples.period_s)
        document = parse_json(payload)
        if siemens.is_metadata(document):
            names = siemens.read_names(document)
            self._names |= names
            return Sniffed("siemens", {name: Tag() for ids in names.values() for name in ids.values()})
        if siemens.is_values(document):
            ids = siemens.names_on(topic, self._names)
            notes = [] if ids else [siemens.unnamed(topic)]
            return self._filled(Sniffed("siemens", notes=notes), siemens.value_rows(document, ids))
        name, rows = document_rows(document)
        return self._filled(Sniffed(name), rows)

    def _sparkplug(self, address: sparkplug.Address | None, data: bytes) -> Sniffed:
        if address is None or not sparkplug.is_from_node(address):
            return Sniffed("sparkplug")
        payload, source, born = read_payload(data), address._replace(kind=""), address.kind.endswith("BIRTH")
        if born:
            self._births[source] = sparkplug.read_birth(payload)
        rows, unknown = sparkplug.metric_rows(payload, self._births.get(source, sparkplug.Birth()), born)
        notes = ["the metrics are named in the node's birth, which the service asks for"] if unknown else []
        return self._filled(Sniffed("sparkplug", notes=notes), rows)

    def _filled(self, found: Sniffed, rows: Iterable[Row]) -> Sniffed:
        for row in rows:
            found.labels |= row.labels
            clock = time_name(row.values) if row.time is None else None
            rate = next(filter(is_rate_name, row.values), None)
            rate_hz = number(row.values[rate]) if rate else math.nan
            times_s = self._times(found, row, clock)
            for name, value in row.values.items():
                if isinstance(value, bool) and name in ("simulated", "converted"):
                    continue
                if isinstance(value, str) and math.isnan(number(value)) and name != clock:
                    found.labels[name] = value
                elif name not in (clock, rate):
                    values = listed if (listed := numbers(value)) is not None else [number(value)]
                    tag = found.tags.setdefault(name, Tag())
                    tag.values += values
                    if len(times_s) == len(values):
                        tag.time_s += times_s
                    elif rate_hz > 0 and times_s:
                        tag.time_s += [times_s[0] + place / rate_hz for place in range(len(values))]
                    else:
                        tag.time_s += [math.nan] * len(values)
                        _note(found, "lists come without a rate. Give rate_hz under [press.gateway]", bool(times_s))
        return found

    def _times(self, found: Sniffed, row: Row, clock: str | None) -> list[float]:
        time, unit = (row.values[clock], unit_in(clock)) if clock else (row.time, row.time_unit)
        _note(found, WHOLE_SECONDS, found.format == TELEGRAF and is_whole_second(time))
        _note(found, "the message has no time. Send one, or name it with from under [press.time]", time is None)
        try:
            listed = time if isinstance(time, list) else [] if time is None else [time]
            return [seconds(each, unit, self._zone) for each in listed]
        except InputError as error:
            _note(found, str(error), len(found.notes) < 5)
            return []


def _note(found: Sniffed, note: str, applies: bool) -> None:
    if applies and note not in found.notes:
        found.notes.append(note)


def sniff(topic: str, payload: bytes) -> Sniffed:
    """The format and tags of one message. A `Sniffer` also remembers metadata and births."""
    return Sniffer().sniff(topic, payload)
