"""Lower and upper limits, on x or on a constraint."""

from typing import Any

import numpy as np
from scipy.optimize import Bounds

from almprec._checks import real_array
from almprec._types import Array

_INFINITY = 1e20  # as in Ipopt and CUTEst


def box(bounds: Any, n: int) -> tuple[Array, Array]:
    """From None, `Bounds`, or a (min, max) pair for each variable."""
    if isinstance(bounds, Bounds):
        return limits("bounds", bounds.lb, bounds.ub, n)
    try:
        pairs = [] if bounds is None else [(low, high) for low, high in bounds]
    except (TypeError, ValueError):
        raise ValueError("bounds must be a Bounds or a sequence of (min, max) pairs") from None
    if len(pairs) not in (0, 1, n):
        raise ValueError(f"bounds has {len(pairs)} pairs, but x0 has {n} entries")
    lower, upper = zip(*pairs, strict=True) if pairs else (None, None)
    return limits("bounds", lower, upper, n)


def limits(name: str, lower: Any, upper: Any, size: int) -> tuple[Array, Array]:
    lower = _side(f"the lower limit of {name}", lower, -np.inf, size)
    upper = _side(f"the upper limit of {name}", upper, np.inf, size)
    if np.count_nonzero(empty := (lower > upper) | (lower == np.inf) | (upper == -np.inf)):
        i = empty.argmax()
        raise ValueError(
            f"{name}: no value lies between the lower limit {lower[i]:g} "
            f"and the upper limit {upper[i]:g} of entry {i}"
        )
    lower[lower <= -_INFINITY], upper[upper >= _INFINITY] = -np.inf, np.inf
    return lower, upper


def _side(name: str, value: Any, missing: float, size: int) -> Array:
    if not isinstance(value, np.ndarray) or value.dtype.kind == "O":
        entries = np.array(value, dtype=object).ravel()
        value = [missing if entry is None else np.squeeze(entry) for entry in entries]
    side = real_array(name, value).ravel()
    if side.size not in (1, size):
        raise ValueError(f"{name} has {side.size} entries, where {size} are needed")
    if np.count_nonzero(np.isnan(side)):
        raise ValueError(f"{name} holds NaN; write None or infinity where there is no limit")
    return np.full(size, side)
