"""Rename and retire as a user runs them, with a real broker."""

import subprocess

import pytest

from ingest.mqtt.publisher import Publisher
from tests.commands import presstwin
from tests.gateways import plant
from tests.servers import Mosquitto, program
from tests.service import RunningService

pytestmark = pytest.mark.slow

REPORTED = "[press.reported]"


def retained_topics(broker):
    topics = ["-t", "presstwin/+/alerts", "-t", "presstwin/+/health"]
    command = [program("mosquitto_sub"), "-h", "127.0.0.1", "-p", str(broker.port), *topics, "-W", "2", "-F", "%t"]
    return set(subprocess.run(command, capture_output=True, text=True).stdout.split())


def test_the_old_ids_leave_the_broker_and_the_status(tmp_path):
    config = tmp_path / "plant.toml"
    config.write_text(plant({"old": REPORTED, "gone": REPORTED}))
    with Mosquitto(tmp_path) as broker, RunningService(tmp_path, broker.url, config=config) as service:
        service.wait_for_log()
        with Publisher(broker.url) as publisher:
            for name in ("old", "gone"):
                publisher.send(f"presstwin/{name}/samples", b'{"stop_time_ms": 240, "overrun_deg": 14}')
        service.wait_for(lambda: service.alerts("old") and service.alerts("gone"), "the alerts")
        service.wait_for(lambda: len(retained_topics(broker)) == 4, "the retained messages")
        refused = presstwin("rename", "old", "new", "--data", service.data)
        assert (refused.returncode, "Stop it first" in refused.stderr) == (2, True)
        service.kill()

        assert service.json("rename", "old", "new") == {"press": "new", "former_id": "old"}
        assert service.json("retire", "gone", "--by", "Fitter")["closed_alerts"]
        config.write_text(plant({"new": REPORTED}))
        service.start()
        service.wait_for_log()
        service.wait_for(lambda: retained_topics(broker) == {"presstwin/new/alerts", "presstwin/new/health"}, "the ids")
        assert "lacks" not in service.log()
        status = service.json("status")
        assert ([press["id"] for press in status["presses"]], list(status["retired"])) == (["new"], ["gone"])
        assert list(status["open_alerts"]) == ["new"]
        assert len(service.json("export", "stops", "--press", "gone")) == 1
