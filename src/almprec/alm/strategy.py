"""Which method starts where, and what is tried when it ends without a solution."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from almprec._types import Array
from almprec.alm import hindsight, limited_memory, newton, paper, sqp
from almprec.alm.method import Method, Outcome, Start
from almprec.alm.monitor import Monitor
from almprec.alm.review import blame_noise, is_on_a_wall, is_worse, review
from almprec.alm.start import HAIR, MARGIN, NEAR, first_point, given, near
from almprec.alm.status import FAILURES, MESSAGES, PRECISION, WALL, WORSE, Interrupted, Status
from almprec.alm.stopping import Candidate
from almprec.alm.units import Units, revised, units_at, units_of_values, unscaled
from almprec.model import Point, Problem

_FORCED: dict[str, Method] = {
    "interior": newton.interior,
    "projected": newton.projected,
    "truncated": paper.preset,
    "spectral": paper.preset,
}
# A Hessian from values alone takes 2n² of them. Beyond this n, that is too dear even for a restart.
_FEW_VARIABLES = 30
# With so many constraints for each variable, and in all, a QP costs more than differences of the
# gradients do.
_ROWS_EACH, _FEW_ROWS = 3, 150

# Budgets, in steps. A run that needs more is likely to do better from a fresh start.
_USUAL = 300
_SHORT = 50  # to go on from a point that is almost a solution
_PER_VARIABLE = 10  # more for BFGS, which learns one direction in each step

_REFITS = 4  # of the differences, in one attempt
_DESCENTS = 10  # restarts on the way down from a great height
_OUTDATED = 1e-10  # the slope of f, in its unit, at which that unit has lost its meaning
_ON_ITS_WAY = 1e-4  # a violation from which a slow run is worth going on with
_ASTRAY = 1e10  # in units of f: a fall that has been bought with a violation
_OFF_SADDLE = 0.01  # in units of x
# How far from x₀, in units of x, and with what factor on ρ. A larger ρ keeps clear of infeasible
# traps that a low f draws towards.
_AFRESH = (0.1, 1e2), (1.0, 1e4)


class Attempt(NamedTuple):
    method: Method
    point: Point
    budget: float = math.inf  # inner steps
    boost: float = 1.0  # of the first ρ
    multipliers: Array | None = None
    ignores_f: bool = False
    units: Units | None = None  # if not those at the point


class Strategy:
    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self.problem, self.monitor, self.options = problem, monitor, monitor.options
        self.outcomes: list[Outcome] = []
        self.solution: Outcome | None = None
        self.objection = ""  # to the last point that passed the stopping test
        self.sure = _FORCED.get(self.options.inner, newton.interior)  # the method of restarts

    def solve(self) -> OptimizeResult:
        monitor = self.monitor
        try:
            self._search()
        except Interrupted as stop:
            self.problem.before_evaluation = lambda: None
            if self.solution is None or stop.status is Status.STOPPED:
                return self._result(stop.status, monitor.best(), limit=stop.limit)
        last = self.outcomes[-1]
        if self.solution is not None and last.status is not Status.UNBOUNDED:
            found, message = self.solution.found, self.solution.final
            coarse = not message and found.error > self.options.tol
            return self._result(Status.CONVERGED, found, PRECISION if coarse else message)
        best = monitor.best()
        feasible = best.infeasibility <= self.options.tol
        went_far = feasible and any(outcome.went_far for outcome in self.outcomes)
        if went_far or self._ended(Status.UNBOUNDED):
            return self._result(Status.UNBOUNDED, best)
        if self._ended(Status.INFEASIBLE) and not feasible:
            return self._result(Status.INFEASIBLE, best)
        return self._result(Status.STALLED, best, last.final or self.objection)

    def _result(
        self, status: Status, found: Candidate, message: str = "", limit: str = ""
    ) -> OptimizeResult:
        count, error = self.problem.failures
        self.monitor.counts["errors_taken_for_nan"] = count
        if count and status in (Status.STALLED, Status.INFEASIBLE):
            message = (message or MESSAGES[status]) + FAILURES.format(count=count, error=error)
        return self.monitor.result(status, found, limit, message)

    def _ended(self, status: Status) -> bool:
        return any(outcome.status is status for outcome in self.outcomes)

    def _search(self) -> None:
        for attempt in self._attempts():
            self.monitor.counts["restarts"] += bool(self.outcomes)
            outcome = self._try(attempt)
            if outcome.final or outcome.status in (Status.CONVERGED, Status.UNBOUNDED):
                break
        else:
            self._seek_feasibility()
        if self.solution is not None and self.solution.saddle:
            self.monitor.counts["saddle_points"] += 1
            for attempt in self._from(self.solution.found.point.x, _OFF_SADDLE):
                self._try(attempt._replace(method=self.usual))

    def _attempts(self) -> Iterator[Attempt]:
        """Each is asked for only after the one before it has failed."""
        problem, options = self.problem, self.options
        x_given, x, y = given(problem, options.warm_start)
        self.origin = problem.at(x_given)  # a success must be no worse
        start = self.origin if np.array_equal(x, x_given) else problem.at(x)
        self.usual = self.sure
        if options.paper:
            yield Attempt(self.sure, self._inside(start, y), multipliers=y)
            for distance, boost in _AFRESH if self._ended(Status.INFEASIBLE) else ():
                yield from self._from(problem.x0, distance, math.inf, boost)
            return

        if self._suits_sqp(start):
            self.usual = sqp.quasi_newton
            budget = _USUAL + _PER_VARIABLE * problem.n
            yield Attempt(
                self.usual, first_point(start, [0.0, HAIR, MARGIN]), budget, multipliers=y
            )
            if not problem.has_gradient and problem.n > _FEW_VARIABLES:
                self.sure = self.usual
            yield Attempt(self.sure, self._inside(start, None), _USUAL)
        else:
            yield from self._first_newton(start, y)
        yield from self._restarts()

    def _suits_sqp(self, start: Point) -> bool:
        problem = self.problem
        if self.options.inner != "auto" or not problem.small:
            return False
        if not problem.has_hess:
            start.fault()  # which shows the constraints that are linear
        if problem.has_jac and problem.m > _ROWS_EACH * problem.n > _FEW_ROWS:
            return False
        return not problem.has_hess

    def _inside(self, start: Point, y: Array | None) -> Point:
        options, warm = self.options, y is not None
        margin = MARGIN if options.interior_start and not warm else 0.0
        barrier = options.inner == "interior" or (options.inner == "auto" and not warm)
        least = HAIR if barrier else 0.0
        return first_point(start, list(dict.fromkeys([max(margin, least), least])))

    def _first_newton(self, start: Point, y: Array | None) -> Iterator[Attempt]:
        problem, options, point = self.problem, self.options, self._inside(start, y)
        if limited_memory.suits(problem, options):
            clear = ((problem.lower < start.x) == (start.x < problem.upper)).all()  # of the bounds
            first = start if clear and not start.fault() else point
            yield Attempt(limited_memory.minimize, first, multipliers=y)
            if (last := self.outcomes[-1]).found.infeasibility < _ON_ITS_WAY:
                point, y = last.found.point, last.found.y
        if options.inner != "auto":
            yield Attempt(self.sure, point, _USUAL, multipliers=y)
            return
        if y is None:
            yield Attempt(newton.fastest, point, _USUAL)
        else:
            yield Attempt(newton.guessing, point, _USUAL, multipliers=y)
            for attempt in self._from(point.x, margin=MARGIN):
                yield attempt._replace(method=newton.fastest)
        yield from self._from(point.x, margin=MARGIN)

    def _restarts(self) -> Iterator[Attempt]:
        # The units of x₀ may be far from those that suit the point reached.
        status, found = self.outcomes[-1][:2]
        astray = found.infeasibility > _ON_ITS_WAY and found.point.f < -_ASTRAY * found.units.f
        if status is not Status.INFEASIBLE and not astray:
            for _ in range(_DESCENTS):
                yield from self._from(self.outcomes[-1].found.point.x)
                found = self.outcomes[-1].found
                if np.abs(found.point.gradient).max(initial=1.0) > _OUTDATED * found.units.f:
                    break
        status, found = self.outcomes[-1][:2]
        if status is Status.LIMIT and found.infeasibility < _ON_ITS_WAY:
            yield from self._from(found.point.x, budget=math.inf)
        for (distance, boost), budget in zip(_AFRESH, (500, math.inf), strict=True):
            yield from self._from(self.problem.x0, distance, budget, boost)

    def _seek_feasibility(self) -> None:
        """An f that falls without limit keeps every run from showing if any point is feasible."""
        unknown = self.monitor.best().infeasibility > self.options.tol
        if unknown and not (self.options.paper or self._ended(Status.INFEASIBLE)):
            for attempt in self._from(self.problem.x0, budget=2 * _SHORT, margin=MARGIN):
                if attempt.method is not sqp.quasi_newton:  # which puts feasibility first anyway
                    self.monitor.counts["restarts"] += 1
                    self.outcomes.append(self._run(attempt._replace(ignores_f=True)))

    def _from(
        self,
        x: Array,
        distance: float = 0.0,
        budget: float = _USUAL,
        boost: float = 1.0,
        margin: float = NEAR,
    ) -> Iterator[Attempt]:
        """An attempt from near x, if the functions are finite there."""
        problem, margin = self.problem, max(min(distance, _AFRESH[0][0]), margin)
        scaled = self.options.scale
        unit = units_of_values(problem, x, self.monitor.units.x) if scaled else np.ones(x.size)
        if point := near(problem, x, unit, distance, margin, seed=len(self.outcomes)):
            yield Attempt(self.sure, point, budget, boost)

    def _try(self, attempt: Attempt) -> Outcome:
        """Run the attempt, and see whether its success stands."""
        outcome = self._reviewed(attempt)
        if outcome.status is Status.CONVERGED and not self.options.paper:
            outcome = self._tested(outcome, attempt.method)
        if outcome.status is Status.STALLED and not outcome.final:
            outcome = outcome._replace(final=blame_noise(outcome.found, self.options.tol))
        self.outcomes.append(outcome)
        if outcome.status is Status.CONVERGED:
            known = self.solution.found.point.f if self.solution else None
            if known is None or outcome.found.point.f < known - self.options.tol * abs(known):
                self.solution = outcome
        return outcome

    def _tested(self, outcome: Outcome, method: Method) -> Outcome:
        """A point may pass the stopping test and still be no answer."""
        tol, origin = self.options.tol, self.origin
        if is_worse(outcome.found, origin, tol) and not origin.fault():
            self.monitor.counts["worse_than_x0"] += 1
            outcome = self._reviewed(self._onward(method, origin, 0 * outcome.found.y, _USUAL))
        for _ in range(_DESCENTS if self.options.scale else 0):
            if outcome.final or outcome.status is not Status.CONVERGED:
                break
            if not (attempt := self._in_better_units(outcome.found, method)):
                break
            self.monitor.counts["rescaled"] += 1
            outcome = self._reviewed(attempt)
        if outcome.status is not Status.CONVERGED:
            return outcome
        worse, wall = is_worse(outcome.found, origin, tol), is_on_a_wall(outcome.found)
        if worse or wall:
            self.objection = WORSE if worse else WALL
            return outcome._replace(status=Status.STALLED, final="")
        return outcome

    def _in_better_units(self, found: Candidate, method: Method) -> Attempt | None:
        """A run that goes on from a solution, if that passed only in the units of x₀."""
        tol = self.options.tol
        if hindsight.has_shrunk(found, tol):
            return Attempt(method, self._inside(found.point, None), _USUAL)
        if units := hindsight.gentler_units(found, tol):
            return self._onward(method, found.point, found.y, _USUAL)._replace(units=units)
        if lower := hindsight.lower_point(found, self.origin.x, tol):
            return self._onward(method, lower, found.y, _USUAL)
        return None

    def _reviewed(self, attempt: Attempt) -> Outcome:
        """Go on from the end of a run for as long as the differences turn out too coarse there."""
        if attempt.method is sqp.quasi_newton:  # which sees to that itself, and so keeps its B
            return self._run(attempt)
        # Differences of differences need the better kind.
        if attempt.method is not limited_memory.minimize and self.problem.sharpen_differences():
            attempt = attempt._replace(point=self._again(attempt.point))
        for _ in range(_REFITS):
            outcome = self._run(attempt)
            if reviewed := review(outcome, self.monitor):
                return reviewed
            last, point = outcome.found, self._again(outcome.found.point)
            attempt = self._onward(attempt.method, point, last.y, _SHORT)
            attempt = attempt._replace(units=revised(last.units, last.point, point))
        return outcome._replace(status=Status.STALLED)

    def _onward(self, method: Method, point: Point, y: Array, budget: float) -> Attempt:
        """A warm start, for which a barrier would only be in the way."""
        if method in (newton.fastest, newton.interior):
            method = newton.projected
        return Attempt(method, point, math.inf if self.options.paper else budget, multipliers=y)

    def _again(self, point: Point) -> Point:
        """With its derivatives estimated anew."""
        return self.problem.probe(point.x) or point

    def _units_at(self, point: Point) -> Units:
        if not self.options.scale:
            return unscaled(self.problem)
        return units_at(point, getattr(self.monitor, "units", None))

    def _run(self, attempt: Attempt) -> Outcome:
        problem, monitor, point = self.problem, self.monitor, attempt.point
        units = attempt.units or self._units_at(point)
        y = np.zeros(problem.m) if attempt.multipliers is None else attempt.multipliers
        monitor.measure_in(units)
        if self.options.scale:
            problem.set_units(units.x)
        if not self.outcomes and point is not self.origin:
            monitor.offer(self.origin, y)
        monitor.offer(point, y)
        monitor.watch(problem)
        start = Start(
            point, units, attempt.multipliers, attempt.budget, attempt.boost, attempt.ignores_f
        )
        outcome = attempt.method(start, monitor)
        monitor.end_iteration(outcome.found)
        return outcome
