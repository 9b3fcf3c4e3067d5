"""Truncated Newton: H d = −∇L_ρ by CG or MINRES, and a line search (§4.3)."""

from functools import partial

import numpy as np

from almprec._types import Array, Mask
from almprec.alm.paper.base import PaperSolver
from almprec.krylov import cg, minres


class TruncatedNewton(PaperSolver):
    patience = 20

    def step(self) -> bool:
        self.notes = {}
        free, g = self.free(), self.gradient
        d = np.where(free, self._direction(free, -g * free), -g)
        if g @ d < 0 and self.search(self.options.damping * d):
            return True
        self.counts["gradient_steps"] += 1
        return self.search(-g) > 0

    def _direction(self, free: Mask, b: Array) -> Array:
        H = self.model(free)
        if self.options.krylov == "direct":
            eigenvalues, U = np.linalg.eigh(H.M.toarray() + (H.V * H.w) @ H.V.T)
            self.counts["negative_curvature"] += bool(eigenvalues[0] < 0)
            size = np.abs(eigenvalues)
            return U @ (U.T @ b / np.maximum(size, 1e-14 * size.max()))

        by_cg = self.options.krylov == "cg"
        method = partial(cg if by_cg else minres, rtol=self.options.krylov_tol)
        precondition = self.preconditioner(H, free)
        result = method(H.apply, b, precondition)
        iterations = {"krylov": result.iterations}
        if self.options.count_plain:
            iterations["krylov_plain"] = method(H.apply, b).iterations
        self.counts.update(iterations)
        self.notes.update(iterations)
        if not result.negative_curvature:
            return result.x
        # The Newton point is a saddle. CG, cut off where it finds that out, still gives descent.
        self.counts["negative_curvature"] += 1
        d = result.x if by_cg else cg(H.apply, b, precondition, **method.keywords).x
        return d if d.any() else (precondition or np.array)(b)
