"""Each press's open alerts and its health, as retained MQTT messages. Only the newest of each topic waits."""

import sqlite3
from collections.abc import Sequence

import msgspec

from ingest.config.mqtt import MqttSettings
from ingest.delivery.courier import Target
from ingest.mqtt.broker import Broker
from ingest.mqtt.publisher import Denied, Publisher
from ingest.store import outbox
from ingest.store.alerts import open_alerts
from ingest.store.batch import Batch
from ingest.store.reading import is_simulated
from twin.notices import ADVICE_ONLY

MQTT = "mqtt"
PATIENCE_S = 10.0


def alerts_topic(press_id: str) -> str:
    return f"presstwin/{press_id}/alerts"


def health_topic(press_id: str) -> str:
    return f"presstwin/{press_id}/health"


def clear_retained(db: sqlite3.Connection, press_id: str, now_s: float) -> None:
    """An empty message makes the broker forget the one that it retains."""
    for topic in (alerts_topic(press_id), health_topic(press_id)):
        outbox.put(db, MQTT, b"", now_s, topic)


class RetainedStage:
    def __init__(self, press_ids: Sequence[str]) -> None:
        self._press_ids = set(press_ids)
        self._was_listening = False

    def write(self, db: sqlite3.Connection, batch: Batch) -> None:
        # A broker that was away may have lost what it retained, and a missing list must not pass for no alerts.
        if batch.listening and not self._was_listening:
            changed = self._press_ids
        else:
            changed = {alert.press_id for _, alert, _ in batch.alert_changes} & self._press_ids
        for press_id in sorted(changed):
            self._put(db, batch, alerts_topic(press_id), press_id, {"alerts": open_alerts(db, press_id)})
        for press_id, health in batch.health.items():
            self._put(db, batch, health_topic(press_id), press_id, msgspec.structs.asdict(health))

    def committed(self, batch: Batch) -> None:
        self._was_listening = batch.listening

    def _put(self, db: sqlite3.Connection, batch: Batch, topic: str, press_id: str, content: dict[str, object]) -> None:
        head = {"press": press_id, "simulated": is_simulated(db, press_id), "queued_s": batch.now_s}
        outbox.put(db, MQTT, msgspec.json.encode({**head, **content, "notice": ADVICE_ONLY}), batch.now_s, topic)


class MqttTarget(Target):
    name = MQTT
    longest_retry_s = 2.0
    page_entries = 2**31
    """All at once, so that denied topics hold up no other."""

    def __init__(self, broker: Broker, settings: MqttSettings) -> None:
        self._broker = broker
        self._settings = settings
        self._publisher: Publisher | None = None
        self._taken: set[int] = set()
        """Entries that the broker took while it denied others."""

    def deliver(self, entries: Sequence[outbox.Entry]) -> int:
        try:
            if self._publisher is None or not self._publisher.connected:
                self.close()
                self._publisher = Publisher(self._broker, self._settings, PATIENCE_S).connect()
            for entry in entries:
                if entry.id not in self._taken:
                    self._publisher.send(str(entry.subject), entry.payload, retain=True)
            self._publisher.flush()
        except Denied as denied:
            self._taken = {entry.id for entry in entries if entry.subject not in denied.topics}
            raise
        except Exception:
            self.close()
            raise
        return 0

    def close(self) -> None:
        if self._publisher is not None:
            self._publisher.close()
        self._publisher = None
