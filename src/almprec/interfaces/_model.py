"""The one description of a problem, which every front end builds."""

import dataclasses
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from almprec._minimize import minimized
from almprec._scipy.call import read_call
from almprec._types import Array
from almprec.interfaces import _dual
from almprec.interfaces._names import Names
from almprec.interfaces._quadratic import Quadratic, QuadraticProgram
from almprec.solver.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Model:
    """A problem: the arguments of `minimize`, the sense of the objective, and names.

    Parameters
    ----------
    fun, x0, args, jac, hess, hessp, bounds, constraints : as for `minimize`
    maximize : whether `fun` is to be maximized
    variable_names, constraint_names : a name for each entry of x, and for each row of the
        constraints in turn. Messages use them

    Examples
    --------
    >>> from scipy.optimize import LinearConstraint
    >>> hours = LinearConstraint([[1, 2]], ub=10)
    >>> model = Model.quadratic(None, [3, 4], bounds=[(0, 6)], constraints=hours, maximize=True)
    >>> result = model.solve()
    >>> print(result.x.round(5), round(result.fun, 5), result.multipliers[0].round(5))
    [6. 2.] 26.0 [-2.]
    """

    fun: Callable[..., Any]
    x0: Any = field(repr=False)
    _: KW_ONLY
    args: Any = field(default=(), repr=False)
    jac: Any = None
    hess: Any = None
    hessp: Any = None
    bounds: Any = field(default=None, repr=False)
    constraints: Any = ()
    maximize: bool = False
    variable_names: Sequence[str] | None = field(default=None, repr=False)
    constraint_names: Sequence[str] | None = field(default=None, repr=False)

    @classmethod
    def quadratic(cls, P: Any, q: Any, constant: float = 0.0, **fields: Any) -> "Model":
        """With the objective ½xᵀPx + qᵀx + constant. P is symmetric, or None for zero."""
        f = Quadratic.checked(P, q, constant)
        x0 = fields.pop("x0", np.zeros(f.q.size))
        if np.shape(x0) != f.q.shape:
            raise ValueError(f"x0 has shape {np.shape(x0)}, but q has {f.q.size} entries")
        return cls(f, x0, jac=f.gradient, hess=f.hessian, **fields)

    def replace(self, **fields: Any) -> "Model":
        """A copy with these fields changed. A quadratic model also has P, q and constant."""
        f = fields.get("fun", self.fun)
        if isinstance(f, Quadratic):
            if terms := {key: fields.pop(key) for key in ("P", "q", "constant") if key in fields}:
                f = Quadratic.checked(**{"P": f.P, "q": f.q, "constant": f.constant} | terms)
            fields |= {"fun": f, "jac": f.gradient, "hess": f.hessian}
        elif isinstance(self.fun, Quadratic):  # whose derivatives the user has never given
            fields = {"jac": None, "hess": None} | fields
        return dataclasses.replace(self, **fields)

    def solve(self, callback: Any = None, **options: Any) -> OptimizeResult:
        """The result of `minimize` with these options.

        In either sense `fun` is the model's own f, and ∇f + ΣJᵀy + z = 0: a multiplier is minus
        the rate at which the optimal f changes with its limit. While f is maximized, the callback,
        `disp` and `f_target` see −f.
        """
        return solved(self, callback, options)


def solved(
    model: Model, callback: Any, options: dict[str, Any], workspace: Workspace | None = None
) -> OptimizeResult:
    """`model.solve`, perhaps with what earlier solves have left."""
    options = {name: value for name, value in options.items() if value is not None}
    if "method" in options:
        raise ValueError("a Model takes no method; `algorithm` chooses one")
    if model.maximize and isinstance(options.get("warm_start"), Mapping):
        options["warm_start"] = in_other_sense(options["warm_start"])
    arguments, program = to_minimize(model), quadratic_program(model)
    if program:
        options.setdefault("check_derivatives", False)  # none of which are the user's
    call, names = read_call(None, options), Names(model.variable_names, model.constraint_names)
    names.check(arguments)

    start, result = time.perf_counter(), None
    dualized = program and callback is None and _dual.suits(program, options)
    if program and dualized and not (result := _dual.solve(program, options, workspace)):
        left = max(call.options.time_limit - (time.perf_counter() - start), 0.0)
        call = read_call(None, options | {"time_limit": left})
    if not result:
        result = minimized(arguments | names._asdict(), call, callback, workspace)
        if dualized:
            result.counts["dual_abandoned"] = 1
    result["message"] += names.remark(result, arguments)
    return in_other_sense(result) if model.maximize else result


def to_minimize(model: Model) -> dict[str, Any]:
    """The arguments of `minimize`."""
    functions = {name: getattr(model, name) for name in ("fun", "jac", "hess", "hessp")}
    if model.maximize and isinstance(model.fun, Quadratic):
        f = model.fun.negative
        functions = {"fun": f, "jac": f.gradient, "hess": f.hessian}
    elif model.maximize:
        functions = {name: _negated(each) for name, each in functions.items()}
        if model.jac is True:
            functions["fun"] = lambda *inputs: tuple(map(_negative, model.fun(*inputs)))
    rest = {name: getattr(model, name) for name in ("x0", "args", "bounds")}
    return functions | rest | {"constraints": as_list(model.constraints)}


def quadratic_program(model: Model) -> QuadraticProgram | None:
    if not isinstance(model.fun, Quadratic):
        return None
    f = model.fun.negative if model.maximize else model.fun
    return QuadraticProgram.read(f, model.bounds, as_list(model.constraints))


def as_list(constraints: Any) -> list[Any]:
    single = isinstance(constraints, Mapping | str) or not np.iterable(constraints)
    return [] if constraints is None else [constraints] if single else list(constraints)


def _negated(function: Any) -> Any:
    return (lambda *inputs: _negative(function(*inputs))) if callable(function) else function


def _negative(value: Any) -> Any:
    return -np.asarray(value) if isinstance(value, list | tuple) else -value


def in_other_sense(result: Mapping[str, Any]) -> OptimizeResult:
    """The result for −f."""
    other = OptimizeResult()
    other.update(result)
    for name in {"fun", "jac", "bound_multipliers"} & set(result):
        other[name] = 0.0 - result[name]  # which leaves no −0
    if isinstance(result.get("multipliers"), list):
        other["multipliers"] = [0.0 - np.asarray(y) for y in result["multipliers"]]
    if "last" in result:
        other["last"] = dict(in_other_sense(result["last"]))
    return other


def all_multipliers(result: OptimizeResult) -> Array:
    """Of all rows in turn."""
    return np.concatenate([np.empty(0), *result.multipliers])
