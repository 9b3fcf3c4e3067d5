"""Separable objectives under a few dense budgets."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint
from scipy.special import xlogy

from almprec._types import Array
from benchmarks.families.case import QP, Case


def survey_weights(n: int = 100_000, seed: int = 0) -> Case:
    """Entropy balancing: weights that meet 25 population means, some of skewed variables."""
    rng = np.random.default_rng(seed)
    normal, binary = rng.standard_normal((10, n)), rng.random((10, n)) < 0.2
    skewed = rng.lognormal(size=(4, n)) * np.array([[1], [10], [100], [1000]])
    A = np.vstack([np.ones(n), normal, binary, skewed])
    w = np.exp(0.3 * A[1:6].sum(axis=0) + A[11] + 0.5 * np.log(A[-1]))
    b = A @ w / w.sum()
    return least_entropy(A, b)


def least_entropy(A: Array, b: Array) -> Case:
    """The weights with Ax = b that are nearest to equal ones, in relative entropy."""
    n = A.shape[1]
    return Case(
        {
            "fun": lambda x: xlogy(x, n * x).sum(),
            "x0": np.full(n, 1 / n),
            "jac": lambda x: np.log(n * x) + 1,
            "hess": lambda x: sparse.diags_array(1 / x),
            "bounds": Bounds(0, np.inf),
            "constraints": [LinearConstraint(A, b, b)],
        }
    )


def allocation(n: int = 200_000, seed: int = 0) -> Case:
    """Concave returns under five budgets; most variables end on a bound."""
    rng = np.random.default_rng(seed)
    a, gain, A = rng.lognormal(size=n), rng.lognormal(size=n), rng.uniform(0.1, 2, (5, n))
    return Case(
        {
            "fun": lambda x: -a @ np.log1p(gain * x),
            "x0": np.zeros(n),
            "jac": lambda x: -a * gain / (1 + gain * x),
            "hess": lambda x: sparse.diags_array(a * (gain / (1 + gain * x)) ** 2),
            "bounds": Bounds(0, 2),
            "constraints": [LinearConstraint(A, -np.inf, 0.2 * n)],
        }
    )


def wide_lp(n: int = 50_000, seed: int = 0) -> Case:
    """A linear program with 20 rows and a box."""
    rng = np.random.default_rng(seed)
    A = rng.uniform(0, 1, (20, n))
    cost = -A.mean(axis=0) - 0.5 * rng.random(n)
    qp = QP.of(sparse.csr_array((n, n)), cost, A, -np.inf, n / 8, 0, 1)
    return Case(qp.call(np.zeros(n)), qp)
