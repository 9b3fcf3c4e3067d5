"""minimize f(x) subject to c_lower ≤ c(x) ≤ c_upper and lower ≤ x ≤ upper, in the user's units."""

import math
from functools import cached_property, partial, reduce
from itertools import accumulate, pairwise
from operator import add
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from almprec._checks import finite, is_finite, real_array
from almprec._types import Array, Matrix
from almprec.problems.scipy_input.derivatives import Hessian, Jacobian, dense
from almprec.problems.scipy_input.differences import EPS, Differences
from almprec.problems.scipy_input.functions import Constraint, Objective, constraint_list
from almprec.problems.scipy_input.limits import box

# Up to here, dense algebra is faster than the overhead of sparse matrices.
_SMALL_N, _SMALL_JACOBIAN = 200, 200_000


class Problem:
    def __init__(
        self,
        fun: Any,
        x0: Any,
        args: Any = (),
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
    ) -> None:
        """Check all arguments; only then call the constraints, once, to learn their sizes."""
        x0 = finite("x0", np.atleast_1d(real_array("x0", x0)))
        if x0.ndim != 1 or x0.size == 0:
            raise ValueError(f"x0 must be a vector, not an array of shape {x0.shape}")
        self.n = x0.size
        self.lower, self.upper = box(bounds, self.n)
        self.x0 = self.project(x0)
        self.fd = Differences(self.lower, self.upper)
        self.typical: Array | float = 1.0  # the size of each variable, for a Hessian's differences
        self.objective = Objective(fun, args, jac, hess, hessp, self.fd)
        self.constraints = constraint_list(constraints, self.fd)

        ends = accumulate((part.value(self.x0).size for part in self.constraints), initial=0)
        self.rows = [slice(*pair) for pair in pairwise(ends)]
        self.c_lower, self.c_upper = np.hstack(
            [np.empty((2, 0)), *(part.limits() for part in self.constraints)]
        )
        self.m = self.c_lower.size
        self.small = self.n <= _SMALL_N and self.n * self.m <= _SMALL_JACOBIAN
        self.parts: list[Objective | Constraint] = [self.objective, *self.constraints]
        self.has_jac = all(part.has_jac for part in self.parts)
        self.has_hess = all(part.has_hess for part in self.parts)

    def project(self, x: Array) -> Array:
        """P_Ω"""
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def gap(self, x: Array, gradient: Array) -> Array:
        """From each variable to the bound that lies downhill."""
        return np.where(gradient > 0, x - self.lower, self.upper - x)

    def at(self, x: Array) -> "Point":
        """The only way to the user's functions, so that they never see an x outside the box."""
        return Point(self, self.project(x))

    def hessian(self, point: "Point", sigma: float, y: Array, estimate: bool = True) -> Hessian:
        """∇²(σf + yᵀc). What the user left out is estimated by differences, or else omitted."""
        x, objective = point.x, self.objective
        terms = [(sigma, objective.hessian(x))] if objective.has_hess and sigma else []
        terms += [
            (1.0, part.hessian(x, y[rows]))
            for part, rows in zip(self.constraints, self.rows, strict=True)
            if part.hess is not None and y[rows].any()
        ]
        convert = dense if self.small else lambda H: H
        matrices = [a * convert(H) for a, H in terms if not isinstance(H, LinearOperator)]
        products: list[Any] = [(a * H).matvec for a, H in terms if isinstance(H, LinearOperator)]
        if estimate and not self.has_hess:
            gradient = partial(self.gradient_without_hessian, sigma=sigma, y=y)
            arguments = (gradient, x, gradient(x, point), EPS if self.has_jac else EPS ** (2 / 3))
            if self.small:
                matrices.append(self.fd.hessian(*arguments, self.typical))
            else:
                products.append(partial(self.fd.product, *arguments))
        H = Hessian(
            reduce(add, matrices) if matrices else None,
            (lambda p: reduce(add, (each(p) for each in products))) if products else None,
        )
        return Hessian(H.toarray(self.n)) if self.small else H

    def gradient_without_hessian(
        self, x: Array, point: "Point | None" = None, *, sigma: float, y: Array
    ) -> Array:
        """The gradient of the terms of σf + yᵀc that have no Hessian. `point` spares calls."""
        total = np.zeros(self.n)
        if not self.objective.has_hess and sigma:
            total += sigma * (point.gradient if point else self.objective.gradient(x))
        for k, (part, rows) in enumerate(zip(self.constraints, self.rows, strict=True)):
            if not part.has_hess and y[rows].any():
                total += y[rows] @ (point.J.blocks[k] if point else self.block(part.jacobian(x)))
        return total

    def fit_differences(self, point: "Point", y: Array, z: Array, enough: float) -> bool:
        """Fit the steps to an error of `enough` in ∇f + Jᵀy + z at this point.

        Says whether that has changed an estimated first derivative.
        """
        x, changed = point.x, False
        if self.has_jac:  # which is so precise that the steps for a Hessian may be much too short
            self.typical = np.where(x == 0, 1.0, np.clip(np.abs(x), 1e-4, 1.0))
            return False
        values = [np.array([point.f]), *(point.c[rows] for rows in self.rows)]
        weights = [np.ones(1), *(np.abs(y[rows]) for rows in self.rows)]
        for part, F_x, w in zip(self.parts, values, weights, strict=True):
            changed |= not part.has_jac and part.estimate.fit(x, F_x, w, z, enough)
        self.typical = reduce(np.minimum, (part.estimate.typical for part in self.parts))
        return changed

    @property
    def difference_error(self) -> float:
        """What the last fit left."""
        return sum(part.estimate.error for part in self.parts)

    def block(self, J: Matrix) -> Matrix:
        return dense(J) if self.small else J


class Point:
    """The values at x. Derivatives are computed at their first use."""

    def __init__(self, problem: Problem, x: Array) -> None:
        self.problem, self.x = problem, x
        self.f = problem.objective.value(x)
        values = [part.value(x) for part in problem.constraints]
        self.c = values[0] if len(values) == 1 else np.concatenate([[], *values])

    @cached_property
    def gradient(self) -> Array:
        return self.problem.objective.gradient(self.x, self.f)

    @cached_property
    def J(self) -> Jacobian:
        problem, blocks = self.problem, []
        for part, rows in zip(problem.constraints, problem.rows, strict=True):
            given = part.jacobian(self.x, self.c[rows])
            block = problem.block(given)
            blocks.append(block.copy() if block is given and part.jac is not None else block)
        return Jacobian(blocks or [np.empty((0, problem.n))])

    @cached_property
    def excess(self) -> Array:
        """By how much each constraint lies above its upper limit, or below its lower one."""
        problem = self.problem
        return self.c - np.minimum(np.maximum(self.c, problem.c_lower), problem.c_upper)

    @cached_property
    def violation(self) -> float:
        return float(np.abs(self.excess).max(initial=0.0))

    def fault(self) -> str | None:
        """The name of a function that is NaN or infinite here."""
        if not math.isfinite(self.f):
            return "fun"
        if not math.isfinite(self.violation):
            return f"fun of {self._owner(self.c)}"
        if not is_finite(self.gradient):
            return "jac" if self.problem.objective.has_jac else "the estimated gradient of fun"
        return None if is_finite(self.J.norms) else f"jac of {self._owner(self.J.norms)}"

    def _owner(self, values: Array) -> str:
        pairs = zip(self.problem.constraints, self.problem.rows, strict=True)
        return next(part.name for part, rows in pairs if not is_finite(values[rows]))
