"""Newton's equations for a large problem, by CG with the paper's P."""

import math

import numpy as np
from scipy import sparse

from almprec import auxiliary
from almprec._checks import is_finite
from almprec._types import Array, Matrix
from almprec.auxiliary._operator import Auxiliary, adopt
from almprec.krylov import KrylovStatus, cg
from almprec.lowrank.folding import fold
from almprec.lowrank.recycling import Recycler, confined
from almprec.solver import settings
from almprec.solver.kkt.equations import INFINITE, MOST_GAIN, MOST_ITERATIONS, Equations, Solution
from almprec.solver.monitor import Monitor

_DIGITS = 2  # that a typical solve gains


class IterativeSystem:
    """H d = r + JᵀWe on the free variables, with W = E⁻¹.

    P_M stands for K = M + D + SᵀWS, where S holds many sparse rows of J. B takes the others, and
    the part of M that has low rank.
    """

    name = "cg"

    def __init__(self, n: int, monitor: Monitor) -> None:
        self.monitor, self.options, self.counts = monitor, monitor.options, monitor.counts
        self.kept = kept = monitor.workspace
        if kept.recycler is None or kept.recycler.n != n:
            kept.recycler, kept.ladder = Recycler(n, self.counts), []
        if not auxiliary.is_auto(self.options.aux):
            kept.ladder = [self.options.aux]
        self.recycler, self.recycler.counts = kept.recycler, self.counts
        self.curvature = 1.0  # σ of the σI that stands in for the part of M that is an operator

    @property
    def aux(self) -> str:
        return str(self.P.aux)

    def factor(self, K: Equations) -> bool:
        from almprec.solver.kkt.kernels import restrict

        M, D, J, E = K
        self.M, self.J, self.n = M, J, D.size
        self.index = index = np.flatnonzero(D < INFINITE)
        free = None if index.size == D.size else D < INFINITE
        self.w = w = np.where(E < INFINITE, 1 / E, 0.0)
        if isinstance(M.matrix, np.ndarray):
            self.A = M.matrix.copy() if free is None else M.matrix[np.ix_(index, index)]
            self.A[np.diag_indices(index.size)] += D[index]
        else:
            matrix = sparse.csr_array((D.size, D.size)) if M.matrix is None else M.matrix
            self.A = restrict(matrix, index, D)
        # A few short rows are columns of B too: their weight ρ in K would spoil an inexact P_M.
        folded = J.foldable & (not settings.are_few(int(J.foldable.sum()), D.size))
        self.S, self.w_S = J.sparse_rows(w * folded, free)
        self.V, self.w_V = J.dense_rows(w * ~folded, index)
        if M.columns is not None:
            self.V = np.concatenate([self.V.T, M.columns.rows[:, index]]).T
            self.w_V = np.append(self.w_V, M.columns.weights)

        self.K = self.A
        if M.product is not None:
            self.K = self.K + self.curvature * sparse.eye_array(index.size, format="csr")
        if self.S is not None:
            self.K = fold(self.K, self.S, self.w_S)
        if not is_finite(self.K):
            return False
        # The heavy terms of a folded row show no change in M that P_M could survive.
        if self.S is not None or self.options.update == "always":
            self.recycler.forget()
        self._precondition()
        # Each column of B can lift at most one negative eigenvalue.
        return M.product is not None or self.P.P_M.negative <= self.w_V.size

    def _precondition(self) -> None:
        self.P = self.recycler.update(self.K, self.index, self.V, self.w_V, self._build)

    def _build(self, K: Matrix) -> Auxiliary:
        if not self.kept.ladder:
            self.kept.ladder = auxiliary.ladder(K, self.w_V.size, _DIGITS)
        aux = self.kept.ladder[0]
        if not auxiliary.is_ready(aux):
            return auxiliary.build(aux, K, **self.options.aux_options)
        # The user's operator is for all variables and in the user's units: fit its size to M's.
        whole = confined(adopt(aux, self.n, "operator"), self.index)
        p = whole.apply(np.random.default_rng(0).standard_normal(self.index.size))
        r = self._apply_M(p)
        size = float(abs(r @ p / (r @ whole.apply(r))))
        size = size if 0 < size < math.inf else 1.0
        return Auxiliary(r.size, lambda r: size * whole.apply(r))

    def _expand(self, p: Array) -> Array:
        d = np.zeros(self.n)
        d[self.index] = p
        return d

    def _apply_M(self, p: Array) -> Array:
        Mp: Array = self.A @ p
        if self.M.product is not None:
            product = self.M.product(self._expand(p))[self.index]
            # No curvature may mean a linear function, or just a flat direction.
            self.curvature = float(abs(p @ product) / (p @ p)) or max(self.curvature / 100, 1e-20)
            Mp += product
        return Mp

    def _apply(self, p: Array) -> Array:
        self.monitor.check_time()
        Hp = self._apply_M(p)
        if self.S is not None:
            Hp += (self.w_S * (self.S @ p)) @ self.S
        if self.w_V.size:
            Hp += self.V @ (self.w_V * (p @ self.V))
        return Hp

    def solve(self, r: Array, e: Array, enough: float) -> Solution | None:
        b = (r + self.J.combine(self.w * e))[self.index]
        p = self.P.apply(b) if b.any() else b
        if enough < math.inf and b.any():
            # This start meets the heavy rows, so its residual is free of ρ, unlike b.
            Hp = self._apply(p)
            if not p @ Hp > 0:
                return None
            residual = b - Hp
            target = max(enough, MOST_GAIN * float(np.linalg.norm(residual)))
            correction = self._iterate(residual, target)
            if correction is None:
                return None
            p += correction
        d = self._expand(p)
        return d, self.w * (self.J @ d - e)

    def _iterate(self, b: Array, target: float) -> Array | None:
        """CG. When iterations mount, P_M is built again, or by a stronger back end."""
        x, norm = None, float(np.linalg.norm(b))
        if norm <= target:
            return np.zeros_like(b)
        digits = max(1.0, math.log10(norm / target))
        while True:
            fresh, stronger = self.recycler.fresh, len(self.kept.ladder) > 1
            limit = auxiliary.patience(self.aux, digits) if stronger else MOST_ITERATIONS
            if not fresh:
                limit = min(limit, int(3 * self.kept.iterations_per_digit * digits) + 5)
            result = cg(self._apply, b, self.P.apply, rtol=target / norm, maxiter=limit, x0=x)
            self.counts["krylov"] += result.iterations
            if fresh:
                self.kept.iterations_per_digit = result.iterations / digits
            if result.status is KrylovStatus.NEGATIVE_CURVATURE:
                return None
            x = result.x
            if result.status is not KrylovStatus.LIMIT or (fresh and not stronger):
                self.counts["krylov_unconverged"] += not result.converged
                return x
            if fresh:
                self.kept.ladder.pop(0)
                self.counts["stronger_aux"] += 1
            self.recycler.forget()
            self._precondition()
