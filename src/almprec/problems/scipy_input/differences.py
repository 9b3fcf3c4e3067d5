"""Finite differences that never leave the box."""

from collections.abc import Callable

import numpy as np

from almprec._types import EPS, Array

Vector = Callable[[Array], Array]


class Differences:
    def __init__(self, lower: Array, upper: Array) -> None:
        self.lower, self.upper = lower, upper

    def column(self, F: Vector, x: Array, F_x: Array, j: int, h: float) -> Array:
        """∂F/∂xⱼ to second order: central where there is room, else from two points on one side."""
        central = self.lower[j] <= x[j] - h <= self.upper[j]
        for a, b in [(h, -h)] * bool(central) + [(h, 2 * h), (-h, -2 * h)]:
            (a, slope_a), (b, slope_b) = (self._slope(F, x, F_x, j, t) for t in (a, b))
            column = (b * slope_a - a * slope_b) / (b - a) if a != b else slope_a
            if np.isfinite(column).all():
                break
        return column

    def hessian(
        self, gradient: Vector, x: Array, g: Array, noise: float, typical: Array | float
    ) -> Array:
        """From a gradient whose relative error is `noise`, for variables of `typical` sizes."""
        H = np.zeros((x.size, x.size))
        for j, h in self.steps(x, np.sqrt(noise) * np.maximum(typical, np.abs(x)), reach=1):
            H[j] = self._slope(gradient, x, g, j, h)[1]
        free = self.lower < self.upper
        return (H + H.T) / 2 * np.outer(free, free)

    def product(self, gradient: Vector, x: Array, g: Array, noise: float, p: Array) -> Array:
        """The Hessian times p. The entries of p that point out of the box are taken backwards."""
        if not p.any():
            return np.zeros_like(p)
        h = np.sqrt(noise) * max(1.0, np.abs(x).max()) / np.abs(p).max()
        ahead = x + h * p
        blocked = (ahead < self.lower) | (ahead > self.upper)
        if blocked.any():
            g = gradient(np.where(blocked, np.clip(x - h * p, self.lower, self.upper), x))
        Hp: Array = (gradient(np.where(blocked, x, ahead)) - g) / h
        return Hp

    def steps(self, x: Array, h: Array, reach: int) -> list[tuple[int, float]]:
        """For each variable that can move, a step up to h of which `reach` fit into the box."""
        up, down = (self.upper - x) / reach, (x - self.lower) / reach
        h = np.minimum(h, np.maximum(up, down))
        return [(j, step) for j, step in enumerate(np.where(h <= up, h, -h).tolist()) if step]

    def refined(self, F: Vector, x: Array, F_x: Array, j: int, h: float) -> float:
        """h, shortened for as long as F bends over it by far more than rounding explains."""
        # Only a variable that is small, and close to a bound, is likely to be near a singularity.
        scale = max(min(x[j] - self.lower[j], self.upper[j] - x[j]), abs(x[j]))
        shortest = 1e-3 * scale or 1e-6 * abs(h)
        while abs(h) > shortest:
            near, far = (self._slope(F, x, F_x, j, t)[1] for t in (h, 2 * h))
            if np.all(np.abs(far - near) <= 1e-3 * np.abs(near) + 1e6 * EPS * np.abs(F_x / h)):
                break
            h /= 30
        return h

    def _slope(self, F: Vector, x: Array, F_x: Array, j: int, h: float) -> tuple[float, Array]:
        moved = x.copy()
        moved[j] = min(max(x[j] + h, self.lower[j]), self.upper[j])
        h = moved[j] - x[j]
        return h, (F(moved) - F_x) / h if h else np.zeros_like(F_x)
