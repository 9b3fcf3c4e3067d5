"""Sparse columns of V go into M, where they stay sparse; only dense ones need B.

This is what makes m ≈ n and m > n work, which the paper leaves open (§3.4).
"""

import numpy as np
from scipy import sparse

from almprec._types import Array, Mask, Matrix, is_sparse


def foldable(J: Matrix) -> Mask:
    """The rows of J = Vᵀ whose outer product is not much larger than a column of B."""
    m, n = J.shape
    if not is_sparse(J):
        return np.zeros(m, dtype=bool)
    squares = np.diff(J.indptr).astype(float) ** 2
    # Long rows that cross fill the factors of M, as in a transport problem. B can take a few.
    few = np.count_nonzero(squares > n / 10) ** 2 <= 10 * n
    fold: Mask = squares <= (n / 10 if few else 10 * n)
    # So many dense rows would make B larger than a full M.
    return fold if np.count_nonzero(~fold) < n else np.ones(m, dtype=bool)


def fold(M: Matrix, J: Matrix, w: Array) -> Matrix:
    """M + Jᵀ diag(w) J, for a J in CSR format."""
    weighted = sparse.csr_array(
        (J.data * np.repeat(w, np.diff(J.indptr)), J.indices, J.indptr), shape=J.shape
    )
    return M + J.T.tocsr() @ weighted


def dense_columns(J: Matrix) -> Array:
    """V = Jᵀ, as B needs it."""
    V: Array = J.toarray().T if is_sparse(J) else J.T
    return V
