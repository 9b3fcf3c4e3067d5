"""Algorithm 1."""

import math

import numpy as np

from almprec.alm import stopping
from almprec.alm.inner import HUGE, Ending, InnerSolver
from almprec.alm.lagrangian import Lagrangian
from almprec.alm.method import Start
from almprec.alm.monitor import Monitor
from almprec.alm.schedule import GAMMA, LARGEST_RHO, Schedule, first_rho
from almprec.alm.status import Status
from almprec.alm.stopping import Candidate

_PATIENCE = 3  # outer iterations in a row that get nowhere


def lagrangian_for(start: Start, monitor: Monitor, least_rho: float = 0.0) -> Lagrangian:
    L = Lagrangian(start.point.problem, start.units, start.ignores_f)
    L.rho = start.boost * (monitor.options.rho or max(first_rho(L, start.point), least_rho))
    if start.multipliers is not None:
        L.lam = L.from_user(start.multipliers)
    return L


def augmented_lagrangian(
    solver: InnerSolver, schedule: Schedule, budget: float
) -> tuple[Status, Candidate]:
    """Iterate from the solver's point, for about `budget` inner steps at most."""
    L, monitor = solver.L, solver.monitor
    budget += monitor.counts["inner"]
    found = L.examine(solver.point, solver.y)
    progress = _Progress(found, schedule)
    status = Status.CONVERGED if schedule.warm and progress.is_sharp() else None
    while status is None:
        monitor.rho = L.rho
        monitor.begin_iteration()
        start = solver.point, solver.y
        ending = solver.minimize(schedule.tolerance)  # Step 1
        found = L.examine(solver.point, solver.y)
        monitor.end_iteration(found)

        if ending is Ending.UNBOUNDED:
            return Status.UNBOUNDED, found
        if ending is Ending.RAN_AWAY:
            monitor.counts["unbounded_subproblems"] += 1
            status = Status.STALLED if L.rho >= LARGEST_RHO else None
            solver.point, solver.y = start
            found = progress.best
            schedule.raise_rho(GAMMA**2)
            continue
        if L.ignores_f and found.infeasibility <= schedule.tol:
            return Status.STALLED, found
        status = progress.verdict(found, ending)  # Step 2
        if status is None and (solver.gave_up or monitor.counts["inner"] >= budget):
            status = Status.LIMIT
        if schedule.ends_subproblem(ending):
            L.lam = np.clip(solver.y, -HUGE, HUGE)  # Steps 3 and 5
        schedule.advance(found, ending)  # Step 4

    best, tol = progress.best, schedule.tol
    if best.error <= tol or (status is Status.STALLED and stopping.within_rounding(best, tol)):
        return Status.CONVERGED, best
    return status, found


class _Progress:
    """Step 2, and the ways to end without a solution.

    A run that has met `tol` goes on towards the schedule's aim, for as long as that is cheap.
    """

    def __init__(self, first: Candidate, schedule: Schedule) -> None:
        self.best = self.previous = first
        self.schedule, self.stalls, self.stuck = schedule, 0, 0

    def is_sharp(self) -> bool:
        return max(self.best.error, self.best.gap / 10) <= self.schedule.aim

    def verdict(self, found: Candidate, ending: Ending) -> Status | None:
        schedule, tol = self.schedule, self.schedule.tol
        solved = self.best.error <= tol
        before, now = (max(each.error, solved * each.gap / 10) for each in (self.best, found))
        gain = before / now if now else math.inf
        if not before < math.inf or (gain > 1 and not (solved and found.error > tol)):
            self.best = found
        enough = self.best.gap <= tol or ending is not Ending.SOLVED
        if self.is_sharp() or (solved and enough and gain < schedule.worthwhile):
            return Status.CONVERGED

        hopeless = solved or ending is Ending.STALLED or schedule.exhausted
        self.stalls = self.stalls + 1 if hopeless and not gain >= 1.2 else 0
        if schedule.ends_subproblem(ending):
            stuck = found.infeasibility > max(tol, 0.9 * self.previous.infeasibility)
            self.stuck, self.previous = self.stuck + 1 if stuck else 0, found
        stalled = self.stalls >= _PATIENCE
        if self.stuck >= (1 if stalled else _PATIENCE) and stopping.infeasibility_is_stationary(
            found.point, schedule.L.units, 1e-3 if stalled else 1e-6
        ):
            return Status.INFEASIBLE
        return Status.STALLED if stalled else None
