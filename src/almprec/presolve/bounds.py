"""Singleton rows become bounds, and fixed variables become constants."""

from typing import Any

import numpy as np
from scipy import sparse

from almprec._types import Array, Index, Mask, Matrix
from almprec.presolve.polyhedron import CANCELLED, Conflict, Polyhedron, Step, Substitution


def singleton_rows(before: Polyhedron) -> Step | None:
    """Rows without an entry or without a limit go too."""
    A, c_lower, c_upper = before.A, before.c_lower, before.c_upper
    lengths, limited = before.lengths, (c_lower > -np.inf) | (c_upper < np.inf)
    kept = np.flatnonzero((lengths > 1) & limited)
    if kept.size == lengths.size:
        return None
    if ((lengths == 0) & ((c_lower > 0) | (c_upper < 0))).any():
        raise Conflict
    rows = np.flatnonzero((lengths == 1) & limited)
    j, a = A.indices[A.indptr[rows]], A.data[A.indptr[rows]]
    low, high = np.sort([c_lower[rows] / a, c_upper[rows] / a], axis=0)
    lower, of_lower = _tightest(before.lower, j, low)
    negative_upper, of_upper = _tightest(-before.upper, j, -high)
    upper = -negative_upper
    if (lower - upper > CANCELLED * np.abs(lower)).any():
        raise Conflict
    lower = np.minimum(lower, before.upper)  # where rounding has made them cross
    upper = np.maximum(lower, upper)

    def postsolve(g: Array, y_kept: Array, z: Array) -> tuple[Array, Array]:
        """The row that gave an active bound takes its multiplier."""
        source = np.where(z > 0, of_upper, of_lower)
        moved = source >= 0
        y = np.zeros(lengths.size)
        y[kept] = y_kept
        y[rows[source[moved]]] = z[moved] / a[source[moved]]
        return y, np.where(moved, 0.0, z)

    B, analysis = before.analyzed(_rows, kept)
    after = Polyhedron(B, c_lower[kept], c_upper[kept], lower, upper, analysis)
    return Step(after, postsolve, rows=kept)


def _rows(before: Polyhedron, kept: Index) -> tuple[Matrix, dict[Any, Any]]:
    return before.A[kept], {}


def _tightest(lower: Array, j: Index, implied: Array) -> tuple[Array, Index]:
    """The largest lower bounds, and for each its place in `implied`, or -1 if it is the old one."""
    tightest, source = lower.copy(), np.full(lower.size, -1)
    np.maximum.at(tightest, j, implied)
    winners = np.flatnonzero((implied == tightest[j]) & (implied > lower[j]))
    source[j[winners]] = winners
    return tightest, source


def fixed_variables(before: Polyhedron) -> Step | None:
    """One variable is always left, as the solver needs one."""
    fixed = before.lower == before.upper
    fixed[0] &= not fixed.all()
    if not fixed.any():
        return None
    without = before.analyzed(_without, fixed)

    def postsolve(g: Array, y: Array, z: Array) -> tuple[Array, Array]:
        return y, np.where(fixed, -(g + y @ before.A), without.T @ z)

    return without.step(before, before.limits, np.where(fixed, before.lower, 0.0), postsolve)


def _without(before: Polyhedron, fixed: Mask) -> Substitution:
    kept = np.flatnonzero(~fixed)
    ones, starts = np.ones(kept.size), np.arange(kept.size + 1)
    inverse: Matrix = sparse.csr_array((ones, kept, starts), (kept.size, fixed.size))
    return Substitution(before.A, inverse.T.tocsr(), inverse, kept)
