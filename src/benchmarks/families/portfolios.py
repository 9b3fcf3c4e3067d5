"""One long-only portfolio with sector limits, and the ways to state its covariance."""

import numpy as np
from scipy import sparse

from almprec._types import Array
from benchmarks.families.case import QP, Case


def _market(n: int, k: int, seed: int) -> tuple[Array, Array, QP]:
    """The covariance as diag(d) + FFᵀ, and the rest of the problem."""
    rng = np.random.default_rng(seed)
    F = rng.standard_normal((n, k)) * 0.08 / np.sqrt(np.arange(1, k + 1))
    F[:, 0] += 0.16
    d, mean = rng.uniform(0.1, 0.5, n) ** 2, 0.05 + 0.02 * rng.standard_normal(n)
    A = np.vstack([np.ones(n), rng.integers(10, size=n) == np.arange(10)[:, None]])
    least, most = np.r_[1, np.full(10, 0.05)], np.r_[1, np.full(10, 0.13)]
    return d, F, QP.of(None, -0.1 * mean, A, least, most, 0, 0.02)


def factor_portfolio(n: int = 20_000, seed: int = 0) -> Case:
    """The covariance is diagonal plus 50 factors, given as products."""
    d, F, qp = _market(n, 50, seed)
    call = qp.call(np.full(n, 1 / n), lambda x: d * x + F @ (x @ F))
    return Case(call, qp.lifted(d, F), factors=(sparse.diags_array(d), F))


def lifted_portfolio(n: int = 20_000, seed: int = 0) -> Case:
    """The factor exposures are variables: a diagonal Hessian and 61 dense rows."""
    d, F, qp = _market(n, 50, seed)
    qp = qp.lifted(d, F)
    return Case(qp.call(np.r_[np.full(n, 1 / n), F.mean(axis=0)]), qp)


def dense_portfolio(n: int = 2500, seed: int = 0) -> Case:
    """The covariance is a full matrix."""
    d, F, qp = _market(n, 200, seed)
    qp = qp._replace(P=np.diag(d) + F @ F.T)
    return Case(qp.call(np.full(n, 1 / n)), qp)
