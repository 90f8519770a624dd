"""Turns messages into a batch, and writes a batch in one transaction. It knows no broker and no clock."""

import logging
import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial

from ingest.channels.problems import RefusalKind
from ingest.config import Config, PressConfig
from ingest.gateways.feed import Feed
from ingest.gateways.messages import Message
from ingest.gateways.routes import Routes, is_result_topic
from ingest.gateways.rows import MAX_BYTES
from ingest.mqtt.binary import MARK
from ingest.mqtt.decoding import BlockDecoder
from ingest.service.pipeline import NewFeed, Pipeline
from ingest.service.second_core import SecondCore
from ingest.service.unsaved import Rota
from ingest.store import writing
from ingest.store.backfill import write_backfill
from ingest.store.batch import Batch, PressUpdate, Stage
from ingest.store.checkpoints import write_checkpoint
from ingest.store.database import transaction, write_meta
from ingest.store.refusals import refusal, write_refusals
from twin.description import Press
from twin.errors import InputError
from twin.signals import Samples

log = logging.getLogger("presstwin")

PRUNE_EVERY_S = 5.0

Routed = defaultdict[str, list[Message | Samples]]
"""By the press's id, in order of arrival."""


class Processor:
    def __init__(
        self,
        db: sqlite3.Connection,
        config: Config,
        presses: Sequence[Press],
        decoder: BlockDecoder,
        stages: Sequence[Stage] = (),
        second_core: SecondCore | None = None,
    ) -> None:
        self._db = db
        self._config = config
        self._decoder = decoder
        self._stages = stages
        self._second_core = second_core
        self._pruned_s = 0.0
        with transaction(db):
            rows = [writing.register_press(db, press, config.plant.simulated) for press in presses]
            write_meta(db, "timezone", config.plant.timezone)
        self.routes = Routes(config.presses, {press.id for press in presses})
        self._read = {press.id: press for press in self.routes.presses}
        """The presses whose messages are not presstwin's own blocks of signals."""
        self._pipelines = {
            press.id: Pipeline(db, press, row, config.service, self._new_feed(press))
            for press, row in zip(presses, rows, strict=True)
        }
        self._waiting = {press_id for press_id, each in self._pipelines.items() if each.feed.waiting}
        self._rota = Rota(list(self._pipelines))
        self._unsaved_since_s: dict[str, float] = {}
        """By press, in order of time: when its first message came that is in no batch yet."""
        self.rebirth_topics: set[str] = set()
        """The command topics of the Sparkplug nodes whose birth the latest batch lacked."""

    def _new_feed(self, press: Press) -> NewFeed:
        zone, window_s = self._config.plant.timezone, self._config.service.reorder_window_s
        read = self._read.get(press.id)
        described = read or (press if isinstance(press, PressConfig) else PressConfig.model_validate(dict(press)))
        return partial(Feed, described, zone, window_s, shares_tags=bool(read and self.routes.shares_tags(read)))

    @property
    def unsaved_since_s(self) -> float:
        """Once the latest batch is committed, so are all messages that came before this time on the listening clock."""
        return next(iter(self._unsaved_since_s.values()), math.inf)

    def process(
        self, messages: Iterable[tuple[str, bytes]], batch: Batch, listening_s: float, patience_s: float = 0.0
    ) -> None:
        """Fill the batch from topics and payloads. It must be committed before the next call, unless it is empty.

        What raises no alarm may be left for a later batch, for up to `patience_s`.
        """
        routed: Routed = defaultdict(list)
        for topic, payload in messages:
            batch.messages += 1
            if not (self._read and self._route(topic, payload, routed, batch)):
                for press_id, samples in self._decode(topic, payload, batch):
                    routed[press_id].append(samples)
        pipelines, since_s = self._pipelines, self._unsaved_since_s
        for press_id, its in routed.items():
            since_s.setdefault(press_id, listening_s)
            for message in its:
                pipelines[press_id].inbox.add(message)
        self.rebirth_topics = set()
        turns = self._rota.turns(listening_s, patience_s)
        due = self._waiting.union(
            (press_id for press_id in routed if pipelines[press_id].inbox.pressing),
            (press_id for press_id in turns if pipelines[press_id].inbox.messages),
        )
        self._work(due, batch, listening_s)
        if patience_s and any(pipelines[press_id].undated for press_id in due):
            turns = list(pipelines)
            self._work({press_id for press_id in turns if pipelines[press_id].inbox.messages}, batch, listening_s)
        for press_id in (*turns, *(press_id for press_id in sorted(due) if pipelines[press_id].unsaved.urgent)):
            batch.updates += pipelines[press_id].unsaved.take()
            since_s.pop(press_id, None)

    def _work(self, press_ids: set[str], batch: Batch, listening_s: float) -> None:
        due = {press_id: self._pipelines[press_id] for press_id in sorted(press_ids)}
        second, jobs = self._second_core, {}
        shared = second.press_ids if second and second.ready else set()
        for press_id in sorted(press_ids & shared):
            due[press_id].read(listening_s, batch)
            if job := due[press_id].job():
                jobs[press_id] = job
        if second:
            second.begin(jobs)
        for press_id, pipeline in due.items():
            if press_id not in shared:
                pipeline.read(listening_s, batch)
            if press_id not in jobs:
                pipeline.advance(batch)
        answers = second.finish() if second else {}
        for press_id in jobs:
            due[press_id].advance(batch, answers.get(press_id))
        self._waiting = self._waiting - press_ids | {name for name, each in due.items() if each.feed.waiting}
        self.rebirth_topics |= {each.feed.rebirth_topic for each in due.values() if each.feed.rebirth_topic}

    def commit(self, batch: Batch) -> None:
        """Write all of the batch or none. After a database error it may be called again."""
        db, retention = self._db, self._config.retention
        with transaction(db):
            for update in batch.updates:
                row, results, now_s = update.row, update.results, update.received_s or batch.now_s
                if update.backfill:
                    update.new_stops = write_backfill(db, row, results, update.backfill, now_s, retention)
                    _forget_removed_stops(db, batch, update)
                else:
                    update.new_stops = writing.write_results(db, row, results, now_s, retention, update.may_be_replayed)
                if update.checkpoint:
                    write_checkpoint(db, row, update.checkpoint)
                writing.write_progress(
                    db,
                    update.row,
                    samples=update.samples,
                    repeats=update.repeats,
                    strokes=update.strokes,
                    simulated=update.simulated,
                    last_sample_s=update.last_sample_s,
                    received_s=now_s,
                )
            write_refusals(db, batch.refusals)
            for stage in self._stages:
                stage.write(db, batch)
            if abs(batch.now_s - self._pruned_s) >= PRUNE_EVERY_S:
                writing.prune(db, batch.now_s, retention)
                self._pruned_s = batch.now_s

    def _route(self, topic: str, payload: bytes, routed: Routed, batch: Batch) -> bool:
        """Hand a gateway's message to its presses. False if it is none, and is to be read as a block."""
        if is_result_topic(topic):
            return True
        readers = self.routes.presses_on(topic)
        named = self._decoder.press_of(topic)
        if not readers or (named in self._pipelines and named not in readers):
            return False
        try:
            largest = min(self._config.mqtt.max_message_bytes, MAX_BYTES)
            if len(payload) > largest:
                if named and (b'"converted"' in payload[-100:] or payload.startswith(MARK)):
                    return False
                cause = f"{len(payload):,} bytes is over the {largest:,} of a gateway's message. Send smaller batches"
                batch.refusals += [refusal(batch.now_s, "too_large", cause, each, topic, payload) for each in readers]
                return True
            message = Message(topic, payload)
        except Exception as error:  # A message that stopped the service would come back and stop it again.
            batch.refusals += [refusal(batch.now_s, "malformed", _why(error), each, topic, payload) for each in readers]
            return True
        if named in self._read and message.is_block_for(self._read[named]):
            return False
        for press_id in readers:
            routed[press_id].append(message)
        return True

    def _decode(self, topic: str, payload: bytes, batch: Batch) -> list[tuple[str, Samples]]:
        def refuse(kind: RefusalKind, cause: str, press_id: str | None) -> None:
            batch.refusals.append(refusal(batch.now_s, kind, cause, press_id, topic, payload))

        largest = self._config.mqtt.max_message_bytes
        if len(payload) > largest:
            cause = f"{len(payload):,} bytes is over max_message_bytes = {largest:,}. Send shorter blocks"
            refuse("too_large", cause, self._decoder.press_of(topic))
            return []
        try:
            decoded = self._decoder.decode(topic, payload)
        except Exception as error:  # A message that stopped the service would come back and stop it again.
            refuse("malformed", _why(error), self._decoder.press_of(topic))
            return []
        for press_id, _ in decoded:
            if press_id not in self._pipelines:
                cause = f"this service has no press {press_id[:100]!r}. Describe it in plant.toml, or mend the topic"
                refuse("unknown_press", cause, press_id)
        return [(press_id, samples) for press_id, samples in decoded if press_id in self._pipelines]


def _forget_removed_stops(db: sqlite3.Connection, batch: Batch, backfill: PressUpdate) -> None:
    """A stop that this very batch brought may have given way to its whole self."""
    for update in batch.updates:
        if update.row == backfill.row and update is not backfill:
            stored = "SELECT 1 FROM stops WHERE id = ?"
            rows = [
                row for row in update.new_stops.keys() - backfill.new_stops if db.execute(stored, (row,)).fetchone()
            ]
            update.new_stops = {row: update.new_stops[row] for row in sorted(rows)}


def _why(error: Exception) -> str:
    log.debug("a message cannot be decoded", exc_info=error)
    return str(error) if isinstance(error, InputError) else repr(error)
