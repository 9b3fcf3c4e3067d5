"""Newton steps inside the box, under a logarithmic barrier on the bounds and the inequalities.

The barrier adds a diagonal to M, and turns ρ into a weight for each column of V. The number of
steps hardly depends on how many bounds and inequalities end up active.
"""

import numpy as np

from almprec._norms import norm_inf
from almprec._types import Array
from almprec.alm.inner import State
from almprec.alm.lagrangian import Lagrangian, Trial
from almprec.alm.newton.schedule import BAND
from almprec.alm.newton.stepper import LIMITS, Direction, Stepper
from almprec.model import Point
from almprec.solver.globalization.armijo import ARMIJO, longest
from almprec.solver.globalization.barrier import Barrier, to_boundary

_PULL = 1e-3  # each barrier is μ(_PULL·gap − log gap), or a one-sided one would push x to infinity
_RTOL = 1e-4  # for CG
_BOUNDARY = 0.01  # of each gap, until μ is smaller


class InteriorNewton:
    """`gap` and z are the bounds' slacks and multipliers; s and y those of the inequalities."""

    limits = LIMITS

    def __init__(self, L: Lagrangian, stepper: Stepper) -> None:
        self.L, self.stepper, self.bounds = L, stepper, Barrier(L.problem.lower, L.problem.upper)
        self.pull = _PULL * np.isinf(L.problem.upper - L.problem.lower)[self.bounds.index]
        self.barriers = self.bounds.size + L.lam[L.I].size
        self.z, self.started, self.tolerance = np.zeros(self.bounds.size), False, np.inf

    def begin(self, point: Point, y: Array, tolerance: float) -> State:
        at, self.tolerance, I = self._measure(point), tolerance, self.L.I
        if not self.started:
            self.z, self.started, y = self.L.mu / self.bounds.gaps(point.x), True, y.copy()
            y[I] = np.maximum(y[I], np.minimum(at.shifted.y[I], 1.0))
        return self._state(at, y, 0.0)

    def step(self, state: State) -> State:
        L, bounds, at, y, z = self.L, self.bounds, state.at, state.y, self.z
        mu, I, point = L.mu, L.I, state.at.point
        gap, s = bounds.gaps(point.x), mu / at.shifted.y[I]
        w = np.full(y.size, L.rho)
        w[I] = 1 / (1 / L.rho + s / y[I])
        r, t = bounds.scatter(bounds.sign * mu / gap) - state.gradient, at.shifted.y - y
        M, D = self.stepper.hessian(point, self._pulled(y)), bounds.scatter(z / gap)
        if (step := self.stepper.direction(point, M, D, w, bounds.free, r, t, _RTOL)) is None:
            return state._replace(length=0.0)
        dc, d_gap = L.spread(step.Jd), bounds.along(step.d)
        dy, dz = t + w * dc, (mu - z * d_gap) / gap - z
        ds, slope = (mu - s * dy[I]) / y[I] - s, min(float(t @ dc - r @ step.d), 0.0)

        # An inequality may end as deep in the penalty as its multiplier can answer for.
        depth, boundary = (y[I] + np.maximum(dy[I], 0.0)) / L.rho, min(_BOUNDARY, mu)
        bold = min(longest(point.x, step.d), to_boundary(s + depth, ds, boundary))
        first = min(bold, to_boundary(gap, d_gap, boundary))
        at, alpha = self._search(at, step, slope, first, bold, boundary)

        # The multipliers of the barriers take the full step, but fall no further than centred ones.
        new, centred = y + alpha * dy, mu / bounds.gaps(at.point.x)
        new[I] = np.maximum(y[I] + dy[I], np.minimum(y[I], at.shifted.y[I]) / 2)
        self.z = np.maximum(z + dz, np.minimum(z, centred) / 2)
        return self._state(at, new, alpha)

    def _search(
        self, at: Trial, step: Direction, slope: float, first: float, bold: float, boundary: float
    ) -> tuple[Trial, float]:
        """The new point, and the length taken."""
        x, problem = at.point.x, self.L.problem
        lower, upper = (
            x - (1 - boundary) * (x - problem.lower),
            x + (1 - boundary) * (problem.upper - x),
        )

        def measure(x: Array) -> Trial:
            return self._measure(problem.at(np.minimum(np.maximum(x, lower), upper)))

        # Where bounds block the step early, try to go on along them, for at least as much gain.
        if first < bold / 2:
            trial, accepted = self.stepper.try_step(measure, at, step, bold, first * slope / ARMIJO)
            if accepted:
                return trial, bold
        return self.stepper.search(measure, at, step, slope, first)

    def _measure(self, point: Point) -> Trial:
        at = self.L.measure(point)
        if not (self.barriers and at.merit < np.inf):
            return at
        gap, c = self.bounds.gaps(point.x), self.L.c(point)[self.L.I]
        barrier = self.pull @ gap - _PULL * c.sum() - np.log(gap).sum()
        return at._replace(merit=at.merit + self.L.mu * barrier)

    def _pulled(self, y: Array) -> Array:
        y = y.copy()
        y[self.L.I] -= _PULL * self.L.mu
        return y

    def _state(self, at: Trial, y: Array, length: float) -> State:
        L, bounds, mu, x = self.L, self.bounds, self.L.mu, at.point.x
        gradient = L.gradient(at.point, self._pulled(y))
        gradient += bounds.scatter(mu * self.pull * bounds.sign)
        dual = gradient - bounds.scatter(bounds.sign * self.z)
        products = np.concatenate([bounds.gaps(x) * self.z, mu / at.shifted.y[L.I] * y[L.I]])
        centrality = (products - mu) * (self.tolerance / max(BAND * mu, self.tolerance))
        errors = np.concatenate([dual[bounds.free], (at.shifted.y - y) / L.rho, centrality])
        return State(at, y, gradient, norm_inf(errors), length)
