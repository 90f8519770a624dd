"""The service's loop: receive, process, commit, and only then acknowledge."""

import errno
import fnmatch
import gc
import json
import logging
import math
import operator
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from paho.mqtt.client import MQTTMessage

from ingest.config import Config
from ingest.gateways.routes import Routes
from ingest.gateways.sparkplug import Rebirths
from ingest.gateways.sparkplug_payload import rebirth_request
from ingest.mqtt.broker import find_broker
from ingest.mqtt.decoding import BlockDecoder, Retained
from ingest.mqtt.numbers import plain_numbers
from ingest.mqtt.receipts import Receipts
from ingest.mqtt.subscriber import Subscriber
from ingest.service.journal import Journal
from ingest.service.lag import LagWatch
from ingest.service.metrics import Metrics
from ingest.service.processor import Processor
from ingest.service.second_core import SecondCore, is_worthwhile
from ingest.service.session import SessionStage
from ingest.service.stages import standard_stages
from ingest.service.watch import Watch
from ingest.store.batch import Batch, Stage
from ingest.store.database import STORE_NAME, explain, open_store, read_meta, transaction, write_meta
from ingest.store.presence import sole_service
from twin.description import Press
from twin.errors import InputError
from twin.stream import warm_up

log = logging.getLogger("presstwin")

T = TypeVar("T")

TICK_S = 1.0
WRITE_AGAIN_S = 0.5
PATIENCE_FOR_A_PRESS_S = 0.25
LONGEST_LISTENING_STEP_S = 0.25
"""A slow round counts as no more than this, since what a press waits for may be lying unread in the socket."""


class _Stopped(Exception):
    """The service was stopped while it waited for its store."""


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

    def stop(self) -> None:
        self._stopping = True

    def run(self) -> None:
        self._watch = Watch(self._config, [press.id for press in self.presses], self._folder, self.metrics)
        with self._watch, ExitStack() as stack, suppress(_Stopped):
            db = self._open(stack)
            client_id = self._config.mqtt.client_id or f"presstwin-{read_meta(db, 'store_id')}"
            stack.enter_context(self._watch.status_topic(self._broker, client_id))
            if self._metrics_port is not None:
                host = self._config.service.metrics_host
                stack.enter_context(self.metrics.served(host, self._metrics_port))
                log.info("metrics at http://%s:%d/metrics", host, self._metrics_port)
            log.info("starting on %s with %d of %d presses", self._folder, len(self.presses), len(self._config.presses))
            session = SessionStage(db, self._broker, client_id)
            standard = standard_stages(self._config, self.presses, self._folder, self._broker, self.metrics)
            self._stages = [*stack.enter_context(standard), session, self._watch, *self._stages]
            if not all(press.reports_only for press in self.presses):
                warm_up()
            plain_numbers(b"[0]")
            second = None
            if is_worthwhile(len(self.presses)):
                second = SecondCore(self.presses[::2], self._config.service.state_every_s)
                stack.callback(second.close)
            processor = self._insist(Processor, db, self._config, self.presses, self._decoder, self._stages, second)
            gc.freeze()  # A search for garbage among all that is loaded by now would hold up an alert.
            former = json.loads(read_meta(db, "topics") or "[]")
            subscriber = Subscriber(self._broker, self._config.mqtt, client_id, self._topics, former, session.exists)
            self._serve(processor, stack.enter_context(closing(subscriber)))
        self.ready.clear()
        self._journal.sum_up()
        log.info("stopped")

    def _open(self, stack: ExitStack) -> sqlite3.Connection:
        """Waits for a store that cannot be written. Where there is none yet, --data is more likely to be wrong."""
        attempt: Callable[..., Any] = self._insist if (self._folder / STORE_NAME).is_file() else operator.call
        attempt(lambda: self._watch.hold(sole_service(self._folder)))
        db: sqlite3.Connection = attempt(lambda: stack.enter_context(self._written_store()))
        return db

    @contextmanager
    def _written_store(self) -> Iterator[sqlite3.Connection]:
        with open_store(self._folder, create=True) as db:
            # The broker's session outlives a change of presses, so every topic that it may still hold is remembered.
            with transaction(db):
                former = json.loads(read_meta(db, "topics") or "[]")
                write_meta(db, "topics", json.dumps(sorted({*former, *self._topics})))
            yield db

    def _serve(self, processor: Processor, subscriber: Subscriber) -> None:
        listening_s, round_at, committed_at = 0.0, time.monotonic(), 0.0
        receipts, usual_s = Receipts(self._config.mqtt.receive_maximum), patience_s(self._config, len(self.presses))
        batch, last = Batch(time.time(), False), False
        while not last:
            last = self._stopping
            messages = [] if last else subscriber.receive()
            self._watch.note_connection(subscriber)
            listening = subscriber.problem is None
            now = time.monotonic()
            listening_s += listening * min(now - round_at, LONGEST_LISTENING_STEP_S)
            round_at = now
            receipts.add(messages, listening_s)
            at_once = last or not listening or not usual_s or receipts.are_awaited(listening_s)
            batch.now_s, batch.listening = time.time(), listening
            processor.process(map(_opened, messages), batch, listening_s, 0.0 if at_once else usual_s)
            news = batch.updates or batch.refusals or (at_once and messages) or listening != self.ready.is_set()
            if committing := news or now - committed_at >= TICK_S:
                self._insist(processor.commit, batch)
            subscriber.acknowledge(receipts.take(processor.unsaved_since_s))
            if committing:
                self.metrics.count(batch)
                self._journal.tell(batch)
                self._lag.watch(batch)
                for stage in self._stages:
                    stage.committed(batch)
                committed_at, batch = now, Batch(batch.now_s, listening)
            for topic in processor.rebirth_topics:
                if self._rebirths.is_due(topic, now):
                    log.info("asking for a rebirth on %s", topic)
                    subscriber.publish(topic, rebirth_request(time.time()))
            self._watch.beat()
            (self.ready.set if listening else self.ready.clear)()

    def _insist(self, write: Callable[..., T], *arguments: object) -> T:
        """Try until the store takes it, or the service is stopped."""
        while True:
            try:
                result = write(*arguments)
            except (sqlite3.OperationalError, InputError, OSError) as error:
                if (why := _why_unwritable(error)) is None:
                    raise
                self.ready.clear()
                self._watch.note_store(why)
                self._watch.beat()
                if self._stopping:
                    raise _Stopped from None
                time.sleep(WRITE_AGAIN_S)
            else:
                self._watch.note_store(None)
                return result


def _why_unwritable(error: Exception) -> str | None:
    """None for an error that waiting will not mend."""
    if isinstance(error, OSError):
        passing = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EROFS)
        return f"{error.strerror}. Check the disk" if passing else None
    cause = error.__context__ if isinstance(error, InputError) else error
    return explain(cause) if isinstance(cause, sqlite3.OperationalError) else None


def patience_s(config: Config, presses: int) -> float:
    """How long what raises no alarm may wait for the store. A few presses write little, and so hardly wait."""
    silent_s = config.alerts.silent_s or math.inf
    return min(config.service.save_every_s, PATIENCE_FOR_A_PRESS_S * (presses - 1), silent_s / 4)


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


def _opened(message: MQTTMessage) -> tuple[str, bytes]:
    payload = (Retained if message.retain else bytes)(message.payload)
    try:
        return message.topic, payload
    except UnicodeDecodeError:
        return "(not UTF-8)", payload
