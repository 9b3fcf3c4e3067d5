"""Classifiers, and fits on the simplex."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint
from scipy.spatial.distance import cdist
from scipy.special import expit

from almprec._types import Array, Matrix
from benchmarks.families.case import QP, Case


def _classes(n: int, d: int, seed: int) -> tuple[Array, Array]:
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, d))
    return X, np.sign(X[:, 0] + X[:, 1] * X[:, 2] / 2 + 0.3 + 0.4 * rng.standard_normal(n))


def kernel_svm(n: int = 3000, seed: int = 0) -> Case:
    """The dual of a support vector machine with a Gaussian kernel."""
    X, y = _classes(n, 8, seed)
    K = np.exp(-cdist(X, X, "sqeuclidean") / 8)
    qp = QP.of(K * y * y[:, None], -np.ones(n), y[None], 0, 0, 0, 10)
    return Case(qp.call(np.zeros(n)), qp, svm=(K, y, 10))


def linear_svm(n: int = 50_000, seed: int = 0) -> Case:
    """The same with a linear kernel: the Hessian has rank 20, and is given as products."""
    X, y = _classes(n, 20, seed)
    Z, qp = y[:, None] * X, QP.of(None, -np.ones(n), y[None], 0, 0, 0, 1)
    return Case(qp.call(np.zeros(n), lambda a: Z @ (a @ Z)), qp.lifted(np.zeros(n), Z))


def fair_classifier(n: int = 20_000, seed: int = 0) -> Case:
    """Logistic regression on sparse counts, with limits on four groups' mean scores. No Hessian."""
    rng, N = np.random.default_rng(seed), 30_000
    words = (n * rng.random((N, 30)) ** 3).astype(int)
    places = np.arange(N).repeat(30), words.ravel()
    X: Matrix = sparse.csr_array((np.ones(words.size), places), shape=(N, n))
    score = X @ rng.standard_normal(n) / 3
    y, group = np.sign(score + rng.logistic(size=N)), rng.standard_normal((4, N)) + score / 2 > 0

    def loss(w: Array) -> tuple[float, Array]:
        margin = y * (X @ w)
        value = np.logaddexp(0, -margin).mean() + 5e-6 * w @ w
        return value, 1e-5 * w - (y * expit(-margin)) @ X / N

    A = (group / group.sum(axis=1)[:, None] - 1 / N) @ X
    fairness = LinearConstraint(A, -0.05, 0.05)
    return Case({"fun": loss, "x0": np.zeros(n), "jac": True, "constraints": [fairness]})


def unmixing(n: int = 1500, seed: int = 0) -> Case:
    """Least squares on the simplex, over a dictionary of very similar spectra."""
    rng = np.random.default_rng(seed)
    t, D = np.linspace(0, 1, 400)[:, None], np.zeros((400, n))
    for _ in range(5):
        height, centre, width = rng.random(n), rng.random(n), rng.uniform(0.02, 0.3, n)
        D += height * np.exp(-(((t - centre) / width) ** 2))
    y = D[:, :15] @ rng.dirichlet(np.ones(15)) + 0.01 * rng.standard_normal(400)
    qp = QP.of(D.T @ D, -y @ D, np.ones((1, n)), 1, 1, 0, np.inf)
    residual = {"fun": lambda x: np.sum((D @ x - y) ** 2) / 2, "jac": lambda x: (D @ x - y) @ D}
    return Case(qp.call(np.full(n, 1 / n)) | residual, qp, accuracy=1e-4)


def mixture(n: int = 500, seed: int = 0) -> Case:
    """The most likely weights of n Gaussian components: a full Hessian of low numerical rank."""
    rng = np.random.default_rng(seed)
    z = rng.standard_t(4, 5000) * (rng.random(5000) < 0.5) + rng.standard_normal(5000)
    L = np.exp(-((z[:, None] - np.linspace(z.min(), z.max(), n)) ** 2) / 2)

    def hess(x: Array) -> Array:
        scaled = L / (L @ x)[:, None]
        return scaled.T @ scaled / len(z)

    return Case(
        {
            "fun": lambda x: -np.log(L @ x).mean(),
            "x0": np.full(n, 1 / n),
            "jac": lambda x: -(1 / (L @ x)) @ L / len(z),
            "hess": hess,
            "bounds": Bounds(0, np.inf),
            "constraints": [LinearConstraint(np.ones((1, n)), 1, 1)],
        }
    )
