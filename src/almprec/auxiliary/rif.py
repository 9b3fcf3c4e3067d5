"""The robust incomplete factorization P_M = L D Lᵀ of Benzi and Tůma (2003).

L holds the multipliers of the M-orthogonalization behind `sainv`, whose Z is then discarded. The
pivots are dⱼ = zⱼᵀ M zⱼ, so a definite M needs no shift, whatever is dropped.
"""

from scipy import sparse

from almprec._checks import number
from almprec._types import Matrix
from almprec.auxiliary._ldl import ldl_inverse
from almprec.auxiliary._operator import Auxiliary
from almprec.auxiliary._orthogonalize import orthogonalize
from almprec.auxiliary._shift import shifted_until, unit_diagonal


def build(M: Matrix, tau1: float = 0.05, tau2: float = 0.01) -> Auxiliary:
    """Drop from Z below `tau1`, and from L below `tau2`.

    Both apply with M scaled to a unit diagonal. The fill is nnz(L).
    """
    tau1, tau2 = number("tau1", tau1, zero=True), number("tau2", tau2, zero=True)

    def factor(M: Matrix) -> Auxiliary | None:
        A, s = unit_diagonal(M)
        _, (start, column, value), d = orthogonalize(A.indptr, A.indices, A.data, tau1, tau2)
        if not d.all():
            return None
        L = sparse.csr_array((value, column, start), shape=M.shape).tocsc()
        return ldl_inverse((L.indptr, L.indices, L.data), d, s)

    return shifted_until(factor, M)
