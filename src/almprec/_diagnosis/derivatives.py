"""The user's first derivatives, held against differences of the user's values.

A value or three along a random direction clear them all. Only a mismatch costs more: it is traced
to one entry by bisection. An entry is called wrong only where differences of three lengths agree
with each other, and not with it, at a point a little aside. So curvature, noise, a kink at x and a
pole on a bound accuse nobody.

Rows are numbered with f above c, and slopes are per unit of `size`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from almprec._norms import norm_inf
from almprec._types import Array, Index, Mask
from almprec.model import Point
from almprec.problems.scipy_input.differences import Differences
from almprec.problems.scipy_input.problem import ScipyProblem

_ASIDE = 2e-2  # from x to the point where an entry is judged, in units of x
_STEPS = 5e-3, 7e-4, 1e-4  # of the differences there; no two are multiples of each other
_FAR = 0.5  # a move that shows a dependence which rounding hides from those steps
_SUSPECT = 1e-4  # of a row's largest slope: a mismatch that is looked into
_NEGLIGIBLE = 1e-6  # of the same: an error that is never reported
_WRONG = 1e-3  # of the slope, plus the curvature: less is usual for the user's own differences
_AGREE = 0.1  # of the error: the most that the differences, or their noise, may scatter
_MOST_TRACES = 4  # of the quick check, among the free variables and again among the others


class Fault(NamedTuple):
    row: int
    column: int
    given: float
    measured: float
    x: float  # the value of the variable at which they were compared

    def describe(self, problem: ScipyProblem) -> str:
        name, own_row = problem.derivative_of(self.row)
        entry = self.column if own_row is None else f"{own_row}, {self.column}"
        variable = problem.variable(self.column)
        return (
            f"entry [{entry}] of {name} is {self.given + 0.0:.6g} at {variable} = "
            f"{self.x:.6g}, where differences of its function give {self.measured + 0.0:.6g}"
        )


class Check:
    def __init__(self, problem: ScipyProblem, point: Point, size: Array, box: Differences) -> None:
        """No function is called outside the `box`."""
        self.problem, self.point, self.box = problem, point, box
        self.size = np.minimum(size, box.upper - box.lower)
        self.rows = problem.rows_with_derivatives()
        self.inward = box.direction(point.x, _ASIDE * self.size, reach=2)
        self._aside: Point | None = None

    def quick(self, variation: float, y: Array, held: Mask) -> Iterator[Fault]:
        """Those in rows with a multiplier y come first, and in variables that no bound holds."""
        if self.rows.any() and self.size.any() and not self._agrees_at_x(variation):
            yield from self.traced(y, held)

    def _agrees_at_x(self, variation: float) -> bool:
        """By one value; or by two more, as the curvature and rounding of many terms add up."""
        point, precision = self.point, self.problem.precision
        scale = _largest_slopes(point, self.size)
        scale[0] = max(scale[0], variation)
        for step, weights in ((precision ** (1 / 2), [1.0]), (precision ** (1 / 3), [2.0, -0.5])):
            u = (point.x + step / _ASIDE * self.inward) - point.x
            changes = [self._at(point.x + k * u) - _values(point) for k in (1, 2)[: len(weights)]]
            mismatch = np.abs(np.dot(weights, changes) - _along(point, u))
            if (mismatch <= _SUSPECT * scale * step)[self.rows].all():
                return True
        return False

    def traced(self, y: Array, held: Mask) -> Iterator[Fault]:
        """The same without the first value, which cannot show an error that vanishes at x."""
        if not self.rows.any() or self.aside is None:
            return
        for columns in (~held, held):
            u, cleared = self.inward / _ASIDE * columns, np.zeros(self.rows.size, bool)
            # A harmless fault may hide a decisive one, so each column that is found drops out.
            for _ in range(_MOST_TRACES):
                excess = self._excess(u) * ~cleared if u.any() else np.zeros(1)
                if not (suspects := np.flatnonzero(excess > 1)).size:
                    break
                idle = np.append(1.0, y)[suspects] == 0
                rows = suspects[np.lexsort((-excess[suspects], idle))].tolist()
                faults = list(self._in_column(j := self._trace(rows[0], u), rows))
                yield from faults
                u[j], cleared[rows[0]] = 0.0, not faults

    def full(self) -> Iterator[Fault]:
        """Every entry: two values for each variable, and more where one is suspect."""
        if self.rows.any() and self.aside is not None:
            for j in np.flatnonzero(self.size).tolist():
                if rows := np.flatnonzero(self._excess(self._unit(j)) > 1).tolist():
                    yield from self._in_column(j, rows)

    def holds_at_x(self, fault: Fault) -> float | None:
        """The error in that entry at x itself, unless it vanishes there."""
        point, j = self.point, fault.column
        u = np.copysign(self._unit(j), self.inward[j]) * _STEPS[-1]
        near, far = (
            self._at(point.x + k * u)[fault.row] - _values(point)[fault.row] for k in (1, 2)
        )
        error = (_along(point, u)[fault.row] - (2 * near - far / 2)) / u[j]
        return None if abs(error) <= _AGREE * abs(fault.given - fault.measured) else float(error)

    @property
    def aside(self) -> Point | None:
        self._aside = self._aside or self.problem.probe(self.point.x + self.inward)
        return self._aside

    def _unit(self, j: int) -> Array:
        return np.where(np.arange(self.size.size) == j, self.size, 0.0)

    def _at(self, x: Array) -> Array:
        other = self.problem.probe(x, derivatives=False)
        return _values(other) if other else np.full(self.rows.size, np.nan)

    def _central(self, u: Array, step: float) -> tuple[Array, Array]:
        """The slope and the curvature of each row along u."""
        assert self._aside is not None
        ahead, behind = (self._at(self._aside.x + t * u) for t in (step, -step))
        return (ahead - behind) / (2 * step), (ahead + behind - 2 * _values(self._aside)) / step**2

    def _excess(self, u: Array) -> Array:
        """The mismatch of each row along u, over what is negligible."""
        assert self._aside is not None
        short = self._central(u, _STEPS[-1])[0]
        mismatch = np.abs(short - _along(self._aside, u))
        excess = mismatch / (_NEGLIGIBLE * _largest_slopes(self._aside, self.size))
        excess = np.where(self.rows & (mismatch > 0), excess, 0.0)
        if (excess > 1).any():  # Truncation and noise change with the step, and a mistake does not.
            excess *= np.abs(self._central(u, _STEPS[1])[0] - short) < mismatch
        return excess

    def _trace(self, row: int, u: Array) -> int:
        """The variable with the largest share in the row's mismatch along u."""

        def mismatch(columns: Index) -> float:
            part = np.zeros(u.size)
            part[columns] = u[columns]
            assert self._aside is not None
            return abs(float((self._central(part, _STEPS[1])[0] - _along(self._aside, part))[row]))

        columns = np.flatnonzero(u)
        while columns.size > 1:
            columns = max(np.array_split(columns, 2), key=mismatch)
        return int(columns[0])

    def _in_column(self, j: int, rows: list[int]) -> Iterator[Fault]:
        aside, u = self._aside, self._unit(j)
        assert aside is not None
        slopes, curvatures = np.swapaxes([self._central(u, step) for step in _STEPS], 0, 1)
        given, measured = _along(aside, u), slopes[1]
        error = np.abs(given - measured)
        usual = _WRONG * (np.abs(measured) + np.abs(curvatures[0]))
        scatter = np.ptp(slopes, axis=0) + self.problem.noise(aside) / _STEPS[1]
        wrong = error > usual + scatter / _AGREE + _NEGLIGIBLE * _largest_slopes(aside, self.size)
        if (flat := ~slopes.any(axis=0) & wrong)[rows].any():
            far = self.box.inward(aside.x, _FAR * u, reach=1)
            wrong &= ~flat | (self._at(aside.x + far) == _values(aside))
        if wrong[rows].any():  # All three steps may span many periods, as for a large angle.
            fine = self._central(u, self.problem.precision**0.5)[0]
            wrong &= (fine == 0) | ~(np.abs(fine - given) < _AGREE * error)
        for row in (row for row in rows if wrong[row]):
            yield Fault(row, j, given[row] / u[j], measured[row] / u[j], aside.x[j])


def _values(point: Point) -> Array:
    return np.concatenate([[point.f], point.c])


def _along(point: Point, u: Array) -> Array:
    return np.concatenate([[point.gradient @ u], point.J @ u])


def _largest_slopes(point: Point, size: Array) -> Array:
    """Of f, and in their place the norms of the rows of J, which are at hand."""
    return np.concatenate([[norm_inf(point.gradient * size)], point.J.norms_in(size)])
