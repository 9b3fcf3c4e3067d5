"""How every factorization gets through a singular or indefinite M: it adds α|diag(M)|."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from almprec._types import Array, Matrix
from almprec.auxiliary._operator import Auxiliary

# At a unit diagonal, a smaller pivot is rounding error.
SMALLEST_PIVOT = 1e-14
_TINY = np.finfo(float).tiny  # anything smaller has no finite inverse


def positive_diagonal(M: Matrix) -> Array:
    """|diag(M)|. A zero becomes the largest entry of its row, or else the least of the others."""
    d: Array = np.abs(M.diagonal())
    if (zero := d < _TINY).any():
        d = np.where(zero, abs(M).max(axis=1).toarray().ravel(), d)
        zero = d < _TINY
        d[zero] = 1.0 if zero.all() else d[~zero].min()
    return d


def unit_diagonal(M: Matrix) -> tuple[Matrix, Array]:
    """S M S and the diagonal of S, for the S that scales the diagonal of M to ±1."""
    s = 1 / np.sqrt(positive_diagonal(M))
    data = M.data * np.repeat(s, np.diff(M.indptr))
    data *= s[M.indices]
    return sparse.csr_array((data, M.indices, M.indptr), shape=M.shape), s


def shifted_until(factor: Callable[[Matrix], Auxiliary | None], M: Matrix) -> Auxiliary:
    """`factor(M + α|diag(M)|)` for the first α at which it does not break down and return None."""
    for alpha in _shifts():
        P_M = factor(M + sparse.diags_array(alpha * positive_diagonal(M)) if alpha else M)
        if P_M is not None:
            P_M.shift = alpha
            return P_M
    raise ValueError("no shift makes M positive definite; it holds NaN, infinity or huge entries")


def _shifts() -> Iterator[float]:
    """None; one that suffices for a singular M; then ever larger ones, up to dominance."""
    yield from (0.0, 1e-8)
    alpha = 1e-3
    while alpha < 1e300:
        yield alpha
        alpha *= 3 if alpha < 100 else alpha**0.25
