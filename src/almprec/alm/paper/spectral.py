"""The spectral projected gradient method SPG, and PSPG with P; without bounds, SG and PSG."""

from collections import deque

import numpy as np

from almprec.alm.paper.base import PaperSolver

_MEMORY = 10  # values of L_ρ that the non-monotone search looks back on
_SHORTEST, _LONGEST = 1e-10, 1e10


class SpectralGradient(PaperSolver):
    patience = 200

    def begin(self) -> None:
        super().begin()
        self.values = deque([self.current.merit], _MEMORY)
        self.alpha = 1 / max(self.residual(), _SHORTEST)  # the spectral step along −g
        self.alpha_P = self.options.damping  # and along −P⁻¹g

    def step(self) -> bool:
        self.notes = {}
        infeasibility = self.L.infeasibility(self.point).max(initial=0.0)
        if self.options.preconditioner != "none" and infeasibility <= self.options.activate_below:
            if self._preconditioned_step():
                return True
            self.counts["gradient_steps"] += 1
        x = self.point.x
        d = self.problem.project(x - self.alpha * self.gradient) - x
        return self.search(d, max(self.values)) > 0 and self._learn(0.0)

    def _preconditioned_step(self) -> bool:
        free, g = self.free(), self.gradient
        precondition = self.preconditioner(self.model(free), free)
        assert precondition is not None
        alpha = self.alpha_P
        t = self.search(np.where(free, -alpha * precondition(g), -g), max(self.values))
        return (
            t > 0
            and self.secant is not None
            and self._learn(-t * alpha * float(g @ self.secant[0]))
        )

    def _learn(self, sPs: float) -> bool:
        """The next steps are sᵀs/sᵀy and sᵀPs/sᵀy."""
        assert self.secant is not None
        s, y = self.secant
        sy = float(s @ y)
        self.values.append(self.current.merit)
        self.alpha = float(np.clip(s @ s / sy, _SHORTEST, _LONGEST)) if sy > 0 else _LONGEST
        self.alpha_P = float(np.clip(sPs / sy, _SHORTEST, _LONGEST)) if min(sy, sPs) > 0 else 1.0
        return True
