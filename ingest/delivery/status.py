"""The service's state as a retained MQTT message, with a last will for when the service cannot say it any more.

It has a connection of its own: some brokers answer a denied publish or will by hanging up, and that must cost no data.
"""

import time
from collections.abc import Sequence
from typing import Literal
from urllib.parse import quote

import msgspec

from ingest.config.mqtt import MqttSettings
from ingest.delivery.carrier import Carrier
from ingest.delivery.retained import PATIENCE_S, MqttTarget
from ingest.delivery.troubles import Trouble, Troubles
from ingest.mqtt.broker import Broker
from ingest.mqtt.publisher import Denied, Publisher

STATUS = "the status topic"
LOOK_EVERY_S = 0.5
REPEAT_EVERY_S = 30.0
"""A broker that dies with the service publishes no will, so the message's age must tell as well."""

State = Literal["running", "stopped", "dead"]


def status_topic(client_id: str) -> str:
    return f"presstwin/services/{quote(client_id, safe='')}/status"


class StatusTopic(Carrier):
    def __init__(
        self, broker: Broker, settings: MqttSettings, client_id: str, press_ids: Sequence[str], troubles: Troubles
    ) -> None:
        super().__init__(STATUS, MqttTarget.longest_retry_s)
        self.last_state: State = "dead"
        """What is left behind after `finish`."""
        self._broker = broker
        self._settings = settings
        self._client_id = client_id
        self._topic = status_topic(client_id)
        self._press_ids = press_ids
        self._troubles = troubles
        self._publisher: Publisher | None = None

    def _carry(self) -> None:
        try:
            self._keep_current()
        except Denied:
            raise
        except Exception:
            self._close()
            raise

    def _keep_current(self) -> None:
        shown, shown_at = None, 0.0
        for _ in self._rounds(LOOK_EVERY_S):
            if self._publisher is None or not self._publisher.connected:
                self._close()
                self._publisher, shown = self._connect(), None
            last, troubles = self._ending.is_set(), self._troubles.present()
            if last or troubles != shown or time.monotonic() - shown_at >= REPEAT_EVERY_S:
                state = self.last_state if last else "running"
                self._publisher.send(self._topic, self._document(state, troubles, time.time()), retain=True)
                self._publisher.flush()
                shown, shown_at = troubles, time.monotonic()
                self._delivered()
            if last:
                self._publisher.close()
                self._publisher = None
                return

    def _connect(self) -> Publisher:
        will = (self._topic, self._document("dead", [], None))
        # With a lasting id, the broker is done with a dead service's will before its successor speaks.
        client_id = f"{self._client_id}-status"
        return Publisher(self._broker, self._settings, PATIENCE_S, client_id=client_id, will=will).connect()

    def _close(self) -> None:
        if self._publisher is not None:
            self._publisher.abandon()
        self._publisher = None

    def _document(self, state: State, troubles: list[Trouble], at_s: float | None) -> bytes:
        return msgspec.json.encode(
            {
                "service": self._client_id,
                "state": state,
                "healthy": state == "running" and not any(trouble.blinds for trouble in troubles),
                "at_s": at_s,
                "presses": self._press_ids,
                "troubles": troubles if state == "running" else [],
            }
        )
