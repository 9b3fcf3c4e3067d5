"""Farkas's certificate that linear constraints cannot hold within the bounds.

A linear program minimizes the largest scaled violation. Its multipliers y combine the rows to one
inequality that no x in the box meets, and that is checked here without the program's tolerances.
At a vertex their support is an irreducible infeasible subsystem (Gleeson and Ryan, "Identifying
minimally infeasible subsystems of inequalities", 1990).
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from almprec._types import Array, Mask, Matrix
from almprec.model import Point, Problem
from almprec.solver.termination.stopping import magnitudes

_MOST_ENTRIES, _MOST_PIVOTS = 500_000, 20_000  # so that it costs less than the attempts it saves
_SUPPORT = 1e-9  # of the largest multiplier: a smaller one is rounding


class Minimax(NamedTuple):
    """The least violation of the constraints as they are linearized at a point."""

    x: Array
    violation: float  # in the norms of the rows
    y: Array  # positive at an upper limit, as always
    z: Array  # of the bounds, or of the edges of the region, times the variables' sizes


def linear_rows(problem: Problem) -> Mask:
    sizes = [rows.stop - rows.start for rows in problem.rows]
    return np.repeat([A is not None for A in problem.matrices()], sizes).astype(bool)


def minimax(point: Point, size: Array, rows: Mask, radius: float = np.inf) -> Minimax | None:
    """Of these rows, within `radius` times each variable's size. None if that is too dear."""
    problem = point.problem
    if not rows.any() or sum(block.size for block in point.J.blocks) > _MOST_ENTRIES:
        return None
    norms = point.J.norms_in(size)
    if not np.isfinite(norms).all():
        return None
    scale = np.where(norms > 0, norms, 1.0)
    J = sparse.vstack([sparse.csr_array(block) for block in point.J.blocks], format="csr")
    J = sparse.diags_array(1 / scale) @ J @ sparse.diags_array(size)
    room = np.append(problem.c_upper - point.c, point.c - problem.c_lower) / np.tile(scale, 2)
    sides = np.flatnonzero(np.isfinite(room) & np.tile(rows, 2))
    ones = sparse.csr_array(np.ones((sides.size, 1)))
    A: Matrix = sparse.hstack([sparse.vstack([J, -J], format="csr")[sides], -ones])
    box = (np.c_[problem.lower, problem.upper] - point.x[:, None]) / size[:, None]
    box = np.vstack([box.clip(-radius, radius), [0.0, np.inf]])
    cost = np.append(np.zeros(problem.n), 1.0)
    settings: dict[str, Any] = {"bounds": box, "options": {"maxiter": _MOST_PIVOTS}}
    lp: Any = linprog(cost, A, room[sides], **settings)
    if lp.status != 0:
        return None
    weights = np.zeros(room.size)
    weights[sides] = -lp.ineqlin.marginals
    weights *= weights > _SUPPORT * weights.max()
    y = (weights[: problem.m] - weights[problem.m :]) / scale
    z = -(lp.lower.marginals + lp.upper.marginals)[:-1]
    return Minimax(point.x + size * lp.x[:-1], lp.fun, y, z)


def refutes(point: Point, y: Array, allowed: Array, accuracy: float) -> bool:
    """Whether y shows that no x in the box meets the linearized rows to within `allowed`.

    An entry of Jᵀy counts as zero if it is below `accuracy` times its terms.
    """
    problem, used = point.problem, y != 0
    slope, terms = point.J.combine(y), magnitudes(point, y)
    moves = np.abs(slope) > accuracy * terms
    gain = np.abs(slope[moves]) @ problem.gap(point.x, slope)[moves]
    excess = point.c - np.where(y > 0, problem.c_upper, problem.c_lower)
    rounding = accuracy * (terms @ np.abs(point.x))
    return bool(y[used] @ excess[used] - gain > np.abs(y) @ allowed + rounding)
