"""What is left of a problem after presolve, as the solver sees it."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from almprec._checks import canonical
from almprec._norms import norm_inf
from almprec._types import Array, Mask, Matrix, is_sparse
from almprec.model import Hessian, Jacobian, Point, Problem
from almprec.model.low_rank import Columns
from almprec.presolve.polyhedron import are_equal
from almprec.presolve.reduction import Reduction
from almprec.solver.termination.stopping import Candidate

#: Presolve changes neither the functions nor what is known of them.
_AS_STATED = ("has_gradient", "has_jac", "has_hess", "has_estimates", "has_hess_of_f")


class PresolvedPoint(Point):
    def __init__(self, problem: "Presolved", u: Array) -> None:
        self.problem, self.x, self._original = problem, u, None
        self.stated = problem.stated.at(problem.reduction.expand(u))
        self.f, self.c = self.stated.f, problem.rows_at(u, self.stated.c)


class Presolved(Problem):
    """The variables are the u of x = Tu + shift. The functions are those of `stated`.

    `linear` marks the rows that the reduction was made from, each of them a whole constraint.
    """

    def __init__(self, stated: Problem, reduction: Reduction, linear: Mask) -> None:
        self.stated, self.reduction, self.linear = stated, reduction, linear
        for name in _AS_STATED:
            setattr(self, name, getattr(stated, name))
        self.before_evaluation = stated.before_evaluation
        stated.before_evaluation = lambda: self.before_evaluation()

        after, left = reduction.after, np.flatnonzero(linear)[reduction.rows]
        self.kept = np.sort(np.append(np.flatnonzero(~linear), left))  # the stated row of each row
        self.x0, self.lower, self.upper = reduction.contract(stated.x0), after.lower, after.upper
        self.n, self.m = self.x0.size, self.kept.size
        self.c_lower, self.c_upper = stated.c_lower[self.kept], stated.c_upper[self.kept]
        self.c_lower[linear[self.kept]], self.c_upper[linear[self.kept]] = after.limits

        ends = [np.searchsorted(self.kept, rows.stop).item() for rows in stated.rows]
        self.rows = [slice(*pair) for pair in pairwise([0, *ends])]
        self._matrices: dict[int, Matrix] = {}  # of the linear constraints, in u
        for k, (rows, A) in enumerate(zip(stated.rows, stated.matrices(), strict=True)):
            if linear[rows].any():
                first, last = np.searchsorted(left, [rows.start, rows.stop])
                whole = last - first == left.size
                self._matrices[k] = self._formatted(after.A if whole else after.A[first:last])
            elif A is not None:
                self._matrices[k] = self._formatted(reduction.times_T(A))
        self._J = Jacobian([np.empty((0, self.n))])
        self._M: tuple[Matrix, Matrix] | None = None  # the last sparse M, and its TᵀMT

    def _formatted(self, A: Matrix) -> Matrix:
        return self.block(canonical(A) if is_sparse(A) else np.ascontiguousarray(A))

    def at(self, x: Array) -> PresolvedPoint:
        return PresolvedPoint(self, self.project(x))

    def values(self, x: Array) -> tuple[float, Array]:
        point = self.at(x)
        return point.f, point.c

    def matrices(self) -> list[Matrix | None]:
        return [self._matrices.get(k) for k in range(len(self.rows))]

    def rows_at(self, u: Array, stated_c: Array) -> Array:
        """The limits of a linear row have taken up its constant, so its value is made anew."""
        c = stated_c[self.kept]
        for k, A in self._matrices.items():
            if self.reduction.T is not None and self.linear[self.stated.rows[k]].any():
                c[self.rows[k]] = A @ u
        return c

    def gradient(self, point: Any) -> Array:
        gradient: Array = self.reduction.times_T(point.stated.gradient)
        return gradient

    def jacobian(self, point: Any) -> Jacobian:
        blocks = [
            self._matrices[k]
            if k in self._matrices
            else self._formatted(self.reduction.times_T(point.stated.J.blocks[k]))
            for k, rows in enumerate(self.rows)
            if rows.stop > rows.start
        ]
        self._J = self._J.then(blocks) if blocks else self._J
        return self._J

    def hessian(self, point: Any, sigma: float, y: Array) -> Hessian:
        """TᵀMT, with each part of M in the form that it has."""
        M, T = self.stated.hessian(point.stated, sigma, self._scattered(y)), self.reduction.T
        if T is None and self.small == self.stated.small:
            return M
        if T is not None:
            matrix, product, columns = M
            M = Hessian(
                None if matrix is None else self._congruent(matrix),
                product and (lambda p: self.reduction.times_T(product(T @ p))),
                columns and Columns(np.ascontiguousarray(columns.rows @ T), columns.weights),
            )
        return Hessian(M.toarray(self.n)) if self.small else M

    def _congruent(self, M: Matrix) -> Matrix:
        """TᵀMT, which is made once for a quadratic f."""
        if self._M is not None and are_equal(M, self._M[0]):
            return self._M[1]
        product = self._formatted(self.reduction.transpose @ self.reduction.times_T(M))
        self._M = (M.copy(), product) if is_sparse(M) else None
        return product

    def _scattered(self, y: Array) -> Array:
        """With zero for the rows that have gone."""
        stated = np.zeros(self.stated.m)
        stated[self.kept] = y
        return stated

    def postsolve(self, found: Candidate) -> Candidate:
        """The same point and its multipliers, for the problem as it was stated."""
        reduced: Any = found.point
        point, y = reduced.stated, self._scattered(found.y)
        if np.isnan(reduced.gradient).all():  # `maxfev` has left no room for it
            point.give_up_derivatives()
        g = point.lagrangian_gradient(y * ~self.linear)
        y[self.linear], z = self.reduction.postsolve(g, found.y[self.linear[self.kept]], found.z)
        optimality = norm_inf(point.lagrangian_gradient(y) + z)
        return replace(found, point=point, y=y, z=z, optimality=optimality)

    def contracted(self, x: Array, y: Array) -> dict[str, Any]:
        """A warm start from the stated problem's x and y."""
        y = y[self.kept]
        return {"x": self.reduction.contract(x), "multipliers": [y[rows] for rows in self.rows]}

    def set_units(self, x: Array) -> None:
        T = self.reduction.T
        units = x if T is None else abs(T) @ x
        self.stated.set_units(np.where(units > 0, units, 1.0))

    def noise(self, point: Any) -> Array:
        return self.stated.noise(point.stated)[np.append(0, self.kept + 1)]

    def culprit(self, point: Any) -> str:
        return self.stated.culprit(point.stated)

    def name_of(self, row: int) -> str:
        return self.stated.name_of(row and int(self.kept[row - 1]) + 1)

    def evaluations(self) -> dict[str, int]:
        return self.stated.evaluations()

    @property
    def failures(self) -> tuple[int, str]:
        return self.stated.failures

    @property
    def precision(self) -> float:
        return self.stated.precision
