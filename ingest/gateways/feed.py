"""One press's way from its messages to blocks or stops, with all that it must remember."""

import math
import zlib
from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, fields
from itertools import chain

import msgspec
from msgspec import Struct

from ingest.channels import released
from ingest.channels.fingerprints import Fingerprints, is_copy
from ingest.channels.ordering import Source
from ingest.channels.parcels import CRANK, Parcel, in_runs, parcels
from ingest.channels.problems import RefusalKind
from ingest.channels.timeline import Timeline, TimelineState
from ingest.channels.tracks import ConversionState, Jump, Opened, Ready, Rested, Sealed, Step, TookOver, Track
from ingest.config.source import Gateway, PressConfig
from ingest.gateways import siemens, sparkplug
from ingest.gateways.conversion import Conversion, polled_signals, wanted_signals
from ingest.gateways.documents import TELEGRAF
from ingest.gateways.messages import Message
from ingest.gateways.polls import Poll, judge_poll, poll_in
from ingest.gateways.readings import Reader, ReaderState
from ingest.gateways.reports import FIGURES, Report, Reports, ReportsState, shows_stop, wanted_figures
from ingest.gateways.rows import Row
from ingest.gateways.tags import Tags
from ingest.gateways.tally import Tally
from ingest.mqtt.decoding import Retained
from twin.alerts.records import Verdict
from twin.errors import InputError
from twin.records import Stop
from twin.signals import Block, Samples
from twin.snapshot import pack, unpack

STATE, RELEASED_STATE, NAMES = 0, -1, -2
"""Places among the saved blobs. The track of a hole is at its own number, which is above 0."""
PATIENCE_S = 3.0
"""How long messages may come without a tag that plant.toml names, before that is said."""
LONGEST_GRID_S = 1000.0

NO_SAMPLES = "samples came, but the press only reports its stops. Describe it whole, and remove [press.reported]"
CLASH = (
    "different readings of crank_count bear the same time. Send finer times (in Telegraf, see precision and "
    "json_timestamp_units), and check that only one press sends these tags"
)


class _State(Struct):
    settings: int = 0
    reader: ReaderState = msgspec.field(default_factory=ReaderState)
    session: sparkplug.SessionState = msgspec.field(default_factory=sparkplug.SessionState)
    reports: ReportsState = msgspec.field(default_factory=ReportsState)
    timeline: TimelineState = msgspec.field(default_factory=TimelineState)
    unplaced: list[Parcel] = []
    """What was waiting when release 0.1.0 stopped."""
    lost: bool = False
    """Changes may have gone unseen since the last parcel."""
    latest: list[int] = []
    """By which copies of the latest parcels are known."""
    poll: Poll | None = None


class _ReleasedState(_State):
    order: released.OrderState = msgspec.field(default_factory=released.OrderState)
    conversion: ConversionState = msgspec.field(default_factory=ConversionState)


class _Names(Struct):
    """Apart from the state, since they are many and seldom change."""

    siemens_ids: siemens.Names = {}
    birth: sparkplug.Birth = msgspec.field(default_factory=sparkplug.Birth)


@dataclass
class Yield:
    """What a round of messages gave."""

    blocks: list[Block] = field(default_factory=list)
    """Of the live track."""
    stops: list[Stop] = field(default_factory=list)
    reports: int = 0
    """Messages with a PLC's figures, or its count of stops. They show that the press is not silent."""
    undated: bool = False
    """One of those had no time of its own."""
    repeats: int = 0
    simulated: bool = False
    refused: list[tuple[RefusalKind, str, Message | None]] = field(default_factory=list)
    steps: list[tuple[Track, list[Block] | Step]] = field(default_factory=list)
    """What the twin of each track has to do, in order. The blocks of one list can be joined."""
    verdicts: list[Verdict] = field(default_factory=list)
    """On a source that polls."""
    polled_s: float = 0.0
    """When it last did, up to which it has told of all that there was."""

    def followed_by(self, later: "Yield") -> "Yield":
        both = {each.name: getattr(self, each.name) + getattr(later, each.name) for each in fields(self)}
        both["simulated"], both["undated"] = bool(both["simulated"]), bool(both["undated"])
        both["polled_s"] = later.polled_s or self.polled_s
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
        self._saved = {STATE: b"", NAMES: b"", **saved}
        self._names = unpack(self._saved[NAMES], _Names) or _Names()
        self._names_changed = False
        state, past = _restored(press, self._saved)
        self._state, self._swept = state, False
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
        # A gateway that sends the crank on change does so with the current too, whose pauses are then no holes.
        steady = self._polled & {"run"} if press.channels.crank_count.on_change else self._polled
        self._timeline = Timeline(state.timeline, past, Source(steady, window_s, bool(source)), fingerprints)
        self._conversions: dict[int, Conversion] = {}
        self._reports = Reports(press, self._tags, state.reports, self._problems) if press.reported else None
        self._first_heard_s: float | None = None
        self.rebirth_topic: str | None = None
        """Where to ask for a rebirth, after a round whose messages needed one."""

    @property
    def waiting(self) -> bool:
        state = self._state
        return self._timeline.waiting or self.live.conversion.unflushed or bool(state.reports.open or state.unplaced)

    @property
    def live(self) -> Track:
        return self._state.timeline.live

    @property
    def past_until_s(self) -> float:
        """What this round gave for the live track is known to be old, up to this time."""
        return max(self.live.past_until_s, self._reports.past_until_s if self._reports else -math.inf)

    def past_tracks(self, numbers: Collection[int]) -> list[Track]:
        """Those of these numbers whose holes are still open. The next `unsaved` has what is changed in them."""
        found = [queue.track for number, queue in self._timeline.past.items() if number in numbers]
        self._timeline.changed.update(track.number for track in found)
        return found

    def tracks_after(self, time_s: float) -> list[Track]:
        return [self.live, *(queue.track for queue in self._timeline.past.values() if queue.track.passed_s >= time_s)]

    @property
    def reported(self) -> ReportsState | None:
        return self._reports.state if self._reports else None

    def advance(self, messages: Sequence[Message | Samples], listening_s: float, unix_s: float) -> Yield:
        out, state = Yield(), self._state
        self._timeline.begin(listening_s, unix_s)
        if self._reports:
            self._reports.past_until_s = -math.inf
        while state.unplaced:
            self._timeline.add(state.unplaced.pop(0))
        for message in in_runs(each for each in messages if not self._is_repeated(each)):
            if isinstance(message, list) and self._press.reports_only:
                out.refused.append(("malformed", NO_SAMPLES, None))
                continue
            if isinstance(message, list):
                out.simulated |= any(samples.simulated for samples in message)
                self._timeline.add_run(message)
                continue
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
        self._convert(out, listening_s)
        if messages:
            self._look_for_tags(listening_s)
        out.refused += [("malformed", cause, None) for cause in self._problems.due(listening_s)]
        return out

    def unsaved(self) -> dict[int, bytes]:
        """The blobs that changed since the last call. An empty one is to be deleted."""
        past, numbers, self._timeline.changed = self._timeline.past, self._timeline.changed, set()
        if not self._swept:
            numbers, self._swept = numbers | self._saved.keys() - {STATE, NAMES}, True
        blobs = {number: pack(past[number].track) if number in past else b"" for number in numbers}
        blobs[STATE] = pack(self._state)
        if self._names_changed:
            blobs[NAMES], self._names_changed = pack(self._names), False
        changed = {place: blob for place, blob in blobs.items() if blob != self._saved.get(place, b"")}
        self._saved = {
            place: blob for place, blob in (self._saved | changed).items() if blob or place in (STATE, NAMES)
        }
        return changed

    @property
    def saved(self) -> dict[int, bytes]:
        return dict(self._saved)

    def _is_repeated(self, message: Message | Samples) -> bool:
        if not isinstance(message, Samples):
            return False
        signals = message.block.channels()
        copy = is_copy(message.block.time_s.item(0), signals, signals.values(), self._state.latest)
        self._timeline.round.repeats += copy
        return copy

    def _take(self, message: Message, out: Yield, listening_s: float, unix_s: float) -> None:
        rows = self._rows(message)
        brings_stop = bool(rows) and self._take_rows(rows, message, out, listening_s, unix_s)
        if poll := poll_in(message.document):
            verdicts, self._state.poll = judge_poll(poll, self._state.poll, brings_stop)
            out.verdicts, out.polled_s = out.verdicts + verdicts, poll.at_s
            out.reports += not rows and poll.fault is None

    def _take_rows(self, rows: list[Row], message: Message, out: Yield, listening_s: float, unix_s: float) -> bool:
        """Returns whether they can hold a stop."""
        if self._first_heard_s is None:
            self._first_heard_s = listening_s
        retained, can_stop = isinstance(message.payload, Retained), not self._reports
        for past in sorted({row.past for row in rows}):
            some, standing = [row for row in rows if row.past == past], rows[0].standing
            readings = self._reader.read(some, message.format == TELEGRAF, unix_s if self._reports else None)
            out.simulated |= bool(readings or self._reader.lists) and rows[0].values.get("simulated") is True
            if self._reports:
                out.reports += bool(readings)
                out.undated |= bool(readings) and not self._reader.dated
                like = Report(0.0, {}, standing, self._reader.dated, kept=past or retained)
                self._reports.add(readings, like, listening_s, unix_s)
                can_stop |= shows_stop({name: readings[name][1][-1] for name in FIGURES if name in readings})
                continue
            if standing:
                readings = {name: piece for name, piece in readings.items() if name not in self._polled}
            self._place(
                [each for part in [(readings, 0.0), *self._reader.lists] for each in parcels(*part)], past or retained
            )
        return can_stop

    def _place(self, found: list[Parcel], past: bool) -> None:
        if CRANK not in self._polled and sum(each.last_s - each.first_s for each in found) > LONGEST_GRID_S:
            raise InputError(f"the message covers over {LONGEST_GRID_S:g} s. Send smaller batches, or check the times")
        for parcel in found:
            if is_copy(parcel.first_s, parcel.readings, chain(*parcel.readings.values()), self._state.latest):
                self._timeline.round.repeats += 1
                continue
            parcel.past = past
            if not past:
                parcel.after_loss, self._state.lost = self._state.lost, False
            self._timeline.add(parcel)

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
                self._state.lost = True
            rows = self._session.rows(message.address, message.document)
            self._names_changed |= self._session.birth is not self._names.birth
            self._names.birth = self._session.birth
            return rows
        return message.rows

    def _convert(self, out: Yield, listening_s: float) -> None:
        ordered, live = self._timeline.end(), self._timeline.live
        out.repeats += ordered.repeats
        out.refused += [(kind, cause, None) for kind, cause in ordered.refused]
        self._problems.add(CLASH, count=ordered.clashes)
        for track, step in ordered.steps:
            if isinstance(step, Ready):
                self._make_blocks(track, step, out)
                continue
            if isinstance(step, Opened):
                step.copy.conversion = deepcopy(track.conversion)
            elif isinstance(step, Sealed):
                step.hole.flushed = not track.conversion.unflushed
            elif isinstance(step, TookOver):
                self._make_blocks(step.earlier, None, out)
            elif isinstance(step, Rested) and step.filled and step.hole.flushed:
                self._make_blocks(track, None, out)
            elif isinstance(step, Jump) and step.shift_s is None and step.to_s < step.from_s:
                self._make_blocks(track, None, out)
                self._conversion(track).forget_time()
            out.steps.append((track, step))
        if listening_s - live.heard_s >= self._window_s and not live.busy:
            self._make_blocks(live.track, None, out)
        self._conversions = {live.track.number: self._conversion(live.track)}

    def _conversion(self, track: Track) -> Conversion:
        if track.number not in self._conversions:
            self._conversions[track.number] = Conversion(self._press, self._tags, track.conversion, self._problems)
        return self._conversions[track.number]

    def _make_blocks(self, track: Track, ready: Ready | None, out: Yield) -> None:
        """Without readings, of what still waits for a slower signal."""
        try:
            blocks = self._conversion(track).feed(ready) if ready else self._conversion(track).flush()
        except InputError as error:
            blocks = []
            if CRANK in self._tags.bound:  # Otherwise it is said once the crank has had time to come.
                self._problems.add(str(error), count=1)
        for block in blocks:
            out.blocks += [block] if track is self.live else []
            run = out.steps[-1][1] if out.steps and out.steps[-1][0] is track else None
            if isinstance(run, list) and _follows(block, run[-1]):
                run.append(block)
            else:
                out.steps.append((track, [block]))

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


def _follows(block: Block, last: Block) -> bool:
    return block.time_s[0] > last.time_s[-1] and block.channels().keys() == last.channels().keys()


def _restored(press: PressConfig, saved: Mapping[int, bytes]) -> tuple[_State, list[Track]]:
    """What waits was read with the settings of its time, so it does not outlive them. Counts of stops do."""
    sources = press.model_dump_json(include={"channels", "time", "gateway", "reported", "sensors"})
    settings, past = zlib.crc32(sources.encode()), []
    if state := unpack(saved[STATE], _State):
        past = [track for place, blob in saved.items() if place > 0 and (track := unpack(blob, Track))]
    else:
        old = unpack(saved.get(RELEASED_STATE, b""), _ReleasedState) or _ReleasedState(settings)
        state = _State(old.settings, old.reader, old.session, old.reports)
        state.timeline, state.unplaced = released.upgraded(released.position_in(saved[STATE]), saved, old.order)
        state.timeline.live.conversion = old.conversion
    return (state, past) if state.settings == settings else (_State(settings, reports=state.reports), [])
