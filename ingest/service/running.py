"""The service's loop: receive, process, commit, and only then acknowledge."""

import fnmatch
import gc
import json
import logging
import sqlite3
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from paho.mqtt.client import MQTTMessage

from ingest.config import Config
from ingest.gateways.routes import Routes
from ingest.gateways.sparkplug import Rebirths
from ingest.gateways.sparkplug_payload import rebirth_request
from ingest.mqtt.broker import find_broker
from ingest.mqtt.decoding import BlockDecoder
from ingest.mqtt.numbers import plain_numbers
from ingest.mqtt.subscriber import Subscriber
from ingest.service.journal import Journal
from ingest.service.lag import LagWatch
from ingest.service.metrics import Metrics
from ingest.service.processor import Processor
from ingest.service.second_core import SecondCore, is_worthwhile
from ingest.service.stages import standard_stages
from ingest.store.batch import Batch, Stage
from ingest.store.database import explain, open_store, read_meta, transaction, write_meta
from ingest.store.presence import sole_service, write_heartbeat
from twin.description import Press
from twin.errors import InputError
from twin.stream import warm_up

log = logging.getLogger("presstwin")

TICK_S = 1.0
LONGEST_LISTENING_STEP_S = 0.25
"""A slow round counts as no more than this, since what a press waits for may be lying unread in the socket."""


class Service:
    """`run` returns once `stop` is called, from another thread or a signal handler. `ready` is set while subscribed."""

    def __init__(
        self,
        config: Config,
        folder: Path,
        *,
        broker_url: str | None = None,
        patterns: Sequence[str] = (),
        metrics_port: int | None = None,
        decoder: BlockDecoder | None = None,
        stages: Sequence[Stage] = (),
    ) -> None:
        """`stages` run after those of every service."""
        self.presses = select_presses(config, patterns)
        self.metrics = Metrics()
        self.ready = threading.Event()
        self._config = config
        self._folder = folder
        self._broker = find_broker(broker_url, config.mqtt)
        self._metrics_port = metrics_port or config.service.metrics_port
        self._decoder = decoder or BlockDecoder([press.id for press in self.presses] if patterns else None)
        self._topics = Routes(config.presses, {press.id for press in self.presses}).subscriptions(self._decoder.topics)
        self._rebirths = Rebirths()
        self._stages = stages
        self._journal = Journal({press.id for press in self.presses})
        self._lag = LagWatch()
        self._stopping = False
        self._heartbeat: tuple[float, str | None] = (0.0, "")

    def stop(self) -> None:
        self._stopping = True

    def run(self) -> None:
        with ExitStack() as stack:
            stack.enter_context(sole_service(self._folder))
            db = stack.enter_context(open_store(self._folder, create=True))
            if self._metrics_port is not None:
                host = self._config.service.metrics_host
                stack.enter_context(self.metrics.served(host, self._metrics_port))
                log.info("metrics at http://%s:%d/metrics", host, self._metrics_port)
            log.info("starting on %s with %d of %d presses", self._folder, len(self.presses), len(self._config.presses))
            standard = standard_stages(self._config, self.presses, self._folder, self._broker, self.metrics)
            self._stages = [*stack.enter_context(standard), *self._stages]
            warm_up()
            plain_numbers(b"[0]")
            second = None
            if is_worthwhile(len(self.presses)):
                second = SecondCore(self.presses[::2], self._config.service.state_every_s)
                stack.callback(second.close)
            processor = Processor(db, self._config, self.presses, self._decoder, self._stages, second)
            gc.freeze()  # A search for garbage among all that is loaded by now would hold up an alert.
            self._serve(processor, stack.enter_context(closing(self._subscriber(db))))
        self.ready.clear()
        self._journal.sum_up()
        log.info("stopped")

    def _subscriber(self, db: sqlite3.Connection) -> Subscriber:
        # The broker's session outlives a change of presses, so every topic that it may still hold is remembered.
        topics = self._topics
        former = json.loads(read_meta(db, "topics") or "[]")
        with transaction(db):
            write_meta(db, "topics", json.dumps(sorted({*former, *topics})))
        client_id = self._config.mqtt.client_id or f"presstwin-{read_meta(db, 'store_id')}"
        return Subscriber(self._broker, self._config.mqtt, client_id, topics, former)

    def _serve(self, processor: Processor, subscriber: Subscriber) -> None:
        listening_s, round_at, committed_at = 0.0, time.monotonic(), 0.0
        while not self._stopping:
            messages = subscriber.receive()
            listening = subscriber.problem is None
            now = time.monotonic()
            listening_s += listening * min(now - round_at, LONGEST_LISTENING_STEP_S)
            round_at = now
            batch = Batch(time.time(), listening)
            processor.process(((_topic(message), bytes(message.payload)) for message in messages), batch, listening_s)
            if messages or batch.updates or now - committed_at >= TICK_S:
                if not self._commit(processor, batch):
                    return
                committed_at = now
                subscriber.acknowledge(messages)
                self.metrics.count(batch)
                self._journal.tell(batch)
                self._lag.watch(batch)
                for stage in self._stages:
                    stage.committed(batch)
            for topic in processor.rebirth_topics:
                if self._rebirths.is_due(topic, now):
                    log.info("asking for a rebirth on %s", topic)
                    subscriber.publish(topic, rebirth_request(time.time()))
            self.metrics.subscribed.set(listening)
            self._beat(subscriber.problem)

    def _commit(self, processor: Processor, batch: Batch) -> bool:
        """Try until the batch is written. False if the service was stopped first."""
        problem = None
        while True:
            try:
                processor.commit(batch)
            except sqlite3.OperationalError as error:
                if problem != (problem := f"the store cannot be written: {explain(error)}"):
                    log.error("%s. Nothing is acknowledged meanwhile, so the broker keeps the messages", problem)
                self.metrics.store_writable.set(0)
                self._beat(problem)
                if self._stopping:
                    return False
                time.sleep(0.5)
            else:
                if problem:
                    log.info("the store can be written again")
                self.metrics.store_writable.set(1)
                return True

    def _beat(self, problem: str | None) -> None:
        at, told = self._heartbeat
        if problem != told or time.monotonic() - at >= TICK_S:
            write_heartbeat(self._folder, problem)
            self._heartbeat = (time.monotonic(), problem)
            (self.ready.clear if problem else self.ready.set)()


def select_presses(config: Config, patterns: Sequence[str]) -> list[Press]:
    """The presses whose id is one of the patterns or matches it as in a shell. Without patterns, all."""
    ids = [press.id for press in config.presses]
    chosen = set() if patterns else set(ids)
    for pattern in patterns:
        matches = [press_id for press_id in ids if press_id == pattern or fnmatch.fnmatchcase(press_id, pattern)]
        if not matches:
            raise InputError(f"--presses {pattern!r} matches no press. The ids are {', '.join(ids)}")
        chosen.update(matches)
    return [press for press in config.presses if press.id in chosen]


def _topic(message: MQTTMessage) -> str:
    try:
        return message.topic
    except UnicodeDecodeError:
        return "(not UTF-8)"
