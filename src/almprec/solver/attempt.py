"""One attempt: run a method, and go on from its end until the ending can be trusted."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from almprec._types import Array
from almprec.model import Point
from almprec.solver import routes, settings
from almprec.solver.method import Method, Outcome, Start
from almprec.solver.methods.review import blame_noise, review
from almprec.solver.monitor import Monitor
from almprec.solver.scaling import (
    Units,
    revised,
    units_at,
    units_of_slopes,
    unscaled,
    variable_units,
)
from almprec.solver.status import MESSAGES, Status
from almprec.solver.termination import certificate
from almprec.solver.termination.certificate import Refusal
from almprec.solver.termination.stopping import examine, fitted
from almprec.solver.termination.verdicts import Prover


class Attempt(NamedTuple):
    method: Method
    point: Point
    budget: float = math.inf  # inner steps
    boost: float = 1.0  # of the first ρ
    multipliers: Array | None = None
    ignores_f: bool = False
    units: Units | None = None  # if not those at the point


class Runner:
    def __init__(self, origin: Point, monitor: Monitor) -> None:
        """A success must be no worse than `origin`."""
        self.origin, self.problem = origin, origin.problem
        self.monitor, self.options = monitor, monitor.options
        self.prover = Prover(origin, self.options.tol)
        self.has_run = False
        self.objection = ""  # to the last ending that was turned down

    def outcome(self, attempt: Attempt) -> Outcome:
        outcome = self._reviewed(attempt)
        if not self.options.paper:
            outcome = self._certified(outcome, attempt.method)
            if proved := self._proved(outcome):
                return proved
        if outcome.status is Status.STALLED and not (outcome.final or self.objection):
            return outcome._replace(final=blame_noise(outcome.found, self.options.tol))
        return outcome

    def run(self, attempt: Attempt) -> Outcome:
        """Just the method, with no review."""
        problem, monitor, point = self.problem, self.monitor, attempt.point
        units = unscaled(problem)
        if self.options.scale:
            units = attempt.units or units_at(point, self._earlier(point))
            problem.set_units(units.x)
        y = np.zeros(problem.m) if attempt.multipliers is None else attempt.multipliers
        monitor.measure_in(units)
        if not self.has_run and point is not self.origin:
            monitor.offer(self.origin, y)
        monitor.offer(point, y)
        monitor.watch(problem)
        self.has_run = True
        start = Start(
            point, units, attempt.multipliers, attempt.budget, attempt.boost, attempt.ignores_f
        )
        outcome = attempt.method(start, monitor)
        monitor.end_iteration(outcome.found)
        return outcome

    def _earlier(self, point: Point) -> Units | None:
        """A bound push that was far too long for one variable would hide the others' sizes."""
        if self.has_run:
            return self.monitor.units
        if point is self.origin or self.origin.fault():
            return None
        return unscaled(self.problem)._replace(x=variable_units(self.origin))

    def _reviewed(self, attempt: Attempt) -> Outcome:
        """Go on from the end of a run for as long as the differences turn out too coarse there."""
        if attempt.method.quasi_newton:
            return self.run(attempt)
        if self.problem.sharpen_differences():  # Differences of differences need the better kind.
            attempt = attempt._replace(point=self._again(attempt.point))
        for _ in range(settings.REFITS):
            outcome = self.run(attempt)
            if reviewed := review(outcome, self.monitor):
                return reviewed
            last, point = outcome.found, self._again(outcome.found.point)
            attempt = self._onward(attempt.method, point, last.y, settings.FINISHING_STEPS)
            attempt = attempt._replace(units=revised(last.units, last.point, point))
        return outcome._replace(status=Status.STALLED)

    def _certified(self, outcome: Outcome, method: Method) -> Outcome:
        """The certificate decides. A run goes on from where it points, in the scaling there."""
        tol = self.options.tol
        for runs in itertools.count():
            if outcome.status is not Status.CONVERGED or outcome.final:
                break
            if not (refusal := certificate.refusal(outcome.found, self.origin, tol)):
                break
            self.objection = refusal.message
            if refusal.point is None or runs == settings.RESCALINGS:
                return outcome._replace(status=Status.STALLED)
            outcome = self._after(refusal, outcome.found.units, method)
        return outcome

    def _after(self, refusal: Refusal, units: Units, method: Method) -> Outcome:
        """The next candidate. A stricter scaling steers the run, but need not be met."""
        point, y, tol = refusal.point, refusal.y, self.options.tol
        assert point is not None
        if point is self.origin:
            # x₀ may be a solution itself, which interior steps only come close to.
            if self.problem.has_jac and (found := fitted(point, y, units, tol)).error <= tol:
                return Outcome(Status.CONVERGED, found)
            self.monitor.counts["worse_than_x0"] += 1
            return self._reviewed(self._onward(method, point, y))
        self.monitor.counts["rescaled"] += 1
        onward = self._onward(method, point, y)._replace(units=units_of_slopes(point, refusal.size))
        outcome = self._reviewed(onward)
        if outcome.status in (Status.STALLED, Status.LIMIT) and not outcome.final:
            found = examine(outcome.found.point, outcome.found.y, units)
            return Outcome(Status.CONVERGED, found) if found.error <= tol else outcome
        return outcome

    def _proved(self, outcome: Outcome) -> Outcome | None:
        """An ending without a solution may still show that there is none."""
        found = outcome.found
        if outcome.status in (Status.CONVERGED, Status.UNBOUNDED):
            return None
        best = self.monitor.best().point
        if self.prover.linear_rows_conflict(best, found.units):
            proved = Outcome(Status.INFEASIBLE, found, final=MESSAGES[Status.INFEASIBLE])
        elif self.prover.is_unbounded(found.point, best, found.units):
            proved = Outcome(Status.UNBOUNDED, found)
        else:
            return None
        if point := self.prover.least_infeasible:
            self.monitor.offer(point, np.zeros(self.problem.m))
        return proved

    def _onward(
        self, method: Method, point: Point, y: Array, budget: float = settings.STEPS
    ) -> Attempt:
        """A warm start, for which a barrier would only be in the way."""
        method = routes.PROJECTED if method.barrier else method
        return Attempt(method, point, math.inf if self.options.paper else budget, multipliers=y)

    def _again(self, point: Point) -> Point:
        """With its derivatives estimated anew."""
        return self.problem.probe(point.x) or point
