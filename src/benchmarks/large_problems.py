"""The large benchmark problems."""

from itertools import count, islice, product
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from almprec._types import Array, Matrix


def laplacian(k: int, d: int) -> Matrix:
    """The stencil with 2d on the diagonal and −1 for each neighbour, on a k^d grid."""
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(k, k))
    K: Matrix = line
    for _ in range(d - 1):
        K = sparse.kronsum(K, line)
    return sparse.csr_array(K)


def columns(n: int, m: int, seed: int = 0) -> tuple[Array, Array]:
    """V, whose columns have norms from 0.1 to 10, and a right-hand side."""
    rng = np.random.default_rng(seed)
    V = rng.standard_normal((n, m))
    V *= 10 ** rng.uniform(-1, 1, m) / np.sqrt(n)
    return V, rng.standard_normal(n)


def membrane(k: int, d: int, m: int = 10) -> dict[str, Any]:
    """A membrane over an obstacle, with m − 1 prescribed moments and a bound on its mean square."""
    n = k**d
    t = np.indices((k,) * d).reshape(d, n) / (k + 1) + 1 / (k + 1)
    K = laplacian(k, d) * (k + 1) ** 2
    b = 300 * np.sin(2 * np.pi * t[0]) * np.cos(np.pi * t[1])
    w = np.prod(np.sin(np.pi * t) ** 2, axis=0)
    tuples = (
        p for total in count() for p in product(range(total + 1), repeat=d) if sum(p) == total
    )
    A = np.array(
        [np.prod(np.cos(np.pi * np.c_[list(p)] * t), axis=0) for p in islice(tuples, m - 1)]
    )
    A /= n
    moments = LinearConstraint(A, A @ w, A @ w)
    mean_square = NonlinearConstraint(
        lambda u: u @ u / n,
        -np.inf,
        1.02 * (w @ w) / n,
        jac=lambda u: 2 * u[None, :] / n,
        hess=lambda u, v: sparse.eye_array(n, format="csr") * (2 * v[0] / n),  # type: ignore[arg-type, misc]
    )
    return {
        "fun": lambda u: (u @ (K @ u) / 2 + (u * u) @ (u * u) / 4 - b @ u) / n,
        "x0": np.full(n, 0.1),
        "jac": lambda u: (K @ u + u * u * u - b) / n,
        "hess": lambda u: (K + sparse.diags_array(3 * u * u, format="csr")) / n,
        "bounds": Bounds(0, np.inf),
        "constraints": [moments, mean_square],
    }


def stationarity(call: dict[str, Any], u: Array) -> float:
    """A membrane's KKT residual over ‖∇f‖∞, at least-squares multipliers. It is convex, so a small
    one shows u to be the solution."""
    moments, mean_square = call["constraints"]
    g, free = call["jac"](u), u > 1e-6
    active = mean_square.fun(u) > mean_square.ub - 1e-7
    V = np.vstack([moments.A, mean_square.jac(u) * active]).T
    y = np.linalg.lstsq(V[free], -g[free])[0]
    y[-1] = max(y[-1], 0.0)
    return float(np.abs(np.minimum(u, (g + V @ y) / np.abs(g).max())).max())
