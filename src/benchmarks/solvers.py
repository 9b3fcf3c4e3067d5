"""The solvers that the CUTEst benchmark compares, behind one signature."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import nlopt
import numpy as np
from scipy import optimize

import almprec
from almprec._types import Array
from benchmarks.peers.ipopt import ipopt
from reproduction.judge import Region

# From a `minimize` call's arguments and the solver's options, to x and its claim of success.
Solver: TypeAlias = Callable[[dict[str, Any], dict[str, Any]], tuple[Array, bool]]


def _almprec(kwargs: dict[str, Any], options: dict[str, Any]) -> tuple[Array, bool]:
    result = almprec.minimize(**kwargs, **options)
    return result.x, result.success


def without_hessians(kwargs: dict[str, Any]) -> dict[str, Any]:
    constraints = [
        optimize.NonlinearConstraint(c.fun, c.lb, c.ub, c.jac) for c in kwargs["constraints"]
    ]
    return kwargs | {"hess": None, "constraints": constraints}


def _values_only(kwargs: dict[str, Any]) -> dict[str, Any]:
    constraints = [optimize.NonlinearConstraint(c.fun, c.lb, c.ub) for c in kwargs["constraints"]]
    return kwargs | {"jac": None, "hess": None, "constraints": constraints}


def _slsqp_values(kwargs: dict[str, Any], options: dict[str, Any]) -> tuple[Array, bool]:
    return _scipy("SLSQP", _values_only(kwargs), options)


def _scipy(method: Any, kwargs: dict[str, Any], options: Any) -> tuple[Array, bool]:
    result = optimize.minimize(**kwargs, method=method, options=options)
    return result.x, result.success


def _l_bfgs_b(kwargs: dict[str, Any], options: dict[str, Any]) -> tuple[Array, bool]:
    """Bounds that are all infinite are left out, as SciPy takes time to convert them."""
    bounds = kwargs["bounds"]
    finite = np.isfinite(bounds.lb).any() or np.isfinite(bounds.ub).any()
    return _scipy(
        "L-BFGS-B", kwargs | {"hess": None, "bounds": bounds if finite else None}, options
    )


def _nlopt(kwargs: dict[str, Any], options: dict[str, Any]) -> tuple[Array, bool]:
    """AUGLAG around L-BFGS. Each option but `constraint_tol` names a setter of both."""
    region, settings = Region(kwargs), dict(options)
    tolerance = settings.pop("constraint_tol")

    def objective(x: Array, gradient: Array) -> float:
        if gradient.size:
            gradient[:] = kwargs["jac"](x)
        return float(kwargs["fun"](x))

    def add(method: Any, part: Any, rows: Any, sign: float, limits: Array) -> None:
        def values(result: Array, x: Array, gradient: Array) -> None:
            result[:] = sign * (part.fun(x)[rows] - limits[rows])
            if gradient.size:
                gradient[:] = sign * part.jac(x).toarray()[rows]

        if rows.any():
            method(values, np.full(rows.sum(), tolerance))

    outer, inner = nlopt.opt(nlopt.AUGLAG, region.n), nlopt.opt(nlopt.LD_LBFGS, region.n)
    for key, value in settings.items():
        for optimizer in (outer, inner):
            getattr(optimizer, f"set_{key}")(value)
    outer.set_local_optimizer(inner)
    outer.set_min_objective(objective)
    outer.set_lower_bounds(region.x_lower)
    outer.set_upper_bounds(region.x_upper)
    for c in region.parts:
        equal = c.lb == c.ub
        add(outer.add_equality_mconstraint, c, equal, 1, c.ub)
        add(outer.add_inequality_mconstraint, c, ~equal & (c.ub < np.inf), 1, c.ub)
        add(outer.add_inequality_mconstraint, c, ~equal & (c.lb > -np.inf), -1, c.lb)
    outer.set_exceptions_enabled(False)  # so that a failure still gives its last point
    x = outer.optimize(region.start)
    return x, nlopt.SUCCESS <= outer.last_optimize_result() <= nlopt.XTOL_REACHED


SOLVERS: dict[str, Solver] = {
    "almprec": _almprec,
    "almprec-gradients": lambda kwargs, options: _almprec(without_hessians(kwargs), options),
    "ipopt": ipopt,
    "ipopt-gradients": lambda kwargs, options: ipopt(without_hessians(kwargs), options),
    "l-bfgs-b": _l_bfgs_b,
    "slsqp": lambda kwargs, options: _scipy("SLSQP", without_hessians(kwargs), options),
    "trust-constr": partial(_scipy, "trust-constr"),
    "nlopt": _nlopt,
    "almprec-values": lambda kwargs, options: _almprec(_values_only(kwargs), options),
    "slsqp-values": _slsqp_values,
    "slsqp-values-default": _slsqp_values,
}
