"""Plays a simulated plant to the service in real time, and watches it from outside."""

import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field

import msgspec
import psutil
from paho.mqtt.client import MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion

from benchmarks import load
from benchmarks.filter import bare_step_s
from ingest.delivery.retained import alerts_topic
from ingest.mqtt.broker import find_broker
from twin.records import STOP_QUANTITIES

SPREAD_S = 5
LOOK_EVERY_S = 5
STEPS = 400
PATIENCE_S = 120


@dataclass
class Run:
    sources: list[load.Source]
    alerts: dict[tuple[str, load.Moments], tuple[float, float]] = field(default_factory=dict)
    """For each stop that alerted: the seconds until a subscriber had it, from its last sample and from its rest."""
    megabytes: list[float] = field(default_factory=list)
    lags_s: list[float] = field(default_factory=list)
    steps_s: list[float] = field(default_factory=list)
    """Of a bare filterpy step meanwhile, since the machine's speed varies."""
    cores: dict[str, float] = field(default_factory=dict)
    written_mb_s: float = 0.0
    late_s: float = 0.0
    """The most by which the publisher was behind. It counts towards an alert's time."""
    drained_s: float = 0.0
    losses: int = 0


def play(plant: load.Plant, presses: int, tapes: list[load.Tape]) -> Run:
    run = Run(load.sources(presses, tapes, round(time.time()) + 2, SPREAD_S))
    by_id = {source.id: source for source in run.sources}

    def heard(_client: object, _data: object, message: MQTTMessage) -> None:
        now_s, document = time.time(), msgspec.json.decode(message.payload)
        source = by_id[document["press"]]
        for alert in document["alerts"]:
            if alert["cause"] in STOP_QUANTITIES:
                stop, since_s = source.tape.stop_at(alert["at_s"] - source.start_s), now_s - source.start_s
                run.alerts.setdefault((source.id, stop), (since_s - stop.last_sample_s, since_s - stop.rest_s))

    listener = find_broker(plant.broker.url).client(MQTTProtocolVersion.MQTTv311)
    listener.on_connect = lambda *_: listener.subscribe(alerts_topic("+"))
    listener.on_message = heard
    listener.connect("127.0.0.1", plant.broker.port)
    listener.loop_start()
    service = psutil.Process(plant.service.process.pid)
    pids = {"service": service.pid, "broker": plant.broker.pid, "publisher": None}
    before_s, written = {name: load.cpu_s(pid) for name, pid in pids.items()}, service.io_counters().write_bytes
    with ThreadPoolExecutor(1) as pool:
        publishing = pool.submit(load.publish, plant.broker.port, run.sources)
        while wait([publishing], LOOK_EVERY_S).not_done:
            run.megabytes.append(load.megabytes(service.pid))
            run.lags_s.append(plant.lag_s())
            run.steps_s.append(bare_step_s(6, STEPS))
        run.late_s, sent_s = publishing.result(), time.monotonic()
    plant.wait_for(run.sources, PATIENCE_S)
    run.drained_s = time.monotonic() - sent_s
    seconds = len(tapes[0].tails) * load.BLOCK_S
    run.cores = {name: (load.cpu_s(pid) - before_s[name]) / seconds for name, pid in pids.items()}
    run.written_mb_s = (service.io_counters().write_bytes - written) / 1e6 / seconds
    plant.service.wait_for(lambda: not plant.waiting("mqtt"), "the last alerts")
    listener.disconnect()
    listener.loop_stop()
    run.losses = plant.losses(run.sources)
    return run
