"""The stage that keeps health in step with each batch. Its work is bounded, so that no alert waits for it."""

import sqlite3
from collections import Counter
from collections.abc import Sequence

from ingest.config import Config
from ingest.store.batch import Batch
from ingest.store.tracking import PlantHealth
from twin.description import Press
from twin.health.start_up import warm_up
from twin.units import HOUR_S

REPORTS_A_SECOND = 4
"""For the whole fleet. A change of findings is reported at once."""
SHORTEST_INTERVAL_S = 2.0
IDLE_INTERVAL_S = HOUR_S
"""Due dates move on while a press stands."""
REPORTS_IN_A_BATCH = 6
PAST_RECORDS = (300, 1500)
"""Worked through in a batch that has messages, and in one that has none."""


class HealthStage:
    def __init__(self, config: Config, presses: Sequence[Press]) -> None:
        self._health = PlantHealth(presses, config.plant.shift_hours)
        self._ids = [press.id for press in presses]
        self._interval_s = max(SHORTEST_INTERVAL_S, len(presses) / REPORTS_A_SECOND)
        self._behind = dict.fromkeys(self._ids)
        self._changed: set[str] = set()
        self._reported: dict[str, tuple[float, set[str]]] = {}
        self._uncommitted: set[str] = set()
        self._swept_s = 0.0
        warm_up()

    def write(self, db: sqlite3.Connection, batch: Batch) -> None:
        if self._uncommitted:
            self._health.forget(self._uncommitted)
            self._behind |= dict.fromkeys(self._uncommitted)
            self._reported = {name: told for name, told in self._reported.items() if name not in self._uncommitted}
            batch.health = {}
        for press_id in self._health.rewind(db):
            self._uncommitted.add(press_id)
            self._behind[press_id] = None
            self._reported.pop(press_id, None)
        counts: Counter[str] = Counter()
        for update in batch.updates:
            counts[update.press.id] += len(update.new_stops) + len(update.results.strokes) + len(update.results.faults)
        for press_id, count in (+counts).items():
            self._advance(db, press_id, count + 1, batch)
        spare = PAST_RECORDS[not batch.messages]
        for press_id in list(self._behind):
            if spare > 0:
                spare -= self._advance(db, press_id, spare, batch) + 2
        if abs(batch.now_s - self._swept_s) >= IDLE_INTERVAL_S:
            self._changed.update(self._ids)
            self._swept_s = batch.now_s
        self._report(db, batch)

    def committed(self, batch: Batch) -> None:
        self._uncommitted = set()

    def _advance(self, db: sqlite3.Connection, press_id: str, most: int, batch: Batch) -> int:
        self._uncommitted.add(press_id)
        taken = self._health.tracker(db, press_id).advance(db, most, batch.now_s)
        self._changed.add(press_id)
        if taken < most:
            self._behind.pop(press_id, None)
        else:
            self._behind[press_id] = None
        return taken

    def _report(self, db: sqlite3.Connection, batch: Batch) -> None:
        due = []
        for press_id in self._changed.difference(self._behind):
            reported_s, causes = self._reported.get(press_id, (0.0, set()))
            news = press_id in self._uncommitted and causes != self._health.tracker(db, press_id).causes
            if news or abs(batch.now_s - reported_s) >= self._interval_s:
                due.append((not news, reported_s, press_id))
        for _, _, press_id in sorted(due)[: REPORTS_IN_A_BATCH * (1 if batch.messages else 10)]:
            self._uncommitted.add(press_id)
            batch.health[press_id] = self._health.report(db, press_id, batch.now_s)
            self._reported[press_id] = batch.now_s, self._health.tracker(db, press_id).causes
            self._changed.discard(press_id)
