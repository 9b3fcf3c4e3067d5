"""The units in which the solver works: a typical size for each variable, for f and for each c."""

from typing import NamedTuple

import numpy as np

from almprec._types import Array, Matrix, is_sparse
from almprec.model import Point, Problem

# A variable whose size is within this factor of 1 keeps the unit 1: x0 is too rough a guide to
# improve on that.
_PLAUSIBLE = 100.0
_FLAT = 0.1  # a gradient below this may mean small units, or just a flat spot
_PROBES = 0.3, 0.003  # how far to look for the answer, in units of x, until f is defined there
_SMALLEST = 1e-30  # keeps the scaled functions finite


class Units(NamedTuple):
    x: Array
    f: float  # what f changes by, at most, when one variable moves by its unit
    c: Array  # the norm of each row of J, in the units of x
    slope: Array | None  # |∇f| near the start; None where the user's own units are to be trusted


def unscaled(problem: Problem) -> Units:
    return Units(np.ones(problem.n), 1.0, np.ones(problem.m), None)


def units_at(point: Point) -> Units:
    """Give each gradient a norm near 1, in variables of size 1."""
    problem = point.problem
    x, rises = variable_units(point), _rises(point)
    slope, c = np.abs(point.gradient) * (problem.lower < problem.upper), point.J.norms_in(x)
    if rises.any() or min((slope * x).max(), c.min(initial=1.0)) < _FLAT:
        probes = (problem.probe(_aside(problem, point.x, distance * x)) for distance in _PROBES)
        if probe := next(filter(None, probes), None):
            if rises.any():
                x = np.maximum(x, np.minimum(rises, _rises(probe)))
                c = point.J.norms_in(x)
            slope = np.maximum(slope, np.minimum(np.abs(probe.gradient), 1 / x))
            c = np.maximum(c, np.minimum(probe.J.norms_in(x), 1.0))
    f = float((slope * x).max()) or 1.0
    return Units(x, max(f, _SMALLEST), np.where(c > 0, np.maximum(c, _SMALLEST), 1.0), slope)


def variable_units(point: Point) -> Array:
    """For each variable, the unit nearest to 1 that its value, its box and the gradients allow.

    A small value alone proves nothing. The unit is small if every function is steep in it.
    """
    size = np.abs(point.x)
    if size.min() >= 1 / _PLAUSIBLE or point.fault():
        return units_of_values(point.problem, point.x)
    shares = np.abs(np.append(point.f, point.c))
    longest = _lengths(point, size, shares, np.maximum)
    longest = np.where(longest > 0, longest, np.inf)
    return units_of_values(point.problem, point.x, longest)


def units_of_values(problem: Problem, x: Array, longest: Array | float = np.inf) -> Array:
    width = problem.upper - problem.lower
    unit = np.maximum(np.abs(x), np.minimum(1.0, longest))
    unit = np.where(width > 0, np.minimum(unit, width), unit)
    return np.where((unit < 1 / _PLAUSIBLE) | (unit > _PLAUSIBLE), unit, 1.0)


def _rises(point: Point) -> Array:
    """A large unit for a variable near zero in which every function is flat; otherwise zero."""
    problem, size = point.problem, np.abs(point.x)
    if size.min() > _PLAUSIBLE:
        return np.zeros(problem.n)
    size = np.maximum(size, variable_units(point))
    shortest = _lengths(point, size, np.append(0.0, np.abs(point.excess)), np.minimum)
    shortest = np.minimum(shortest, problem.upper - problem.lower)
    return np.where((_PLAUSIBLE**2 * size < shortest) & (shortest < np.inf), shortest, 0.0)


def _lengths(point: Point, size: Array, values: Array, pick: np.ufunc) -> Array:
    """How far each variable has to move to matter to f or a constraint: the longest such distance,
    or the shortest. To matter is to do as much as the largest term, or a share of `values`."""
    none = 0.0 if pick is np.maximum else np.inf
    lengths, first = np.full(size.size, none), 0
    for A in (point.gradient[None], *point.J.blocks):
        rows, first = slice(first, first + A.shape[0]), first + A.shape[0]
        if A.size and is_sparse(A):
            _sparse_lengths(A, size, values[rows], pick, lengths)
        elif A.size:
            A = np.abs(A)
            terms = np.maximum((A * size).max(axis=1), values[rows] / np.count_nonzero(A, axis=1))
            each = terms[:, None] / A
            known = (each > 0) & (each < np.inf)
            lengths = pick(lengths, pick.reduce(each, axis=0, where=known, initial=none))
    return lengths


def _sparse_lengths(A: Matrix, size: Array, values: Array, pick: np.ufunc, lengths: Array) -> None:
    entries, count = np.abs(A.data), np.diff(A.indptr)
    terms, row = values / count, np.repeat(np.arange(count.size), count)
    np.maximum.at(terms, row, entries * size[A.indices])
    each = terms[row] / entries
    known = (each > 0) & (each < np.inf)
    pick.at(lengths, A.indices[known], each[known])


def _aside(problem: Problem, x: Array, distance: Array) -> Array:
    """A point in general position, inside the box, where no variable has changed its sign."""
    step = np.copysign(distance, x) * np.random.default_rng(0).uniform(0.1, 1, x.size)
    ahead, behind = (problem.project(x + 2 * t * step) - x for t in (1, -1))
    return x + np.where(np.abs(ahead) >= np.abs(behind) / 2, ahead, behind) / 2
