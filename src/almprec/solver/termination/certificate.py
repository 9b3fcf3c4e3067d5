"""The certificate of a success: equations (6) to (8) of the paper, from the returned point alone.

The stopping test steers the methods. It measures the residuals in a scaling that was chosen at the
start, and that may have lost its meaning on the way. Here each equation is held against its own
terms at x, with sⱼ the size of xⱼ:

    (8) feasibility       |violation of cᵢ| ≤ η‖∇cᵢ∘s‖.
    (7) complementarity   A multiplier counts only if its limit is as near as that.
    (6) optimality        r = ∇f + Jᵀy + z has |rⱼ| ≤ η(|∇ⱼf| + Σᵢ|yᵢJᵢⱼ|), and not by rounding.
                          Where it has not, as always without constraints, the Lagrangian must not
                          fall along −r: that fall is a lower bound on the duality gap.

A factor on f, on a constraint or on a variable cancels from each, and the fall is a sum over all
variables. A solution must also be no worse than a feasible x₀. Otherwise x₀ only serves as
the measure of an f or an xⱼ that vanishes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from almprec._norms import norm_inf
from almprec._types import EPS, Array, Mask
from almprec.model import Point
from almprec.solver.scaling import ROUNDED
from almprec.solver.status import DEPENDENT, MESSAGES, POLE, WALL, WORSE, Status
from almprec.solver.termination.stopping import Candidate, infeasibility, magnitudes
from almprec.solver.termination.unboundedness import REMOTE, falls_towards_a_bound

_ETA = 1e-3  # or √`tol` if that is more: it only has to tell a wrong point from a right one
_MOVE = 1e-2  # of each variable's size: the first step along a line. The next is 1/this as long
_STRAIGHT = 3.0  # the factor by which a fall may differ from what the slope predicts
_TRIES = 6  # the most variables that are moved alone, and the most steps for each
_WALL = 1e6  # a constant f of this size is a penalty, not the zero of a feasibility problem


class Refusal(NamedTuple):
    """Why a point is no solution, and where a run should go on, if anywhere."""

    message: str
    point: Point | None
    y: Array
    size: Array  # of the variables


def refusal(found: Candidate, origin: Point, tol: float) -> Refusal | None:
    """None certifies the point. `origin` is x₀."""
    point, problem, eta = found.point, found.point.problem, max(_ETA, tol**0.5)
    stalled, size = MESSAGES[Status.STALLED], found.units.size(point.x)
    if _is_worse(found, origin, tol):
        return Refusal(WORSE, None if origin.fault() else origin, found.y, size)
    if _is_on_a_wall(point, size):
        return Refusal(WALL, None, found.y, size)
    if falls_towards_a_bound(found, tol):
        return Refusal(POLE, None, found.y, size)
    if (amounts := _sizes_of_tiny_variables(found, origin, size, eta)) is not None:
        size = amounts
        if problem.has_estimates:  # whose steps have been far too long
            problem.set_units(size)
            point = problem.probe(point.x) or point
    reach = eta * point.J.norms_in(size)

    # (8)
    if (np.abs(point.excess) > reach)[reach > 0].any():
        return Refusal(stalled, point, found.y, size)

    # (7)
    slack = np.where(found.y > 0, problem.c_upper - point.c, point.c - problem.c_lower)
    y = np.where(slack <= reach, found.y, 0.0) * point.gradient.any()
    r = point.lagrangian_gradient(y)
    held = (problem.gap(point.x, r) <= eta * size) & (r != 0) | (problem.lower == problem.upper)
    r[held] = 0.0

    # (6)
    terms = np.abs(point.gradient) + magnitudes(point, y)
    if 0 < eta * norm_inf(point.gradient * size) < EPS * norm_inf(terms * size * ~held):
        return Refusal(DEPENDENT, point, 0 * y, size)
    unbalanced = ~held & (np.abs(r) >= eta * terms)
    if unbalanced.any():
        cost = float(np.abs(point.gradient - r) @ size)
        least = _least_fall(point, y, cost, origin, tol)
        for step, tries in _lines(point, r * size, size, unbalanced, least, origin):
            if lower := _lower_point(point, y, step, tries, least, size):
                return Refusal(stalled, lower, y, size)
    return None


def _is_worse(found: Candidate, origin: Point, tol: float) -> bool:
    """Whether x₀ is feasible, and better by more than its violation and rounding explain."""
    point = found.point
    if not (point.f > origin.f and infeasibility(origin, found.units) <= tol):
        return False
    noise = point.problem.noise(point)
    slack = 2 * (noise[0] + np.abs(found.y) @ (np.abs(origin.excess) + noise[1:]))
    if origin.fault():  # so no run can end there, only next to it
        slack += tol * found.variation
    return bool(point.f - origin.f > slack)


def _is_on_a_wall(point: Point, size: Array) -> bool:
    """A huge constant meets the equations, but stands for a point that is not allowed."""
    if point.f < _WALL or point.gradient.any():
        return False
    others = (point.problem.probe(point.x + t * size, derivatives=False) for t in (_MOVE, -_MOVE))
    moved = [other for other in others if other and (other.x != point.x).any()]
    return bool(moved) and all(other.f == point.f for other in moved)


def _sizes_of_tiny_variables(
    found: Candidate, origin: Point, size: Array, eta: float
) -> Array | None:
    """The sizes, if any is far below the run's. A tiny xⱼ is zero unless a constraint needs it."""
    point, x = found.point, np.abs(found.point.x)
    tiny, norms, terms = x < eta**0.5 * size, point.J.norms_in(size), point.J.norms_in(x)
    rows = (terms < eta * norms) & ((found.y != 0) | (point.excess != 0))
    if not rows.any():
        return None
    # Zero itself may be outside a logarithm's domain.
    emptied = point.problem.probe(np.where(tiny, EPS, 1.0) * point.x, derivatives=False)
    needed = np.abs((emptied or point).excess)
    is_needed = needed > eta * terms + ROUNDED * (x / found.units.x).max(initial=1.0) * norms
    # Nor is it zero if f owes a part of its value to the violation.
    worth = max(abs(point.f), abs(origin.f - point.f), ROUNDED * found.variation)
    rows &= is_needed | (np.abs(found.y * point.excess) > eta * worth)
    if not rows.any():
        return None
    # The move at which a variable does as much to one of those rows as all its terms do.
    moves = 1 / magnitudes(point, np.where(rows, 1 / np.maximum(terms, needed), 0.0))
    return np.where(tiny & (moves < np.inf), np.maximum(x, _MOVE * np.minimum(moves, size)), size)


def _least_fall(point: Point, y: Array, cost: float, origin: Point, tol: float) -> float:
    """The fall that refutes a solution. `cost` is what the active limits are worth to f.

    Neither a constant in f nor a start far uphill raises it. An f that vanishes needs a floor,
    and a higher one where x is on its way to infinity, as for 1/x.
    """
    fall = abs(origin.f - point.f)
    remote = (np.abs(point.x) > REMOTE * np.maximum(1.0, np.abs(origin.x))).any()
    floor = (tol if remote else EPS) ** 2 * np.fmin(1.0, fall)
    noise = np.append(1.0, np.abs(y)) @ point.problem.noise(point)
    return float(max(tol * np.fmin(abs(point.f), fall), tol * cost, floor, _STRAIGHT * noise))


def _lines(
    point: Point, gains: Array, size: Array, unbalanced: Mask, least: float, origin: Point
) -> Iterator[tuple[Array, int]]:
    """First steps, each with its number of tries: steepest descent, then the flattest variables."""
    gains = gains * unbalanced
    promised = _MOVE * np.abs(gains)
    if promised.sum() > least:
        yield -_MOVE * size * gains / np.abs(gains).max(), 1
    # The curvature of one variable may hide the slope of another. And one that has not left its
    # start may be far larger than it seems.
    sloping = (least < promised) & (promised < _STRAIGHT * abs(point.f))
    idle = unbalanced & (promised <= least) & (np.abs(point.x - origin.x) < _MOVE * size)
    suspects = np.flatnonzero(sloping | idle)
    for j in suspects[np.argsort(promised[suspects])[:_TRIES]]:
        step = np.zeros(size.size)
        upwards = gains[j] < 0 or (gains[j] == 0 and point.x[j] < point.problem.upper[j])
        step[j] = _MOVE * size[j] * (1 if upwards else -1)
        yield step, _TRIES if idle[j] else 1


def _lower_point(
    point: Point, y: Array, step: Array, tries: int, least: float, size: Array
) -> Point | None:
    """Ever longer steps, until the Lagrangian changes by `least`. It has to fall, and straight:
    off the constraints of a nonconvex problem, it may curve down from a true solution."""
    problem = point.problem
    predicted = point.lagrangian_gradient(y) @ (problem.project(point.x + step) - point.x)
    for k in range(tries):
        if not (other := problem.probe(point.x + step, derivatives=False)):
            break
        astray = np.where(y != 0, other.c - point.c, other.excess - point.excess)
        if k and (np.abs(astray) > _MOVE * point.J.norms_in(size)).any():
            break
        change = other.f - point.f + y @ (other.c - point.c)
        if abs(change) > least:
            straight = _STRAIGHT * predicted < change < predicted / _STRAIGHT
            return other if straight and not other.fault() else None
        step, predicted = step / (-_MOVE if change > 0 else _MOVE), -abs(change) / _MOVE
    return None
