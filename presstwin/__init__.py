"""A digital twin of crank presses. It only advises, and is no safety device.

>>> import presstwin
>>> press = presstwin.load_plant("examples/plant.toml").press("stamp-160")
>>> presstwin.analyze("examples/simulated-worn-brake.csv.gz", press).stops[0].kind
'top'

Each name of __init__.pyi is loaded at its first use, so that the command line starts without the numerical libraries.
"""

import ast
import importlib
from pathlib import Path

_IMPORTS = ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
_MODULE_OF = {alias.name: line.module for line in _IMPORTS for alias in line.names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'presstwin' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
