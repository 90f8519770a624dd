"""The bridge's way to the broker. Messages wait in memory, so that an outage does not hold up the polling."""

import logging
import threading
from collections import deque

from ingest.config.mqtt import MqttSettings
from ingest.mqtt.broker import Broker
from ingest.mqtt.publisher import Denied, Publisher
from twin.errors import InputError

log = logging.getLogger("presstwin")

MOST_BYTES = 64_000_000
RETRY_S = 2.0
LAST_WAIT_S = 5.0


class Outlet:
    """A context manager. Beyond MOST_BYTES the oldest messages go, and the service sees their stops as missed."""

    def __init__(self, broker: Broker, settings: MqttSettings) -> None:
        self._broker, self._settings = broker, settings
        self._changed = threading.Condition()
        self._waiting: deque[tuple[str, bytes]] = deque()
        self._signs: dict[str, bytes] = {}
        """By topic: the latest message that only says how things stand."""
        self._bytes, self._busy = 0, False
        self._closed = threading.Event()
        self._problem: str | None = None

    def __enter__(self) -> "Outlet":
        threading.Thread(target=self._run, name="outlet", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            if not self._changed.wait_for(lambda: not (self._waiting or self._busy), LAST_WAIT_S):
                log.error("%d messages have not reached the broker", len(self._waiting) + self._busy)
            self._closed.set()
            self._changed.notify_all()

    def send(self, topic: str, payload: bytes, is_news: bool) -> None:
        with self._changed:
            self._signs.pop(topic, None)
            if is_news:
                self._waiting.append((topic, payload))
                self._bytes += len(payload)
                while self._bytes > MOST_BYTES:
                    self._bytes -= len(self._waiting.popleft()[1])
            else:
                self._signs[topic] = payload
            self._changed.notify_all()

    def _run(self) -> None:
        publisher = None
        while not (publisher or self._closed.is_set()):
            try:
                publisher = Publisher(self._broker, self._settings, patience_s=LAST_WAIT_S * 3).connect()
            except InputError as error:
                self._note(str(error))
                self._closed.wait(RETRY_S)
        if publisher:
            log.info("publishing at %s", self._broker)
            while message := self._next():
                publisher.send(*message)
                self._wait_for_answer(publisher)
            publisher.close()

    def _next(self) -> tuple[str, bytes] | None:
        with self._changed:
            self._busy = False
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._waiting or self._signs or self._closed.is_set())
            if self._closed.is_set():
                return None
            self._busy = True
            if self._waiting:
                self._bytes -= len(self._waiting[0][1])
                return self._waiting.popleft()
            topic = next(iter(self._signs))
            return topic, self._signs.pop(topic)

    def _wait_for_answer(self, publisher: Publisher) -> None:
        """The publisher reconnects and sends again by itself."""
        while not self._closed.is_set():
            try:
                publisher.flush()
            except InputError as error:
                self._note(str(error))
                if not isinstance(error, Denied):
                    continue
            else:
                self._problem = None
            return

    def _note(self, problem: str) -> None:
        if problem != self._problem:
            log.error("%s", problem)
        self._problem = problem
