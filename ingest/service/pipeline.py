"""One press in the service: its blocks go through the sequencer and the twin, and come out as an update."""

import itertools
import logging
import sqlite3
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import msgspec

from ingest.channels.fingerprints import Fingerprints
from ingest.channels.sequencer import JUMPED_BACK, Jump, Outcome, Position, Sequencer
from ingest.channels.waiting import Arrival
from ingest.config.service import ServiceSettings
from ingest.gateways.feed import Feed, Yield
from ingest.gateways.messages import Message
from ingest.mqtt.payload import Samples
from ingest.service.second_core import Done, Job
from ingest.store.batch import Batch, PressUpdate
from ingest.store.checkpoints import Checkpoint, read_checkpoint, read_fingerprint
from ingest.store.refusals import EXCERPT_BYTES, Refusal, RefusalKind
from twin.description import Press
from twin.errors import InputError
from twin.records import Gap, Results
from twin.signals import Block, join
from twin.stream import PressTwin

log = logging.getLogger("presstwin")

NewFeed = Callable[[Fingerprints, Mapping[int, bytes]], Feed]

REFUSALS_IN_A_ROUND = 100
"""As many as the store keeps of a press."""
_NOT_FED: tuple[Yield, dict[int, bytes]] = (Yield(), {})


class Pipeline:
    def __init__(
        self, db: sqlite3.Connection, press: Press, row: int, settings: ServiceSettings, new_feed: NewFeed | None = None
    ) -> None:
        """`new_feed` is for a press whose messages are not blocks that the twin can take as they are."""
        self.press = press
        self._row = row
        self._settings = settings
        saved = read_checkpoint(db, row) or Checkpoint(
            msgspec.msgpack.encode(Position()), PressTwin(press, state_every_s=settings.state_every_s).snapshot()
        )
        self._snapshot = saved.twin
        self._live: PressTwin | None = None
        self._done: Done | None = None
        """Of the second process, where that fed the twin last."""
        self._outcome = Outcome()
        self._fingerprints = Fingerprints(partial(read_fingerprint, db, row))
        held = {serial: data for serial, data in saved.held.items() if serial > 0}
        self._saved_serials = set(held)
        self._new_feed = new_feed
        self.feed = new_feed(self._fingerprints, saved.held) if new_feed else None
        self._sequencer = Sequencer(
            settings.reorder_window_s,
            self._fingerprints,
            msgspec.msgpack.decode(saved.position, type=Position),
            [Arrival.unpack(serial, data) for serial, data in held.items()],
        )

    @property
    def waiting(self) -> bool:
        return self._sequencer.waiting or (self.feed is not None and self.feed.waiting)

    @property
    def _twin(self) -> PressTwin:
        if self._live is None:
            self._live = PressTwin.restore(self.press, self._snapshot, state_every_s=self._settings.state_every_s)
            self._done = None
        return self._live

    def order(self, arrivals: list[Samples], listening_s: float, now_s: float) -> None:
        """The first half of a round. `advance` has to follow."""
        self._outcome = self._sequencer.advance(arrivals, listening_s, now_s)

    def job(self) -> Job | None:
        """This round's work for the twin, where that is only to take one block."""
        passed = self._outcome.passed
        kinds = set(map(_signals, passed))
        if len(kinds) != 1 or () in kinds:
            return None
        return Job(self._snapshot, _joined([step.block for step in passed if isinstance(step, Samples)]))

    def advance(
        self,
        arrivals: list[Samples],
        listening_s: float,
        batch: Batch,
        messages: Sequence[Message] = (),
        done: Done | None = None,
    ) -> None:
        """Add this press's part to the batch, which must be committed before the next round. `done` answers `job`."""
        outcome = self._outcome
        fed, feed_state = self._read(messages, listening_s, batch) if self.feed else _NOT_FED
        if not (arrivals or outcome.passed or outcome.refused or outcome.repeats or feed_state or fed != _NOT_FED[0]):
            return
        for kind, cause in outcome.refused:
            self._refuse(batch, kind, cause)
        results, samples = Results(), 0
        if done:
            results, samples = done.results, sum(len(one.block) for one in outcome.passed if isinstance(one, Samples))
            self._snapshot, self._live, self._done = done.twin, None, done
        # Neighbours with the same signals are fed as one block, which spares most of the cost of small ones.
        for _, group in itertools.groupby(() if done else outcome.passed, key=_signals):
            steps = list(group)
            for step in steps:
                if isinstance(step, Jump) and step.cause == JUMPED_BACK:
                    self._restart(step, results)
            if blocks := [step.block for step in steps if isinstance(step, Samples)]:
                samples += self._feed(blocks, results, batch)
        for run in _runs(fed.blocks):
            samples += self._feed(run, results, batch)
        results.stops += fed.stops
        reported = self.feed.reported if self.feed else None
        # The twin finds a jump forward by itself, as it would in a file, but takes it for a plain gap.
        causes = {step.to_s: step.cause for step in outcome.passed if isinstance(step, Jump)}
        results.gaps = [msgspec.structs.replace(gap, cause=causes.get(gap.to_s, gap.cause)) for gap in results.gaps]
        twin = self._done or self._twin
        batch.updates.append(
            PressUpdate(
                press=self.press,
                row=self._row,
                results=results,
                checkpoint=self._checkpoint(feed_state),
                samples=samples + fed.reports,
                repeats=outcome.repeats + fed.repeats,
                strokes=reported.strokes if reported else twin.strokes,
                simulated=fed.simulated or any(arrival.simulated for arrival in arrivals),
                last_sample_s=reported.latest_s if reported else twin.last_time_s,
            )
        )

    def _read(self, messages: Sequence[Message], listening_s: float, batch: Batch) -> tuple[Yield, dict[int, bytes]]:
        """What the feed gives, and the parts of its state that changed. A message that it fails on leaves no trace."""
        assert self.feed and self._new_feed
        before = self.feed.saved
        try:
            fed, state = self.feed.advance(messages, listening_s, batch.now_s), self.feed.unsaved()
        except Exception as error:  # Whatever one press's data causes, the others go on.
            log.debug("the messages of %s could not be read", self.press.id, exc_info=True)
            self.feed = self._new_feed(self._fingerprints, before if messages else {})
            if len(messages) <= 1:
                self._refuse(batch, "malformed", f"a message could not be read: {error!r}"[:500])
                return _NOT_FED
            half = len(messages) // 2
            (fed, state), (more, later) = (
                self._read(part, listening_s, batch) for part in (messages[:half], messages[half:])
            )
            return fed.followed_by(more), state | later
        for kind, cause, message in fed.refused[:REFUSALS_IN_A_ROUND]:
            where = (message.topic, message.payload) if message else ()
            batch.refusals.append(refusal(batch.now_s, kind, cause, self.press.id, *where))
        return fed, state

    def _feed(self, blocks: list[Block], results: Results, batch: Batch) -> int:
        """Returns the number of samples that the twin took. A block that it fails on leaves no trace in it."""
        block = _joined(blocks)
        if self.feed and (last_s := self._twin.last_time_s) is not None and block.time_s[0] <= last_s:
            self._restart(Jump(last_s, float(block.time_s[0]), JUMPED_BACK), results)
        try:
            new = self._twin.feed(block)
            self._snapshot = self._twin.snapshot()
        except Exception as error:  # Whatever one press's data causes, the others go on.
            self._live = None
            if len(blocks) > 1:
                return sum(self._feed([one], results, batch) for one in blocks)
            log.debug("the twin of %s failed", self.press.id, exc_info=True)
            why = str(error) if isinstance(error, InputError) else repr(error)
            self._refuse(batch, "twin_error", f"the twin could not use the block at {block.time_s[0]:.3f} s: {why}")
            return 0
        _extend(results, new)
        return len(block)

    def _restart(self, jump: Jump, results: Results) -> None:
        new = self._twin.restart(jump.cause)
        new.gaps = [Gap(from_s=jump.from_s, to_s=jump.to_s, cause=jump.cause)]
        _extend(results, new)
        self._snapshot = self._twin.snapshot()

    def _refuse(self, batch: Batch, kind: RefusalKind, cause: str) -> None:
        batch.refusals.append(refusal(batch.now_s, kind, cause, self.press.id))

    def _checkpoint(self, feed_state: dict[int, bytes]) -> Checkpoint:
        held = {arrival.serial: arrival for arrival in self._sequencer.held()}
        checkpoint = Checkpoint(
            position=msgspec.msgpack.encode(self._sequencer.position),
            twin=self._snapshot,
            held={serial: held[serial].pack() for serial in held.keys() - self._saved_serials} | feed_state,
            no_longer_held=list(self._saved_serials - held.keys()),
            fingerprints=self._fingerprints.unsaved,
        )
        self._saved_serials, self._fingerprints.unsaved = set(held), {}
        return checkpoint


def refusal(
    now_s: float,
    kind: RefusalKind,
    cause: str,
    press_id: str | None,
    topic: str | None = None,
    payload: bytes | None = None,
) -> Refusal:
    """Cut to a size that the store can keep."""
    return Refusal(
        received_s=now_s,
        kind=kind,
        cause=cause[:1000],
        press_id=press_id and press_id[:100],
        topic=topic and topic[:200],
        excerpt=None if payload is None else payload[:EXCERPT_BYTES].decode(errors="replace"),
    )


def _runs(blocks: Iterable[Block]) -> list[list[Block]]:
    """Neighbours that can be joined: with the same signals, on one time scale."""
    runs: list[list[Block]] = []
    for block in blocks:
        last = runs[-1][-1] if runs else None
        if last is None or block.time_s[0] <= last.time_s[-1] or block.channels().keys() != last.channels().keys():
            runs.append([])
        runs[-1].append(block)
    return runs


def _joined(blocks: list[Block]) -> Block:
    return blocks[0] if len(blocks) == 1 else join(blocks)


def _signals(step: Samples | Jump) -> tuple[str, ...]:
    return tuple(step.block.channels()) if isinstance(step, Samples) else ()


def _extend(results: Results, more: Results) -> None:
    for name in Results.__struct_fields__:
        getattr(results, name).extend(getattr(more, name))
