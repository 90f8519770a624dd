"""A PLC that others wrote, on loopback, and the bridge as a user runs it."""

import asyncio
import json
import os
import struct
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest

from ingest.config import parse_config
from ingest.plc.bridge import PressBridge
from ingest.service.alerts import AlertStage
from ingest.store.alerts import open_alerts
from tests.commands import COMMAND
from tests.conftest import ROOT
from tests.gateways import START_S, Bench
from tests.servers import free_port, program

PEERS = ROOT / "tests/ingest/plc/peers"
PASSWORD = "pä ss:word"
READING = {"ReadRequest", "BrowseRequest", "BrowseNextRequest", *(f"function {code}" for code in (1, 2, 3, 4))}
SESSION = {"GetEndpointsRequest", "CreateSessionRequest", "ActivateSessionRequest", "CloseSessionRequest"}


def node(folder):
    """Node.js, and an environment in which it keeps its files in `folder`."""
    if not (PEERS / "node_modules/node-red").is_dir():
        pytest.skip(f"node-opcua and Node-RED are not installed: run `npm install --no-package-lock` in {PEERS}")
    return program("node"), {"PATH": os.environ["PATH"], "HOME": str(folder)}


class PeerPlc:
    """A context manager. After `call("start", True)`, OPC UA takes only "reader", with a trusted certificate."""

    def __init__(self, folder):
        ports = free_port(), free_port()
        self.opc_ua, self.modbus = f"opc.tcp://127.0.0.1:{ports[0]}", f"modbus://127.0.0.1:{ports[1]}"
        path, environment = node(folder)
        self._process = subprocess.Popen(
            [path, PEERS / "plc.js", folder, *map(str, ports)],
            env=environment | {"PASSWORD": PASSWORD},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __enter__(self):
        self.certificate = bytes.fromhex(self.call("start"))
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()

    def call(self, *words):
        print(json.dumps(words), file=self._process.stdin, flush=True)
        return json.loads(next(line for line in self._process.stdout if line.startswith("="))[1:])

    def set(self, **tags):
        """Each as its type, its value and perhaps its quality."""
        self.call("set", tags)

    def hold(self, registers):
        """Holding registers by address, each as a format of `struct` and its values."""
        places = [("holding", 2 * address, struct.pack(*packed).hex()) for address, packed in registers.items()]
        self.call("poke", *places)

    def show_stop(self, number, time_ms, quality="Good"):
        """On both protocols."""
        self.set(StopCount=("UInt16", number), StopTime=("Float", time_ms, quality))
        self.hold({100: (">Hf", number, time_ms)})


@contextmanager
def running_bridge(config, broker_url):
    """The process, whose `log()` gives what it has said."""
    path = config.with_name("bridge.log")
    with path.open("w") as log:
        command = [*COMMAND, "bridge", "--config", str(config), "--broker", broker_url]
        process = subprocess.Popen(command, stderr=log)
    process.log = path.read_text
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def reporting(press_id, url, more=""):
    """A press that only reports stop times, as `PeerPlc.show_stop` has them."""
    time, count = (
        ("holding 101 float32", "holding 100 uint16") if "modbus" in url else ("ns=1;s=StopTime", "ns=1;s=StopCount")
    )
    return f"""
[[press]]
id = "{press_id}"
limits = {{ stop_time_s = 0.25 }}
reported = {{ stop_time_s = {{ from = "{time}", unit = "ms" }}, stop_number = "{count}" }}
[press.plc]
url = "{url}"
poll_s = 0.05
{more}
"""


class Rig(Bench):
    """The bridge between a dict of tags and the service's processor, on the test's clock. A tag may hold an error."""

    def __init__(self, db, text, **tags):
        self.db, self._stage_types, self.config = db, [_alerting], parse_config(text)
        self.unix_s, self.patience_s, self.tags, self.sent = float(START_S), 0.0, tags, []
        self.restart().restart_bridge()

    def restart_bridge(self):
        press = self.config.press()
        self._bridge = PressBridge(press, press.plc, self, lambda topic, payload, _: self.sent.append((topic, payload)))
        return self

    def run(self, seconds=1.0, **tags):
        self.tags |= tags
        until_s = self.unix_s + seconds - 1e-3
        while self.unix_s < until_s:
            count = len(self.sent)
            pause_s = asyncio.run(self._bridge.step(lambda: self.unix_s, lambda: self.unix_s))
            self.round(self.sent[count:], pause_s)
        return self

    def alerts(self):
        return {alert.cause: alert for alert in open_alerts(self.db)}

    async def open(self):
        pass

    close = open

    async def numbers(self, tags):
        return {tag: await self.array(tag, 1) for tag in tags}

    async def array(self, tag, count):
        if isinstance(value := self.tags[tag.removeprefix("s=")], Exception):
            raise value
        return value


def _alerting(config, presses):
    return AlertStage(config.alerts, presses, {press.id: config.working_hours(press) for press in presses})


def buffers(block, length, after=700):
    """What examples/plc/stop_capture.st hands over: each buffer's last sample's number, its counts and its run."""
    for last in np.flatnonzero(np.diff(block.run) < 0) + after:
        piece = block[max(last - length, 0) : last]
        yield int(last), piece.crank_count.astype(int).tolist(), piece.run.astype(bool).tolist()
