"""One press in the service: its messages go through the feed and its tracks' twins, and come out as updates."""

import logging
import sqlite3
from collections.abc import Callable, Mapping, Sequence

from msgspec.structs import replace

from ingest.channels.fingerprints import Fingerprints
from ingest.channels.problems import RefusalKind
from ingest.channels.tracks import JUMPED_BACK, Jump, Opened, Rested, Sealed, TookOver, Track
from ingest.config.service import ServiceSettings
from ingest.gateways.feed import STATE, Feed, Yield
from ingest.gateways.messages import Message
from ingest.service.inbox import Inbox
from ingest.service.second_core import Done, Job
from ingest.service.twins import RunningTwin, extend, note_shift, source_time_s
from ingest.service.unsaved import Unsaved
from ingest.store.backfill import Backfill
from ingest.store.batch import Batch, PressUpdate
from ingest.store.checkpoints import Checkpoint, read_checkpoint, read_fingerprint
from ingest.store.refusals import refusal
from twin.description import Press
from twin.errors import InputError
from twin.records import Gap, Results
from twin.signals import Block, Samples, join

log = logging.getLogger("presstwin")

NewFeed = Callable[[Fingerprints, Mapping[int, bytes]], Feed]

REFUSALS_IN_A_ROUND = 100
"""As many as the store keeps of a press."""
SMALLEST_LOSS = 250
"""Samples that the twin fails on are halved down to this many, so that the rest is not lost with them."""


class Pipeline:
    def __init__(
        self, db: sqlite3.Connection, press: Press, row: int, settings: ServiceSettings, new_feed: NewFeed
    ) -> None:
        self.press, self._row, self._settings, self._new_feed = press, row, settings, new_feed
        saved = read_checkpoint(db, row) or Checkpoint(b"", b"")
        self._db, self.inbox, self.unsaved = db, Inbox(press), Unsaved()
        self._fingerprints = Fingerprints(self._fingerprint)
        self.feed = new_feed(self._fingerprints, saved.held | {STATE: saved.position})
        self._twins = {self.feed.live.number: RunningTwin(press, saved.twin, settings.state_every_s)}
        """By their tracks' numbers: the live one, and those of holes for the length of a round."""
        self._fed = Yield()
        self._causes: dict[float, str] = {}

    @property
    def undated(self) -> bool:
        """Whether this round had a report without a time, which could not be told from a new one if it came again."""
        return self._fed.undated

    def read(self, listening_s: float, batch: Batch) -> None:
        """The first half of a round. `advance` has to follow. A message that the feed fails on leaves no trace."""
        messages = self.inbox.take()
        try:
            self._fed = self.feed.advance(messages, listening_s, batch.now_s)
        except Exception:  # Whatever one press's data causes, the others go on.
            log.debug("the messages of %s could not be read", self.press.id, exc_info=True)
            usable, _ = self._sift(messages, self.feed.saved, listening_s, batch)
            self._fingerprints.unsaved = {}
            self.feed = self._new_feed(self._fingerprints, self.feed.saved)
            try:
                self._fed = self.feed.advance(usable, listening_s, batch.now_s)
            except Exception as error:  # What waited is the cause.
                self._refuse(batch, "malformed", f"the readings that waited could not be used: {error!r}")
                self.feed = self._new_feed(self._fingerprints, dict.fromkeys(self.feed.saved, b"?"))
                self._fed, self._twins = Yield(), {self.feed.live.number: self._twins[self._live_number]}
        for kind, cause, message in self._fed.refused[:REFUSALS_IN_A_ROUND]:
            where = (message.topic, message.payload) if message else ()
            batch.refusals.append(refusal(batch.now_s, kind, cause, self.press.id, *where))

    def job(self) -> Job | None:
        """This round's work, where that is only for the live twin to take one block."""
        if len(self._fed.steps) != 1:
            return None
        (track, blocks), live = self._fed.steps[0], self._twins[self._live_number]
        return Job(live.snapshot, _joined(blocks)) if track is self.feed.live and isinstance(blocks, list) else None

    def advance(self, batch: Batch, done: Done | None = None) -> None:
        """Add this round's updates to `unsaved`. `done` answers `job`."""
        fed, live = self._fed, self._update(Results(stops=self._fed.stops), self._fed.reports)
        live.repeats, live.verdicts = fed.repeats, fed.verdicts
        updates = {self._live_number: live}
        for track, step in fed.steps:
            if track.number not in updates:
                updates[track.number] = self._update(Results(), 0)
                updates[track.number].backfill = Backfill(track.hole) if track.hole else None
            update, twin = updates[track.number], self._twin_of(track)
            if isinstance(step, list):
                update.samples += self._feed(track, step, update, batch, done)
            elif isinstance(step, Jump):
                self._jump(track, step, update)
            elif isinstance(step, Opened):
                step.copy.twin, step.copy.shifts = twin.snapshot, list(track.shifts)
            elif isinstance(step, Sealed):
                step.hole.strokes = twin.turns
            elif isinstance(step, Rested):
                self._rest(track, step, update)
            elif isinstance(step, TookOver):
                self._take_over(track, step, update, live)
        self._close(updates, batch)

    @property
    def _live_number(self) -> int:
        return next(iter(self._twins))

    def _fingerprint(self, slot: int) -> int | None:
        waiting = self.unsaved.checkpoint.fingerprints
        return waiting[slot] if slot in waiting else read_fingerprint(self._db, self._row, slot)

    def _twin_of(self, track: Track) -> RunningTwin:
        if track.number not in self._twins:
            self._twins[track.number] = RunningTwin(self.press, track.twin, None)
        return self._twins[track.number]

    def _update(self, results: Results, samples: int) -> PressUpdate:
        return PressUpdate(self.press, self._row, results, None, samples, 0, 0, self._fed.simulated, None)

    def _feed(self, track: Track, blocks: list[Block], update: PressUpdate, batch: Batch, done: Done | None) -> int:
        """Returns the number of samples that the twin took. A block that it fails on leaves no trace in it."""
        twin, block = self._twin_of(track), _joined(blocks)
        if not done and twin.last_time_s is not None and block.time_s[0] <= twin.last_time_s:
            self._jump(track, Jump(twin.last_time_s, float(block.time_s[0]), JUMPED_BACK), update)
        try:
            extend(update.results, twin.adopt(done) if done else twin.feed(block), track)
        except Exception as error:  # Whatever one press's data causes, the others go on.
            if len(parts := list(block.cut(max(len(block) // 2 + 1, SMALLEST_LOSS)))) > 1:
                return sum(self._feed(track, [part], update, batch, None) for part in parts)
            log.debug("the twin of %s failed", self.press.id, exc_info=True)
            why = str(error) if isinstance(error, InputError) else repr(error)
            self._refuse(batch, "twin_error", f"the twin could not use the block at {block.time_s[0]:.3f} s: {why}")
            return 0
        return int(block.time_s.searchsorted(track.hole.seam_s - 1e-4)) if track.hole else len(block)

    def _jump(self, track: Track, jump: Jump, update: PressUpdate) -> None:
        if jump.shift_s is None and jump.to_s > jump.from_s:
            self._causes[jump.to_s] = jump.cause  # The twin finds this gap by itself, but not its cause.
            return
        if jump.shift_s is None:
            extend(update.results, self._twin_of(track).restart(jump.cause), track)
        update.results.gaps.append(Gap(from_s=jump.from_s, to_s=jump.to_s, cause=jump.cause))
        note_shift(track, jump)

    def _rest(self, track: Track, rested: Rested, update: PressUpdate) -> None:
        """Where the counter could not tell the opener how many strokes the hole hid, all later counts are mended."""
        twin, hole = self._twin_of(track), rested.hole
        update.backfill = backfill = Backfill(hole, rested=True, filled=rested.filled)
        if not rested.filled:
            return
        backfill.missed_strokes = round(twin.turns - hole.strokes)
        extend(update.results, twin.restart("the data that came late ended"), track)
        for later in self.feed.tracks_after(hole.until_s) if backfill.missed_strokes else ():
            self._twin_of(later).add_strokes(backfill.missed_strokes)
            if later.hole and later.hole.opener is None:
                later.hole.strokes += backfill.missed_strokes

    def _take_over(self, track: Track, step: TookOver, update: PressUpdate, live: PressUpdate) -> None:
        earlier, twin = self._twins[self._live_number], self._twin_of(track)
        extend(live.results, earlier.restart(JUMPED_BACK), step.earlier)
        live.results.gaps.append(Gap(from_s=step.earlier.passed_s, to_s=track.passed_s, cause=JUMPED_BACK))
        twin.add_strokes(max(earlier.strokes - twin.strokes, 0))
        update.backfill = Backfill(step.hole, rested=True)
        self._twins = {track.number: RunningTwin(self.press, twin.snapshot, self._settings.state_every_s)} | {
            number: each for number, each in self._twins.items() if number != track.number
        }

    def _close(self, updates: dict[int, PressUpdate], batch: Batch) -> None:
        """The live update comes first, so that the present is written and judged before the past."""
        feed, twin = self.feed, self._twins[self._live_number]
        for track in feed.past_tracks(self._twins):
            track.twin = self._twins[track.number].snapshot
        self._twins = {self._live_number: twin}
        held, live = feed.unsaved(), next(iter(updates.values()))
        if not (held or any(vars(self._fed).values())):
            return
        live.checkpoint = Checkpoint(
            position=held.pop(STATE, b"") or feed.saved[STATE],
            twin=twin.snapshot,
            held={place: blob for place, blob in held.items() if blob},
            no_longer_held=[place for place, blob in held.items() if not blob],
            fingerprints=self._fingerprints.unsaved,
        )
        self._fingerprints.unsaved = {}
        reported, last_s = feed.reported, twin.last_time_s and source_time_s(feed.live, twin.last_time_s)
        live.last_sample_s = self._fed.polled_s or (reported.latest_s if reported else last_s)
        live.past_until_s, live.may_be_replayed = feed.past_until_s, not feed.live.shifts
        for update in updates.values():
            update.strokes = reported.strokes if reported else twin.strokes
            gaps = update.results.gaps
            gaps[:] = [replace(gap, cause=_cause(gap, self._causes)) for gap in gaps]
            update.received_s = batch.now_s
            self.unsaved.add(update)
        self.inbox.note(live.results.stops)
        self._causes = {}

    def _sift(
        self, messages: Sequence[Message | Samples], saved: dict[int, bytes], listening_s: float, batch: Batch
    ) -> tuple[list[Message | Samples], dict[int, bytes]]:
        """Those that a feed can read, found by halving on copies of it, and the state that they lead to."""
        trial = self._new_feed(Fingerprints(self._fingerprints.recall), saved)
        try:
            trial.advance(messages, listening_s, batch.now_s)
            return list(messages), saved | trial.unsaved()
        except Exception as error:
            if len(messages) <= 1:
                self._refuse(batch, "malformed", f"a message could not be read: {error!r}")
                return [], saved
        first, saved = self._sift(messages[: len(messages) // 2], saved, listening_s, batch)
        second, saved = self._sift(messages[len(messages) // 2 :], saved, listening_s, batch)
        return first + second, saved

    def _refuse(self, batch: Batch, kind: RefusalKind, cause: str) -> None:
        batch.refusals.append(refusal(batch.now_s, kind, cause, self.press.id))


def _cause(gap: Gap, jumps: dict[float, str]) -> str:
    return next((cause for to_s, cause in jumps.items() if gap.from_s < to_s <= gap.to_s + 1), gap.cause)


def _joined(blocks: list[Block]) -> Block:
    return blocks[0] if len(blocks) == 1 else join(blocks)
