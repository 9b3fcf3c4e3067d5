"""The stopping test, equations (6) to (8): once in the user's units, and once in ours.

The first is what the result shows. The second gives the same verdict in whichever units the
problem is written.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from almprec._norms import highest
from almprec._types import EPS, SINGLE, Array
from almprec.model import Point, Problem
from almprec.solver.scaling import ROUNDED, Units

_LEEWAY = 100.0  # times `tol`: the relative fall in f that a solution may still promise
_DESCENT = 1e-2  # the least share of f's slope at the start that still serves as its unit
_LAST_DIGITS = 4  # units in the last place that rounding may have cost a number
_SAMPLES = 4  # points that show what rounding does
_FINEST = 1e-9  # the relative error below which differences are not worth improving
_FINEST_EXACT = 1e-11  # and below which steps are lost in rounding, with exact derivatives
_CURVED = 1e3  # times what f varies by: the most curvature that is allowed for
_NEAR = 1e-4  # of its size: so near its bound, a variable may have a multiplier however small
_ROUGH = 0.1  # of a bound's multiplier: the error that still leaves its sign sure


@dataclass
class Candidate:
    """A point with multipliers y for the constraints and z for the bounds: ∇f + Jᵀy + z ≈ 0."""

    point: Point
    y: Array
    z: Array
    units: Units
    optimality: float  # ‖∇f + Jᵀy + z‖∞
    complementarity: float
    unit: float  # what a gradient is compared with
    variation: float  # what f changes by over the size of a variable, as far as is known
    infeasibility: float
    gap: float  # to first order, how far f is from its value with the active limits met exactly
    error: float  # what has to fall below `tol`


class Noise(NamedTuple):
    """The errors in ∇f + Jᵀy, in c and in f. A residual counts only beyond them."""

    gradient: Array | float = 0.0
    c: Array | float = 0.0
    f: float = 0.0
    unseen: Array | float = 0.0  # a gradient whose gain would be lost in the noise of the values


def infeasibility(point: Point, units: Units, noise: Array | float = 0.0) -> float:
    """The violation, in the user's units or in ours, whichever is larger."""
    return highest((np.abs(point.excess) - noise) / np.minimum(1.0, units.c), 0.0)


def magnitudes(point: Point, y: Array) -> Array:
    """|J|ᵀ|y|, the terms of Jᵀy before they cancel."""
    return np.asarray(sum(np.abs(y[rows]) @ abs(block) for rows, block in point.J))


def examine(point: Point, y: Array, units: Units, noise: Noise | None = None) -> Candidate:
    """`y` are the multipliers of the user's constraints, for the user's f."""
    problem, x = point.problem, point.x
    least = 1.0 if units.slope is None else min(1.0, highest(units.slope) or 1.0)
    f_unit, gradient = max(least, abs(point.f)), point.lagrangian_gradient(y)

    # A bound takes up the gradient if it is nearer than a step along the gradient would go.
    gap = problem.gap(x, gradient)
    held, size, g = problem.lower == problem.upper, np.abs(gradient), np.abs(point.gradient)
    if noise is not None:
        size = np.maximum(size - noise.gradient - noise.unseen, 0.0)
    for _ in range(2):  # or the steep cost of a variable on its bound would excuse the others
        unit = max(least, highest(g * ~held))
        held = gap * unit < size
    bound = held | (gap <= ROUNDED * np.abs(x))  # which holds however small the gradient is
    if units.slope is not None:  # In tiny units, every distance is short.
        of_x = units.size(x)
        bound &= gap / of_x <= np.maximum(_NEAR, size * of_x / units.f)
    z = np.where(bound, -gradient, 0.0)
    optimality = highest(size * ~bound)
    slack = np.where(y > 0, problem.c_upper - point.c, point.c - problem.c_lower)
    f_gap = np.abs(y * slack)[y != 0].sum() + size[held] @ gap[held]
    if noise is not None:
        slack = np.sign(slack) * np.maximum(np.abs(slack) - noise.c, 0.0)
        if noise.f:  # a limit is as good as met if f would not notice
            held = held | (bound & (size * gap < noise.f))
            gap = np.where(held & (size * gap < noise.f), 0.0, gap)
            slack = np.where(np.abs(y * slack) < noise.f, 0.0, slack)

    # Over the length of a large variable, a small gradient still adds up.
    residual = np.where(held, 0.0, size)
    largest, promise = highest(residual), highest(residual * np.abs(x))
    if promise * unit > _LEEWAY * f_unit * largest:
        unit = _LEEWAY * f_unit * largest / promise

    # Under a steep gradient, a short distance is long.
    gap, slack = _visible(gap, x), slack * (problem.c_lower < problem.c_upper)
    steep = _visible(slack, point.c) * np.abs(y) / (_LEEWAY * f_unit)
    distance = np.fmax(slack / np.minimum(1.0, units.c), steep)
    complementarity = max(
        highest(np.minimum(np.abs(y) * point.J.norms / unit, distance), 0.0),
        highest(gap[held] * np.maximum(1.0, size[held] / (_LEEWAY * f_unit)), 0.0),
    )
    violation = infeasibility(point, units, noise.c if noise else 0.0)
    relative, variation = 0.0, _LEEWAY * f_unit
    if units.slope is not None:
        relative, variation = _relative_error(point, y, units, size, gap, slack)
    return Candidate(
        point,
        y,
        z,
        units,
        optimality=optimality,
        complementarity=abs(float(complementarity)),
        unit=unit,
        variation=variation,
        infeasibility=violation,
        gap=float(f_gap / f_unit),
        error=highest(np.array([largest / unit, complementarity, violation, relative])),
    )


def fitted(point: Point, y: Array, units: Units, tol: float) -> Candidate:
    """With a neighbour's multipliers, which least squares correct if the test asks for it."""
    found, problem = examine(point, y, units), point.problem
    if found.error <= tol or not (problem.small and y.any()):
        return found
    free = units.size(point.x) * (problem.lower < point.x) * (point.x < problem.upper)
    normals = (point.J.toarray() * free * (y != 0)[:, None] / units.c[:, None]).T
    # At a degenerate vertex, the smallest ones may fit where the nearest do not.
    for guess in (y, 0 * y):
        correction = np.linalg.lstsq(normals, point.lagrangian_gradient(guess) * free)[0] / units.c
        if (found := examine(point, guess - correction * (y != 0), units)).error <= tol:
            break
    return found


def _relative_error(
    point: Point, y: Array, units: Units, residual: Array, gap: Array, slack: Array
) -> tuple[float, float]:
    """For each variable and constraint: either the limit is near, or f stands to gain little.

    Both are relative, the first to the variable's size and the second to what f varies by.
    """
    assert units.slope is not None
    size = units.size(point.x)
    distance = gap / size
    # The slope at the start does not last over a variable that has grown by orders of magnitude.
    most = max(units.f, min(highest(units.slope * size), abs(point.f)))
    variation = min(max(_LEEWAY * abs(point.f), _DESCENT * units.f), most)
    gain = residual * size
    free = distance * variation >= gain
    variation = max(variation, highest(np.abs(point.gradient) * size * free))
    of_x = highest(np.minimum(gain / variation, distance))
    of_c = highest(np.minimum(np.abs(y) * units.c / variation, slack / units.c), 0.0)
    return max(of_x, of_c), variation


def _visible(distance: Array, value: Array) -> Array:
    """What is left of a distance from `value` beyond its last digits."""
    return np.maximum(distance - _LAST_DIGITS * EPS * np.abs(value), 0.0)


def allowance(found: Candidate, tol: float) -> Array:
    """The error in each entry of ∇f + Jᵀy that the test can bear."""
    slope = found.variation / found.units.size(found.point.x)
    least = np.maximum(_FINEST * slope, _ROUGH * np.abs(found.z))
    return np.maximum(tol * np.minimum(found.unit, slope), least)


def refit(found: Candidate, tol: float) -> bool:
    """Make the differences good enough for the test, or as good as can be. Says if they changed."""
    point, units = found.point, found.units
    # A violated constraint matters, also if its gradient is zero and so it has no multiplier.
    ignored = (found.y == 0) & (np.abs(point.excess) > tol * units.c)
    y = np.where(ignored, found.variation / units.c, found.y)
    return point.problem.fit_differences(point, y, allowance(found, tol))


def noise_at(found: Candidate, stalled: bool, secant: bool) -> Noise:
    """The errors of the differences and, where they may have stopped the run, of rounding.

    With exact gradients Newton's method gets down to rounding, but a `secant` method does not.
    """
    point, problem = found.point, found.point.problem
    if not stalled:
        return Noise(problem.difference_error)
    size, noise = found.units.size(point.x), problem.noise(point)
    least = finest(problem) if secant or not problem.has_jac else 0.0
    errors = problem.difference_error + least * found.variation / size
    rounded = rounding(found) if problem.has_gradient else Noise()
    coarse = not problem.has_gradient or problem.precision > EPS
    of_f = float(np.append(1.0, np.abs(found.y)) @ noise) * (
        coarse or found.units.slope is not None
    )
    unseen = np.sqrt(of_f * _CURVED * found.variation) / size * coarse
    of_c = np.maximum(rounded.c, noise[1:])
    return Noise(errors + rounded.gradient, of_c, _LAST_DIGITS * of_f, unseen)


def finest(problem: Problem) -> float:
    """The relative error below which a run that gets no further has done what it can."""
    return _FINEST_EXACT if problem.has_jac else _FINEST


def rounding(found: Candidate) -> Noise:
    """What moving x in its last digits does to the residuals."""
    point, y, problem = found.point, found.y, found.point.problem
    gradient, size = point.lagrangian_gradient(y), found.units.size(point.x)
    of_gradient, of_c = np.zeros_like(point.x), np.zeros_like(point.c)
    # A function that rounds x to single precision may still compute in double.
    for precision in (problem.precision, SINGLE):
        digits = _LAST_DIGITS * precision * (np.abs(point.x) if precision == EPS else size)
        for signs in np.random.default_rng(0).choice([-1.0, 1.0], (_SAMPLES, point.x.size)):
            if other := problem.probe(point.x + signs * digits):
                change = other.lagrangian_gradient(y) - gradient
                of_gradient = np.maximum(of_gradient, np.abs(change))
                of_c = np.maximum(of_c, np.abs(other.c - point.c))
        if precision == SINGLE or of_gradient.any() or of_c.any():
            break
    # In a long sum the errors of the terms need not cancel, as those of the samples do.
    terms = np.concatenate([abs(block) @ np.abs(point.x) for block in point.J.blocks])
    of_c = np.maximum(of_c, EPS * np.sqrt(problem.n) * terms)
    of_gradient += _LAST_DIGITS * problem.precision * np.abs(point.gradient)
    # A few samples miss some entries; in our units, the worst stands for all.
    return Noise((of_gradient * size).max(initial=0.0, where=found.z == 0) / size, of_c)


def uncertainty(found: Candidate, noise: Noise) -> Array:
    """How large each entry of ∇f + Jᵀy + z may really be, beyond what the test allows."""
    residual = np.abs(found.point.lagrangian_gradient(found.y) + found.z)
    return noise.gradient + np.minimum(noise.unseen, residual)


def blur(found: Candidate, errors: Array) -> float:
    """Errors in the gradient, relative to what f varies by."""
    relative = errors * found.units.size(found.point.x) / found.variation
    return float(relative.max(initial=0.0, where=found.z == 0))


def within_rounding(found: Candidate, tol: float) -> bool:
    """Whether the residuals above `tol` are rounding errors: in huge units, or single precision."""
    if not found.point.problem.has_jac:  # the strategy judges, once it has checked the differences
        return False
    return examine(found.point, found.y, found.units, rounding(found)).error <= tol


def infeasibility_is_stationary(point: Point, units: Units, tol: float) -> bool:
    """Whether x is a stationary point of the scaled violation's norm over the box."""
    excess, size = point.excess / units.c, np.maximum(units.x, np.abs(point.x))
    gradient = point.J.combine(excess / units.c / np.linalg.norm(excess))
    # A row's unit may date from a pole, beside which every slope looks flat.
    height = np.minimum(1.0, np.maximum(point.J.norms_in(size), np.abs(point.excess)) / units.c)
    gradient /= np.linalg.norm(excess * height) / np.linalg.norm(excess)
    step = np.minimum(np.abs(gradient) * size, point.problem.gap(point.x, gradient) / units.x)
    return bool(step.max() <= tol)
