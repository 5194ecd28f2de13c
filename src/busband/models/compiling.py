"""The Numba set-up of all compiled code.

Nothing compiled allocates, so reference counts are off: it then compiles and runs several times
faster.
"""

import logging
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba import njit

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
inner: Any = njit(**_INNER)  # only compiled code may call these
fused: Any = njit(forceinline=True, **_INNER)  # for hot code whose tables are dear to pass
inlined: Any = njit(inline="always")  # for callers of callers, which LLVM would optimise again


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it on disk where that is possible.

    Numba watches only the function's own file, yet freezes its callees, constants and tuple
    layouts into the cache. It names cache files after the function, so a checksum of all those
    goes into the name.
    """
    sources = "".join(_frozen_in(function.__module__, set()))
    function.__qualname__ += f"_{zlib.crc32(sources.encode()):08x}"
    try:
        return njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:
        _warn_of_no_cache()
        return njit(nogil=True, **_OPTIONS)(function)


def _frozen_in(module: str, seen: set[str]) -> Iterator[str]:
    """A module's source and constants, and those behind the compiled code and tuples it imports."""
    if module in seen or not module.startswith("busband."):
        return
    seen.add(module)
    names = vars(sys.modules[module])
    yield Path(names["__file__"]).read_text(encoding="utf-8")
    for name, value in names.items():
        if isinstance(value, int | float | tuple | np.ndarray):
            yield f"{name} = {np.array(value, object).tolist()}"
        elif isinstance(value, ModuleType):
            yield from _frozen_in(value.__name__, seen)
        elif hasattr(value, "py_func") or hasattr(value, "_fields") or value is compiled:
            yield from _frozen_in(value.__module__, seen)


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger(__name__).warning(
        "No folder can hold compiled code, so each run compiles anew. Set NUMBA_CACHE_DIR to one."
    )
