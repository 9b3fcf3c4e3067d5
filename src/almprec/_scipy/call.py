"""SciPy's `method` and its methods' options, in our terms."""

import functools
import math
import sys
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from almprec._checks import count, number, unknown
from almprec.solver.options import Options, read_options

P = ParamSpec("P")
R = TypeVar("R")

METHODS = (
    *("slsqp", "trust-constr", "l-bfgs-b", "cobyla", "cobyqa", "tnc", "bfgs", "cg", "newton-cg"),
    *("nelder-mead", "powell", "dogleg", "trust-ncg", "trust-exact", "trust-krylov"),
)
WITHOUT_DERIVATIVES = "cobyla", "cobyqa", "nelder-mead", "powell"
# `gtol` limits what `tol` does. These limit a change, and a tiny one is often meant as "off".
_OF_CHANGES = ("ftol", "xtol", "fatol", "xatol", "xrtol", "final_tr_radius")
_LOOSEST = 1e-3  # `tol` that they may set: they are in the user's units, and 1 may be small there
_TRUST_CONSTR_GTOL = 1e-8  # its status 1 promises this optimality
_CAPS = ("maxiter", "maxfun", "maxfev")
# These limit just one residual, so that a loose one must not loosen the others.
_OF_ONE_RESIDUAL = ("catol", "feasibility_tol", "barrier_tol")
_OF_DIFFERENCES = {"eps": "step", "finite_diff_rel_step": "relative_step", "workers": "workers"}
#: They tune a part that this solver does not have.
IDLE = (
    *("initial_tr_radius", "initial_constr_penalty", "initial_barrier_parameter"),
    *("initial_barrier_tolerance", "factorization_method", "sparse_jacobian", "maxls"),
    *("rhobeg", "norm", "c1", "c2", "hess_inv0", "initial_simplex", "adaptive", "direc"),
    *("offset", "mesg_num", "maxCGit", "eta", "stepmx", "accuracy", "minfev", "rescale"),
    *("initial_trust_radius", "max_trust_radius", "inexact", "subproblem_maxiter"),
)
HONOURED = (
    *("gtol", *_OF_CHANGES, *_OF_ONE_RESIDUAL, *_OF_DIFFERENCES),
    *("maxfun", "verbose", "iprint", "return_all"),
)


class Call(NamedTuple):
    method: str | None  # whose conventions the result follows
    options: Options
    differences: dict[str, Any]  # for `read_problem`
    return_all: bool


def read_call(method: Any, given: Mapping[str, Any]) -> Call:
    """None stands for the default, in SciPy's options as in ours."""
    method, given = _name(method), dict(given)
    for name in _CAPS:
        if isinstance(given.get(name), Real) and given[name] == math.inf:
            given[name] = sys.maxsize
    if method and isinstance(given.get("tol"), Real) and given["tol"] == 0:
        given["tol"] = None
    theirs = {name: given[name] for name in HONOURED if given.get(name) is not None}
    ours = {name: value for name, value in given.items() if name not in (*HONOURED, *IDLE)}
    if method in ("tnc", "cobyqa"):  # theirs is about x, which is always scaled here
        ours.pop("scale", None)
    if method == "cobyla" and ours.get("maxiter") is not None:
        theirs["maxiter"] = ours.pop("maxiter")  # which counts evaluations there

    caps = {name: theirs.get(name) for name in ("maxfun", "maxiter")} | {
        "maxfev": ours.get("maxfev")
    }
    ours["maxfev"] = min((count(*cap) for cap in caps.items() if cap[1] is not None), default=None)
    default = _TRUST_CONSTR_GTOL if method == "trust-constr" else Options.tol
    ours["tol"] = _tolerance(ours.get("tol"), theirs, default)
    verbose, iprint = (_level(name, theirs.get(name, 0)) for name in ("verbose", "iprint"))
    if verbose > 0 or (iprint > 0 and ours.get("disp") is None):
        ours["disp"] = True
    if isinstance(earlier := ours.get("warm_start"), Mapping) and "own_multipliers" in earlier:
        ours["warm_start"] = {**earlier, "multipliers": earlier["own_multipliers"]}

    differences = {own: theirs[name] for name, own in _OF_DIFFERENCES.items() if name in theirs}
    differences["coupled"] = method in ("cobyla", "cobyqa")  # Their scripts count on whole runs.
    differences["first"] = earlier.get("x") if isinstance(earlier, Mapping) else None
    options = read_options(ours, others=(*HONOURED, *IDLE, "method"))
    return Call(method, options, differences, bool(theirs.get("return_all")))


def _name(method: Any) -> str | None:
    if method is None:
        return None
    if not isinstance(method, str):
        raise ValueError(f"method must be the name of one of SciPy's methods, not {method!r}")
    if method.lower() not in METHODS:
        raise unknown("method", method, METHODS)
    return method.lower()


def _is_off(tolerance: Any) -> bool:
    """Zero or infinity switches a test off in SciPy, and TNC's defaults are negative."""
    value = (
        tolerance.item() if isinstance(tolerance, np.ndarray) and not tolerance.ndim else tolerance
    )
    return isinstance(value, Real) and (float(value) <= 0 or value == math.inf)


def _tolerance(tol: Any, theirs: Mapping[str, Any], default: float) -> float:
    def positive(*names: str) -> list[float]:
        return [
            number(name, theirs[name])
            for name in names
            if name in theirs and not _is_off(theirs[name])
        ]

    general = default if tol is None else number("tol", tol)
    of_changes = [min(value, _LOOSEST) for value in positive(*_OF_CHANGES)]
    return min((positive("gtol") or of_changes or [general]) + positive(*_OF_ONE_RESIDUAL))


def _level(name: str, value: Any) -> int:
    if not (isinstance(value, Real) and float(value).is_integer()):
        raise ValueError(f"{name} must be an integer, not {value!r}")
    return int(float(value))


def refusing_a_method_in_fourth_place(minimize: Callable[P, R]) -> Callable[P, R]:
    """Around the call, since Python itself would only say that `jac` is given twice."""

    @functools.wraps(minimize)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        if len(args) > 3 and isinstance(args[3], str) and args[3].lower() in METHODS:
            raise ValueError(
                f"the fourth argument is jac here, where SciPy has method; write "
                f"method={args[3]!r}, and give the arguments after it by name too"
            )
        return minimize(*args, **kwargs)

    return checked
