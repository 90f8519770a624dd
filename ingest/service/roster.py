"""Holds the store's presses against the description's, so that none is forgotten without a word."""

import logging
import shlex
import sqlite3

from ingest.config import Config
from ingest.store import alerting, roster
from ingest.store.alerts import open_alerts
from ingest.store.batch import Batch
from ingest.store.database import transaction

log = logging.getLogger("presstwin")

LOOK_EVERY_S = 1.0
UNWATCHED = "The press is no longer described, so no stop can clear this. Its cause was not seen to end."


class RosterStage:
    """Names the presses that the description lacks, and closes their alerts once a person has acknowledged them."""

    def __init__(self, db: sqlite3.Connection, config: Config) -> None:
        described = {press.id for press in config.presses}
        for press_id in sorted(described.intersection(roster.retired_presses(db))):
            with transaction(db):
                roster.reinstate_press(db, press_id)
            log.warning("%r was retired, but the description has it, so it is in service again", press_id)
        self._undescribed = roster.undescribed_presses(db, described)
        for press_id in self._undescribed:
            word = shlex.quote(press_id)
            log.warning(
                f"the store holds the press {press_id!r}, which the description lacks, so it is not watched. Stop the "
                f"service, and run `presstwin rename {word} NEW_ID` if it has a new id, or `presstwin retire {word}` "
                "if it is gone"
            )
        self._looked_s = 0.0

    def write(self, db: sqlite3.Connection, batch: Batch) -> None:
        for press_id in self._undescribed if self._look_is_due(batch) else ():
            for alert in open_alerts(db, press_id):
                if alert.acknowledged_by is not None:
                    alerting.close(db, alert, UNWATCHED, batch.now_s)

    def committed(self, batch: Batch) -> None:
        if self._look_is_due(batch):
            self._looked_s = batch.now_s

    def _look_is_due(self, batch: Batch) -> bool:
        return abs(batch.now_s - self._looked_s) >= LOOK_EVERY_S
