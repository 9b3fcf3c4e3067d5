"""What a run's ending is worth, once kinks, differences and rounding have been looked at."""

from collections.abc import Callable

import numpy as np

from almprec._types import EPS, Array
from almprec.solver.method import Outcome
from almprec.solver.methods import bundle
from almprec.solver.monitor import Monitor
from almprec.solver.status import NOISY, Status
from almprec.solver.termination import kinks, stopping
from almprec.solver.termination.stopping import Candidate
from almprec.solver.termination.unboundedness import REMOTE

_BLURRED = 1e-3  # relative errors above this, and above √`tol`, make the residuals meaningless
_MODELLED = 0.2  # or above this, where a model of the curvature tells what they do to x
_UNCERTAIN = 1e-2  # in units of x: the most that they may move a solution
_NOISY = 1e-8  # relative to f's variation: such noise leaves no Hessian to be had from values


def review(
    outcome: Outcome, monitor: Monitor, doubt: Callable[[Array], float] | None = None
) -> Outcome | None:
    """None if the differences have changed, so that the run should go on from its end.

    `doubt` says how far errors of a given size in the gradient could move x.
    """
    found, tol = outcome.found, monitor.options.tol
    problem, stalled = found.point.problem, outcome.status is Status.STALLED
    if outcome.status is Status.INFEASIBLE and stopping.refit(found, tol):
        monitor.counts["refitted_differences"] += 1
        return None
    if outcome.final:
        return outcome
    if kinked := _at_a_kink(outcome, monitor):
        return kinked
    if not (stalled or (outcome.status is Status.CONVERGED and problem.has_estimates)):
        return outcome
    if (stalled and problem.sharpen_differences()) or stopping.refit(found, tol):
        monitor.counts["refitted_differences"] += 1
        return None
    noise = stopping.noise_at(found, stalled, secant=doubt is not None)
    if stalled and not stopping.examine(found.point, found.y, found.units, noise).error <= tol:
        return outcome
    errors = stopping.uncertainty(found, noise)
    blur = stopping.blur(found, errors)
    modelled = doubt and (problem.has_estimates or problem.precision > EPS)
    if not blur <= max(_MODELLED if modelled else _BLURRED, np.sqrt(tol)) or (
        doubt and blur > tol and doubt(errors) > _UNCERTAIN
    ):
        message = NOISY.format(noise=problem.noise(found.point)[0])
        return outcome._replace(status=Status.STALLED, final=message)
    return outcome._replace(status=Status.CONVERGED)


def _at_a_kink(outcome: Outcome, monitor: Monitor) -> Outcome | None:
    """A run may stall at a kink, or zigzag over it until its steps are spent."""
    if monitor.options.paper or outcome.status not in (Status.STALLED, Status.LIMIT):
        return None
    found, best = outcome.found, monitor.best()
    feasible = best.infeasibility <= monitor.options.tol
    if feasible and best.point.f < found.point.f:  # such as x₀, where it pays to change nothing
        found = best
    if outcome.status is Status.LIMIT:
        remote = np.abs(found.point.x / found.units.x).max() > REMOTE
        if remote or found.infeasibility > monitor.options.tol:
            return None
    name = kinks.find(found)
    return bundle.settle(found, name, monitor) if name else None


def blame_noise(found: Candidate, tol: float) -> str:
    """The message for a run that has stalled where no restart could tell better from worse."""
    problem = found.point.problem
    if problem.has_jac or found.infeasibility > np.sqrt(tol):
        return ""
    errors = problem.noise(found.point)
    # The multiplier of a constraint that cannot be met is huge, and says nothing of noise.
    met = np.abs(found.point.excess) <= np.maximum(tol * found.units.c, errors[1:])
    noise = np.append(1.0, np.abs(found.y) * met) @ errors
    return NOISY.format(noise=noise) if noise > _NOISY * found.variation else ""
