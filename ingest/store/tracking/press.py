"""One press's health tracker, fed from the store with repairs and measurements in place. Writes need a transaction."""

import logging
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy

from msgspec.structs import replace

from ingest.store.health import forget_health_from, write_health, write_hour, write_lives
from ingest.store.maintenance import StoredMaintenance, maintenance, write_verdict
from ingest.store.measurements import StoredMeasurement, measurements, write_predictions
from ingest.store.reading import find_press
from ingest.store.tracking import checkpoints
from ingest.store.tracking.baselines import beyond_relearning, with_drive_of, write_baselines
from ingest.store.tracking.records import Entry, Position, next_entries
from twin.description import Press
from twin.health.records import Health, Verdict
from twin.health.report import report
from twin.health.tracker import HealthTracker
from twin.health.trends import EarlierLife
from twin.units import DAY_S, HOUR_S

log = logging.getLogger("presstwin")

SAVE_EVERY_RECORDS = 400
VERDICTS_REPORTED, MEASUREMENTS_REPORTED = 10, 20
CLOCK_BEHIND_S = 7 * DAY_S
"""What was entered this long before a stop arrived came before that stop, whatever its source's clock says."""

Event = StoredMaintenance | StoredMeasurement


class StoredTracker:
    def __init__(self, db: sqlite3.Connection, press: Press) -> None:
        self._press, self.row = press, find_press(db, press.id)[0]
        self._position, self._tracker = checkpoints.load(db, self.row, press)
        self._unsaved, self._lives = 0, list(self._tracker.state.lives)
        self._look_ahead(db)
        self.lives_changed = False

    @property
    def causes(self) -> set[str]:
        state = self._tracker.state
        return {*state.of_sensors, *state.of_brake, *state.of_drive}

    def rewind(self, db: sqlite3.Connection, from_s: float) -> None:
        if from_s <= self._position.upto_s:
            self._position, self._tracker = checkpoints.load(db, self.row, self._press, before_s=from_s)
        self._position.in_the_past = True
        forget_health_from(db, self.row, self._position.upto_s)
        self._look_ahead(db)
        self.save(db)

    def advance(self, db: sqlite3.Connection, most: int, now_s: float) -> int:
        """Take up to `most` records. Fewer means that it has caught up."""
        position = self._position
        ahead = replace(position, last=dict(position.last))
        entries = next_entries(db, self.row, ahead, most, now_s)
        for entry in entries:
            self._take(db, entry)
        position.last, position.in_the_past = ahead.last, ahead.in_the_past
        self._unsaved += len(entries)
        if self._unsaved >= SAVE_EVERY_RECORDS:
            self.save(db)
        return len(entries)

    def save(self, db: sqlite3.Connection) -> None:
        checkpoints.save(db, self.row, self._position, self._tracker)
        self._note_baselines(db)
        self._unsaved = 0
        if self._lives != self._tracker.state.lives:
            self._lives, self.lives_changed = list(self._tracker.state.lives), True
            write_lives(db, self.row, self._lives)

    def report(self, db: sqlite3.Connection, now_s: float, lives: Sequence[EarlierLife], shift_hours: float) -> Health:
        """Store the present health. Its times are Unix time, but for `baseline_stop_s`, which names a stop."""
        tracker, position = self._tracker, self._position
        if self._events:
            # Stops from before an event may still be on their way, so it is worked in for good only by a later one.
            tracker, position = HealthTracker(self._press, deepcopy(tracker.state)), deepcopy(position)
            for event in self._events:
                self._work_in(db, event, event.at_s - position.offset_s, tracker, position)
        health = _in_unix_time(report(tracker, now_s, lives, shift_hours), position.offset_s)
        self._note_verdicts(db, health, position)
        self._note_baselines(db)
        health = write_health(db, self.row, self._with_the_record(db, health), now_s)
        if position.upto_s and not self._events:
            write_hour(db, self.row, position.upto_s, health)
        return health

    def _look_ahead(self, db: sqlite3.Connection) -> None:
        """Read what lies after the position. Of a repair and a measurement at one time, the repair comes first."""
        position = self._position
        events: list[Event] = [one for one in maintenance(db, self._press.id) if one.id not in position.repairs]
        events += [one for one in measurements(db, self._press.id) if one.id not in position.measurements]
        self._events = sorted(events, key=lambda event: event.at_s)
        self._baselines = beyond_relearning(db, self.row, position.upto_s)

    def _work_in(
        self, db: sqlite3.Connection, event: Event, at_s: float, tracker: HealthTracker, position: Position
    ) -> None:
        """`at_s` is the event's time on the source's scale."""
        if isinstance(event, StoredMeasurement):
            position.measurements.append(event.id)
            predictions = []
            with self._or_left_out("measurement", event.at_s):
                predictions = tracker.measured(replace(event, at_s=at_s))
            write_predictions(db, event, predictions)
            return
        if position.repairs:  # The tracker keeps the latest verdicts only.
            self._note_verdicts(db, report(tracker, forecast=False), position)
        tracker.repaired(event.kind, at_s)
        position.repairs.append(event.id)
        if at_s != event.at_s:
            position.repair_times.append((at_s, event.at_s))

    def _note_verdicts(self, db: sqlite3.Connection, health: Health, position: Position) -> None:
        unix_s = dict(position.repair_times)
        for verdict in health.verdicts:
            write_verdict(db, self.row, replace(verdict, at_s=unix_s.get(verdict.at_s, verdict.at_s)))

    def _note_baselines(self, db: sqlite3.Connection) -> None:
        if not self._baselines:
            write_baselines(db, self.row, self._position.upto_s, self._position, self._tracker.baselines())

    def _with_the_record(self, db: sqlite3.Connection, health: Health) -> Health:
        """With the verdicts and predictions as they are stored. After a rework, the tracker's own have hindsight."""
        verdicts = [
            Verdict(at_s=one.at_s, kind=one.kind, verdict=one.verdict, evidence=one.evidence or "")
            for one in maintenance(db, self._press.id)
            if one.verdict
        ]
        latest = measurements(db, self._press.id, latest=MEASUREMENTS_REPORTED)
        predictions = [prediction for one in latest for prediction in one.predictions]
        return replace(health, verdicts=verdicts[-VERDICTS_REPORTED:], predictions=predictions)

    @contextmanager
    def _or_left_out(self, what: str, at_s: float) -> Iterator[None]:
        """One absurd record must not stop the service, now or after a restart."""
        try:
            yield
        except (ArithmeticError, ValueError):
            log.exception("%s: the %s at %.3f s is left out of its health", self._press.id, what, at_s)

    def _take(self, db: sqlite3.Connection, entry: Entry) -> None:
        position, unix_s = self._position, entry.unix_s
        if position.upto_s and unix_s // HOUR_S > position.upto_s // HOUR_S:
            write_hour(db, self.row, position.upto_s, report(self._tracker, forecast=False))
            self._note_baselines(db)
            if unix_s // DAY_S > position.upto_s // DAY_S:
                self.save(db)
        while self._events and (
            self._events[0].at_s <= unix_s or self._events[0].recorded_s + CLOCK_BEHIND_S < entry.received_s
        ):
            event = self._events.pop(0)
            self._work_in(db, event, min(event.at_s, unix_s) - (unix_s - entry.at_s), self._tracker, position)
            self._unsaved = SAVE_EVERY_RECORDS
        while self._baselines and self._baselines[0][0] <= unix_s:
            self._tracker = with_drive_of(self._baselines.pop(0)[1], self._tracker)
        with self._or_left_out("record", entry.at_s):
            self._tracker.add(entry.record)
        position.last[entry.table] = entry.received_s, entry.id
        position.upto_s, position.offset_s = max(position.upto_s, unix_s), unix_s - entry.at_s


def _in_unix_time(health: Health, offset_s: float) -> Health:
    def moved(at_s: float | None) -> float | None:
        return None if at_s is None else at_s + offset_s

    return replace(
        health,
        at_s=moved(health.at_s),
        life_began_s=moved(health.life_began_s),
        findings=[replace(finding, since_s=moved(finding.since_s)) for finding in health.findings],
        offers=[replace(offer, at_s=offer.at_s + offset_s) for offer in health.offers],
    )
