"""Puts the demo's past into a store, in order of time, through the service's own health, forecast and alert code."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path

from ingest.config import Config
from ingest.config.retention import Retention
from ingest.onboarding.history.counts import recount
from ingest.store import alerting, casework, writing
from ingest.store.cases import case_repairs, open_cases
from ingest.store.database import open_store, transaction
from ingest.store.maintenance import record_maintenance
from ingest.store.tracking import PlantHealth
from ingest.store.tracking.plant import RECORDS_AT_ONCE
from presstwin.demo import CONFIG_NAME
from presstwin.demo.measured import read_measured
from presstwin.demo.past.measuring import Cycle
from presstwin.demo.past.shifts import WEEK, shift_starts_s
from presstwin.demo.past.story import FIRST, STORIES, Story
from presstwin.demo.plant import write_plant
from twin.alerts.rules import silence
from twin.health.records import Maintenance
from twin.units import HOUR_S

PERSON = "demo"
EVERY_CURVE = Retention(curve_every=1)
FORECAST_EVERY = WEEK
"""In shifts. A forecast takes far longer than a stop, and a change of findings is reported at once all the same."""
UNSEEN_SHIFTS = WEEK
"""An alert that is newer than this is left for the visitor to acknowledge."""


def write_history(folder: Path, now_s: float) -> Path:
    """Write plant.toml and a store with the whole story up to `now_s`, and return the path of plant.toml."""
    store_history(write_plant(folder), folder, now_s)
    return folder / CONFIG_NAME


def store_history(config: Config, folder: Path, now_s: float) -> None:
    cycles = read_measured()
    health, starts_s = PlantHealth(config.presses, config.plant.shift_hours), shift_starts_s(now_s, FIRST + 1)
    with open_store(folder, create=True) as db:
        with transaction(db):
            pasts = [_Past(db, config, health, story, cycles[story.press_id], starts_s) for story in STORIES]
            for shift in range(FIRST, -1, -1):
                for past in pasts:
                    past.work(shift)
            for past in pasts:
                past.report(now_s)
        for past in pasts:
            past.hand_over(now_s)


class _Past:
    """Of one press."""

    def __init__(
        self,
        db: sqlite3.Connection,
        config: Config,
        health: PlantHealth,
        story: Story,
        cycles: Sequence[Cycle],
        starts_s: Sequence[float],
    ) -> None:
        self._db, self._rules, self._health, self._story = db, config.alerts, health, story
        self._cycles, self._starts_s = cycles, starts_s
        self._press = config.press(story.press_id)
        self._row = writing.register_press(db, self._press, simulated=True)
        self._causes: set[str] = set()
        self._latest_s = 0.0

    def work(self, shift: int) -> None:
        db, story, start_s = self._db, self._story, self._starts_s[shift]
        if shift < story.silent_since:
            return
        if shift >= UNSEEN_SHIFTS:
            self._answer(start_s + HOUR_S / 6)
        for service in story.services:
            if service.shift == shift:
                repair = Maintenance(at_s=start_s, kind=service.kind, person=PERSON, note=service.note)
                record_maintenance(db, story.press_id, repair, start_s)
                self._health.rewind(db)
        for cycle in self._cycles:
            if cycle.visit.shift == shift:
                self._latest_s = start_s + cycle.visit.into_shift_s
                results = cycle.dated(self._latest_s)
                stops = writing.write_results(db, self._row, results, self._latest_s, EVERY_CURVE)
                alerting.apply_rules(db, self._press, self._rules, stops=stops, faults=results.faults, send=False)
        tracker = self._health.tracker(db, story.press_id)
        tracker.advance(db, RECORDS_AT_ONCE, self._latest_s)
        if tracker.causes != self._causes or shift % FORECAST_EVERY == FORECAST_EVERY // 2:
            self._causes = tracker.causes
            self.report(self._latest_s)
        if shift == story.silent_since > 0:
            verdict = silence(self._rules.silent_s, ever_heard=True), self._latest_s + self._rules.silent_s, None
            alerting.apply_verdicts(db, story.press_id, [verdict], send=False)

    def report(self, now_s: float) -> None:
        health = self._health.catch_up(self._db, self._press.id, now_s)
        alerting.apply_rules(self._db, self._press, self._rules, health=health, now_s=now_s, send=False)

    def hand_over(self, now_s: float) -> None:
        """The live twin counts on from the last stroke."""
        recount(self._db, self._row, now_s)
        with transaction(self._db):
            writing.write_progress(
                self._db,
                self._row,
                samples=len(self._cycles),
                repeats=0,
                strokes=self._cycles[-1].visit.strokes,
                simulated=True,
                last_sample_s=self._latest_s,
                received_s=self._latest_s,
            )

    def _answer(self, now_s: float) -> None:
        for case in open_cases(self._db, self._press.id):
            if case.state == "unacknowledged":
                casework.acknowledge(self._db, case.id, PERSON, "Simulated: seen.", now_s, send=False)
            elif case.state == "to_close" and case_repairs(self._db, case):
                casework.close(self._db, case.id, "as_said", PERSON, "Simulated.", now_s, send=False)
