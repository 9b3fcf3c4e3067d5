"""What watches a run: counts, limits, the callback, the iteration table and the best point."""

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from almprec._types import Array
from almprec.model import Point, Problem
from almprec.solver.options import Options
from almprec.solver.scaling import Units, unscaled
from almprec.solver.status import MESSAGES, Interrupted, Status
from almprec.solver.termination.stopping import Candidate, examine, infeasibility
from almprec.solver.workspace import Workspace

_HEADER = " iter  inner  krylov       objective  violation  optimality      rho  seconds"
_LONGEST_SILENCE = 2.0  # seconds
# A method with one loop has no outer iterations. So that `maxiter` and the callback mean the same
# for all methods, one is said to end with each digit gained, or after so many steps.
_DIGIT, _MOST_STEPS = 10.0, 10


class Monitor:
    """A method calls `before_step`, and then `after_step`. Algorithm 1, which has outer iterations
    of its own, calls `begin_iteration` and `end_iteration`, and `record` for each step."""

    def __init__(self, options: Options, callback: Callable[[Any], bool] | None) -> None:
        """`callback` gets the state, and says whether to stop."""
        self.options, self.callback = options, callback
        self.start = self._printed = time.perf_counter()
        self.nit, self.aux, self.rho = 0, "none", 0.0
        self.algorithm = self.linear_system = "none"
        self.counts: Counter[str] = Counter()
        self.workspace = Workspace()
        self.history: list[dict[str, Any]] = []
        self._best: tuple[Point, Array] | None = None
        self._rank = (math.inf, math.inf)
        self._header = _HEADER + "\n"
        self._open, self._steps, self._error = False, 0, math.inf  # of the outer iteration

    def cap(self, problem: Problem) -> None:
        """From now on `maxfev` ends the run between two evaluations of f."""
        most, self._problem = self.options.maxfev, problem

        def check() -> None:
            # For the last call, at the returned x; and for f(x₀), should the run have no point yet.
            spare = 1 + (self._best is None)
            if most is not None and problem.evaluations()["nfev"] + spare >= most:
                raise Interrupted(Status.LIMIT, f"maxfev = {most}")

        problem.before_evaluation = check

    def watch(self, problem: Problem) -> None:
        """And so does `time_limit`."""
        self.cap(problem)
        capped = problem.before_evaluation

        def check() -> None:
            capped()
            self.check_time()

        problem.before_evaluation = check

    def measure_in(self, units: Units) -> None:
        self.units, self._error = units, math.inf
        if self._best is not None:
            self._rank = self._rank_of(self._best[0])

    def offer(self, point: Point, y: Array) -> None:
        """The best point is the feasible one with the lowest f, or else the least infeasible."""
        rank, self._last = self._rank_of(point), (point, y)
        if math.isfinite(sum(rank)) and rank <= self._rank:
            self._best, self._rank = self._last, rank

    def _rank_of(self, point: Point) -> tuple[float, float]:
        return max(infeasibility(point, self.units), self.options.tol), point.f

    def best(self) -> Candidate:
        if self._best is None:
            problem = self._problem
            problem.before_evaluation = lambda: None
            self._best = self._last = problem.at(problem.x0), np.zeros(problem.m)
            self.units = unscaled(problem)
        return self._examine(*self._best)

    def _examine(self, point: Point, y: Array) -> Candidate:
        """Derivatives that `maxfev` leaves no room for are NaN."""
        problem, before = point.problem, point.problem.before_evaluation
        self.cap(problem)
        try:
            _ = point.gradient
        except Interrupted:
            point.give_up_derivatives()
        problem.before_evaluation = before
        return examine(point, y, self.units)

    def begin_iteration(self) -> None:
        if self.nit >= self.options.maxiter:
            raise Interrupted(Status.LIMIT, f"maxiter = {self.options.maxiter}")
        self.check_time()
        self.nit, self._open, self._steps = self.nit + 1, True, 0

    def before_step(self) -> None:
        if self.counts["inner"] >= self.options.max_inner:
            raise Interrupted(Status.LIMIT, f"max_inner = {self.options.max_inner}")
        self.check_time()
        if not self._open:
            self.begin_iteration()

    def check_time(self) -> None:
        if time.perf_counter() - self.start >= self.options.time_limit:
            raise Interrupted(Status.LIMIT, f"time_limit = {self.options.time_limit:g} seconds")

    def record(self, point: Point, y: Array, notes: dict[str, Any] | None = None) -> None:
        """`y` are the multipliers of the user's constraints."""
        self.counts["inner"] += 1
        self._steps += 1
        self.offer(point, y)
        if self.options.history:
            row = {"outer": self.nit, "inner": self._steps, "rho": self.rho, "f": point.f}
            self.history.append(row | {"violation": point.violation} | (notes or {}))
        if self.options.disp and time.perf_counter() - self._printed > _LONGEST_SILENCE:
            self._print(examine(point, y, self.units))
        if self._rank <= (self.options.tol, self.options.f_target):
            raise Interrupted(Status.CONVERGED, f"f_target = {self.options.f_target:g}")

    def after_step(self, found: Candidate) -> None:
        self.record(found.point, found.y)
        if _DIGIT * found.error <= self._error or self._steps >= _MOST_STEPS:
            self.end_iteration(found)

    def after_step_to(self, point: Point, y: Array, error: float) -> None:
        """With the method's own measure of the error, which spares the stopping test's."""
        self.record(point, y)
        if _DIGIT * error <= self._error or self._steps >= _MOST_STEPS:
            if self.options.disp or self.callback is not None:
                self.end_iteration(examine(point, y, self.units))
            self._open, self._error = False, error

    def end_iteration(self, found: Candidate) -> None:
        if not self._open:
            return
        self._open, self._error = False, found.error
        if self.options.disp:
            self._print(found)
        if self.callback is not None:
            try:
                stop = self.callback(self.state(found))
            except StopIteration:
                stop = True
            if stop:
                raise Interrupted(Status.STOPPED)

    def state(self, found: Candidate) -> OptimizeResult:
        point, problem = found.point, found.point.problem
        state = OptimizeResult()
        state.update(
            x=point.x.copy(),
            fun=point.f,
            jac=point.gradient.copy(),
            multipliers=[found.y[rows].copy() for rows in problem.rows],
            bound_multipliers=found.z.copy(),
            constr_violation=point.violation,
            optimality=found.optimality,
            complementarity=found.complementarity,
            nit=self.nit,
            **problem.evaluations(),
            # SciPy cannot print an empty dict.
            counts=Counter({"inner": 0} | +self.counts),
            rho=self.rho,
            algorithm=self.algorithm,
            linear_system=self.linear_system,
            aux=self.aux,
        )
        return state

    def result(
        self, status: Status, found: Candidate, limit: str = "", message: str = ""
    ) -> OptimizeResult:
        result = self.state(found)
        if status is Status.CONVERGED and limit:
            message = f"Target reached: f is at most {limit} at a feasible point."
        message = message or MESSAGES[status].format(limit=limit)
        result.update(success=status is Status.CONVERGED, status=status, message=message)
        if status in (Status.LIMIT, Status.STOPPED):
            last = self.state(self._examine(*self._last))
            result["last"] = {key: last[key] for key in ("x", "multipliers")}
        if self.options.history:
            result["history"] = self.history
        if self.options.disp:
            ran = f"algorithm: {self.algorithm}, linear_system: {self.linear_system}"
            print(f"{message} ({ran}, aux: {self.aux})", flush=True)
        return result

    def _print(self, found: Candidate) -> None:
        self._printed = time.perf_counter()
        print(
            f"{self._header}{self.nit:5d} {self.counts['inner']:6d} {self.counts['krylov']:7d} "
            f"{found.point.f:15.8e} {found.point.violation:10.2e} {found.optimality:11.2e} "
            f"{self.rho:8.1e} {self._printed - self.start:8.2f}",
            flush=True,
        )
        self._header = ""
