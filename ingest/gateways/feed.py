"""One press's way from a gateway's messages to blocks or stops, with all that it must remember."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields

import msgspec
from msgspec import Struct

from ingest.channels.fingerprints import Fingerprints
from ingest.channels.lanes import parcels
from ingest.channels.order import CLASH, CRANK, HOLD_S, Doubt, Order, OrderState, SetBack
from ingest.channels.problems import RefusalKind
from ingest.config.source import Gateway, PressConfig
from ingest.gateways import siemens, sparkplug
from ingest.gateways.conversion import Conversion, ConversionState, polled_signals, wanted_signals
from ingest.gateways.documents import TELEGRAF
from ingest.gateways.messages import Message
from ingest.gateways.readings import Reader, ReaderState
from ingest.gateways.reports import FIGURES, Reports, ReportsState, wanted_figures
from ingest.gateways.rows import Row
from ingest.gateways.tags import Tags
from ingest.gateways.tally import Tally
from twin.errors import InputError
from twin.records import Stop
from twin.signals import Block
from twin.snapshot import pack, unpack

STATE, NAMES = -1, -2
"""The feed's places among a checkpoint's held blocks, whose own serial numbers start at 1."""
PATIENCE_S = 3.0
"""How long messages may come without a tag that plant.toml names, before that is said."""
LONGEST_GRID_S = 1000.0


class _State(Struct):
    settings: int = 0
    reader: ReaderState = msgspec.field(default_factory=ReaderState)
    session: sparkplug.SessionState = msgspec.field(default_factory=sparkplug.SessionState)
    order: OrderState = msgspec.field(default_factory=OrderState)
    conversion: ConversionState = msgspec.field(default_factory=ConversionState)
    reports: ReportsState = msgspec.field(default_factory=ReportsState)


class _Names(Struct):
    """Apart from the state, since they are many and seldom change."""

    siemens_ids: siemens.Names = {}
    birth: sparkplug.Birth = msgspec.field(default_factory=sparkplug.Birth)


@dataclass(slots=True)
class Yield:
    """What a round of messages gave."""

    blocks: list[Block] = field(default_factory=list)
    stops: list[Stop] = field(default_factory=list)
    reports: int = 0
    """Messages with a PLC's figures. They show that the press is not silent."""
    repeats: int = 0
    simulated: bool = False
    refused: list[tuple[RefusalKind, str, Message | None]] = field(default_factory=list)

    def followed_by(self, later: "Yield") -> "Yield":
        both = {each.name: getattr(self, each.name) + getattr(later, each.name) for each in fields(self)}
        both["simulated"] = self.simulated or later.simulated
        return Yield(**both)


class Feed:
    def __init__(
        self,
        press: PressConfig,
        timezone: str,
        window_s: float,
        fingerprints: Fingerprints,
        saved: Mapping[int, bytes],
        shares_tags: bool = False,
    ) -> None:
        """With `shares_tags` other presses' tags come in the same rows, so none is taken for its obvious name."""
        self._press, self._gateway, self._window_s = press, press.gateway or Gateway(), window_s
        self._saved = {place: saved.get(place, b"") for place in (STATE, NAMES)}
        self._names = unpack(self._saved[NAMES], _Names) or _Names()
        self._names_changed = False
        state = self._state = _state_for(press, unpack(self._saved[STATE], _State) or _State())
        self._problems = Tally()
        wanted = wanted_figures(press.reported) if press.reported else wanted_signals(press.channels)
        if shares_tags:
            wanted = {role: each._replace(obvious=()) for role, each in wanted.items()}
        self._tags = Tags(wanted, "reported" if press.reported else "channels", press.time.source, state.reader.bound)
        self._given_ids = {
            each.source: each.source for each in wanted.values() if each.source and each.source.isdigit()
        }
        self._reader = Reader(press, timezone, self._tags, state.reader, self._problems)
        source = sparkplug.address_of(self._gateway.topics[0]) if self._gateway.topics else None
        self._session = sparkplug.Session(source, state.session, self._names.birth) if source else None
        self._polled = polled_signals(press.channels)
        # Only Sparkplug's sequence numbers show that a message of a crank without steady times is missing.
        hold_s = min(HOLD_S, window_s) if CRANK in self._polled or source else window_s
        # A gateway that sends the crank on change does so with the current too, whose pauses are then no holes.
        steady = self._polled & {"run"} if press.channels.crank_count.on_change else self._polled
        self._order = Order(state.order, steady, hold_s, window_s, fingerprints)
        self._conversion = Conversion(press, self._tags, state.conversion, self._problems)
        self._reports = Reports(press, self._tags, state.reports, self._problems) if press.reported else None
        self._first_heard_s: float | None = None
        self._heard_s = 0.0
        self.rebirth_topic: str | None = None
        """Where to ask for a rebirth, after a round whose messages needed one."""

    @property
    def waiting(self) -> bool:
        return self._order.waiting or self._state.conversion.unflushed or self._state.reports.open is not None

    @property
    def reported(self) -> ReportsState | None:
        return self._reports.state if self._reports else None

    def advance(self, messages: Sequence[Message], listening_s: float, unix_s: float) -> Yield:
        out = Yield()
        self._order.begin(listening_s, unix_s)
        for message in messages:
            try:
                self._take(message, out, listening_s, unix_s)
            except InputError as error:
                out.refused.append(("malformed", str(error), message))
        session = self._session
        asks = messages and session and session.state.wants_birth and self._gateway.rebirth
        self.rebirth_topic = session.source.command_topic if session and asks else None
        if self._reports:
            self._reports.settle(listening_s)
            out.stops, out.repeats = self._reports.stops, self._reports.repeats
            self._reports.stops, self._reports.repeats = [], 0
        else:
            self._convert(out, listening_s)
        if messages:
            self._look_for_tags(listening_s)
        out.refused += [("malformed", cause, None) for cause in self._problems.due(listening_s)]
        return out

    def unsaved(self) -> dict[int, bytes]:
        """The blobs that changed since the last call."""
        blobs = {STATE: pack(self._state)}
        if self._names_changed:
            blobs[NAMES], self._names_changed = pack(self._names), False
        changed = {place: blob for place, blob in blobs.items() if blob != self._saved[place]}
        self._saved |= changed
        return changed

    @property
    def saved(self) -> dict[int, bytes]:
        return dict(self._saved)

    def _take(self, message: Message, out: Yield, listening_s: float, unix_s: float) -> None:
        rows = self._rows(message)
        if not rows:
            return
        if self._first_heard_s is None:
            self._first_heard_s = listening_s
        standing = rows[0].standing
        readings = self._reader.read(rows, message.format == TELEGRAF, unix_s if self._reports else None)
        out.simulated |= bool(readings) and rows[0].values.get("simulated") is True
        if self._reports:
            out.reports += bool(readings)
            self._reports.add(readings, standing, self._reader.dated, listening_s)
            return
        if standing:
            readings = {name: piece for name, piece in readings.items() if name not in self._polled}
        found = parcels(readings)
        if CRANK not in self._polled and sum(each.last_s - each.first_s for each in found) > LONGEST_GRID_S:
            raise InputError(f"the message covers over {LONGEST_GRID_S:g} s. Send smaller batches, or check the times")
        for parcel in found:
            self._heard_s = listening_s
            self._order.add(parcel)

    def _rows(self, message: Message) -> list[Row]:
        if message.format == siemens.NAME:
            if message.names is None:
                ids = siemens.names_on(message.topic, self._names.siemens_ids)
                if not ids and not self._given_ids:
                    raise InputError(siemens.unnamed(message.topic))
                return siemens.value_rows(message.document, ids | self._given_ids if self._given_ids else ids)
            self._names.siemens_ids, self._names_changed = siemens.merged(self._names.siemens_ids, message.names), True
        elif message.address and message.document is not None and self._session:
            if cause := self._session.interruption(message.address, message.document):
                self._problems.add(cause, count=1)
                self._order.interrupt()
            rows = self._session.rows(message.address, message.document)
            self._names_changed |= self._session.birth is not self._names.birth
            self._names.birth = self._session.birth
            return rows
        return message.rows

    def _convert(self, out: Yield, listening_s: float) -> None:
        ordered, conversion = self._order.end(), self._conversion
        out.repeats = ordered.repeats
        out.refused += [(kind, cause, None) for kind, cause in ordered.refused]
        self._problems.add(CLASH, count=ordered.clashes)
        silent = listening_s - self._heard_s >= self._window_s and not self._order.holding
        for step in [*ordered.steps, *([None] if silent else [])]:
            try:
                if isinstance(step, Doubt):
                    conversion.doubt(step)
                else:
                    out.blocks += conversion.feed(step) if isinstance(step, dict) else conversion.flush()
            except InputError as error:
                if CRANK in self._tags.bound:  # Otherwise it is said once the crank has had time to come.
                    self._problems.add(str(error), count=1)
            if isinstance(step, SetBack):
                conversion.forget_time()

    def _look_for_tags(self, listening_s: float) -> None:
        tags = self._tags
        if self._first_heard_s is None:
            return
        needed = FIGURES if self._reports else (CRANK,)
        lacking = () if tags.bound.keys() & set(needed) else needed[:1]
        if listening_s - self._first_heard_s < PATIENCE_S:
            return
        if not tags.seen and self._gateway.match:
            self._problems.add("no message fits match under [press.gateway]. See `presstwin inspect`", count=1)
            return
        for role, wanted in tags.wanted.items():
            if role not in tags.bound and (role in lacking or wanted.source):
                self._problems.add(tags.missing(role), count=1)


def _state_for(press: PressConfig, saved: _State) -> _State:
    """What waits was read with the settings of its time, so it does not outlive them. Counts of stops do."""
    sources = press.model_dump_json(include={"channels", "time", "gateway", "reported", "sensors"})
    settings = zlib.crc32(sources.encode())
    return saved if saved.settings == settings else _State(settings, reports=saved.reports)
