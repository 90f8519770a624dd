"""Applies the alert rules to each batch, in the transaction that stores its stops."""

import sqlite3
from collections.abc import Mapping, Sequence

from ingest.config.alerts import AlertSettings
from ingest.config.hours import WorkingHours
from ingest.config.patterns import matches
from ingest.service.silence import SilenceWatch
from ingest.store import alerting
from ingest.store.alerts import open_alerts
from ingest.store.batch import Batch, PressUpdate
from twin.alerts.blind import UNREAD
from twin.alerts.records import Normal
from twin.alerts.rules import SILENT, silence
from twin.description import Press


class AlertStage:
    def __init__(
        self, settings: AlertSettings, presses: Sequence[Press], hours: Mapping[str, WorkingHours] | None = None
    ) -> None:
        """`hours` is by press id. They bear on a source that is away: a stop is judged whenever it comes."""
        self._settings, self._hours = settings, hours or {}
        self._presses = {press.id: press for press in presses}
        self._watched = {
            press.id for press in presses if settings.silent_s and not matches(press.id, settings.may_be_silent)
        }
        self._silence = SilenceWatch({each: self._hours.get(each) for each in self._watched}, settings.silent_s)
        self._silent: set[str] | None = None
        self._silent_next: set[str] = set()

    def write(self, db: sqlite3.Connection, batch: Batch) -> None:
        rules, now_s = self._settings, batch.now_s
        for update in batch.updates:
            if update.new_stops or update.results.strokes or update.results.faults:
                self._judge(db, update, now_s)
            if update.verdicts:
                self._judge_source(db, update, now_s)
        for press_id, health in batch.health.items():
            alerting.apply_rules(db, self._presses[press_id], rules, health=health, now_s=now_s)
        self._watch_silence(db, batch)
        alerting.end_shelves(db, now_s)
        batch.alert_changes = alerting.take_unsent(db)

    def committed(self, batch: Batch) -> None:
        self._silence.note(batch, _heard(batch))
        self._silent = self._silent_next

    def _judge(self, db: sqlite3.Connection, update: PressUpdate, now_s: float) -> None:
        press, rules = update.press, self._settings
        for past in (True, False):
            stops = {row: stop for row, stop in update.new_stops.items() if update.is_past(stop.at_s) == past}
            faults = [fault for fault in update.results.faults if update.is_past(fault.at_s) == past]
            strokes = [stroke for stroke in update.results.strokes if not update.is_past(stroke.at_s)]
            if past and (stops or faults):
                alerting.apply_to_the_past(db, press, rules, stops, faults, now_s)
            elif not past and (stops or strokes or faults):
                alerting.apply_rules(db, press, rules, stops=stops, strokes=strokes, faults=faults, now_s=now_s)

    def _judge_source(self, db: sqlite3.Connection, update: PressUpdate, now_s: float) -> None:
        """A source repeats its fault, so one that outlasts the night is told when the shift begins."""
        hours = self._hours.get(update.press.id)
        at_work = hours is None or hours.cover(now_s)
        told = [each for each in update.verdicts if at_work or each.cause != UNREAD or isinstance(each, Normal)]
        alerting.apply_verdicts(db, update.press.id, [(each, now_s, None) for each in told])

    def _watch_silence(self, db: sqlite3.Connection, batch: Batch) -> None:
        silent, back = self._silent, set()
        if silent is None:
            silent = {alert.press_id for alert in open_alerts(db) if alert.cause == SILENT and alert.active}
            back = silent - self._watched
        if silent:
            back |= silent & _heard(batch)
        for press_id in sorted(back):
            alerting.apply_verdicts(db, press_id, [(Normal(cause=SILENT), batch.now_s, None)])
        gone = sorted(self._silence.overdue - silent - _heard(batch))
        for press_id in gone:
            (ever,) = db.execute(
                "SELECT samples + stops FROM summaries JOIN presses USING (press) WHERE id = ?", (press_id,)
            ).fetchone()
            alerting.apply_verdicts(db, press_id, [(silence(self._settings.silent_s, ever > 0), batch.now_s, None)])
        self._silent_next = (silent - back).union(gone) if back or gone else silent


def _heard(batch: Batch) -> set[str]:
    return {update.press.id for update in batch.updates if update.samples or update.new_stops or update.verdicts}
