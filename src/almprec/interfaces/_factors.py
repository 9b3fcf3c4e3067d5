"""Factors of the principal submatrices of one KKT matrix K, for active-set steps.

K has n variables and then the rows, and is scaled to entries of at most 1. A diagonal of +δ for the
variables and −δ for the rows lets the Hessian be singular and rows dependent. Refinement undoes it.
"""

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs, dpotrf

from almprec._types import Array, Mask, Matrix, dense, with_data
from almprec.auxiliary._multifrontal import envelope_work
from almprec.solver.kkt.cores import QuasiDefinite

_SMALL = 150  # unknowns, up to which an array is faster whatever its pattern
_LARGEST_DENSE = 1200  # variables and rows
_MOST_UNKNOWNS = 500  # beyond which a few dense factorizations cost as much as a fresh solve
_MOST_WORK = 1e4  # for each unknown, in the envelope of K, and for the same reason
_DELTA_WITH_PIVOTING, _DELTA_WITHOUT = 1e-11, 1e-8
_ROUNDING = 1e-11  # a negative eigenvalue of the Hessian that is this small may be one of zero


def kind_for(K: Matrix) -> "type[Dense | Sparse] | None":
    """From the pattern alone. None if the factors would cost too much."""
    size = K.shape[0]
    if size > _SMALL and envelope_work(K) <= _MOST_WORK * size:
        return Sparse
    return Dense if size <= _LARGEST_DENSE else None


class Dense:
    system, aux = "dense", "dense"

    def __init__(self, K: Matrix, n: int) -> None:
        self.K, self.n = dense(K), n
        self.delta = np.where(np.arange(K.shape[0]) < n, 1, -1) * _DELTA_WITH_PIVOTING

    def is_convex(self) -> bool:
        return not dpotrf(self.K[: self.n, : self.n] + _ROUNDING * np.eye(self.n))[1]

    def factor(self, unknown: Mask) -> bool:
        self.index = index = np.flatnonzero(unknown)
        if 0 < index.size <= _MOST_UNKNOWNS:
            self.factors = dgetrf(self.K[index][:, index] + np.diag(self.delta[index]))[:2]
        return index.size <= _MOST_UNKNOWNS

    def solve(self, b: Array) -> Array:
        """With zero for what is not unknown."""
        v = np.zeros(b.size)
        if self.index.size:
            v[self.index] = dgetrs(*self.factors, b[self.index])[0]
        return v


class Sparse:
    """What is not unknown keeps its place, with zeros, so that one ordering serves every set."""

    system, aux = "schur", "exact"

    def __init__(self, K: Matrix, n: int) -> None:
        self.K, self.is_row, self.core = K, np.arange(K.shape[0]) >= n, QuasiDefinite()
        self.P, self.A = K[:n, :n], K[n:, :n]
        self.of_P, self.of_A = self.P.tocoo().coords, self.A.tocoo().coords

    def is_convex(self) -> bool:
        """Without the rows, each of them has the pivot −1."""
        return self.factor(~self.is_row, _ROUNDING) and self.core.negative == self.A.shape[0]

    def factor(self, unknown: Mask, delta: float = _DELTA_WITHOUT) -> bool:
        self.unknown, n = unknown, self.P.shape[0]
        x, y, diagonal = unknown[:n], unknown[n:], np.where(unknown, delta, 1.0)
        P = with_data(self.P, self.P.data * (x[self.of_P[0]] & x[self.of_P[1]]))
        A = with_data(self.A, self.A.data * (y[self.of_A[0]] & x[self.of_A[1]]))
        return not np.isnan(self.core.factor(P, diagonal[:n], A, diagonal[n:]).negative)

    def solve(self, b: Array) -> Array:
        return self.core.solve(b * self.unknown)
