"""What each message format costs the service, beside presstwin's own blocks, on a simulated recording at 1 kHz.

    python -m benchmarks.gateways

Messages go from their bytes to a committed store in rounds of 0.1 s, as they would live. The broker and the MQTT
client are left out, and measured apart if Mosquitto is installed. Times are processor time.
"""

import shutil
import tempfile
import time
from pathlib import Path

from ingest.config.mqtt import MqttSettings
from ingest.mqtt.broker import find_broker
from ingest.mqtt.payload import encode_block, samples_topic
from ingest.mqtt.publisher import Publisher
from ingest.mqtt.subscriber import Subscriber
from ingest.store.database import open_store
from tests.gateways import FORMATS, TOPIC, Bench, recording, single
from tests.servers import Mosquitto
from tests.service import PRESS_ID
from twin.stream import warm_up

SECONDS = 20

Messages = list[tuple[str, bytes]]


def service_s(messages: Messages, settings: str) -> float:
    with tempfile.TemporaryDirectory() as folder, open_store(Path(folder), create=True) as db:
        bench = Bench(db, settings)
        began = time.process_time()
        bench.send(messages, SECONDS).wait()
        spent_s = time.process_time() - began
        assert bench.summary().samples == 1000 * SECONDS
        return spent_s


def client_s(messages: Messages) -> float:
    """To receive and acknowledge."""
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        subscriber = Subscriber(find_broker(broker.url), MqttSettings(), "benchmark", [TOPIC])
        while subscriber.problem:
            subscriber.receive()
        with Publisher(broker.url) as publisher:
            for message in messages:
                publisher.send(*message)
        began, count = time.process_time(), 0
        while count < len(messages):
            received = subscriber.receive()
            subscriber.acknowledge(received)
            count += len(received)
        subscriber.close()
        return time.process_time() - began


def main() -> None:
    warm_up()
    block = recording(seconds=SECONDS)
    own = [(samples_topic(PRESS_ID), encode_block(piece, 1000)) for piece in block.cut(250)]
    cases = {"own blocks": (own, ""), **{name: (send(block), settings) for name, (send, settings) in FORMATS.items()}}
    spent_s = {name: min(service_s(*case) for _ in range(3)) for name, case in cases.items()}
    print(f"{'format':20}{'messages/s sent':>16}{'samples/s served':>18}{'cost over own':>15}")
    for name, (messages, _) in cases.items():
        ratio = spent_s[name] / spent_s["own blocks"]
        print(f"{name:20}{len(messages) / SECONDS:16.0f}{len(block) / spent_s[name]:18,.0f}{ratio:15.1f}")
    if shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin"):
        whole_s = spent_s["single"] + client_s(single(block))
        print(f"one sample a message, with the MQTT client: {len(block) / whole_s:,.0f} messages a second")


if __name__ == "__main__":
    main()
