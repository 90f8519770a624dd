"""`presstwin rename` and `presstwin retire`: a press gets a new id, or leaves the fleet, and keeps its record."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from presstwin.options import DataOption, JsonOption
from presstwin.output import print_json


def register(app: typer.Typer) -> None:
    app.command()(rename)
    app.command()(retire)


def rename(
    press: Annotated[str, typer.Argument(help="The press's id in the store.")],
    new_id: Annotated[str, typer.Argument(help="Its new id.")],
    data: DataOption,
    merge: Annotated[
        bool, typer.Option("--merge", help="The new id already has data of the same press: join the two histories.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Give a press a new id, with all its history. Stop the service first."""
    from ingest.store.roster import rename_press

    with _giving_up_id(data, press) as db:
        rename_press(db, press, new_id, time.time(), merge)
    if as_json:
        print_json({"press": new_id, "former_id": press})
    else:
        print(f"{press} is now {new_id}. Give it that id in plant.toml and at its gateway, and start the service.")


def retire(
    press: Annotated[str, typer.Argument(help="The press's id.")],
    data: DataOption,
    person: Annotated[str, typer.Option("--by", help="Your name, for the record.")],
    as_json: JsonOption = False,
) -> None:
    """Take a press out of the fleet's views and close its alerts. Its record is kept. Stop the service first."""
    from ingest.store.roster import retire_press

    with _giving_up_id(data, press) as db:
        closed = retire_press(db, press, person, time.time())
    if as_json:
        print_json({"press": press, "closed_alerts": closed})
    else:
        print(f"{press} is retired, and its record is kept. Open alerts that were closed: {closed}.")
        print("Remove it from plant.toml before you start the service, which would otherwise take it back.")


@contextmanager
def _giving_up_id(data: Path, press_id: str) -> Iterator[sqlite3.Connection]:
    """One transaction with no service running, which also queues the clearing of the id's retained messages."""
    from ingest.delivery.retained import clear_retained
    from ingest.store.database import open_store, transaction
    from ingest.store.presence import sole_service

    with open_store(data) as db, sole_service(data, "a press is being renamed or retired"), transaction(db):
        clear_retained(db, press_id, time.time())
        yield db
