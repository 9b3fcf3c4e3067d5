"""The default methods where second derivatives are at hand: primal-dual Newton steps on L_ρ."""

import numpy as np

from almprec import auxiliary
from almprec.alm.method import Outcome, Start
from almprec.alm.monitor import Monitor
from almprec.alm.newton import mehrotra, working_set
from almprec.alm.newton.base import Newton
from almprec.alm.newton.interior import InteriorNewton
from almprec.alm.newton.projected import ProjectedNewton
from almprec.alm.newton.systems import Solver
from almprec.alm.outer import augmented_lagrangian, lagrangian_for
from almprec.alm.schedule import FastSchedule
from almprec.alm.status import Status
from almprec.model.rescaled import in_units

# Steps that guess the active bounds are fewer than interior ones, but less sure where many
# constraints interlock.
_FEW_CONSTRAINTS, _VARIABLES_EACH = 200, 20
_GUESSES = 40  # steps; those that have not found the active bounds by then seldom do


def fastest(start: Start, monitor: Monitor) -> Outcome:
    """The method that suits the form of M, if there is one, and then Mehrotra's."""
    problem, scaled = start.point.problem, _scaled(start)
    few = not problem.small and problem.m <= min(_FEW_CONSTRAINTS, problem.n / _VARIABLES_EACH)
    own_aux = not auxiliary.is_auto(monitor.options.aux)
    solver = Solver(scaled.point.problem, monitor)
    M = solver.checked(problem.hessian(start.point, 1.0, np.zeros(problem.m)))
    if few and not own_aux and M.is_full and M.product is None:
        if outcome := working_set.solve(start, monitor, M):
            return outcome
        monitor.counts["all_variables"] += 1
    M = scaled.point.problem.convert(M, 1 / start.units.f)
    if few and (own_aux or solver.is_mesh(M)):
        outcome = guessing(start, monitor)
        if outcome.status is not Status.LIMIT:
            return outcome
        monitor.end_iteration(outcome.found)
        monitor.counts["restarts"] += 1
    return mehrotra.follow(scaled, solver, M)


def guessing(start: Start, monitor: Monitor) -> Outcome:
    """Projected steps, for as long as they are likely to find the active bounds."""
    problem = start.point.problem
    bounded = np.isfinite(problem.lower).any() or np.isfinite(problem.upper).any()
    return projected(start._replace(budget=_GUESSES) if bounded else start, monitor)


def interior(start: Start, monitor: Monitor) -> Outcome:
    return _run(InteriorNewton, 1e3, _scaled(start), monitor)


def projected(start: Start, monitor: Monitor) -> Outcome:
    return _run(ProjectedNewton, 1e2, _scaled(start), monitor)


def _scaled(start: Start) -> Start:
    return start._replace(point=in_units(start.point, start.units.x))


def _run(kind: type[Newton], least_rho: float, start: Start, monitor: Monitor) -> Outcome:
    solver = kind(lagrangian_for(start, monitor, least_rho), start.point, monitor)
    schedule = FastSchedule(solver, start.multipliers is not None)
    status, found = augmented_lagrangian(solver, schedule, start.budget)
    return Outcome(status, found, solver.at_saddle(), solver.went_far)
