"""P⁻¹ without cancellation, for a huge ρ or a nearly singular M.

Write V√|w| = QR, with Q orthonormal in the inner product of P_M⁻¹, and Z = P_M⁻¹Q. Then

    P⁻¹ = (I − ZQᵀ) P_M⁻¹ (I − QZᵀ) + Z (I + R diag(signs) Rᵀ)⁻¹ Zᵀ,

a sum of two semidefinite terms. It takes three times as many passes over n × m numbers as B does.
"""

import numpy as np

from almprec._types import Array
from almprec.auxiliary._operator import Auxiliary


class OrthogonalForm:
    def __init__(self, P_M: Auxiliary, V: Array, w: Array) -> None:
        self.P_M = P_M
        self.Q, self.Z, R = _orthogonalize(P_M, V)
        R = R * np.sqrt(np.abs(w))
        # (I + R diag(signs) Rᵀ)⁻¹ = FFᵀ: first the positive columns, then the negative ones.
        U, sigma = _left_singular(R[:, w > 0])
        self.F = U / np.hypot(1.0, sigma)
        U, sigma = _left_singular(self.F.T @ R[:, w < 0])
        self.definite = bool(sigma.max() < 1 - 1e-15)
        if self.definite and sigma.any():
            self.F = self.F @ (U / np.sqrt(1 - sigma**2))

    def apply(self, r: Array) -> Array:
        Q, Z, F = self.Q, self.Z, self.F
        c = Z.T @ r
        r = r - Q @ c
        c_again = Z.T @ r  # what rounding left of the first projection
        h = self.P_M.apply(r - Q @ c_again)
        h += Z @ (F @ (F.T @ (c + c_again)) - Q.T @ h)
        return h


def _orthogonalize(P_M: Auxiliary, V: Array) -> tuple[Array, Array, Array]:
    """Q, Z and R. Householder's QR comes first, so that no rank has to be decided."""
    Q, R = np.linalg.qr(V)
    for _ in range(3):
        Z = P_M.apply(Q)
        G = Q.T @ Z
        scale = np.sqrt(np.abs(G.diagonal()))
        eigenvalues, U = np.linalg.eigh((G + G.T) / 2 / np.outer(scale, scale))
        root = np.sqrt(np.maximum(eigenvalues, np.finfo(float).eps))
        T = U / root / scale[:, None]
        Q, Z, R = Q @ T, Z @ T, (root[:, None] * U.T * scale) @ R
        if eigenvalues[0] > 1e-2:
            break
    return Q, Z, R


def _left_singular(R: Array) -> tuple[Array, Array]:
    """All left singular vectors of R, and their singular values, padded with zeros."""
    k = R.shape[0]
    if R.shape[1] == 0:
        return np.eye(k), np.zeros(k)
    U, sigma, _ = np.linalg.svd(R, full_matrices=R.shape[1] < k)
    return U, np.concatenate([sigma, np.zeros(k - sigma.size)])
