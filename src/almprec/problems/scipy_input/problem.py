"""The user's functions, behind the solver's `Problem`."""

import math
from functools import partial, reduce
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from almprec._checks import finite, is_finite, real_array
from almprec._types import EPS, Array, Matrix, dense
from almprec.model import Hessian, Jacobian, Point, Problem
from almprec.problems.scipy_input.differences import Differences
from almprec.problems.scipy_input.functions import Constraint, Objective, constraint_list
from almprec.problems.scipy_input.limits import box


class ScipyProblem(Problem):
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
        *,
        step: Any = None,
        relative_step: Any = None,
        workers: Any = None,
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
        self.before_evaluation = lambda: None
        self.objective.before_evaluation = lambda: self.before_evaluation()
        self.constraints = constraint_list(constraints, self.fd)

        ends = accumulate((part.value(self.x0).size for part in self.constraints), initial=0)
        self.rows = [slice(*pair) for pair in pairwise(ends)]
        self.c_lower, self.c_upper = np.hstack(
            [np.empty((2, 0)), *(part.limits() for part in self.constraints)]
        )
        self.m = self.c_lower.size
        self.parts: list[Objective | Constraint] = [self.objective, *self.constraints]
        self.has_jac = all(part.has_jac for part in self.parts)
        self.has_hess = all(part.has_hess for part in self.parts)
        self.has_hess_of_f = self.objective.has_hess

    def values(self, x: Array) -> tuple[float, Array]:
        f = self.objective.value(x)
        values = [part.value(x) for part in self.constraints]
        return f, values[0] if len(values) == 1 else np.concatenate([[], *values])

    def gradient(self, point: Point) -> Array:
        return self.objective.gradient(point.x, point.f)

    def jacobian(self, point: Point) -> Jacobian:
        blocks = []
        for part, rows in zip(self.constraints, self.rows, strict=True):
            given = part.jacobian(point.x, point.c[rows])
            block = self.block(given)
            blocks.append(block.copy() if block is given and part.jac is not None else block)
        return Jacobian(blocks or [np.empty((0, self.n))])

    def evaluations(self) -> dict[str, int]:
        return {name: getattr(self.objective, name) for name in ("nfev", "njev", "nhev")}

    def culprit(self, point: Point) -> str:
        if not math.isfinite(point.f):
            return "fun"
        if not math.isfinite(point.violation):
            return f"fun of {self._owner(point.c)}"
        if not is_finite(point.gradient):
            return "jac" if self.objective.has_jac else "the estimated gradient of fun"
        return f"jac of {self._owner(point.J.norms)}"

    def _owner(self, values: Array) -> str:
        pairs = zip(self.constraints, self.rows, strict=True)
        return next(part.name for part, rows in pairs if not is_finite(values[rows]))

    def hessian(self, point: Point, sigma: float, y: Array) -> Hessian:
        """∇²(σf + yᵀc). What the user left out is estimated by differences."""
        x, objective = point.x, self.objective
        terms = [(sigma, objective.hessian(x))] if objective.has_hess and sigma else []
        terms += [
            (1.0, part.hessian(x, y[rows]))
            for part, rows in zip(self.constraints, self.rows, strict=True)
            if part.hess is not None and y[rows].any()
        ]
        if not self.has_hess:
            gradient = partial(self.gradient_without_hessian, sigma=sigma, y=y)
            arguments = (gradient, x, gradient(x, point), EPS if self.has_jac else EPS ** (2 / 3))
            if self.small:
                terms.append((1.0, self.fd.hessian(*arguments, self.typical)))
            else:
                product: Any = partial(self.fd.product, *arguments)
                terms.append((1.0, LinearOperator((self.n, self.n), product, dtype=float)))
        return Hessian.sum(terms, self.n, as_array=self.small)

    def gradient_without_hessian(
        self, x: Array, point: Point | None = None, *, sigma: float, y: Array
    ) -> Array:
        """The gradient of the terms of σf + yᵀc that have no Hessian. `point` spares calls."""
        total = np.zeros(self.n)
        if not self.objective.has_hess and sigma:
            total += sigma * (point.gradient if point else self.objective.gradient(x))
        for k, (part, rows) in enumerate(zip(self.constraints, self.rows, strict=True)):
            if not part.has_hess and y[rows].any():
                total += y[rows] @ (point.J.blocks[k] if point else self.block(part.jacobian(x)))
        return total

    def fit_differences(self, point: Point, y: Array, z: Array, enough: float) -> bool:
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
        return sum(part.estimate.error for part in self.parts)

    def block(self, J: Matrix) -> Matrix:
        return dense(J) if self.small else J
