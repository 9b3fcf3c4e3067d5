"""What is said of a model's variables and constraints by their own names."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

from almprec._types import Array
from almprec.problems.scipy_input import read_problem
from almprec.solver.status import Status

_SHOWN = 5  # names in one message
_NOTABLE = 1e-3  # the least share of the largest entry that is worth naming


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
    return ", ".join(map(str, names[:_SHOWN])) + more


def refuse_integers(names: Sequence[str], kind: str = "integer") -> None:
    if len(names):
        raise ValueError(
            f"almprec solves for continuous variables only, but these are {kind}: {listed(names)}"
        )


class Names(NamedTuple):
    variable_names: Sequence[str] | None
    constraint_names: Sequence[str] | None

    def check(self, arguments: dict[str, Any]) -> None:
        """Their numbers, and the limits that leave no room, which `minimize` would only count."""
        if self.variable_names is not None:
            if len(self.variable_names) != (n := np.size(arguments["x0"])):
                raise ValueError(
                    f"variable_names has {len(self.variable_names)} entries, but x0 has {n}"
                )
            with suppress(TypeError):  # `minimize` says what is wrong with their form
                _check_room("variable", self.variable_names, *_sides(arguments["bounds"]))
        if self.constraint_names is not None:
            sizes = row_counts(arguments)
            if len(self.constraint_names) != sum(sizes):
                raise ValueError(
                    f"constraint_names has {len(self.constraint_names)} entries, "
                    f"but the constraints have {sum(sizes)} rows"
                )
            for each, first in zip(arguments["constraints"], np.cumsum([0, *sizes]), strict=False):
                if isinstance(each, LinearConstraint | NonlinearConstraint):
                    _check_room("constraint", self.constraint_names, each.lb, each.ub, first)

    def remark(self, result: OptimizeResult, arguments: dict[str, Any]) -> str:
        """For the end of the message of a run without a solution."""
        if result.status is Status.UNBOUNDED and self.variable_names is not None:
            return f" The largest variables are {_largest(self.variable_names, result.x)}."
        unexplained = result.status in (Status.STALLED, Status.LIMIT)  # a conflict is named already
        if not (unexplained and self.constraint_names is not None and result.constr_violation > 0):
            return ""
        with np.errstate(all="ignore"), read_problem(**arguments) as problem:
            excess = problem.at(result.x).excess
        return f" The most violated constraints are {_largest(self.constraint_names, excess)}."


def row_counts(arguments: dict[str, Any]) -> list[int]:
    """Of each constraint in the arguments of `minimize`. One that does not say is evaluated."""
    with np.errstate(all="ignore"):
        return [_rows(each, arguments) for each in arguments["constraints"]]


def _rows(constraint: Any, arguments: dict[str, Any]) -> int:
    if isinstance(constraint, LinearConstraint):
        return np.size(constraint.lb)
    if isinstance(constraint, NonlinearConstraint) and np.size(constraint.lb) > 1:
        return np.size(constraint.lb)
    with read_problem(**arguments | {"constraints": constraint}) as problem:
        return problem.m


def _sides(bounds: Any) -> tuple[Any, Any]:
    """An iterator is left unread."""
    if isinstance(bounds, Bounds):
        return bounds.lb, bounds.ub
    bounds = bounds if isinstance(bounds, Sequence | np.ndarray) else ()
    pairs = [pair for pair in bounds if len(pair) == 2]
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def _check_room(kind: str, names: Sequence[str], lower: Any, upper: Any, first: int = 0) -> None:
    try:
        lower, upper = np.broadcast_arrays(*(np.array(v, float).ravel() for v in (lower, upper)))
    except ValueError:
        return
    lower, upper = lower[: len(names) - first], upper[: len(names) - first]
    for i in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))[:1]:
        raise ValueError(
            f"no value of the {kind} {names[first + i]} lies between its lower limit {lower[i]:g} "
            f"and its upper limit {upper[i]:g}"
        )


def _largest(names: Sequence[str], values: Array) -> str:
    size = np.abs(values)
    order = np.argsort(-size, kind="stable")[: np.count_nonzero(size >= _NOTABLE * size.max())]
    return listed([f"{names[i]} ({values[i]:.3g})" for i in order])
