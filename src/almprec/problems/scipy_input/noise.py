"""The noise in a function's values, and the step for a difference that suits it."""

from typing import NamedTuple

import numpy as np

from almprec._types import EPS, Array
from almprec.problems.scipy_input.differences import Stencil, second_order

SHORTEST = 1e3 * EPS  # step, relative to x
_LONGEST = 0.25  # step, in units of x; beyond it a difference says little about the slope at x
_RATIO = 4.0  # between the steps that are tried
_MISSES = 3  # Far too long a step shows no gain at first, so a search goes on past a few.
_NOISE_ALONE = 100.0  # times noise/step: the most error that noise explains
_GAIN = 2.0  # in the error, for which a step is changed

# Where `measure` looks along its line. Equal spacing could keep step with a rounded input.
_PLACES = np.array([0.0, 0.093, 0.229, 0.347, 0.511, 0.607, 0.773, 0.859, 1.0])
_DEGREE = 3  # of the polynomial that stands for the smooth part
_SIGMAS = 2.0  # from the standard deviation to a bound
_CLEAR = 0.1  # of the distance to a bound, where a singularity would look like noise
_WIDER = 10.0  # from one line to the next


def measure(here: Stencil, h: Array, precision: float) -> Array:
    """What a polynomial leaves unexplained along a short line, as in Moré and Wild's ECnoise.

    The line starts as long as the steps h, and grows until the values on it differ.
    """
    x, fd, size = here.x, here.fd, here.fd.size(here.x)
    length = np.minimum(np.abs(h), precision ** (1 / 3) * size)
    level, open_rows = precision * np.abs(here.F_x), np.ones(here.F_x.size, bool)
    clear = _CLEAR * np.minimum(x - fd.lower, fd.upper - x)
    powers = np.vander(_PLACES, _DEGREE + 1)
    while open_rows.any() and (length < _LONGEST * size).all():
        if not (u := fd.direction(x, np.minimum(length, clear), reach=1)).any():
            break
        values = np.vstack([0 * level, here.changes(t * u for t in _PLACES[1:])])
        if not np.isfinite(values).all():
            break
        left = values - powers @ np.linalg.lstsq(powers, values)[0]
        spread = _SIGMAS * np.sqrt((left**2).sum(axis=0) / (_PLACES.size - _DEGREE - 1))
        differ = np.count_nonzero(np.diff(values, axis=0), axis=0) > _PLACES.size // 2
        level = np.where(open_rows & differ, np.maximum(level, spread), level)
        open_rows, length = open_rows & ~differ, _WIDER * length
    return level


class _Rung(NamedTuple):
    slope: Array  # to second order
    changes: Array  # of weightsᵀF, over each of the two steps
    curvature: float
    central: bool


class Ladder:
    """Differences in xⱼ, with steps that are h times a power of `_RATIO`."""

    def __init__(self, here: Stencil, j: int, h: float, weights: Array, noise: Array) -> None:
        self.here, self.index, self.h, self.weights = here, np.array([j]), h, weights
        self.noise = float(np.abs(weights) @ noise)
        x, fd = here.x, here.fd
        self.shortest = SHORTEST * max(abs(x[j]), np.sqrt(EPS) * fd.typical[j])
        room = (fd.upper[j] - x[j] if h > 0 else x[j] - fd.lower[j]) / 2
        back = (x[j] - fd.lower[j] if h > 0 else fd.upper[j] - x[j]) / 2
        self.longest = min(_LONGEST * fd.size(x)[j], max(room, back))
        self._turns_at = room
        self.grain = 0.0  # the width of a step of the staircase, if F is one
        self._rungs: dict[float, _Rung] = {}

    def best(self, enough: float) -> tuple[float, float]:
        """A step and its error: truncation, which a shorter step reveals, plus noise."""
        first = self.h
        if not self._rung(first).changes.any():
            if not (edge := self._edge()):
                return self.h, 0.0
            self.grain = abs(edge)
            first = edge * _RATIO if abs(edge) * _RATIO <= self.longest else edge
        best, least = first, self._error(first)
        # Near a singularity longer steps agree better too, since all their quotients are small.
        is_noise = self.grain or not _NOISE_ALONE * self.noise < least * abs(first) < np.inf
        for factor in (1 / _RATIO, _RATIO) if is_noise else (1 / _RATIO,):
            step, misses = first * factor, 0
            while least > enough and misses < _MISSES and self.shortest < abs(step) <= self.longest:
                if (error := self._error(step)) < least / _GAIN:
                    best, least, misses = step, error, 0
                else:
                    misses += least < np.inf or factor > 1  # a shorter step may clear a wall
                step *= factor
        return best, least

    def curvature(self, step: float) -> float:
        return self._rung(step).curvature

    def _edge(self) -> float:
        """The first step that leaves the flat spot; none if that is a true minimum, or endless."""
        step, falls = self.h, False
        while abs(step := step * _RATIO) <= self.longest:
            rung = self._rung(step)
            falls |= bool((rung.changes < 0).any() or (rung.changes.any() and not rung.central))
            if rung.changes.all():
                break
        return min(step, np.copysign(self.longest, step), key=abs) if falls else 0.0

    def _error(self, step: float) -> float:
        long, short = self._rung(step), self._rung(step / _RATIO)
        error = float(np.abs(self.weights) @ np.abs(long.slope - short.slope))
        return error + self.noise / abs(step) if long.changes.any() and error >= 0 else np.inf

    def _rung(self, step: float) -> _Rung:
        if step not in self._rungs:
            here, index = self.here, self.index
            a, near = here.slopes(index, np.array([step if abs(step) <= self._turns_at else -step]))
            b, far = here.slopes(index, here.partner(index, a))
            quotients = np.vstack([near, far]) @ self.weights
            self._rungs[step] = _Rung(
                second_order(a, near, b, far)[0],
                np.append(a, b) * quotients,
                float(np.nan_to_num(2 * abs(np.diff(quotients) / (b - a))[0])),
                bool(a * b < 0),
            )
        return self._rungs[step]
