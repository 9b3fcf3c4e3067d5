"""Preconditioned MINRES (Paige and Saunders).

Its own estimate is the residual in the norm of P⁻¹, which for a large ρ says little about the true
one. So the residual vector is carried along too.
"""

import numpy as np

from almprec._types import Array
from almprec.krylov.stopping import RTOL, Apply, KrylovResult, KrylovStatus, run


def minres(
    A: Apply,
    b: Array,
    precondition: Apply | None = None,
    *,
    rtol: float = RTOL,
    maxiter: int | None = None,
    x0: Array | None = None,
) -> KrylovResult:
    """Solve Ax = b for a symmetric A, definite or not."""
    return run(_recurrence, A, b, precondition, rtol, maxiter, x0)


def _recurrence(
    A: Apply, precondition: Apply, result: KrylovResult, r: Array, tolerance: float, maxiter: int
) -> KrylovStatus:
    z = precondition(r)
    if not 0 < r @ z < np.inf:
        return KrylovStatus.BREAKDOWN
    beta = phi = np.sqrt(r @ z)
    u, z = r / beta, z / beta  # the Lanczos vector, and P⁻¹ times it
    u_previous = w = w_previous = np.zeros_like(r)
    c, s, delta_bar, epsilon, norm_T = -1.0, 0.0, 0.0, 0.0, 0.0
    while result.iterations < maxiter:
        # Lanczos
        q = A(z) - beta * u_previous
        alpha = float(z @ q)
        q -= alpha * u
        z_next = precondition(q)
        beta = np.sqrt(max(float(q @ z_next), 0.0))
        norm_T = max(norm_T, np.hypot(alpha, beta))

        # The QR factorization of its tridiagonal matrix T, by one more rotation
        delta, gamma_bar = c * delta_bar + s * alpha, s * delta_bar - c * alpha
        result.negative_curvature |= bool(c * gamma_bar >= 0)  # the sign of a pivot of T
        gamma = np.hypot(gamma_bar, beta)
        if not np.finfo(float).eps * norm_T < gamma < np.inf:
            return KrylovStatus.BREAKDOWN
        w, w_previous = (z - delta * w - epsilon * w_previous) / gamma, w
        epsilon, delta_bar = s * beta, -c * beta
        c, s = gamma_bar / gamma, beta / gamma

        result.x += c * phi * w
        r = s * s * r - (c * phi / gamma) * q
        phi *= s
        result.iterations += 1
        if beta == 0 or r @ r <= tolerance**2:
            return KrylovStatus.CONVERGED
        u, u_previous, z = q / beta, u, z_next / beta
    return KrylovStatus.LIMIT
