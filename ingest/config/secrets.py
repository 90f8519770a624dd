"""Passwords and tokens come from the environment or a file, never from plant.toml or the command line."""

import os
from pathlib import Path

from twin.errors import InputError


def read_secret(variable: str | None, file: str | None, key: str) -> str | None:
    """The variable's value, or else the file's text. `key` is the setting that names the file."""
    if variable and (secret := os.environ.get(variable)):
        return secret
    if file is None:
        return None
    try:
        return Path(file).read_text(encoding="utf-8-sig").rstrip("\r\n")
    except (OSError, ValueError) as error:
        why = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        # A file name with a scheme is the secret itself, put in the wrong place.
        raise InputError(f"{key} {'(not a path)' if '://' in file else file}: {why}. Check the file") from None
