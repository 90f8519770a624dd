"""`presstwin run`: the service."""

import logging
import signal
import sys
from typing import Annotated

import typer

from presstwin.options import ConfigOption, DataOption, load_config


def run(
    config: ConfigOption,
    data: DataOption,
    broker: Annotated[
        str | None, typer.Option(help="mqtt://HOST:PORT. By default the one in plant.toml, or else this machine's.")
    ] = None,
    presses: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="Serve only the presses whose id matches, as in 'hall1-*'. Repeatable."),
    ] = None,
    metrics_port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Serve Prometheus metrics at this port.")
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Also log details for a bug report.")] = False,
) -> None:
    """Follow the presses over MQTT and store every stroke and stop, until Ctrl-C or SIGTERM."""

    # Until the service exists nothing has been received, so there is nothing to finish.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))

    from ingest.service.running import Service

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S%z")
    logging.getLogger("presstwin").setLevel(logging.DEBUG if verbose else logging.INFO)
    service = Service(load_config(config), data, broker_url=broker, patterns=presses or (), metrics_port=metrics_port)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: service.stop())
    service.run()
