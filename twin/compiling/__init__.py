"""How the twin's kernels and their parts are compiled."""

import inspect
import sys
import zlib
from collections.abc import Callable
from typing import Any

import numba
from numba.extending import register_jitable

SHORT_CUTS_FOR = "0.68."
"""`short_cuts` reaches into numba. Any other release compiles the same kernels in its own, slower way."""

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_SHORT_CUTS = numba.__version__.startswith(SHORT_CUTS_FOR) and not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
if _SHORT_CUTS:
    from twin.compiling import short_cuts


def kernel_part(function: Any) -> Any:
    """Leaves a plain function that compiled code can call too.

    Neither a part nor a kernel can allocate an array. In return numba counts no references, which would take a large
    share of a step. A division by zero gives infinity, and the filter then starts again.
    """
    options = _OPTIONS | ({"pipeline_class": short_cuts.PartCompiler} if _SHORT_CUTS else {})
    return register_jitable(**options)(function)


def kernel(*modules: str) -> Callable[[Any], Any]:
    """Compile and cache a function that takes parts or constants from these modules.

    Numba notices a change only in the function's own file. With the others' checksum in its name, an upgrade never
    runs an old model from the cache.
    """

    def compile_(function: Any) -> Any:
        sources = "".join(inspect.getsource(sys.modules[name]) for name in modules)
        function.__qualname__ += f"_{zlib.crc32(sources.encode()):08x}"
        if not _SHORT_CUTS:
            return numba.njit(cache=True, **_OPTIONS)(function)
        compiled = numba.njit(pipeline_class=short_cuts.KernelCompiler, **_OPTIONS)(function)
        compiled._cache = short_cuts.KernelCache(function)
        return compiled

    return compile_
