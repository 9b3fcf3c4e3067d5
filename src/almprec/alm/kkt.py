"""The stopping test, equations (6) to (8), in the user's units."""

from dataclasses import dataclass

import numpy as np

from almprec._types import Array
from almprec.alm.lagrangian import Lagrangian
from almprec.alm.scaling import Scales
from almprec.problems.scipy_input import Point
from almprec.problems.scipy_input.differences import EPS

_LEEWAY = 100.0  # times `tol`: the relative fall in f that a solution may still promise


@dataclass
class Candidate:
    """A point with multipliers y for the constraints and z for the bounds: ∇f + Jᵀy + z ≈ 0."""

    point: Point
    y: Array
    z: Array
    optimality: float  # ‖∇f + Jᵀy + z‖∞
    complementarity: float
    unit: float  # what a gradient is compared with
    infeasibility: float  # the violation, in the user's units or in ours, whichever is larger
    gap: float  # to first order, how far f is from its value with the active limits met exactly

    @property
    def error(self) -> float:
        """What has to fall below `tol`."""
        return float(
            np.max([self.optimality / self.unit, self.complementarity, self.infeasibility])
        )


def examine(point: Point, y: Array, L: Lagrangian) -> Candidate:
    """From multipliers of the scaled rows."""
    problem, x, y, scales = point.problem, point.x, L.gather(y) / L.sigma, L.scales
    least = min(1.0, 1 / scales.objective)
    f_unit, gradient = max(least, abs(point.f)), point.gradient + point.J.combine(y)

    # A bound takes up the gradient if it is nearer than a step along the gradient would go.
    gap = problem.gap(x, gradient)
    held, size, g = problem.lower == problem.upper, np.abs(gradient), np.abs(point.gradient)
    for _ in range(2):  # or the steep cost of a variable on its bound would excuse the others
        unit = g.max(initial=least, where=~held)
        held = gap * unit < size
    z, residual = np.where(held, -gradient, 0.0), np.where(held, 0.0, size)
    optimality, gap = float(residual.max()), gap[held]
    # Over the length of a large variable, a small gradient still adds up.
    if (promise := float((residual * np.abs(x)).max())) * unit > _LEEWAY * f_unit * optimality:
        unit = _LEEWAY * f_unit * optimality / promise

    stretch = np.maximum(1.0, scales.rows)
    slack = np.where(y > 0, problem.c_upper - point.c, point.c - problem.c_lower)
    f_gap = np.abs(y * slack)[y != 0].sum() + size[held] @ gap
    # Under a steep gradient, a short distance is long.
    gap = _visible(gap, x[held]) * np.maximum(1.0, size[held] / (_LEEWAY * f_unit))
    steep = _visible(slack, point.c) * np.abs(y) / (_LEEWAY * f_unit)
    slack = np.fmax(slack * stretch, steep) * (problem.c_lower < problem.c_upper)
    complementarity = np.minimum(np.abs(y) * point.J.norms / unit, slack).max(initial=0.0)
    return Candidate(
        point,
        y,
        z,
        optimality=optimality,
        complementarity=abs(float(max(complementarity, gap.max(initial=0.0)))),
        unit=unit,
        infeasibility=float(np.abs(point.excess * stretch).max(initial=0.0)),
        gap=float(f_gap / f_unit),
    )


def _visible(distance: Array, value: Array) -> Array:
    """What is left of a distance from `value` beyond its last digits."""
    return np.maximum(distance - 4 * EPS * np.abs(value), 0.0)


def within_rounding(found: Candidate, tol: float) -> bool:
    """Whether the residuals above `tol` are as small as moving x in its last digits makes them."""
    point, y = found.point, found.y
    gradient = point.gradient + point.J.combine(y)
    gradient_noise, c_noise = 0.0, np.zeros_like(point.c)
    for signs in np.random.default_rng(0).choice([-1.0, 1.0], (4, point.x.size)):
        other = point.problem.at(point.x + 4 * signs * np.spacing(point.x))
        if not other.fault():
            change = other.gradient + other.J.combine(y) - gradient
            gradient_noise = max(gradient_noise, np.abs(change[found.z == 0]).max(initial=0.0))
            c_noise = np.maximum(c_noise, np.abs(other.c - point.c))
    feasible = found.infeasibility <= tol or (
        point.violation > tol and np.all(np.abs(point.excess) <= np.maximum(tol, c_noise))
    )
    return bool(
        feasible
        and found.optimality <= max(tol * found.unit, gradient_noise)
        and found.complementarity <= max(tol, c_noise.max(initial=0.0))
    )


def infeasibility_is_stationary(point: Point, scales: Scales, tol: float) -> bool:
    """Whether x is a stationary point of the scaled violation's norm over the box."""
    excess = scales.rows * point.excess
    gradient = point.J.combine(scales.rows * excess / np.linalg.norm(excess))
    step = point.problem.project(point.x - gradient) - point.x
    return bool(np.abs(step * np.maximum(1.0, np.abs(point.x))).max() <= tol)
