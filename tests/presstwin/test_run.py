"""`run` and the commands around it, against a real Mosquitto."""

import csv
import io
import signal

import msgspec
import pytest

from ingest.mqtt.publisher import Publisher
from tests.commands import presstwin
from tests.servers import Mosquitto, fetch, free_port
from tests.service import (
    PLANT,
    PRESS_ID,
    RECORDING,
    RunningService,
    assert_same_stops,
    file_stops,
    read_recording,
    subscription,
)
from twin.records import Stop

METRICS_PORT = free_port()

pytestmark = pytest.mark.slow


def replay(broker, *options, file=RECORDING, config=PLANT, press_id=PRESS_ID):
    done = presstwin(
        "replay", file, "--config", config, "--press", press_id, "--broker", broker.url, "--speed", 0, *options
    )
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """A running service that has had the example recording."""
    folder = tmp_path_factory.mktemp("served")
    with Mosquitto(folder) as broker, RunningService(folder, broker.url, "--metrics-port", METRICS_PORT) as service:
        service.wait_for_log()
        replay(broker, "--simulated")
        service.wait_for_samples(len(read_recording()))
        service.broker = broker
        yield service


def export(service, *options):
    return presstwin("export", "stops", "--data", service.data, *options)


def test_export_gives_the_files_stops_as_json_csv_and_a_table(served):
    expected = file_stops(read_recording())
    assert_same_stops(msgspec.convert(served.json("export", "stops", "--press", PRESS_ID), list[Stop]), expected)
    assert served.json("export", "stops", "--press", "rig-40") == []
    since = ["--press", PRESS_ID, "--since", "1970-01-01T00:00:30Z"]
    rows = list(csv.DictReader(io.StringIO(export(served, *since, "--csv").stdout)))
    assert [float(row["at_s"]) for row in rows] == pytest.approx([stop.at_s for stop in expected if stop.at_s >= 30])
    table = export(served, "--press", PRESS_ID).stdout
    assert f"{len(expected)} stops (simulated data)" in table
    assert "only advises" in table


@pytest.mark.parametrize(
    ("options", "words"),
    [([], "--press: forge-2500"), (["--press", "x"], "no press 'x'"), (["--since", "Monday"], "--since")],
)
def test_export_names_the_mend(served, options, words):
    done = export(served, *options)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr


def test_status_health_metrics_and_backup_while_it_runs(served, tmp_path):
    count = len(served.stops())
    status = served.json("status")
    assert status["service"]["healthy"]
    assert {press["id"]: press["stops"] for press in status["presses"] if press["stops"]} == {PRESS_ID: count}
    assert "Service: running" in presstwin("status", "--data", served.data).stdout
    assert presstwin("healthcheck", "--data", served.data).returncode == 0
    metrics = fetch(f"http://127.0.0.1:{METRICS_PORT}/metrics")
    assert f'presstwin_stops_total{{press="{PRESS_ID}"}} {count}.0' in metrics
    assert 'presstwin_outbox_entries{target="mqtt"}' in metrics
    assert presstwin("backup", tmp_path, "--data", served.data).returncode == 0
    copied = presstwin("export", "stops", "--data", tmp_path, "--press", PRESS_ID, "--json")
    assert copied.stdout == export(served, "--press", PRESS_ID, "--json").stdout


def test_what_a_person_does_to_an_alert_is_recorded_and_published(served):
    alert = served.json("alerts", "list", "--press", PRESS_ID)[0]
    number = alert["id"]
    assert (alert["severity"], alert["state"]) == ("urgent", "unacknowledged")
    assert f"{PRESS_ID} (simulated)" in presstwin("alerts", "list", "--data", served.data).stdout
    with subscription(served.broker, f"presstwin/{PRESS_ID}/alerts") as next_document:
        for command, state in (("shelve", "shelved"), ("unshelve", "unacknowledged"), ("acknowledge", "acknowledged")):
            assert served.json("alerts", command, number, "--by", "Fitter", "--note", "lining due")["state"] == state
            document = next_document(lambda it, s=state: (number, s) in [(a["id"], a["state"]) for a in it["alerts"]])
            assert document["simulated"]
    assert [found["id"] for found in served.json("alerts", "list", "--search", "lining due fitter")] == [number]
    assert served.json("alerts", "show", number)["stop"]["exceeded"]
    assert presstwin("alerts", "show", number, "--data", served.data).stdout.count("Fitter") == 3
    again = presstwin("alerts", "acknowledge", number, "--by", "Other", "--data", served.data)
    assert (again.returncode, "already acknowledged, by Fitter" in again.stderr) == (2, True)
    with subscription(served.broker, "presstwin/rig-40/alerts") as next_document:
        assert next_document()["alerts"] == []


def test_health_is_published_retained(served):
    with subscription(served.broker, f"presstwin/{PRESS_ID}/health") as next_document:
        health = next_document(lambda document: document["recent"])
    assert (health["press"], health["simulated"]) == (PRESS_ID, True)
    assert health["recent"]["braking_angle_deg"] > 15


def test_a_second_service_on_the_folder_is_refused(served):
    done = presstwin("run", "--config", PLANT, "--data", served.data, "--broker", f"mqtt://127.0.0.1:{free_port()}")
    assert done.returncode == 2
    assert f"another service (process {served.process.pid})" in done.stderr


def test_two_services_share_a_broker_and_stop_cleanly(tmp_path):
    block = read_recording()[:1000]
    with (
        Mosquitto(tmp_path) as broker,
        RunningService(tmp_path / "a", broker.url, "--presses", "stamp-*") as first,
        RunningService(tmp_path / "b", broker.url, "--presses", "rig-40", "--presses", "forge-*") as second,
    ):
        first.wait_for_log()
        second.wait_for_log()
        with Publisher(broker.url) as publisher:
            for press_id in ("planet-100", PRESS_ID, "rig-40"):
                publisher.publish(press_id, block, 1000)
        for service, press_id, number in ((first, PRESS_ID, signal.SIGINT), (second, "rig-40", signal.SIGTERM)):
            service.wait_for_samples(1000, press_id)
            service.process.send_signal(number)
            assert service.process.wait(60) == 0
            assert service.json("status")["refused"] == {}
            health = presstwin("healthcheck", "--data", service.data)
            assert (health.returncode, "no service is running" in health.stdout) == (1, True)


def test_shared_recordings_give_the_files_stops_whatever_the_block_size(shared, tmp_path):
    config = shared / "recordings/plant.toml"
    sizes = {"rig-40": 1, "planet-100": 37, "stamp-160": 250, "forge-2500": 100_000}
    with Mosquitto(tmp_path) as broker, RunningService(tmp_path, broker.url, config=config) as service:
        service.wait_for_log()
        for press_id, size in sizes.items():
            file = shared / f"recordings/{press_id}-1.csv.gz"
            replay(broker, "--block-size", size, file=file, config=config, press_id=press_id)
            block = read_recording(file, config, press_id)
            service.wait_for_samples(len(block), press_id)
            assert_same_stops(service.stops(press_id), file_stops(block, config, press_id))
