"""`presstwin move`: a press goes with its history from one service's store to another's."""

from pathlib import Path
from typing import Annotated

import typer

from ingest.store.database import open_store
from presstwin.options import JsonOption
from presstwin.output import print_json
from twin.errors import InputError


def move(
    press: Annotated[str, typer.Argument(help="The press's id.")],
    source: Annotated[Path, typer.Option("--from", help="The data folder that holds the press.")],
    target: Annotated[Path, typer.Option("--to", help="The data folder that gets it. It may be new.")],
    replace: Annotated[bool, typer.Option("--replace", help="Discard what the target holds of this press.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Move a press with all its history to another data folder. Stop both services first."""
    from ingest.store.moving import move_press
    from ingest.store.presence import sole_service
    from ingest.store.reading import find_press

    if source.resolve() == target.resolve():
        raise InputError("--from and --to are the same folder. Give two")
    with open_store(source) as db:
        find_press(db, press)
    with sole_service(source, "a press is being moved"), sole_service(target, "a press is being moved"):
        moved = move_press(press, source, target, replace)
    if as_json:
        print_json({"press": press, "rows": moved})
    else:
        print(f"Moved {press} to {target}, with {moved['stops']:,} stops and {moved['alerts']:,} alerts.")
        print("Change --presses of both services, and start them.")
