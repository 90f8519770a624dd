"""The service's stages, fed with records on a clock that the test sets."""

from contextlib import contextmanager

from ingest.config import parse_config
from ingest.delivery.influx.stage import InfluxStage
from ingest.delivery.influx.writer import find_influx
from ingest.delivery.notifications.notices import NoticeStage
from ingest.delivery.notifications.notifier import find_notifiers
from ingest.delivery.queues import delivering
from ingest.service.alerts import AlertStage
from ingest.service.metrics import Metrics
from ingest.store import outbox, writing
from ingest.store.batch import Batch, PressUpdate
from ingest.store.database import open_store, transaction
from tests.servers import wait_until
from tests.sources import PLANT
from twin.records import Results, Stop

START_S = 1.79e9


def plant_at(site, plant=PLANT):
    return plant.replace("[plant]", f'[plant]\nsite = "{site}"')


def stop_at(at_s, braking_angle_deg=20.0, **fields):
    exceeded = ("braking_angle_deg",) * (braking_angle_deg > 15)
    fields = {"kind": "top", "measured": True, "exceeded": exceeded} | fields
    return Stop(at_s=at_s, braking_angle_deg=braking_angle_deg, **fields)


class Bench:
    def __init__(self, db, config, stages):
        self.db, self.config, self._stages = db, config, stages
        self.now_s = START_S
        with transaction(db):
            self._rows = {press.id: writing.register_press(db, press) for press in config.presses}

    def batch(self, results=None, step_s=1.0, listening=True, health=None, lag_s=0.0):
        """`results` is by press id. Each batch is first written and rolled back, as after a failed commit."""
        self.now_s += step_s
        batch = Batch(self.now_s, listening, health=health or {})
        for press_id, its in (results or {}).items():
            known = {"press": self.config.press(press_id), "row": self._rows[press_id], "results": its}
            counts = {"samples": 1, "repeats": 0, "strokes": 0, "simulated": False}
            batch.updates.append(PressUpdate(**known, **counts, checkpoint=None, last_sample_s=self.now_s - lag_s))
        for ending in ("ROLLBACK", "COMMIT"):
            self.db.execute("BEGIN IMMEDIATE")
            for update in batch.updates:
                update.new_stops = writing.write_results(self.db, update.row, update.results, 0, self.config.retention)
            for stage in self._stages:
                stage.write(self.db, batch)
            self.db.execute(ending)
        for stage in self._stages:
            stage.committed(batch)

    def stop(self, press_id="rig-40", *angle_deg, lag_s=0.0, **fields):
        self.batch({press_id: Results(stops=[stop_at(self.now_s - lag_s, *angle_deg, **fields)])}, lag_s=lag_s)

    def queue(self, target):
        return next(queue for queue in outbox.queues(self.db) if queue.target == target)

    def run_until(self, condition):
        wait_until(lambda: self.batch(step_s=0) or condition())

    def drain(self, target):
        self.run_until(lambda: not self.queue(target).entries)


@contextmanager
def bench(folder, tables="", plant=PLANT):
    config = parse_config(f"{plant}\n{tables}")
    notifiers, influx = find_notifiers(config), find_influx(config.influxdb)
    hours = {press.id: config.working_hours(press) for press in config.presses}
    stages = [AlertStage(config.alerts, config.presses, hours), NoticeStage(notifiers, config.presses)]
    stages += [InfluxStage(config, config.presses)] if influx else []
    with (
        open_store(folder, create=True) as db,
        delivering([*notifiers, *filter(None, [influx])], folder, Metrics()) as last,
    ):
        db.execute("PRAGMA synchronous = OFF")
        yield Bench(db, config, [*stages, last])
