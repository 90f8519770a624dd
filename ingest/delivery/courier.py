"""Carries one target's queue to it. A courier only reads the store, so it can never hold up the service's commit."""

import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path

from ingest.store.database import open_store
from ingest.store.outbox import Entry, waiting
from twin.errors import InputError

log = logging.getLogger("presstwin")

FIRST_RETRY_S = 0.5


class Target(ABC):
    name: str
    most_entries = 2**62
    most_bytes = 2**62
    """Beyond either, the queue's oldest entries are dropped."""
    page_entries = 1000
    page_bytes = 2**62
    """What one delivery takes at most."""
    longest_retry_s = 30.0

    @abstractmethod
    def deliver(self, entries: Sequence[Entry]) -> int:
        """Returns how many items were rejected for good. InputError says, without secrets, why all must come again."""

    def pause_s(self) -> float:
        """How long to let entries gather after a delivery that emptied the queue."""
        return 0.0

    def close(self) -> None:  # noqa: B027 - most targets hold nothing
        pass


class Courier(threading.Thread):
    def __init__(self, target: Target, folder: Path) -> None:
        super().__init__(name=f"courier {target.name}", daemon=True)
        self.target = target
        self.progress = (0, 0)
        """The last entry delivered, and the items rejected so far."""
        self.problem: str | None = None
        self._folder = folder
        self._news = threading.Event()
        self._ending = threading.Event()
        self._retry_s = FIRST_RETRY_S

    def wake(self) -> None:
        self._news.set()

    def finish(self) -> None:
        """End after one more delivery."""
        self._ending.set()
        self._news.set()

    def run(self) -> None:
        while True:
            try:
                self._carry()
                break
            except Exception as error:  # Whatever a library raises, the queue must still be delivered later.
                self._failed(error)
            if self._ending.wait(self._retry_s):
                break
            self._retry_s = min(2 * self._retry_s, self.target.longest_retry_s)
        self.target.close()

    def _carry(self) -> None:
        target = self.target
        with open_store(self._folder) as db:
            while True:
                self._news.clear()
                last = self._ending.is_set()
                delivered_id, rejected = self.progress
                entries = waiting(db, target.name, delivered_id, target.page_entries, target.page_bytes)
                if entries:
                    self.progress = (entries[-1].id, rejected + target.deliver(entries))
                    if self.problem:
                        log.info("%s: delivering again", target.name)
                    self.problem, self._retry_s = None, FIRST_RETRY_S
                if last:
                    return
                if not entries:
                    self._news.wait()
                elif len(entries) < target.page_entries and sum(len(e.payload) for e in entries) < target.page_bytes:
                    self._ending.wait(target.pause_s())

    def _failed(self, error: Exception) -> None:
        # A foreign error's own words may hold an address with its password.
        problem = str(error) if isinstance(error, InputError) else f"unexpected {type(error).__name__}"
        if self.problem is None:
            log.warning("%s: %s. What waits is kept, and tried again", self.target.name, problem)
        self.problem = problem
