"""The line search, on L_ρ with the step's own multipliers.

Unlike an exact penalty, it accepts whole steps along curved constraints.
"""

from typing import NamedTuple

import numpy as np

from almprec._types import Array
from almprec.alm.limited_memory.step import Step
from almprec.model import Point

_ARMIJO = 1e-4
_NOISE = 1e-6  # relative to f. A change below this may be rounding, so the slopes decide
_OVERSHOOT = 0.9  # the slope, over the descent at the start, up to which a parabola has fallen
_WALL = 10.0  # a slope beyond this is no parabola's, and would teach the model a huge curvature
_DEEPEST_CUT, _MILDEST_CUT = 0.1, 0.5  # what a trial keeps of a rejected step
_MOST_TRIALS = 12
# After a deep cut the variables keep this share of their distance from the bounds, where a pole may
# lie. It fades, and then ends; but not once a function was undefined, as a logarithm is at 0.
_CLEARANCE, _FADING, _LEAST_CLEARANCE = 0.5, 0.7, 0.05


class Searched(NamedTuple):
    point: Point | None
    length: float
    undefined: bool = False  # a function was NaN or infinite on the way


class Clearance(NamedTuple):
    share: float = 0.0
    lasting: bool = False

    def after(self, searched: Searched) -> "Clearance":
        lasting = self.lasting or searched.undefined
        share = _CLEARANCE if searched.length <= _DEEPEST_CUT else _FADING * self.share
        return Clearance(share if share > _LEAST_CLEARANCE else lasting * _LEAST_CLEARANCE, lasting)


def search(point: Point, step: Step) -> Searched:
    y, rho, d = step.y, step.rho, step.d

    def residual(at: Point) -> Array:
        change = at.c - point.c
        r: Array = change - np.clip(change + y / rho, *step.limits)
        return r

    def merit(at: Point) -> float:
        r = residual(at)
        return float(at.f + (y + rho * r / 2) @ r)

    def slope(at: Point) -> float:
        return float(at.gradient @ d + (y + rho * residual(at)) @ (at.J @ d))

    first, descent = merit(point), -slope(point)
    noise = _NOISE * (abs(point.f) + np.abs(y) @ np.abs(point.c))
    length, undefined = 1.0, False
    for _ in range(_MOST_TRIALS if 0 < descent < np.inf else 0):
        trial = point.problem.at(step.x if length == 1 else point.x + length * d)
        rise, promised, cut = merit(trial) - first, length * descent, _MILDEST_CUT
        if not np.isfinite(rise) or (rise <= noise and trial.fault()):
            undefined = True
        elif rise > noise:
            cut = promised / (2 * (rise + promised))
        elif slope(trial) <= descent * (_WALL if rise <= -_ARMIJO * promised else _OVERSHOOT):
            return Searched(trial, length, undefined)
        length *= min(max(cut, _DEEPEST_CUT), _MILDEST_CUT)
    return Searched(None, 0.0, undefined)
