"""Questions to the store that `presstwin run` and `presstwin import` write."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ingest.files.stop_rows import stops_frame
from ingest.store import alerts, database, health, reading
from presstwin.api import arguments
from twin.alerts.records import Alert
from twin.errors import InputError
from twin.health.records import Health
from twin.records import Stop

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Store:
    """The store in a data folder. Each question opens it anew, so answers are current and nothing needs closing.

    `press` is a press's id, and may be left out where the store holds only one.
    """

    folder: Path

    def presses(self) -> list[reading.PressSummary]:
        """Each press's id, counts and latest stop, and whether its data is simulated."""
        with database.open_store(self.folder) as db:
            return reading.summaries(db)

    def stops(self, press: str | None = None, from_s: float = -math.inf, to_s: float = math.inf) -> list[Stop]:
        """In order of arrival, with `at_s` from `from_s` up to but not including `to_s`."""
        from_s, to_s = arguments.number("from_s", from_s), arguments.number("to_s", to_s)
        if not from_s <= to_s:
            raise InputError(f"from_s is {from_s} and to_s is {to_s}. Give two times in seconds, the earlier first")
        with self._about(press) as (db, press_id):
            return list(reading.stops(db, press_id, from_s, to_s))

    def stops_frame(
        self, press: str | None = None, from_s: float = -math.inf, to_s: float = math.inf
    ) -> "pd.DataFrame":
        """The same stops, with the columns of `Analysis.stops_frame`."""
        return stops_frame(self.stops(press, from_s, to_s))

    def health(self, press: str | None = None) -> Health | None:
        """The latest report, or None before the first."""
        with self._about(press) as (db, press_id):
            return health.latest_health(db, press_id)

    def out_of_date(self, press: str | None = None) -> bool:
        """Whether a repair, a measurement or an import has yet to be worked into that report."""
        with self._about(press) as (db, press_id):
            return press_id in health.awaiting_rework(db)

    def alerts(self, press: str | None = None) -> list[Alert]:
        """The open alerts, the most pressing first. Without `press`, those of all presses."""
        with database.open_store(self.folder) as db:
            return alerts.open_alerts(db, _checked_id(press))

    @contextmanager
    def _about(self, press: str | None) -> Iterator[tuple[sqlite3.Connection, str]]:
        with database.open_store(self.folder) as db:
            yield db, reading.find_press(db, _checked_id(press))[1]


def _checked_id(press: object) -> str | None:
    return None if press is None else arguments.of_type("press", press, str, "the press's id")


def open_store(folder: arguments.PathLike) -> Store:
    """Open the store in a data folder, for reading. The service may go on running.

    A store from an earlier version is first brought up to date, as by any command.

    >>> import presstwin
    >>> store = presstwin.open_store("data")
    >>> [press.id for press in store.presses()]
    ['stamp-160']
    >>> store.stops("stamp-160")[0].kind
    'top'
    """
    store = Store(arguments.path("folder", folder))
    with database.open_store(store.folder):
        return store
