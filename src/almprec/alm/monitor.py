"""What watches a run: counts, limits, the callback, the iteration table and the best point."""

import inspect
import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from almprec._types import Array
from almprec.alm.kkt import Candidate, examine
from almprec.alm.lagrangian import Lagrangian
from almprec.alm.options import Options
from almprec.alm.status import MESSAGES, Interrupted, Status
from almprec.problems.scipy_input import Point

_HEADER = " iter  inner  krylov       objective  violation  optimality      rho  seconds"
_LONGEST_SILENCE = 2.0  # seconds


class Monitor:
    def __init__(self, options: Options, callback: Any) -> None:
        self.options, self.callback = options, _adapt(callback)
        self.start = self._printed = time.perf_counter()
        self.nit, self.aux, self.rho = 0, "none", 0.0
        self.counts: Counter[str] = Counter()
        self.history: list[dict[str, Any]] = []
        self._best: tuple[Point, Array, Lagrangian] | None = None
        self._rank = (math.inf, math.inf)
        self._header = _HEADER + "\n"

    def offer(self, point: Point, y: Array, L: Lagrangian) -> None:
        """The best point is the feasible one with the lowest f, or else the least infeasible."""
        rank = max(point.violation, self.options.tol), point.f
        self._last = point, 0 * y if L.ignores_f else y, L
        if math.isfinite(sum(rank)) and rank <= self._rank:
            self._best, self._rank = self._last, rank

    def best(self) -> Candidate:
        assert self._best is not None
        return examine(*self._best)

    def before_outer(self, L: Lagrangian) -> None:
        self.rho = L.rho
        if self.nit >= self.options.maxiter:
            raise Interrupted(Status.LIMIT, f"maxiter = {self.options.maxiter}")
        self.check_time()
        self.nit += 1

    def before_step(self) -> None:
        if self.counts["inner"] >= self.options.max_inner:
            raise Interrupted(Status.LIMIT, f"max_inner = {self.options.max_inner}")
        self.check_time()

    def out_of_time(self) -> bool:
        return time.perf_counter() - self.start >= self.options.time_limit

    def check_time(self) -> None:
        if self.out_of_time():
            raise Interrupted(Status.LIMIT, f"time_limit = {self.options.time_limit:g} seconds")

    def after_step(self, point: Point, y: Array, L: Lagrangian, notes: dict[str, Any]) -> None:
        self.counts["inner"] += 1
        self.offer(point, y, L)
        if self.options.history:
            same = self.history and self.history[-1]["outer"] == self.nit
            inner = self.history[-1]["inner"] + 1 if same else 1
            row = {"outer": self.nit, "inner": inner, "rho": L.rho, "f": point.f}
            self.history.append(row | {"violation": point.violation} | notes)
        if self.options.disp and time.perf_counter() - self._printed > _LONGEST_SILENCE:
            self._print(examine(point, y, L))

    def after_outer(self, found: Candidate) -> None:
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
            nfev=problem.objective.nfev,
            njev=problem.objective.njev,
            nhev=problem.objective.nhev,
            counts=+self.counts,
            rho=self.rho,
            aux=self.aux,
        )
        return state

    def result(self, status: Status, found: Candidate, limit: str = "") -> OptimizeResult:
        result = self.state(found)
        message = MESSAGES[status].format(limit=limit)
        result.update(success=status is Status.CONVERGED, status=status, message=message)
        if status in (Status.LIMIT, Status.STOPPED):
            last = self.state(examine(*self._last))
            result["last"] = {key: last[key] for key in ("x", "multipliers")}
        if self.options.history:
            result["history"] = self.history
        if self.options.disp:
            print(f"{message} (aux: {self.aux})", flush=True)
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


def _adapt(callback: Any) -> Callable[[Any], bool] | None:
    """From each of SciPy's three forms to a function of the state that says whether to stop."""
    if callback is None:
        return None
    if not callable(callback):
        raise ValueError(f"callback must be a function, not {type(callback).__name__}")
    try:
        parameters = inspect.signature(callback).parameters
    except (TypeError, ValueError):  # a built-in function
        parameters = inspect.signature(lambda x: x).parameters
    kinds = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    required = [p for p in parameters.values() if p.kind in kinds and p.default is p.empty]

    def call(state: Any) -> bool:
        if set(parameters) == {"intermediate_result"}:
            callback(intermediate_result=state)
        elif len(required) == 2 or list(parameters)[1:] == ["state"]:
            return bool(callback(state.x, state))
        else:
            callback(state.x)
        return False

    return call
