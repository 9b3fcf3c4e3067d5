"""Newton's equations for a small problem, by one dense factorization."""

import numpy as np
from scipy.linalg.lapack import dsytrf, dsytrs

from almprec._types import Array, Mask
from almprec.model import Hessian, Jacobian

_HEAVY = 1e4  # a row of more weight would wipe out digits of M that the step needs
_MOST_ROWS = 400
_LARGEST, _LARGEST_IF_NEED_BE = 1000, 10_000  # free variables


def suits(M: Hessian, J: Jacobian, free: Mask | None, cg_is_slow: bool) -> bool:
    """Whether a problem that is not small is so full that sparse algebra would gain nothing."""
    m, n = J.norms.size, J.blocks[0].shape[1]
    size = n if free is None else int(free.sum())
    if M.product is not None or size > _LARGEST_IF_NEED_BE:
        return False
    full_M = M.matrix is not None and 5 * M.matrix.size > n * n
    full_J = 20 * sum(block.size for block in J.blocks) > m * n
    return (full_M and m <= n and (size <= _LARGEST or cg_is_slow)) or (full_J and 4 * m > n)


class DenseSystem:
    """(M + D + JᵀWJ) d = r − Jᵀt on the free variables.

    Heavy rows are not added to M, but border it: [M Jᵀ; J −W⁻¹] stays well scaled for any ρ.
    """

    aux = "dense"

    def factor(self, M: Hessian, D: Array, J: Jacobian, w: Array, free: Mask | None) -> bool:
        """Says whether the matrix is positive definite."""
        self.J, self.w, self.free = J.toarray(), w, free
        A, H = self.J, M.toarray(D.size)
        if free is not None:
            A, H, D = A[:, free], H[np.ix_(free, free)], D[free]
        weight = w * J.norms**2
        self.heavy = heavy = np.flatnonzero(weight > _HEAVY)
        if heavy.size > (most := max(_MOST_ROWS, D.size)):
            self.heavy = heavy = np.argsort(weight)[-most:]
        self.light = np.ones(w.size)
        self.light[heavy] = 0.0
        self.norms, n, k = J.norms[heavy], len(H), heavy.size
        K = np.zeros((n + k, n + k), order="F")
        K[:n, :n] = (H + (A.T * (w * self.light)) @ A if k < w.size else H).T  # in K's order
        K[n:, :n] = A[heavy] / self.norms[:, None]
        K.flat[:: n + k + 1] += np.concatenate([D, -1 / weight[heavy]])
        self.LD, self.pivots, singular = dsytrf(K, lower=1, lwork=64 * (n + k), overwrite_a=1)
        # Each 2 × 2 pivot has one eigenvalue of each sign.
        positive = np.where(self.pivots < 0, 0.5, self.LD.diagonal() > 0).sum()
        return bool(not singular and positive == n)

    def solve(self, r: Array, t: Array, rtol: float) -> tuple[Array, Array] | None:
        """d and Jd."""
        heavy, w_heavy = self.heavy, self.w[self.heavy]
        b = r - (t * self.light) @ self.J
        b = b if self.free is None else b[self.free]
        solution, _ = dsytrs(
            self.LD, self.pivots, np.concatenate([b, -t[heavy] / w_heavy / self.norms]), lower=1
        )
        d = np.zeros_like(r)
        d[slice(None) if self.free is None else self.free] = solution[: b.size]
        Jd = self.J @ d
        Jd[heavy] = (solution[b.size :] / self.norms - t[heavy]) / w_heavy  # free of cancellation
        return d, Jd
