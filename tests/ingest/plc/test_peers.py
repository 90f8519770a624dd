"""The bridge, `inspect` and the Node-RED flow against node-opcua, jsmodbus and Node-RED, through Mosquitto."""

import asyncio
import hashlib
import json
import os
import re
import shlex
import subprocess
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from ingest.config.plc import Plc
from ingest.plc import browsing
from ingest.plc.bridge import connection_to
from ingest.store.alerts import open_alerts
from ingest.store.database import open_store
from tests.commands import COMMAND, presstwin
from tests.conftest import ROOT
from tests.gateways import plant, recording
from tests.plcs import PASSWORD, PEERS, READING, SESSION, PeerPlc, buffers, node, reporting, running_bridge
from tests.servers import Mosquitto, Webhook, free_port, program, wait_until
from tests.service import RunningService, file_stops
from tests.test_docs import DOCS, code_in, text_of
from twin.errors import InputError

pytestmark = pytest.mark.slow

SHOWN_URL = "opc.tcp://plc.example:4840"


@pytest.fixture(scope="module")
def running_plc(tmp_path_factory):
    with PeerPlc(tmp_path_factory.mktemp("plc")) as plc:
        yield plc


@pytest.fixture
def plc(running_plc):
    """Whatever a test does, no request may come but those that read."""
    running_plc.show_stop(7, 173)
    yield running_plc
    asked = set(running_plc.call("requests"))
    assert asked & READING and asked <= READING | SESSION


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as started:
        yield started


@contextmanager
def serving(folder, broker, text):
    (folder / "plant.toml").write_text(text)
    with RunningService(folder, broker.url, config=folder / "plant.toml") as service:
        service.wait_for_log()
        yield service


def active(service, cause):
    with open_store(service.data) as db:
        return {alert.press_id: alert.evidence for alert in open_alerts(db) if alert.cause == cause and alert.active}


def wait_for_times(service, press_ids, *times_ms):
    for each in press_ids:
        service.wait_for(lambda each=each: len(service.stops(each)) >= len(times_ms), f"the stops of {each}")
        assert [stop.stop_time_s for stop in service.stops(each)] == [time_ms / 1000 for time_ms in times_ms]


def read(settings, tag, count=None):
    async def once():
        connection = connection_to(Plc(**settings))
        try:
            await connection.open()
            return await connection.array(tag, count) if count else (await connection.numbers([tag]))[tag]
        finally:
            await connection.close()

    return asyncio.run(once())


def test_the_manuals_steps_lead_from_a_tag_to_an_alert(plc, broker, tmp_path):
    text = text_of(DOCS / "first-result.md").split("\n## ")[1].replace(SHOWN_URL, plc.opc_ua)
    toml = re.search(r"```toml\n(.*?)```", text, re.DOTALL)[1]
    (tmp_path / "plant.toml").write_text(f'{toml}[mqtt]\nbroker = "{broker.url}"\n')
    inspect, run, bridge, alerts = (shlex.split(code)[1:] for code in code_in(text) if code.startswith("presstwin "))
    listed = presstwin(*inspect).stdout.split()
    assert " ".join(re.search(r"ns=1;s=StopTime  .*", text)[0].split()) in " ".join(listed)
    with ExitStack() as stack:
        for words, awaited in ((run, "subscribed to"), (bridge, "p7: reading")):
            log = tmp_path / f"{words[0]}.log"
            process = subprocess.Popen([*COMMAND, *words], cwd=tmp_path, stderr=stack.enter_context(log.open("w")))
            stack.enter_context(process)
            stack.callback(process.kill)
            wait_until(lambda awaited=awaited, log=log: awaited in log.read_text(), awaited)
        plc.show_stop(8, 175)
        evidence = re.search(r"Stop time 175.*", text)[0]
        wait_until(lambda: evidence in presstwin(*alerts, cwd=tmp_path).stdout, "the alert")
        process.terminate()
        assert process.wait(60) == 0


def test_outages_bad_quality_and_missed_stops_reach_a_person(plc, broker, tmp_path):
    both = {"ua": plc.opc_ua, "mb": plc.modbus}
    text = "".join(reporting(name, url, "patience_s = 0.5") for name, url in both.items())
    with Webhook() as person:
        (tmp_path / "url").write_text(f"json://127.0.0.1:{person.port}/")
        text += f'[[alerts.notify]]\nname = "fitter"\nurl_file = "{tmp_path / "url"}"\n'
        with serving(tmp_path, broker, text) as service, running_bridge(tmp_path / "plant.toml", broker.url) as bridge:
            for name in both:
                service.wait_for_samples(1, name)
            plc.show_stop(8, 170.1)
            wait_for_times(service, both, 170.1)

            plc.show_stop(8, 170.1, "UncertainLastUsableValue")
            service.wait_for(lambda: "UncertainLastUsableValue" in str(person.messages()), "word of the quality")
            plc.call("stop")
            plc.show_stop(12, 180)
            service.wait_for(lambda: "mb" in active(service, "plc_unread"), "word of the outage")
            plc.call("start")
            wait_for_times(service, both, 170.1, 180)
            service.wait_for(lambda: "counted 3 stops" in str(person.messages()), "word of the missed stops")
            assert (active(service, "stops_missed").keys(), active(service, "plc_unread")) == (both.keys(), {})

            broker.stop()
            plc.show_stop(13, 300)
            broker.start()
            wait_for_times(service, both, 170.1, 180, 300)
            assert "Traceback" not in bridge.log()


def test_a_captured_buffer_is_measured_over_both_protocols(plc, broker, tmp_path):
    block = recording(seconds=6)
    last, counts, run = next(buffers(block, 2000))
    tags = {
        "ua": (plc.opc_ua, "ns=1;s=Counter", "ns=1;s=Last", "ns=1;s=Cranks", "ns=1;s=Runs"),
        "mb": (plc.modbus, "holding 200 uint16", "holding 201 uint32", "holding 1000 int32", "coil 0"),
    }
    table = (
        '[press.plc]\nurl = "{}"\ncapture = {{ counter = "{}", last_sample = "{}", rate_hz = 1000, samples = 2000 }}\n'
        '[press.channels]\ncrank_count = "{}"\nrun = "{}"'
    )

    def hand_over(number, last, counts, run):
        plc.set(Cranks=("Int32", counts), Runs=("Boolean", run), Last=("UInt32", last), Counter=("UInt32", number))
        plc.call("poke", ("coils", 0, np.packbits(run, bitorder="little").tobytes().hex()))
        plc.hold({1000: (">2000i", *counts), 200: (">HI", number, last)})

    hand_over(0, 0, [0] * 2000, [False] * 2000)
    text = plant({name: table.format(*each) for name, each in tags.items()})
    with serving(tmp_path, broker, text) as service, running_bridge(tmp_path / "plant.toml", broker.url):
        for name in tags:
            service.wait_for_samples(1, name)
        hand_over(1, last, counts, run)
        (expected,) = file_stops(block)
        for name in tags:
            (stop,) = service.wait_for(lambda name=name: service.stops(name), "the stop")
            found = (stop.stop_time_s, stop.braking_angle_deg, stop.overrun_deg)
            assert found == pytest.approx(
                (expected.stop_time_s, expected.braking_angle_deg, expected.overrun_deg), 0.005
            )


def test_modbus_numbers_of_each_type_and_order(plc):
    plc.call("poke", ("input", 0, "fffe999a3e997fc00000"), ("discrete", 0, "08"))
    high, low = {"url": plc.modbus}, {"url": plc.modbus, "word_order": "low_first"}
    assert [read(high, tag) for tag in ("input 0 int16", "input 0 uint16", "discrete 3")] == [-2, 65534, 1]
    assert (read(low, "input 1 float32"), read(high, "input 1 uint32")) == (0.3, 0x999A3E99)
    with pytest.raises(InputError, match="holds no number"):
        read(high, "input 3 float32")
    with pytest.raises(InputError, match="'holding 40101 uint16'"):
        read(high, "holding 40101 uint16")


def test_opc_ua_tags_are_listed_and_what_is_no_number_is_refused(plc, monkeypatch):
    plc.set(Name=("String", "Press \x1b[2J7"), Few=("Int16", [1, 2, 3]), Limit=("Float", 0.3))
    tags = {tag["tag"]: tag for tag in json.loads(presstwin("inspect", plc.opc_ua, "--json").stdout)["tags"]}
    assert (tags["ns=1;s=Limit"]["value"], tags["ns=1;s=Few"]["length"]) == (0.3, 3)
    assert all(tag["path"].startswith("Press/") for tag in tags.values())
    monkeypatch.setattr(browsing, "MOST_NODES", 7)
    short = browsing.list_tags(Plc(url=plc.opc_ua))
    assert len(short.tags) < len(tags) and short.unopened
    for tag, count, words in (
        ("ns=1;s=Name", None, "no single number"),
        ("ns=1;s=Limit", 10, "no array"),
        ("ns=1;s=Few", 10, "holds 3 values"),
        ("ns=1;s=Nothing", None, "BadNodeIdUnknown"),
        ("nsu=urn:none;s=Limit", None, "no namespace"),
    ):
        with pytest.raises(InputError, match=words):
            read({"url": plc.opc_ua}, tag, count)
    assert read({"url": plc.opc_ua}, "nsu=http://opcfoundation.org/UA/;i=2259") == 0  # The server's state: running.


def test_the_flow_runs_in_node_red(plc, broker, tmp_path):
    flow = json.loads((ROOT / "examples/plc/node-red-flow.json").read_text())
    own = {"PLC_URL": plc.opc_ua, "BROKER_HOST": "127.0.0.1", "BROKER_PORT": str(broker.port), "PATIENCE_S": "0.5"}
    for variable in flow[0]["env"]:
        variable["value"] = own.pop(variable["name"], variable["value"])
    assert not own
    settings = {
        "uiHost": "127.0.0.1",
        "uiPort": free_port(),
        "httpAdminRoot": False,
        "httpNodeRoot": False,
        "nodesDir": str(PEERS / "node_modules/node-red-contrib-opcua"),
        "telemetry": {"enabled": False, "updateNotification": False},
        "externalModules": {"autoInstall": False, "palette": {"allowInstall": False, "allowUpdate": False}},
    }
    (tmp_path / "flows.json").write_text(json.dumps(flow))
    (tmp_path / "settings.js").write_text(f"module.exports = {json.dumps(settings)};")
    path, environment = node(tmp_path)
    command = [path, PEERS / "node_modules/node-red/red.js", "--no-telemetry", "--userDir", tmp_path, "flows.json"]
    text = '[[press]]\nid = "p7"\nlimits = { stop_time_s = 0.25 }\n[press.reported]\n'
    with serving(tmp_path, broker, text) as service, subprocess.Popen(command, env=environment, cwd=tmp_path) as red:
        try:
            service.wait_for_samples(1, "p7")
            plc.show_stop(8, 173)
            wait_for_times(service, ["p7"], 173)
            plc.show_stop(8, 173, "BadNoCommunication")
            assert "BadNoCommunication" in service.wait_for(lambda: active(service, "plc_unread"), "the fault")["p7"]
            plc.show_stop(11, 300)
            wait_for_times(service, ["p7"], 173, 300)
            assert [bool(active(service, each)) for each in ("stop_time_s", "stops_missed", "plc_unread")] == [1, 1, 0]
        finally:
            red.kill()


@pytest.fixture
def secured(plc):
    plc.call("stop")
    plc.call("start", True)
    yield plc
    plc.call("stop")
    plc.call("start")


def test_a_certificate_and_a_login_as_the_manual_has_them(secured, broker, tmp_path):
    plc, shown = secured, code_in(text_of(DOCS / "plc.md").replace(SHOWN_URL, secured.opc_ua))
    openssl, inspect = (shlex.split(next(code for code in shown if word in code))[1:] for word in ("-x509", "--cert-"))
    subprocess.run([program("openssl"), *openssl], cwd=tmp_path, check=True, capture_output=True)
    first = presstwin(*inspect, cwd=tmp_path, env=os.environ | {"PRESSTWIN_PLC_PASSWORD": PASSWORD})
    digest = hashlib.sha256(plc.certificate).hexdigest()
    assert (first.returncode, digest in first.stderr) == (2, True), first.stderr
    assert hashlib.sha1(plc.certificate).hexdigest() in first.stderr

    (tmp_path / "password").write_text(f"{PASSWORD}\n")
    (tmp_path / "wrong").write_text("guess")
    files = {"cert_file": "bridge.pem", "key_file": "bridge.key", "password_file": "password"}
    login = {key: str(tmp_path / name) for key, name in files.items()} | {"username": "reader", "server_sha256": digest}

    def assert_refused(settings, words):
        with pytest.raises(InputError, match=words):
            read({"url": plc.opc_ua, **settings}, "ns=1;s=StopTime")

    assert_refused({}, "only secured connections")
    assert_refused(login, "the bridge's certificate")
    own = x509.load_pem_x509_certificate((tmp_path / "bridge.pem").read_bytes())
    plc.call("trust", own.public_bytes(Encoding.DER).hex())
    assert_refused(login | {"server_sha256": "0" * 64}, "not the one given")
    assert_refused(login | {"password_file": str(tmp_path / "wrong")}, "Check the user name")
    assert_refused(login | {"key_file": login["cert_file"]}, "unencrypted PEM key")

    text = reporting("p7", plc.opc_ua, "\n".join(f'{key} = "{value}"' for key, value in login.items()))
    with serving(tmp_path, broker, text) as service, running_bridge(tmp_path / "plant.toml", broker.url) as bridge:
        service.wait_for_samples(1, "p7")
        plc.show_stop(8, 175)
        wait_for_times(service, ["p7"], 175)
        assert PASSWORD not in bridge.log()
    assert "StopTime" in presstwin("inspect", plc.opc_ua, "--config", tmp_path / "plant.toml").stdout
