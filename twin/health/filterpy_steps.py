"""filterpy's `predict` and `update`, without the rest of that package.

Importing it loads SciPy's statistics, which these two do not use, and takes longer than a recording's analysis.
"""

import builtins
import importlib
import importlib.util
from importlib.machinery import PathFinder
from types import ModuleType
from typing import Any


def _import(name: str, *arguments: Any) -> Any:
    if name == "filterpy.common":
        return _alone("common", "helpers")
    return _Later(name) if name.startswith("filterpy") else builtins.__import__(name, *arguments)


class _Later(ModuleType):
    """A module that is imported only when one of its functions is called."""

    def __getattr__(self, name: str) -> Any:
        return lambda *args, **kwargs: getattr(importlib.import_module(self.__name__), name)(*args, **kwargs)


def _alone(folder: str, name: str) -> ModuleType:
    package = importlib.util.find_spec("filterpy")
    roots = package.submodule_search_locations if package else None
    spec = PathFinder.find_spec(name, [f"{root}/{folder}" for root in roots or ()])
    if spec is None or spec.loader is None:
        raise ImportError(f"filterpy.{folder}.{name}")
    module = importlib.util.module_from_spec(spec)
    vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import}
    spec.loader.exec_module(module)
    return module


try:
    _steps = _alone("kalman", "kalman_filter")
except ImportError:  # a release with other files
    _steps = importlib.import_module("filterpy.kalman")
predict, update = _steps.predict, _steps.update
