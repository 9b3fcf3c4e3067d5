"""Which method starts where, and what is tried when it ends without a solution."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from almprec._types import Array
from almprec.alm import limited_memory, newton, paper
from almprec.alm.method import Method, Outcome, Start
from almprec.alm.monitor import Monitor
from almprec.alm.start import HAIR, MARGIN, NEAR, first_point, given, near
from almprec.alm.status import Interrupted, Status
from almprec.alm.units import units_at, units_of_values, unscaled
from almprec.model import Point, Problem

_FORCED: dict[str, Method] = {
    "interior": newton.interior,
    "projected": newton.projected,
    "truncated": paper.preset,
    "spectral": paper.preset,
}
# Projected steps are fewer than interior ones, but less sure where many constraints interlock.
_FEW_CONSTRAINTS = 200
_ON_ITS_WAY = 1e-4  # a violation from which a slow run is worth going on with
_REFITS = 4  # of the differences, in one attempt


class Attempt(NamedTuple):
    method: Method
    point: Point
    budget: float = math.inf  # inner steps
    boost: float = 1.0  # of the first ρ
    multipliers: Array | None = None
    ignores_f: bool = False


class Strategy:
    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self.problem, self.monitor, self.options = problem, monitor, monitor.options
        self.outcomes: list[Outcome] = []
        self.solution: Outcome | None = None
        self.sure = _FORCED.get(self.options.inner, newton.interior)  # the method of restarts

    def solve(self) -> OptimizeResult:
        monitor = self.monitor
        try:
            for attempt in self._attempts():
                monitor.counts["restarts"] += bool(self.outcomes)
                outcome = self._try(attempt)
                if outcome.final or outcome.status in (Status.CONVERGED, Status.UNBOUNDED):
                    break
            else:
                self._seek_feasibility()
            if self.solution is not None and self.solution.saddle:
                monitor.counts["saddle_points"] += 1
                for attempt in self._from(self.solution.found.point.x, distance=0.01, budget=200):
                    self._try(attempt)
        except Interrupted as stop:
            self.problem.before_evaluation = lambda: None
            if self.solution is None or stop.status is Status.STOPPED:
                return monitor.result(stop.status, monitor.best(), stop.limit)
        last = self.outcomes[-1]
        if self.solution is not None and last.status is not Status.UNBOUNDED:
            return monitor.result(Status.CONVERGED, self.solution.found, message=last.final)
        best = monitor.best()
        feasible = best.infeasibility <= self.options.tol
        went_far = feasible and any(outcome.went_far for outcome in self.outcomes)
        if went_far or self._ended(Status.UNBOUNDED):
            return monitor.result(Status.UNBOUNDED, best)
        if self._ended(Status.INFEASIBLE) and not feasible:
            return monitor.result(Status.INFEASIBLE, best)
        return monitor.result(Status.STALLED, best, message=last.final)

    def _ended(self, status: Status) -> bool:
        return any(outcome.status is status for outcome in self.outcomes)

    def _first(self, x: Array, warm: bool) -> Point:
        options = self.options
        margin = MARGIN if options.interior_start and not warm else 0.0
        barrier = options.inner == "interior" or (options.inner == "auto" and not warm)
        least = HAIR if barrier else 0.0
        return first_point(self.problem.at(x), list(dict.fromkeys([max(margin, least), least])))

    def _attempts(self) -> Iterator[Attempt]:
        """Each is asked for only after the one before it has failed."""
        problem, options = self.problem, self.options
        self.given, x, y = given(problem, options.warm_start)
        point = self._first(x, y is not None)
        if limited_memory.suits(problem, options):
            yield Attempt(limited_memory.minimize, point, multipliers=y)
            if (last := self.outcomes[-1]).found.infeasibility < _ON_ITS_WAY:
                point, y = last.found.point, last.found.y
        large = not problem.small and problem.m <= min(_FEW_CONSTRAINTS, problem.n / 20)
        bounded = np.isfinite(problem.lower).any() or np.isfinite(problem.upper).any()
        if options.inner == "auto" and (large or y is not None):
            yield Attempt(newton.projected, point, budget=40 if bounded else 300, multipliers=y)
            yield from self._from(point.x, budget=300, margin=MARGIN)
        else:
            yield Attempt(self.sure, point, math.inf if options.paper else 300, multipliers=y)

        # The units of x₀ may be far from those that suit the point reached.
        if not options.paper and self.outcomes[-1].status is not Status.INFEASIBLE:
            for _ in range(10):
                yield from self._from(self.outcomes[-1].found.point.x, budget=300)
                found = self.outcomes[-1].found
                if np.abs(found.point.gradient).max(initial=1.0) > 1e-10 * found.units.f:
                    break
        status, found = self.outcomes[-1][:2]
        if not options.paper and status is Status.LIMIT and found.infeasibility < _ON_ITS_WAY:
            yield from self._from(found.point.x)  # slow, but on its way
        # A larger ρ keeps clear of infeasible traps that a low f draws towards.
        if not options.paper or self.outcomes[-1].status is Status.INFEASIBLE:
            yield from self._from(problem.x0, distance=0.1, budget=self._budget, boost=1e2)
            yield from self._from(problem.x0, distance=1.0, boost=1e4)

    def _seek_feasibility(self) -> None:
        """An f that falls without limit keeps every run from showing if any point is feasible."""
        unknown = self.monitor.best().infeasibility > self.options.tol
        if unknown and not (self.options.paper or self._ended(Status.INFEASIBLE)):
            for attempt in self._from(self.problem.x0, budget=100, margin=MARGIN):
                self.monitor.counts["restarts"] += 1
                self.outcomes.append(self._run(attempt._replace(ignores_f=True)))

    @property
    def _budget(self) -> float:
        return math.inf if self.options.paper else 500

    def _from(
        self,
        x: Array,
        distance: float = 0.0,
        budget: float = math.inf,
        boost: float = 1.0,
        margin: float = NEAR,
    ) -> Iterator[Attempt]:
        """An attempt from near x, if the functions are finite there."""
        problem, margin = self.problem, max(min(distance, 0.1), margin)
        unit = (
            units_of_values(problem, x, self.monitor.units.x) if self.options.scale else 1 + 0 * x
        )
        if point := near(problem, x, unit, distance, margin, seed=len(self.outcomes)):
            yield Attempt(self.sure, point, budget, boost)

    def _try(self, attempt: Attempt) -> Outcome:
        """Run the attempt, and go on from its end if the differences turn out too coarse there."""
        problem, options, point = self.problem, self.options, attempt.point
        y = self.outcomes[-1].found.y if self.outcomes else np.zeros(problem.m)
        if self._refit(point, y, np.zeros(problem.n), np.abs(point.gradient).max()):
            attempt = attempt._replace(point=self._again(point))
        outcome = self._run(attempt)
        for left in reversed(range(_REFITS)):
            if problem.has_jac or outcome.status not in (Status.CONVERGED, Status.STALLED):
                break
            last, stalled = outcome.found, outcome._replace(status=Status.STALLED)
            if not self._refit(last.point, last.y, last.z, last.unit):
                blurred = problem.difference_error > math.sqrt(options.tol) * last.unit
                outcome = stalled if blurred else outcome
                break
            method = _FORCED.get(options.inner, newton.projected)
            onward = Attempt(method, self._again(last.point), self._budget / 10, multipliers=last.y)
            outcome = self._run(onward) if left else stalled
        self.outcomes.append(outcome)
        if outcome.status is Status.CONVERGED:
            known = self.solution.found.point.f if self.solution else None
            if known is None or outcome.found.point.f < known - options.tol * abs(known):
                self.solution = outcome
        return outcome

    def _refit(self, point: Point, y: Array, z: Array, unit: float) -> bool:
        if self.monitor.out_of_time():
            return False
        changed = self.problem.fit_differences(point, y, z, self.options.tol * unit / 10)
        self.monitor.counts["refitted_differences"] += changed
        return changed

    def _again(self, point: Point) -> Point:
        """With its derivatives estimated anew."""
        return self.problem.probe(point.x) or point

    def _run(self, attempt: Attempt) -> Outcome:
        problem, monitor, point = self.problem, self.monitor, attempt.point
        units = units_at(point) if self.options.scale else unscaled(problem)
        y = np.zeros(problem.m) if attempt.multipliers is None else attempt.multipliers
        monitor.measure_in(units)
        if not (self.outcomes or np.array_equal(point.x, self.given)):
            monitor.offer(problem.at(self.given), y)
        monitor.offer(point, y)
        monitor.watch(problem)
        start = Start(
            point, units, attempt.multipliers, attempt.budget, attempt.boost, attempt.ignores_f
        )
        outcome = attempt.method(start, monitor)
        monitor.end_iteration(outcome.found)
        return outcome
