"""M, the Hessian of the Lagrangian: the user's, completed by differences or by a secant model."""

from collections import Counter

import numpy as np

from almprec._types import Array
from almprec.alm.lagrangian import Lagrangian
from almprec.problems.scipy_input import Hessian, Point

_LARGEST = 3000  # variables, for the dense secant model


class Curvature:
    """With `secant`, the part without Hessians follows the symmetric rank-one formula.

    That spares the n² function values that differences of differences would take at each step.
    """

    def __init__(self, L: Lagrangian, counts: Counter[str], secant: bool) -> None:
        self.L, self.counts, self.secant = L, counts, secant and L.problem.n <= _LARGEST
        self.S = np.eye(L.problem.n) if self.secant else None
        self.previous: Point | None = None

    def at(self, point: Point, y: Array) -> Hessian:
        problem, y = self.L.problem, self.L.gather(y)
        M = problem.hessian(point, self.L.sigma, y, estimate=self.S is None)
        if not M.is_finite():
            self.counts["hessian_not_finite"] += 1
            M = Hessian(np.zeros((problem.n, problem.n)) if problem.small else None)
        if self.S is None:
            return M
        if self.previous is not None:
            now, before = (
                problem.gradient_without_hessian(p.x, p, sigma=self.L.sigma, y=y)
                for p in (point, self.previous)
            )
            s = point.x - self.previous.x
            v = now - before - self.S @ s
            visible = np.linalg.norm(s) > 1e-8 * np.linalg.norm(point.x)
            if visible and abs(v @ s) > 1e-6 * np.linalg.norm(v) * np.linalg.norm(s):
                self.S = self.S + np.outer(v, v / (v @ s))
        self.previous = point
        return Hessian(self.S if M.matrix is None else M.matrix + self.S, M.product)
