"""Exact P_M: the part of Newton's equations that has no dense row, in its three forms."""

from collections import Counter
from typing import Any, Protocol

import numpy as np
import qdldl
from scipy import sparse
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf, dpotrs

from almprec._types import Array, Matrix, dense
from almprec.auxiliary import _multifrontal
from almprec.auxiliary._multifrontal import Multifrontal
from almprec.lowrank.indefinite import Indefinite

_CHUNK = 2**17  # entries of V that are scaled at a time, so that they stay in the cache
_WORTH_SORTING = 1000  # variables, from which a factorization costs more than a few passes over M
_SETTLED = 1e-3  # the sum of M over D that may be neglected; refinement makes up for it


class Core(Protocol):
    """[M + D, Sᵀ; S, −E], factored. S holds the sparse rows of J, if there are any."""

    aux: str
    negative: float  # eigenvalues; NaN if it is singular

    def solve(self, b: Array) -> Array: ...

    def eliminate(self, V: Array) -> Array:
        """G = V core⁻¹ Vᵀ, where V has a row for each column of B."""

    def combine(self, dy: Array) -> Array:
        """core⁻¹ Vᵀ dy"""


class Diagonal:
    aux = "jacobi"

    def __init__(self, a: Array) -> None:
        self.inverse = 1 / a
        self.negative = float(np.count_nonzero(a < 0)) if a.all() else np.nan

    def solve(self, b: Array) -> Array:
        return self.inverse * b

    def eliminate(self, V: Array) -> Array:
        self.V = V
        if self.negative:
            return (V * self.inverse) @ V.T
        G, root = np.zeros((len(V), len(V))), np.sqrt(self.inverse)
        for j in range(0, root.size, width := max(_CHUNK // len(V), len(V))):
            part = V[:, j : j + width] * root[j : j + width]
            G += part @ part.T
        return G

    def combine(self, dy: Array) -> Array:
        return self.inverse * (dy @ self.V)


class _Stored:
    """Keeps W = core⁻¹Vᵀ, as the paper does."""

    def solve(self, b: Array) -> Array:
        raise NotImplementedError

    def _solve_all(self, V: Array) -> Array:
        return np.array([self.solve(v) for v in V])

    def eliminate(self, V: Array) -> Array:
        self.W = self._solve_all(V)
        return V @ self.W[:, : V.shape[1]].T

    def combine(self, dy: Array) -> Array:
        return dy @ self.W


class Full(_Stored):
    """Cholesky's factor, which is twice as fast to get, or else that of an indefinite matrix.

    Where the barrier dwarfs M, a variable has settled on its bound: the diagonal is enough for it.
    """

    aux = "dense"

    def __init__(self, M: Matrix, D: Array) -> None:
        M = dense(M)
        self.diagonal, self.kept = D + M.diagonal(), np.arange(D.size)
        if D.size > _WORTH_SORTING:
            share = np.maximum(M.max(axis=1), -M.min(axis=1)) / D
            order = np.argsort(share)
            settled = np.searchsorted(np.cumsum(share[order]), _SETTLED)
            self.kept = np.sort(order[min(settled, D.size - 1) :])
        kept = self.kept

        def shifted() -> Array:
            A = M.copy() if kept.size == D.size else M[kept][:, kept]
            A.flat[:: kept.size + 1] = self.diagonal[kept]
            return A.T

        self.L, failed = dpotrf(shifted(), lower=1, overwrite_a=1, clean=0)
        self.indefinite = Indefinite(shifted()) if failed else None
        self.negative = self.indefinite.negative if self.indefinite else 0.0

    def solve(self, b: Array) -> Array:
        """Or for each row of b."""
        solution, part = b / self.diagonal, b.T[self.kept]
        if self.indefinite:
            part = self.indefinite.solve(part)
        elif b.size == b.shape[-1]:  # for which LAPACK's routine is slow
            part = dtrsv(self.L, dtrsv(self.L, part.ravel(), lower=1), lower=1, trans=1)
        else:
            part = dpotrs(self.L, part, lower=1)[0]
        solution[..., self.kept] = part.T
        return solution

    def _solve_all(self, V: Array) -> Array:
        return self.solve(V)


class QuasiDefinite(_Stored):
    """A sparse LDLᵀ, whose ordering stays for as long as no new entry appears."""

    aux = "exact"

    def __init__(self, counts: Counter[str] | None = None, pivoting: bool = False) -> None:
        self.counts, self.pivoting = Counter() if counts is None else counts, pivoting
        self.solver: Any = None
        self.pattern: list[Array] = []
        self.upper: Matrix = None
        self.negative = np.nan

    def factor(self, M: Matrix, D: Array, S: Matrix, E: Array) -> "QuasiDefinite":
        pattern = [M.indptr, M.indices, S.indptr, S.indices]
        if not (self.pattern and all(map(np.array_equal, pattern, self.pattern))):
            self._arrange(M, S)
            self.pattern = [each.copy() for each in pattern]
        diagonal = np.concatenate([D + M.diagonal(), -E])
        self.upper.data[self.places] = np.concatenate([M.data[self.below], S.data, diagonal])
        if isinstance(self.solver, Multifrontal):
            self.negative = self.solver.factor(self.upper)
            return self
        try:
            if self.solver is None:
                self.solver = qdldl.Solver(self.upper, upper=True)
            else:
                self.solver.update(self.upper, upper=True)
        except RuntimeError:  # a zero pivot
            self.negative = np.nan
            return self
        L, pivots, _ = self.solver.factors()
        if _multifrontal.is_missed(L, pivoting=True):
            self.counts[_multifrontal.FALLBACK] += 1
        regular = pivots.all() and np.isfinite(pivots).all()
        self.negative = float(np.count_nonzero(pivots < 0)) if regular else np.nan
        return self

    def _arrange(self, M: Matrix, S: Matrix) -> None:
        """Find where each entry goes in the upper triangle, by columns."""
        n, size = M.shape[0], sum(S.shape)
        of_M, of_S = (np.repeat(np.arange(A.shape[0]), np.diff(A.indptr)) for A in (M, S))
        self.below = np.flatnonzero(M.indices < of_M)
        rows = np.concatenate([M.indices[self.below], S.indices, np.arange(size)])
        columns = np.concatenate([of_M[self.below], n + of_S, np.arange(size)])
        keys = columns.astype(np.int64) * size + rows
        if self.upper is None or self.upper.shape[0] != size:
            self.solver = None
            self.keys = np.zeros(1, np.int64)  # of the entries, in order; the first is the corner
        self.places = np.searchsorted(self.keys, keys)
        if self.solver is None or not np.array_equal(
            self.keys.take(self.places, mode="clip"), keys
        ):
            merged = np.sort(np.concatenate([self.keys, keys]))
            self.keys = merged[np.diff(merged, prepend=-1) > 0]
            self.places, (columns, rows) = np.searchsorted(self.keys, keys), divmod(self.keys, size)
            starts = np.searchsorted(columns, np.arange(size + 1))
            self.upper = sparse.csc_matrix((np.ones(rows.size), rows, starts), (size, size))
            ordering = _multifrontal.ordering_if_it_pays(self.upper, pivoting=True)
            self.solver = Multifrontal(ordering or "amf") if ordering or self.pivoting else None
            self.counts["orderings"] += 1
        self.upper.data[:] = 0.0

    def solve(self, b: Array) -> Array:
        assert self.solver is not None
        if b.size < self.upper.shape[0]:  # a row of V has no entry for the rows of S
            b = np.concatenate([b, np.zeros(self.upper.shape[0] - b.size)])
        solution: Array = self.solver.solve(b)
        return solution

    def _solve_all(self, V: Array) -> Array:
        if not isinstance(self.solver, Multifrontal):
            return super()._solve_all(V)
        return self.solver.solve(np.pad(V.T, ((0, self.upper.shape[0] - V.shape[1]), (0, 0)))).T
