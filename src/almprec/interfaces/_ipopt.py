"""Ipopt's options and statuses, for the front ends that take its place."""

import difflib
import warnings
from collections.abc import Mapping
from dataclasses import fields
from numbers import Real
from typing import Any

from scipy.optimize import OptimizeResult, OptimizeWarning

from almprec._checks import count, unknown
from almprec.solver.options import Options
from almprec.solver.status import Status

_RENAMED = {"max_iter": "max_inner", "max_cpu_time": "time_limit", "max_wall_time": "time_limit"}
_TABLE = 5  # the `print_level` from which Ipopt prints its iterations
_MISSPELT = 0.85  # the likeness to a known name from which an unknown one is taken for a slip
_OURS = {option.name for option in fields(Options)}
_STATUSES = {
    Status.CONVERGED: (0, "Solve_Succeeded"),
    Status.LIMIT: (-1, "Maximum_Iterations_Exceeded"),
    Status.INFEASIBLE: (2, "Infeasible_Problem_Detected"),
    Status.UNBOUNDED: (4, "Diverging_Iterates"),
    Status.STALLED: (3, "Search_Direction_Becomes_Too_Small"),
    Status.STOPPED: (5, "User_Requested_Stop"),
}


def translated(given: Mapping[str, Any]) -> dict[str, Any]:
    """Options of `minimize`, from those and Ipopt's. The rest are ignored, with a warning."""
    options, ignored = {}, []
    for name, value in given.items():
        if name == "print_level":
            options["disp"] = count(name, value) >= _TABLE or None
        elif _RENAMED.get(name, name) in _OURS:
            options[_RENAMED.get(name, name)] = value
        elif near := difflib.get_close_matches(name, [*_OURS, *_RENAMED], 1, _MISSPELT):
            raise unknown("option", name, _OURS, near[0])
        elif name != "sb":  # which hides a banner
            ignored.append(name)
    if ignored:
        message = f"almprec has no use for these options, and ignores them: {', '.join(ignored)}"
        warnings.warn(message, OptimizeWarning, stacklevel=3)
    return options


def takes_maximum(given: dict[str, Any]) -> bool:
    """Takes out `obj_scaling_factor`, whose sign is how Ipopt is told to maximize."""
    factor = given.pop("obj_scaling_factor", 1)
    if not isinstance(factor, Real) or not abs(float(factor)) > 0:
        raise ValueError(f"obj_scaling_factor must be a number other than 0, not {factor!r}")
    return bool(factor < 0)


def status(result: OptimizeResult) -> tuple[int, str]:
    """Its number and its name."""
    if result.status is Status.LIMIT and "time_limit" in result.message:
        return -5, "Maximum_WallTime_Exceeded"
    return _STATUSES[result.status]
