"""Reads the description of a train that is to be designed."""

from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from ingest.config.keys import in_own_units
from ingest.config.messages import explain
from ingest.config.toml import read_toml
from twin.description import Section
from twin.design.planetary_description import PlanetaryTrain
from twin.design.train_description import Train
from twin.errors import InputError

MAX_BYTES = 16_384
_Model = TypeVar("_Model", bound=Section)


def load_train(path: Path) -> Train:
    return _load(path, Train, "A train has [motor] and [[stage]]")


def load_planetary(path: Path) -> PlanetaryTrain:
    return _load(path, PlanetaryTrain, "A planetary drive's design has a file of its own")


def _load(path: Path, model: type[_Model], form: str) -> _Model:
    document = read_toml(path, MAX_BYTES)
    if "press" in document:
        raise InputError(f"{path} describes a plant. {form}, as docs/design.md shows")
    try:
        return model.model_validate(in_own_units(document, model))
    except ValidationError as error:
        raise InputError(f"{path}: " + "\n  ".join(explain(error.errors(include_url=False), model, document))) from None
