"""The result as the method that a script names would have returned it."""

import math
import time
from typing import Any, Self, cast

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult

from almprec._diagnosis import verdict
from almprec._scipy.call import Call
from almprec._scipy.callback import read_callback
from almprec._scipy.inverse_hessian import WithInverseHessian
from almprec._types import Array
from almprec.model import Point, Problem
from almprec.presolve import postsolved, stated_box, stated_point
from almprec.problems.scipy_input.differences import Differences
from almprec.problems.scipy_input.problem import ScipyProblem
from almprec.solver.monitor import Monitor
from almprec.solver.status import MESSAGES, Status
from almprec.solver.termination.stopping import Candidate

#: For each `Status` in turn, the nearest code of the method. Scripts branch on these.
CODES = {
    "slsqp": (0, 9, 4, 8, 8, 99),
    "trust-constr": (1, 0, 4, 5, 5, 3),  # it has none for unbounded or stalled, and 2 is a success
    "l-bfgs-b": (0, 1, 2, 2, 2, 99),
    "cobyla": (0, 3, 2, 2, 7, 30),
}


class Code(int):
    """Another method's status, which prints as our word."""

    word: str

    def __new__(cls, code: int, word: str = "") -> Self:
        self = super().__new__(cls, code)
        self.word = word
        return self

    def __str__(self) -> str:
        return self.word

    __format__ = Status.__format__


class ScipyMonitor(Monitor):
    """Adds the named method's fields to the callback's state and to the result."""

    def __init__(self, call: Call, callback: Any, bounded: bool) -> None:
        super().__init__(call.options, read_callback(call.method, callback))
        self.method, self.bounded = call.method, bounded
        chosen = call.options.check_derivatives
        self.checks = not call.options.paper if chosen is None else bool(chosen)
        self.allvecs: list[Array] | None = [] if call.return_all else None

    def record(self, point: Point, y: Array, notes: dict[str, Any] | None = None) -> None:
        if self.allvecs is not None:
            self.allvecs.append(stated_point(point).x.copy())
        super().record(point, y, notes)

    def state(self, found: Candidate) -> OptimizeResult:
        found = postsolved(found)
        state = super().state(found)
        if self.method == "trust-constr":
            state.update(self._trust_constr(state, found))
        elif self.method in ("cobyla", "cobyqa"):
            state["maxcv"] = state.constr_violation
        return state

    def result(
        self, status: Status, found: Candidate, limit: str = "", message: str = ""
    ) -> OptimizeResult:
        box, found = Differences(*stated_box(found.point.problem)), postsolved(found)
        problem = cast(ScipyProblem, found.point.problem)
        at_target = status is Status.CONVERGED and limit
        if self.checks and status is not Status.STOPPED and not at_target:
            before = problem.before_evaluation
            self.watch(problem)  # The check keeps to maxfev and time_limit.
            message = message or MESSAGES[status].format(limit=limit)
            status, message = verdict.with_derivatives_checked(problem, status, found, message, box)
            problem.before_evaluation = before
        if status is Status.INFEASIBLE:
            message = verdict.with_conflict_named(problem, found, message)
        result = super().result(status, found, limit, message)
        if self.method in CODES:
            result["status"] = Code(CODES[self.method][status], str(status))
        if self.method == "trust-constr" and result.success:
            result["nit"] = result["niter"] = max(1, self.nit)  # The test of x₀ counts as one.
            residual = max(result.optimality, result.constr_violation)
            if not residual < self.options.tol:  # Its other success: no step is left to take.
                result.update(status=Code(2, str(status)), tr_radius=0.0, barrier_parameter=0.0)
        if self.method == "slsqp":
            result["own_multipliers"] = result.multipliers
            result["multipliers"] = _slsqp_multipliers(problem, found.y)
        if self.allvecs is not None:
            result["allvecs"] = [problem.x0, *self.allvecs]
        if not problem.m and self.method in (None, "bfgs", "l-bfgs-b"):
            as_operator = self.method == "l-bfgs-b" or (self.method is None and self.bounded)
            return WithInverseHessian(result, found.point, as_operator)
        return result

    def evaluations(self, problem: Problem) -> dict[str, Any]:
        """The fields that count calls of the user's functions."""
        each = problem.constraint_evaluations() if self.method == "trust-constr" else {}
        return problem.evaluations() | {name: n + [0] * self.bounded for name, n in each.items()}

    def _trust_constr(self, state: OptimizeResult, found: Candidate) -> dict[str, Any]:
        """It takes the bounds for one more constraint."""
        point, last = found.point, int(self.bounded)
        rows = point.problem.rows
        identity = sparse.eye_array(point.x.size, format="csr")
        blocks = [block.copy() for block in point.J.blocks[: len(rows)]]
        unknown = ("tr_radius", "barrier_parameter", "barrier_tolerance")
        return dict.fromkeys(unknown, math.nan) | {
            **self.evaluations(point.problem),
            "grad": state.jac,
            "lagrangian_grad": point.lagrangian_gradient(found.y) + found.z,
            "constr": [point.c[own].copy() for own in rows] + [state.x] * last,
            "jac": blocks + [identity.toarray() if point.problem.small else identity] * last,
            "v": state.multipliers + [state.bound_multipliers] * last,
            "niter": state.nit,
            "cg_niter": self.counts["krylov"],
            "cg_stop_cond": 0,
            "constr_penalty": self.rho,
            "execution_time": time.perf_counter() - self.start,
            "method": "almprec",
        }


def _slsqp_multipliers(problem: Problem, y: Array) -> Array:
    """One array λ with ∇f = Σλᵢ∇cᵢ: first for each cᵢ = 0, then for each cᵢ ≥ 0.

    A constraint's lower limits come before its upper ones. SciPy moves the inequalities of a
    constraint that also has equalities to the end.
    """
    equalities, inequalities, moved = list[Array](), list[Array](), list[Array]()
    for rows in problem.rows:
        lower, upper, own = problem.c_lower[rows], problem.c_upper[rows], y[rows]
        equal = lower == upper
        equalities.append(-own[equal])
        sides = np.r_[-own[~equal & (lower > -np.inf)], own[~equal & (upper < np.inf)]]
        (moved if equal.any() else inequalities).append(np.maximum(sides, 0.0))
    return np.concatenate([np.empty(0), *equalities, *inequalities, *moved])
