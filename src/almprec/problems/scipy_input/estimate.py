"""A Jacobian by differences, with a step for each variable that suits the function."""

import numpy as np

from almprec._types import EPS, Array
from almprec.problems.scipy_input.differences import Differences, Vector

_RELATIVE = EPS ** (1 / 3)  # the best step where x, F and its derivatives are all of size 1
_RATIO = 4.0  # between the steps that are tried


class Estimate:
    """The step for xⱼ is relativeⱼ·max(typicalⱼ, |xⱼ|)."""

    def __init__(self, F: Vector, fd: Differences) -> None:
        self.F, self.fd = F, fd
        self.relative: Array | float = _RELATIVE
        self.typical: Array | float = 1.0
        self.error = 0.0  # at the last fit, for a move of each variable by its own size up to 1

    def jacobian(self, x: Array, F_x: Array) -> Array:
        J = np.zeros((F_x.size, x.size))
        for j, h in self._steps(x, F_x):
            J[:, j] = self.fd.column(self.F, x, F_x, j, h)
        return J

    def fit(self, x: Array, F_x: Array, weights: Array, z: Array, enough: float) -> bool:
        """Change the steps that leave an error above `enough` in weightsᵀJ. Says if any changed.

        Where a bound takes up the gradient, with the multiplier z, a rough value is enough.
        """
        self.error, rows = 0.0, weights > 0
        if not rows.any():
            return False
        rounding = float(weights[rows] @ (self._precision(x, F_x) * np.abs(F_x))[rows])
        relative, typical = np.full(x.size, self.relative), np.full(x.size, self.typical)
        changed = False
        for j, h in self._steps(x, F_x):
            target = max(enough, abs(z[j]) / 100)
            best, error = self._best_step(x, F_x, j, h, weights, rounding, target)
            if best != h:
                typical[j] = min(1.0, max(abs(x[j]), abs(best) / _RELATIVE))
                relative[j], changed = abs(best) / max(typical[j], abs(x[j])), True
            if not z[j]:
                self.error = max(self.error, error * min(1.0, abs(best) / _RELATIVE))
        self.relative, self.typical = relative, typical
        return changed

    def _best_step(
        self, x: Array, F_x: Array, j: int, h: float, weights: Array, rounding: float, enough: float
    ) -> tuple[float, float]:
        """A step and its error: truncation, which a shorter step reveals, plus rounding."""

        def error_at(h: float) -> float:
            long, short = (self.fd.column(self.F, x, F_x, j, t) for t in (h, h / _RATIO))
            return float(weights @ np.abs(long - short)) + rounding / abs(h)

        size = max(1.0, abs(x[j]))
        room = (self.fd.upper[j] - x[j] if h > 0 else x[j] - self.fd.lower[j]) / 2
        best, least = h, error_at(h)
        for factor in (1 / _RATIO, _RATIO):
            step, misses = h, 0
            # Far too long a step shows no gain at first; so the search goes on past a few misses.
            while not least <= enough and misses < 3:
                step *= factor
                if not 1e3 * EPS * max(abs(x[j]), 1e-10) < abs(step) <= min(size / 4, room):
                    break
                if (error := error_at(step)) < least / 2 or (np.isnan(least) and error < np.inf):
                    best, least, misses = step, error, 0
                else:
                    misses += 1
        return best, least

    def _precision(self, x: Array, F_x: Array) -> Array:
        """Of each value: a function may compute in single precision and return a double."""
        shift = np.random.default_rng(0).uniform(0.01, 0.02, x.size) * np.maximum(1.0, np.abs(x))
        moved = np.where(x + shift < self.fd.upper, x + shift, np.maximum(x - shift, self.fd.lower))
        other = self.F(moved)
        single = (other != F_x) & (other == np.float32(other)) & (F_x == np.float32(F_x))
        return np.where(single, float(np.finfo(np.float32).eps), EPS)

    def _steps(self, x: Array, F_x: Array) -> list[tuple[int, float]]:
        steps = self.fd.steps(x, self.relative * np.maximum(self.typical, np.abs(x)), reach=2)
        return [(j, self.fd.refined(self.F, x, F_x, j, h)) for j, h in steps]
