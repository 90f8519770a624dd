"""No container is started. The files are checked, and the broker's own are run with the installed Mosquitto."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
import typer
import yaml

from ingest.mqtt.broker import PASSWORD_VARIABLE
from ingest.mqtt.publisher import Publisher
from presstwin.cli import build_app
from tests.commands import presstwin
from tests.conftest import ROOT
from tests.servers import Server, free_port, program
from tests.service import PRESS_ID, RunningService, plant_with
from twin.errors import InputError

COMPOSE = (ROOT / "compose.yaml").read_text(encoding="utf-8")
SERVICES = yaml.safe_load(COMPOSE)["services"]
EXAMPLE = (ROOT / "deploy/env.example").read_text(encoding="utf-8")
AWKWARD = '-a:b$c #d"e'
"""The ending of every password here."""
REQUIRED = sorted(set(re.findall(r"\$\{(\w+):\?", COMPOSE)))

pytestmark = pytest.mark.slow


def compose_config(env_file="deploy/env.example", **variables):
    command = [program("docker-compose"), "--env-file", env_file, "--profile", "demo", "config"]
    return subprocess.run(command, cwd=ROOT, env={"PATH": os.defpath, **variables}, capture_output=True, text=True)


def test_the_file_meets_the_compose_specification():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", "compose.yaml"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_compose_takes_it_with_passwords_and_refuses_it_without():
    assert "set it in .env" in compose_config().stderr
    done = compose_config(**dict.fromkeys(REQUIRED, "given"))
    assert done.returncode == 0, done.stderr
    ports = [port for service in yaml.safe_load(done.stdout)["services"].values() for port in service.get("ports", [])]
    assert len(ports) == 3
    assert all("127.0.0.1" in str(port) for port in ports)


def test_a_password_that_is_filled_in_reaches_the_containers_whole(tmp_path):
    (tmp_path / "env").write_text(re.sub(r"(PASSWORD|TOKEN|USERS)=('?)", rf"\g<0>{AWKWARD}", EXAMPLE))
    done = compose_config(tmp_path / "env")
    services = yaml.safe_load(done.stdout.replace("$$", "$"))["services"]
    assert services["mosquitto"]["environment"]["MQTT_SERVICE_PASSWORD"] == AWKWARD
    assert services["service"]["environment"]["PRESSTWIN_MQTT_PASSWORD"] == AWKWARD


def test_tags_are_pinned_secrets_have_no_default_and_mounts_exist():
    example = dict(re.findall(r"(?m)^(\w+)='(.*)'$", EXAMPLE))
    assert set(REQUIRED) <= example.keys()
    assert not any(example.values())
    for name, service in SERVICES.items():
        assert "build" in service or re.search(r":\d+\.\d+\.\d+$", service["image"])
        assert "healthcheck" in service or name == "simulator"
        for variable, value in service["environment"].items():
            if re.search("PASSWORD|TOKEN|USERS", variable):
                assert re.fullmatch(r"\$\{\w+:(\?.*|-)\}", value)
        for source in (volume.partition(":")[0] for volume in service["volumes"]):
            assert source == "./config" or not source.startswith(".") or (ROOT / source).is_dir()


@pytest.mark.parametrize("name", ["service", "simulator", "dashboard"])
def test_each_command_is_one_that_presstwin_takes(name):
    command, *options = SERVICES[name]["command"]
    typer.main.get_command(build_app()).commands[command].make_context(command, options)


def test_the_simulator_refuses_a_real_plant():
    entrypoint = [word.replace("$$", "$") for word in SERVICES["simulator"]["entrypoint"]]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.defpath])
    for plant, status in (("", 2), ("/opt/presstwin/demo.toml", 0)):
        assert subprocess.run([*entrypoint, "--version"], env={"PATH": path, "PLANT": plant}).returncode == status


class ComposeBroker(Server):
    """deploy/mosquitto as it is, but on a loopback port and as this user."""

    def __init__(self, folder):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        config = shutil.copytree(ROOT / "deploy/mosquitto", folder / "config") / "mosquitto.conf"
        config.write_text(config.read_text().replace("listener 1883", f"user root\nlistener {self.port} 127.0.0.1"))
        path = os.pathsep.join([str(Path(program("mosquitto")).parent), os.defpath])
        passwords = [f"MQTT_{user.upper()}_PASSWORD={user}{AWKWARD}" for user in ("service", "gateway", "reader")]
        self._command = ["env", "-C", folder, f"PATH={path}", *passwords, "sh", config.with_name("start.sh")]

    def login(self, user):
        return ["-h", "127.0.0.1", "-p", str(self.port), "-u", user, "-P", f"{user}{AWKWARD}"]


def test_the_broker_takes_the_service_and_a_gateway_but_no_stranger_and_no_forged_alerts(tmp_path, monkeypatch):
    (tmp_path / "secret").write_text(f"gateway{AWKWARD}\n")
    gateway = plant_with(tmp_path, f"[mqtt]\nusername = 'gateway'\npassword_file = '{tmp_path / 'secret'}'")
    with ComposeBroker(tmp_path) as broker:
        with pytest.raises(InputError, match="refused the connection"), Publisher(broker.url):
            pass
        monkeypatch.setenv(PASSWORD_VARIABLE, f"service{AWKWARD}")
        with RunningService(tmp_path, broker.url.replace("//", "//presstwin@")) as service:
            service.wait_for_log()
            monkeypatch.delenv(PASSWORD_VARIABLE)
            options = ("--config", gateway, "--press", PRESS_ID, "--seconds", 2, "--speed", 0)
            done = presstwin("simulate", "--broker", broker.url, *options)
            assert done.returncode == 0, done.stderr
            service.wait_for_samples(2000)
            service.wait_until_delivered()
        monkeypatch.setenv(PASSWORD_VARIABLE, f"gateway{AWKWARD}")
        with pytest.raises(InputError, match="denied"), Publisher(broker.url.replace("//", "//gateway@")) as publisher:
            publisher.send(f"presstwin/{PRESS_ID}/alerts", b"forged", retain=True)
        reader = [*broker.login("reader"), "-C", "1", "-W", "60"]
        seen = subprocess.check_output([program("mosquitto_sub"), *reader, "-t", f"presstwin/{PRESS_ID}/alerts"])
        assert b'"alerts":[' in seen
    assert AWKWARD not in (tmp_path / "passwords").read_text()


@pytest.mark.slow
def test_what_is_sent_at_qos_0_waits_for_the_service_also_over_a_restart_of_the_broker(tmp_path, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, f"service{AWKWARD}")
    broker = ComposeBroker(tmp_path)
    with broker, RunningService(tmp_path, broker.url.replace("//", "//presstwin@")) as service:
        service.wait_for_log()
        service.kill()
        publish = [program("mosquitto_pub"), *broker.login("gateway")]
        block = {"t0": time.time(), "rate_hz": 1000, "crank_count": [0] * 250, "run": [0] * 250}
        topic = f"presstwin/{PRESS_ID}/samples"
        subprocess.run([*publish, "-q", "0", "-t", topic, "-m", json.dumps(block)], check=True)
        # QoS 0 has no receipt. By this one's, the broker has read it.
        subprocess.run([*publish, "-q", "1", "-t", "elsewhere", "-n"], check=True)
        broker.stop()
        broker.start()
        service.start()
        service.wait_for_log()
        service.wait_for_samples(250)
