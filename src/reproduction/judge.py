"""Judge an answer from outside the solver, with the problem's own functions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog

from almprec.harness import Array

FEASIBLE = 1e-6
STATIONARY = 1e-5
OPTIMAL = 1e-6
# Beyond this n + m no multipliers are estimated, and f alone is compared, more loosely.
LARGE = 1500
OPTIMAL_IF_LARGE = 1e-3


@dataclass(frozen=True)
class Verdict:
    """The objective, the largest violation of a bound or constraint, and the KKT residual.

    `kkt` is NaN where it is unknown: at a point that cannot be evaluated, or for a large problem
    without multipliers. `size` is n + m.
    """

    f: float
    violation: float
    kkt: float
    size: int


class Region:
    """The bounds and the stacked constraints of a `minimize` call, in SciPy's classes."""

    def __init__(self, kwargs: Mapping[str, Any]) -> None:
        x0 = np.asarray(kwargs["x0"], dtype=float)
        bounds = kwargs.get("bounds") or Bounds()
        self.x_lower, self.x_upper = _limits(bounds, len(x0))
        self.start = np.clip(x0, self.x_lower, self.x_upper)
        given = kwargs.get("constraints") or []
        self.parts = [_nonlinear(c) for c in (given if isinstance(given, Sequence) else [given])]
        self.sizes = [np.size(part.fun(self.start)) for part in self.parts]
        limits = [_limits(part, m) for part, m in zip(self.parts, self.sizes, strict=True)]
        self.lower, self.upper = np.hstack([np.empty((2, 0)), *limits])
        self.n, self.m = len(x0), sum(self.sizes)

    def c(self, x: Array) -> Array:
        return np.concatenate([[], *(np.ravel(part.fun(x)) for part in self.parts)])

    def jac(self, x: Array) -> sparse.csr_array:
        blocks: list[Any] = [part.jac(x) for part in self.parts] or [np.empty((0, self.n))]
        rows = [sparse.csr_array(J).reshape((-1, self.n)) for J in blocks]
        return sparse.csr_array(sparse.vstack(rows))


def _limits(source: Any, size: int) -> Array:
    return np.array([np.broadcast_to(side, size) for side in (source.lb, source.ub)], dtype=float)


def _nonlinear(constraint: Any) -> Any:
    """A linear constraint in the general form. Its `hess` is not callable."""
    if not isinstance(constraint, LinearConstraint):
        return constraint
    A: Any = constraint.A
    return NonlinearConstraint(lambda x: A @ x, constraint.lb, constraint.ub, jac=lambda _: A)


def judge(
    kwargs: Mapping[str, Any], x: ArrayLike, multipliers: Sequence[ArrayLike] | None = None
) -> Verdict:
    """Evaluate x, and multipliers y (one array per constraint) for L = f + yᵀc.

    `kkt` is the largest of ‖∇f + Jᵀy + z‖∞ and of each multiplier times the distance to the limit
    that its sign points to, over max(1, ‖∇f‖∞). The bounds' multipliers z are the best ones for x,
    and so is y if it is not given.
    """
    x, region = np.asarray(x, dtype=float), Region(kwargs)
    size = region.n + region.m
    if not np.isfinite(x).all():
        return Verdict(np.nan, np.inf, np.nan, size)
    f, c = float(kwargs["fun"](x)), region.c(x)
    if not np.isfinite(c).all():
        return Verdict(f, np.inf, np.nan, size)
    excess = (region.x_lower - x, x - region.x_upper, region.lower - c, c - region.upper)
    violation = float(np.concatenate(excess).max(initial=0.0))
    if not np.isfinite(f) or (multipliers is None and size > LARGE):
        return Verdict(f, violation, np.nan, size)
    return Verdict(f, violation, _kkt(region, x, c, kwargs["jac"](x), multipliers), size)


def solved(verdict: Verdict, best_f: float | None = None) -> bool:
    """Feasible, and either stationary or as good as `best_f` (None or NaN if none is known)."""
    best_f = np.nan if best_f is None else best_f
    tolerance = OPTIMAL_IF_LARGE if verdict.size > LARGE else OPTIMAL
    optimal = -np.inf < verdict.f <= best_f + tolerance * max(1.0, abs(best_f))
    return bool(verdict.violation <= FEASIBLE and (verdict.kkt <= STATIONARY or optimal))


def _kkt(
    region: Region, x: Array, c: Array, g: Array, multipliers: Sequence[ArrayLike] | None
) -> float:
    J = region.jac(x)
    if not (np.isfinite(g).all() and np.isfinite(J.data).all()):
        return np.nan
    scale = max(1.0, np.abs(g).max())
    g = np.asarray(g) / scale
    c_gaps = _gaps(c, region.lower, region.upper)
    x_gaps = _gaps(x, region.x_lower, region.x_upper)
    # The best z leaves the share d / (1 + d) of a gradient that points to a bound d away.
    shares = 1 - 1 / (1 + x_gaps)
    if multipliers is None:
        y = _best_multipliers(g, J, c_gaps, shares)
    else:
        y = np.concatenate([[], *map(np.ravel, multipliers)]) / scale
    gaps = np.where(y < 0, c_gaps[0], c_gaps[1])
    y[np.isinf(gaps)] = gaps[np.isinf(gaps)] = 0  # no limit, no multiplier
    r = g + J.T @ y
    return float(np.abs(np.append(r * np.where(r > 0, *shares), y * gaps)).max())


def _gaps(values: Array, lower: Array, upper: Array) -> Array:
    """The distances to the lower and to the upper limits; zero for an equality."""
    return np.where(lower == upper, 0, np.clip([values - lower, upper - values], 0, None))


def _best_multipliers(g: Array, J: Any, gaps: Array, shares: Array) -> Array:
    """The y that minimizes the residual t, by a linear program in y and t."""
    if not (m := J.shape[0]):
        return np.zeros(0)
    # Rows of unit size, as HiGHS takes small coefficients for zero.
    norms = abs(J).max(axis=1).toarray().ravel()
    norms[norms < 1e-100] = 1
    A, allowed = J.T @ sparse.diags_array(1 / norms), np.isfinite(gaps)
    costs = np.where(allowed, gaps / norms, 0).clip(max=1e12)
    down, up = map(sparse.diags_array, (shares[0], -shares[1]))
    rows = sparse.vstack([down @ A, up @ A, *map(sparse.diags_array, (-costs[0], costs[1]))])
    A_ub: Any = sparse.hstack([rows, sparse.coo_array(-np.ones((rows.shape[0], 1)))])
    for tolerance in (1e-10, 1e-7):  # HiGHS may give up on the tighter one
        answer = linprog(
            np.append(np.zeros(m), 1),
            A_ub=A_ub,
            b_ub=np.concatenate([-(down @ g), -(up @ g), np.zeros(2 * m)]),
            bounds=[*np.where(allowed.T, [-np.inf, np.inf], 0.0).tolist(), (0, np.inf)],
            options={
                "primal_feasibility_tolerance": tolerance,
                "dual_feasibility_tolerance": tolerance,
            },
        )
        if answer.x is not None:
            y: Array = answer.x[:m] / norms
            return y
    return np.zeros(m)
