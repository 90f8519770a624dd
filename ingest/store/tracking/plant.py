"""The health trackers of a store's presses. One process at a time keeps a store's health: the service, if it runs."""

import sqlite3
import time
from collections.abc import Sequence
from pathlib import Path

from filelock import FileLock, Timeout

from ingest.config import Config
from ingest.store.database import transaction
from ingest.store.health import fleet_lives, mark_copies_stale
from ingest.store.maintenance import ask_for_rewind
from ingest.store.presence import LOCK_NAME
from ingest.store.reading import find_press
from ingest.store.tracking.press import StoredTracker
from twin.description import Press
from twin.health.records import Health
from twin.health.trends import EarlierLife

RECORDS_AT_ONCE = 2000


class PlantHealth:
    """Every method writes, and belongs inside a transaction."""

    def __init__(self, presses: Sequence[Press], shift_hours: float = 8.0) -> None:
        self._presses = {press.id: press for press in presses}
        self._shift_hours = shift_hours
        self._trackers: dict[str, StoredTracker] = {}
        self._lives: list[EarlierLife] | None = None

    def tracker(self, db: sqlite3.Connection, press_id: str) -> StoredTracker:
        if press_id not in self._trackers:
            self._trackers[press_id] = StoredTracker(db, self._presses[press_id])
        return self._trackers[press_id]

    follower = tracker  # its name in 0.1.0

    def forget(self, press_ids: set[str]) -> None:
        """Their transaction was rolled back, so they start again from the store."""
        self._trackers = {name: tracker for name, tracker in self._trackers.items() if name not in press_ids}
        self._lives = None

    def rewind(self, db: sqlite3.Connection) -> set[str]:
        """Do the rewinds that were asked for, and return those presses."""
        asked = db.execute("SELECT id, press, from_s FROM health_rewinds JOIN presses USING (press)").fetchall()
        ours = [row for row in asked if row[0] in self._presses]
        for press_id, press, from_s in ours:
            self.tracker(db, press_id).rewind(db, from_s)
            mark_copies_stale(db, press, from_s)
            db.execute("DELETE FROM health_rewinds WHERE press = ?", (press,))
        return {press_id for press_id, _, _ in ours}

    def report(self, db: sqlite3.Connection, press_id: str, now_s: float) -> Health:
        if self._lives is None or any(tracker.lives_changed for tracker in self._trackers.values()):
            self._lives = fleet_lives(db)
            for tracker in self._trackers.values():
                tracker.lives_changed = False
        return self.tracker(db, press_id).report(db, now_s, self._lives, self._shift_hours)

    def catch_up(self, db: sqlite3.Connection, press_id: str, now_s: float) -> Health:
        """Work through all that the store holds of a press, then save and report."""
        self.rewind(db)
        tracker = self.tracker(db, press_id)
        while tracker.advance(db, RECORDS_AT_ONCE, now_s) == RECORDS_AT_ONCE:
            pass
        tracker.save(db)
        return self.report(db, press_id, now_s)


def refresh(db: sqlite3.Connection, config: Config, press_id: str, since_s: float) -> Health | None:
    """Work a press's health out again from a Unix time on. Call it outside a transaction.

    Returns None if a service runs on the store: that then does it.
    """
    with transaction(db):
        ask_for_rewind(db, find_press(db, press_id)[0], since_s)
    return rework(db, config.press(press_id), config.plant.shift_hours)


def rework(db: sqlite3.Connection, press: Press, shift_hours: float = 8.0) -> Health | None:
    """Do the rewind that a repair or an import asked for, unless a service runs on the store."""
    folder = Path(db.execute("PRAGMA database_list").fetchone()[2]).parent
    try:
        with FileLock(folder / LOCK_NAME, timeout=0.5), transaction(db):
            return PlantHealth([press], shift_hours).catch_up(db, press.id, time.time())
    except Timeout:
        return None
