"""P⁻¹ without storing B, for one solve with many long columns, where memory sets the pace.

With G = VᵀP_M⁻¹V, Woodbury's formula also reads

    P⁻¹r = h = P_M⁻¹(r − u),     u = V (diag(1/w) + G)⁻¹ VᵀP_M⁻¹r.

As Ph = r, this u is V diag(w) Vᵀh, and so Hh = Mh + u. An iteration of CG then passes over n × m
numbers twice, not four times, and applies P_M⁻¹ twice, not once. No n × m array is allocated, whose
first use can cost more than the arithmetic that fills it.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from almprec._types import Array, Matrix
from almprec.auxiliary._operator import Auxiliary
from almprec.lowrank.storage import LARGEST_GROWTH

_WIDTH = 24  # columns of P_M⁻¹V held at a time: three SIMD groups, and enough for a fast product
_BEYOND_CACHE = 2_000_000  # entries of V
_COST_OF_FILL = 3  # applying an entry of P_M takes as long as passing over so many of V


@dataclass(frozen=True)
class UnstoredForm:
    P_M: Auxiliary
    M: Matrix
    V: Array
    root_w: Array
    factor: Any  # Cholesky's, of I + √w G √w

    @classmethod
    def if_it_pays(cls, P_M: Auxiliary, M: Matrix, V: Array, w: Array) -> Self | None:
        """For w ≥ 0. Also None where the subtraction would cost too many digits."""
        if P_M.fill is None or V.size < max(_BEYOND_CACHE, _COST_OF_FILL * P_M.fill):
            return None
        m, root_w = w.size, np.sqrt(w)
        C = np.zeros((m, m))
        for start in range(0, m, _WIDTH):  # the lower triangle
            own, below = slice(start, start + _WIDTH), slice(start, m)
            G = V[:, below].T @ P_M.apply(V[:, own])
            C[below, own] = root_w[below, None] * G * root_w[own]
            if not np.abs(C).max() <= LARGEST_GROWTH:
                return None
        try:
            return cls(P_M, M, V, root_w, cho_factor(np.eye(m) + C, lower=True))
        except np.linalg.LinAlgError:  # P_M is not definite
            return None

    def apply(self, r: Array) -> Array:
        return self.P_M.apply(r - self._u(r))

    def apply_and_multiply(self, r: Array) -> tuple[Array, Array]:
        """h = P⁻¹r, and Hh."""
        u = self._u(r)
        h = self.P_M.apply(r - u)
        return h, self.M @ h + u

    def _u(self, r: Array) -> Array:
        b = self.root_w * (self.P_M.apply(r) @ self.V)
        u: Array = self.V @ (self.root_w * cho_solve(self.factor, b, check_finite=False))
        return u
