"""The service's watch on itself: it notes each trouble, and runs everything that tells of them."""

import logging
import math
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path
from types import TracebackType

from ingest.config import Config
from ingest.config.alerts import AlertSettings
from ingest.delivery.carrier import Carrier, carrying
from ingest.delivery.heartbeat import find_heartbeat
from ingest.delivery.notifications.messenger import Messenger
from ingest.delivery.notifications.notifier import Notifier, find_notifiers
from ingest.delivery.retained import MQTT
from ingest.delivery.status import STATUS, StatusTopic
from ingest.delivery.troubles import Trouble, Troubles
from ingest.mqtt.broker import Broker
from ingest.mqtt.subscriber import Subscriber
from ingest.service import troubles as known
from ingest.service.metrics import Metrics
from ingest.store.alerts import open_alerts
from ingest.store.batch import Batch
from ingest.store.presence import STALE_S, write_heartbeat
from twin.alerts.rules import BLIND
from twin.errors import InputError

log = logging.getLogger("presstwin")

BEAT_EVERY_S = 1.0
LOSS_LASTS_S = 60.0
"""A loss of data is over in an instant. It counts for this long, or for `silent_s` if less, so that checks see it."""
NEVER = math.inf


class Watch:
    """A context manager around the whole service, and one of its stages. It is silent until `hold` or `note_store`."""

    def __init__(self, config: Config, press_ids: Sequence[str], folder: Path, metrics: Metrics) -> None:
        self._config = config
        self._press_ids = press_ids
        self._served = set(press_ids)
        self._folder = folder
        self._metrics = metrics
        # A plant may excuse its presses' silence, but never the broker's.
        self._patience_s = config.alerts.silent_s or AlertSettings().silent_s
        self._loss_s = min(LOSS_LASTS_S, self._patience_s)
        notifiers = find_notifiers(config)
        self.troubles = Troubles(folder, {each.name: partial(self._hears_of, each) for each in notifiers})
        self.troubles.note(known.STARTING, NEVER)
        self._carriers: list[Carrier] = [Messenger(each, self.troubles, config.plant) for each in notifiers]
        self._carriers += filter(None, [find_heartbeat(config.service, self.troubles)])
        self._stack = ExitStack()
        self._speaking = self._serving = False
        self._beaten: tuple[float, str | None] = (-math.inf, None)
        self._store_problem: str | None = None
        self._beat_problem: str | None = None
        self._lost_sessions = 0
        self._losses: dict[str, int] | None = None
        """By target: all that its queue has dropped, and that it has rejected."""
        self._unwatched: dict[str, Trouble] | None = None
        self._unwatched_next: dict[str, Trouble] = {}

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        if self._speaking and isinstance(error, Exception):
            cause = str(error) if isinstance(error, InputError) else f"unexpected {type(error).__name__}. See the log"
            self.troubles.note(known.failed(cause=cause))
        self._stack.close()

    def hold(self, lock: AbstractContextManager[None]) -> None:
        """Take the folder's lock, and keep it until the last message is out."""
        self._stack.enter_context(lock)
        self._speak()

    @contextmanager
    def status_topic(self, broker: Broker, client_id: str) -> Iterator[None]:
        topic = StatusTopic(broker, self._config.mqtt, client_id, self._press_ids, self.troubles)
        self._carriers.append(topic)
        with carrying([topic]):
            yield
            topic.last_state = "stopped"

    def note_connection(self, subscriber: Subscriber) -> None:
        self._serving = True
        self._metrics.subscribed.set(subscriber.problem is None)
        if subscriber.problem:
            self.troubles.note(known.broker_away(cause=subscriber.problem), self._patience_s)
        else:
            self.troubles.end(known.BROKER)
        if rival := subscriber.rival:
            self.troubles.note(known.rival(cause=rival))
        else:
            self.troubles.end(known.RIVAL)
        if subscriber.lost_sessions > self._lost_sessions:
            self._lost_sessions = subscriber.lost_sessions
            self.troubles.note(known.lost_session(cause=subscriber.session_loss), lasts_s=self._loss_s)

    def note_store(self, why: str | None) -> None:
        """`why` the last write failed, or None if it did not."""
        if why and why != self._store_problem:
            log.error("the store cannot be written: %s. The broker keeps the messages meanwhile", why)
        elif self._store_problem and not why:
            log.info("the store can be written again")
        self._store_problem = why
        self._metrics.store_writable.set(why is None)
        self._note_disk()
        self._speak()

    def beat(self) -> None:
        """The service is alive. Brings the health check up to date."""
        if self._serving:
            self.troubles.expect(known.STALLED, STALE_S, self._patience_s)
        problem, (at, shown) = self.troubles.problem(), self._beaten
        if problem != shown or time.monotonic() - at >= BEAT_EVERY_S:
            self._beaten = (time.monotonic(), problem)
            self._metrics.healthy.set(problem is None)
            error = write_heartbeat(self._folder, problem)
            self._beat_problem = f"{error.strerror}. Check the disk of {self._folder}" if error else None
            self._note_disk()

    def write(self, db: sqlite3.Connection, batch: Batch) -> None:
        if self._unwatched is None or any(alert.cause in BLIND for _, alert, _ in batch.alert_changes):
            blind = (alert for alert in open_alerts(db) if alert.active and alert.cause in BLIND)
            found = (known.unwatched(alert) for alert in blind if alert.press_id in self._served)
            self._unwatched_next = {trouble.key: trouble for trouble in found}

    def committed(self, batch: Batch) -> None:
        if self._unwatched is not self._unwatched_next:
            for key in (self._unwatched or {}).keys() - self._unwatched_next.keys():
                self.troubles.end(key)
            for trouble in self._unwatched_next.values():
                self.troubles.note(trouble, NEVER)  # The alert has told people.
            self._unwatched = self._unwatched_next
        for press_id, refusal in {refusal.press_id: refusal for refusal in batch.refusals}.items():
            trouble = known.refused(refusal) if press_id in self._served else known.stray(refusal)
            self.troubles.note(trouble, lasts_s=self._loss_s)
        self._note_losses()
        self._note_deliveries(batch.listening)
        self.troubles.end(known.STARTING.key)
        self.troubles.looked()

    def _note_disk(self) -> None:
        if why := self._store_problem or self._beat_problem:
            self.troubles.note(known.unwritable(cause=f"the store cannot be written: {why}"))
        else:
            self.troubles.end(known.STORE)

    def _note_losses(self) -> None:
        losses = {queue.target: queue.dropped + queue.rejected for queue in self._metrics.queues}
        for queue in self._metrics.queues:
            if self._losses is not None and losses[queue.target] > self._losses.get(queue.target, 0):
                self.troubles.note(known.dropped(queue.target), lasts_s=self._loss_s)
        self._losses = losses

    def _note_deliveries(self, listening: bool) -> None:
        problems = {carrier.name: carrier.problem for carrier in self._carriers}
        for queue in self._metrics.queues:
            problems[queue.target] = queue.problem or problems.get(queue.target)
        for target, why in problems.items():
            # Without the broker, its own trouble says it all.
            if why and (listening or target not in (MQTT, STATUS)):
                self.troubles.note(known.undelivered(target, why), self._patience_s)
            else:
                self.troubles.end(known.undelivered_key(target))

    def _speak(self) -> None:
        if not self._speaking:
            self._speaking = True
            self._stack.enter_context(carrying([*self._carriers]))

    def _hears_of(self, notifier: Notifier, trouble: Trouble) -> bool:
        return notifier.hears_of(trouble.severity, [trouble.press_id] if trouble.press_id else self._press_ids)
