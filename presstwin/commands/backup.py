"""`presstwin backup`: a copy of the store, taken while the service runs."""

from pathlib import Path
from typing import Annotated

import typer

from ingest.store.database import back_up
from presstwin.options import DataOption


def backup(
    folder: Annotated[Path, typer.Argument(help="A new folder for the copy. It can be given to --data as it is.")],
    data: DataOption,
) -> None:
    """Copy the store and check the copy. The service may go on running."""

    path = back_up(data, folder)
    print(f"Copied the store to {path} ({path.stat().st_size / 1e6:.1f} MB).")
