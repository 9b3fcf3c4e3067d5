"""Rows with two entries: an equality removes a variable, and two inequalities become bounds."""

import numpy as np
from scipy import sparse

from almprec._types import Array, Index, Matrix
from almprec.presolve.polyhedron import Polyhedron, Step, Substitution

# The largest ratio of a row's two coefficients. An error in one variable is that much larger in
# the other, so beyond it the row is left to the solver, which scales the two apart.
_LARGEST_RATIO = 1e4


def _balanced_rows(polyhedron: Polyhedron) -> Index:
    rows = np.flatnonzero(polyhedron.lengths == 2)
    a, b = np.abs(polyhedron.pairs(rows)[1]).T
    return rows[(a <= _LARGEST_RATIO * b) & (b <= _LARGEST_RATIO * a)]


def _equal_rows(polyhedron: Polyhedron) -> Index:
    rows = _balanced_rows(polyhedron)
    return rows[polyhedron.c_lower[rows] == polyhedron.c_upper[rows]]


def _rows_on_free_variables(polyhedron: Polyhedron) -> Index:
    """A variable that is in more than two of them would make the others longer."""
    rows = _balanced_rows(polyhedron)
    usable = (polyhedron.lower == -np.inf) & (polyhedron.upper == np.inf)
    variables = polyhedron.pairs(rows)[0]
    free = usable[variables[:, 0]] & usable[variables[:, 1]]
    usable &= np.bincount(variables[free].ravel(), minlength=usable.size) == 2
    return rows[usable[variables[:, 0]] & usable[variables[:, 1]]]


def count_doubletons(polyhedron: Polyhedron) -> int:
    """The most rows that the two rules here could remove."""
    rows = np.append(_equal_rows(polyhedron), _rows_on_free_variables(polyhedron))
    return int(np.count_nonzero(np.bincount(rows)))


def equalities(before: Polyhedron) -> Step | None:
    """a·xⱼ + b·xₖ = r gives xⱼ = (r − b·xₖ)/a. The row's place is taken by the bounds of xⱼ."""
    if not (rows := _equal_rows(before)).size:
        return None
    change, rows, j, a = before.analyzed(_eliminated, rows)
    shift, limits = np.zeros(before.lower.size), before.limits
    shift[j], limits[:, rows] = before.c_lower[rows] / a, (before.lower[j], before.upper[j])

    def postsolve(g: Array, y: Array, z_kept: Array) -> tuple[Array, Array]:
        """The equality's multiplier is the one that makes the Lagrangian stationary in xⱼ."""
        y, z = y.copy(), np.zeros(g.size)
        z[change.kept], z[j], y[rows] = z_kept, y[rows], 0.0
        y[rows] = -(g + y @ before.A + z)[j] / a
        return y, z

    return change.step(before, limits, shift, postsolve)


def _eliminated(before: Polyhedron, rows: Index) -> tuple[Substitution, Index, Index, Array]:
    """Also the rows that it uses, and the j and the a of each."""
    A, n = before.A, before.lower.size
    variables, coefficients = before.pairs(rows)
    # The variable in fewer rows goes, as it is the likelier to be a mere name for the other.
    uses = np.bincount(A.indices, minlength=n)[variables]
    swap = uses[:, 0] > uses[:, 1]
    variables[swap], coefficients[swap] = variables[swap, ::-1], coefficients[swap, ::-1]
    chosen = _independent(variables)
    rows, (j, k), (a, b) = rows[chosen], variables[chosen].T, coefficients[chosen].T

    kept = np.delete(np.arange(n), j)
    source, factor = np.arange(n), np.ones(n)
    source[j], factor[j] = k, -b / a
    columns = np.searchsorted(kept, source)
    T: Matrix = sparse.csr_array((factor, columns, np.arange(n + 1)), (n, kept.size))

    inverse = T.T.tocsr()
    inverse.data /= np.repeat(np.bincount(T.indices, factor**2), np.diff(inverse.indptr))

    B, entries = A.copy(), A.indptr[rows, None] + np.arange(2)
    B.data[entries] = A.indices[entries] == j[:, None]
    B.eliminate_zeros()
    return Substitution(B, T, inverse, kept), rows, j, a


def _independent(variables: Index) -> list[int] | slice:
    """Pairs (j, k) such that no j is in another one. A chain loses half of its links each time."""
    if np.bincount(variables.ravel())[variables[:, 0]].max() == 1:  # as modelling tools' names are
        return slice(None)
    chosen, removed, used = [], set[int](), set[int]()
    for place, (j, k) in enumerate(variables.tolist()):
        if j not in used and k not in removed:
            chosen.append(place)
            removed.add(j)
            used.update((j, k))
    return chosen


def absolute_values(before: Polyhedron) -> Step | None:
    """t ≥ x and t ≥ −x, for free x and t, are bounds on the new variables t − x and t + x.

    This is how modelling tools write |x|. The coefficients may be any that have these signs.
    """
    change = before.analyzed(_rotated, _rows_on_free_variables(before))
    shift = np.zeros(before.lower.size)
    return change.step(before, before.limits, shift, lambda g, y, z: (y, z)) if change else None


def _rotated(before: Polyhedron, rows: Index) -> Substitution | None:
    if not rows.size:
        return None
    n, (variables, coefficients) = before.lower.size, before.pairs(rows)
    swap = variables[:, 0] > variables[:, 1]
    variables[swap], coefficients[swap] = variables[swap, ::-1], coefficients[swap, ::-1]
    order = np.lexsort(variables.T)
    first, second = order[:-1], order[1:]
    crossing = coefficients[first].prod(axis=1) * coefficients[second].prod(axis=1) < 0
    twins = (variables[first] == variables[second]).all(axis=1) & crossing
    if not twins.any():
        return None
    first, second = first[twins], second[twins]
    pairs, blocks = variables[first], np.stack([coefficients[first], coefficients[second]], axis=1)
    blocks /= np.abs(blocks).max(axis=2, keepdims=True)
    others = np.delete(np.arange(n), pairs.ravel())
    places = np.r_[others, pairs.repeat(2)], np.r_[others, np.tile(pairs, 2).ravel()]
    inverse, T = (
        sparse.csr_array((np.r_[np.ones(others.size), each.ravel()], places), (n, n))
        for each in (blocks, np.linalg.inv(blocks))
    )
    return Substitution(before.A, T, inverse, np.arange(n))
