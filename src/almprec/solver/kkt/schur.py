"""Newton's equations by the paper's P, with an exact P_M: whatever has low rank goes into B.

The dense rows of J and the columns of M's low-rank part are set apart from a core that is easy
to factor. With G = V core⁻¹ Vᵀ, all that is left is the small Schur complement E + G.
"""

import numpy as np
from scipy import sparse

from almprec._norms import norm_inf
from almprec._types import Array, Matrix, dense, is_sparse, with_data
from almprec.auxiliary import _multifrontal
from almprec.lowrank.indefinite import PIVOT_REGULARIZATION, SchurComplement
from almprec.solver.kkt.cores import Core, Diagonal, Full, QuasiDefinite
from almprec.solver.kkt.equations import INFINITE, Equations, Solution

_LONG = 0.25  # the share of entries from which a sparse row is cheaper in B than in the core
_FEW = 30  # rows, which cost less in B than a sparse factorization costs in overhead
_REFINEMENTS, _VAIN = 8, 3  # in all, and of those that do not halve the error
# LDLᵀ pivots after _FAILURES solves that leave a residual in the constraints which is above
# _ROUNDING, and above the share _UNMET of their right-hand side.
_FAILURES, _UNMET, _ROUNDING = 4, 1e-3, 1e-9


class SchurSystem:
    name = "schur"

    def __init__(self, factorization: QuasiDefinite | None = None) -> None:
        self.sparse = factorization or QuasiDefinite()
        self.sources: list[object] = []  # of S and V
        self.few, self.failures = 0.0, 0

    @property
    def aux(self) -> str:
        return self.core.aux

    def factor(self, K: Equations) -> bool:
        self.K, M, D = K, K.M, K.D
        diagonal, self.norms = M.is_diagonal, K.J.scales
        self._split(K, np.inf if M.is_full else _FEW * diagonal)
        E_S, E_V = K.E[~self.long], K.E[self.long]
        if M.is_full:
            self.core: Core = Full(M.matrix, D)
        elif diagonal and not E_S.size:
            self.core = Diagonal(D if M.matrix is None else D + M.matrix.diagonal())
        else:
            A = sparse.csr_array((D.size, D.size)) if M.matrix is None else M.matrix
            pivots = 1.0 if self.sparse.pivoting else D + np.abs(A.diagonal())
            E_S += PIVOT_REGULARIZATION * (self.squares @ (np.ones(D.size) / pivots))
            self.core = self.sparse.factor(A, D, self.S, E_S)
        if M.columns is not None:
            E_V = np.append(E_V, np.clip(1 / M.columns.weights, -INFINITE, INFINITE))
        # By Haynsworth's formula, H is definite if each positive entry of E has one negative
        # eigenvalue in the core or in −(E + G).
        spare = self.core.negative - E_S.size
        if not (E_V.size and 0 <= spare <= E_V.size):
            return spare == 0
        self.complement = SchurComplement(E_V, self.core.eliminate(self.V))
        return bool(self.complement.removes == spare)

    def _split(self, K: Equations, few: float) -> None:
        """Sort the rows into S and V, unless they are the last step's. B takes `few` short ones."""
        n, columns = K.D.size, [] if K.M.columns is None else [K.M.columns.rows]
        sources = [*K.J.blocks, *columns]
        if few == self.few and list(map(id, sources)) == list(map(id, self.sources)):
            return
        lengths = [np.diff(A.indptr) if is_sparse(A) else np.full(len(A), n) for A in K.J.blocks]
        self.sources, self.few, self.long = sources, few, np.concatenate(lengths) > _LONG * n
        self.long |= np.count_nonzero(~self.long) <= few
        V, S = [], []
        for rows, block in K.J:
            mask = self.long[rows]
            if mask.any():
                V.append(dense(block if mask.all() else block[mask]))
            if not mask.all():
                S.append(block[~mask] if mask.any() else block)
        V += columns
        self.V = np.ascontiguousarray(V[0] if len(V) == 1 else np.vstack([np.empty((0, n)), *V]))
        self.S: Matrix = S[0] if len(S) == 1 else sparse.vstack([sparse.csr_array((0, n)), *S])
        self.squares: Matrix = with_data(self.S, self.S.data**2)

    def apply(self, r: Array, e: Array) -> Solution:
        """P⁻¹"""
        n, long, dy = r.size, self.long, np.empty_like(e)
        u = self.core.solve(r if long.all() else np.concatenate([r, e[~long]]))
        if len(self.V):
            b, e_V = self.V @ u[:n], e[long]
            b[: e_V.size] -= e_V
            of_V = self.complement.solve(b)
            u -= self.core.combine(of_V)
            dy[long] = of_V[: e_V.size]
        dy[~long] = u[n:]
        return u[:n], dy

    def solve(self, r: Array, e: Array, enough: float) -> Solution:
        """With refinement by conjugate residuals, for as long as they halve the error.

        Plain refinement would be slow to undo the regularization where rows are nearly dependent.
        """
        d, dy = self.apply(r, e)
        if enough == np.inf:
            return d, dy
        left = np.concatenate([r, e / self.norms]) - self._times(d, dy)
        size, vain, found = norm_inf(left), 0, list[tuple[Array, Array]]()
        while size > enough and len(found) < _REFINEMENTS and vain < _VAIN:
            parts = self.apply(left[: r.size], left[r.size :] * self.norms)
            p, Kp = np.concatenate(parts), self._times(*parts)
            for q, Kq in found:
                overlap = Kp @ Kq
                p, Kp = p - overlap * q, Kp - overlap * Kq
            if not 0 < (length := np.linalg.norm(Kp)) < np.inf:
                break
            found.append((p := p / length, Kp := Kp / length))
            alpha = left @ Kp
            d, dy, left = d + alpha * p[: r.size], dy + alpha * p[r.size :], left - alpha * Kp
            before, size = size, norm_inf(left)
            vain += not size < before / 2
        if norm_inf(left[r.size :]) > max(enough, _ROUNDING, _UNMET * norm_inf(e / self.norms)):
            self._note_failure()
        return d, dy

    def _note_failure(self) -> None:
        """Without pivoting, a variable that has no curvature calls for a large regularization."""
        self.failures += self.core is self.sparse
        if self.failures == _FAILURES and _multifrontal.is_installed():
            self.sparse = QuasiDefinite(self.sparse.counts, pivoting=True)
            self.sparse.counts["pivoted"] += 1

    def _times(self, d: Array, dy: Array) -> Array:
        """With the rows of J scaled to length 1."""
        Kd, Jd = self.K.times(d, dy)
        return np.concatenate([Kd, Jd / self.norms])
