"""Projected Newton steps on the free variables, for many variables and few constraints.

Each step guesses the face that the solution lies on, and may free and fix any number of variables.
"""

import numpy as np

from almprec._types import Array, Mask, is_sparse
from almprec.alm.newton.base import Direction, Newton
from almprec.model import Hessian

_FACES = 4  # guesses for one step
_RTOL = 3e-3, 0.1  # the range for CG
_SWEEPS, _OMEGA = 4, 1.8


class ProjectedNewton(Newton):
    def begin(self) -> None:
        super().begin()
        self.gradient = self.L.gradient(self.point, self.y)

    def residual(self) -> float:
        primal = np.abs(self.current.shifted.y - self.y).max(initial=0.0) / self.L.rho
        return max(self.projected_gradient(self.gradient) / self.dual_scale(), float(primal))

    def step(self) -> bool:
        x, problem = self.point.x, self.problem
        self.room = problem.lower - x, problem.upper - x  # for a step
        M = self.hessian(self.y)
        if not self._bold_step(M):
            # Where guesses fail, a barrier finds the face sooner; a full M makes each guess dear.
            guesses = 0 if isinstance(M.matrix, np.ndarray) and not self.problem.small else 1
            if self.options.inner == "auto" and self.counts["cautious_steps"] >= guesses:
                self.gave_up = True
                return False
            self.counts["cautious_steps"] += 1
            if not self._cautious_step(M):
                return False
        self.gradient = self.L.gradient(self.point, self.y)
        return True

    def _bold_step(self, M: Hessian) -> bool:
        """The primal-dual active set method on Newton's model, until L_ρ confirms a step."""
        I, (lower, upper) = self.L.I, self.room
        guess, active = self._predict(M), (self.y > 0) | (self.current.shifted.y > 0)
        for _ in range(_FACES):
            free = (lower < guess) & (guess < upper)
            found = self._on_face(M, free, np.clip(guess, lower, upper) * ~free, active)
            if found is None:
                return False
            step, y, slope = found
            if slope <= 0 and self.longest(step.d) == 1 and self.try_step(step, 1.0, slope) is None:
                self.damp(1.0)
                return self._follow(y, 1.0)
            crossing = free & ((step.d < lower) | (step.d > upper))
            if not crossing.any() and np.array_equal(active[I], y[I] > 0):
                return slope < 0 and self._backtrack(step, y, slope)
            guess, active = np.where(free, step.d, guess), y > 0
        return False

    def _cautious_step(self, M: Hessian) -> bool:
        """Bertsekas's step, which is sure to descend: Newton's for L_ρ, but along the gradient for
        the variables that it presses against a bound nearby."""
        self.y = self.current.shifted.y
        self.gradient = g = self.L.gradient(self.point, self.y)
        lower, upper = self.room
        near = np.minimum(np.abs(g), min(1e-3, self.projected_gradient(g)))
        free = np.where(g > 0, -lower > near, upper > near)
        found = self._on_face(M, free, np.zeros_like(g), self.y > 0)
        if found is None:
            return False
        d = np.where(free, found[0].d, np.clip(-g, lower, upper))
        d[np.where(d < 0, lower == 0, upper == 0)] = 0.0
        return self._backtrack(Direction(d, self.point.J @ d), found[1], min(float(g @ d), 0.0))

    def _backtrack(self, step: Direction, y: Array, slope: float) -> bool:
        return self._follow(y, self.search(step, slope, self.longest(step.d)))

    def _follow(self, y: Array, alpha: float) -> bool:
        self.y = self.y + alpha * (y - self.y)
        self.y[self.L.I] = np.maximum(self.y[self.L.I], 0.0)
        return alpha > 0

    def _predict(self, M: Hessian) -> Array:
        """A tiny step, which says which variables leave their bounds.

        The gradient frees a variable only once its neighbours in M have moved: one layer of a mesh
        for each Newton step. Sweeps of over-relaxation pass that news on through many layers.
        """
        (lower, upper), A, d = self.room, M.matrix, -self.gradient
        if A is not None and is_sparse(A) and (lower.max() == 0 or upper.min() == 0):
            from almprec.alm.newton.kernels import relax

            swept = relax(A.indptr, A.indices, A.data, self.gradient, *self.room, _SWEEPS, _OMEGA)
            d = np.where(np.abs(swept) > 0, swept, d)
        return 1e-100 * np.sign(d)

    def _on_face(
        self, M: Hessian, free: Mask, fixed: Array, active: Mask
    ) -> tuple[Direction, Array, float] | None:
        """Newton's step where the other variables take the step `fixed`, and the inequalities that
        are not `active` are ignored. Also its multipliers, and the slope of L_ρ along it."""
        L, J, y = self.L, self.point.J, self.y
        w, shifted = np.full(y.size, L.rho), L.lam + L.rho * L.c(self.point)
        w[L.I] *= active[L.I]
        r, t = -self.gradient, np.where(w > 0, shifted, 0.0) - y
        J_fixed = np.zeros(self.problem.m)
        if fixed.any():
            J_fixed = J @ fixed
            r, t = r - M @ fixed, t + w * L.spread(J_fixed)
        size = np.abs(r[free]).max(initial=1e-300)
        rtol = float(np.clip(0.1 * self.tolerance / size, *_RTOL))
        step = self.direction(M, np.zeros_like(r), w, free, r, t, rtol)
        if step is None:
            return None
        dc = L.spread(step.Jd + J_fixed)
        d = step.d + fixed
        slope = self.gradient @ d + (self.current.shifted.y - y) @ dc
        y_new = np.where(w > 0, y + t + w * L.spread(step.Jd), shifted + L.rho * dc)
        return Direction(d, step.Jd + J_fixed), y_new, float(slope)
