"""Step 4 of Algorithm 1, and how exactly each sub-problem is solved."""

import math
from typing import Any

import numpy as np

from almprec.alm.inner import Ending, InnerSolver
from almprec.alm.lagrangian import Lagrangian
from almprec.alm.stopping import Candidate
from almprec.model import Point

GAMMA = 10.0
LARGEST_RHO = 1e20
_LOWEST_LEVEL = 1e-30


def first_rho(L: Lagrangian, point: Point) -> float:
    """Algencan's: the penalty starts at ten times the objective."""
    c = L.infeasibility(point)
    return float(np.clip(10 * max(1, abs(L.sigma * point.f)) / max(1, float(c @ c) / 2), 1e-8, 1e8))


class Schedule:
    """The paper's, with Algencan's constants."""

    tau = 0.5
    worthwhile = 1.2  # the gain in accuracy for which a run that has met `tol` goes on
    warm = False

    def __init__(self, solver: InnerSolver) -> None:
        self.solver, self.L, self.tol = solver, solver.L, solver.options.tol
        self.aim = self.tol  # the error at which the run ends without a further try
        self.tolerance, self.previous = math.sqrt(self.tol), math.inf

    @property
    def exhausted(self) -> bool:
        """Whether the next sub-problem can be no stricter than the last."""
        return self.L.rho >= LARGEST_RHO

    def ends_subproblem(self, ending: Ending) -> bool:
        return True

    def advance(self, found: Candidate, ending: Ending) -> None:
        infeasibility = np.abs(self.solver.current.shifted.r).max(initial=0.0)
        if infeasibility > self.tau * self.previous and found.infeasibility > self.tol:
            self.raise_rho(GAMMA)
        self.previous = infeasibility
        if infeasibility <= math.sqrt(self.tol):
            self.tolerance = max(self.tolerance / 10, self.finest(found))

    def raise_rho(self, factor: float) -> None:
        self.L.rho = min(factor * self.L.rho, LARGEST_RHO)

    def finest(self, found: Candidate) -> float:
        """The scaled residual that is sure to pass the stopping test."""
        return self.aim * min(1.0, self.L.sigma * found.unit)


class FastSchedule(Schedule):
    """For primal-dual Newton steps, which a large ρ does not harm near a solution.

    One `level` falls superlinearly, and sets both the tolerance and the barrier μ. ρ rises so that
    the infeasibility keeps up, which makes the last steps Newton's on the KKT system.
    """

    tau = 0.25
    worthwhile = 5.0
    solver: Any

    def __init__(self, solver: InnerSolver, warm: bool) -> None:
        super().__init__(solver)
        self.aim, self.warm = self.tol / 100, warm
        self.unfinished = self.jams = 0
        self.strictness = 1.0
        self._set(1e-3 if warm else 0.1, 0.0)

    @property
    def exhausted(self) -> bool:
        return super().exhausted or self.level <= _LOWEST_LEVEL

    def ends_subproblem(self, ending: Ending) -> bool:
        return ending is not Ending.UNFINISHED

    def advance(self, found: Candidate, ending: Ending) -> None:
        L, r, level, terms = self.L, self.solver.current.shifted.r, self.level, self.solver.barriers
        infeasibility, finest = float(np.abs(r).max(initial=0.0)), self.finest(found) / 10
        if ending is Ending.UNFINISHED:
            self._ease(infeasibility, finest)
            return
        self.unfinished = 0
        easy = ending is Ending.SOLVED and self.solver.steps <= 2
        rate = infeasibility / self.previous if self.previous else 1.0
        on_course = infeasibility <= 10 * level or found.infeasibility <= self.aim
        # A new λ changes L_ρ by ρ‖r‖². Under a barrier far smaller than that, steps would jam.
        if terms and L.rho * (r @ r) > terms * level and infeasibility > 1e-15:
            on_course = False
        if on_course:
            superlinear = max(level**1.5, 1e-4 * level) if easy and not self.jams else math.inf
            level = max(min(level / 5, superlinear), _LOWEST_LEVEL)

        slow = rate > self.tau
        if not on_course or found.infeasibility > self.aim or infeasibility > max(level, finest):
            behind = min(rate or 1.0, 1.0) * infeasibility > level / 10
            if (slow and not on_course) or ((easy or slow) and behind):
                self.raise_rho(GAMMA)
            if easy and slow:
                self.raise_rho(GAMMA)
        # Slow progress may come from sub-problems solved too loosely, and then no ρ helps.
        self.strictness = 1.0 if on_course else max(self.strictness / (10 if slow else 1), 1e-4)
        self.previous = infeasibility
        self._set(level, finest)

    def _ease(self, infeasibility: float, finest: float) -> None:
        """A sub-problem drags on: μ is too small if steps are short, or else ρ may be too large."""
        self.unfinished += 1
        if self.solver.barriers and np.median(self.solver.lengths) < 0.2 and self.jams < 20:
            self.jams += 1
            self._set(30 * self.level, finest)
        elif self.unfinished % 5 == 0 and infeasibility <= 10 * self.level:
            self.raise_rho(1 / GAMMA)

    def _set(self, level: float, finest: float) -> None:
        self.level, self.tolerance = level, max(10 * level * self.strictness, finest)
        self.L.mu = level if self.solver.barriers else 0.0
