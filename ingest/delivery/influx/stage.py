"""Queues each batch's points as one compressed entry of the outbox."""

import sqlite3
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence

import msgspec

from ingest.config import Config
from ingest.delivery.influx import points
from ingest.delivery.influx.points import Point
from ingest.store import outbox
from ingest.store.alerts import open_alerts
from ingest.store.batch import Batch
from ingest.store.health import HOUR_S, copied_health, health_history, note_copy
from ingest.store.reading import is_simulated
from twin.description import Press
from twin.health.records import Health

INFLUXDB = "influxdb"
COUNT_EVERY_S = 300.0
"""The count of open alerts is repeated, so that a query over a short period finds it."""
REVISIONS_NS = 1_000_000
"""How far the reports that share a time may be spread, at a nanosecond each."""
LATEST_NS = 2**63 - 2
"""InfluxDB's latest time, in the year 2262."""

PressPoints = tuple[dict[str, str], list[Point]]
"""A press's tags, and its points."""


def unpack_points(payload: bytes) -> list[PressPoints]:
    return msgspec.json.decode(zlib.decompress(payload), type=list[PressPoints])


def _health_points(db: sqlite3.Connection, press_id: str, health: Health) -> list[Point]:
    """InfluxDB merges points of one time, so a value that has become null would stay. No two reports share one.

    What a repair or an import has made stale is erased, and replaced by the hours as they were worked out again.
    """
    report = list(points.health_points(health))
    if health.at_s is None or abs(report[0].time_ns) > LATEST_NS - REVISIONS_NS:
        return report
    (latest_ns, stale_from_s), time_ns = copied_health(db, press_id), report[0].time_ns
    if 0 <= latest_ns - time_ns < REVISIONS_NS:
        time_ns = latest_ns + 1
    note_copy(db, press_id, time_ns)
    mended = []
    if stale_from_s is not None:
        hours = health_history(db, press_id, from_s=stale_from_s + HOUR_S, to_s=health.at_s - HOUR_S)
        mended = [*points.health_erasures(min(stale_from_s, health.at_s)), *map(points.hour_point, hours)]
    return [*mended, *(point._replace(time_ns=time_ns) for point in report)]


class InfluxStage:
    def __init__(self, config: Config, presses: Sequence[Press]) -> None:
        self._site = config.plant.site or config.plant.name or "plant"
        self._state_every_s = config.influxdb.state_every_s
        self._limits = {press.id: press.limits for press in presses}
        self._state_slots: dict[str, float] = {}
        self._new_slots: dict[str, float] = {}
        self._counted_s = 0.0

    def write(self, db: sqlite3.Connection, batch: Batch) -> None:
        found: defaultdict[str, list[Point]] = defaultdict(list)
        self._new_slots = {}
        for update in batch.updates:
            press_id, results = update.press.id, update.results
            for stop in update.new_stops.values():
                found[press_id].append(points.stop_point(stop, self._limits[press_id].given(stop.kind)))
            for stroke in results.strokes:
                found[press_id].append(points.stroke_point(stroke))
            slot = self._state_slots.get(press_id)
            for state in results.states if self._state_every_s else ():
                if slot != (slot := state.at_s // self._state_every_s):
                    found[press_id].append(points.state_point(state))
                    self._new_slots[press_id] = slot
        for press_id, health in batch.health.items():
            found[press_id].extend(_health_points(db, press_id, health))
        for row, alert, change in batch.alert_changes:
            found[alert.press_id].append(points.change_point(row, alert, change))
        changed = {alert.press_id for _, alert, _ in batch.alert_changes}
        for press_id in changed.union(self._limits) if self._count_is_due(batch) else changed:
            found[press_id].append(points.open_alerts_point(open_alerts(db, press_id), batch.now_s))
        self.queue(db, found, batch.now_s)

    def queue(self, db: sqlite3.Connection, found: Mapping[str, list[Point]], now_s: float) -> None:
        """The points, by press id, as one entry."""
        if tagged := [(self._tags(db, press_id), its) for press_id, its in found.items() if its]:
            outbox.put(db, INFLUXDB, zlib.compress(msgspec.json.encode(tagged), 1), now_s)

    def committed(self, batch: Batch) -> None:
        self._state_slots.update(self._new_slots)
        if self._count_is_due(batch):
            self._counted_s = batch.now_s

    def _count_is_due(self, batch: Batch) -> bool:
        return abs(batch.now_s - self._counted_s) >= COUNT_EVERY_S

    def _tags(self, db: sqlite3.Connection, press_id: str) -> dict[str, str]:
        # Line protocol cannot escape a backslash in a tag. No id holds a slash, so no two presses become one.
        tags = {
            "site": self._site,
            "press": press_id,
            "data": "simulated" if is_simulated(db, press_id) else "measured",
        }
        return {name: value.replace("\\", "/") for name, value in tags.items()}
