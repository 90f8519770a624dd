"""Notices that another program connects with the same client id, and so takes the session away.

MQTT 3.1.1 has no word for that, and Mosquitto says it in MQTT 5 only from 2.0.15 on. What is left is the pattern: the
broker ends young connections, and takes each next one at once.
"""

import math

from ingest.mqtt.broker import KEEPALIVE_S

IN_A_ROW = 3
"""Fewer can be a broker that was restarted quickly."""
LEAST_CALM_S = 10.0
CALM_LIVES = 3
"""The rival is taken to be gone after this many times the life that it last left a connection."""


class Takeovers:
    def __init__(self, client_id: str) -> None:
        self._client_id = client_id
        self._in_a_row = 0
        self._until_s = -math.inf
        self._certain = False

    def note_loss(self, now_s: float, lived_s: float, taken_over: bool) -> None:
        """A subscribed connection has ended. `taken_over` is the broker's own word."""
        # An older connection may have timed out.
        self._in_a_row = self._in_a_row + 1 if lived_s < KEEPALIVE_S else 0
        if taken_over or self._in_a_row >= IN_A_ROW:
            self._certain = taken_over
            self._until_s = now_s + max(LEAST_CALM_S, CALM_LIVES * min(lived_s, KEEPALIVE_S))

    def note_outage(self) -> None:
        """The broker could not be reached, which explains the losses before."""
        self._in_a_row, self._until_s = 0, -math.inf

    def evidence(self, now_s: float) -> str | None:
        if now_s >= self._until_s:
            return None
        sign = "the broker says that" if self._certain else "the broker keeps ending the connection, most likely since"
        return (
            f"{sign} another program uses the client id {self._client_id!r}. Give each service its own client_id "
            "under [mqtt], and do not run a copy of a store beside its original"
        )
