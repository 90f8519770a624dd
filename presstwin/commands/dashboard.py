"""`presstwin dashboard`: the pages that maintenance opens."""

from pathlib import Path
from typing import Annotated

import typer

from dashboard.launch import DEFAULT_PORT, LOOPBACK
from presstwin.options import DataOption


def dashboard(
    config: Annotated[
        Path | None,
        typer.Option(
            default_factory=lambda: None,
            show_default=False,
            help="The plant description. By default plant.toml in the data folder, which a set-up page writes.",
        ),
    ],
    data: DataOption,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = DEFAULT_PORT,
    host: Annotated[str, typer.Option(help="The address to listen at. Any but loopback demands a login.")] = LOOPBACK,
    login: Annotated[
        bool,
        typer.Option("--login", help="Demand a login on loopback too, as behind a reverse proxy. That must pass Host."),
    ] = False,
    users_file: Annotated[
        Path | None,
        typer.Option(help="A file that `presstwin password` wrote, in place of PRESSTWIN_DASHBOARD_USERS."),
    ] = None,
    setup_user: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A login that may change the description. Repeat for more.")
    ] = None,
) -> None:
    """Serve the dashboard, until Ctrl-C or SIGTERM."""
    from dashboard.serving.server import serve

    serve(config, data, port, host, login=login, users_file=users_file, set_up_users=setup_user or ())
