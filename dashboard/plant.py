"""The plant at one moment: its description beside its store."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from pathlib import Path

from dashboard.wording.formats import Formats
from dashboard.wording.parts import Link, href
from ingest.config import Config, PressConfig
from ingest.store import browsing, reading
from ingest.store.alerts import open_alerts
from ingest.store.cases import open_cases
from ingest.store.database import STORE_NAME, open_store
from ingest.store.health import Unreadable, awaiting_rework, fleet_health, unreadable_checkpoints
from ingest.store.migrations import migrate
from twin.alerts.cases import Case
from twin.alerts.records import Alert
from twin.health.records import Health


class Plant:
    """Reads each summary once, so it serves one view and is then dropped."""

    def __init__(self, config: Config, db: sqlite3.Connection, now_s: float) -> None:
        self.config, self.db, self.now_s = config, db, now_s
        self.formats = Formats.of(config.plant)
        self.presses: dict[str, PressConfig] = {press.id: press for press in config.presses}

    @cached_property
    def summaries(self) -> dict[str, reading.PressSummary]:
        """Of the presses that the store knows, which need not be all that are described."""
        return {summary.id: summary for summary in reading.summaries(self.db)}

    @cached_property
    def healths(self) -> dict[str, Health]:
        return fleet_health(self.db)

    @cached_property
    def alerts(self) -> list[Alert]:
        return open_alerts(self.db)

    @cached_property
    def cases(self) -> list[Case]:
        return open_cases(self.db)

    @cached_property
    def heard_s(self) -> dict[str, float]:
        return browsing.last_heard(self.db)

    @cached_property
    def reworking(self) -> set[str]:
        return awaiting_rework(self.db)

    @cached_property
    def unreadable(self) -> dict[str, Unreadable]:
        return unreadable_checkpoints(self.db)

    def health(self, press_id: str) -> Health:
        return self.healths.get(press_id) or Health()

    def simulated(self, press_id: str) -> bool:
        return self.config.plant.simulated or (press_id in self.summaries and self.summaries[press_id].simulated)

    def label(self, press_id: str) -> str:
        """Two presses may share a name, but never a label."""
        return self._labels.get(press_id, press_id)

    def link(self, press_id: str) -> Link:
        return Link(self.label(press_id), href("press", press=press_id))

    @cached_property
    def _labels(self) -> dict[str, str]:
        names = [press.label for press in self.config.presses]
        return {
            press.id: press.label if names.count(press.label) == 1 else f"{press.label} ({press.id})"
            for press in self.config.presses
        }


@contextmanager
def open_plant(config: Config, data: Path) -> Iterator[Plant]:
    """Until the service has made the store, an empty one stands in, and every press shows as without data."""
    if (data / STORE_NAME).is_file():
        with open_store(data) as db:
            yield Plant(config, db, time.time())
    else:
        with closing(sqlite3.connect(":memory:", isolation_level=None)) as db:
            migrate(db, data)
            yield Plant(config, db, time.time())
