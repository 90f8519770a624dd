"""What release 0.1.0 had for putting blocks in order: its interface, and the state that it left in a store."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import msgspec
import numpy as np
from msgspec import Struct

from ingest.channels import tracks
from ingest.channels.fingerprints import Fingerprints, digest_of
from ingest.channels.ordering import Source
from ingest.channels.parcels import CRANK, Parcel, Piece, block_parcel, parcel_of
from ingest.channels.problems import RefusalKind
from ingest.channels.series import Backlog
from ingest.channels.timeline import Timeline, TimelineState
from ingest.channels.tracks import JUMPED_BACK as JUMPED_BACK
from ingest.channels.tracks import JUMPED_FORWARD as JUMPED_FORWARD
from ingest.channels.tracks import Lane, Ready, Track
from twin.signals import CHANNELS, Block, Samples


class Position(Struct):
    """Where a stream of plain blocks stood."""

    last_s: float | None = None
    last_digest: int = 0
    period_s: float = 0.0
    shortest_s: float = math.inf
    passed_at_s: float = 0.0
    serial: int = 0
    passed_serial: int = 0
    holes: list[tuple[float, float]] = []


class _Lane(Struct):
    held: Backlog
    fresh: list[Piece]
    passed_s: float
    tail: list[tuple[float, float]]


class OrderState(Struct):
    """Where a gateway's stream stood."""

    lanes: dict[str, _Lane] = {}
    newest_at_s: float = 0.0
    behind: list[Parcel] = []
    ahead: list[Parcel] = []


def position_in(blob: bytes) -> Position:
    try:
        return msgspec.msgpack.decode(blob, type=Position)
    except msgspec.DecodeError:
        return Position()


def upgraded(position: Position, held: Mapping[int, bytes], order: OrderState) -> tuple[TimelineState, list[Parcel]]:
    """The state to go on from, and the parcels that were waiting."""
    live, waiting = Track(passed_at_s=max(position.passed_at_s, order.newest_at_s)), []
    if position.last_s is not None:
        live.lanes[CRANK] = Lane(Backlog(), position.last_s, position.last_s, position.period_s, position.shortest_s)
    for name, lane in order.lanes.items():
        if lane.tail and lane.passed_s > live.lanes.get(name, Lane()).passed_s:
            step_s = (lane.passed_s - lane.tail[0][0]) / max(len(lane.tail) - 1, 1)
            live.lanes[name] = Lane(Backlog(), lane.passed_s, lane.passed_s, step_s)
        unsent = lane.held.followed_by()
        waiting += [parcel_of({name: each}) for each in ((unsent.time_s, unsent.values), *lane.fresh) if len(each[0])]
    live.passed_s = max((lane.passed_s for lane in live.lanes.values()), default=-math.inf)
    for serial in sorted(serial for serial in held if serial > 0 and position.serial):
        arrays, period_s, *_ = msgspec.msgpack.decode(held[serial])
        block = Block(**{name: np.frombuffer(raw, "<f8").astype(np.float64) for name, raw in arrays.items()})
        waiting.append(block_parcel(Samples(block, period_s)))
    return TimelineState(live), waiting + order.behind + order.ahead


def sample_digest(block: Block, row: int, seed: int = 0) -> int:
    return digest_of(seed, [values.item(row) for values in block.channels().values()])


@dataclass(frozen=True, slots=True)
class Jump:
    from_s: float
    to_s: float
    cause: str


@dataclass(slots=True)
class Outcome:
    passed: list[Samples | Jump] = field(default_factory=list)
    refused: list[tuple[RefusalKind, str]] = field(default_factory=list)
    repeats: int = 0


class Sequencer:
    """The live track of a `Timeline`, for whole blocks. One that comes for a hole is refused as late."""

    def __init__(self, window_s: float, fingerprints: Fingerprints, position: Position, held: list[Parcel]) -> None:
        self.position, self._unplaced, self._shift_s = position, list(held), 0.0
        self._timeline = Timeline(upgraded(position, {}, OrderState())[0], [], Source(CHANNELS, window_s), fingerprints)

    @property
    def waiting(self) -> bool:
        return bool(self.held())

    def held(self) -> list[Parcel]:
        return self._unplaced + self._timeline.state.live.waiting + self._timeline.state.behind

    def advance(self, arrivals: list[Samples], listening_s: float, unix_s: float) -> Outcome:
        timeline, parcels, self._unplaced = self._timeline, [*self._unplaced, *map(block_parcel, arrivals)], []
        timeline.begin(listening_s, unix_s)
        for parcel in parcels:
            for number in list(timeline.past):
                timeline.give_up(number)
            timeline.add(parcel)
        done, position = timeline.end(), self.position
        outcome = Outcome([], done.refused, done.repeats)
        for track, step in done.steps:
            if isinstance(step, tracks.Jump):
                self._shift_s = step.shift_s or 0.0
                outcome.passed.append(Jump(step.from_s, step.to_s, step.cause))
            elif isinstance(step, Ready):
                signals = {name: values for name, (_, values) in step.readings.items()}
                block = Block(step.readings[CRANK][0] - self._shift_s, **signals)
                position.last_s, position.period_s = block.time_s.item(-1), track.lanes[CRANK].step_s
                position.passed_at_s = unix_s
                outcome.passed.append(Samples(block, position.period_s, any(each.simulated for each in arrivals)))
        return outcome
