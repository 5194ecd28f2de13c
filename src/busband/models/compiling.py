"""The decorators of all compiled code, which set Numba up.

| Decorator | For a function that |
|---|---|
| `compiled` | Python calls. It is cached on disk |
| `inner` | only compiled code calls |
| `fused` | is like `inner`, but so hot that passing it many tables would show. LLVM inlines it |
| `inlined` | mostly calls other compiled functions, which LLVM would otherwise optimise again |

Nothing compiled allocates, so reference counts are off. It then compiles and runs several times
faster, but may not create an array or a list.
"""

import logging
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

njit: Any = numba.njit  # Numba's own annotations lack some of the options below.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inner(function: F) -> F:
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def fused(function: F) -> F:
    return njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: F) -> F:
    return njit(inline="always")(function)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it on disk where that is possible.

    Numba watches only the function's own file, yet freezes its callees, constants and tuple
    layouts into the cache. It names cache files after the function, so a checksum of all those
    goes into the name.
    """
    sources = "".join(_frozen_text(function.__module__, set()))
    function.__qualname__ += f"_{zlib.crc32(sources.encode()):08x}"
    try:
        return njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:
        _warn_of_no_cache()
        return njit(nogil=True, **_OPTIONS)(function)


def _frozen_text(module: str, visited: set[str]) -> Iterator[str]:
    """A module's source and constants, and those behind the compiled code and tuples it imports."""
    if module in visited or not module.startswith("busband."):
        return
    visited.add(module)
    names = vars(sys.modules[module])
    yield Path(names["__file__"]).read_text(encoding="utf-8")
    for name, value in names.items():
        is_compiled, is_named_tuple = hasattr(value, "py_func"), hasattr(value, "_fields")
        if isinstance(value, int | float | tuple | np.ndarray):
            yield f"{name} = {np.array(value, object).tolist()}"
        elif isinstance(value, ModuleType):
            yield from _frozen_text(value.__name__, visited)
        elif is_compiled or is_named_tuple or value is compiled:
            yield from _frozen_text(value.__module__, visited)


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger(__name__).warning(
        "No folder can hold compiled code, so each run compiles anew. Set NUMBA_CACHE_DIR to one."
    )
