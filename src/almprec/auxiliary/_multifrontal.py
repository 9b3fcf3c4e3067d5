"""Sparse LDLᵀ by feral-solver's multifrontal method, where that beats qdldl's simplicial one.

The choice is made from the column counts cⱼ of the symbolic factorization: L has Σcⱼ entries, and
takes Σcⱼ² operations. A matrix is given by its upper triangle, in CSC format.
"""

import importlib
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from almprec._types import Array, Index, Matrix

FALLBACK = "simplicial"  # counted when qdldl does the work because feral-solver is not installed

# Below these, the dense fronts do not repay a second analysis.
LEAST_WORK = 1e8  # operations; qdldl takes about 40 ms
_LEAST_COLUMN = 100  # operations for each entry of L, which is the length of a typical column
_LEAST_COLUMN_TO_PIVOT = 250  # higher, as pivoting brings a matching and slower solves
# Operations for each unknown, from which nested dissection costs little beside them.
_WORTH_DISSECTING = 5e5
_WORTH_TWO_TRIES = 20_000  # unknowns; smaller grids factor as fast without pivoting
_ROUNDING = 1e-11  # the most that rounding leaves of LDLᵀx − Ax, for a definite A


class Cost(NamedTuple):
    fill: float
    work: float

    @classmethod
    def of(cls, column_counts: Index) -> "Cost":
        counts = np.asarray(column_counts, dtype=float)
        return cls(float(counts.sum()), float(counts @ counts))

    def suits_fronts(self, pivoting: bool) -> bool:
        column = _LEAST_COLUMN_TO_PIVOT if pivoting else _LEAST_COLUMN
        return self.work > max(LEAST_WORK, column * self.fill)


def analyze(upper: Matrix) -> Cost | None:
    """In an approximate minimum fill order. None if feral-solver is not installed."""
    if (feral := _library()) is None:
        return None
    return Cost.of(feral.analyze(_converted(upper), ordering="amf").col_counts)


def ordering_if_it_pays(upper: Matrix, *, pivoting: bool = False) -> str | None:
    """The ordering for matrices with this pattern, or None where qdldl is to factor them."""
    if _is_too_small(upper) or envelope_work(upper) <= LEAST_WORK:
        return None
    cost = analyze(upper)
    if cost is None or not cost.suits_fronts(pivoting):
        return None
    return "metis" if cost.work > _WORTH_DISSECTING * upper.shape[0] else "amf"


def is_installed() -> bool:
    return _library() is not None


def is_missed(L: Matrix, *, pivoting: bool = False) -> bool:
    """Whether feral-solver would have computed qdldl's factor L, had it been installed."""
    return (
        not _is_too_small(L)
        and not is_installed()
        and Cost.of(np.diff(L.indptr) + 1).suits_fronts(pivoting)
    )


def factors(upper: Matrix, ordering: str) -> tuple[Matrix, Array, Index] | None:
    """As qdldl gives them: L less its diagonal, D and the order. None after a breakdown.

    feral-solver 0.22 exports a wrong L once it has taken a 2 × 2 pivot, but without pivoting it is
    over twice as slow on large fronts. So a large matrix tries pivoting, and the result is checked.
    """
    if upper.shape[0] >= _WORTH_TWO_TRIES and upper.diagonal().min() > 0:
        found = _exported(upper, ordering, pivoting=True)
        if found is not None and _reproduces(upper, *found):
            return found
    return _exported(upper, ordering, pivoting=False)


def _reproduces(upper: Matrix, L: Matrix, d: Array, order: Index) -> bool:
    """Whether LDLᵀ acts on a random vector as the matrix does, whose diagonal is 1."""
    x = np.random.default_rng(0).standard_normal(d.size)
    Ax = upper @ x + x @ upper - upper.diagonal() * x
    y = d * (x[order] + x[order] @ L)
    return bool(np.abs(y + L @ y - Ax[order]).max() < _ROUNDING)


def _exported(upper: Matrix, ordering: str, pivoting: bool) -> tuple[Matrix, Array, Index] | None:
    settings = {"scaling": "none", "sqd_mode": not pivoting, "ordering": ordering}
    solver = _library().Solver(parallel=False, **settings)
    if _inertia(solver, upper) is None:
        return None
    found = solver.factors()
    del solver  # frees its copy of L
    start, row, value = found.l_csc()
    d, order = found.d_blocks()[0], np.asarray(found.perm)
    del found
    value[start[:-1]] = 0.0  # the diagonal, which is then removed in place
    index = sparse.get_index_dtype(maxval=row.size)
    L = sparse.csc_array((value, row.astype(index), start.astype(index)), shape=upper.shape)
    L.eliminate_zeros()
    return L, d, order


class Multifrontal:
    """With 1 × 1 and 2 × 2 pivots. The analysis is kept for as long as the pattern is.

    Only the thread that made it may use it.
    """

    def __init__(self, ordering: str) -> None:
        # One thread, as its pool would not follow BLAS's limit. Under other scalings, dependent
        # rows and the barrier's large entries delay so many pivots that it takes ten times as long.
        self._solver = _library().Solver(parallel=False, scaling="mc64", ordering=ordering)

    def factor(self, upper: Matrix) -> float:
        """The number of negative eigenvalues, or NaN if the matrix is singular or not finite."""
        inertia = _inertia(self._solver, upper)
        return np.nan if inertia is None or inertia.n_zero else float(inertia.n_neg)

    def solve(self, b: Array) -> Array:
        """For a vector, or for each column of a block."""
        x: Array = self._solver.solve(np.ascontiguousarray(b))
        return x


def _is_too_small(A: Matrix) -> bool:
    """Whether even a full factor would be little work."""
    return bool(A.shape[0] ** 3 / 3 <= LEAST_WORK)


def envelope_work(upper: Matrix) -> float:
    """In the reverse Cuthill-McKee order: a bound that is far cheaper to get than the analysis."""
    place = np.argsort(sparse.csgraph.reverse_cuthill_mckee(upper))
    ends = np.sort(place[np.array(upper.tocoo().coords)], axis=0)
    first = np.arange(place.size)
    np.minimum.at(first, ends[1], ends[0])
    return float(np.square(np.arange(place.size) - first, dtype=float).sum())


def _inertia(solver: Any, upper: Matrix) -> Any:
    """Factor the matrix. None if that fails."""
    if not np.isfinite(upper.data).all():
        return None
    try:
        return solver.factor(_converted(upper))[1]
    except _library().FactorError:
        return None


def _converted(upper: Matrix) -> Any:
    """feral-solver takes the lower triangle by columns, which is the upper one by rows."""
    rows = upper.tocsr()
    indices = (index.astype(np.int64) for index in (rows.indptr, rows.indices))
    return _library().CscMatrix(upper.shape[0], *indices, rows.data)


@cache
def _library() -> Any:
    try:
        return importlib.import_module("feral")
    except ImportError:  # it is a dependency only where it has a wheel
        return None
