"""Uno (Vanaret and Leyffer) through `unopy`, on the same Python functions as every other solver."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from almprec._types import Array
from benchmarks.peers.triplets import Derivatives, apart
from reproduction.judge import Region


def uno(kwargs: Mapping[str, Any], options: Mapping[str, Any]) -> tuple[Array, bool]:
    """Uno's x under its preset `ipopt`, and whether it reports success.

    The arguments are those that `ipopt` takes. Without `hess`, Uno uses L-BFGS.
    """
    import unopy

    region = Region(kwargs)
    derivatives, (fun, grad) = Derivatives(kwargs, region), apart(kwargs)
    c = region.parts[0].fun if len(region.parts) == 1 else region.c

    def gradient(x: Array, out: Array) -> None:
        out[:] = grad(x)

    def constraints(x: Array, out: Array) -> None:
        out[:] = c(x)

    # It copies sequences entry by entry, which is fastest from lists.
    model = unopy.Model(unopy.PROBLEM_NONLINEAR, region.n, unopy.ZERO_BASED_INDEXING)
    model.set_variables_lower_bounds(region.x_lower.tolist())
    model.set_variables_upper_bounds(region.x_upper.tolist())
    model.set_objective(unopy.MINIMIZE, fun, gradient)
    if region.m:
        J, limits = derivatives.jacobian, (region.lower.tolist(), region.upper.tolist())
        triplets = J.size, *J.pattern().tolist(), derivatives.write_jacobian
        model.set_constraints(region.m, constraints, *limits, *triplets)
    if derivatives.exact:
        H = derivatives.hessian
        triplets = *H.pattern().tolist(), derivatives.write_hessian
        model.set_lagrangian_hessian(H.size, unopy.LOWER_TRIANGLE, *triplets)
        model.set_lagrangian_sign_convention(unopy.MULTIPLIER_POSITIVE)
    model.set_initial_primal_iterate(region.start.tolist())

    solver = unopy.UnoSolver()
    solver.set_preset("ipopt")
    for name, value in {"logger": "SILENT", **options}.items():
        solver.set_option(name, value)
    result = solver.optimize(model)
    ended = result.optimization_status.name == "SUCCESS"
    optimal = result.solution_status.name in ("FEASIBLE_KKT_POINT", "FEASIBLE_SMALL_STEP")
    return np.array(result.primal_solution[: region.n]), ended and optimal
