"""The linear constraints and the bounds, and what each step of presolve says about them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from almprec._types import Array, Index, Matrix, is_sparse

#: A sum that is below this share of its terms is rounding error, and stands for zero.
CANCELLED = 1e-13


_Made = TypeVar("_Made")


@dataclass(frozen=True)
class Polyhedron:
    """c_lower ≤ Ax ≤ c_upper and lower ≤ x ≤ upper. A is in CSR format, with no stored zeros."""

    A: Matrix
    c_lower: Array
    c_upper: Array
    lower: Array
    upper: Array
    #: What has been made of A. Polyhedra that differ only in their limits share it.
    analysis: dict[Any, Any] = field(default_factory=dict)

    def analyzed(self, make: Callable[["Polyhedron", Any], _Made], choice: Any) -> _Made:
        """make(self, choice), which must not read the limits. It is kept while the choice is."""
        if make not in self.analysis or not np.array_equal(self.analysis[make][0], choice):
            self.analysis[make] = choice, make(self, choice)
        made: _Made = self.analysis[make][1]
        return made

    @property
    def lengths(self) -> Index:
        """The number of entries in each row."""
        return np.diff(self.A.indptr)

    @property
    def limits(self) -> Array:
        return np.array([self.c_lower, self.c_upper])

    def pairs(self, rows: Index) -> tuple[Index, Array]:
        """The variables and the coefficients of rows that have two entries, a row for each."""
        entries = self.A.indptr[rows, None] + np.arange(2)
        return self.A.indices[entries], self.A.data[entries]


class Substitution:
    """x = Tu + shift in the rows A, for any shift and limits. u has the bounds of `kept`."""

    def __init__(self, A: Matrix, T: Matrix, inverse: Matrix, kept: Index) -> None:
        self.A, self.T, self.inverse, self.kept = A, T, inverse, kept
        self.AT, self.analysis = _product(A, T), dict[Any, Any]()

    def step(
        self, before: Polyhedron, limits: Array, shift: Array, postsolve: "Postsolve"
    ) -> "Step":
        """`limits` has a row for c_lower and one for c_upper."""
        if shift.any():
            constant, terms = self.A @ shift, abs(self.A) @ np.abs(shift)
            limits = limits - constant
            limits[np.abs(limits) <= CANCELLED * terms] = 0.0
        bounds = before.lower[self.kept], before.upper[self.kept]
        after = Polyhedron(self.AT, limits[0], limits[1], *bounds, self.analysis)
        return Step(after, postsolve, self.T, shift, self.inverse)


#: From g before a step, and y and z after it, to y and z before it.
Postsolve = Callable[[Array, Array, Array], tuple[Array, Array]]


class Step(NamedTuple):
    """x = Tu + shift, where u lies in `after`. Without T, the variables stay as they are.

    Multipliers satisfy g + Aᵀy + z = 0, where g is the gradient of f and the nonlinear constraints.
    """

    after: Polyhedron
    postsolve: Postsolve
    T: Matrix | None = None
    shift: Array | float = 0.0
    inverse: Matrix | None = None  # from x − shift to the u whose x is nearest
    rows: Index | None = None  # that are left, if any have gone


class Conflict(Exception):
    """The constraints cannot all hold."""


def are_equal(A: Matrix, B: Matrix) -> bool:
    """Sparse ones are in CSR format, and count as equal only if they are stored alike."""
    if not (is_sparse(A) and is_sparse(B)):
        return not (is_sparse(A) or is_sparse(B)) and np.array_equal(A, B)
    parts = ("shape", "indptr", "indices", "data")
    return all(np.array_equal(getattr(A, part), getattr(B, part)) for part in parts)


def _product(A: Matrix, T: Matrix) -> Matrix:
    """AT, without what rounding leaves of entries that cancel."""
    B = A @ T
    # All terms of a row bound those of each entry, which clears most rows at little cost.
    terms = np.repeat(abs(A) @ abs(T).sum(axis=1), np.diff(B.indptr))
    small = np.flatnonzero(np.abs(B.data) <= CANCELLED * terms)
    if not small.size:
        return B
    rows = np.unique(np.searchsorted(B.indptr, small, side="right") - 1)
    sums, sizes = B[rows], abs(A[rows]) @ abs(T)
    noise = sums - sums.multiply(abs(sums) > CANCELLED * sizes)
    return B - sparse.eye_array(A.shape[0], format="csr")[:, rows] @ noise
