"""The first iterate. Steps are short near a limit, so too far inside is better than too near."""

import numpy as np

from almprec._norms import norm_inf
from almprec._types import Array
from almprec.model import Hessian, Point
from almprec.solver.kkt.equations import INFINITE, Equations
from almprec.solver.kkt.inertia import KKTSolver
from almprec.solver.methods.interior_point.path import Iterate, Path

_MARGIN = 0.1  # the least gap of a slack, and of x after a jump, in its unit
_OF_BOX = 0.25  # the largest margin, as a share of the distance between two limits
_WIDE = 0.5  # times the median distance between two limits: the least margin after a jump
_RHO = 1e8  # of the least-squares problems here, which may have no solution
_FREE = 1e-6  # the weight in them of an entry without limits, against 1 for each limit
_FAR = 10.0  # times the median gap: a limit that is farther off says nothing of μ
_LEAST_MU, _MU_PER_VIOLATION = 0.01, 0.1  # where f and c are not quadratic and linear
_WARM_MU, _LARGEST_WARM_MU = 0.01, 1e-6  # times the error at a warm start, and at most
_MISFIT, _ROUNDING = 1e-6, 1e-10  # of a model that counts as exact: by the change, and by the value


def first_iterate(path: Path, solver: KKTSolver, point: Point, M: Hessian) -> tuple[Iterate, bool]:
    """Also says whether the problem may be a quadratic program."""
    n, barrier, y = path.n, path.barrier, np.zeros(point.c.size)
    violation = np.append(np.zeros(n), np.maximum(_MARGIN * path.c_unit, np.abs(point.excess)))
    v, quadratic = _inside(path, np.append(point.x, point.c), violation), True
    if not (barrier.size or y.size):
        return path.iterate(point, v[n:], y, np.zeros(0)), quadratic

    weights = barrier.scatter(np.ones(barrier.size)) + _FREE
    D = np.minimum(weights / np.minimum(path.unit, barrier.upper - barrier.lower) ** 2, INFINITE)
    K = Equations(M, D[:n], point.J, 1 / D[n:] + path.c_unit**2 / _RHO)
    if barrier.size and (far := _jump(path, solver, K, point, v, 1 / D[n:])) is not None:
        other = path.problem.probe(far[:n])
        quadratic = other is not None and is_exact(M, path.sigma, point, other)
        if other is not None and quadratic and not solver.delta:
            point, v = other, far
    g = path.sigma * point.gradient
    if y.size:  # the multipliers that leave the least of ∇L
        K = K._replace(M=Hessian(None) if path.problem.small or M.is_full else M, D=D[:n] + 1)
        if solution := solver.solve(K, point.x, -g, y, np.inf):
            y = solution[1]
    return path.iterate(point, v[n:], y, _multipliers(path, point, v, y, quadratic)), quadratic


def warm_iterate(path: Path, point: Point, y: Array) -> Iterate:
    """Near an earlier solution, on the central path of a μ that follows how far off that is.

    `y` are its multipliers for σf. A bound that they show to be active keeps its multiplier.
    """
    n, barrier = path.n, path.barrier
    v = np.append(point.x, point.c - point.excess)
    unit, gradient = path.unit[barrier.index], path.sigma * point.gradient + point.J.combine(y)
    force = np.maximum(barrier.along(np.append(gradient, -y)), 0.0)
    room = path.problem.gap(point.x, gradient)
    error = max(norm_inf(np.minimum(np.abs(gradient), room)), norm_inf(point.excess / path.c_unit))
    mu = min(max(_WARM_MU * error, _ROUNDING), _LARGEST_WARM_MU)
    least = mu / np.maximum(force, np.sqrt(mu) / unit)
    least = np.minimum(least, _OF_BOX * (barrier.upper - barrier.lower)[barrier.index])
    v = v + barrier.scatter(barrier.sign * np.maximum(least - barrier.gaps(v), 0.0))
    point = path.problem.probe(v[:n]) or point
    gap = barrier.gaps(np.append(point.x, v[n:]))
    return path.iterate(point, v[n:], y, np.maximum(mu / gap, np.where(gap <= 2 * least, force, 0)))


def _jump(
    path: Path, solver: KKTSolver, K: Equations, point: Point, v: Array, give: Array
) -> Array | None:
    """Mehrotra's start: meet the constraints, and move inside by as much as that is outside."""
    barrier, e = path.barrier, v[path.n :] - point.c
    solution = solver.solve(K, point.x, -path.sigma * point.gradient, e, np.inf)
    if solution is None:
        return None
    v = v + np.append(solution[0], solution[1] * give)
    outside = -float((barrier.gaps(v) / path.unit[barrier.index]).min())
    widths = (barrier.upper - barrier.lower) / path.unit
    widths = widths[barrier.free & (widths < np.inf)]
    usual = _WIDE * float(np.median(widths)) if widths.size else 0.0
    return _inside(path, v, max(outside, usual, _MARGIN) * path.unit)


def _multipliers(path: Path, point: Point, v: Array, y: Array, quadratic: bool) -> Array:
    """z near the central path, for a μ as large as what ∇L could gain over a gap."""
    barrier, gap = path.barrier, path.barrier.gaps(v)
    if not barrier.size:
        return gap
    force = barrier.along(np.append(path.sigma * point.gradient + point.J.combine(y), -y))
    unit = path.unit[barrier.index]
    reach = np.minimum(gap, _FAR * float(np.median(gap / unit)) * unit)
    mu = float(np.mean(np.abs(force) * reach))
    if quadratic:
        return (np.maximum(force, 0.0) * reach + max(mu, _ROUNDING)) / gap
    violation = norm_inf((point.c - v[path.n :]) / path.c_unit)
    reach = np.minimum(gap, np.maximum(unit, np.abs(v)[barrier.index]))
    mu = float(np.mean(np.abs(force) * reach))
    return max(mu, _LEAST_MU * np.mean(reach / unit), _MU_PER_VIOLATION * violation) / gap


def _inside(path: Path, v: Array, margin: Array) -> Array:
    lower, upper = path.barrier.lower, path.barrier.upper
    margin = np.minimum(margin, _OF_BOX * (upper - lower))
    return np.minimum(np.maximum(v, lower + margin), upper - margin)


def is_exact(M: Hessian, sigma: float, a: Point, b: Point) -> bool:
    """Whether, from a to b, c is linear and σf is a quadratic with the Hessian M."""
    s = b.x - a.x
    if a.J is not b.J:
        size = np.abs(b.c) + a.J.norms * (norm_inf(a.x) + norm_inf(s))
        if (np.abs(b.c - a.c - a.J @ s) > _ROUNDING * size).any():
            return False
    change = sigma * (b.gradient - a.gradient)
    rounding = _ROUNDING * max(1.0, sigma * norm_inf(a.gradient))
    return bool(norm_inf(change - M @ s) <= _MISFIT * norm_inf(change) + rounding)
