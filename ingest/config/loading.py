"""Reads plant.toml, also as Windows editors save it."""

from collections import Counter
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ingest.config.keys import in_own_units
from ingest.config.messages import explain
from ingest.config.root import Config
from ingest.config.toml import parse_toml, read_toml
from twin.errors import InputError

MAX_BYTES = 4 * 2**20


def load_config(path: Path | str) -> Config:
    """The validated description. An InputError lists every mistake in it."""
    try:
        document = read_toml(Path(path), MAX_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of plant.toml with --config") from None
    return _validated(document, str(path))


def parse_config(text: str, name: str = "plant.toml") -> Config:
    """As `load_config`, from text. `name` stands in the messages."""
    return _validated(parse_toml(text, name), name)


def _validated(document: dict[str, Any], name: str) -> Config:
    mistakes = _repeated_ids(document)
    try:
        config = Config.model_validate(in_own_units(document, Config))
    except ValidationError as error:
        mistakes += explain(error.errors(include_url=False), Config, document)
    if len(mistakes) == 1:
        raise InputError(f"{name}: {mistakes[0]}")
    if mistakes:
        raise InputError("\n  ".join([f"{name} has {len(mistakes)} mistakes:", *mistakes]))
    return config


def _repeated_ids(document: dict[str, Any]) -> list[str]:
    presses = document.get("press")
    tables = [press for press in presses if isinstance(press, dict)] if isinstance(presses, list) else []
    ids = Counter(table["id"] for table in tables if isinstance(table.get("id"), str))
    return [f"{count} presses have the id {name!r}. Give each its own" for name, count in ids.items() if count > 1]
