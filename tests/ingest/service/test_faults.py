"""Through a real Mosquitto, each fault must leave exactly the stops and alerts of an undisturbed stream."""

import random
import resource
import sqlite3
import time
from contextlib import closing
from dataclasses import replace

import pytest

from ingest.mqtt.payload import decode_block, encode_block, samples_topic
from ingest.mqtt.publisher import Publisher
from ingest.store.database import STORE_NAME
from ingest.store.presence import service_problem
from tests.servers import InfluxDB, Mosquitto
from tests.service import (
    PRESS_ID,
    RunningService,
    file_stops,
    influx_table,
    plant_with,
    read_recording,
    undisturbed_alerts,
)
from twin.signals import join

TOPIC = samples_topic(PRESS_ID)
SIZE = 50

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def recording():
    return read_recording()


@pytest.fixture(scope="module")
def payloads(recording):
    return [encode_block(block, 1000) for block in recording.cut(SIZE)]


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def service(tmp_path, broker):
    with RunningService(tmp_path, broker.url) as service:
        service.wait_for_log()
        yield service


@pytest.fixture
def influx(tmp_path):
    with InfluxDB(tmp_path) as influx:
        yield influx


@pytest.fixture
def influx_service(tmp_path, broker, influx):
    with RunningService(tmp_path, broker.url, config=plant_with(tmp_path, influx_table(influx))) as service:
        service.wait_for_log()
        yield service


def assert_in_influx(service, influx):
    service.wait_until_delivered()
    stops = influx.rows("SELECT measured, stop_angle_deg FROM stop")
    assert [row["stop_angle_deg"] for row in stops] == [stop.stop_angle_deg for stop in service.stops()]
    assert len(influx.rows('SELECT "number" FROM stroke')) == service.summary().strokes
    assert influx.rows("SELECT findings FROM health")
    assert influx.rows("SELECT reason FROM forecast")
    for alert, changes, _ in service.alerts():
        events = influx.rows(f"SELECT event FROM alert WHERE cause = '{alert.cause}'")
        assert [row["event"] for row in events] == [change.event for change in changes]


def send(broker, payloads, topic=TOPIC):
    with Publisher(broker.url) as publisher:
        for payload in payloads:
            publisher.send(topic, payload)


def assert_undisturbed(service, payloads):
    whole = join([decode_block(payload).block for payload in payloads])
    service.wait_for_samples(len(whole))
    expected = file_stops(whole)
    assert len(expected) > 10
    assert service.stops() == expected
    alerts = undisturbed_alerts(expected, service.data.with_name("undisturbed"))
    assert alerts
    assert service.alerts() == alerts
    assert (service.summary().samples, service.summary().gaps) == (len(whole), 0)


def test_twenty_kills(broker, influx, influx_service, recording, payloads):
    """Half are aimed into a stop, and all come a random moment after a burst: before, during or after its commit."""
    service, chance = influx_service, random.Random(4)
    in_stops = [int((stop.at_s + 0.1) * 1000) // SIZE for stop in chance.sample(file_stops(recording), 10)]
    ends = sorted(in_stops + chance.sample(range(len(payloads)), 10))
    for start, end in zip([0, *ends], ends, strict=False):
        middle = (start + end) // 2
        send(broker, payloads[start:middle])
        service.wait_for_samples(middle * SIZE)
        send(broker, payloads[middle:end])
        time.sleep(chance.uniform(0, 0.12))
        service.kill()
        service.start()
    send(broker, payloads[ends[-1] :])
    assert_undisturbed(service, payloads)
    assert_in_influx(service, influx)


def test_an_influxdb_outage_with_a_kill_in_it(broker, influx, influx_service, payloads):
    service = influx_service
    send(broker, payloads[:200])
    service.wait_for_samples(200 * SIZE)
    influx.stop()
    send(broker, payloads[200:])
    assert_undisturbed(service, payloads)
    service.wait_for_log("influxdb: cannot reach")
    service.wait_for(lambda: "cannot reach" in str(service.json("status")["outbox"]), "the status to say why")
    assert service_problem(service.data) is None
    service.kill()
    service.start()
    influx.start()
    assert_in_influx(service, influx)


def test_a_broker_restart_with_and_without_a_backlog(broker, service, payloads):
    send(broker, payloads[:400])
    broker.stop()
    service.wait_for_log("Trying again")
    broker.start()
    send(broker, payloads[400:600])
    service.wait_for_samples(600 * SIZE)
    service.kill()
    send(broker, payloads[600:])
    broker.stop()
    service.start()
    service.wait_for_log("cannot reach")
    service.wait_for(lambda: "cannot reach" in service_problem(service.data), "the health check")
    broker.start()
    assert_undisturbed(service, payloads)


def test_repeated_reordered_and_malformed_messages(broker, service, recording, payloads):
    chance = random.Random(1)
    stray = encode_block(replace(recording[:SIZE], time_s=recording.time_s[:SIZE] + 4e9), 1000)
    malformed = [b"", b"\xff\xfe", b"[]", payloads[9][:-5], b'{"t0": 1, "rate_hz": 1000}', b"[" * 100_000]
    placed = [
        (place + chance.uniform(0, 8), p) for place, p in enumerate(payloads) for _ in range(chance.randint(1, 2))
    ]
    placed += [(chance.uniform(20, len(payloads) - 20), payload) for payload in [*malformed, stray]]
    send(broker, [payloads[0]], samples_topic("no-such-press"))
    send(broker, [b" " * 16_000_001], samples_topic("rig-40"))
    send(broker, [payload for _, payload in sorted(placed)])
    assert_undisturbed(service, payloads)
    service.wait_for(lambda: service.summary().refusals == len(malformed) + 1, "the stray block's refusal")
    status = service.json("status")
    assert status["refused"] == {"malformed": len(malformed), "stray_time": 1, "too_large": 1, "unknown_press": 1}
    assert any("missing required field `crank_count`" in refusal["cause"] for refusal in status["refusals"])
    assert "refused a message (malformed): not JSON" in service.log()
    assert "Traceback" not in service.log()


@pytest.mark.parametrize("killed", [False, True], ids=["resumes", "acknowledged nothing"])
def test_a_store_that_cannot_be_written(broker, service, payloads, killed):
    send(broker, payloads[:300])
    service.wait_for_samples(300 * SIZE)
    with closing(sqlite3.connect(service.data / STORE_NAME, timeout=60, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        send(broker, payloads[300:])
        service.wait_for_log("the store cannot be written: database is locked")
        service.wait_for(lambda: "cannot be written" in (service_problem(service.data) or ""), "the health check")
        if killed:
            service.kill()
    if killed:
        service.start()
    else:
        service.wait_for_log("can be written again")
    assert_undisturbed(service, payloads)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="another process's file size limit cannot be set here")
def test_a_disk_that_takes_no_more(broker, service, payloads):
    send(broker, payloads[:300])
    service.wait_for_samples(300 * SIZE)
    before = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
    # Room for the log, but for no further page of the store.
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (20_000, before[1]))
    send(broker, payloads[300:])
    service.wait_for_log("the store cannot be written: disk I/O error")
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, before)
    assert_undisturbed(service, payloads)
