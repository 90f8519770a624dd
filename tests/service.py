"""The service as a user runs it, and the stops that it should store."""

import json
import queue
import subprocess
from contextlib import contextmanager

import pytest
from msgspec.structs import replace
from paho.mqtt.enums import MQTTProtocolVersion

from ingest.config import load_config
from ingest.config.retention import Retention
from ingest.files import open_recording
from ingest.mqtt.broker import find_broker
from ingest.store import alerting, reading, writing
from ingest.store.alerts import alert_detail, search_alerts
from ingest.store.database import open_store, transaction
from tests.commands import COMMAND, presstwin
from tests.conftest import ROOT
from tests.servers import wait_until
from twin.alerts.settings import AlertRules
from twin.records import STOP_QUANTITIES, Results
from twin.signals import join
from twin.stream import PressTwin

PLANT = ROOT / "examples/plant.toml"
RECORDING = ROOT / "examples/simulated-worn-brake.csv.gz"
PRESS_ID = "stamp-160"


class RunningService:
    """`presstwin run` in a process of its own. As a context manager, it is started and then killed."""

    def __init__(self, folder, broker_url, *options, config=PLANT, env=None):
        self._env, self.data = env, folder / "data"
        folder.mkdir(exist_ok=True)
        self._log = folder / "service.log"
        self._command = [*COMMAND, "run", "--config", config, "--data", self.data, "--broker", broker_url, *options]
        self.process = None

    def start(self):
        with self._log.open("w") as log:
            self.process = subprocess.Popen(list(map(str, self._command)), stderr=log, env=self._env)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def log(self):
        return self._log.read_text()

    def wait_for(self, condition, what, timeout_s=180):
        def met():
            assert self.process.poll() is None, self.log()
            return condition()

        return wait_until(met, what, timeout_s)

    def wait_for_log(self, words="subscribed to"):
        self.wait_for(lambda: words in self.log(), f"{words!r} in the log")

    def summary(self, press_id=PRESS_ID):
        with open_store(self.data) as db:
            return next(summary for summary in reading.summaries(db) if summary.id == press_id)

    def wait_for_samples(self, count, press_id=PRESS_ID):
        self.wait_for(lambda: self.summary(press_id).samples >= count, f"{count} samples")

    def stops(self, press_id=PRESS_ID):
        with open_store(self.data) as db:
            return list(reading.stops(db, press_id))

    def alerts(self, press_id=PRESS_ID):
        with open_store(self.data) as db:
            return stop_alerts(db, press_id)

    def wait_until_delivered(self):
        def delivered():
            with open_store(self.data) as db:
                return not db.execute("SELECT count(*) FROM outbox").fetchone()[0]

        self.wait_for(delivered, "an empty outbox")

    def json(self, *command):
        done = presstwin(*command, "--data", self.data, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()


def read_recording(path=RECORDING, config=PLANT, press_id=PRESS_ID):
    return join(list(open_recording(path, load_config(config).press(press_id))))


def file_stops(block, config=PLANT, press_id=PRESS_ID):
    twin = PressTwin(load_config(config).press(press_id))
    return twin.feed(block).stops + twin.finish().stops


def stop_alerts(db, press_id=PRESS_ID):
    """The alerts that stops raised, with everything but their numbers and the service's clock."""
    details = [alert_detail(db, alert.id) for alert in search_alerts(db, press_id=press_id).alerts]
    return [
        (
            replace(detail.alert, id=0, case_id=0, raised_s=0, changed_s=0),
            [replace(change, changed_s=0) for change in detail.changes],
            detail.stop,
        )
        for detail in sorted(details, key=lambda detail: detail.alert.id)
        if detail.stop
    ]


def undisturbed_alerts(stops, folder, press_id=PRESS_ID):
    press = load_config(PLANT).press(press_id)
    with open_store(folder, create=True) as db, transaction(db):
        stored = writing.write_results(db, writing.register_press(db, press), Results(stops=stops), 0, Retention())
        alerting.apply_rules(db, press, AlertRules(), stops=stored)
        return stop_alerts(db, press_id)


def plant_with(folder, tables):
    """The example plant with further tables."""
    path = folder / "plant.toml"
    path.write_text(f"{PLANT.read_text(encoding='utf-8')}\n{tables}\n", encoding="utf-8")
    return path


def influx_table(influx):
    return f'[influxdb]\nurl = "{influx.url}"\napi = "v1"\n'


@contextmanager
def subscription(broker, topic):
    """A function that waits for the next document on the topic for which a condition holds."""
    documents = queue.Queue()
    client = find_broker(broker.url).client(MQTTProtocolVersion.MQTTv311)
    client.on_connect = lambda *_: client.subscribe(topic, 1)
    client.on_message = lambda _client, _data, message: documents.put(json.loads(message.payload))
    client.connect("127.0.0.1", broker.port)
    client.loop_start()
    try:
        yield lambda condition=bool: next(filter(condition, iter(lambda: documents.get(timeout=120), None)))
    finally:
        client.disconnect()
        client.loop_stop()


def assert_same_stops(found, expected, moved_s=0.0, rel=1e-4):
    """Equal but for the rounding of sample times, which a message gives as t0 and a rate."""
    assert expected
    assert [(s.kind, s.measured, s.exceeded, s.strokes) for s in found] == [
        (s.kind, s.measured, s.exceeded, s.strokes) for s in expected
    ]
    assert [stop.at_s - moved_s for stop in found] == pytest.approx([stop.at_s for stop in expected], abs=1e-5)
    for name in STOP_QUANTITIES:
        values = [getattr(stop, name) for stop in expected]
        close = [value if value is None else pytest.approx(value, rel=rel, abs=1e-4) for value in values]
        assert [getattr(stop, name) for stop in found] == close, name
