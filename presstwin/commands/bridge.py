"""`presstwin bridge`: from PLCs to the broker."""

import logging
import signal
from typing import Annotated

import typer

from presstwin.options import ConfigOption, load_config
from twin.errors import InputError


def bridge(
    config: ConfigOption,
    broker: Annotated[
        str | None, typer.Option(help="mqtt://HOST:PORT. By default the one in plant.toml, or else this machine's.")
    ] = None,
    presses: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="Read only the presses whose id matches, as in 'hall1-*'. Repeatable."),
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Also log details for a bug report.")] = False,
) -> None:
    """Read the stops from PLCs over OPC UA or Modbus TCP and publish them, until Ctrl-C or SIGTERM. It never writes."""
    import asyncio

    from ingest.config.patterns import matches
    from ingest.mqtt.broker import find_broker
    from ingest.plc.bridge import bridges_for
    from ingest.plc.outlet import Outlet

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S%z")
    logging.getLogger("presstwin").setLevel(logging.DEBUG if verbose else logging.INFO)
    plant = load_config(config)
    outlet = Outlet(find_broker(broker, plant.mqtt), plant.mqtt)
    bridges = bridges_for([each for each in plant.presses if matches(each.id, presses or ["*"])], outlet.send)
    if not bridges:
        raise InputError(f"{config}: no {'such ' * bool(presses)}press has a [press.plc] table. See docs/plc.md")

    async def run_all() -> None:
        running = asyncio.gather(*(each.run() for each in bridges))
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: running.get_loop().call_soon_threadsafe(running.cancel))
        try:
            await running
        except asyncio.CancelledError:
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_DFL)  # A second one does not wait for the broker.

    with outlet:
        asyncio.run(run_all())
