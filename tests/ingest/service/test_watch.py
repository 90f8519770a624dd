"""Whoever watches the service hears of its troubles: a person, the health check, the status topic and a monitor."""

import resource
import signal
import sqlite3
from contextlib import closing

import pytest

from ingest.config import load_config
from ingest.delivery import heartbeat
from ingest.delivery.notifications import notifier
from ingest.delivery.status import status_topic
from ingest.gateways.routes import is_result_topic
from ingest.mqtt.payload import samples_topic
from ingest.mqtt.publisher import Publisher
from ingest.service.metrics import Metrics
from ingest.service.watch import Watch
from ingest.store.batch import Batch
from ingest.store.database import STORE_NAME, open_store
from ingest.store.outbox import Queue
from ingest.store.presence import service_problem
from tests.servers import Epmd, Mosquitto, RabbitMQ, Webhook
from tests.service import (
    PLANT,
    PRESS_ID,
    RunningService,
    assert_same_stops,
    file_stops,
    plant_with,
    read_recording,
    subscription,
)

QUICK = '[alerts]\nsilent_s = 2\nmay_be_silent = ["*"]\n[service]\nheartbeat_every_s = 1\n[mqtt]\nclient_id = "twin"\n'
AWAY, STORE = "No data from the MQTT broker", "The store cannot be written"


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Webhook() as hook:
        monkeypatch.setenv(notifier.URLS_VARIABLE, hook.apprise_url)
        yield hook


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


def serve(folder, broker, tables=QUICK):
    folder.mkdir(exist_ok=True)
    return RunningService(folder, broker.url, config=plant_with(folder, tables))


def wait_for_titles(service, hook, *titles):
    service.wait_for(lambda: len(hook.received) >= len(titles), f"the notices {titles}")
    assert hook.titles() == list(titles)


def wait_for_health(service, words=None):
    def found():
        problem = service_problem(service.data)
        return problem is None if words is None else words in (problem or "")

    service.wait_for(found, f"the health check to say {words}")


@pytest.mark.slow
def test_a_broker_that_was_never_reached_is_told_once_and_the_monitor_hears_only_health(tmp_path, hook, monkeypatch):
    broker = Mosquitto(tmp_path)
    with Webhook() as monitor:
        monkeypatch.setenv(heartbeat.URL_VARIABLE, f"http://127.0.0.1:{monitor.port}/hunter2")
        with serve(tmp_path, broker) as service:
            wait_for_titles(service, hook, f"URGENT: {AWAY}")
            assert "cannot reach" in hook.messages()[0]["message"]
            assert monitor.received == []
            with broker:
                wait_for_titles(service, hook, f"URGENT: {AWAY}", f"Resolved: {AWAY}")
                assert {request.path for request in monitor.received} == {"/hunter2"}
            service.wait_for(lambda: len(hook.received) == 3, "the second outage's notice")
            assert hook.titles()[2] == f"URGENT: {AWAY}"
    assert "hunter2" not in service.log()


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="another process's file size limit cannot be set here")
def test_a_disk_without_room_even_for_the_heartbeat(tmp_path, hook, broker):
    with serve(tmp_path, broker) as service:
        wait_for_health(service)
        before = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (0, before[1]))
        wait_for_titles(service, hook, f"URGENT: {STORE}")
        assert "cannot be written" in service_problem(service.data)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, before)
        wait_for_titles(service, hook, f"URGENT: {STORE}", f"Resolved: {STORE}")
        assert service_problem(service.data) is None


@pytest.mark.slow
def test_a_store_that_is_locked_at_the_start_is_told_and_waited_for(tmp_path, hook, broker):
    service = serve(tmp_path, broker)
    with open_store(service.data, create=True):
        pass
    with closing(sqlite3.connect(service.data / STORE_NAME, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        with service:
            wait_for_titles(service, hook, f"URGENT: {STORE}")
            assert "database is locked" in hook.messages()[0]["message"]
            other.execute("ROLLBACK")
            wait_for_titles(service, hook, f"URGENT: {STORE}", f"Resolved: {STORE}")


@pytest.mark.slow
def test_a_read_only_store_is_told_and_the_service_can_be_stopped_meanwhile(tmp_path, hook, broker):
    service = serve(tmp_path, broker)
    with open_store(service.data, create=True):
        pass
    # Permissions do not bind root. A later write version in the header makes the file read-only for anyone.
    with (service.data / STORE_NAME).open("r+b") as file:
        file.seek(18)
        file.write(b"\x03")
    with service:
        wait_for_titles(service, hook, f"URGENT: {STORE}")
        wait_for_health(service, "readonly")
        service.process.terminate()
        assert service.process.wait(60) == 0


@pytest.mark.slow
def test_a_service_that_ends_with_an_error_says_so_once(tmp_path, hook, broker):
    service = serve(tmp_path, broker)
    service.data.mkdir()
    (service.data / STORE_NAME).write_text("not a database, " * 100)
    for _ in range(2):
        with service:
            assert service.process.wait(180) == 2
    assert hook.titles() == ["URGENT: The service has ended with an error"]


@pytest.mark.slow
def test_refused_messages_and_a_session_lost_while_the_service_was_down(tmp_path, hook):
    with Mosquitto(tmp_path, "persistence false") as broker, serve(tmp_path, broker) as service:
        wait_for_health(service)
        with Publisher(broker.url) as publisher:
            for _ in range(30):
                publisher.send(samples_topic(PRESS_ID), b"{")
        told = [f"{word}: {PRESS_ID}: Messages were refused" for word in ("Warning", "Resolved")]
        wait_for_titles(service, hook, *told)
        service.process.terminate()
        service.process.wait(60)
        broker.stop()
        broker.start()
        service.start()
        service.wait_for(lambda: "has lost the service's session" in hook.titles()[-1], "the notice")
        assert "has lost the session of 'twin'" in service.log()


@pytest.mark.slow
def test_the_status_topic_of_each_service_follows_a_kill_a_restart_and_a_clean_stop(tmp_path, broker):
    with (
        serve(tmp_path / "a", broker) as service,
        serve(tmp_path / "b", broker, QUICK.replace('"twin"', '"hall/#2"')) as other,
        subscription(broker, "presstwin/services/twin/status") as next_status,
    ):
        assert PRESS_ID in next_status(lambda status: status["healthy"])["presses"]
        wait_for_health(other)
        service.kill()
        assert not next_status(lambda status: status["state"] == "dead")["healthy"]
        service.start()
        next_status(lambda status: status["healthy"])
        service.process.send_signal(signal.SIGTERM)
        assert service.process.wait(60) == 0
        for client_id, state in (("twin", "stopped"), ("hall/#2", "running")):
            with subscription(broker, status_topic(client_id)) as retained:
                status = retained()
            assert (status["service"], status["state"]) == (client_id, state)


def test_a_status_is_no_data_but_a_gateways_own_status_is():
    assert is_result_topic(status_topic("hall/#2"))
    assert not is_result_topic("presstwin/stamp-160/status")


@pytest.mark.parametrize(
    ("queue", "words"),
    [
        (Queue("influxdb", 9, 9, 8, 3, None), "entries for influxdb were dropped"),
        (Queue("influxdb", 9, 9, 7, 4, None), "entries for influxdb were dropped"),
        (Queue("influxdb", 9, 9, 7, 3, "cannot reach it"), None),
        (Queue("notify:hook", 1, 9, 0, 0, "not delivered"), "notify:hook: not delivered"),
    ],
)
def test_only_new_losses_and_undelivered_notices_are_unhealthy(tmp_path, queue, words):
    metrics = Metrics()
    watch = Watch(load_config(PLANT), [PRESS_ID], tmp_path, metrics)
    for queues, expected in (([Queue("influxdb", 0, 0, 7, 3, None)], None), ([queue], words)):
        metrics.queues = queues
        watch.committed(Batch(0, True))
        problem = watch.troubles.problem()
        assert problem is None if expected is None else expected in problem


@pytest.mark.slow
def test_rabbitmq_carries_every_stop_over_a_kill_and_publishes_the_will(tmp_path, hook):
    recording = read_recording()
    blocks = list(recording.cut(250))
    with (
        Epmd() as epmd,
        RabbitMQ(tmp_path, epmd) as broker,
        serve(tmp_path, broker, '[mqtt]\nclient_id = "twin"') as service,
        subscription(broker, status_topic("twin")) as next_status,
        Publisher(broker.url) as publisher,
    ):
        next_status(lambda status: status["healthy"])
        for block in blocks[:100]:
            publisher.publish(PRESS_ID, block, 1000)
        service.wait_for_samples(20_000)
        service.kill()
        next_status(lambda status: status["state"] == "dead")
        for block in blocks[100:]:
            publisher.publish(PRESS_ID, block, 1000)
        publisher.flush()
        service.start()
        service.wait_for_samples(len(recording))
        service.wait_until_delivered()
        assert_same_stops(service.stops(), file_stops(recording))
        assert (service.summary().gaps, "lost the session" in service.log()) == (0, False)
        assert any("Braking angle over its limit" in message["message"] for message in hook.messages())
        with subscription(broker, f"presstwin/{PRESS_ID}/alerts") as next_document:
            assert next_document()["alerts"]
