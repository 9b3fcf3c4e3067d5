"""The steps that the box and the linearized constraints allow, and the projection on them.

The projection of t is clip(t − Aᵀy), for the y that maximizes a concave, piecewise quadratic
function of m variables. Newton's method finds it, with an exact line search.
"""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from almprec._types import Array, Index, Mask, Matrix
from almprec.solver.methods.limited_memory.gram import Gram
from almprec.solver.methods.qp import within_bounds

# 1/ρ, for rows of norm 1. It makes dependent and inconsistent constraints harmless, and is just
# above the rounding errors in AAᵀ.
_SOFTNESS = 1e-12
_MOST_STEPS = 100  # of Newton's method, which takes one or two once the face has settled


class Projection(NamedTuple):
    t: Array  # with Aᵀy taken off
    y: Array
    d: Array  # t, clipped to the box
    free: Mask
    Ad: Array
    side: Array  # 1 where a row is held at its upper limit, −1 at its lower one, else 0
    residual: Array  # of the rows that are held


class Region:
    """lower ≤ d ≤ upper and c_lower ≤ Ad − δ(y − λ) ≤ c_upper, as in L_ρ with δ = 1/ρ."""

    def __init__(
        self,
        lower: Array,
        upper: Array,
        A: Matrix,
        c_lower: Array,
        c_upper: Array,
        lam: Array,
        check_time: Callable[[], None] = lambda: None,
    ) -> None:
        self.lower, self.upper, self.A, self.lam = lower, upper, A, lam
        self.c_lower, self.c_upper = c_lower, c_upper
        self.check_time = check_time
        self.inequality = c_lower < c_upper
        self.AA = Gram(A, A)
        squares = self.AA.whole.diagonal()
        self.squares = np.where(squares > 0, squares, 1.0)
        self.delta = _SOFTNESS * self.squares

    def with_limits(self, c_lower: Array, c_upper: Array) -> "Region":
        other = copy.copy(self)
        other.c_lower, other.c_upper, other.inequality = c_lower, c_upper, c_lower < c_upper
        return other

    def project(self, t: Array, y: Array) -> Projection:
        """Of t + Aᵀy, so that y is the first guess."""
        now = self._at(t, y)
        for _ in range(_MOST_STEPS):
            if not now.residual.any():
                break
            dy = self._newton(now)
            dt = self.A.T.dot(-dy)
            new = self._at(now.t + dt, now.y + dy)
            bent = np.flatnonzero((new.free != now.free) | (~new.free & (new.d != now.d)))
            if not dy.any() or not (bent.size or new.residual[new.y == 0].any()):
                return new
            length = self._length(now, dy, dt, bent) if new.residual @ dy < 0 < bent.size else 1.0
            now = new if length == 1 else self._at(now.t + length * dt, now.y + length * dy)
        return now

    def reached(self, found: Projection) -> Array:
        """The point within the limits that Ad stands for."""
        inside = found.Ad.clip(self.c_lower, self.c_upper)
        return np.where(found.y > 0, self.c_upper, np.where(found.y < 0, self.c_lower, inside))

    def _at(self, t: Array, y: Array) -> Projection:
        d = np.minimum(np.maximum(t, self.lower), self.upper)
        if not y.size:
            return Projection(t, y, d, d == t, y, y, y)
        Ad = self.A @ d
        c = Ad - self.delta * (y - self.lam)
        side = np.where(y != 0, np.sign(y), np.where(c > self.c_upper, 1.0, 0) - (c < self.c_lower))
        side[~self.inequality] = 1.0
        residual = c - np.where(side > 0, self.c_upper, np.where(side < 0, self.c_lower, c))
        return Projection(t, y, d, d == t, Ad, side, residual)

    def _newton(self, now: Projection) -> Array:
        """Newton's step, on which no inequality's multiplier changes its sign."""
        G = self.AA.on(now.free) + np.diag(self.delta)
        dy, held = np.zeros_like(now.y), np.flatnonzero(now.side)
        side, y = (now.side * self.inequality)[held], now.y[held]
        limits = np.where(side > 0, -y, -np.inf), np.where(side < 0, -y, np.inf)
        self.check_time()
        found = within_bounds(G[held[:, None], held], -now.residual[held], *limits)
        if found is not None:
            dy[held] = found
            return dy
        while held.size:  # slower but sure: the multipliers come to zero one by one, and stay there
            self.check_time()
            p = np.linalg.solve(G[held[:, None], held], (now.residual - G @ dy)[held])
            y = (now.y + dy)[held]
            crosses = self.inequality[held] & (now.side[held] * (y + p) < 0)
            if not crosses.any():
                dy[held] += p
                break
            room = np.divide(-y, p, out=np.full(held.size, np.inf), where=crosses)
            first = room == room.min()
            dy[held] += room.min() * p
            dy[held[first]] = -now.y[held[first]]
            held = held[~first]
        return dy

    def _length(self, now: Projection, dy: Array, dt: Array, bent: Index) -> float:
        """Where the dual's slope vanishes. It has a corner where a variable meets a bound."""
        steady = now.free.copy()
        steady[bent] = False
        curvature = self.delta @ dy**2 + (dt * steady) @ dt
        t, dt = now.t[bent], dt[bent]
        a, b = (self.lower[bent] - t) / dt, (self.upper[bent] - t) / dt
        corners = np.clip(np.concatenate([np.minimum(a, b), np.maximum(a, b), [1.0]]), 0, 1)
        order = np.argsort(corners)
        corners, jumps = corners[order], np.concatenate([dt**2, -(dt**2), [0.0]])[order]
        curvatures = curvature + np.maximum(np.cumsum(jumps) - jumps, 0)
        fallen = np.cumsum(curvatures * np.diff(corners, prepend=0.0))
        return float(np.interp(now.residual @ dy, np.append(0, fallen), np.append(0, corners)))
