"""Which inner solver starts where, and what is tried when Algorithm 1 ends without a solution."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from almprec._types import Array
from almprec.alm import scaling, start
from almprec.alm.inner import InnerSolver
from almprec.alm.kkt import Candidate
from almprec.alm.lagrangian import Lagrangian
from almprec.alm.monitor import Monitor
from almprec.alm.newton.base import Newton
from almprec.alm.newton.interior import InteriorNewton
from almprec.alm.newton.projected import ProjectedNewton
from almprec.alm.outer import augmented_lagrangian
from almprec.alm.paper.base import PaperSolver
from almprec.alm.paper.spectral import SpectralGradient
from almprec.alm.paper.truncated_newton import TruncatedNewton
from almprec.alm.schedule import FastSchedule, Schedule, first_rho
from almprec.alm.status import Interrupted, Status
from almprec.problems.scipy_input import Point, Problem

_NEWTON: dict[str, type[Newton]] = {"interior": InteriorNewton, "projected": ProjectedNewton}
_PAPER: dict[str, type[PaperSolver]] = {"truncated": TruncatedNewton, "spectral": SpectralGradient}
# Projected steps are fewer than interior ones, but less sure where many constraints interlock.
_FEW_CONSTRAINTS = 200
_REFITS = 4  # of the differences, in one attempt
_LEAST_RHO = {"interior": 1e3, "projected": 1e2}  # for the scaled problem


class Attempt(NamedTuple):
    inner: str
    point: Point
    budget: float = math.inf  # inner steps
    boost: float = 1.0  # of the first ρ
    multipliers: Array | None = None
    ignores_f: bool = False


class Strategy:
    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self.problem, self.monitor, self.options = problem, monitor, monitor.options
        self.endings: list[Status] = []
        self.solution: Candidate | None = None
        self.saddle = False  # whether the solution may be one
        self.went_far = False  # in any run
        self.sigma, self.at_saddle = 1.0, False  # of the last run

    def solve(self) -> OptimizeResult:
        monitor = self.monitor
        try:
            for attempt in self._attempts():
                monitor.counts["restarts"] += bool(self.endings)
                if self._try(attempt) in (Status.CONVERGED, Status.UNBOUNDED):
                    break
            else:
                self._seek_feasibility()
            if self.solution is not None and self.saddle:
                monitor.counts["saddle_points"] += 1
                for attempt in self._from(self.solution.point.x, distance=0.01, budget=200):
                    self._try(attempt)
        except Interrupted as stop:
            if self.solution is None or stop.status is Status.STOPPED:
                return monitor.result(stop.status, monitor.best(), stop.limit)
        if self.solution is not None and self.endings[-1] is not Status.UNBOUNDED:
            return monitor.result(Status.CONVERGED, self.solution)
        best = monitor.best()
        feasible = best.infeasibility <= self.options.tol
        if Status.UNBOUNDED in self.endings or (self.went_far and feasible):
            return monitor.result(Status.UNBOUNDED, best)
        infeasible = Status.INFEASIBLE in self.endings and not feasible
        return monitor.result(Status.INFEASIBLE if infeasible else Status.STALLED, best)

    @property
    def _inner(self) -> str:
        return "interior" if self.options.inner == "auto" else self.options.inner

    def _attempts(self) -> Iterator[Attempt]:
        """Each is asked for only after the one before it has failed."""
        problem, options = self.problem, self.options
        point, y = start.first_point(problem, options)
        large = not problem.small and problem.m <= min(_FEW_CONSTRAINTS, problem.n / 20)
        bounded = np.isfinite(problem.lower).any() or np.isfinite(problem.upper).any()
        if options.inner == "auto" and (large or y is not None):
            yield Attempt("projected", point, budget=40 if bounded else 300, multipliers=y)
            yield from self._from(point.x, budget=300, margin=scaling.MARGIN)
        else:
            yield Attempt(self._inner, point, math.inf if options.paper else 300, multipliers=y)

        # The units of x₀ may be far from those that suit the point reached.
        if not options.paper and self.endings[-1] is not Status.INFEASIBLE:
            for _ in range(10):
                yield from self._from(self.last.point.x, budget=300)
                if self.sigma * np.abs(self.last.point.gradient).max(initial=1.0) > 1e-10:
                    break
        if (
            not options.paper
            and self.endings[-1] is Status.LIMIT
            and self.last.infeasibility < 1e-4
        ):
            yield from self._from(self.last.point.x)  # slow, but on its way
        # A larger ρ keeps clear of infeasible traps that a low f draws towards.
        if not options.paper or self.endings[-1] is Status.INFEASIBLE:
            yield from self._from(problem.x0, distance=0.1, budget=self._budget, boost=1e2)
            yield from self._from(problem.x0, distance=1.0, boost=1e4)

    def _seek_feasibility(self) -> None:
        """An f that falls without limit keeps every run from showing if any point is feasible."""
        unknown = self.monitor.best().infeasibility > self.options.tol
        if unknown and not (self.options.paper or Status.INFEASIBLE in self.endings):
            for attempt in self._from(self.problem.x0, budget=100, margin=scaling.MARGIN):
                self.monitor.counts["restarts"] += 1
                self.endings.append(self._run(attempt._replace(ignores_f=True)))

    @property
    def _budget(self) -> float:
        return math.inf if self.options.paper else 500

    def _from(
        self,
        x: Array,
        distance: float = 0.0,
        budget: float = math.inf,
        boost: float = 1.0,
        margin: float = 1e-4,
    ) -> Iterator[Attempt]:
        """An attempt from near x, if the functions are finite there."""
        x = scaling.nearby(x, distance, seed=len(self.endings))
        point = self.problem.at(scaling.inside(self.problem, x, max(min(distance, 0.1), margin)))
        if not point.fault():
            yield Attempt(self._inner, point, budget, boost)

    def _try(self, attempt: Attempt) -> Status:
        """Run the attempt, and go on from its end if the differences turn out too coarse there."""
        problem, options, point = self.problem, self.options, attempt.point
        y = self.last.y if self.endings else np.zeros(problem.m)
        if self._refit(point, y, np.zeros(problem.n), np.abs(point.gradient).max()):
            attempt = attempt._replace(point=self._again(point))
        status = self._run(attempt)
        for left in reversed(range(_REFITS)):
            if problem.has_jac or status not in (Status.CONVERGED, Status.STALLED):
                break
            last = self.last
            if not self._refit(last.point, last.y, last.z, last.unit):
                blurred = problem.difference_error > math.sqrt(options.tol) * last.unit
                status = Status.STALLED if blurred else status
                break
            inner = "projected" if options.inner == "auto" else options.inner
            onward = Attempt(inner, self._again(last.point), self._budget / 10, multipliers=last.y)
            status = self._run(onward, resumed=True) if left else Status.STALLED
        self.endings.append(status)
        if status is Status.CONVERGED:
            known, f = self.solution, self.last.point.f
            if known is None or f < known.point.f - options.tol * abs(known.point.f):
                self.solution, self.saddle = self.last, self.at_saddle
        return status

    def _refit(self, point: Point, y: Array, z: Array, unit: float) -> bool:
        if self.monitor.out_of_time():
            return False
        changed = self.problem.fit_differences(point, y, z, self.options.tol * unit / 10)
        self.monitor.counts["refitted_differences"] += changed
        return changed

    def _again(self, point: Point) -> Point:
        """With its derivatives estimated anew."""
        again = self.problem.at(point.x)
        return point if again.fault() else again

    def _run(self, attempt: Attempt, resumed: bool = False) -> Status:
        problem, options, point = self.problem, self.options, attempt.point
        scales = scaling.scales_at(point) if options.scale else scaling.unscaled(problem)
        L, self.sigma = Lagrangian(problem, scales, attempt.ignores_f), scales.objective
        L.rho = attempt.boost * (
            options.rho or max(first_rho(L, point), _LEAST_RHO.get(attempt.inner, 0.0))
        )
        warm = attempt.multipliers is not None
        if attempt.multipliers is not None:
            L.lam = L.from_user(attempt.multipliers)
        given = start.given_x(problem, options)
        if not (self.endings or np.array_equal(point.x, given)):
            self.monitor.offer(problem.at(given), L.lam, L)
        self.monitor.offer(point, L.lam, L)

        # A secant model gets the first try; differences of differences are dearer, but surer.
        first = not (self.endings or resumed)
        secant = not problem.has_jac and (first or not problem.small)
        if options.paper:
            solver: InnerSolver = _PAPER[attempt.inner](L, point, self.monitor)
            schedule = Schedule(solver)
        else:
            solver = newton = _NEWTON[attempt.inner](L, point, self.monitor, secant)
            schedule = FastSchedule(newton, warm)
        status, self.last = augmented_lagrangian(solver, schedule, attempt.budget)
        self.at_saddle, self.went_far = solver.at_saddle(), self.went_far or solver.went_far
        return status
