"""Writes simulated presses to files, or publishes them as their gateways would."""

import gzip
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from ingest.mqtt.publisher import Publisher
from twin.signals import Block
from twin.simulator import PressSimulator

FILE_BLOCK_SAMPLES = 100_000
MESSAGE_S = 0.25
WHOLE_NUMBERS = ("crank_count", "run", "flywheel_count")


def recording_name(press_id: str) -> str:
    """A file name that says what the data is, and is valid whatever letters the id holds."""
    return f"simulated-{quote(press_id, safe='')[:200]}.csv.gz"


def write_recording(simulator: PressSimulator, seconds: float, path: Path) -> None:
    """CSV, gzipped if the name ends in .gz. The file appears only once it is whole."""
    partial = path.with_name(f"{path.name}.partial")
    try:
        with partial.open("wb") as plain:
            # Without a name or a time in the header, the same seed gives the same bytes.
            file = gzip.GzipFile("", "wb", 3, plain, mtime=0) if path.suffix.lower() == ".gz" else plain
            with file:
                for number, step_s in enumerate(_steps(seconds, FILE_BLOCK_SAMPLES / simulator.rate_hz)):
                    file.write(_rows(simulator.advance(step_s), header=number == 0))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def publish_fleet(
    simulators: Sequence[PressSimulator],
    publisher: Publisher,
    seconds: float = math.inf,
    speed: float = 1.0,
    stop: threading.Event | None = None,
    between: Callable[[], None] | None = None,
) -> None:
    """Publish `seconds` of each press, or until `stop` is set.

    `speed` is simulated seconds a second; 0 is as fast as the broker takes them. `between` is called before each block.
    """
    stop = stop or threading.Event()
    due = time.monotonic()
    for step_s in _steps(seconds, MESSAGE_S):
        # A gateway sends a block after its last sample, so no sample is dated in the future at speed 1.
        due += step_s / speed if speed else 0.0
        if stop.wait(min(threading.TIMEOUT_MAX, max(0.0, due - time.monotonic()))):
            return
        if between:
            between()
        for simulator in simulators:
            publisher.publish(simulator.press.id, simulator.advance(step_s), simulator.rate_hz, simulated=True)


def _steps(seconds: float, step_s: float) -> Iterator[float]:
    taken = 0
    while (left_s := seconds - taken * step_s) > 0:
        yield min(step_s, left_s)
        taken += 1


def signals_frame(block: Block) -> pd.DataFrame:
    """The table that a recording holds."""
    table = pd.DataFrame({"time_s": block.time_s.round(6), **block.channels()})
    return table.astype({name: "int64" for name in WHOLE_NUMBERS if name in table})


def _rows(block: Block, header: bool) -> bytes:
    return signals_frame(block).to_csv(index=False, header=header, lineterminator="\n").encode()
