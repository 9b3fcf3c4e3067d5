"""The storage matrix B of §3.2.1, in factored form.

For P = P_M + V diag(w) Vᵀ, with wᵢ = sᵢρ, the paper's two passes amount to

    P⁻¹r = P_M⁻¹r − B diag(d) Bᵀr,     B = W L⁻ᵀ,   W = P_M⁻¹V,   L diag(1/d) Lᵀ = diag(1/w) + VᵀW.

We keep W and G = VᵀW, and factor the m × m matrix apart from them. A new ρ, a new order or a
dropped column then applies P_M⁻¹ to nothing, and a new column applies it to that column alone.
"""

import numpy as np

from almprec._types import Array, Index
from almprec.auxiliary._operator import Auxiliary, Symmetric
from almprec.lowrank.orthogonal import OrthogonalForm

# The subtraction above loses as many digits as the growth, max |wᵢ|Gᵢᵢ, has.
LARGEST_GROWTH = 1e10


class Preconditioner(Symmetric):
    """Applies P⁻¹ = (P_M + V diag(w) Vᵀ)⁻¹. It refers to V, and makes no copy of it.

    P stays positive definite: if the columns with w < 0 would spoil that, they are left out, and
    `dropped` counts them.
    """

    def __init__(self, P_M: Auxiliary, V: Array, w: Array) -> None:
        super().__init__(P_M.shape[0])
        self.P_M, self.V = P_M, V
        self.W = self._solve(V)
        self.G = V.T @ self.W
        self.reweight(w)

    aux = property(lambda self: self.P_M.name, doc="The name of the back end behind P_M.")
    fill = property(lambda self: self.P_M.fill, doc="The entries that P_M stores, or None.")
    shift = property(lambda self: self.P_M.shift, doc="The α of M + α|diag(M)| behind P_M.")

    def reweight(self, w: Array) -> None:
        """Follow a change of ρ or of the signs."""
        self.w, self.dropped = w, 0
        if not self._factor(w):
            self.dropped = int(np.count_nonzero(w < 0))
            self._factor(np.maximum(w, 0.0))

    def rearrange(self, kept: Index, V_new: Array, w: Array) -> None:
        """Keep the columns `kept`, append those of `V_new`, and give them all the weights w."""
        W_new, k = self._solve(V_new), kept.size
        self.V = np.concatenate([self.V.T[kept], V_new.T]).T
        self.W = np.concatenate([self.W.T[kept], W_new.T]).T
        border = self.V.T @ W_new
        self.G = np.block([[self.G[np.ix_(kept, kept)], border[:k]], [border.T]])
        self.reweight(w)

    def replace(self, V: Array, w: Array) -> int:
        """Follow a new V of the same shape. Returns how many columns had to be redone."""
        changed = [j for j in range(w.size) if not np.array_equal(V[:, j], self.V[:, j])]
        self.V = V
        if changed:
            self.W[:, changed] = W_new = self._solve(V[:, changed])
            self.G[:, changed] = border = V.T @ W_new
            self.G[changed] = border.T
        self.reweight(w)
        return len(changed)

    def apply(self, r: Array) -> Array:
        if self._orthogonal is not None:
            return self._orthogonal.apply(r)
        h = self.P_M.apply(r)
        if self.w.size:
            h -= self.W @ (self._left @ (self._right @ (self.W.T @ r)))
        return h

    def _solve(self, V: Array) -> Array:
        """P_M⁻¹V, by columns: BLAS passes over those fastest."""
        return np.asfortranarray(self.P_M.apply(V)) if V.size else np.zeros(V.shape)

    def _factor(self, w: Array) -> bool:
        """Factor the small matrix, and say whether P is positive definite."""
        growth = np.abs(w) * self.G.diagonal()
        self._orthogonal: OrthogonalForm | None = None
        if not (np.isfinite(growth).all() and growth.min(initial=0.0) >= 0):
            # P_M is broken. The Krylov method will report it.
            self._left = self._right = np.full_like(self.G, np.nan)
            return True
        if growth.max(initial=0.0) > LARGEST_GROWTH:
            self._orthogonal = OrthogonalForm(self.P_M, self.V, w)
            return self._orthogonal.definite
        # diag(1/w) + G, scaled to entries of at most 1, in a way that allows w = 0
        signs, scale = np.where(w < 0, -1.0, 1.0), np.sqrt(np.abs(w) / (1 + growth))
        C = np.diag(signs / (1 + growth)) + scale[:, None] * (self.G + self.G.T) / 2 * scale
        eigenvalues, U = np.linalg.eigh(C)
        # By Haynsworth's formula, P is definite if C has as many negative eigenvalues as w.
        if np.count_nonzero(eigenvalues < -1e-15) != np.count_nonzero(w < 0):
            return False
        self._right = U.T * scale
        self._left = self._right.T / eigenvalues
        return True

    def __repr__(self) -> str:
        return (
            f"<P⁻¹: n={self.shape[0]}, {self.w.size - self.dropped} columns in B, "
            f"aux={self.aux}, fill={self.fill}, shift={self.shift:g}>"
        )
