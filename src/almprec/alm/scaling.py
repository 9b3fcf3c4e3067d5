"""The units in which the solver works, and points that suit them."""

from typing import NamedTuple

import numpy as np

from almprec._types import Array
from almprec.problems.scipy_input import Point, Problem

MARGIN = 1e-2  # between the start and its bounds


class Scales(NamedTuple):
    objective: float
    rows: Array


def unscaled(problem: Problem) -> Scales:
    return Scales(1.0, np.ones(problem.m))


def scales_at(point: Point) -> Scales:
    """Give each gradient a norm near 1.

    A small gradient may mean small units, or just a flat spot; a second point tells them apart.
    """
    norms = _norms(point)
    if norms.min() < 0.1:
        probe = point.problem.at(inside(point.problem, nearby(point.x, 0.3, seed=0)))
        nearby_norms = 1.0 if probe.fault() else np.minimum(_norms(probe), 1.0)
        norms = np.maximum(norms, nearby_norms)
    factors = 1 / np.clip(np.where(norms > 0, norms, 1.0), 1e-30, 1e300)
    return Scales(float(factors[0]), factors[1:])


def _norms(point: Point) -> Array:
    free = point.problem.lower < point.problem.upper
    return np.append(np.abs(point.gradient[free]).max(initial=0.0), point.J.norms)


def inside(problem: Problem, x: Array, margin: float = MARGIN) -> Array:
    """x, moved off its bounds: a bound that hides the way out is a trap for any local method."""
    lower, upper = problem.lower, problem.upper
    x = problem.project(x)
    gap = margin * np.minimum(np.maximum(1.0, np.abs(x)), upper - lower)
    return np.minimum(np.maximum(x, lower + gap), upper - gap)


def nearby(x: Array, distance: float, seed: int) -> Array:
    """A reproducible random point, which breaks any symmetry that x has."""
    noise = np.random.default_rng(seed).uniform(-1, 1, x.size)
    return x + distance * np.maximum(1.0, np.abs(x)) * noise
