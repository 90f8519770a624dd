"""Reads the description of a gear and belt train."""

from pathlib import Path

from pydantic import ValidationError

from ingest.config.keys import in_own_units
from ingest.config.messages import explain
from ingest.config.toml import read_toml
from twin.design.train_description import Train
from twin.errors import InputError

MAX_BYTES = 16_384


def load_train(path: Path) -> Train:
    document = read_toml(path, MAX_BYTES)
    if "press" in document:
        raise InputError(f"{path} describes a plant. A train has [motor] and [[stage]], as docs/design.md shows")
    try:
        return Train.model_validate(in_own_units(document, Train))
    except ValidationError as error:
        raise InputError(f"{path}: " + "\n  ".join(explain(error.errors(include_url=False), Train, document))) from None
