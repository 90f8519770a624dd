"""A simulated plant for the service's benchmarks: what it sends, and `presstwin run` behind Mosquitto to take it.

Signals are simulated and encoded once for each of eight kinds of press. Publishing then only puts a time in front.
"""

import bisect
import heapq
import re
import socket
import sqlite3
import struct
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import psutil
from prometheus_client.parser import text_string_to_metric_families

from ingest.mqtt.payload import encode_block, samples_topic
from ingest.store.database import STORE_NAME
from tests.conftest import ROOT
from tests.servers import InfluxDB, Mosquitto, Webhook, fetch, free_port
from tests.service import RunningService, influx_table
from twin.records import Stop
from twin.simulator import PressSimulator, fleet
from twin.simulator.scenario import Instruments, Scenario
from twin.stream import PressTwin

RATE_HZ, BLOCK = 1000, 250
BLOCK_S = BLOCK / RATE_HZ
FAULT_EVERY_S, FAULT_S = 32, 4
"""For so long the brake is weak, so that a stop exceeds its limit. The next good stop clears the alert."""
ANSWER_BYTES = 4
KINDS = fleet.presses()


class Moments(NamedTuple):
    """Of one stop."""

    command_s: float
    rest_s: float
    last_sample_s: float
    """Of the block with which the twin can report it."""


class Tape:
    """One kind of press: its messages without their times, and what an undisturbed twin makes of them."""

    def __init__(self, kind: int, seconds: int) -> None:
        press = KINDS[kind]
        simulator = PressSimulator(press, Scenario(instruments=Instruments(air_pressure=True), idle_s=1), seed=kind)
        twin, good = PressTwin(press), simulator.condition
        self.tails: list[bytes] = []
        self.stops: list[Moments] = []
        self.records: list[Stop] = []
        for second in range(seconds):
            if (phase_s := (second - FAULT_S * kind) % FAULT_EVERY_S) in (0, FAULT_S):
                simulator.condition = good if phase_s else replace(good, friction_factor=0.6)
            for block in simulator.advance(1).cut(BLOCK):
                self.tails.append(b"," + encode_block(block, RATE_HZ, simulated=True).partition(b",")[2])
                for stop in twin.feed(block).stops:
                    self.records.append(stop)
                    self.stops.append(Moments(stop.at_s, stop.at_s + (stop.stop_time_s or 0), float(block.time_s[-1])))
        self.strokes = twin.strokes

    def stop_at(self, command_s: float) -> Moments:
        return self.stops[bisect.bisect(self.stops, (command_s - 1 / RATE_HZ,))]


def tapes(seconds: int) -> list[Tape]:
    return [Tape(kind, seconds) for kind in range(len(KINDS))]


@dataclass
class Source:
    id: str
    tape: Tape
    start_s: float

    def messages(self) -> Iterator[tuple[float, str, float, bytes]]:
        topic = samples_topic(self.id)
        for number, tail in enumerate(self.tape.tails):
            t0 = self.start_s + number * BLOCK_S
            yield t0 + BLOCK_S - 1 / RATE_HZ, topic, t0, tail


def sources(presses: int, recorded: list[Tape], start_s: float, spread_s: float) -> list[Source]:
    """They begin one after the other, so that neither their blocks nor their stops keep step."""
    return [Source(_id(n), recorded[n % len(recorded)], start_s + spread_s * n / presses) for n in range(presses)]


def publish(port: int, sending: list[Source]) -> float:
    """Send each block with QoS 1 once its last sample is due. Returns the most by which one was late.

    It stands for hundreds of gateways elsewhere, so it writes the packets itself, at a fraction of a library's cost.
    """
    late_s, packets, owed = 0.0, bytearray(), 0
    with socket.create_connection(("127.0.0.1", port)) as broker:

        def flush() -> None:
            nonlocal owed
            broker.sendall(packets)
            packets.clear()
            while owed:
                answered = len(broker.recv(owed))
                assert answered, "the broker hung up"
                owed -= answered

        packets, owed = bytearray(b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00"), ANSWER_BYTES
        for number, (due_s, topic, t0, tail) in enumerate(heapq.merge(*(source.messages() for source in sending))):
            if due_s > time.time() or owed >= 200 * ANSWER_BYTES:
                flush()
                time.sleep(max(0.0, due_s - time.time() + 0.005))
            late_s = max(late_s, time.time() - due_s)
            head = struct.pack(f">H{len(topic)}sH", len(topic), topic.encode(), number % 65535 + 1) + b'{"t0":%.6f' % t0
            high, low = divmod(len(head) + len(tail), 128)
            packets += bytes([0x32, low + 128, high]) + head + tail
            owed += ANSWER_BYTES
        flush()
    return late_s


@dataclass
class Plant:
    broker: Mosquitto
    service: RunningService
    webhook: Webhook
    metrics_port: int

    def ask(self, query: str) -> list[tuple]:
        """Without `open_store`, which would upgrade the store of an earlier release."""
        with closing(sqlite3.connect(self.service.data / STORE_NAME)) as db:
            return db.execute(query).fetchall()

    def samples(self) -> int:
        return self.ask("SELECT sum(samples) FROM summaries")[0][0]

    def wait_for(self, sending: list[Source], patience_s: float) -> float:
        """Until all is stored or patience ends: `losses` tells which. Returns the service's most megabytes."""
        sent, deadline = BLOCK * sum(len(source.tape.tails) for source in sending), time.monotonic() + patience_s
        most_mb = 0.0
        while self.samples() < sent and time.monotonic() < deadline and self.service.process.poll() is None:
            most_mb = max(most_mb, megabytes(self.service.process.pid))
            time.sleep(0.2)
        return most_mb

    def losses(self, sending: list[Source]) -> int:
        """The presses of which the store does not hold what an undisturbed twin gives."""
        rows = self.ask("SELECT id, samples, stops, strokes, gaps, refusals FROM presses JOIN summaries USING (press)")
        found = {row[0]: row[1:] for row in rows}
        return sum(
            found[source.id] != (BLOCK * len(source.tape.tails), len(source.tape.stops), source.tape.strokes, 0, 0)
            for source in sending
        )

    def waiting(self, target: str) -> int:
        """Entries of the outbox for targets whose name begins so."""
        return sum(name.startswith(target) for (name,) in self.ask("SELECT target FROM outbox"))

    def lag_s(self) -> float:
        """The largest that the service itself shows to Prometheus."""
        lines = re.findall(r"(?m)^presstwin_lag_seconds.*\n", fetch(f"http://127.0.0.1:{self.metrics_port}/metrics"))
        families = text_string_to_metric_families("".join(lines))
        return max((sample.value for family in families for sample in family.samples), default=0.0)


@contextmanager
def plant(presses: int, with_influxdb: bool = False, settings: str = "", env: dict | None = None) -> Iterator[Plant]:
    """A subscribed service with its store, its metrics and one address to notify, all in a temporary folder."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="presstwin-benchmark-")))
        saving = re.findall(r"(?m)^autosave.*", (ROOT / "deploy/mosquitto/mosquitto.conf").read_text())
        broker, webhook = stack.enter_context(Mosquitto(folder, *saving)), stack.enter_context(Webhook())
        (folder / "notify").write_text(webhook.apprise_url)
        # Without the key that the first release would refuse, so that both follow the same plant.
        head, *kinds = re.sub(r"(?m)^springs_adjustable.*\n", "", fleet.plant_toml()).split("[[press]]")
        tables = [
            head,
            settings,
            f'[alerts]\nclear_stops = 1\n[[alerts.notify]]\nname = "hook"\nurl_file = "{folder}/notify"\n',
            influx_table(stack.enter_context(InfluxDB(folder))) if with_influxdb else "",
            *("[[press]]" + re.sub(r"press-\d", _id(n), kinds[n % len(kinds)]) for n in range(presses)),
        ]
        config, port = folder / "plant.toml", free_port()
        config.write_text("\n".join(tables), encoding="utf-8")
        service = stack.enter_context(
            RunningService(folder, broker.url, "--metrics-port", port, config=config, env=env)
        )
        service.wait_for_log()
        yield Plant(broker, service, webhook, port)


def cpu_s(pid: int | None = None) -> float:
    """Of this process alone, or of another with its children."""
    return sum(sum(each.cpu_times()[:2]) for each in (_family(pid) if pid else [psutil.Process()]))


def megabytes(pid: int) -> float:
    return sum(each.memory_info().rss for each in _family(pid)) / 1e6


def _family(pid: int) -> list[psutil.Process]:
    return [psutil.Process(pid), *psutil.Process(pid).children()]


def _id(number: int) -> str:
    return f"press-{number:04}"
