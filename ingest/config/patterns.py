"""Chooses presses by id or by a pattern as in a shell."""

from collections.abc import Iterable
from fnmatch import fnmatchcase


def matches(press_id: str, patterns: Iterable[str]) -> bool:
    return any(press_id == pattern or fnmatchcase(press_id, pattern) for pattern in patterns)
