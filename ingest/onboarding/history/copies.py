"""Queues imported history for InfluxDB, and the orders to erase it. The service delivers both."""

import itertools
import os
import sqlite3
import time
from collections.abc import Sequence

import numpy as np

from ingest.config import Config
from ingest.delivery.influx import points
from ingest.delivery.influx.stage import INFLUXDB, InfluxStage
from ingest.delivery.influx.writer import URL_VARIABLE
from ingest.onboarding.history.archive import PAUSE_S
from ingest.store import outbox
from ingest.store.batch import Batch
from ingest.store.database import transaction
from ingest.store.rows import STOP, STROKE, stop_of, stroke_of
from twin.description import Press
from twin.health.records import Health

POINTS_AN_ENTRY = 500


class Copies:
    """Does nothing unless InfluxDB is configured here, or has been for the service."""

    def __init__(self, db: sqlite3.Connection, row: int, press: Press, config: Config) -> None:
        self._db, self._row, self._press, self._stage = db, row, press, InfluxStage(config, [press])
        is_served = any(queue.target == INFLUXDB and not queue.problem for queue in outbox.queues(db))
        self.is_wanted = bool(config.influxdb.url or os.environ.get(URL_VARIABLE) or is_served)

    def send(self, since_s: float) -> None:
        """All that is imported from this time on, since an import also renumbers the strokes that follow it."""
        for table, columns in (("stops", STOP), ("strokes", STROKE)) if self.is_wanted else ():
            query = (
                f"SELECT received_s, id, {columns} FROM {table} INDEXED BY {table}_by_receipt WHERE press = ? "
                f"AND (received_s, id) > (?, ?) AND received_s = at_s ORDER BY received_s, id LIMIT {POINTS_AN_ENTRY}"
            )
            after = (since_s, 0)
            while rows := self._db.execute(query, (self._row, *after)).fetchall():
                after, found = rows[-1][:2], [self._point(table, row[2:]) for row in rows]
                with transaction(self._db):
                    self._stage.queue(self._db, {self._press.id: found}, time.time())
                time.sleep(PAUSE_S)

    def send_health(self, health: Health | None) -> None:
        """None stands for a rework that a running service does, and sends."""
        if self.is_wanted and health:
            with transaction(self._db):
                self._stage.write(self._db, Batch(time.time(), False, health={self._press.id: health}))

    def erase(self, table: str, gone_s: Sequence[float]) -> None:
        """Inside the transaction that removed these stops or strokes. No order spans one that is still stored."""
        if not self.is_wanted or not gone_s:
            return
        gone_s = sorted(gone_s)
        # InfluxDB also holds strokes that the store has pruned. Their stops, or their import, still tell of them.
        kept = [("stops", "at_s"), *([("imported_strokes", "at_s"), ("strokes", "received_s")] * (table == "strokes"))]
        selects = (f"SELECT at_s FROM {name} WHERE press = ?1 AND {by} BETWEEN ?2 AND ?3" for name, by in kept)
        query = f"{' UNION ALL '.join(selects)} ORDER BY 1"
        kept_s = [at_s for (at_s,) in self._db.execute(query, (self._row, gone_s[0], gone_s[-1]))]
        places = zip(np.searchsorted(kept_s, gone_s).tolist(), gone_s, strict=True)
        runs = [[at_s for _, at_s in run] for _, run in itertools.groupby(places, lambda each: each[0])]
        orders = [points.erasure(table.removesuffix("s"), run[0], run[-1]) for run in runs]
        self._stage.queue(self._db, {self._press.id: orders}, time.time())

    def _point(self, table: str, row: Sequence[object]) -> points.Point:
        if table == "strokes":
            return points.stroke_point(stroke_of(row))
        stop = stop_of(row)
        return points.stop_point(stop, self._press.limits.given(stop.kind))
