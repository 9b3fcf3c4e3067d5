"""Newton steps inside the box, under a logarithmic barrier on the bounds and the inequalities.

The barrier adds a diagonal to M, and turns ρ into a weight for each column of V. The number of
steps hardly depends on how many bounds and inequalities end up active.
"""

import numpy as np

from almprec._types import Array
from almprec.alm.inner import Trial
from almprec.alm.lagrangian import Lagrangian
from almprec.alm.monitor import Monitor
from almprec.alm.newton.base import Newton
from almprec.model import Point

_PULL = 1e-3  # each barrier is μ(_PULL·gap − log gap), or a one-sided one would push x to infinity
_RTOL = 1e-4  # for CG


class InteriorNewton(Newton):
    """`gap` and z are the bounds' slacks and multipliers; s and y those of the inequalities."""

    def __init__(self, L: Lagrangian, point: Point, monitor: Monitor) -> None:
        super().__init__(L, point, monitor)
        self.reach = lower, upper = self.problem.lower, self.problem.upper
        free = lower < upper
        self.free = None if free.all() else free
        below, above = (np.flatnonzero(free & np.isfinite(side)) for side in (lower, upper))
        self.index = np.concatenate([below, above])  # the variable behind each bound
        self.bound = np.concatenate([lower[below], upper[above]])
        self.sign = np.concatenate([np.ones(below.size), -np.ones(above.size)])
        self.pull = _PULL * np.isinf(upper - lower)[self.index]
        self.margin = np.spacing(np.abs(self.bound)) + 1e-100  # x may round onto its bound
        self.barriers = self.index.size + self.y[L.I].size
        self.z = np.zeros(self.index.size)
        self.started = self.blocked = False

    def gaps(self, x: Array) -> Array:
        return self.sign * (x[self.index] - self.bound) + self.margin

    def scatter(self, values: Array) -> Array:
        """From the bounds to their variables."""
        return np.bincount(self.index, values, self.problem.n).astype(float, copy=False)

    def measure(self, point: Point) -> Trial:
        shifted = self.L.at(point)
        merit = shifted.value
        if self.barriers and merit < np.inf:
            gap, c = self.gaps(point.x), self.L.c(point)[self.L.I]
            merit += self.L.mu * (self.pull @ gap - _PULL * c.sum() - np.log(gap).sum())
        return Trial(point, shifted, merit)

    def attempt(self, x: Array) -> Trial:
        return super().attempt(np.minimum(np.maximum(x, self.reach[0]), self.reach[1]))

    def begin(self) -> None:
        super().begin()
        if not self.started:
            self.started, I = True, self.L.I
            self.z = self.L.mu / self.gaps(self.point.x)
            self.y[I] = np.maximum(self.y[I], np.minimum(self.current.shifted.y[I], 1.0))
        self._linearize()

    def _linearize(self) -> None:
        mu, I = self.L.mu, self.L.I
        self.gap, self.s = self.gaps(self.point.x), mu / self.current.shifted.y[I]
        self.y_pulled = self.y.copy()
        self.y_pulled[I] -= _PULL * mu
        self.gradient = self.L.gradient(self.point, self.y_pulled)
        self.gradient += self.scatter(mu * self.pull * self.sign)

    def residual(self) -> float:
        if self.blocked:
            return np.inf
        L, mu = self.L, self.L.mu
        dual = self.gradient - self.scatter(self.sign * self.z)
        # A large variable has far to go under a small gradient.
        dual *= (1 + np.minimum(np.abs(self.point.x), 1e8 * self.tolerance)) / self.dual_scale()
        primal = (self.current.shifted.y - self.y) / L.rho
        centrality = np.concatenate([self.gap * self.z, self.s * self.y[L.I]]) - mu
        if 10 * mu > self.tolerance:
            centrality *= self.tolerance / (10 * mu)
        parts = [dual if self.free is None else dual[self.free], primal, centrality]
        return float(np.abs(np.concatenate(parts)).max(initial=0.0))

    def step(self) -> bool:
        L, x, y, z, gap, s = self.L, self.point.x, self.y, self.z, self.gap, self.s
        mu, I = L.mu, L.I
        w = np.full(y.size, L.rho)
        w[I] = 1 / (1 / L.rho + s / y[I])
        r, t = self.scatter(self.sign * mu / gap) - self.gradient, self.current.shifted.y - y
        M = self.hessian(self.y_pulled)
        step = self.direction(M, self.scatter(z / gap), w, self.free, r, t, _RTOL)
        if step is None:
            return False
        dc, d_gap = L.spread(step.Jd), self.sign * step.d[self.index]
        dy, dz = t + w * dc, (mu - z * d_gap) / gap - z
        ds, slope = (mu - s * dy[I]) / y[I] - s, min(float(t @ dc - r @ step.d), 0.0)

        keep = min(0.01, mu)  # of each gap
        lower, upper = self.problem.lower, self.problem.upper
        self.reach = x - (1 - keep) * (x - lower), x + (1 - keep) * (upper - x)
        # An inequality may end as deep in the penalty as its multiplier can answer for.
        depth = (y[I] + np.maximum(dy[I], 0.0)) / L.rho
        bold = min(self.longest(step.d), _to_boundary(s + depth, ds, keep))
        first = min(bold, _to_boundary(gap, d_gap, keep))
        # Where bounds block the step early, try to go on along them, for at least as much gain.
        if first < bold / 2 and self.try_step(step, bold, 1e4 * first * slope) is None:
            alpha = first = bold
        else:
            alpha = self.search(step, slope, first)
        self.blocked = alpha > 0 and first < 0.3
        self.lengths.append(alpha)

        # The multipliers of the barriers take the full step, but fall no further than centred ones.
        self.y = y + alpha * dy
        self.y[I] = np.maximum(y[I] + dy[I], np.minimum(y[I], self.current.shifted.y[I]) / 2)
        centred = mu / self.gaps(self.point.x)
        self.z = np.minimum(np.maximum(z + dz, np.minimum(z, centred) / 2), 1e10 * centred)
        self._linearize()
        return alpha > 0


def _to_boundary(v: Array, dv: Array, keep: float) -> float:
    """The longest step, up to 1, that leaves each entry of v the fraction `keep`."""
    return (1 - keep) / max(1 - keep, -float((dv / v).min(initial=0.0)))
