"""The stopping rule that CG and MINRES share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from almprec._types import Array

RTOL = 1e-8
Apply = Callable[[Array], Array]


class KrylovStatus(StrEnum):
    CONVERGED = "converged"
    LIMIT = "limit"
    NEGATIVE_CURVATURE = "negative_curvature"  # CG only; MINRES notes it and goes on
    STALLED = "stalled"  # rounding errors keep the true residual above the tolerance
    BREAKDOWN = "breakdown"  # NaN, a singular A, or a preconditioner that is not definite


@dataclass
class KrylovResult:
    x: Array = field(repr=False)
    status: KrylovStatus = KrylovStatus.LIMIT
    iterations: int = 0
    residual: float = 1.0  # ‖b − Ax‖ / ‖b‖, computed from x
    negative_curvature: bool = False  # whether A has shown itself not to be positive definite

    @property
    def converged(self) -> bool:
        return self.status is KrylovStatus.CONVERGED


# From (A, P⁻¹, result, r, tolerance, maxiter): improve result.x, whose residual is r, and say why
# it stopped. CONVERGED here means only that the residual of the recurrence is small.
Recurrence = Callable[[Apply, Apply, KrylovResult, Array, float, int], KrylovStatus]


def run(
    recurrence: Recurrence,
    A: Apply,
    b: Array,
    precondition: Apply | None,
    rtol: float,
    maxiter: int | None,
    x0: Array | None,
) -> KrylovResult:
    """Run the recurrence, and restart it from the true residual for as long as that helps."""
    maxiter = 10 * b.size if maxiter is None else maxiter
    scale = float(np.abs(b).max(initial=0.0))  # keeps inner products from over- and underflow
    if scale == 0:
        return KrylovResult(np.zeros_like(b), KrylovStatus.CONVERGED, residual=0.0)
    b = b / scale
    norm_b = float(np.linalg.norm(b))
    result = KrylovResult(np.zeros_like(b) if x0 is None else x0 / scale)
    r = b.copy() if x0 is None else b - A(result.x)
    result.residual, previous = float(np.linalg.norm(r)) / norm_b, np.inf
    status = KrylovStatus.CONVERGED
    while status is KrylovStatus.CONVERGED and not result.residual <= rtol:
        if not result.residual < 0.9 * previous:
            status = KrylovStatus.STALLED
            break
        previous = result.residual if result.iterations else np.inf
        status = recurrence(A, precondition or np.array, result, r, rtol * norm_b, maxiter)
        r = b - A(result.x)
        result.residual = float(np.linalg.norm(r)) / norm_b
    result.status = KrylovStatus.CONVERGED if result.residual <= rtol else status
    result.x *= scale
    return result
