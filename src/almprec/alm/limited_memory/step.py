"""From a point and the model to a step, in the user's units."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from almprec._types import Array, Matrix, is_sparse
from almprec.alm.limited_memory import subproblem
from almprec.alm.limited_memory.model import Model
from almprec.alm.limited_memory.region import Region
from almprec.model import Jacobian, Point

_SPARSE = 0.05  # the share of nonzeros in J below which sparse products are faster
_MISSED = 1e-3  # the share of the violation that, left over, shows inconsistent constraints
_RELAXED = 0.9  # of the way to the least violation; all of it would take huge multipliers


class Step(NamedTuple):
    x: Array  # where the whole step ends, exactly on the bounds that it meets
    d: Array
    y: Array
    Bd: Array
    c: Array  # what the constraints are to come to
    rho: Array  # makes ρ·(c's distance from there)² as large as dᵀDd for the way there
    relaxed: bool  # the linearized constraints cannot all hold


def propose(point: Point, y: Array, model: Model, lower: Array, upper: Array) -> Step:
    problem, root, x = point.problem, model.root, point.x
    A, g = _scaled(point.J, 1 / root), point.gradient / root
    box = (lower - x) * root, (upper - x) * root
    limits = problem.c_lower - point.c, problem.c_upper - point.c
    region, t = Region(*box, A, *limits, y), -(g + y @ A)
    plain = region.project(t, y)

    left, weights = plain.Ad - np.clip(plain.Ad, *limits), 1 / region.squares
    relaxed = bool(weights @ left**2 > _MISSED**2 * (weights @ point.excess**2 + t @ t))
    if relaxed:
        reach = _RELAXED * plain.Ad
        region = Region(*box, A, np.minimum(limits[0], reach), np.maximum(limits[1], reach), y)
        plain = region.project(t, y)

    found = subproblem.solve(model, region, g, plain)
    end = x + found.d / root
    np.copyto(end, lower, where=found.d <= box[0])
    np.copyto(end, upper, where=found.d >= box[1])
    return Step(end, end - x, found.y, found.Bd * root, point.c + found.reached, weights, relaxed)


def _scaled(J: Jacobian, scale: Array) -> Matrix:
    """J·diag(scale), as one matrix."""
    rows = sum(block.shape[0] for block in J.blocks)
    entries = sum(block.nnz if is_sparse(block) else block.size for block in J.blocks)
    if entries >= _SPARSE * rows * scale.size:
        return J.toarray() * scale
    A: Matrix = sparse.vstack([sparse.csr_array(block) for block in J.blocks], format="csr")
    return sparse.csr_array((A.data * scale[A.indices], A.indices, A.indptr), A.shape).tocsc()
