"""Finite differences that never leave the box."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from almprec._random import uniform
from almprec._types import Array, Index

Vector = Callable[[Array], Array]
Batch = Callable[[Iterable[Array]], Array]  # a row of values for each point

# A bound may be a singularity, as for x log x. So a step is at most this share of the way to it,
# but no shorter than the noise to this power.
_CLEAR, _SHORTEST = 0.1, 0.85


class Differences:
    """What all estimates share: the box, and the typical size of each variable."""

    def __init__(self, lower: Array, upper: Array) -> None:
        self.lower, self.upper, self.free = lower, upper, lower < upper
        self.typical = np.where(self.free, np.minimum(1.0, upper - lower), 1.0)

    def size(self, x: Array) -> Array:
        return np.maximum(self.typical, np.abs(x))

    def inward(self, x: Array, h: Array, reach: int) -> Array:
        """Steps like h, turned or shortened so that `reach` of them fit into the box."""
        up, down = (self.upper - x) / reach, (x - self.lower) / reach
        ahead, behind = np.where(h > 0, up, down), np.where(h > 0, down, up)
        length = np.minimum(np.abs(h), np.maximum(up, down))
        return np.copysign(length, np.where((length <= ahead) | (behind < ahead), h, -h))

    def direction(self, x: Array, h: Array, reach: int, seed: int = 0) -> Array:
        """A reproducible random step, with entries between half of h and h in size."""
        r = uniform(x.size, seed) - 0.5
        return self.inward(x, h * (r + np.copysign(0.5, r)), reach)

    def project(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def hessian(self, gradient: Vector, x: Array, g: Array, noise: float) -> Array:
        """From a gradient whose relative error is `noise`."""
        H, index = np.zeros((x.size, x.size)), np.flatnonzero(self.free)
        here = Stencil(self, lambda points: np.array([*map(gradient, points)]), x, g)
        h, room = np.sqrt(noise) * self.size(x), np.minimum(x - self.lower, self.upper - x)
        h = np.where(room > 0, np.clip(_CLEAR * room, noise**_SHORTEST * self.size(x), h), h)
        h = self.inward(x, h, reach=1)
        H[index] = here.slopes(index, h[index])[1]
        return (H + H.T) / 2 * np.outer(self.free, self.free)

    def product(self, gradient: Vector, x: Array, g: Array, noise: float, p: Array) -> Array:
        """The Hessian times p. The entries of p that point out of the box are taken backwards."""
        if not p.any():
            return np.zeros_like(p)
        h = np.sqrt(noise) / np.abs(p / self.size(x)).max()
        ahead = x + h * p
        blocked = (ahead < self.lower) | (ahead > self.upper)
        if blocked.any():
            g = gradient(np.where(blocked, self.project(x - h * p), x))
        Hp: Array = (gradient(np.where(blocked, x, ahead)) - g) / h
        return Hp


class Stencil(NamedTuple):
    """A function F near x, where it has the value F_x."""

    fd: Differences
    F: Batch
    x: Array
    F_x: Array

    def changes(self, steps: Iterable[Array]) -> Array:
        """F(x + u) − F(x), a row for each step u."""
        return self.F(self.fd.project(self.x + u) for u in steps) - self.F_x

    def slopes(self, index: Index, h: Array) -> tuple[Array, Array]:
        """The steps as the box and rounding leave them, and a row of quotients for each."""
        x, fd = self.x, self.fd
        ends = np.minimum(np.maximum(x[index] + h, fd.lower[index]), fd.upper[index])
        h = ends - x[index]

        def moved(j: int, end: float) -> Array:
            other = x.copy()
            other[j] = end
            return other

        quotients, taken = np.zeros((h.size, self.F_x.size)), h != 0
        if taken.any():
            values = self.F(map(moved, index[taken].tolist(), ends[taken].tolist()))
            quotients[taken] = (values - self.F_x) / h[taken, None]
        return h, quotients

    def partner(self, index: Index, h: Array) -> Array:
        """The second step of a second-order formula: −h where there is room, or else 2h."""
        back = self.x[index] - h
        return np.where((self.fd.lower[index] <= back) & (back <= self.fd.upper[index]), -h, 2 * h)


def second_order(a: Array, slope_a: Array, b: Array, slope_b: Array) -> Array:
    """The slope at 0 of the parabola that has these quotients over the steps a and b."""
    share = np.where((a == b) | (b == 0), 0.0, a / (a - b))[:, None]
    return slope_a + share * (slope_b - slope_a)
