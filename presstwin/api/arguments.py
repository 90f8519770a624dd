"""Checks of what a Python caller hands in, which the command line's parser makes for the commands."""

import os
import sys
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from twin.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ingest.files.sheet import Source

PathLike: TypeAlias = str | os.PathLike[str]
PathOrFrame: TypeAlias = "PathLike | pd.DataFrame"
_T = TypeVar("_T")


def refusal(name: str, value: object, wanted: str) -> InputError:
    plain = value is None or isinstance(value, str | Real)
    return InputError(f"{name} is {repr(value)[:60] if plain else f'of type {type(value).__name__}'}. Give {wanted}")


def of_type(name: str, value: object, kind: type[_T], wanted: str) -> _T:
    if not isinstance(value, kind):
        raise refusal(name, value, wanted)
    return value


def number(name: str, value: object) -> float:
    if not isinstance(value, Real):
        raise refusal(name, value, "a number")
    return float(value)


def whole_number(name: str, value: object) -> int:
    if not isinstance(value, Integral):
        raise refusal(name, value, "a whole number")
    return int(value)


def path(name: str, value: object, wanted: str = "a path") -> Path:
    if not isinstance(value, str | os.PathLike):
        raise refusal(name, value, wanted)
    return Path(value)


def source(name: str, value: object) -> "Source":
    from ingest.files.sheet import Frame

    # Whoever has a DataFrame has loaded pandas, and a file is read without it.
    if (pandas := sys.modules.get("pandas")) and isinstance(value, pandas.DataFrame):
        return Frame(value, f"the DataFrame given as {name}")
    return path(name, value, "a file's path or a pandas DataFrame")
