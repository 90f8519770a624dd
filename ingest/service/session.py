"""Remembers that the broker holds a session for this service, so that its loss is noticed after a restart too."""

import sqlite3

from ingest.mqtt.broker import Broker
from ingest.store.batch import Batch
from ingest.store.database import read_meta, write_meta


class SessionStage:
    def __init__(self, db: sqlite3.Connection, broker: Broker, client_id: str) -> None:
        self._session = f"{client_id} at {broker}"
        self.exists = read_meta(db, "session") == self._session

    def write(self, db: sqlite3.Connection, batch: Batch) -> None:
        if batch.listening and not self.exists:
            write_meta(db, "session", self._session)

    def committed(self, batch: Batch) -> None:
        self.exists |= batch.listening
