"""A separable convex quadratic program with many rows and a few full columns, solved by its dual.

The solver is fastest on many variables under a few full rows. A fit to data has the transpose of
that shape: a row for each observation, and a full column for each coefficient. With the bounds
among the rows of G, and a multiplier v for each finite limit b, its dual is

    minimize ½wᵀPw + bᵀv  subject to  Pw + Gᵀv = −q,  v ≥ 0 at an upper limit, v ≤ 0 at a lower one

(Dorn, "Duality in quadratic programming", Quart. Appl. Math. 18, 1960). The multipliers of these
rows are −x. Presolve then removes those that stand for a slack or a residual.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult

from almprec._minimize import minimized
from almprec._scipy.call import read_call
from almprec._types import is_sparse
from almprec.interfaces._quadratic import Quadratic, QuadraticProgram
from almprec.solver.options import Options
from almprec.solver.status import Status
from almprec.solver.workspace import Workspace

_FEWEST_ROWS = 200  # below which either form takes milliseconds
_FULL = 0.25  # the share of the rows that a full column is in
_ROWS_EACH = 4  # for each full column, at least, or the dual is no smaller a task
_SHORT = 2  # entries of another column, at most, for presolve to remove its row of the dual
#: Any other option speaks of the stated variables, or asks for a particular method.
_NEUTRAL = {"tol", "maxiter", "max_inner", "time_limit", "disp", "check_derivatives"}


def suits(program: QuadraticProgram, options: dict[str, Any]) -> bool:
    m, P = program.c_lower.size, program.f.P
    if m < _FEWEST_ROWS or not _NEUTRAL.issuperset(options):
        return False
    entries = P.count_nonzero() if is_sparse(P) else np.count_nonzero(P)
    if entries != np.count_nonzero(P.diagonal() > 0):
        return False
    lengths = sum(
        np.bincount(A.indices, minlength=A.shape[1]) if is_sparse(A) else (A != 0).sum(axis=0)
        for A in program.blocks
    )
    full, remaining = np.count_nonzero(lengths > _FULL * m), np.count_nonzero(lengths > _SHORT)
    return bool(full and _ROWS_EACH * remaining <= m)


def solve(
    program: QuadraticProgram, options: dict[str, Any], workspace: Workspace | None
) -> OptimizeResult | None:
    """None, unless the dual's answer holds for the stated program or a limit was reached."""
    f, m, n = program.f, program.c_lower.size, program.f.q.size
    G = sparse.vstack([*map(sparse.csr_array, program.blocks), sparse.eye_array(n)], format="csr")
    lower, upper = np.r_[program.c_lower, program.lower], np.r_[program.c_upper, program.upper]
    equal, d = lower == upper, f.P.diagonal()
    above, below = np.flatnonzero(upper < np.inf), np.flatnonzero((lower > -np.inf) & ~equal)
    sides, w = np.r_[above, below], np.flatnonzero(d)
    free, none = np.full(w.size, np.inf), np.zeros(sides.size)
    curvature = sparse.diags_array(np.r_[none, d[w]], format="csr")
    dual = QuadraticProgram(
        Quadratic(curvature, np.r_[upper[above], lower[below], np.zeros(w.size)], -f.constant),
        [sparse.vstack([G[sides], sparse.diags_array(d, format="csr")[w]]).T.tocsr()],
        -f.q,
        -f.q,
        np.r_[np.where(equal[above], -np.inf, 0.0), np.full(below.size, -np.inf), -free],
        np.r_[np.full(above.size, np.inf), np.zeros(below.size), free],
    )
    result = minimized(dual.arguments, read_call(None, options), None, workspace)

    dual_value, tol = -result.fun, options.get("tol") or Options.tol
    x = np.clip(-result.multipliers[0], program.lower, program.upper)
    y, z = np.split(np.bincount(sides, result.x[: sides.size], m + n).astype(float), [m])
    result.update(program.state(x, y, z))
    result.pop("last", None)
    result.counts["dualized"] = 1
    # The gap is compared with the terms of f, which do not vanish where they cancel.
    terms = d @ x**2 + np.abs(f.q) @ np.abs(x)
    holds = result.constr_violation <= tol and abs(result.fun - dual_value) <= tol * terms
    return result if result.status is Status.LIMIT or (result.success and holds) else None
