"""Preconditioned conjugate gradients (Nocedal and Wright, Algorithm 5.3)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from almprec._types import Array
from almprec.krylov.stopping import RTOL, Apply, KrylovResult, KrylovStatus, run

Paired = Callable[[Array], tuple[Array, Array]]


def cg(
    A: Apply,
    b: Array,
    precondition: Apply | None = None,
    *,
    rtol: float = RTOL,
    maxiter: int | None = None,
    x0: Array | None = None,
    paired: Paired | None = None,
) -> KrylovResult:
    """Solve Ax = b for a symmetric A. Stops at a direction of negative curvature.

    `paired` gives h = P⁻¹r and Ah, where they are cheaper together. A then checks x alone.
    """
    return run(partial(_recurrence, paired), A, b, precondition, rtol, maxiter, x0)


def _recurrence(
    paired: Paired | None,
    A: Apply,
    precondition: Apply,
    result: KrylovResult,
    r: Array,
    tolerance: float,
    maxiter: int,
) -> KrylovStatus:
    x, p, work = result.x, np.zeros_like(r), np.empty_like(r)
    Ap: Array | float = 0.0
    rh_previous, diverged = 1.0, 1e24 * (r @ r)
    while result.iterations < maxiter:
        h, Ah = paired(r) if paired else (precondition(r), None)
        rh = float(r @ h)
        if not 0 < rh < np.inf:
            return KrylovStatus.BREAKDOWN
        beta = rh / rh_previous
        p *= beta
        p += h
        Ap = A(p) if Ah is None else Ah + beta * Ap
        curvature = p @ Ap
        if not np.isfinite(curvature):
            return KrylovStatus.BREAKDOWN
        if curvature <= 0:
            result.negative_curvature = True
            return KrylovStatus.NEGATIVE_CURVATURE
        alpha = rh / curvature
        x += np.multiply(alpha, p, out=work)
        r -= np.multiply(alpha, Ap, out=work)
        rh_previous = rh
        result.iterations += 1
        if (rr := r @ r) <= tolerance**2:
            return KrylovStatus.CONVERGED
        if rr > diverged:  # A is singular, and b is not in its range
            return KrylovStatus.BREAKDOWN
    return KrylovStatus.LIMIT
