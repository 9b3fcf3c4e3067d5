"""The next of a sequence of convex quadratic programs, from the active set of the last.

This is the primal-dual active-set method (Hintermüller, Ito and Kunisch, SIAM J. Optim. 13, 2002):
solve with the active limits as equalities, add those that are violated, and drop those whose
multipliers have the wrong sign. From a nearby solution it takes a step or two. It may cycle, so
it gives up early, and a point is returned only if it meets the KKT conditions to rounding.
"""

from collections import Counter

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult

from almprec._norms import norm_inf
from almprec._types import EPS, Array, Mask, Matrix
from almprec.interfaces._factors import Dense, Sparse, kind_for
from almprec.interfaces._quadratic import QuadraticProgram
from almprec.presolve.polyhedron import are_equal

_STEPS = 8  # those that have not found the active set by then seldom do
_EQUILIBRATIONS = 8  # passes of Ruiz's scaling, each of which halves the spread in digits
_REFINEMENTS, _SETTLED = 8, 1e-13  # the most, and the relative change at which they end
_ACCURACY = 1e-10  # of a scaled residual, relative to its terms
_MOST_ENTRIES = 2_000_000  # of P and A, beyond which even scaling them is not worth a try


class ActiveSetMethod:
    """Keeps the scaled matrix K = [P, Aᵀ; A, 0], its ordering, and its latest factors.

    Vectors have an entry for each variable and then for each row. `side` is +1 at an upper limit,
    −1 at a lower one, and 0 between them.
    """

    def __init__(self, program: QuadraticProgram) -> None:
        self.matrices = [A.copy() for A in (program.f.P, *program.blocks)]
        P, *blocks = map(sparse.csr_array, self.matrices)
        self.n, self.unit_of_f = program.f.q.size, norm_inf(P.data) or norm_inf(program.f.q) or 1.0
        A: Matrix = sparse.vstack([sparse.csr_array((0, self.n)), *blocks])
        K: Matrix = sparse.block_array([[P / self.unit_of_f, A.T], [A, None]], format="csr")
        self.factors: Dense | Sparse | None = None  # unless it is convex, and cheap to factor
        if kind := kind_for(K):
            self.scale, self.is_row = _equilibrate(K), np.arange(K.shape[0]) >= self.n
            self.unit = np.where(self.is_row, 1 / self.scale, self.scale)  # of x and of Ax
            factors = kind(K, self.n)
            self.factors = factors if factors.is_convex() else None
            self.magnitudes = abs(factors.K)[:, : self.n]
        self._unknown: Mask | None = None

    @staticmethod
    def suits(program: QuadraticProgram) -> bool:
        return sum(A.size for A in (program.f.P, *program.blocks)) <= _MOST_ENTRIES

    def fits(self, program: QuadraticProgram) -> bool:
        """Whether it has the matrices that this was made for."""
        theirs = program.f.P, *program.blocks
        return len(theirs) == len(self.matrices) and all(map(are_equal, theirs, self.matrices))

    def solve(
        self, program: QuadraticProgram, last: OptimizeResult, tol: float
    ) -> OptimizeResult | None:
        assert self.factors is not None
        n, K, is_row = self.n, self.factors.K, self.is_row
        lower = np.concatenate([program.lower, program.c_lower]) / self.unit
        upper = np.concatenate([program.upper, program.c_upper]) / self.unit
        q = np.concatenate([program.f.q / self.unit_of_f, np.zeros(is_row.size - n)]) * self.scale
        dual = np.concatenate([last.bound_multipliers, *last.multipliers])
        dual *= self.unit / self.unit_of_f
        v = np.concatenate([last.x / self.scale[:n], dual[n:]])
        # An interior method leaves a small multiplier on each limit, beside a larger slack.
        primal = np.where(is_row, K @ v, v)
        side = np.sign(dual)
        if last.complementarity:
            side[np.abs(dual) < np.where(dual > 0, upper - primal, primal - lower)] = 0
        counts = Counter({"hot_starts": 1})

        while counts["inner"] < _STEPS:
            counts["inner"] += 1
            side[np.isinf(np.where(side > 0, upper, lower))] = 0
            side[lower == upper] = 1
            active, limit = side != 0, np.where(side > 0, upper, lower)
            v = np.where(is_row, v * active, np.where(active, limit, v))
            b = np.where(is_row & active, limit, -q)
            if not self._solve(v, b, active == is_row):
                return None

            Kv, terms = K @ v, self.magnitudes @ np.abs(v[:n]) + np.abs(q)
            primal, dual = np.where(is_row, Kv, v), np.where(is_row, v, b - Kv)
            # Multipliers are no part of the scale, or huge ones that cancel would pass.
            of_dual = min(tol, _ACCURACY) * terms[:n].max()
            # A state that has decayed to nothing has only the rounding errors of the others.
            of_primal = min(tol, _ACCURACY) * np.where(is_row, terms, np.abs(v))
            of_primal += EPS * norm_inf(v[:n])
            before = side.copy()
            side[(side * dual < -of_dual) & (lower < upper)] = 0
            side[~active & (primal > upper + of_primal)] = 1
            side[~active & (primal < lower - of_primal)] = -1
            if not np.array_equal(side, before):
                continue
            error = np.abs(np.where(active, primal - limit, dual))
            if not (error <= np.where(active, of_primal, of_dual)).all():
                return None
            dual[(side * dual <= 0) & (lower < upper)] = 0.0
            z, y = np.split(dual * self.unit_of_f / self.unit, [n])
            x = np.clip(v[:n] * self.scale[:n], program.lower, program.upper)
            x = np.where(active[:n], np.where(side[:n] > 0, program.upper, program.lower), x)
            result = program.solution(x, y, z, counts)
            result.update(
                algorithm="active-set", linear_system=self.factors.system, aux=self.factors.aux
            )
            return result if result.constr_violation <= tol else None
        return None

    def _solve(self, v: Array, b: Array, unknown: Mask) -> bool:
        """Make Kv − b zero in the unknowns, by changing those of v in place."""
        assert self.factors is not None
        if self._unknown is None or not np.array_equal(unknown, self._unknown):
            self._unknown = unknown if self.factors.factor(unknown) else None
        if self._unknown is None:
            return False
        last = np.inf
        for _ in range(_REFINEMENTS):
            v += (change := self.factors.solve(b - self.factors.K @ v))
            if not _SETTLED * norm_inf(v) < norm_inf(change) < last / 2:
                break
            last = norm_inf(change)
        return True


def _equilibrate(K: Matrix) -> Array:
    """Scale a symmetric CSR matrix in place, to a largest entry of about 1 in each row."""
    scale, rows = np.ones(K.shape[0]), np.repeat(np.arange(K.shape[0]), np.diff(K.indptr))
    for _ in range(_EQUILIBRATIONS):
        largest = np.zeros(scale.size)
        np.maximum.at(largest, rows, np.abs(K.data))
        factor = np.where(largest > 0, largest, 1.0) ** -0.5
        K.data *= factor[rows] * factor[K.indices]
        scale *= factor
    return scale
