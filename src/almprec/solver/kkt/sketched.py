"""Newton's equations where M is known by its products: CG, with a sketch of M in P."""

import numpy as np
from scipy import sparse

from almprec._types import Array
from almprec.model import Hessian
from almprec.model.low_rank import Columns
from almprec.solver.hessians.sketch import SPARE, Sketch
from almprec.solver.kkt.equations import MOST_GAIN, MOST_ITERATIONS, Equations, Solution
from almprec.solver.kkt.schur import SchurSystem
from almprec.solver.monitor import Monitor

_FIRST_SIZE, _LARGEST_SIZE = 4 * SPARE, 512  # of a sketch; beyond, B costs more than CG saves
_MOST_ENTRIES = 2**26  # of a sketch: half a gigabyte
_FREE_SIZE = 128  # up to here it grows unasked, while its singular values show a part of low rank
_FLAT = 1.5  # they do not if they all lie within this factor
_EXACT = 1e-5  # the rest over the largest singular value
_LIGHTEST = 1e-2  # weight of a variable in the sketch, since its bound may let go of it again


class SketchedSystem:
    """A sketch stays until CG has spent as many products with it as a new one would cost."""

    name = aux = "sketch"

    def __init__(self, monitor: Monitor) -> None:
        self.monitor, self.P = monitor, SchurSystem(monitor.workspace.factorization)
        self.size, self.spent = 0, 1.0  # products in the sketch, and in CG since
        self.exact = False  # whether M was diagonal but for the columns
        self.diagonal, self.columns = np.zeros(0), Columns(np.zeros((0, 0)), np.zeros(0))

    def factor(self, K: Equations) -> bool:
        self.K = K
        if self.spent > self.size:
            self._renew(K)
        M, diagonal, columns = K.M, sparse.diags_array(self.diagonal, format="csr"), self.columns
        matrix = diagonal if M.matrix is None else M.matrix + diagonal
        columns = columns if M.columns is None else Columns.join([M.columns, columns])
        return self.P.factor(K._replace(M=Hessian(matrix, None, columns)))

    def suits(self, M: Hessian, n: int) -> bool:
        """Whether M has a part of low rank that stands out."""
        self._sketch(M, np.ones(n), _FIRST_SIZE)
        return self.exact or self.size > _FIRST_SIZE

    def _renew(self, K: Equations) -> None:
        """What a sketch could not hold before, a larger one may, on the variables that matter."""
        if not self.size:
            self._sketch(K.M, np.ones(K.D.size), _FIRST_SIZE)
        else:
            # Scaling by the last diagonal is a step of Ruiz's equilibration.
            d = np.where(self.diagonal > 0, self.diagonal, 1.0)
            weight = np.maximum((d / (d + K.D)) ** 0.5, _LIGHTEST) / d**0.5
            self._sketch(K.M, weight, self.size if self.exact else 2 * self.size)

    def _sketch(self, M: Hessian, weight: Array, size: int) -> None:
        product, n = M.product, weight.size
        assert product is not None
        sketch = Sketch(lambda p: weight * product(weight * p), n)
        largest = max(min(_LARGEST_SIZE, n // 2, _MOST_ENTRIES // n), _FIRST_SIZE)
        while True:
            self.monitor.check_time()
            sketch.grow(size := min(size, largest))
            self.exact = sketch.separate() <= _EXACT * sketch.values[-1]
            flat = sketch.values[-1] < _FLAT * sketch.values[0]
            if self.exact or flat or size >= min(_FREE_SIZE, largest):
                break
            size *= 2
        rows, weights = sketch.columns()
        self.diagonal, self.columns = sketch.d / weight**2, Columns(rows / weight, weights)
        self.size, self.spent = size, 0
        self.monitor.counts.update(updates_m=1, columns_built=len(rows))

    def solve(self, r: Array, e: Array, enough: float) -> Solution | None:
        """P is exact in the rows of J, and each direction keeps to them; so ρ plays no part."""
        K = self.K
        d, dy = self.P.solve(r, e, enough)
        if enough == np.inf:
            return d, dy
        left, zero = r - (K.M @ d + K.D * d + K.J.combine(dy)), np.zeros_like(e)
        enough = max(enough, MOST_GAIN * np.abs(left).max())
        p, q, before = np.zeros_like(d), zero, 1.0
        for _ in range(MOST_ITERATIONS):
            if not np.abs(left).max() > enough:
                return d, dy
            self.monitor.check_time()
            h, k = self.P.apply(left, zero)
            now = float(left @ h)
            if not now > 0:  # what is left is a change of the multipliers
                return d, dy + k
            p, q, before = h + now / before * p, k + now / before * q, now
            Hp = K.M @ p + K.D * p + K.J.combine(q)
            if not p @ Hp > 0:
                return None
            alpha = now / (p @ Hp)
            d, dy, left = d + alpha * p, dy + alpha * q, left - alpha * Hp
            self.spent += 1
            self.monitor.counts["krylov"] += 1
        self.monitor.counts["krylov_unconverged"] += 1
        return d, dy
