"""Eclipse's own Sparkplug client, through real Mosquitto to `presstwin run`."""

import json
import queue
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from ingest.store import reading, refusals
from ingest.store.database import open_store
from tests.gateways import NAMES, ON_CHANGE, batches, gateway, plant, rows
from tests.servers import Mosquitto, program
from tests.service import RunningService, assert_same_stops

pytestmark = pytest.mark.slow

CLIENT = Path(__file__).with_name("eclipse")
TYPES = dict(zip(NAMES, ("Int32", "Boolean", "Double"), strict=True))
PRESSES = ("steady", "reborn", "dying")
"""Each test has a press of its own, whose edge node has the same name."""


class EclipseNode:
    def __init__(self, process):
        self._process, self._events = process, queue.Queue()
        threading.Thread(target=lambda: [self._events.put(line) for line in process.stdout], daemon=True).start()

    def event(self):
        return json.loads(self._events.get(timeout=120))

    def birth(self, sample):
        """With the values of a block's first sample."""
        ms, values = rows(sample[:1])[0]
        metrics = [metric(ms, name, value, name=f"Press/{name}") for name, value in values.items()]
        rebirth = {"name": "Node Control/Rebirth", "type": "Boolean", "value": False}
        self._call("publishNodeBirth", {"timestamp": ms, "metrics": [rebirth]})
        self._call("publishDeviceBirth", "press", {"timestamp": ms, "metrics": metrics})

    def data(self, block, **marks):
        """By exception and under aliases. `marks` go on every metric, as in `isHistorical=True`."""
        before = {}
        for part in batches(rows(block), 50):
            metrics = []
            for ms, values in part:
                metrics += [metric(ms, tag, now, **marks) for tag, now in values.items() if before.get(tag) != now]
                before = values
            self._call("publishDeviceData", "press", {"timestamp": part[-1][0], "metrics": metrics})

    def die(self):
        """Without a word, so that the broker publishes the client's will."""
        self._process.kill()

    def _call(self, *words):
        print(json.dumps(words), file=self._process.stdin, flush=True)


def metric(ms, tag, value, **more):
    return {"alias": NAMES.index(tag) + 1, "timestamp": ms, "type": TYPES[tag], "value": value, **more}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    program("node")
    if not (CLIENT / "node_modules/sparkplug-client").is_dir():
        pytest.skip(f"Eclipse's Sparkplug client is not installed: run `npm install --no-package-lock` in {CLIENT}")
    folder = tmp_path_factory.mktemp("eclipse")
    presses = {name: gateway(f"spBv1.0/plant/DDATA/{name}/press") + ON_CHANGE for name in PRESSES}
    (folder / "plant.toml").write_text(plant(presses))
    with Mosquitto(folder) as broker, RunningService(folder, broker.url, config=folder / "plant.toml") as service:
        service.wait_for_log()
        yield broker, service


@contextmanager
def connected(broker, name):
    command = [program("node"), CLIENT / "edge_node.js", broker.url, "plant", name]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            node = EclipseNode(process)
            assert node.event() == ["birth", None]
            yield node
        finally:
            process.kill()


def assert_stops_arrive(service, name, expected):
    service.wait_for(lambda: len(service.stops(name)) >= len(expected), "the stops")
    assert_same_stops(service.stops(name), expected)


def test_a_birth_and_data_under_its_aliases_give_the_files_stops(served, block, expected):
    broker, service = served
    with connected(broker, "steady") as node:
        node.birth(block)
        node.data(block)
        assert_stops_arrive(service, "steady", expected)
        assert (service.summary("steady").gaps, service.summary("steady").refusals) == (0, 0)


def test_the_client_understands_the_request_for_a_rebirth(served, block, expected):
    broker, service = served
    with connected(broker, "reborn") as node:
        node.data(block[:50])
        name, command = node.event()
        assert (name, [(one["name"], one["value"]) for one in command["metrics"]]) == (
            "ncmd",
            [("Node Control/Rebirth", True)],
        )
        node.birth(block[50:])
        node.data(block[50:])
        assert_stops_arrive(service, "reborn", expected)


def test_a_death_is_a_gap_and_the_next_birth_ends_it(served, block, expected):
    broker, service = served
    with connected(broker, "dying") as node:
        node.birth(block)
        node.data(block[:200])
        service.wait_for_samples(100, "dying")
        node.die()
    with connected(broker, "dying") as node:
        node.birth(block[300:])
        node.data(block[300:])
        assert_stops_arrive(service, "dying", expected)
    with open_store(service.data) as db:
        (gap,) = reading.latest_gaps(db, "dying", 10)
        assert (gap.from_s, gap.to_s) == (block.time_s[199], block.time_s[300])
        assert any("went offline" in each.cause for each in refusals.latest_refusals(db, 10, "dying"))
