"""The line search, on an Augmented Lagrangian with the step's own multipliers.

Unlike an exact penalty, it accepts whole steps along curved constraints.
"""

from typing import NamedTuple

import numpy as np

from almprec.alm.limited_memory.step import Step
from almprec.model import Point

_ARMIJO = 1e-4
_NOISE = 1e-6  # relative to f. A change below this may be rounding, so the slopes decide
_OVERSHOOT = 0.9  # the slope, over that at the start, up to which a parabola has fallen
_WALL = 10.0  # a slope beyond this is no parabola's, and would teach the model a huge curvature
_CUTS = 0.1, 0.5  # the least and the most of a rejected step that the next trial keeps
_MOST_TRIALS = 12


class Searched(NamedTuple):
    point: Point | None
    length: float
    undefined: bool  # a function was NaN or infinite on the way


def search(point: Point, step: Step) -> Searched:
    problem, y, rho = point.problem, step.y, step.rho
    slack = point.c - point.excess  # it moves to step.c along with x
    shift = step.c - slack

    def merit(at: Point, length: float) -> float:
        r = at.c - slack - length * shift
        return float(at.f + (y + rho * r / 2) @ r)

    def slope(at: Point, length: float) -> float:
        r = at.c - slack - length * shift
        return float(at.gradient @ step.d + (y + rho * r) @ (at.J @ step.d - shift))

    first, descent = merit(point, 0), -slope(point, 0)
    noise = _NOISE * (abs(point.f) + np.abs(y) @ np.abs(point.c))
    length, undefined = 1.0, False
    for _ in range(_MOST_TRIALS if descent > 0 else 0):
        trial = problem.at(step.x if length == 1 else point.x + length * step.d)
        rise, cut = merit(trial, length) - first, _CUTS[1]
        if not np.isfinite(rise) or (rise <= noise and trial.fault()):
            undefined = True
        elif rise > noise:
            cut = length * descent / (2 * (rise + length * descent))
        else:
            steepness = slope(trial, length) / descent
            if steepness <= (_WALL if rise <= -_ARMIJO * length * descent else _OVERSHOOT):
                return Searched(trial, length, undefined)
            cut = 1 / (1 + steepness) if rise > 0 else cut
        length *= min(max(cut, _CUTS[0]), _CUTS[1])
    return Searched(None, 0.0, undefined)
