"""A thread that takes something to the outside, and tries again whenever that fails."""

import logging
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from twin.errors import InputError

log = logging.getLogger("presstwin")

FIRST_RETRY_S = 0.5
FAREWELL_S = 3.0
"""How long a service that is ending waits for deliveries. What is left goes out after the next start."""
CAUSES_LOGGED = 5
"""In one outage."""


class Carrier(threading.Thread, ABC):
    def __init__(self, name: str, longest_retry_s: float) -> None:
        super().__init__(name=name, daemon=True)
        self.problem: str | None = None
        self._news = threading.Event()
        self._ending = threading.Event()
        self._retry_s, self._longest_retry_s = FIRST_RETRY_S, longest_retry_s
        self._logged: set[str] = set()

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
            except Exception as error:  # Whatever a library raises, what waits must still be delivered later.
                self._failed(error)
            if self._ending.wait(self._retry_s):
                break
            self._retry_s = min(2 * self._retry_s, self._longest_retry_s)
        self._close()

    @abstractmethod
    def _carry(self) -> None:
        """Deliver until `finish` was called. InputError says, without secrets, why that failed."""

    def _close(self) -> None:
        pass

    def _rounds(self, every_s: float) -> Iterator[None]:
        """At once, then at this pace, and a last time after `finish`."""
        yield
        while not self._ending.wait(every_s):
            yield
        yield

    def _delivered(self) -> None:
        if self.problem:
            log.info("%s: delivering again", self.name)
        self.problem, self._retry_s, self._logged = None, FIRST_RETRY_S, set()

    def _failed(self, error: Exception) -> None:
        # A foreign error's own words may hold an address with its password.
        self.problem = str(error) if isinstance(error, InputError) else f"unexpected {type(error).__name__}"
        if self.problem not in self._logged and len(self._logged) < CAUSES_LOGGED:
            self._logged.add(self.problem)
            log.warning("%s: %s. What waits is kept, and tried again", self.name, self.problem)


@contextmanager
def carrying(carriers: Sequence[Carrier]) -> Iterator[None]:
    for carrier in carriers:
        carrier.start()
    try:
        yield
    finally:
        deadline = time.monotonic() + FAREWELL_S
        for carrier in carriers:
            carrier.finish()
        for carrier in carriers:
            carrier.join(max(0.0, deadline - time.monotonic()))
