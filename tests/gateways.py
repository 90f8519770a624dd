"""A recording as each kind of gateway would send it, and a service without a broker to send it to."""

import json
from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np

from ingest.config import parse_config
from ingest.gateways.sparkplug_payload import Metric, Payload
from ingest.mqtt.decoding import BlockDecoder
from ingest.service.processor import Processor
from ingest.store import reading, refusals
from ingest.store.batch import Batch
from tests.service import PRESS_ID, read_recording
from tests.sources import PLANT

START_S = 1_798_000_000
TOPIC = "hall/press"
SIEMENS_TOPIC = "ie/d/j/simatic/v1/s7c1/dp/r/Plc/default"
NAMES = ("crank_count", "run", "motor_current_a")
_TABLE = "[[press]]" + next(part for part in PLANT.split("[[press]]") if f'id = "{PRESS_ID}"' in part)


def recording(start_s=START_S, seconds=9):
    """The start of the simulated example, at whole milliseconds."""
    block = read_recording()[: 1000 * seconds]
    return replace(block, time_s=(1000 * start_s + np.arange(len(block))) / 1000, air_pressure_mpa=None)


def plant(settings):
    """plant.toml with a copy of the example's press for each id, followed by its settings."""
    tables = [f"{_TABLE.replace(PRESS_ID, press_id)}\n{more}\n" for press_id, more in settings.items()]
    return '[plant]\ntimezone = "Europe/Berlin"\n' + "".join(tables)


def gateway(topic=TOPIC, more=""):
    return f'[press.gateway]\ntopic = "{topic}"\n{more}\n'


def rows(block):
    """Each sample's milliseconds and readings."""
    columns = [block.crank_count.astype(int).tolist(), block.run.astype(bool).tolist(), block.motor_current_a.tolist()]
    times_ms = np.rint(1000 * block.time_s).astype(int).tolist()
    return [(ms, dict(zip(NAMES, values, strict=True))) for ms, *values in zip(times_ms, *columns, strict=True)]


def batches(items, size):
    return [items[start : start + size] for start in range(0, len(items), size)]


def as_json(documents, topic=TOPIC):
    return [(topic, json.dumps(document).encode()) for document in documents]


def iso(ms, zone=UTC):
    return datetime.fromtimestamp(ms / 1000, zone).isoformat(timespec="milliseconds")


def single(block):
    return as_json({"Timestamp": ms / 1000, **values} for ms, values in rows(block))


def telegraf(block):
    """One metric a tag, each tag in batches of its own."""
    return as_json(
        {"metrics": [{"fields": {name: v[name]}, "name": "plc", "tags": {}, "timestamp": ms * 10**6} for ms, v in part]}
        for part in batches(rows(block), 500)
        for name in NAMES
    )


def thingsboard(block, size=100):
    return as_json([{"ts": ms, "values": values} for ms, values in part] for part in batches(rows(block), size))


def beckhoff(block):
    zone = ZoneInfo("Europe/Berlin")
    return as_json(
        {"Timestamp": iso(ms, zone)[:-6], "GroupName": "Press", "Values": {"MAIN": values}}
        for ms, values in rows(block)
    )


def siemens(block, quality=lambda ms, name: 3):
    ids = dict(zip(NAMES, ("101", "102", "103"), strict=True))
    points = {"topic": SIEMENS_TOPIC, "dataPointDefinitions": [{"name": f"DB1.{n}", "id": i} for n, i in ids.items()]}
    metadata = {"seq": 1, "connections": [{"name": "Plc", "type": "S7", "dataPoints": [points]}]}
    values = [
        {"id": ids[name], "qc": quality(ms, name), "ts": f"{iso(ms)[:-6]}0000Z", "val": value}
        for ms, readings in rows(block)
        for name, value in readings.items()
    ]
    data = ({"seq": seq, "vals": part} for seq, part in enumerate(batches(values, 200)))
    return as_json([metadata], "ie/m/j/simatic/v1/s7c1/dp") + as_json(data, SIEMENS_TOPIC)


def kepware(block):
    return as_json(
        {
            "timestamp": part[-1][0] + 40,
            "values": [{"id": f"Hall.Press.{n}", "v": v[n], "q": True, "t": ms} for n in NAMES for ms, v in part],
        }
        for part in batches(rows(block), 100)
    )


class EdgeNode:
    """A Sparkplug node with one device, whose data messages hold only aliases."""

    TOPIC = "spBv1.0/plant/DDATA/edge/press"
    SCALARS = {"crank_count": (3, "int_value"), "run": (11, "boolean_value"), "motor_current_a": (10, "double_value")}

    def __init__(self, arrays=False):
        self.seq, self.arrays = -1, arrays

    def message(self, kind, ms, metrics=()):
        self.seq = 0 if kind == "NBIRTH" else (self.seq + 1) % 256
        payload = Payload(timestamp=ms, seq=self.seq, metrics=[metric.SerializeToString() for metric in metrics])
        return f"spBv1.0/plant/{kind}/edge" + "/press" * kind.startswith("D"), payload.SerializeToString()

    def birth(self, ms, values):
        metrics = [self.metric(ms, name, value) for name, value in values.items()]
        for metric, name, array_type in zip(metrics, NAMES, (24, 32, 31), strict=True):
            metric.name, metric.datatype = (
                f"Press/{name}".encode(),
                array_type if self.arrays else self.SCALARS[name][0],
            )
        bd_seq = Metric(name=b"bdSeq", datatype=4, long_value=3)
        return [self.message("NBIRTH", ms, [bd_seq]), self.message("DBIRTH", ms, metrics)]

    def metric(self, ms, name, value):
        fields = {"bytes_value": value} if self.arrays else {self.SCALARS[name][1]: value}
        if fields.get("int_value"):
            fields["int_value"] %= 2**32
        return Metric(alias=NAMES.index(name), timestamp=ms, **fields)

    def changes(self, block, size=50):
        """Reports by exception."""
        before = {}
        for part in batches(rows(block), size):
            metrics = []
            for ms, values in part:
                metrics += [self.metric(ms, name, value) for name, value in values.items() if before.get(name) != value]
                before = values
            yield self.message("DDATA", part[-1][0], metrics)


def sparkplug_changes(block):
    node = EdgeNode()
    return [*node.birth(*rows(block[:1])[0]), *node.changes(block)]


def sparkplug_arrays(block):
    node = EdgeNode(arrays=True)
    sent = node.birth(round(1000 * block.time_s[0]), dict.fromkeys(NAMES, b""))
    for piece in block.cut(250):
        ms, bits = round(1000 * piece.time_s[0]), np.packbits(piece.run.astype(bool)).tobytes()
        counts, amperes = piece.crank_count.astype("<i4").tobytes(), piece.motor_current_a.astype("<f8").tobytes()
        packed = zip(NAMES, (counts, len(piece).to_bytes(4, "little") + bits, amperes), strict=True)
        sent.append(node.message("DDATA", ms + 250, [node.metric(ms, name, data) for name, data in packed]))
    return sent


ON_CHANGE = "[press.channels]\nrun = { on_change = true }\ncrank_count = { on_change = true }\n"
FORMATS = {
    "single": (single, gateway()),
    "telegraf": (telegraf, gateway()),
    "thingsboard": (thingsboard, gateway("hall/+")),
    "beckhoff": (beckhoff, gateway()),
    "kepware": (kepware, gateway()),
    "siemens": (siemens, gateway(SIEMENS_TOPIC)),
    "sparkplug-changes": (sparkplug_changes, gateway(EdgeNode.TOPIC) + ON_CHANGE),
    "sparkplug-arrays": (sparkplug_arrays, gateway(EdgeNode.TOPIC, "rate_hz = 1000")),
}


class Bench:
    """The service's processor on a store, with a clock that the test moves."""

    def __init__(self, db, settings, *stage_types):
        self.db, self._stage_types = db, stage_types
        self.config = parse_config(plant(settings if isinstance(settings, dict) else {PRESS_ID: settings}))
        self.unix_s, self.patience_s = float(START_S), 0.0
        self.restart()

    def restart(self):
        presses = self.config.presses
        self._stages = [make(self.config, presses) for make in self._stage_types]
        self.processor, self.clock_s = Processor(self.db, self.config, presses, BlockDecoder(), self._stages), 0.0
        return self

    def round(self, messages=(), step_s=0.0):
        self.clock_s, self.unix_s = self.clock_s + step_s, self.unix_s + step_s
        batch = Batch(self.unix_s, True)
        self.processor.process(messages, batch, self.clock_s, self.patience_s)
        self.processor.commit(batch)
        for stage in self._stages:
            stage.committed(batch)
        return self

    def send(self, messages, over_s=0.0):
        """At once, as a backlog comes, or in ten rounds a second."""
        rounds = max(1, min(len(messages), round(10 * over_s)))
        for number in range(rounds):
            start, end = (len(messages) * each // rounds for each in (number, number + 1))
            self.round(messages[start:end], over_s / rounds)
        return self

    def wait(self, seconds=6):
        for _ in range(seconds):
            self.round(step_s=1)
        return self

    def stops(self, press_id=PRESS_ID):
        return list(reading.stops(self.db, press_id))

    def summary(self, press_id=PRESS_ID):
        return next(summary for summary in reading.summaries(self.db) if summary.id == press_id)

    def causes(self, press_id=None):
        return "\n".join(f"{each.kind}: {each.cause}" for each in refusals.latest_refusals(self.db, 100, press_id))
