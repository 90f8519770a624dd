"""Changes to a scenario, written as NAME=VALUE."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

from twin.errors import InputError
from twin.simulator.scenario import Build, Condition, Growth, Instruments, Job, JobMode

Settings = TypeVar("Settings", Build, Condition, Growth, Instruments, Job)

_SWITCH = {"": True, "1": True, "true": True, "0": False, "false": False}


def _whole(text: str) -> int:
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


_READERS: dict[object, tuple[Callable[[str], object], str]] = {
    bool: (lambda text: _SWITCH[text.lower()], "true or false"),
    int: (_whole, "a whole number"),
    JobMode: (str, "a mode"),
}


def with_settings(settings: Settings, changes: Sequence[str]) -> Settings:
    """A switch is turned on by its bare name, and off by NAME=false."""
    readers = {field.name: _READERS.get(field.type, (float, "a number")) for field in fields(settings)}
    values: dict[str, Any] = {}
    for change in changes:
        name, _, text = (part.strip() for part in change.partition("="))
        if name not in readers:
            raise InputError(f"{name!r} is not known. Give NAME=VALUE, with one of {', '.join(readers)}")
        read, wanted = readers[name]
        try:
            values[name] = read(text)
        except (KeyError, ValueError):
            raise InputError(f"{change!r} cannot be read. Give {name}= and {wanted}") from None
    return replace(settings, **values)
