"""The acknowledgements that are put off, and whether the broker is waiting for them.

A broker sends only so many messages ahead, and need not say how many. So the most that it has ever sent ahead is all
that is relied on. At that number, it is now and then given a moment to show that it will send more.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from paho.mqtt.client import MQTTMessage

PROBE_S = 1.1
"""A little more than the time between the blocks of a slow gateway."""
PROBE_AGAIN_S = (2.0, 600.0)


class Receipt(NamedTuple):
    mid: int
    qos: int


class Receipts:
    """All times are on one clock that never falls."""

    def __init__(self, window: int) -> None:
        """`window` is the most that the broker was asked to send ahead."""
        self._window = window
        self._batches: deque[tuple[float, list[Receipt]]] = deque()
        self._owed = self._proven = 0
        self._probe_from_s, self._pause_s = 0.0, PROBE_AGAIN_S[0]
        self._full_since_s = math.inf

    def add(self, messages: Sequence[MQTTMessage], now_s: float) -> None:
        if receipts := [Receipt(message.mid, message.qos) for message in messages if message.qos]:
            self._batches.append((now_s, receipts))
            self._owed += len(receipts)
        if self._owed > self._proven:
            self._proven, self._full_since_s = self._owed, now_s
            self._probe_from_s, self._pause_s = 0.0, PROBE_AGAIN_S[0]
        elif self._owed == self._proven:
            self._full_since_s = min(self._full_since_s, now_s)
        else:
            self._full_since_s = math.inf

    def are_awaited(self, now_s: float) -> bool:
        """Whether the broker may be holding messages back, so that everything is to be acknowledged now."""
        if not self._owed or self._owed < self._proven:
            return False
        if self._owed >= self._window or now_s < self._probe_from_s:
            return True
        if now_s - self._full_since_s < PROBE_S:
            return False
        self._probe_from_s, self._pause_s = now_s + self._pause_s, min(2 * self._pause_s, PROBE_AGAIN_S[1])
        return True

    def take(self, before_s: float) -> list[Receipt]:
        """Those of the messages that came before this time, in their order."""
        taken: list[Receipt] = []
        while self._batches and self._batches[0][0] < before_s:
            taken += self._batches.popleft()[1]
        self._owed -= len(taken)
        return taken
