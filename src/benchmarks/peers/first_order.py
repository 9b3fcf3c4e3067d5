"""Peers for a call with `jac=True` and no Hessian."""

from typing import Any

import nlopt
import numpy as np
from scipy import optimize

from almprec._types import Array
from reproduction.judge import FEASIBLE, Region


def mma(kwargs: dict[str, Any], options: dict[str, Any]) -> tuple[Array, bool]:
    """NLopt's method of moving asymptotes, for inequalities. Each option names a setter."""
    region = Region(kwargs)
    h = np.r_[region.upper, -region.lower]
    (finite,) = np.nonzero(h < np.inf)
    rows, signs = finite % region.m, np.where(finite < region.m, 1.0, -1.0)

    def objective(x: Array, gradient: Array) -> float:
        f, gradient[:] = kwargs["fun"](x)
        return float(f)

    def excess(values: Array, x: Array, jacobian: Array) -> None:
        values[:] = signs * region.c(x)[rows] - h[finite]
        blocks = [part.jac(x) for part in region.parts]
        J = np.vstack([each.toarray() if hasattr(each, "toarray") else each for each in blocks])
        jacobian[:] = signs[:, None] * J[rows]

    optimizer = nlopt.opt(nlopt.LD_MMA, region.n)
    for key, value in options.items():
        getattr(optimizer, f"set_{key}")(value)
    optimizer.set_min_objective(objective)
    optimizer.set_lower_bounds(region.x_lower)
    optimizer.set_upper_bounds(region.x_upper)
    optimizer.add_inequality_mconstraint(excess, np.full(len(rows), FEASIBLE))
    optimizer.set_exceptions_enabled(False)  # so that a failure still gives its last point
    x = optimizer.optimize(region.start)
    return x, nlopt.SUCCESS <= optimizer.last_optimize_result() <= nlopt.XTOL_REACHED


def by_hand(kwargs: dict[str, Any], options: dict[str, Any]) -> tuple[Array, bool]:
    """The textbook method of multipliers around SciPy's L-BFGS-B, for linear constraints."""
    region = Region(kwargs)
    A = region.jac(region.start).toarray()
    norms = np.linalg.norm(A, axis=1)  # the rows are scaled to unit length
    A, lower, upper = A / norms[:, None], region.lower / norms, region.upper / norms
    x, y, rho, before = region.start, np.zeros(region.m), options["rho"], np.inf

    def excess(c: Array) -> Array:
        return c - c.clip(lower, upper)

    def lagrangian(x: Array) -> tuple[float, Array]:
        f, g = kwargs["fun"](x)
        r = excess(A @ x + y / rho)
        return f + rho / 2 * r @ r, g + rho * r @ A

    for _ in range(options["rounds"]):
        settings = {"bounds": kwargs.get("bounds"), "options": options["l-bfgs-b"]}
        x = optimize.minimize(lagrangian, x, jac=True, method="L-BFGS-B", **settings).x
        c = A @ x
        y, old = rho * excess(c + y / rho), y
        # The multipliers' step measures both violation and complementarity.
        error = np.max(abs(y - old) / rho * norms / np.maximum(1, abs(c * norms)))
        if error <= FEASIBLE:
            return x, True
        if error > before / 4:
            rho *= 10
        before = error
    return x, False
