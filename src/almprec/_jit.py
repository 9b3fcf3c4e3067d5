"""Numba's compiler, cached on disk wherever a cache can be written."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` at its first call. It releases the GIL."""
    settings = {"nogil": True, "error_model": "numpy"}
    try:
        compiled: Callable[..., Any] = numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # a read-only install and no writable home
        compiled = numba.njit(**settings)(function)
    return compiled
