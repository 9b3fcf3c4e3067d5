"""A full Hessian of low numerical rank, as columns: those of designs, mixtures and kernels have it.

Cholesky's factorization with diagonal pivoting stops once the rest is rounding (Higham, Accuracy
and Stability of Numerical Algorithms, §10.3). At rank k it has read k rows, and done nk² work.
"""

import numpy as np

from almprec._norms import norm_inf
from almprec._types import Array
from almprec.model.low_rank import Columns

_REST = 1e-12  # of each diagonal entry: what the columns may leave of it
_MISFIT = 1e-9  # of a product. An indefinite rest has a small diagonal too, but fails this test
_MOST = 0.2  # times n: the rank from which columns save little beside a full factorization


def compressed(M: Array) -> Columns | None:
    """None unless M is positive semidefinite, and of low rank."""
    n, diagonal = len(M), M.diagonal()
    inverse = np.divide(1.0, diagonal, out=np.zeros(n), where=diagonal > 0)
    F, rest = np.empty((int(_MOST * n), n)), diagonal * inverse
    for k in range(len(F)):
        if rest[j := int(rest.argmax())] <= _REST:
            columns, p = Columns(F[:k].copy(), np.ones(k)), np.random.default_rng(0).normal(size=n)
            Mp = M @ p
            return columns if k and norm_inf(Mp - columns @ p) <= _MISFIT * norm_inf(Mp) else None
        F[k] = (M[j] - F[:k, j] @ F[:k]) / np.sqrt(rest[j] * diagonal[j])
        rest -= F[k] ** 2 * inverse
    return None
