"""Two more families, on which almprec was not run while its rules were chosen."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, NonlinearConstraint
from scipy.spatial import KDTree

from almprec._types import Matrix
from benchmarks.families.case import QP, Case


def stratified_sample(n: int = 30_000, seed: int = 0) -> Case:
    """The cheapest sample sizes in n strata that estimate eight totals to a given precision.

    The cost is linear: all curvature is in the dense nonlinear constraints, the variances.
    """
    rng = np.random.default_rng(seed)
    units, cost = np.ceil(20 + rng.lognormal(5, 1, n)), rng.lognormal(3, 0.5, n)
    mean = rng.lognormal(0, 0.7, n) * rng.lognormal(0, 0.8, (8, n))
    spread = mean * rng.uniform(0.3, 2, (8, n))
    # Σ Cⱼₕ(1/xₕ − 1/unitsₕ) is total j's squared coefficient of variation, over its limit.
    limit = rng.uniform(0.3, 0.5, 8) / np.sqrt(n)
    C = (units * spread / (limit * (mean @ units))[:, None]) ** 2
    derivatives: dict[str, Any] = {
        "jac": lambda x: -C / x**2,
        "hess": lambda x, y: sparse.diags_array(2 * (y @ C) / x**3),
    }
    precision = NonlinearConstraint(lambda x: C @ (1 / x - 1 / units), -np.inf, 1, **derivatives)
    return Case(
        {
            "fun": lambda x: cost @ x,
            "x0": units / 10,
            "jac": lambda x: cost,
            "hess": lambda x: sparse.csr_array((n, n)),
            "bounds": Bounds(2, units),
            "constraints": [precision],
        }
    )


def label_spreading(n: int = 20_000, seed: int = 0) -> Case:
    """Labels spread over a graph of nearest neighbours, with the class's share known in 12 groups.

    The Hessian is sparse, but that of no mesh: it is irregular, and its weights differ widely.
    """
    rng = np.random.default_rng(seed)
    centres, cluster = 2 * rng.standard_normal((30, 3)), rng.integers(30, size=n)
    points = centres[cluster] + rng.uniform(0.2, 1, 30)[cluster, None] * rng.standard_normal((n, 3))
    truth = (cluster % 3 == 0).astype(float)
    distance, neighbour = (np.array(found)[:, 1:] for found in KDTree(points).query(points, 9))
    weight = 1 / (1 + (distance / np.median(distance)) ** 2) ** 2
    W: Matrix = sparse.csr_array(
        (weight.ravel(), (np.arange(n).repeat(8), neighbour.ravel())), (n, n)
    )
    W = W.maximum(W.T)
    labelled = 10.0 * (rng.random(n) < 0.01)
    P = sparse.csr_array(sparse.diags_array(W.sum(axis=1) + labelled + 1e-4) - W)
    groups = rng.random((12, n)) < rng.uniform(0.05, 0.95, (12, 30))[:, cluster]
    A = groups / groups.sum(axis=1)[:, None]
    qp = QP.of(P, -labelled * truth, A, A @ truth - 0.002, A @ truth + 0.002, 0, 1)
    return Case(qp.call(np.full(n, 0.5)), qp)


HELD_OUT: dict[str, Callable[..., Case]] = {
    family.__name__: family for family in (stratified_sample, label_spreading)
}
