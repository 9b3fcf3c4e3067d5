"""The models H = M + V diag(w) Vᵀ of ∇²L_ρ (§3.2.2, §3.2.3 and §4.3)."""

import numpy as np
from scipy import sparse

from almprec._types import Array
from almprec.alm.lagrangian import Lagrangian
from almprec.lowrank.qncgna import admits_bfgs, spectral_correction
from almprec.lowrank.update import Parts
from almprec.model import Point

Secant = tuple[Array, Array]  # s = x − x′ and y = ∇L_ρ(x) − ∇L_ρ(x′)


def hessian_model(
    name: str, L: Lagrangian, point: Point, lam_hat: Array, secant: Secant | None
) -> Parts:
    """For "newton", M = ∇²L(x, λ̂). "quasi-newton" takes ∇²f + σI, "gauss-newton" σI alone, and
    both add the two columns of a BFGS correction."""
    n, active = point.x.size, np.ones(lam_hat.size, dtype=bool)
    active[L.I] = lam_hat[L.I] > 0
    keys = np.flatnonzero(active)
    V = point.J.toarray()[L.index[keys]].T * L.factor[keys]
    M = sparse.csr_array((n, n))
    if name != "gauss-newton":
        H = L.problem.hessian(point, L.sigma, L.gather(lam_hat) * (name == "newton"))
        if H.is_finite():
            M = sparse.csr_array(H.toarray(n) if H.product or H.matrix is None else H.matrix)
    H_hat = Parts(M, V, np.full(keys.size, L.rho), keys)
    return H_hat if name == "newton" else _corrected(H_hat, secant)


def _corrected(H_hat: Parts, secant: Secant | None) -> Parts:
    sigma = spectral_correction(*secant, H_hat.apply(secant[0])) if secant else 1.0
    H = H_hat._replace(M=H_hat.M + sigma * sparse.eye_array(len(H_hat.V), format="csr"))
    if not (secant and admits_bfgs(*secant)):
        return H
    s, y = secant
    w = H.apply(s)
    if not s @ w > 0:
        return H
    nu, psi = 1 / (s @ y), 1 / (s @ w)
    return Parts(H.M, np.column_stack([H.V, y, w]), np.r_[H.w, nu, -psi], np.r_[H.keys, -1, -2])
