"""One of the user's functions: where it is defined, and how many digits it has."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from almprec._types import EPS, SINGLE, Array

# What `math`, LAPACK and a model's own checks raise outside their domain.
_DOMAIN_ERRORS = ValueError, ArithmeticError
_LOOKS = 20  # values after which a function that returns only round numbers passes as double
_ROUND_BITS = 16  # a number with no more bits than this says nothing about its precision
_DOUBLE, _SINGLE_BITS = np.dtype(float), 24
_SAMPLE = 32  # entries of a vector that tell the precision of the rest


class Undefined:
    """Stands for the value of a function that raised this error."""

    def __init__(self, error: Exception) -> None:
        self.error = error


class Call:
    """After x₀ all points are of our choosing, so a function that fails there counts as NaN.

    It gets a copy of x, as it may write to it.
    """

    def __init__(self, name: str, function: Any, args: tuple[Any, ...] = ()) -> None:
        if not callable(function):
            raise ValueError(f"{name} must be a function, not {type(function).__name__}")
        self.name, self.function, self.args = name, function, args
        self.precision, self._looks = EPS, _LOOKS
        self.failures, self.last_error = 0, ""
        self._has_worked = False

    def __call__(self, x: Array, optional: bool = False) -> Any:
        """A point is `optional` if the run can do without it, whatever goes wrong there."""
        if not self._has_worked:
            value, self._has_worked = self.function(x.copy(), *self.args), True
            return value
        errors = Exception if optional else _DOMAIN_ERRORS
        return self._noted(_attempt(self.function, self.args, errors, x.copy()))

    def many(self, points: list[Array], mapper: Callable[..., Iterable[Any]]) -> list[Any]:
        values = mapper(partial(_attempt, self.function, self.args, Exception), points)
        return [self._noted(value) for value in values]

    def look(self, x: Array, given: Any, value: Array | float) -> None:
        """Single precision shows in the type, or in the digits if that was lost in a cast.

        Digits can fit by chance, so later values may overrule them.
        """
        if not self._looks:
            return
        self._looks -= 1
        numbers, dtype = _sample(value), getattr(given, "dtype", _DOUBLE)
        typed = dtype is not _DOUBLE and "float32" in str(dtype)
        if not typed and _is_round(numbers):
            return
        if not _fit(numbers, _SINGLE_BITS):
            self.precision, self._looks = EPS, 0
        elif typed:
            self.precision, self._looks = SINGLE, 0
        elif not _fit(_sample(x), _SINGLE_BITS):
            self.precision = SINGLE

    def _noted(self, value: Any) -> Any:
        if isinstance(value, complex):  # Python's power of a negative number
            value = Undefined(ValueError("a complex value"))
        if isinstance(value, Undefined):
            self.failures += 1
            self.last_error = f"{self.name} raised {value.error!r}"
        return value


def _attempt(function: Callable[..., Any], args: tuple[Any, ...], errors: Any, x: Array) -> Any:
    try:
        return function(x, *args)
    except errors as error:
        return Undefined(error)


def _sample(value: Array | float) -> Array:
    numbers = np.ravel(value)
    return numbers[:: 1 + numbers.size // _SAMPLE]


def _is_round(numbers: Array) -> bool:
    """In binary or, like a penalty of 1e10, in decimal."""
    return _fit(numbers, _ROUND_BITS) or all(float(f"{v:.4g}") == v for v in numbers)


def _fit(numbers: Array, bits: int) -> bool:
    """Whether so many bits hold each of the numbers."""
    return not np.count_nonzero(np.frexp(numbers)[0] * 2.0**bits % 1 > 0)
