"""Changes to a scenario, written as NAME=VALUE."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

from twin.errors import InputError
from twin.simulator.scenario import Build, Condition, Growth, Instruments

Settings = TypeVar("Settings", Build, Condition, Growth, Instruments)

_SWITCH = {"": True, "1": True, "true": True, "0": False, "false": False}


def with_settings(settings: Settings, changes: Sequence[str]) -> Settings:
    """A switch is turned on by its bare name, and off by NAME=false."""
    is_switch = {field.name: field.type is bool for field in fields(settings)}
    values: dict[str, Any] = {}
    for change in changes:
        name, _, text = (part.strip() for part in change.partition("="))
        if name not in is_switch:
            raise InputError(f"{name!r} is not known. Give NAME=VALUE, with one of {', '.join(is_switch)}")
        try:
            values[name] = _SWITCH[text.lower()] if is_switch[name] else float(text)
        except (KeyError, ValueError):
            wanted = "true or false" if is_switch[name] else "a number"
            raise InputError(f"{change!r} cannot be read. Give {name}= and {wanted}") from None
    return replace(settings, **values)
