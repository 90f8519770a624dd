"""The last stage: it removes what the couriers have delivered, holds each queue to its limits, and wakes them."""

import logging
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

from ingest.delivery.carrier import carrying
from ingest.delivery.courier import Courier, Target
from ingest.store import outbox
from ingest.store.batch import Batch
from ingest.store.database import open_store, transaction
from twin.errors import InputError

log = logging.getLogger("presstwin")

COMPLAIN_EVERY_S = 600.0
ABANDONED = "no longer configured. What waits is kept until it is"

_Report = tuple[tuple[int, int], str | None]


class Metrics(Protocol):
    queues: list[outbox.Queue]


class OutboxStage:
    def __init__(self, couriers: Sequence[Courier], metrics: Metrics) -> None:
        self._couriers = {courier.target.name: courier for courier in couriers}
        self._metrics = metrics
        self._recorded: dict[str, _Report] = {}
        self._recording: dict[str, _Report] = {}
        self._queues: list[outbox.Queue] = []
        self._overflowing: set[str] = set()
        self._complained_at: dict[str, float] = {}

    def write(self, db: sqlite3.Connection, batch: Batch) -> None:
        if not self._recorded:
            self._mark_abandoned(db)
        self.record_progress(db)
        self._queues = [queue for queue in outbox.queues(db) if queue.target in self._couriers]
        self._overflowing = set()
        for queue in self._queues:
            target = self._couriers[queue.target].target
            if queue.entries > target.most_entries or queue.bytes > target.most_bytes:
                outbox.drop_oldest(
                    db, target.name, queue.entries - target.most_entries, queue.bytes - target.most_bytes
                )
                self._overflowing.add(target.name)

    def committed(self, batch: Batch) -> None:
        self._recorded = self._recording
        for queue in self._queues:
            if queue.entries:
                self._couriers[queue.target].wake()
        self._metrics.queues = self._queues
        for name in self._overflowing:
            if name not in self._complained_at or time.monotonic() - self._complained_at[name] > COMPLAIN_EVERY_S:
                self._complained_at[name] = time.monotonic()
                log.error("%s: its queue is full, so the oldest entries are dropped. The store keeps them", name)

    def record_progress(self, db: sqlite3.Connection) -> None:
        self._recording = {name: (courier.progress, courier.problem) for name, courier in self._couriers.items()}
        for name, report in self._recording.items():
            if report != self._recorded.get(name):
                (last_id, rejected), problem = report
                (_, rejected_before), _ = self._recorded.get(name, ((0, 0), None))
                outbox.note_problem(db, name, problem)
                outbox.remove_delivered(db, name, last_id, rejected - rejected_before)

    def _mark_abandoned(self, db: sqlite3.Connection) -> None:
        for queue in outbox.queues(db):
            # A queue that is held back for a target begins with that target's name.
            if queue.target.partition(" ")[0] not in self._couriers:
                outbox.note_problem(db, queue.target, ABANDONED if queue.entries else None)


@contextmanager
def delivering(targets: Sequence[Target], folder: Path, metrics: Metrics) -> Iterator[OutboxStage]:
    couriers = [Courier(target, folder) for target in targets]
    stage = OutboxStage(couriers, metrics)
    try:
        with carrying(couriers):
            yield stage
    finally:
        # If this fails, the last deliveries are merely made again.
        with suppress(InputError), open_store(folder) as db, transaction(db):
            stage.record_progress(db)
