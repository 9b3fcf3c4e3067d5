"""The attempts of one call, from its first route to its last restart, and the verdict on them."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.optimize import OptimizeResult

from almprec._types import Array
from almprec.model import Point, Problem
from almprec.solver import routes, settings
from almprec.solver.attempt import Attempt, Runner
from almprec.solver.method import Outcome
from almprec.solver.monitor import Monitor
from almprec.solver.scaling import units_of_values
from almprec.solver.start import clear_of_bounds, for_method, given, near, x0_if_shifted
from almprec.solver.status import FAILURES, MESSAGES, POLE, PRECISION, Interrupted, Status
from almprec.solver.termination.stopping import Candidate
from almprec.solver.termination.unboundedness import falls_towards_a_bound


class Strategy:
    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self.problem, self.monitor, self.options = problem, monitor, monitor.options
        self.outcomes: list[Outcome] = []
        self.solution: Outcome | None = None
        self.fall_back = routes.ALGORITHM_1[self.options.inner]  # the method of the restarts
        self.off_saddle = self.fall_back  # and that of a restart beside a saddle point

    def solve(self) -> OptimizeResult:
        try:
            x_given, x, y = given(self.problem, self.options.warm_start)
            origin = self.problem.at(x_given)
            self.runner = Runner(origin, self.monitor)
            self._search(origin if np.array_equal(x, x_given) else self.problem.at(x), y)
        except Interrupted as stop:
            self.problem.before_evaluation = lambda: None
            if self.solution is None or stop.status is Status.STOPPED:
                return self._result(stop.status, self.monitor.best(), limit=stop.limit)
        self.monitor.workspace.units = self.solution.found.units if self.solution else None
        return self._result(*self._verdict())

    def _search(self, start: Point, y: Array | None) -> None:
        for attempt in self._attempts(start, y):
            self.monitor.counts["restarts"] += bool(self.outcomes)
            outcome = self._try(attempt)
            if outcome.final or outcome.status in (Status.CONVERGED, Status.UNBOUNDED):
                break
        else:
            self._seek_feasibility()
        if self.solution is not None and self.solution.saddle:
            self.monitor.counts["saddle_points"] += 1
            for attempt in self._from(self.solution.found.point.x, settings.OFF_SADDLE):
                self._try(attempt._replace(method=self.off_saddle))

    def _try(self, attempt: Attempt) -> Outcome:
        outcome = self.runner.outcome(attempt)
        self.outcomes.append(outcome)
        if outcome.status is Status.CONVERGED:
            known = self.solution.found.point.f if self.solution else None
            if known is None or outcome.found.point.f < known - self.options.tol * abs(known):
                self.solution = outcome
        return outcome

    def _attempts(self, start: Point, y: Array | None) -> Iterator[Attempt]:
        """Each is asked for only after the one before it has failed."""
        if self.options.paper:
            yield from self._by_the_paper(start, y)
            return
        start = start if y is None else x0_if_shifted(start, self.options.warm_start)
        yield from self._by_the_routes(start, y)
        yield from self._restarts()

    def _by_the_paper(self, start: Point, y: Array | None) -> Iterator[Attempt]:
        yield Attempt(
            self.fall_back, clear_of_bounds(start, self.options, y is not None), multipliers=y
        )
        if self._ended(Status.INFEASIBLE):
            for distance, boost, _ in settings.FRESH_STARTS:
                yield from self._from(self.problem.x0, distance, math.inf, boost)

    def _by_the_routes(self, start: Point, y: Array | None) -> Iterator[Attempt]:
        problem, options = self.problem, self.options
        if first := routes.without_hessians(start, options):
            budget = settings.STEPS + settings.STEPS_PER_VARIABLE * problem.n
            self.off_saddle = first if first.quasi_newton else self.fall_back
            yield Attempt(first, for_method(first, start, options, y), budget, multipliers=y)
            if problem.small and not problem.has_gradient:
                if problem.n > settings.DIFFERENCED_VARIABLES:
                    self.fall_back = first
                yield Attempt(self.fall_back, clear_of_bounds(start, options), settings.STEPS)
                return
        point = clear_of_bounds(start, options, warm=y is not None)
        if first and (last := self.outcomes[-1].found).infeasibility < settings.NEARLY_FEASIBLE:
            point, y = last.point, last.y
        if options.inner != "auto":
            yield Attempt(self.fall_back, point, settings.STEPS, multipliers=y)
            return
        if y is None:
            yield Attempt(routes.NEWTON, point, settings.STEPS)
        else:
            method, units = routes.warm(problem, options), self.monitor.workspace.units_for(point)
            yield Attempt(method, point, settings.STEPS, multipliers=y, units=units)
            for attempt in self._from(point.x, push=settings.BOUND_PUSH):
                yield attempt._replace(method=routes.NEWTON)
        yield from self._from(point.x, push=settings.BOUND_PUSH)

    def _restarts(self) -> Iterator[Attempt]:
        """From the point reached, whose units may be far from those of x₀; then from near x₀."""
        status, found = self.outcomes[-1][:2]
        for _ in range(0 if status is Status.INFEASIBLE else settings.DESCENTS):
            yield from self._from(found.point.x)
            status, found = self.outcomes[-1][:2]
            if not _has_outdated_units(found):
                break
        if status is Status.LIMIT and found.infeasibility < settings.NEARLY_FEASIBLE:
            yield from self._from(found.point.x, budget=math.inf)
        for distance, boost, budget in settings.FRESH_STARTS:
            yield from self._from(self.problem.x0, distance, budget, boost)

    def _seek_feasibility(self) -> None:
        """An f that falls without limit keeps every run from showing if any point is feasible."""
        unknown = self.monitor.best().infeasibility > self.options.tol
        if unknown and not (self.options.paper or self._ended(Status.INFEASIBLE)):
            for attempt in self._from(
                self.problem.x0, budget=settings.FEASIBILITY_STEPS, push=settings.BOUND_PUSH
            ):
                if not attempt.method.quasi_newton:  # which puts feasibility first anyway
                    self.monitor.counts["restarts"] += 1
                    self.outcomes.append(self.runner.run(attempt._replace(ignores_f=True)))

    def _from(
        self,
        x: Array,
        distance: float = 0.0,
        budget: float = settings.STEPS,
        boost: float = 1.0,
        push: float = settings.RESTART_PUSH,
    ) -> Iterator[Attempt]:
        """An attempt from near x, if the functions are finite there."""
        problem, push = self.problem, max(min(distance, settings.WIDEST_PUSH), push)
        scaled = self.options.scale
        unit = units_of_values(problem, x, self.monitor.units.x) if scaled else np.ones(x.size)
        if point := near(problem, x, unit, distance, push, seed=len(self.outcomes)):
            yield Attempt(self.fall_back, point, budget, boost)

    def _verdict(self) -> tuple[Status, Candidate, str]:
        """With a message, unless it is the status's usual one."""
        last, tol = self.outcomes[-1], self.options.tol
        if self.solution is not None and last.status is not Status.UNBOUNDED:
            found, message = self.solution.found, self.solution.final
            return Status.CONVERGED, found, message or (PRECISION if found.error > tol else "")
        best = self.monitor.best()
        feasible = best.infeasibility <= tol
        went_far = feasible and any(outcome.went_far for outcome in self.outcomes)
        if went_far or self._ended(Status.UNBOUNDED):
            return Status.UNBOUNDED, best, ""
        if not feasible and (
            self._ended(Status.INFEASIBLE)
            or (
                not self.options.paper
                and self.runner.prover.tangents_conflict(best.point, best.units)
            )
        ):
            return Status.INFEASIBLE, best, ""
        with suppress(Interrupted):  # a limit may leave no room for one more value
            if feasible and falls_towards_a_bound(best, tol):
                return Status.STALLED, best, POLE
        return Status.STALLED, best, last.final or self.runner.objection

    def _ended(self, status: Status) -> bool:
        return any(outcome.status is status for outcome in self.outcomes)

    def _result(
        self, status: Status, found: Candidate, message: str = "", limit: str = ""
    ) -> OptimizeResult:
        count, error = self.problem.failures
        self.monitor.counts["errors_taken_for_nan"] = count
        if count and status in (Status.STALLED, Status.INFEASIBLE):
            message = (message or MESSAGES[status]) + FAILURES.format(count=count, error=error)
        return self.monitor.result(status, found, limit, message)


def _has_outdated_units(found: Candidate) -> bool:
    """Whether f, or a violated constraint, has become flat beside its slope at the last start."""
    point, units = found.point, found.units
    of_f = np.abs(point.gradient).max(initial=1.0) / units.f
    of_c = (point.J.norms_in(units.x) / units.c)[point.excess != 0]
    return bool(of_c.min(initial=of_f) <= settings.OUTDATED_SLOPE)
