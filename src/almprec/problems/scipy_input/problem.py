"""The user's functions, behind the solver's `Problem`."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from almprec._checks import finite, is_finite, real_array
from almprec._types import Array, Mask, Matrix
from almprec.model import Hessian, Jacobian, Point, Problem
from almprec.problems.scipy_input.calls import Abort
from almprec.problems.scipy_input.differences import Differences, Stencil
from almprec.problems.scipy_input.estimate import Steps
from almprec.problems.scipy_input.functions import (
    Constraint,
    Objective,
    constraint_list,
    step_sizes,
)
from almprec.problems.scipy_input.limits import box
from almprec.problems.scipy_input.simulation import Simulation
from almprec.problems.scipy_input.workers import mapper


class ScipyProblem(Problem, ExitStack):
    """Use it in a `with` statement, which ends `workers` and lets the user's exceptions out."""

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
        coupled: bool = False,
        first: Any = None,
        variable_names: Sequence[str] | None = None,
        constraint_names: Sequence[str] | None = None,
    ) -> None:
        """Check all arguments; only then make one run, at `first` or x₀, to learn the sizes.

        With `coupled`, the constraints are known to read what f has computed.
        """
        ExitStack.__init__(self)
        self.variable_names, self.constraint_names = variable_names, constraint_names
        x0 = finite("x0", np.atleast_1d(real_array("x0", x0)))
        if x0.ndim != 1 or x0.size == 0:
            raise ValueError(f"x0 must be a vector, not an array of shape {x0.shape}")
        self.n = x0.size
        self.lower, self.upper = box(bounds, self.n)
        self.x_given, self.x0 = x0.copy(), self.project(x0)
        self.fd = Differences(self.lower, self.upper)
        steps = Steps(
            step_sizes("eps", step, self.n),
            step_sizes("finite_diff_rel_step", relative_step, self.n),
        )
        self.objective = Objective(fun, args, jac, hess, hessp, self.fd, steps)
        self.before_evaluation = lambda: None
        self.objective.before_evaluation = lambda: self.before_evaluation()
        self.constraints = constraint_list(constraints, self.fd, steps)
        self.simulation = Simulation(self.objective, self.constraints, self.fd, coupled)
        self._first: tuple[Array, tuple[float, list[Array]]] | None = None
        if any(part.A is None for part in self.constraints):
            x = self.project(first) if _is_like(first, x0) else self.x0
            with self:
                self._first = x, self.simulation.run(x)

        ends = accumulate((part.size for part in self.constraints), initial=0)
        self.rows = [slice(*pair) for pair in pairwise(ends)]
        self.c_lower, self.c_upper = np.concatenate(
            [np.empty((2, 0)), *(part.limits() for part in self.constraints)], axis=1
        )
        self.m, self._J = self.c_lower.size, Jacobian([np.empty((0, self.n))])
        for part in self.constraints:
            part.A = None if part.A is None else self.block(part.A)
        self.parts = self.simulation.parts
        self._calls = [call for part in self.parts for call in (part.fun, part.jac) if call]
        self._note_estimates()
        if not self.has_gradient:
            self.objective.mapper = mapper(workers, (fun, args), self)

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> None:
        super().__exit__(kind, error, traceback)
        if isinstance(error, Abort):
            raise error.error from error.error.__cause__

    def forget_derivatives(self) -> None:
        """From now on, estimate the first derivatives that the user's code computes."""
        for part in self.parts:
            if part.jac is not None:
                part.jac, part.has_jac = None, False
        self._note_estimates()

    def _note_estimates(self) -> None:
        self._estimated = [part for part in self.parts if not part.has_jac]
        self.has_gradient, self.has_estimates = self.objective.has_jac, bool(self._estimated)
        self._take_stock()

    def _take_stock(self) -> None:
        """A constraint that proves linear is as good as one with all its derivatives."""
        self.has_jac = self.has_gradient and all(part.estimate.linear for part in self._estimated)
        self.has_hess = all(part.has_hess for part in self.parts)
        self.has_hess_of_f = self.objective.has_hess

    @property
    def precision(self) -> float:
        return max(call.precision for call in self._calls)

    @property
    def failures(self) -> tuple[int, str]:
        last = next((call.last_error for call in self._calls if call.failures), "")
        return sum(call.failures for call in self._calls), last

    def values(self, x: Array) -> tuple[float, Array]:
        if self._first is not None and np.array_equal(x, self._first[0]):
            f, values = self._first[1]
        else:
            f, values = self.simulation.run(x)
        return f, values[0] if len(values) == 1 else np.concatenate([[], *values])

    def gradient(self, point: Point) -> Array:
        self._differentiate(point)
        return point.gradient

    def jacobian(self, point: Point) -> Jacobian:
        if all(part.A is not None for part in self.constraints):
            return self._joined([part.A for part in self.constraints])
        self._differentiate(point)
        return point.J

    def _differentiate(self, point: Point) -> None:
        """All first derivatives at once: the user's own while the run lasts, then estimates."""
        x, objective, simulation = point.x, self.objective, self.simulation
        each = [
            (part, point.c[rows]) for part, rows in zip(self.constraints, self.rows, strict=True)
        ]
        if any(part.jac is not None for part in self.parts):
            simulation.return_to(x)
        gradient = simulation.gradient(x, point.f) if objective.has_jac else None
        blocks = [self._jacobian_of(part, x, c) if part.has_jac else None for part, c in each]
        if self._estimated:
            simulation.before_differences(x, [c for _, c in each])
            for part, c in each:
                if not part.has_jac:
                    part.estimate.prepare(x, c)
            gradient = objective.gradient(x, point.f) if gradient is None else gradient
            for k, (part, c) in enumerate(each):
                blocks[k] = blocks[k] if part.has_jac else self._jacobian_of(part, x, c)
            self._take_stock()
        assert gradient is not None
        point.gradient, point.J = gradient, self._joined(blocks)

    def _jacobian_of(self, part: Constraint, x: Array, c: Array) -> Matrix:
        given = part.jacobian(x, c)
        block = given if given is part.A else self.block(given)
        return block.copy() if block is given and part.jac is not None else block

    def _joined(self, blocks: list[Matrix]) -> Jacobian:
        self._J = self._J.then(blocks) if blocks else self._J
        return self._J

    def evaluations(self) -> dict[str, int]:
        return {name: getattr(self.objective, name) for name in ("nfev", "njev", "nhev")}

    def constraint_evaluations(self) -> dict[str, list[int]]:
        counts = ("nfev", "njev", "nhev")
        return {f"constr_{name}": [getattr(c, name) for c in self.constraints] for name in counts}

    def culprit(self, point: Point) -> str:
        if not math.isfinite(point.f):
            return "fun"
        if not math.isfinite(point.violation):
            return f"fun of {self._owner(point.c)}"
        if not is_finite(point.gradient):
            return "jac" if self.objective.has_jac else "the estimated gradient of fun"
        return f"jac of {self._owner(point.J.norms)}"

    def _owner(self, values: Array) -> str:
        return self.constraint_of(int(np.isfinite(values).argmin()))[0]

    def hessian(self, point: Point, sigma: float, y: Array) -> Hessian:
        """∇²(σf + yᵀc). What the user left out is estimated by differences."""
        x, objective = point.x, self.objective
        if (objective.has_hess and sigma) or (y.any() and any(c.hess for c in self.constraints)):
            self.simulation.before_hessian(x)
        terms = [(sigma, self.block(objective.hessian(x)))] if objective.has_hess and sigma else []
        terms += [
            (1.0, self.block(part.hessian(x, y[rows])))
            for part, rows in zip(self.constraints, self.rows, strict=True)
            if part.hess is not None and y[rows].any()
        ]
        if not self.has_hess:
            gradient = partial(self.gradient_without_hessian, sigma=sigma, y=y)
            noise = self.precision ** (1 if self.has_jac else 2 / 3)
            arguments = (gradient, x, gradient(x, point), noise)
            if self.small:
                terms.append((1.0, self.fd.hessian(*arguments)))
            else:
                product: Any = partial(self.fd.product, *arguments)
                terms.append((1.0, LinearOperator((self.n, self.n), product, dtype=float)))
        return Hessian.sum(terms, self.n, as_array=self.small)

    def gradient_without_hessian(
        self, x: Array, point: Point | None = None, *, sigma: float, y: Array
    ) -> Array:
        """The gradient of the terms of σf + yᵀc that have no Hessian. `point` spares calls."""
        total = np.zeros(self.n)
        if point is None and self.simulation.derivatives_need_runs(x):
            if not (point := self.probe(x)):
                return total + np.nan
        elif point is None:
            self.simulation.stray()
        if not self.objective.has_hess and sigma:
            total += sigma * (point.gradient if point else self.objective.gradient(x))
        for k, (part, rows) in enumerate(zip(self.constraints, self.rows, strict=True)):
            if not part.has_hess and y[rows].any():
                total += y[rows] @ (point.J.blocks[k] if point else self.block(part.jacobian(x)))
        return total

    def set_units(self, x: Array) -> None:
        self.fd.typical = x

    def sharpen_differences(self) -> bool:
        return sum(part.estimate.sharpen() for part in self._estimated) > 0

    def reset_differences(self, step: float) -> None:
        for part in self._estimated:
            part.estimate.reset(step)

    def fit_differences(self, point: Point, y: Array, enough: Array) -> bool:
        changed, values = False, np.append(point.f, point.c)
        blocks, weights = [point.gradient[None], *point.J.blocks], np.append(1.0, y)
        for part, rows, J in zip(self.parts, self._stacked_rows(), blocks, strict=False):
            if not part.has_jac:
                here = Stencil(self.fd, part.estimate.F, point.x, values[rows])
                changed |= part.estimate.fit(here, J, weights[rows], enough)
        self._take_stock()
        return changed

    @property
    def difference_error(self) -> Array:
        return sum((part.estimate.error for part in self._estimated), np.zeros(self.n))

    def noise(self, point: Point) -> Array:
        x = np.abs(point.x)
        terms = np.append(np.abs(point.gradient) @ x, point.J.norms_in(x))
        noise = np.abs(np.append(point.f, point.c)) + terms
        for part, rows in zip(self.parts, self._stacked_rows(), strict=True):
            precision = max(call.precision for call in (part.fun, part.jac) if call)
            noise[rows] = np.maximum(precision * noise[rows], part.estimate.noise)
        return noise

    def _stacked_rows(self) -> list[slice]:
        """Of each part, where f stands above c."""
        return [slice(0, 1), *(slice(rows.start + 1, rows.stop + 1) for rows in self.rows)]

    def name_of(self, row: int) -> str:
        if row and self.constraint_names is not None:
            return self.constraint_of(row - 1)[0]
        pairs = zip(self.parts, self._stacked_rows(), strict=True)
        return next(part.fun.name for part, rows in pairs if row < rows.stop)

    def matrices(self) -> list[Matrix | None]:
        return [part.A for part in self.constraints]

    def variable(self, j: int) -> str:
        return f"x[{j}]" if self.variable_names is None else str(self.variable_names[j])

    def constraint_of(self, row: int) -> tuple[str, int | None]:
        """The name of the constraint behind a row of c, and its own row if it has several."""
        if self.constraint_names is not None:
            return str(self.constraint_names[row]), None
        part, rows = next(
            p for p in zip(self.constraints, self.rows, strict=True) if row < p[1].stop
        )
        return part.name, int(row) - rows.start if part.size > 1 else None

    def derivative_of(self, row: int) -> tuple[str, int | None]:
        """The same for the function that gives a row's derivative, where f stands above c."""
        if not row:
            return "fun's gradient (jac=True)" if self.objective.paired else "jac", None
        name, own = self.constraint_of(row - 1)
        return f"jac of {name}", own

    def rows_with_derivatives(self) -> Mask:
        """Those whose derivatives the user's code computes, where f stands above c."""
        given = np.array([part.jac is not None for part in self.parts])
        return given.repeat([1, *(part.size for part in self.constraints)])


def _is_like(x: Any, x0: Array) -> bool:
    return isinstance(x, np.ndarray) and x.shape == x0.shape and x.dtype == float and is_finite(x)
