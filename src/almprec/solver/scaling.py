"""The units in which the solver works: a typical size for each variable, for f and for each c."""

from typing import NamedTuple

import numpy as np

from almprec._norms import highest, lowest, norm_inf
from almprec._random import uniform
from almprec._types import Array, Matrix, is_sparse
from almprec.model import Point, Problem

# A variable whose size is within this factor of 1 keeps the unit 1: x0 is too rough a guide to
# improve on that.
_PLAUSIBLE = 100.0
_FLAT = 0.1  # a gradient below this may mean small units, or just a flat spot
_PROBES = 0.3, 0.003  # how far to look for the answer, in units of x, until f is defined there
_FAR_OFF = 0.1  # the change in a gradient, in its unit, that calls for new units
ROUNDED = 1e-12  # of 1, or of the farthest limit's distance: the error of a computed limit
_SMALLEST = 1e-30  # keeps the scaled functions finite


class Units(NamedTuple):
    x: Array
    f: float  # what f changes by, at most, when one variable moves by its unit
    c: Array  # the norm of each row of J, in the units of x
    slope: Array | None  # |∇f| near the start; None where the user's own units are to be trusted

    def size(self, x: Array) -> Array:
        return np.maximum(self.x, np.abs(x))


def unscaled(problem: Problem) -> Units:
    return Units(np.ones(problem.n), 1.0, np.ones(problem.m), None)


def units_at(point: Point, earlier: Units | None = None) -> Units:
    """Give each gradient a norm near 1, in variables of size 1.

    A small unit that was found `earlier` stays, since no slope shows it near a solution.
    """
    problem = point.problem
    x = variable_units(point)
    rises = _rises(point, x)
    if earlier is not None:
        small = earlier.size(point.x) < 1 / _PLAUSIBLE
        x, rises = np.where(small, np.minimum(x, earlier.size(point.x)), x), rises * ~small
    slope, c = np.abs(point.gradient) * (problem.lower < problem.upper), point.J.norms_in(x)
    if rises.any() or min(highest(slope * x), lowest(c)) < _FLAT:
        exact = problem.has_gradient or bool(rises.any())
        if (probe := _probe(point, x, derivatives=exact)) and rises.any():
            x = _confirmed(point, x, np.minimum(rises, _rises(probe, variable_units(probe))))
            c = point.J.norms_in(x)
        if probe:
            other_slope, other_c = _slopes(point, probe, x, exact)
            slope = np.maximum(slope, np.minimum(other_slope, 1 / x))
            c = np.maximum(c, np.minimum(other_c, 1.0))
    return _units(x, slope, c)


def units_of_slopes(point: Point, size: Array) -> Units:
    """From this point alone, for a run that has to improve on it however flat it is."""
    slope, c = (
        np.abs(point.gradient) * (point.problem.lower < point.problem.upper),
        point.J.norms_in(size),
    )
    return _units(size, slope, c)


def _units(x: Array, slope: Array, c: Array) -> Units:
    f = highest(slope * x) or 1.0
    return Units(x, max(f, _SMALLEST), np.where(c > 0, np.maximum(c, _SMALLEST), 1.0), slope)


def revised(units: Units, old: Point, new: Point) -> Units:
    """After the differences at a point have changed. The same, unless they were far off."""
    if units.slope is None:
        return units
    size = units.size(new.x)
    of_f = np.abs((new.gradient - old.gradient) * size).max() / units.f
    of_c = np.abs(new.J.norms_in(size) - old.J.norms_in(size)) / units.c
    return units_at(new, units) if of_c.max(initial=of_f) > _FAR_OFF else units


def _probe(point: Point, unit: Array, derivatives: bool) -> Point | None:
    problem = point.problem
    points = (_aside(problem, point.x, distance * unit) for distance in _PROBES)
    return next(filter(None, (problem.probe(x, derivatives) for x in points)), None)


def _slopes(point: Point, probe: Point, unit: Array, exact: bool) -> tuple[Array, Array]:
    """|∇f| and the norms of J's rows at the probe, or what its values say of them."""
    if exact:
        return np.abs(probe.gradient), probe.J.norms_in(unit)
    distance = np.linalg.norm((probe.x - point.x) / unit) or np.inf
    return abs(probe.f - point.f) / distance / unit, np.abs(probe.c - point.c) / distance


def variable_units(point: Point) -> Array:
    """For each variable, the unit nearest to 1 that its value, its box and the gradients allow.

    A small value alone proves nothing. The unit is small if every function is steep in it.
    """
    problem, size = point.problem, np.abs(point.x)
    if lowest(size) >= 1 / _PLAUSIBLE or point.fault() or _is_gentle(point):
        return units_of_values(problem, point.x)
    # A bound that rounding has left beside zero says nothing of its variable's size.
    size[(size < ROUNDED) & ((point.x == problem.lower) | (point.x == problem.upper))] = 0.0
    values = np.abs(point.c) * (np.abs(point.c) > ROUNDED * norm_inf(size) * point.J.scales)
    shares = np.append(abs(point.f), np.maximum(values, _asked(point)))
    longest = _lengths(point, size, shares, np.maximum)
    longest = np.where(longest > 0, longest, np.inf)
    # Variables that start at the same value, such as 1/n, are of one kind; their slopes scatter.
    values, kind = np.unique(point.x, return_inverse=True)
    of_kind = np.zeros(values.size)
    np.maximum.at(of_kind, kind, longest)
    return units_of_values(point.problem, point.x, np.where(size > 0, of_kind[kind], longest))


def _is_gentle(point: Point) -> bool:
    """Whether f alone shows that no unit is small."""
    slope = np.abs(point.gradient)
    return lowest(slope) > 0 and highest(slope) <= _PLAUSIBLE * norm_inf(slope * point.x)


def _asked(point: Point) -> Array:
    """Each constraint's violation, unless that is what rounding has left of a limit of zero."""
    excess = np.abs(point.excess)
    distance = excess / point.J.scales
    return excess * (distance > ROUNDED * distance.max(initial=1.0))


def units_of_values(problem: Problem, x: Array, longest: Array | float = np.inf) -> Array:
    width = problem.upper - problem.lower
    unit = np.maximum(np.abs(x), np.minimum(1.0, longest))
    unit = np.where(width > 0, np.minimum(unit, width), unit)
    return np.where((unit < 1 / _PLAUSIBLE) | (unit > _PLAUSIBLE), unit, 1.0)


def _rises(point: Point, unit: Array) -> Array:
    """A large unit for a variable near zero in which every function is flat; otherwise zero."""
    problem, size = point.problem, np.maximum(np.abs(point.x), unit)
    changes = np.abs(point.gradient) * size
    if lowest(np.abs(point.x)) > _PLAUSIBLE or _PLAUSIBLE**2 * lowest(changes) > highest(changes):
        return np.zeros(problem.n)
    shortest = _lengths(point, size, np.append(0.0, np.abs(point.excess)), np.minimum)
    shortest = np.minimum(shortest, problem.upper - problem.lower)
    return np.where((_PLAUSIBLE**2 * size < shortest) & (shortest < np.inf), shortest, 0.0)


def _confirmed(point: Point, unit: Array, rises: Array) -> Array:
    """The large units, unless the functions are flat only here, and far steeper over them."""
    risen = np.maximum(unit, rises)
    far = point.problem.probe(_aside(point.problem, point.x, _PROBES[0] * rises), derivatives=False)
    if far is None:
        return unit
    expected = np.append(np.abs(point.gradient) @ risen, point.J.norms_in(risen))
    change = np.abs(np.append(far.f - point.f, far.c - point.c))
    return risen if (change <= _PLAUSIBLE * expected)[expected > 0].all() else unit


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
    step = np.copysign(distance, x) * (0.1 + 0.9 * uniform(x.size))
    ahead, behind = (problem.project(x + 2 * t * step) - x for t in (1, -1))
    return x + np.where(np.abs(ahead) >= np.abs(behind) / 2, ahead, behind) / 2
