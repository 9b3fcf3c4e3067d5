"""A solver for CVXPY's linear and quadratic programs: `problem.solve(solver=ALMPREC())`."""

import textwrap
import time
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, OptimizeResult

from almprec.interfaces._extras import needing
from almprec.interfaces._model import Model
from almprec.interfaces._solver import Solver
from almprec.solver.status import WARM_START, Status

with needing("cvxpy"):
    from cvxpy import settings
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import utilities
    from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

__all__ = ["ALMPREC"]

_STATUSES = {
    Status.CONVERGED: settings.OPTIMAL,
    Status.LIMIT: settings.USER_LIMIT,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
}
_LONGEST_NAME = 80  # characters, as a constraint prints its data
#: The users' own constraints by their ids, which CVXPY's canonical forms of them keep.
_STATED = weakref.WeakValueDictionary[int, Any]()
_CITATION = """@misc{sajocastelli2017,
  author = {Sajo-Castelli, A. M.},
  title = {Preconditioning ideas for the {Augmented Lagrangian} method},
  year = {2017},
  eprint = {1702.07196},
  archivePrefix = {arXiv}
}"""


class _Entries(Sequence[str]):
    """A name for each entry of some variables or constraints, made only if a message needs it."""

    def __init__(self, parts: list[Any], name: Callable[[Any], str]) -> None:
        self.parts, self.name = parts, name
        self.starts = np.cumsum([0, *(part.size for part in parts)])

    def __len__(self) -> int:
        return int(self.starts[-1])

    def __getitem__(self, i: Any) -> Any:
        k = int(np.searchsorted(self.starts, i, side="right")) - 1
        part = self.parts[k]
        index = [int(j) for j in np.unravel_index(i - self.starts[k], part.shape, order="F")]
        return f"{self.name(part)}{index or ''}"


def _name_of(canonical: Any) -> str:
    """A constraint's label, or else the constraint as it was written."""
    stated = _STATED.get(canonical.id, canonical)
    return stated.label or f"({textwrap.shorten(str(stated), _LONGEST_NAME)})"


class ALMPREC(QpSolver):
    """Further keywords of `problem.solve` are options of `almprec.minimize`.

    `problem.solver_stats.extra_stats` is the result for CVXPY's canonical form of the problem.
    """

    # For a solver that takes bounds, CVXPY 1.9 infers some for its auxiliary variables, and they
    # can be wrong: pos(1 - multiply(y, X @ b - v)) is fixed at 1. Presolve turns rows into bounds.
    BOUNDED_VARIABLES = False

    def name(self) -> str:
        return "ALMPREC"

    # Under `nlp=True` CVXPY takes a solver for a name, and then says that it does not support it.
    __str__ = lower = name

    def __eq__(self, other: object) -> bool:
        """CVXPY compiles a problem with parameters again for a solver that is not equal."""
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: Any) -> str:
        return _CITATION

    def can_solve(self, problem_form: Any) -> bool:
        """Raises in place of False, as CVXPY's own error does not name the cause."""
        if super().can_solve(problem_form):
            # No other method sees the problem as it was stated.
            if (problem := getattr(problem_form, "_problem", None)) is not None:
                _STATED.update({each.id: each for each in problem.constraints})
            return True
        cones = problem_form.cones(quad_obj=problem_form.has_quadratic_objective())
        needs = sorted(cone.__name__ for cone in set(cones) - set(self.SUPPORTED_CONSTRAINTS))
        raise SolverError(
            "ALMPREC solves linear and quadratic programs, "
            f"but this problem needs the cones {', '.join(needs)}"
        )

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> OptimizeResult:
        start, P, b = time.perf_counter(), data[settings.P], data[settings.B]
        rows = [
            LinearConstraint(data[settings.A].tocsr(), b, b),
            LinearConstraint(data[settings.F].tocsr(), -np.inf, data[settings.G]),
        ]
        program = data[settings.PARAM_PROB]
        variables = sorted(program.variables, key=lambda each: program.var_id_to_col[each.id])
        model = Model.quadratic(
            (P + P.T) / 2,
            data[settings.Q],
            constraints=rows,
            variable_names=_Entries(variables, str),
            constraint_names=_Entries(program.constraints, _name_of),
        )
        options = {"disp": verbose or None} | solver_opts
        options.pop("use_quad_obj", None)  # which is for CVXPY itself
        cache = {} if solver_cache is None else solver_cache
        if not (warm_start and self.name() in cache and cache[self.name()][0] == options):
            cache[self.name()] = options, Solver(**options)
        result: OptimizeResult = cache[self.name()][1].solve(model)
        result["message"] = result.message.replace(WARM_START, "")
        result["seconds"] = time.perf_counter() - start
        return result

    def invert(self, solution: OptimizeResult, inverse_data: Any) -> Solution:
        if solution.status not in _STATUSES:
            raise SolverError(f"ALMPREC failed. {solution.message}")
        status = _STATUSES[solution.status]
        attributes = {
            settings.SOLVE_TIME: solution.seconds,
            settings.NUM_ITERS: solution.counts["inner"],
            settings.EXTRA_STATS: solution,
        }
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, attributes)
        duals: dict[int, Any] = {}
        for y, kind in zip(solution.multipliers, (self.EQ_CONSTR, self.NEQ_CONSTR), strict=True):
            duals |= utilities.get_dual_values(y, utilities.extract_dual_value, inverse_data[kind])
        value = solution.fun + inverse_data[settings.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: solution.x}, duals, attributes)
