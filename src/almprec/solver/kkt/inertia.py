"""The choice of a linear system for Newton's equations, and inertia correction.

The regularization δ follows Algorithm IC of Wächter and Biegler, Math. Program. 106 (2006).
"""

from collections.abc import Iterator

import numpy as np

from almprec import auxiliary
from almprec._norms import norm_inf
from almprec._types import Array
from almprec.model import Hessian, Point, Problem
from almprec.model.low_rank import Columns
from almprec.solver import settings
from almprec.solver.hessians.compressed import compressed
from almprec.solver.kkt.dense import DenseSystem
from almprec.solver.kkt.equations import Equations, Solution, System
from almprec.solver.kkt.iterative import IterativeSystem
from almprec.solver.kkt.schur import SchurSystem
from almprec.solver.kkt.sketched import SketchedSystem
from almprec.solver.monitor import Monitor

_LONGEST_STEP = 1e8  # times the size of x; a longer one means that H is all but singular
# δ starts at a quarter of the last one, and grows faster the first time, as in Ipopt.
_FIRST_DELTA, _LEAST_DELTA, _LARGEST_DELTA = 1e-4, 1e-30, 1e60
INDEFINITE = 1e-3  # a δ above this is not owed to rounding
_LARGEST_RHO_FOR_CG = 1e7  # which forms H, and so loses as many digits
_FALL, _RISE, _FIRST_RISE = 4.0, 8.0, 100.0


class KKTSolver:
    """Chooses the system, and adds δI to M, in units of max(1, |xⱼ|), until H is definite.

    `guarded` is for Algorithm 1. Its ρ is moderate, and on a mesh its steps are so alike that CG
    with an old P_M beats a factorization.
    """

    def __init__(self, problem: Problem, monitor: Monitor, guarded: bool = False) -> None:
        self.problem, self.monitor, self.guarded = problem, monitor, guarded
        self.factorization = monitor.workspace.factorization
        self.factorization.counts = monitor.counts
        self.system: System | None = None
        self._form: tuple[bool, ...] = ()  # of the M that the system was chosen for
        self._sketched = SketchedSystem(monitor)
        self._compresses = not problem.small and auxiliary.is_auto(monitor.options.aux)
        self._full: tuple[Array, Columns] | None = None  # the last one, and its columns
        self.delta = self._last_positive = 0.0

    def hessian(self, point: Point, sigma: float, y: Array) -> Hessian:
        return self.checked(self.problem.hessian(point, sigma, y))

    def checked(self, M: Hessian) -> Hessian:
        self._full = None  # The user may have written the new Hessian into the same array.
        if M.is_finite():
            return M
        self.monitor.counts["hessian_not_finite"] += 1
        return Hessian(None)

    def _compressed(self, M: Hessian) -> Hessian:
        """Replace a full matrix by a factor of low rank. One failure ends the tries."""
        if not (self._compresses and isinstance(M.matrix, np.ndarray)):
            return M
        if self._full is None or self._full[0] is not M.matrix:
            if (columns := compressed(M.matrix)) is None:
                self._compresses = False
                return M
            self._full = M.matrix, columns
        parts = [self._full[1]] if M.columns is None else [self._full[1], M.columns]
        return Hessian(None, M.product, Columns.join(parts))

    def is_sparse(self, M: Hessian) -> bool:
        """Whether M couples most variables, but is neither full nor diagonal plus low rank."""
        if M.is_full or (M.matrix is not None and M.matrix.size > 2 * self.problem.n):
            return not M.is_full
        return M.product is not None and not self._sketched.suits(M, self.problem.n)

    def is_indefinite(self) -> bool:
        """Whether the last H was, clearly. Its δ may have been far more than it needed."""
        if self.delta <= INDEFINITE or self.system is None:
            return False
        return isinstance(self.system, SketchedSystem | IterativeSystem) or not self.system.factor(
            self._shifted(INDEFINITE)
        )

    def _shifted(self, delta: float) -> Equations:
        K, x = self._last
        return K._replace(D=K.D + delta / np.maximum(1.0, x * x)) if delta else K

    def solve(
        self, K: Equations, x: Array, r: Array, e: Array, enough: float, least_delta: float = 0.0
    ) -> Solution | None:
        K = self._in_forced_form(K._replace(M=self._compressed(K.M)))
        form = () if self.problem.small else (K.M.product is None, K.M.is_full, K.M.is_diagonal)
        if self.system is None or form != self._form:
            self.system, self._form = self._build(self._choose(K)), form
        system = self.system
        if isinstance(system, IterativeSystem) and not self.guarded:
            K = K._replace(E=np.maximum(K.E, K.J.scales**2 / _LARGEST_RHO_FOR_CG))
        self._last = K, x
        for delta in self._deltas(least_delta):
            self.monitor.check_time()
            if system.factor(self._shifted(delta)) and (solution := system.solve(r, e, enough)):
                length = norm_inf(solution[0]) / _LONGEST_STEP
                if length < 1 or length < norm_inf(x):
                    self.delta, self._last_positive = delta, delta or self._last_positive
                    self.monitor.linear_system, self.monitor.aux = system.name, system.aux
                    return solution
            self.monitor.counts["convexified"] += 1
        return None

    def again(self, r: Array, e: Array, enough: float = np.inf) -> Solution | None:
        """With the last matrix."""
        assert self.system is not None
        return self.system.solve(r, e, enough)

    def _deltas(self, least: float) -> Iterator[float]:
        yield least
        delta = max(self._last_positive / _FALL or _FIRST_DELTA, _RISE * least, _LEAST_DELTA)
        while delta < _LARGEST_DELTA:
            yield delta
            delta *= _RISE if self._last_positive else _FIRST_RISE

    def _in_forced_form(self, K: Equations) -> Equations:
        """A sketch needs the products of M, and a factorization its entries."""
        forced = self.monitor.options.linear_system
        if forced == "sketch" and K.M.product is None:
            return K._replace(M=Hessian(None, K.M.__matmul__))
        if forced == "schur" and K.M.product is not None:
            return K._replace(M=Hessian(K.M.toarray(K.D.size)))
        return K

    def _build(self, name: str) -> System:
        if name == "cg":
            return IterativeSystem(self.problem.n, self.monitor)
        if name == "sketch":
            return self._sketched
        return DenseSystem() if name == "dense" else SchurSystem(self.factorization)

    def _choose(self, K: Equations) -> str:
        M, J, n, m, options = K.M, K.J, K.D.size, K.E.size, self.monitor.options
        if options.linear_system != "auto":
            return options.linear_system
        if not auxiliary.is_auto(options.aux):
            return "cg"
        if self.problem.small:
            return "dense"
        if M.product is not None:
            return "sketch"
        full_rows = sum(block.size for block in J.blocks) > settings.FULL_ROWS * m * n
        if m > settings.MANY_ROWS * n and (M.is_full or full_rows) and n <= settings.LARGEST_DENSE:
            return "dense"
        short_rows = int(np.count_nonzero(J.foldable))
        if M.is_full or M.is_diagonal or not settings.are_few(short_rows, n):
            return "schur"
        if self.guarded and not short_rows:
            return "cg"
        return "schur" if auxiliary.factors_cheaply(M.matrix, m) else "cg"
