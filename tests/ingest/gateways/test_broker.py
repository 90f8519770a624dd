"""Every format through real Mosquitto to `presstwin run`, and the example gateway."""

import queue
import subprocess
import sys
from contextlib import contextmanager

import paho.mqtt.client as mqtt
import pytest

from ingest.gateways.sparkplug_payload import metrics_of, read_payload
from ingest.mqtt.publisher import Publisher
from ingest.store.database import open_store
from tests.conftest import ROOT
from tests.gateways import FORMATS, START_S, TOPIC, EdgeNode, as_json, batches, gateway, plant, rows
from tests.servers import Mosquitto
from tests.service import RunningService, assert_same_stops

SECONDS = 6

pytestmark = pytest.mark.slow


def own(text, name):
    """Each format gets a topic of its own."""
    return text.replace("hall/", f"{name}/").replace("/edge", f"/{name}")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gateways")
    presses = {name: own(settings, name) for name, (_, settings) in FORMATS.items()}
    presses |= {"board": "", "plc": f"{gateway()}[press.reported]", "unborn": gateway(EdgeNode.TOPIC)}
    (folder / "plant.toml").write_text(plant(presses))
    with Mosquitto(folder) as broker, RunningService(folder, broker.url, config=folder / "plant.toml") as service:
        service.wait_for_log()
        yield broker, service


def publish(broker, messages):
    with Publisher(broker.url) as publisher:
        for topic, payload in messages:
            publisher.send(topic, payload, retain="/m/j/" in topic)


@contextmanager
def listening(broker, topic):
    heard, client = queue.Queue(), mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.on_subscribe = lambda *_: heard.put(None)
    client.on_message = lambda _client, _data, message: heard.put(message.payload)
    client.connect("127.0.0.1", broker.port)
    client.subscribe(topic)
    client.loop_start()
    try:
        heard.get(timeout=60)
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()


def test_every_format_gives_the_files_stops_though_the_service_is_killed(served, block, expected):
    broker, service = served
    block = block[: 1000 * SECONDS]
    streams = [[(own(topic, name), data) for topic, data in send(block)] for name, (send, _) in FORMATS.items()]
    thirds = [batches(stream, -(-len(stream) * 36 // 100)) for stream in streams]
    for number, parts in enumerate(zip(*thirds, strict=True)):
        publish(broker, [message for part in parts for message in part])
        if number == 1:  # in the middle of the stop
            service.wait_for_samples(1, "single")
            service.kill()
    service.start()
    for name in FORMATS:
        service.wait_for_samples(len(block), name)
        assert_same_stops(service.stops(name), expected)
        assert (service.summary(name).gaps, service.summary(name).refusals) == (0, 0)


def test_data_without_a_birth_brings_a_rebirth_request(served, block):
    broker, _ = served
    with listening(broker, "spBv1.0/plant/NCMD/edge") as heard:
        publish(broker, EdgeNode().changes(block[:100]))
        (metric,) = metrics_of(read_payload(heard.get(timeout=60)))
    assert (metric.name, metric.boolean_value) == (b"Node Control/Rebirth", True)


def test_a_plcs_own_figures_raise_an_alert(served):
    broker, service = served
    publish(broker, as_json([{"time": START_S, "stop_time_ms": 240, "overrun_deg": 14}], TOPIC))
    service.wait_for(lambda: service.summary("plc").exceeded_stops, "the stop")
    with open_store(service.data) as db:
        alerts = db.execute("SELECT record FROM alerts JOIN presses USING (press) WHERE presses.id = 'plc'").fetchall()
    assert any("overrun" in record for (record,) in alerts)


def test_the_example_gateway_turns_a_boards_lines_into_the_files_stops(served, block, expected):
    broker, service = served
    lines = [f"{n},{v['crank_count']},{v['run']:d},{v['motor_current_a']}\r\n" for n, (_, v) in enumerate(rows(block))]
    lines[7000:7050] = ["70\xff\n"]
    command = [sys.executable, ROOT / "examples/gateway.py", "board", "--port", str(broker.port)]
    subprocess.run(command, input="".join(["1,12.3\n", *lines]).encode(), check=True, timeout=120)
    service.wait_for_samples(len(block) - 50, "board")
    stops = service.stops("board")
    assert_same_stops(stops, expected, stops[0].at_s - expected[0].at_s)
    assert service.summary("board").gaps == 1
