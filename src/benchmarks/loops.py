"""Solvers as they are used in a loop: each keeps from one problem what helps it with the next."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

import almprec
from almprec._types import Array
from benchmarks.families.case import Case
from benchmarks.peers import quadratic
from benchmarks.peers.ipopt import DEFAULTS

#: From each problem of one run of the loop, in turn, to x and a claim of success.
Step = Callable[[Case], tuple[Array, bool]]


def warm_started(options: dict[str, Any]) -> Step:
    """almprec, with the last result as `warm_start`."""
    last = None

    def step(case: Case) -> tuple[Array, bool]:
        nonlocal last
        last = almprec.minimize(**case.kwargs, **options, warm_start=last)
        return last.x, last.success

    return step


def updated_piqp(options: dict[str, Any]) -> Step:
    """PIQP, set up once. Only the limits of the constraints may change."""
    solver = None

    def step(case: Case) -> tuple[Array, bool]:
        nonlocal solver
        qp = case.qp
        assert qp is not None
        if solver is None:
            solver = quadratic.set_up(qp, options)
        else:
            equal = qp.cl == qp.cu
            solver.update(b=qp.cu[equal], h_l=qp.cl[~equal], h_u=qp.cu[~equal])
        return quadratic.answer(solver)

    return step


def build_ipopt(nlp: dict[str, Any], options: dict[str, Any]) -> Any:
    """CasADi's `nlpsol`. This makes the derivatives, which the other solvers are given."""
    settings = {"ipopt": DEFAULTS | options, "print_time": False, "calc_lam_p": False}
    settings["oracle_options"] = {"cse": True}
    return ca.nlpsol("loop", "ipopt", {key: nlp[key] for key in "xfg"}, settings)


def ipopt_in_casadi(solver: Any) -> Step:
    """With the last multipliers, which Ipopt takes up under `warm_start_init_point`."""
    multipliers: dict[str, Any] = {}

    def step(case: Case) -> tuple[Array, bool]:
        call = case.kwargs
        bounds, (rows,) = call["bounds"], call["constraints"]
        limits = {"lbx": bounds.lb, "ubx": bounds.ub, "lbg": rows.lb, "ubg": rows.ub}
        found = solver(x0=call["x0"], **limits, **multipliers)
        multipliers.update(lam_x0=found["lam_x"], lam_g0=found["lam_g"])
        return np.ravel(found["x"].full()), solver.stats()["success"]

    return step
