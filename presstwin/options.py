"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ingest.config import Config

ConfigOption = Annotated[Path, typer.Option("--config", help="The plant description, plant.toml.")]
DataOption = Annotated[Path, typer.Option("--data", help="The folder that holds the store.")]
PressOption = Annotated[
    str | None, typer.Option("--press", help="The press's id. May be left out where there is only one.")
]
ReadingsOption = Annotated[
    Path | None,
    typer.Option("--readings", help="A fitter's sheet: time, and any of air_gap_mm, lining_mm and stop_time_s."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def load_config(path: Path) -> "Config":
    """What --config names. Its libraries load only now, so that --help stays quick."""
    from ingest import config

    return config.load_config(path)
