"""Follows a Sparkplug B edge node: births, aliases, sequence numbers and deaths."""

from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct

from ingest.gateways import sparkplug_payload as wire
from ingest.gateways.rows import MAX_ROWS, MAX_VALUES, Row, too_many
from twin.errors import InputError

NAMESPACE = "spBv1.0"
FIRST_PAUSE_S, LONGEST_PAUSE_S = 5.0, 300.0

_FROM_THE_NODE = ("NBIRTH", "NDATA", "NDEATH", "DBIRTH", "DDATA", "DDEATH")


class Address(NamedTuple):
    group: str
    kind: str
    node: str
    device: str | None = None

    @property
    def node_filter(self) -> str:
        """One sequence runs through the messages of all the node's devices, so all are needed."""
        return f"{NAMESPACE}/{self.group}/+/{self.node}/#"

    @property
    def command_topic(self) -> str:
        return f"{NAMESPACE}/{self.group}/NCMD/{self.node}"


def address_of(topic: str) -> Address | None:
    namespace, *levels = topic.split("/")
    return Address(*levels) if namespace == NAMESPACE and len(levels) in (3, 4) else None


def is_from_node(address: Address) -> bool:
    """Commands share the node's topics."""
    return address.kind in _FROM_THE_NODE


class Birth(Struct):
    """What the latest birth said of the metrics."""

    aliases: dict[int, str] = {}
    datatypes: dict[str, int] = {}


class SessionState(Struct):
    born: bool = False
    wants_birth: bool = False
    bd_seq: int | None = None
    latest: tuple[int, int] | None = None
    """The time and sequence number of the message that came last."""
    newest: tuple[int, int] | None = None
    """And of the one that was sent last, which differs after a repeat."""


def read_birth(payload: Any) -> Birth:
    birth = Birth()
    for metric in wire.metrics_of(payload):
        if metric.HasField("alias"):
            birth.aliases[metric.alias] = wire.name_of(metric)
        for name, member in wire.members(wire.name_of(metric), metric):
            birth.datatypes[name] = member.datatype
            if len(birth.datatypes) > MAX_ROWS:
                raise too_many()
    return birth


def metric_rows(payload: Any, birth: Birth, standing: bool = False) -> tuple[list[Row], list[str]]:
    """The rows, and the metrics that cannot be read without a birth: an alias as "alias 7"."""
    rows: list[Row] = []
    unknown, entries, values = [], 0, 0
    sent_ms = payload.timestamp if payload.HasField("timestamp") else None
    for metric in wire.metrics_of(payload):
        outer = wire.name_of(metric) if metric.name else birth.aliases.get(metric.alias)
        if outer is None:
            unknown.append(outer := f"alias {metric.alias}")
        for name, member in wire.members(outer, metric):
            datatype = member.datatype or birth.datatypes.get(name, 0)
            if not datatype and metric.name:
                unknown.append(name)
            value = wire.value_of(member, datatype)
            entries, values = entries + 1, values + (len(value) if isinstance(value, np.ndarray) else 1)
            if entries > MAX_ROWS or values > MAX_VALUES:
                raise too_many()
            dated = member if member.HasField("timestamp") else metric
            # In a birth a metric bears the time of its last change, which may be days ago.
            own_time = dated.HasField("timestamp") and not (standing and sent_ms is not None)
            time_ms = dated.timestamp if own_time else sent_ms
            past = metric.is_historical or member.is_historical
            if not rows or (rows[-1].time, rows[-1].past) != (time_ms, past) or name in rows[-1].values:
                rows.append(Row({}, time_ms, "ms", standing=standing, past=past))
            rows[-1].values[name] = value
    return rows, unknown


class Session:
    """One press's view of its node. `source` is the node or device whose metrics are the press's."""

    def __init__(self, source: Address, state: SessionState, birth: Birth) -> None:
        self.source, self.state, self.birth = source, state, birth

    def interruption(self, address: Address, payload: Any) -> str | None:
        """Note a message of the node. Returns why changes of the press's tags may have gone unseen, if they may."""
        state, own = self.state, address.device == self.source.device
        if address.kind == "NDEATH":
            # The broker may publish the will of an earlier connection after the next birth.
            if state.bd_seq is not None and _bd_seq(payload) not in (None, state.bd_seq):
                return None
            state.born, state.latest, state.newest = False, None, None
            return "the edge node went offline"
        if address.kind == "NBIRTH":
            bd_seq = _bd_seq(payload)
            reconnected = state.born and bd_seq != state.bd_seq
            state.bd_seq, state.latest, state.newest, state.born = bd_seq, None, None, False
            state.wants_birth = self._lost_before(payload)
            return "the edge node connected anew" if reconnected else None
        lost = self._lost_before(payload)
        state.wants_birth |= lost
        if address.kind == "DDEATH" and own:
            state.born = False
            return "the device went offline"
        return "a message of the edge node was lost" if lost else None

    def rows(self, address: Address, payload: Any) -> list[Row]:
        state = self.state
        if address.device != self.source.device or address.kind.endswith("DEATH"):
            return []
        if address.kind.endswith("BIRTH"):
            self.birth, state.born, state.wants_birth = read_birth(payload), True, False
            return metric_rows(payload, self.birth, standing=True)[0]
        # Aliases do not outlive their birth, but metrics that bring their own name and type need none.
        rows, unknown = metric_rows(payload, self.birth if state.born else Birth())
        state.wants_birth |= bool(unknown) or not state.born
        if unknown and not state.born:
            raise InputError(
                "data came before the birth that names its metrics. Restart the node if no rebirth follows"
            )
        return rows

    def _lost_before(self, payload: Any) -> bool:
        if not payload.HasField("seq"):
            return False
        state, (sent_ms, seq) = self.state, (payload.timestamp, payload.seq % 256)
        latest, newest = state.latest, state.newest
        state.latest = (sent_ms, seq)
        if latest is None or newest is None:
            state.newest = state.latest
            return False
        follows = (seq - 1) % 256 in (latest[1], newest[1])
        repeats = sent_ms < latest[0] or (sent_ms == latest[0] and (latest[1] - seq) % 256 < 128)
        if sent_ms >= newest[0] and (follows or not repeats):
            state.newest = state.latest
        return not (follows or repeats)


def _bd_seq(payload: Any) -> int | None:
    metric = next((metric for metric in wire.metrics_of(payload) if metric.name == b"bdSeq"), None)
    return None if metric is None else int(metric.long_value or metric.int_value)


class Rebirths:
    """A rebirth makes a node send everything to all its hosts again, so requests that do not help get rarer."""

    def __init__(self) -> None:
        self._asked: dict[str, tuple[float, float]] = {}

    def is_due(self, command_topic: str, now_s: float) -> bool:
        """True counts as a request."""
        asked_s, pause_s = self._asked.get(command_topic, (-np.inf, 0.0))
        if now_s - asked_s < pause_s:
            return False
        in_a_row = now_s - asked_s < 2 * pause_s
        self._asked[command_topic] = (now_s, min(2 * pause_s, LONGEST_PAUSE_S) if in_a_row else FIRST_PAUSE_S)
        return True
