"""Which method a problem gets: the tables at the end, whose first row that suits is tried first.

`strategy` makes those attempts, and the restarts after them.
"""

from functools import cached_property

import numpy as np

from almprec import auxiliary
from almprec.alm import newton, paper
from almprec.model import Hessian, Point, Problem
from almprec.solver import settings
from almprec.solver.kkt.inertia import KKTSolver
from almprec.solver.method import Method, Outcome, Start
from almprec.solver.methods import interior_point, limited_memory, sqp, working_set
from almprec.solver.monitor import Monitor
from almprec.solver.options import Options
from almprec.solver.status import Status


class Structure:
    """What the Newton routes go by. M is the Hessian of f at the start, and is evaluated once."""

    def __init__(self, start: Start, monitor: Monitor) -> None:
        problem = start.point.problem
        self.start, self.scaled, self.monitor = start, start.scaled(), monitor
        self.solver = KKTSolver(self.scaled.point.problem, monitor)
        self.M = self.solver.checked(problem.hessian(start.point, 1.0, np.zeros(problem.m)))
        self.few_constraints = not problem.small and settings.are_few(problem.m, problem.n)
        self.own_aux = not auxiliary.is_auto(monitor.options.aux)

    @cached_property
    def scaled_M(self) -> Hessian:
        return self.scaled.point.problem.convert(self.M, 1 / self.start.units.f)


def _small_without_hessians(start: Point, options: Options) -> bool:
    problem = start.problem
    if not problem.small or problem.has_hess:
        return False
    start.fault()  # which shows the constraints that are linear, and so need no Hessian
    n, m = problem.n, problem.m
    many_rows = 2 * m > n and n + m > settings.SQP_UNKNOWNS
    return not (problem.has_hess or (problem.has_jac and many_rows))


def _many_sparse_rows(start: Point, options: Options) -> bool:
    """The limited-memory method would factor them as dense ones, several times in each step."""
    problem = start.problem
    if problem.small or problem.has_hess or not problem.has_jac or start.fault():
        return False
    rows = int(np.count_nonzero(start.J.foldable))
    return rows > settings.SPARSE_ROWS and auxiliary.is_auto(options.aux)


def _large_without_a_hessian(start: Point, options: Options) -> bool:
    problem = start.problem
    if problem.small or problem.has_hess_of_f or not auxiliary.is_auto(options.aux):
        return False
    return problem.m <= min(settings.LIMITED_MEMORY_ROWS, problem.n)


def _full_hessian(given: Structure) -> bool:
    M = given.M
    return given.few_constraints and not given.own_aux and M.is_full and M.product is None


def _sparse_hessian(given: Structure) -> bool:
    return given.few_constraints and (given.own_aux or given.solver.is_sparse(given.scaled_M))


def _on_a_working_set(given: Structure) -> Outcome | None:
    outcome = working_set.solve(given.start, given.monitor, given.M)
    given.monitor.counts["all_variables"] += outcome is None
    return outcome


def _by_projected_steps(given: Structure) -> Outcome | None:
    outcome = newton.active_set(given.start, given.monitor)
    if outcome.status is not Status.LIMIT:
        return outcome
    given.monitor.end_iteration(outcome.found)
    given.monitor.counts["restarts"] += 1
    return None


def _by_structure(start: Start, monitor: Monitor) -> Outcome:
    given, forced = Structure(start, monitor), monitor.options.algorithm
    for algorithm, suits, run in WITH_HESSIANS:
        if (suits(given) if forced == "auto" else algorithm == forced) and (outcome := run(given)):
            return outcome
    return interior_point.minimize(given.scaled, given.solver, given.scaled_M)


SQP = Method(sqp.quasi_newton, quasi_newton=True)
NEWTON = Method(_by_structure, barrier=True)
PROJECTED = Method(newton.projected)

#: First, where a Hessian is missing. Newton's method follows, on differences of the gradient.
WITHOUT_HESSIANS = (
    ("sqp", _small_without_hessians, SQP),
    ("interior-point", _many_sparse_rows, Method(interior_point.without_hessians, barrier=True)),
    (
        "limited-memory",
        _large_without_a_hessian,
        Method(limited_memory.minimize, quasi_newton=True),
    ),
)
#: Newton's method. A row may hand the problem on; after the last comes "interior-point".
WITH_HESSIANS = (
    ("working-set", _full_hessian, _on_a_working_set),
    ("alm-projected", _sparse_hessian, _by_projected_steps),
)
#: Algorithm 1, by the option `inner`. It follows where all those fail, and makes the restarts.
ALGORITHM_1 = {
    "auto": Method(newton.interior, barrier=True),
    "interior": Method(newton.interior, barrier=True),
    "projected": PROJECTED,
    "truncated": Method(paper.preset),
    "spectral": Method(paper.preset),
}


def without_hessians(start: Point, options: Options) -> Method | None:
    """The method that does without a Hessian, if the problem is to start with one."""
    for algorithm, suits, method in WITHOUT_HESSIANS:
        if method.quasi_newton and options.algorithm == algorithm:
            return method
        allowed = options.inner == "auto" and options.algorithm in ("auto", algorithm)
        allowed &= options.linear_system == "auto" or not method.quasi_newton
        if allowed and suits(start, options):
            return method
    return None


def warm(problem: Problem, options: Options) -> Method:
    """From a warm start, the active set is nearly known; but many constraints interlock."""
    few = problem.small or settings.are_few(problem.m, problem.n)
    return Method(newton.active_set) if few and options.algorithm == "auto" else NEWTON
