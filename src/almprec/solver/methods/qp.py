"""A dense, strictly convex quadratic program whose rows are elastic:

    minimize gᵀd + ½dᵀBd + Σ vᵢ²/2δᵢ   subject to   lower ≤ (Ad − v, d) ≤ upper.

So it always has a solution, and its multipliers y = v/δ are unique, also for dependent rows.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

from almprec._types import EPS, Array

_SLACK = 1e-11  # the relative error that rounding may leave in a limit or a multiplier's sign
_SWAPS = 3  # corrections of a guess of the active set; they cost less than a fresh start
_GUESSES = 12  # the same without rows, where each costs far less
_MANY = 4  # rows for each variable, from which most are left out of a fresh start
_PIVOTS = 10  # for each limit, after which Lawson and Hanson's method is taken to cycle


class Solution(NamedTuple):
    d: Array
    multipliers: Array  # of the rows, then of the bounds; positive at an upper limit


def within_bounds(B: Array, g: Array, lower: Array, upper: Array) -> Array | None:
    """Without rows, where lower ≤ 0 ≤ upper. None if the guesses cycle, or B is indefinite.

    The primal-dual active-set method of Hintermüller, Ito and Kunisch (SIAM J. Optim. 13, 2002).
    """
    d, free = np.zeros(g.size), np.where(g > 0, lower, upper).nonzero()[0]
    for _ in range(_GUESSES):
        if free.size == g.size:
            _, d, failed = lapack.dposv(B, -g, lower=1)
            t = d
        else:
            d[free], failed = 0.0, 0
            if free.size:
                part = B.take(free, 0).take(free, 1)
                _, d[free], failed = lapack.dposv(part, -(g + B @ d)[free], lower=1)
            t = d - (g + B @ d) / B.diagonal()
            t[free] = d[free]
        inside = np.minimum(np.maximum(t, lower), upper)
        if failed or not np.count_nonzero(inside != d):
            return None if failed else d
        d, free = inside, ((lower < t) & (t < upper)).nonzero()[0]
    return None


class QP(NamedTuple):
    B: Array
    g: Array
    A: Array
    lower: Array
    upper: Array
    delta: Array
    stiff: bool = True  # the rows are meant to hold, and δ only guards against dependence

    def solve(self, guess: Array | None = None) -> Solution | None:
        """`guess` has the signs of the multipliers. None if rounding leaves B indefinite."""
        if guess is not None and (found := self._from(np.sign(guess))):
            return found
        m, n = self.A.shape
        rough = self._by_rows(guess) if m > _MANY * (n + 1) else self._least_distance()
        return rough and (self._from(np.sign(rough.multipliers)) or rough)

    def _by_rows(self, guess: Array | None) -> Solution | None:
        """Of many rows few are active. So take in only those that a solution violates most."""
        m, n = self.A.shape
        taken = np.zeros(m, bool) if guess is None else guess[:m] != 0
        while True:
            limits = np.append(taken, np.ones(n, bool))
            part = self._replace(A=self.A[taken], delta=self.delta[taken])
            part = part._replace(lower=self.lower[limits], upper=self.upper[limits])
            if (found := part._least_distance()) is None:
                return None
            values = self.A @ found.d
            excess = np.maximum(values - self.upper[:m], self.lower[:m] - values) * ~taken
            violated = np.flatnonzero(excess > 0)
            if not violated.size:
                multipliers = np.zeros(m + n)
                multipliers[limits] = found.multipliers
                return Solution(found.d, multipliers)
            more = max(n, np.count_nonzero(taken) // 2)
            taken[violated[np.argsort(-excess[violated])[:more]]] = True

    def _from(self, sides: Array) -> Solution | None:
        """The solution to full accuracy, if these sides are the active ones, or nearly so."""
        equal = self.lower == self.upper
        sides = np.where(np.isfinite(np.where(sides > 0, self.upper, self.lower)), sides, 0.0)
        sides[equal] = 1.0
        for _ in range(_SWAPS):
            if (found := self._on(sides)) is None:
                return None
            d, multipliers = found
            values = np.append(self.A @ d, d)
            slack = _SLACK * np.append(np.abs(self.A) @ np.abs(d), np.abs(d))
            passed = (values > self.upper + slack) * 1.0 - (values < self.lower - slack)
            wrong = ~equal & (sides * multipliers < 0)
            if not (passed[sides == 0].any() or wrong.any()):
                return found
            sides = np.where(sides == 0, passed, sides * ~wrong)
        return None

    def _on(self, sides: Array) -> Solution | None:
        """With the active limits as equations."""
        B, g, A, m = self.B, self.g, self.A, self.delta.size
        limits = np.where(sides > 0, self.upper, self.lower)
        rows, free = np.flatnonzero(sides[:m]), np.flatnonzero(sides[m:] == 0)
        d, y, k = np.where(sides[m:] == 0, 0.0, limits[m:]), np.zeros(m), free.size
        if size := k + rows.size:
            K = np.zeros((size, size))
            K[:k, :k], K[k:, :k] = B[free][:, free], A[rows][:, free]
            K[:k, k:], K[k:, k:] = K[k:, :k].T, np.diag(-self.delta[rows])
            right = np.append(-(g + B @ d)[free], (limits[:m] - A @ d)[rows])
            lu, pivots, solution, failed = lapack.dgesv(K, right)
            if failed or not np.isfinite(solution).all():
                return None
            K[k:, k:] *= not self.stiff  # so the refinement also closes v, where that can be done
            solution += lapack.dgetrs(lu, pivots, right - K @ solution)[0]
            d[free], y[rows] = solution[:k], solution[k:]
        z = -(g + B @ d + y @ A)
        z[free] = 0.0
        return Solution(d, np.append(y, z))

    def _least_distance(self) -> Solution | None:
        """With B = LLᵀ, the point (Lᵀd + L⁻¹g, v/√δ) nearest to zero.

        That is problem LDP of Lawson and Hanson, Solving Least Squares Problems (1974), ch. 23.
        """
        L, failed = lapack.dpotrf(self.B, lower=1, clean=1)
        if failed:
            return None
        inverse, m, n = lapack.dtrtri(L, lower=1)[0].T, *self.A.shape
        G, shift = np.vstack([self.A @ inverse, inverse]), self.g @ inverse
        centre = -G @ shift
        G = np.hstack([G, -np.eye(m + n, m) * np.sqrt(self.delta)])
        above, below = (np.flatnonzero(np.isfinite(side)) for side in (self.upper, self.lower))
        index = np.append(above, below)
        factor = np.append(np.ones(above.size), -np.ones(below.size))
        factor /= np.linalg.norm(G, axis=1)[index]
        h = factor * (centre[index] - np.append(self.upper[above], self.lower[below]))
        multipliers = np.zeros(m + n)
        if (scale := h.max(initial=0.0)) > 0:
            E = np.vstack([G[index].T * factor, h / scale])
            try:
                u, left = nnls(E, np.append(np.zeros(n + m), 1.0), maxiter=_PIVOTS * index.size)
            except (RuntimeError, ValueError):  # it cycles, or E has overflowed
                return None
            multipliers = np.bincount(index, factor * u * scale / max(left, EPS) ** 2, m + n)
        d = -inverse @ (shift + multipliers @ G[:, :n])
        return Solution(np.clip(d, self.lower[m:], self.upper[m:]), multipliers)
