"""The BFGS update of a positive definite model B of the Hessian of the Lagrangian."""

import math

import numpy as np
from scipy.linalg.blas import dgemm

from almprec._types import Array
from almprec.model import Point

_DAMPING = 0.2  # the least share of its curvature along s that B keeps
# BFGS soon corrects a B that is too small, but not one that is too large. So B is first scaled down
# to the curvature that a step has met (Al-Baali, JOTA 96, 1998), by this factor at most.
_SCALING = 0.3


def gradient_change(old: Point, new: Point, y: Array, sigma: float = 1.0) -> Array:
    """In the gradient of the Lagrangian, to which a linear constraint adds nothing."""
    change = sigma * (new.gradient - old.gradient)
    if new.J is not old.J:
        changed = [
            after is not before for after, before in zip(new.J.blocks, old.J.blocks, strict=True)
        ]
        if not all(changed):  # or rounding in their terms would hide the rest
            y = y * np.repeat(changed, [block.shape[0] for block in new.J.blocks])
        change += new.J.combine(y) - old.J.combine(y)
    return change


def damped(y: Array, Bs: Array, sy: float, sBs: float) -> tuple[Array, float]:
    """y and sᵀy, moved towards Bs until B stays definite (Powell, Math. Program. 14, 1978)."""
    if sy >= _DAMPING * sBs:
        return y, sy
    theta = (1 - _DAMPING) * sBs / (sBs - sy)
    return theta * y + (1 - theta) * Bs, _DAMPING * sBs


def updated(B: Array, s: Array, y: Array) -> Array:
    """After a step s that has changed the gradient by y. It is B itself if that shows nothing."""
    Bs = B.dot(s)
    sBs, sy = float(s.dot(Bs)), float(s.dot(y))
    if not (0 < sBs < math.inf and math.isfinite(sy)):
        return B
    tau = max(sy / sBs, _SCALING) if 0 < sy < sBs else 1.0
    Bs, sBs = tau * Bs, tau * sBs
    y, sy = damped(y, Bs, sy, sBs)
    new: Array = dgemm(1.0, np.array([y, Bs]).T, np.array([y / sy, Bs / -sBs]), tau, B)
    return new
