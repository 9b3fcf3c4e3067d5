"""The Hessian of the Lagrangian where there are only first derivatives, and J is sparse.

A constraint is curved only in the variables in which its gradient changes. So two Jacobians show
the pattern of the constraints' Hessians, and a few differences of the gradient give their entries
(Powell and Toint, SIAM J. Numer. Anal. 16, 1979). The same differences serve f if its Hessian fits
into that pattern, or into that of the short rows. Otherwise f and the long rows get limited-memory
BFGS.
"""

import numpy as np
from scipy import sparse

from almprec._norms import norm_inf
from almprec._types import Array, Matrix, with_data
from almprec.lowrank.folding import foldable
from almprec.model import Hessian, Point
from almprec.model.groups import column_groups
from almprec.model.low_rank import Columns
from almprec.solver import settings
from almprec.solver.hessians.bfgs import gradient_change
from almprec.solver.hessians.limited_memory import Memory
from almprec.solver.scaling import unscaled
from almprec.solver.start import near

_ASIDE = 0.01  # in units of x: how far from the start a point is in general position
_MISFIT = 1e-3  # of a product with the Hessian: a pattern that leaves more does not hold it
_STALE = 0.05  # of the gradient's change over a step: an estimate that misses more is made anew
_DENSE = 5.0  # times √n: the entries from which a column gets a group of its own
_COUPLING = 10  # entries of a row, up to which f may well couple the same variables
_PAIRS = 6  # each takes two solves with the sparse factorization in every step


class SparseDifferences:
    """A symmetric matrix of known pattern, from one product for each group of its columns."""

    def __init__(self, pattern: Matrix) -> None:
        self.pattern = pattern = sparse.csr_array(pattern).sorted_indices()
        n, lengths = pattern.shape[0], np.diff(pattern.indptr)
        self.rows, columns = np.repeat(np.arange(n), lengths), pattern.indices
        dense = lengths > _DENSE * np.sqrt(n)
        groups = column_groups(pattern[~dense].tocsc())
        groups[dense] = groups.max() + 1 + np.arange(np.count_nonzero(dense))
        used, self.group_of_entry = np.unique(groups[columns], return_inverse=True)
        self.groups = [np.flatnonzero((groups == group) & (lengths > 0)) for group in used]
        self.mirror = np.lexsort((self.rows, columns))  # the place of each entry's transpose
        # In a dense row the columns of a group add up, so its entries come from its column.
        readable = (~dense[self.rows] | dense[columns]).astype(float)
        self.weight = readable / (readable + readable[self.mirror])

    def matrix(self, M: Hessian) -> Matrix:
        """The entries of the part of M that is known by its products."""
        n = self.pattern.shape[0]
        products = np.zeros((len(self.groups), n))
        for product, group in zip(products, self.groups, strict=True):
            if M.product is not None:
                product[:] = M.product(np.bincount(group, minlength=n).astype(float))
        data = self.weight * products[self.group_of_entry, self.rows]
        return with_data(self.pattern, data + data[self.mirror])


class EstimatedHessian:
    """Called like `Problem.hessian`, at one iterate after another. x is scaled to size 1."""

    def __init__(self, start: Point, sigma: float, pairs: int | None) -> None:
        problem, rng = start.problem, np.random.default_rng(0)
        self.problem, self.free = problem, problem.lower < problem.upper
        aside = (
            near(problem, start.x, np.ones(problem.n), _ASIDE, settings.RESTART_PUSH, 0) or start
        )
        changes = zip(start.J.blocks, aside.J.blocks, strict=True)
        curved = sparse.vstack([sparse.csr_array(a != b) for a, b in changes], format="csr")
        self.short = foldable(curved)
        y = rng.uniform(1, 2, problem.m) / aside.J.scales
        whole, curved = problem.hessian(aside, sigma, y), curved[self.short]
        J = sparse.vstack([sparse.csr_array(block != 0) for block in aside.J.blocks], format="csr")
        wider = sparse.vstack([curved, J[np.diff(J.indptr) <= _COUPLING]], format="csr")
        self.memory: Memory | None = None
        H = self._fitted(whole, curved)
        if H is None and (H := self._fitted(whole, wider)) is None:
            self.memory = Memory(unscaled(problem), pairs or _PAIRS)
            self.memory.D[:] = 1.0  # f and x are scaled
            H = self._on(curved).matrix(problem.hessian(aside, 0.0, y * self.short))
        self.differences = SparseDifferences(H != 0)  # most patterns were too wide
        self.kept: Hessian | None = None
        self.last, self.identity = start, sparse.eye_array(problem.n, format="csr")

    def __call__(self, point: Point, sigma: float, y: Array) -> Hessian:
        s, last, self.last = point.x - self.last.x, self.last, point
        if self.memory is None:
            return self._differenced(last, point, sigma, y)
        C, _, columns = self._differenced(last, point, 0.0, y * self.short)
        assert C is not None
        # The convex diagonal of the constraints may be what makes up for negative curvature in f.
        sums = with_data(C, np.abs(C.data)) @ np.ones(point.x.size)
        convex = np.maximum(2 * np.maximum(C.diagonal(), 0.0) - sums, 0.0)
        if s.any():
            change = gradient_change(last, point, y * ~self.short, sigma) + convex * s
            self.memory.learn_or_skip(s, change * self.free)
        parts = [part for part in (self.memory.columns(), columns) if part is not None]
        diagonal = with_data(self.identity, self.memory.D - convex)
        return Hessian(C + diagonal, None, Columns.join(parts) if parts else None)

    def _on(self, rows: Matrix) -> SparseDifferences:
        """For the diagonal, and the pairs of variables that share one of these rows."""
        free = sparse.diags_array(self.free.astype(float), format="csr")
        rows = rows.astype(float) @ free
        return SparseDifferences(rows.T @ rows + free)

    def _fitted(self, M: Hessian, rows: Matrix) -> Matrix | None:
        """The entries on that pattern, if a random product confirms them."""
        H, p = (
            self._on(rows).matrix(M),
            self.free * np.random.default_rng(0).normal(size=self.free.size),
        )
        Hp = H @ p if M.product is None else self.free * M.product(p)
        return H if norm_inf(H @ p - Hp) <= _MISFIT * norm_inf(Hp) else None

    def _differenced(self, last: Point, point: Point, sigma: float, y: Array) -> Hessian:
        """The last estimate stays for as long as it meets the secant equation."""
        if self.kept is not None:
            change = gradient_change(last, point, y, sigma)
            misfit = (self.kept @ (point.x - last.x) - change)[self.free]
            if np.linalg.norm(misfit) < _STALE * np.linalg.norm(change[self.free]):
                return self.kept
        M = self.problem.hessian(point, sigma, y)
        H = self.differences.matrix(M)
        self.kept = Hessian(H if M.matrix is None else H + M.matrix, None, M.columns)
        return self.kept
