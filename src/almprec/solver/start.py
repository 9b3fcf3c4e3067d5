"""Where a run starts: at x₀, at an earlier result, or near a point that was reached."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from almprec._checks import finite, real_array
from almprec._norms import norm_inf
from almprec._types import Array
from almprec.model import Point, Problem
from almprec.solver import settings
from almprec.solver.method import Method
from almprec.solver.options import Options
from almprec.solver.scaling import units_of_values, variable_units


def given(problem: Problem, warm_start: Any) -> tuple[Array, Array, Array | None]:
    """The x that a result must be no worse than, and the x and multipliers to go on from."""
    if warm_start is None:
        return problem.x0, problem.x0, None
    best, y = _earlier(warm_start, problem)
    # Iterates are infeasible until the end, so the best point may be far behind the last.
    return best, *(_earlier(warm_start["last"], problem) if "last" in warm_start else (best, y))


def x0_if_shifted(earlier: Point, warm_start: Mapping[str, Any]) -> Point:
    """x₀ in place of a warm start's x, if it is an update of that, as a shifted trajectory is.

    Such an x₀ is not that of the earlier call, and lies about as near to x as the constraints do.
    """
    problem, old = earlier.problem, warm_start.get("x0", ())
    if np.shape(old) != (problem.n,) or np.array_equal(problem.project(old), problem.x0):
        return earlier
    if "last" in warm_start or not (earlier.violation and problem.has_jac) or earlier.fault():
        return earlier
    shift = norm_inf(problem.x0 - earlier.x)
    near = shift <= settings.UPDATE_RADIUS * norm_inf(earlier.excess / earlier.J.scales)
    return (problem.probe(problem.x0) if near else None) or earlier


def for_method(method: Method, point: Point, options: Options, y: Array | None) -> Point:
    """A quasi-Newton method needs no bound push, but a large problem gains from one."""
    problem = point.problem
    on_a_bound = ((problem.lower < point.x) != (point.x < problem.upper)).any()
    if method.barrier or (on_a_bound and not problem.small):
        return clear_of_bounds(point, options, warm=y is not None)
    return _first_point(point, [0.0, settings.LEAST_PUSH, settings.BOUND_PUSH])


def clear_of_bounds(point: Point, options: Options, warm: bool = False) -> Point:
    """The start of Newton's method or the paper's."""
    push = settings.BOUND_PUSH if options.interior_start and not warm else 0.0
    barrier = options.inner == "interior" or (options.inner == "auto" and not warm)
    least = settings.LEAST_PUSH if barrier else 0.0
    return _first_point(point, list(dict.fromkeys([max(push, least), least])))


def _first_point(point: Point, pushes: list[float]) -> Point:
    """`point`, moved inside by the first bound push at which all is finite."""
    problem, x = point.problem, point.x
    gap = np.minimum(x - problem.lower, problem.upper - x)
    close = (gap < max(pushes) * np.maximum(1.0, np.abs(x))) & (problem.lower < problem.upper)
    unit = variable_units(point) if close.any() else units_of_values(problem, x)
    if point.fault():  # nothing but the values tells the units, and no entry should dwarf x0
        unit = np.minimum(unit, np.abs(x).max() or 1.0)
    if widest := gap.max(initial=0.0, where=gap < np.inf):  # as for weights that all start at 1/n
        unit = np.minimum(unit, widest / settings.BOUND_PUSH)
    for push in pushes:
        moved = inside(problem, x, unit, push)
        if (
            found := (None if point.fault() else point)
            if (moved == x).all()
            else problem.probe(moved)
        ):
            return found
    # Such as a norm at zero: the values are there, but no derivative is.
    if np.isfinite(point.f + point.violation) and (
        found := near(problem, x, unit, settings.RESTART_PUSH, settings.RESTART_PUSH, 0)
    ):
        return found
    fault = point.fault() or "a function, just inside the bounds,"
    raise ValueError(f"{fault} is NaN or infinite at x0; start where all functions are defined")


def inside(problem: Problem, x: Array, unit: Array, push: float) -> Array:
    lower, upper = problem.lower, problem.upper
    x = problem.project(x)
    gap = push * np.minimum(np.maximum(unit, np.abs(x)), upper - lower)
    return np.minimum(np.maximum(x, lower + gap), upper - gap)


def near(
    problem: Problem, x: Array, unit: Array, distance: float, push: float, seed: int
) -> Point | None:
    """A reproducible random point, which breaks any symmetry that x has."""
    noise = np.random.default_rng(seed).uniform(-1, 1, x.size)
    x = x + distance * np.maximum(unit, np.abs(x)) * noise
    return problem.probe(inside(problem, x, unit, push))


def _earlier(result: Any, problem: Problem) -> tuple[Array, Array]:
    if not (isinstance(result, Mapping) and "x" in result):
        raise ValueError(f"warm_start must be a result of minimize, not {type(result).__name__}")
    x = finite("warm_start.x", real_array("warm_start.x", result["x"]))
    if x.shape != (problem.n,):
        raise ValueError(f"warm_start.x has shape {x.shape}, but x0 has {problem.n} entries")
    if not isinstance(result.get("multipliers"), list):  # another solver's, in its own convention
        return x, np.zeros(problem.m)
    parts = [real_array("warm_start.multipliers", y).ravel() for y in result["multipliers"]]
    # Constraints are matched by their place. New ones, and new rows, start at zero.
    y = np.zeros(problem.m)
    for earlier, rows in zip(parts, problem.rows, strict=False):
        if earlier.size <= rows.stop - rows.start:
            y[rows][: earlier.size] = finite("warm_start.multipliers", earlier)
    return x, y * np.isfinite(np.where(y > 0, problem.c_upper, problem.c_lower))
