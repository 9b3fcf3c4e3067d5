"""Where a run starts: at x₀, or at an earlier result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from almprec._checks import finite, real_array
from almprec._types import Array
from almprec.alm.options import Options
from almprec.alm.scaling import MARGIN, inside, nearby
from almprec.problems.scipy_input import Point, Problem


def first_point(problem: Problem, options: Options) -> tuple[Point, Array | None]:
    """A point where all is finite, and the multipliers of a warm start."""
    x, y = problem.x0, None
    if options.warm_start is not None:
        x, y = _earlier(options.warm_start, problem)
        # Iterates are infeasible until the end, so the best point may be far behind the last.
        if "last" in options.warm_start:
            x, y = _earlier(options.warm_start["last"], problem)
    margin = MARGIN if options.interior_start and y is None else 0.0
    barrier = options.inner == "interior" or (options.inner == "auto" and y is None)
    least = 1e-10 if barrier else 0.0
    for each in dict.fromkeys([max(margin, least), least]):
        point = problem.at(inside(problem, x, each))
        if not (fault := point.fault()):
            return point, y
    # Such as a norm at zero: the values are there, but no derivative is.
    if np.isfinite(point.f + point.violation):
        point = problem.at(inside(problem, nearby(x, 1e-4, seed=0), 1e-4))
        if not point.fault():
            return point, y
    raise ValueError(f"{fault} is NaN or infinite at x0; start where all functions are defined")


def given_x(problem: Problem, options: Options) -> Array:
    """The point that a result must be no worse than."""
    return problem.x0 if options.warm_start is None else _earlier(options.warm_start, problem)[0]


def _earlier(result: Any, problem: Problem) -> tuple[Array, Array]:
    if not (isinstance(result, Mapping) and "x" in result):
        raise ValueError(f"warm_start must be a result of minimize, not {type(result).__name__}")
    x = finite("warm_start.x", real_array("warm_start.x", result["x"]))
    if x.shape != (problem.n,):
        raise ValueError(f"warm_start.x has shape {x.shape}, but x0 has {problem.n} entries")
    if not isinstance(result.get("multipliers"), list):  # another solver's, in its own convention
        return x, np.zeros(problem.m)
    given = [real_array("warm_start.multipliers", y).ravel() for y in result["multipliers"]]
    sizes, needed = [y.size for y in given], [part.size for part in problem.constraints]
    if sizes != needed:
        raise ValueError(
            f"warm_start has multipliers of sizes {sizes}, but constraints has {needed}"
        )
    return x, finite("warm_start.multipliers", np.concatenate([[], *given]))
