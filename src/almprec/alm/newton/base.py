"""What the two default inner solvers share: a convexified Newton step, and a search along it.

The multipliers y in the Hessian are variables of their own, and follow the linearized constraints.
The paper's λ + ρc(x) would carry each error in c, times ρ, into M.
"""

from typing import NamedTuple

import numpy as np

from almprec._types import Array, Mask
from almprec.alm.inner import InnerSolver, Trial
from almprec.alm.lagrangian import Lagrangian
from almprec.alm.monitor import Monitor
from almprec.alm.newton.systems import INFINITE, Equations, Solver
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
        self.solver, self.factored = Solver(self.problem, monitor, guarded=True), False
        self.damping = 0.0  # the least δ, which rises when steps have to be cut short

    def begin(self) -> None:
        super().begin()
        self.lengths: list[float] = []  # of the steps in this sub-problem

    def at_saddle(self) -> bool:
        return self.solver.delta > max(1e-3, self.damping)

    def hessian(self, y: Array) -> Hessian:
        return self.solver.hessian(self.point, self.L.sigma, self.L.gather(y))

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
        self.factored = free is None or bool(free.any())
        if not self.factored:
            return Direction(np.zeros_like(r), np.zeros_like(t))
        heavy, E = self.w * J.norms**2 > 1, np.minimum(1 / self.w, INFINITE)
        e, enough = (
            np.where(heavy, -t * E, 0.0),
            rtol * np.linalg.norm(r if free is None else r[free]),
        )
        if t[~heavy].any():
            r = r - J.combine(t * ~heavy)
        K = Equations(M, D if free is None else np.where(free, D, INFINITE), J, E)
        solution = self.solver.solve(K, self.point.x, r, e, float(enough), self.damping)
        if solution is None:
            return None
        d = solution[0] if free is None else solution[0] * free
        return Direction(d, np.where(heavy, e + E * solution[1], J @ d))  # free of cancellation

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
            if not (left and self.factored and excess / 100 < error @ (self.w * error) < np.inf):
                return trial
            correction = self.solver.again(np.zeros_like(x), -error * (self.w > 0))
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
            self.damping = max(10 * self.solver.delta, 1e-8)
        elif fraction == 1:
            self.damping = self.damping / 10 if self.damping > 1e-10 else 0.0
