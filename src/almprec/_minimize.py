"""`minimize`, called like SciPy's."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from almprec._diagnosis.verdict import drop_wrong_derivatives, refuse_wrong_derivatives
from almprec._scipy.call import (
    WITHOUT_DERIVATIVES,
    Call,
    read_call,
    refusing_a_method_in_fourth_place,
)
from almprec._scipy.result import ScipyMonitor
from almprec.presolve import presolved
from almprec.problems.integers import noting_integers
from almprec.problems.scipy_input import read_problem
from almprec.solver.strategy import Strategy
from almprec.solver.workspace import Workspace


@refusing_a_method_in_fourth_place
def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    method: str | None = None,
    **more_options: Any,
) -> OptimizeResult:
    """Minimize fun(x) within bounds and subject to constraints.

    The arguments are those of `scipy.optimize.minimize`, and this function also works as its
    `method`. Missing derivatives are estimated. No function is called outside the bounds. The
    method follows from the derivatives that are given and from their structure: an interior-point
    method, an Augmented Lagrangian method, SQP or limited-memory BFGS.

    Parameters
    ----------
    fun : `fun(x, *args)` returns f(x), or f(x) and its gradient if `jac` is True
    x0 : the start, a vector of n numbers
    args : more arguments for `fun`, `jac`, `hess` and `hessp`
    jac : `jac(x, *args)` returns the gradient; or True; or None, "2-point", "3-point" or "cs" for
        finite differences
    hess : `hess(x, *args)` returns the Hessian of f, both triangles of it: an array, a sparse
        matrix, a `SparsePlusLowRank` or a `LinearOperator`
    hessp : `hessp(x, p, *args)` returns the Hessian times p, in place of `hess`
    bounds : a `Bounds`, or a pair (min, max) for each variable, with None for no bound
    constraints : a `LinearConstraint`, a `NonlinearConstraint`, a dict with "type" ("eq" for
        c(x) = 0, "ineq" for c(x) ≥ 0), "fun", and perhaps "jac" and "args"; or a list of these
    tol : success means that the KKT residuals are at most this, by default 1e-6
    callback : `callback(x)`, `callback(intermediate_result)` or `callback(x, state)`, called after
        each outer iteration. It may raise `StopIteration` to end the run
    options, **more_options : those below, in a dict or as keywords. The options of SciPy's own
        methods are accepted too
    method : the SciPy method that a script was written for. It selects no algorithm, only that
        method's fields and status codes for the result

    Other Parameters
    ----------------
    maxiter, max_inner : the most outer iterations (1000), and steps in all (5000)
    maxfev : the most evaluations of f, those for differences included
    time_limit : seconds. It is checked between evaluations, factorizations and CG iterations
    f_target : end with success at the first feasible step whose f is at most this
    disp : print a row for each outer iteration, and at the end what ran
    history : keep a record of each step in the result
    check_derivatives : "full" tests every entry of the first derivatives before the run, and False
        leaves out the quick check that precedes each verdict
    warm_start : an earlier result, whose x and multipliers take the place of `x0`. If that x has
        become infeasible, a new `x0` close to it stays, such as a shifted trajectory
    algorithm : the method to start with, if not "auto": "interior-point", "working-set", "sqp",
        "limited-memory", or Algorithm 1 of the paper as "alm-interior", "alm-projected",
        "alm-truncated" or "alm-spectral". Where it fails, the usual fall-backs follow
    inner : `inner="projected"` is `algorithm="alm-projected"`, and so on
    linear_system : how Newton's equations are solved, if not "auto": "dense", "schur" (a
        factorization and the Schur complement of the dense rows), "cg" or "sketch"
    aux, aux_options : the auxiliary preconditioner of "cg", as for `solve`, and its arguments
    update : "always" builds the preconditioner anew for each step
    maxcor : the number of pairs in a limited-memory BFGS model
    rho : the first penalty parameter of Algorithm 1
    presolve : False hands the linear constraints to the solver as they are stated
    scale : False keeps x, f and the constraints unscaled
    interior_start : False does not push `x0` away from its bounds
    preset : a method of the paper (arXiv:1702.07196), for study on small problems: "newton",
        "quasi-newton", "gauss-newton", "sg", "spg", "psg" or "pspg". The rest are theirs alone
    model, krylov, krylov_tol : the Hessian, by the name of its preset; "minres", "cg" or "direct";
        and the relative residual at which those stop
    preconditioner : "lowrank", "qncgna" or "none"
    delta_m, delta_v, reference : the changes in M and V at which the preconditioner is built
        again, since it was "built" or since the "previous" step
    relax, eps_v, eps_c : keep a column if it is larger than `eps_v` "or" more infeasible than
        `eps_c`, or only if it is both ("and")
    order, max_columns : order the columns by infeasibility, and keep only so many
    pspg, activate_below : the form of PSPG, and the infeasibility below which it preconditions
    damping : the first step length that is tried
    tight_inner : solve every sub-problem to `tol`
    count_plain : also solve each system without a preconditioner, and count those iterations

    Returns
    -------
    An `OptimizeResult` with these fields:

    x, fun, jac : the solution, with f and its gradient. Without one, the best point found
    success, status, message : `status` is an integer that prints as a word: 0 converged, 1 limit,
        2 infeasible, 3 unbounded, 4 stalled, 5 stopped. The message says what to try
    multipliers, bound_multipliers : an array y for each constraint, and z, such that
        ∇f + ΣJᵀy + z = 0. An entry is positive at an upper limit
    optimality, constr_violation, complementarity : the residuals of the KKT conditions
    nit, nfev, njev, nhev : outer iterations, and evaluations of f, its gradient and its Hessian
    algorithm, linear_system, aux, rho : what ran last, named as in the options
    counts : a `Counter` of the steps ("inner"), Krylov iterations and each fall-back
    x0 : the `x0` that was given, by which `warm_start` tells a new one
    last : after a limit or a stop, the last iterate, from which `warm_start` goes on

    Raises
    ------
    ValueError : for an argument or option that is wrong, or a function that is not finite at `x0`

    Examples
    --------
    >>> disc = {"type": "ineq", "fun": lambda x: 25 - x @ x}
    >>> result = minimize(lambda x: -3 * x[0] - 4 * x[1], [0, 0], constraints=disc)
    >>> print(result.status, result.x.round(5), result.multipliers[0].round(5))
    converged [3. 4.] [-0.5]
    """
    if not isinstance(options, Mapping | None):
        raise ValueError(f"options must be a dict, not {type(options).__name__}")
    given = dict(options or {}) | more_options
    if twice := sorted(set(options or {}) & set(more_options)):
        raise ValueError(f"{twice[0]} is given twice: in options, and as a keyword")
    if "method" in given:
        raise ValueError("method is an argument of its own, not one of the options")
    arguments = {"fun": fun, "x0": x0, "args": args, "jac": jac, "hess": hess, "hessp": hessp}
    arguments |= {"bounds": bounds, "constraints": constraints}
    return minimized(arguments, read_call(method, {"tol": tol} | given), callback)


def minimized(
    arguments: Mapping[str, Any], call: Call, callback: Any, workspace: Workspace | None = None
) -> OptimizeResult:
    """`arguments` are those of `read_problem`. `workspace` is that of earlier, similar solves."""
    bounds = arguments["bounds"]
    monitor = ScipyMonitor(call, callback, bounded=bounds is not None)
    monitor.workspace = workspace or monitor.workspace
    # NaN and overflow at trial points are expected, and answered by a shorter step.
    with np.errstate(all="ignore"), read_problem(**arguments, **call.differences) as problem:
        monitor.cap(problem)
        if call.options.check_derivatives == "full":
            refuse_wrong_derivatives(problem)
        elif monitor.checks and call.method in WITHOUT_DERIVATIVES:
            drop_wrong_derivatives(problem)
        result = Strategy(presolved(problem, monitor), monitor).solve()
        problem.before_evaluation = lambda: None
        problem.simulation.finish(result.x.copy())
        result.update(monitor.evaluations(problem), x0=problem.x_given)
        return noting_integers(result, bounds)
