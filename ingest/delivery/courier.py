"""Carries one target's queue to it. A courier only reads the store, so it can never hold up the service's commit."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path

from ingest.delivery.carrier import Carrier
from ingest.store.database import open_store
from ingest.store.outbox import Entry, waiting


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


class Courier(Carrier):
    def __init__(self, target: Target, folder: Path) -> None:
        super().__init__(target.name, target.longest_retry_s)
        self.target = target
        self.progress = (0, 0)
        """The last entry delivered, and the items rejected so far."""
        self._folder = folder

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
                    self._delivered()
                if last:
                    return
                if not entries:
                    self._news.wait()
                elif len(entries) < target.page_entries and sum(len(e.payload) for e in entries) < target.page_bytes:
                    self._ending.wait(target.pause_s())

    def _close(self) -> None:
        self.target.close()
