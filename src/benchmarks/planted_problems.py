"""Seeded convex problems that are built around their solution, and a judge of the answers."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

from almprec import SparsePlusLowRank
from almprec._types import Array, Matrix

#: What the solver is given: a Hessian in one of four forms, just the gradient, or just values.
FORMS = "sparse", "dense", "lowrank", "hessp", "gradient", "values"
KINDS = "qp", "lp", "nlp"
TWISTS = "plain", "degenerate", "singular", "redundant", "fixed", "free", "no-interior"
UNSOLVABLE = "infeasible", "unbounded"
RIGHT, FALSE = "right", "false"
ACCURACY, KKT_ACCURACY = 1e-4, 1e-2  # of f and the constraints; of the multipliers
DECADES = 9  # a scale lies so far from 1 at most
_CONFLICT = 0.1  # by which the rows of an infeasible problem miss each other


@dataclass
class Planted:
    """f = gᵀd + dᵀ(S + FFᵀ)d/2 + Σ w(√(1 + d²) − 1) with d = x − x*, so that f* = 0."""

    seed: int
    twist: str
    solution: Array
    x0: Array
    g: Array
    S: Matrix
    F: Array
    w: Array
    bounds: tuple[Array, Array]
    A: Matrix
    limits: tuple[Array, Array]
    centre: Array | None  # of a ball that has x* on its surface

    def f(self, x: Array) -> float:
        d = x - self.solution
        quadratic = d @ (self.S @ d) + (d @ self.F) @ (d @ self.F)
        return float(self.g @ d + quadratic / 2 + self.w @ (np.hypot(1, d) - 1))

    def gradient(self, x: Array) -> Array:
        d = x - self.solution
        return np.asarray(self.g + self.S @ d + self.F @ (d @ self.F) + self.w * d / np.hypot(1, d))

    def curvature(self, x: Array) -> Array:
        """The diagonal that the Hessian has beside S + FFᵀ."""
        return np.asarray(self.w / np.hypot(1, x - self.solution) ** 3)

    def ball(self, x: Array) -> float:
        assert self.centre is not None
        return float(np.mean((x - self.centre) ** 2))

    def ball_gradient(self, x: Array) -> Array:
        assert self.centre is not None
        return 2 * (x - self.centre) / x.size


class Scales(NamedTuple):
    """The factors on x, on f, on the rows of A and on the ball."""

    x: Array
    f: float
    rows: Array
    ball: float


def plant(
    seed: int,
    n: int,
    kind: str = "qp",
    twist: str = "plain",
    banded: bool = False,
    rank: int = 0,
    short_rows: int = 0,
) -> Planted:
    """With five full rows, or else so many `short_rows` of four entries."""
    rng, m = np.random.default_rng(seed), short_rows or min(5, n - 1)
    x = rng.uniform(-2, 2, n)
    S, F, w = _hessian(rng, n, kind, twist, banded, rank)
    lower, upper, z = _bounds(rng, x, m, kind, twist)
    A = np.zeros((m, n)) if short_rows else rng.standard_normal((m, n)) / np.sqrt(n)
    for row in A[:short_rows]:
        row[rng.choice(n, min(n, 4), replace=False)] = rng.standard_normal(min(n, 4))
    equal, active, slack = rng.choice(3, m) == np.arange(3)[:, None]
    y = equal * rng.standard_normal(m) + active * rng.uniform(0.2, 2, m)
    if twist == "degenerate":
        z, y = z * (rng.random(n) < 0.5), y * (rng.random(m) < 0.5)
    if twist == "unbounded":  # along the ray (1, 1, 0, …)
        A[:, 1], upper[:2] = -A[:, 0], np.inf
    b, g = A @ x, -(A.T @ y + z)
    low, high = np.where(equal, b, -np.inf), b + slack * rng.uniform(0.1, 1, m)
    if twist == "unbounded":
        g[:2] = -1.0, 0.5
    if twist == "redundant":
        mix = rng.standard_normal(m) * equal
        A = np.vstack([A, A, mix @ A])
        low, high = np.r_[low, low, mix @ b], np.r_[high, high, mix @ b]
    if twist in ("no-interior", "infeasible"):  # aᵀx ≤ s, cᵀx ≤ t and (a + c)ᵀx ≥ s + t + margin
        a, c = rng.standard_normal((2, n)) / np.sqrt(n)
        A, least = np.vstack([A, a, c, a + c]), (a + c) @ x + _CONFLICT * (twist == "infeasible")
        low, high = np.r_[low, -np.inf, -np.inf, least], np.r_[high, a @ x, c @ x, np.inf]
    centre = None
    if kind == "nlp" and twist != "unbounded":  # its multiplier is √n
        centre = x + rng.standard_normal(n)
        g = g - np.sqrt(n) * 2 * (x - centre) / n
    x0, rows = (
        np.clip(rng.uniform(-2, 2, n), lower, upper),
        sparse.csr_array(A) if short_rows else A,
    )
    return Planted(seed, twist, x, x0, g, S, F, w, (lower, upper), rows, (low, high), centre)


def _hessian(
    rng: np.random.Generator, n: int, kind: str, twist: str, banded: bool, rank: int
) -> tuple[Matrix, Array, Array]:
    D, F = rng.uniform(0.5, 5, n), rng.standard_normal((n, rank)) / np.sqrt(n) * 3
    S: Matrix = sparse.diags_array(D)
    if banded:
        S = S / 10 + 2 * sparse.eye_array(n) - sparse.eye_array(n, k=1) - sparse.eye_array(n, k=-1)
    w = rng.uniform(0.5, 2, n) if kind == "nlp" else np.zeros(n)
    curved = np.full(n, float(kind != "lp"))
    if twist == "singular":
        curved *= rng.random(n) < 0.5
    if twist == "unbounded":
        curved[:2] = 0
    K = sparse.diags_array(curved)
    return (K @ S @ K).tocsr(), F * curved[:, None], w * curved


def _bounds(
    rng: np.random.Generator, x: Array, m: int, kind: str, twist: str
) -> tuple[Array, Array, Array]:
    """With their multipliers."""
    n = x.size
    side = rng.choice([-1, 0, 1], n, p=[0.35, 0.4, 0.25])
    if kind == "lp":
        side = rng.choice([-1, 1], n)
        side[rng.permutation(n)[: max(1, m // 2)]] = 0
    lower, upper = (
        x - rng.uniform(0.5, 3, n) * (side >= 0),
        x + rng.uniform(0.5, 3, n) * (side <= 0),
    )
    z = side * rng.uniform(0.2, 2, n)
    if twist == "free":
        lower[side >= 0], upper[side <= 0] = -np.inf, np.inf
    if twist == "fixed":
        fixed = rng.random(n) < 0.25
        lower[fixed] = upper[fixed] = x[fixed]
    return lower, upper, z


def scales(p: Planted, scaled: str = "") -> Scales:
    """`scaled` has the letters x or c for a factor on each, X or C for one on all, and f."""
    rng, n, m = np.random.default_rng(p.seed + 10**6), p.x0.size, p.A.shape[0]
    each_x, all_x, of_f, each_c, all_c = (
        10.0 ** rng.uniform(-DECADES, DECADES, size) for size in (n, 1, 1, m + 1, 1)
    )
    of_x = each_x if "x" in scaled else np.full(n, all_x[0] if "X" in scaled else 1.0)
    of_c = each_c if "c" in scaled else np.full(m + 1, all_c[0] if "C" in scaled else 1.0)
    return Scales(of_x, of_f[0] if "f" in scaled else 1.0, of_c[:-1], of_c[-1])


def call(p: Planted, form: str, by: Scales, offset: float = 0.0) -> dict[str, Any]:
    """The arguments of `minimize`, in the variables u = sx, with `offset` added to f."""
    s, k, t = by.x, by.f, by.ball
    G, T = np.sqrt(k) * p.F / s[:, None], sparse.diags_array(1 / s)

    def core(u: Array) -> Matrix:
        return (k * T @ (p.S + sparse.diags_array(p.curvature(u / s))) @ T).tocsr()

    def product(u: Array, v: Array) -> Array:
        return np.asarray(k / s * (p.S @ (v / s) + p.curvature(u / s) * v / s) + G @ (v @ G))

    second: dict[str, dict[str, Any]] = {
        "sparse": {"hess": lambda u: core(u) + sparse.csr_array(G @ G.T) if G.size else core(u)},
        "dense": {"hess": lambda u: core(u).toarray() + G @ G.T},
        "lowrank": {"hess": lambda u: SparsePlusLowRank(core(u), G if G.size else 0 * s[:, None])},
        "hessp": {"hessp": product},
    }
    A = sparse.diags_array(by.rows) @ p.A @ T
    constraints: list[Any] = [LinearConstraint(A, by.rows * p.limits[0], by.rows * p.limits[1])]
    if p.centre is not None:
        given: dict[str, Any] = {}
        if form != "values":
            given["jac"] = lambda u: t * p.ball_gradient(u / s) / s
        if form in second:
            given["hess"] = lambda u, y: sparse.diags_array(y[0] * t * 2 / s.size / s**2)
        given |= {"lb": -np.inf, "ub": t * p.ball(p.solution)}
        constraints.append(NonlinearConstraint(lambda u: [t * p.ball(u / s)], **given))
    return {
        "fun": lambda u: k * (p.f(u / s) + offset),
        "x0": p.x0 * s,
        "jac": None if form == "values" else lambda u: k * p.gradient(u / s) / s,
        "bounds": Bounds(p.bounds[0] * s, p.bounds[1] * s),
        "constraints": constraints,
        **second.get(form, {}),
    }


def judge(p: Planted, form: str, by: Scales, result: OptimizeResult) -> str:
    """`RIGHT`, `FALSE`, or what is amiss with an answer that claims nothing false."""
    status = str(result.status)
    if status not in ("converged", *UNSOLVABLE):
        return status
    if status != (p.twist if p.twist in UNSOLVABLE else "converged"):
        return FALSE
    if not result.success:
        return RIGHT
    x = result.x / by.x
    values = np.append(p.A @ x, x)
    low, high = (np.append(p.limits[side], p.bounds[side]) for side in (0, 1))
    violation = max((low - values).max(), (values - high).max())
    y, z = result.multipliers[0] * by.rows / by.f, result.bound_multipliers * by.x / by.f
    residual = p.gradient(x) + p.A.T @ y + z
    if p.centre is not None:
        violation = max(violation, p.ball(x) - p.ball(p.solution))
        residual += result.multipliers[1][0] * by.ball / by.f * p.ball_gradient(x)
    if not max(violation, p.f(x) / max(1.0, abs(p.f(p.x0)))) < ACCURACY:
        return FALSE
    if form == "values":  # No difference can be taken in a fixed variable.
        residual[p.bounds[0] == p.bounds[1]] = 0
    both = np.append(y, z)
    slack = np.where(both > 0, high - values, values - low)
    error = max(np.abs(residual).max(), np.minimum(np.abs(both), slack).max())
    return RIGHT if error < KKT_ACCURACY else "wrong multipliers"
