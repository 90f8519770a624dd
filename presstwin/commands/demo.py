"""`presstwin demo`: a simulated press shop, from its broker to its dashboard."""

import signal
from pathlib import Path
from typing import Annotated

import typer


def demo(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="The dashboard's port. By default the first free from 8501.")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(help="A new or empty folder in which to keep the data. By default it is removed at the end."),
    ] = None,
) -> None:
    """Show a simulated press shop with months of history and live data over MQTT, until Ctrl-C."""

    from dashboard import launch
    from presstwin.demo.ports import choose_port
    from presstwin.demo.running import Demo, demo_folder

    running = Demo(choose_port(port, launch.DEFAULT_PORT), launch.command, typer.echo)
    for number in signal.Signals:
        # Under nohup, a hang-up is ignored and stays so.
        if number.name in ("SIGINT", "SIGTERM") or (number.name == "SIGHUP" and not signal.getsignal(number)):
            signal.signal(number, lambda *_: running.stop())
    with demo_folder(data) as folder:
        typer.echo("All data in this demo is simulated. Working through the presses' history ...")
        running.run(folder)
    if data:
        typer.echo(f"The demo has stopped. Its data stays in {folder}")
    else:
        typer.echo("The demo has stopped, and its data is removed.")
