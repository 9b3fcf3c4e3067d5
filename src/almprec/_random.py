"""Reproducible numbers in general position."""

from functools import cache

import numpy as np

from almprec._types import Array

_KEPT = 1000  # numbers: to draw more takes longer than to seed a generator


def uniform(n: int, seed: int = 0) -> Array:
    """The first n numbers in [0, 1) of that seed."""
    return _first(seed)[:n].copy() if n <= _KEPT else np.random.default_rng(seed).random(n)


@cache
def _first(seed: int) -> Array:
    return np.random.default_rng(seed).random(_KEPT)
