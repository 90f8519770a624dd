"""The demo's service, as a process. It compiles the twin while the past is written, then reads the broker's URL."""

import logging
import signal
import sys
from pathlib import Path

from ingest.config import load_config
from ingest.service.running import Service
from presstwin.demo import CONFIG_NAME
from presstwin.demo.child import run_child
from twin import stream
from twin.health import start_up


def run_service(folder: Path) -> None:
    stream.warm_up()
    start_up.warm_up()
    if broker_url := sys.stdin.readline().strip():
        logging.basicConfig(format="service: %(message)s", level=logging.ERROR)
        service = Service(load_config(folder / CONFIG_NAME), folder, broker_url=broker_url)
        signal.signal(signal.SIGTERM, lambda *_: service.stop())
        service.run()


if __name__ == "__main__":
    run_child(run_service, Path(sys.argv[1]))
