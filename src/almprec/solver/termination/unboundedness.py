"""Iterates that leave: to infinity, towards a pole, or away from the feasible set."""

import itertools
from enum import Enum, auto

import numpy as np

from almprec._norms import norm_inf
from almprec._types import Array
from almprec.alm.lagrangian import Lagrangian
from almprec.model import Point
from almprec.solver.termination.stopping import Candidate

HUGE = 1e20  # counts as infinite, in the units of the start
REMOTE = 1e6  # in the same units: a move of x, or a fall of f, that may be the way there
_LOST = 1e12  # an x so large that rounding hides whether it is feasible
_ASTRAY = 1e3  # times the violation at the start of a sub-problem
_FEASIBLE, _ROUNDING = 1e-3, 1e-9  # a violation that is on track: absolute, and relative to x
_LEFT_BEHIND = 1e-5  # of the farthest move: a variable that has not run away
_ON_THE_RAY = 1e-6  # a violation, relative to its terms, that the error in a direction explains
_RUNG, _FEWEST_RUNGS = 100.0, 3  # between the points on a ray, and their number
_UNDIMINISHED = 0.9  # of the last fall: a logarithm keeps all of it, and an asymptote does not


class Escape(Enum):
    RAN_AWAY = auto()  # from the feasible set, or to infinity: ρ is too small
    UNBOUNDED = auto()  # ran to infinity through feasible points


class Lookout:
    """Far out, rounding hides whether x is feasible; so the way there has to show it.

    The paper's methods have no `leash`: they may stray from the feasible set.
    """

    def __init__(self, L: Lagrangian, start: Point, leash: bool) -> None:
        self.L, self.f0, self.leash, self.far = L, L.sigma * start.f, leash, np.inf
        self.deep = False  # f has fallen far at a feasible point
        self.went_far = False  # with f falling, and x feasible but for rounding

    def begin(self, point: Point) -> None:
        if self.leash:
            self.far = _ASTRAY * max(1.0, self.L.infeasibility(point).max(initial=0.0))

    def check(self, point: Point) -> Escape | None:
        size, f, unit = norm_inf(point.x), self.L.sigma * point.f, self.L.units.c
        depth = min(self.f0 - f, -f)  # a fall from a great height proves nothing
        infeasibility = np.abs(point.excess / unit)
        largest, remote = infeasibility.max(initial=0.0), size > _LOST
        infinite = size >= HUGE or (depth >= HUGE and _is_open_ahead(point))
        self.deep |= self.f0 - f > (1.0 if remote else REMOTE) and largest <= _FEASIBLE
        if largest <= self.far and not (remote or infinite):
            return None
        on_track = np.all(infeasibility <= _FEASIBLE + _ROUNDING * size * point.J.norms / unit)
        self.went_far |= bool(on_track and remote and depth > REMOTE)
        if infinite:
            return Escape.UNBOUNDED if on_track and self.deep else Escape.RAN_AWAY
        return None if on_track or largest <= self.far else Escape.RAN_AWAY


def _is_open_ahead(point: Point) -> bool:
    """Whether no bound lies in the way of the variable along which f falls fastest."""
    g = point.gradient
    return bool(np.isinf(point.problem.gap(point.x, g)[np.abs(g).argmax()]))


def falls_towards_a_bound(found: Candidate, tol: float) -> bool:
    """Whether f has a pole on a bound next to x: halving the distance gains as much each time."""
    point, problem = found.point, found.point.problem
    away = point.x - np.where(found.z < 0, problem.lower, problem.upper)
    away = np.where((found.z != 0) & (np.abs(away) < tol * np.abs(problem.x0 - point.x)), away, 0.0)
    least = tol * abs(point.f)
    if not away.any() or (problem.has_gradient and np.abs(found.z) @ np.abs(away) <= least):
        return False
    if problem.probe(point.x - away, derivatives=False):
        return False
    near, far = (problem.probe(point.x + t * away, derivatives=False) for t in (1, 3))
    return bool(near and far and near.f - point.f > max(least, _UNDIMINISHED * (far.f - near.f)))


def falls_along_a_ray(base: Point, far: Array, unit: Array) -> bool:
    """Whether f falls without limit on the ray from a feasible `base` through the iterate `far`.

    Far out, rounding keeps the iterates from being feasible, but their direction is all the more
    exact. Only the variables that have run away move along it.
    """
    problem, growth = base.problem, np.abs(far - base.x) / unit
    d = (far - base.x) * (growth > _LEFT_BEHIND * growth.max())
    if np.isfinite(problem.gap(base.x, -d)[d != 0]).any():
        return False
    end = max(HUGE / np.abs(d / np.maximum(1.0, unit)).max(), _RUNG**_FEWEST_RUNGS)
    f, fall, t = base.f, 0.0, 1.0
    for k in itertools.count():
        if not (point := problem.probe(base.x + t * d, derivatives=False)):
            return False
        terms = base.J.norms_in(np.abs(point.x) * (d != 0))
        if (np.abs(point.excess) > np.abs(base.excess) + _ON_THE_RAY * terms).any():
            return False
        if not f - point.f > _UNDIMINISHED * fall:
            return False
        if t >= end:
            break
        f, fall, t = point.f, (f - point.f) * bool(k), t * _RUNG
    return True
