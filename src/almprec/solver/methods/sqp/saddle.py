"""B knows nothing of the directions that no step took, as where x₀ is symmetric."""

import numpy as np
from scipy.linalg import lapack

from almprec._types import Array
from almprec.solver.termination.stopping import Candidate

_FIRM = 1e-3  # relative to f's variation: a multiplier that surely holds its limit
_EXPLORED = 1e-4  # the least singular value of the steps that has shown B a direction
_DISTANCE = 1e-2  # in units of x
_CURVATURE = 1e-3  # relative to f's variation: the least that is worth a restart
_PROBES = 2


def is_saddle(found: Candidate, steps: list[Array]) -> bool:
    """Whether the Lagrangian curves down in such a direction, along the active constraints."""
    point, problem, y = found.point, found.point.problem, found.y
    size, firm = found.units.size(point.x), _FIRM * found.variation
    rows = (np.abs(y) * found.units.c > firm) | (problem.c_lower == problem.c_upper)
    free = (np.abs(found.z) * size <= firm) & (problem.lower < problem.upper)
    known = np.vstack([point.J.toarray()[rows] * size, np.reshape(steps, (-1, problem.n)) / size])
    if not len(basis := _complement(known[:, free])):
        return False
    gradient = point.lagrangian_gradient(y)
    least = _CURVATURE * _DISTANCE**2 * found.variation
    for weights in np.random.default_rng(0).normal(size=(min(_PROBES, len(basis)), len(basis))):
        u = np.zeros(problem.n)
        u[free] = weights @ basis
        u *= _DISTANCE * size / np.abs(u).max()
        ends = (problem.project(point.x + side * u) for side in (1, -1))
        x = max(ends, key=lambda end: np.abs((end - point.x) / size).sum())
        if other := problem.probe(x, derivatives=False):
            bend = other.f - point.f + y @ (other.c - point.c) - gradient @ (x - point.x)
            if bend < -least - 2 * np.append(1.0, np.abs(y)) @ problem.noise(point):
                return True
    return False


def _complement(rows: Array) -> Array:
    """A basis of what the rows do not span, from Cholesky's factor with pivots."""
    n, norms = rows.shape[1], np.sqrt(np.vecdot(rows, rows))
    rows = rows[norms > 0] / norms[norms > 0, None]
    if not rows.size:
        return np.eye(n)
    U, pivots, rank, _ = lapack.dpstrf(rows.T @ rows, tol=_EXPLORED**2)
    basis = np.zeros((n - rank, n))
    if 0 < rank < n:
        basis[:, pivots[rank:] - 1] = np.eye(n - rank)
        basis[:, pivots[:rank] - 1] = -lapack.dtrtrs(U[:rank, :rank], U[:rank, rank:])[0].T
    return basis
