"""A primal-dual interior-point method, with Mehrotra's steps and a filter line search."""

import math

import numpy as np

from almprec.model import Hessian
from almprec.solver.hessians.estimated import EstimatedHessian
from almprec.solver.kkt.inertia import KKTSolver
from almprec.solver.method import AIM, IMPROVED, Outcome, Progress, Start
from almprec.solver.methods.interior_point.path import Path
from almprec.solver.methods.interior_point.steps import iterates
from almprec.solver.monitor import Monitor
from almprec.solver.status import Status
from almprec.solver.termination.stopping import examine, within_rounding

_NEAR = 30.0  # times `tol`: the method's own error from which the stopping test is worth its cost
_LAST_TRIES, _SECANT_TRIES = 2, 10  # steps in a row that improve nothing


def without_hessians(start: Start, monitor: Monitor) -> Outcome:
    """With an estimated Hessian. Half of `max_inner` is left for the fall-backs."""
    start = start.scaled()._replace(budget=min(start.budget, monitor.options.max_inner / 2))
    point, sigma = start.point, 1 / start.units.f
    solver, model = (
        KKTSolver(point.problem, monitor),
        EstimatedHessian(point, sigma, monitor.options.maxcor),
    )
    return minimize(
        start, solver, solver.checked(model(point, sigma, np.zeros(point.c.size))), model
    )


def minimize(
    start: Start, solver: KKTSolver, M: Hessian, model: EstimatedHessian | None = None
) -> Outcome:
    """M is the Hessian of σf at the start."""
    monitor, units, tol = solver.monitor, start.units, solver.monitor.options.tol
    monitor.algorithm = "interior-point"
    path, progress, vain = Path(start.point.problem, units), None, 0
    secant = model is not None and model.memory is not None  # its error falls slowly and unevenly
    aim, tries = (1.0, _SECANT_TRIES) if secant else (AIM, _LAST_TRIES)
    warm, deltas = None, list[float]()
    if start.multipliers is not None:
        earlier = Progress(examine(start.point.original, start.multipliers, units), tol)
        if earlier.sharp:
            return Outcome(Status.CONVERGED, earlier.best)
        warm = start.multipliers / units.f
    for k, u in enumerate(iterates(path, solver, start.point, M, model, warm)):
        point, y = u.point.original, u.y * units.f
        deltas.append(solver.delta)
        if k:
            monitor.after_step_to(point, y, u.error)
        if progress is not None:
            progress.record(examine(point, y, units))
            vain = 0 if progress.gain > IMPROVED else vain + 1
        elif u.error < _NEAR * tol and path.undecided(u) < _NEAR * tol:
            progress = Progress(examine(point, y, units), tol, aim)
        if k >= start.budget or (progress and _is_over(progress, vain, tries)):
            break
        monitor.before_step()

    found = progress.best if progress else examine(point, y, units)
    close = found.error < math.sqrt(tol) or u.error < tol
    if found.error <= tol or (close and within_rounding(found, tol)):
        return Outcome(Status.CONVERGED, found, all(deltas[-3:]) and solver.is_indefinite())
    return Outcome(Status.STALLED if close else Status.LIMIT, found)


def _is_over(progress: Progress, vain: int, tries: int) -> bool:
    if progress.finished or vain < tries:
        return progress.finished
    return progress.solved or (vain % tries == 0 and within_rounding(progress.best, progress.tol))
