"""Applies the alert rules to each batch, in the transaction that stores its stops."""

import sqlite3
from collections.abc import Sequence

from ingest.config.alerts import AlertSettings
from ingest.config.patterns import matches
from ingest.store import alerting
from ingest.store.alerts import open_alerts
from ingest.store.batch import Batch
from twin.alerts.records import Normal
from twin.alerts.rules import SILENT, silence
from twin.description import Press

LONGEST_STEP_S = 2.0
"""A longer time between batches was the service's own stall, or a step of its clock, and not a press's silence."""
LOOK_EVERY_S = 1.0


class AlertStage:
    def __init__(self, settings: AlertSettings, presses: Sequence[Press]) -> None:
        self._settings = settings
        self._presses = {press.id: press for press in presses}
        self._watched = {
            press.id for press in presses if settings.silent_s and not matches(press.id, settings.may_be_silent)
        }
        self._listened_s = 0.0
        """The time for which the service has been subscribed. Silence is measured on this clock."""
        self._looked_s = 0.0
        self._batch_s: float | None = None
        self._heard_s = dict.fromkeys(self._presses, 0.0)
        self._silent: set[str] | None = None
        self._silent_next: set[str] = set()

    def write(self, db: sqlite3.Connection, batch: Batch) -> None:
        rules, now_s = self._settings, batch.now_s
        for update in batch.updates:
            if update.new_stops or update.results.faults:
                faults = update.results.faults
                alerting.apply_rules(db, update.press, rules, stops=update.new_stops, faults=faults, now_s=now_s)
        for press_id, health in batch.health.items():
            alerting.apply_rules(db, self._presses[press_id], rules, health=health, now_s=now_s)
        self._watch_silence(db, batch)
        alerting.end_shelves(db, now_s)
        batch.alert_changes = alerting.take_unsent(db)

    def committed(self, batch: Batch) -> None:
        if self._look_is_due():
            self._looked_s = self._listened_s
        if batch.listening and self._batch_s is not None:
            self._listened_s += min(max(batch.now_s - self._batch_s, 0.0), LONGEST_STEP_S)
        self._batch_s = batch.now_s
        self._heard_s.update(dict.fromkeys(_heard(batch), self._listened_s))
        self._silent = self._silent_next

    def _watch_silence(self, db: sqlite3.Connection, batch: Batch) -> None:
        silent, back = self._silent, set()
        if silent is None:
            silent = {alert.press_id for alert in open_alerts(db) if alert.cause == SILENT and alert.active}
            back = silent - self._watched
        if silent:
            back |= silent & _heard(batch)
        for press_id in sorted(back):
            alerting.apply_verdicts(db, press_id, [(Normal(cause=SILENT), batch.now_s, None)])
        gone = []
        if batch.listening and self._look_is_due():
            since_s = self._listened_s - self._settings.silent_s
            gone = sorted(each for each in self._watched - silent - _heard(batch) if self._heard_s[each] <= since_s)
        for press_id in gone:
            (ever,) = db.execute(
                "SELECT samples + stops FROM summaries JOIN presses USING (press) WHERE id = ?", (press_id,)
            ).fetchone()
            alerting.apply_verdicts(db, press_id, [(silence(self._settings.silent_s, ever > 0), batch.now_s, None)])
        self._silent_next = (silent - back).union(gone) if back or gone else silent

    def _look_is_due(self) -> bool:
        return self._listened_s - self._looked_s >= LOOK_EVERY_S


def _heard(batch: Batch) -> set[str]:
    return {update.press.id for update in batch.updates if update.samples or update.new_stops}
