"""What the two default inner solvers share: a convexified Newton step, and a search along it.

The multipliers y in the Hessian are variables of their own, and follow the linearized constraints.
The paper's λ + ρc(x) would carry each error in c, times ρ, into M.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from almprec._types import Array, Mask
from almprec.alm.inner import InnerSolver, Trial
from almprec.alm.lagrangian import Lagrangian
from almprec.alm.monitor import Monitor
from almprec.alm.newton.dense import DenseSystem, suits
from almprec.alm.newton.iterative import IterativeSystem
from almprec.auxiliary import is_auto
from almprec.model import Hessian, Point

_CORRECTIONS = 4  # of one trial point


class Direction(NamedTuple):
    d: Array
    Jd: Array  # for the user's rows


class Newton(InnerSolver):
    least_steps, most_steps, patience = 1, 10, 5
    barriers = 0  # logarithmic terms in the merit function

    def __init__(self, L: Lagrangian, point: Point, monitor: Monitor) -> None:
        super().__init__(L, point, monitor)
        self.dense, self.iterative = DenseSystem(), IterativeSystem(self.problem.n, monitor)
        self.system: DenseSystem | IterativeSystem | None = None
        self.delta = self.last_positive_delta = 0.0  # the δ of M + δI
        self.damping = 0.0  # the least δ, which rises when steps have to be cut short

    def begin(self) -> None:
        super().begin()
        self.lengths: list[float] = []  # of the steps in this sub-problem

    def at_saddle(self) -> bool:
        return self.delta > max(1e-3, self.damping)

    def hessian(self, y: Array) -> Hessian:
        problem = self.problem
        M = problem.hessian(self.point, self.L.sigma, self.L.gather(y))
        if M.is_finite():
            return M
        self.counts["hessian_not_finite"] += 1
        return Hessian(np.zeros((problem.n, problem.n)) if problem.small else None)

    def dual_scale(self) -> float:
        """Large multipliers leave large rounding errors in ∇L."""
        return max(1.0, float(np.abs(self.y).max(initial=0.0)) / 1e4)

    def direction(
        self, M: Hessian, D: Array, w: Array, free: Mask | None, r: Array, t: Array, rtol: float
    ) -> Direction | None:
        """Solve (M + D + δI + JᵀWJ) d = r − Jᵀt on the free variables, with w and t for our rows.

        δ makes the matrix positive definite. Its I is in units of max(1, |xⱼ|).
        """
        J, self.w, t = self.point.J, self.L.gather_weights(w), self.L.gather(t)
        if free is not None and not free.any():
            self.system = None
            return Direction(np.zeros_like(r), np.zeros_like(t))
        dense = self.problem.small or suits(M, J, free, self.iterative.slow)
        dense &= is_auto(self.options.aux)
        self.system = system = self.dense if dense else self.iterative
        size = np.maximum(self.L.units.x, np.abs(self.point.x))
        for delta in self._deltas():
            self.monitor.check_time()
            if system.factor(M, D + delta / size**2 if delta else D, J, self.w, free):
                solution = system.solve(r, t, rtol)
                if solution is not None and np.abs(solution[0]).max() < 1e8 * size.max():
                    self.delta, self.last_positive_delta = delta, delta or self.last_positive_delta
                    self.monitor.aux = system.aux
                    return Direction(*solution)
            self.counts["convexified"] += 1
        return None

    def _deltas(self) -> Iterator[float]:
        yield self.damping
        delta = max(self.last_positive_delta / 4 or 1e-4, 8 * self.damping, 1e-30)
        while delta < 1e60:
            yield delta
            delta *= 8 if self.last_positive_delta else 100

    def attempt(self, x: Array) -> Trial:
        return self.measure(self.problem.at(x))

    def try_step(self, step: Direction, alpha: float, change: float) -> Trial | None:
        """Move to x + αd if the merit function agrees; otherwise return the best trial.

        The trial is corrected for what bends c off its linearization: curvature, and the bounds.
        """
        x, c = self.point.x + alpha * step.d, self.point.c + alpha * step.Jd
        trial, left = self.attempt(x), _CORRECTIONS
        while not self.accepts(trial, change):
            error, excess = trial.point.c - c, trial.merit - self.current.merit
            if not (left and self.system and excess / 100 < error @ (self.w * error) < np.inf):
                return trial
            correction = self.system.solve(np.zeros_like(x), self.w * error, 1.0)
            assert correction is not None
            x, left = x + correction[0], left - 1
            if not (np.isfinite(x).all() and (other := self.attempt(x)).merit < trial.merit):
                return trial
            trial = other
        self.move_to(trial)
        return None

    def search(self, step: Direction, slope: float, first: float) -> float:
        """Backtrack from the length `first`. Returns α, or zero if no step is accepted."""
        x, alpha = self.point.x, first
        while (trial := self.try_step(step, alpha, alpha * slope)) is not None:
            alpha *= self.shortening(trial, alpha * slope, 0.2)
            if alpha < 1e-20 * first or np.array_equal(x + alpha * step.d, x):
                alpha = 0.0
                break
        self.damp(alpha / first if alpha else 0.0)
        return alpha

    def damp(self, fraction: float) -> None:
        """Adjust the least δ, like a trust region, to the fraction of a step that was taken."""
        if fraction < 0.01:
            self.damping = max(10 * self.delta, 1e-8)
        elif fraction == 1:
            self.damping = self.damping / 10 if self.damping > 1e-10 else 0.0
