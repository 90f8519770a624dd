"""A small gateway: reads a sensor board's lines from standard input, and publishes them to presstwin.

    python gateway.py stamp-160 --host broker.local --rate-hz 1000 < /dev/ttyACM0

Each line is `sample number,crank count,run,motor current in A`, such as `5120,4011,1,12.3`. The board numbers its
samples, so its own timer dates them, and a lost line is a gap instead of a faster crank. It needs only paho-mqtt.
"""

import argparse
import math
import os
import struct
import sys
import time
from collections import deque
from collections.abc import Iterable, Iterator

import paho.mqtt.client as mqtt

BLOCK_S = 0.25
MOST_QUEUED = 14_400
"""An hour of blocks waits in memory while the broker is away."""

Sample = tuple[int, int, int, float]


def samples(lines: Iterable[bytes]) -> Iterator[Sample]:
    for line in lines:
        try:
            *whole, current = line.split(b",")
            (number, crank, run), current_a = map(int, whole), float(current)
        except ValueError:
            continue  # A serial port is opened in the middle of a line.
        if run in (0, 1) and abs(crank) < 2**53:
            yield number, crank, run, current_a if abs(current_a) < 1e6 else math.nan


def blocks(stream: Iterable[Sample], size: int) -> Iterator[list[Sample]]:
    """Up to `size` consecutive samples each."""
    block: list[Sample] = []
    for sample in stream:
        if block and sample[0] != block[-1][0] + 1:
            yield block
            block = []
        block.append(sample)
        if len(block) == size:
            yield block
            block = []
    if block:
        yield block


def messages(stream: Iterable[Sample], rate_hz: float) -> Iterator[bytes]:
    """Binary blocks, with the count in 64 bits, `run` in a byte and the current as a float."""
    zero_s, last = 0.0, math.inf
    for block in blocks(stream, max(1, round(BLOCK_S * rate_hz))):
        numbers, crank, run, current_a = zip(*block, strict=True)
        if numbers[0] <= last:  # The wall clock is read only when the board starts counting.
            zero_s = round(time.time() - numbers[-1] / rate_hz, 3)
        last = numbers[-1]
        count, t0 = len(block), zero_s + numbers[0] / rate_hz
        head = struct.pack("<4sIdd5s3x", b"\x89PT1", count, t0, rate_hz, b"qBf--")
        yield head + struct.pack(f"<{count}q{count}B{count}f", *crank, *run, *current_a)


def main() -> None:
    parser = argparse.ArgumentParser(description="Publish a sensor board's lines to presstwin.")
    parser.add_argument("press", help="the press's id in plant.toml")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--rate-hz", type=float, default=1000)
    parser.add_argument("--ca-file", help="use TLS, and trust this PEM certificate")
    options = parser.parse_args()

    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    if username := os.environ.get("PRESSTWIN_MQTT_USERNAME"):
        client.username_pw_set(username, os.environ.get("PRESSTWIN_MQTT_PASSWORD"))
    if options.ca_file:
        client.tls_set(options.ca_file)
    unacknowledged: deque[None] = deque()
    client.max_queued_messages_set(MOST_QUEUED)
    client.on_publish = lambda *_: unacknowledged.pop()
    client.on_connect = lambda _client, _data, _flags, reason, _more: print("broker:", reason, file=sys.stderr)
    try:
        client.connect(options.host, options.port)
    except OSError as error:
        sys.exit(f"cannot reach {options.host}:{options.port}: {error}")
    client.loop_start()
    for message in messages(samples(sys.stdin.buffer), options.rate_hz):
        unacknowledged.append(None)
        if client.publish(f"presstwin/{options.press}/samples", message, qos=1).rc == mqtt.MQTT_ERR_QUEUE_SIZE:
            unacknowledged.pop()
            print("the broker has been away too long: a block is lost", file=sys.stderr)
    while unacknowledged:
        time.sleep(0.1)
    client.disconnect()


if __name__ == "__main__":
    main()
