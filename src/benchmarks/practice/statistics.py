"""Finance, statistics and learning, on the data that Python packages ship."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.signal import lfilter
from scipy.special import gammaln, log_softmax
from sklearn.datasets import load_digits

from almprec._types import Array
from benchmarks.families.case import QP, Case
from benchmarks.families.resources import least_entropy


def _returns() -> Any:
    from skfolio.datasets import (
        load_sp500_dataset,  # 20 stocks since 1990, inside the wheel
    )

    return load_sp500_dataset().pct_change().dropna().to_numpy()


def frontier(days: int = 2500, seed: int = 0) -> Case:
    """Minimum variance on daily returns; `advance` walks along 100 points of the frontier."""
    R = _returns()[-days - seed :][:days]
    mean, n = R.mean(axis=0), R.shape[1]
    targets = np.linspace(np.median(mean), np.sort(mean)[-4:].mean(), 101)

    P, A = np.cov(R.T), np.array([np.ones(n), mean])

    def advance(t: int, x: Array) -> Case:
        qp = QP.of(P, np.zeros(n), A, [1, targets[t]], [1, np.inf], 0, 0.25)
        return Case(qp.call(x), qp)

    return replace(advance(0, np.full(n, 1 / n)), advance=advance)


def cvar(days: int = 8000, seed: int = 0) -> Case:
    """Rockafellar and Uryasev's linear program on the same returns."""
    R = _returns()[-days - seed :][:days]
    n = R.shape[1]
    A = sparse.block_array(
        [
            [R, np.ones((days, 1)), sparse.eye_array(days)],
            [np.array([np.ones(n), R.mean(axis=0)]), None, None],
        ],
        format="csr",
    )
    qp = QP.of(
        sparse.csr_array((n + 1 + days,) * 2),
        np.r_[np.zeros(n), 1, np.full(days, 20 / days)],
        A,
        np.r_[np.zeros(days), 1, 8e-4],
        np.r_[np.full(days, np.inf), 1, np.inf],
        np.r_[np.zeros(n), -np.inf, np.zeros(days)],
        np.inf,
    )
    return Case(qp.call(np.r_[np.full(n, 1 / n), np.zeros(days + 1)]), qp)


def _rand_moments(n: int, seed: int) -> Any:
    from statsmodels.datasets import randhie

    data = randhie.load_pandas().data.sample(n, random_state=seed)
    X, treated = (
        data[["lpi", "fmde", "physlm", "disea", "hlthg", "hlthf", "hlthp", "lncoins"]].to_numpy(),
        data["idp"].to_numpy() > 0,
    )
    Z = np.column_stack(
        [X[:, :7]]
        + [X[:, a] * X[:, b] for a in (0, 2, 3, 4, 5, 6) for b in (0, 2, 3, 4, 5, 6) if a <= b]
    )
    return np.vstack([np.ones((~treated).sum()), Z[~treated].T]), np.r_[1, Z[treated].mean(axis=0)]


def entropy_balancing(n: int = 20_190, seed: int = 0) -> Case:
    """The RAND health experiment: raw moments and interactions, some repeated or zero."""
    A, b = _rand_moments(n, seed)
    return least_entropy(A, b)


def garch(days: int = 8000, seed: int = 0) -> Case:
    """GJR-GARCH with Student's t on the daily returns of stock `seed`. No derivatives."""
    r = _returns()[-days:, seed % 20]

    def loss(p: Array) -> Any:
        mu, omega, alpha, gamma, beta, nu = p
        e = r - mu
        h = lfilter(
            [1], [1, -beta], np.r_[r.var(), omega + (alpha + gamma * (e[:-1] < 0)) * e[:-1] ** 2]
        )
        return -np.sum(
            gammaln((nu + 1) / 2)
            - gammaln(nu / 2)
            - np.log(np.pi * (nu - 2) * h) / 2
            - (nu + 1) / 2 * np.log1p(e * e / h / (nu - 2))
        )

    return Case(
        {
            "fun": loss,
            "x0": np.array([r.mean(), 0.05 * r.var(), 0.05, 0.05, 0.85, 8]),
            "bounds": Bounds([-1, 1e-12, 0, -1, 0, 2.05], [1, 1, 1, 2, 1, 500]),
            "constraints": [
                LinearConstraint(
                    np.array([[0, 0, 1, 0.5, 1, 0], [0, 0, 1, 1, 0, 0]]), [-np.inf, 0], [1, np.inf]
                )
            ],
        },
        accuracy=1e-7,
    )


def neural_net(hidden: int = 32, seed: int = 0) -> Case:
    """A classifier of the digits with the least weights, and a limit on each class's loss.

    The derivatives are written out, as JAX hangs in the fork that times a solve.
    """
    X, y = load_digits(return_X_y=True)
    X, classes = np.c_[X / 16, np.ones(len(y))], range(10)

    def forward(w: Array, k: int) -> tuple[Array, Array, Array]:
        """For the images of digit k: the hidden layer, the output weights and log-probabilities."""
        inner, outer = np.split(w, [65 * hidden])
        h, outer = np.tanh(X[y == k] @ inner.reshape(65, hidden)), outer.reshape(hidden, 10)
        return h, outer, log_softmax(h @ outer, axis=1)

    def gradient(w: Array, k: int) -> Array:
        h, outer, logarithms = forward(w, k)
        error = (np.exp(logarithms) - np.eye(10)[k]) / len(h)
        return np.append(X[y == k].T @ (error @ outer.T * (1 - h * h)), h.T @ error)

    w = 0.1 * np.random.default_rng(seed).standard_normal(75 * hidden)
    return Case(
        {
            "fun": lambda w: w @ w / 2,
            "x0": w,
            "jac": lambda w: w.copy(),
            "constraints": [
                NonlinearConstraint(
                    lambda w: np.array([-forward(w, k)[2][:, k].mean() for k in classes]),
                    -np.inf,
                    0.1,
                    jac=lambda w: np.array([gradient(w, k) for k in classes]),
                )
            ],
        },
        accuracy=1e-2,
    )


def d_optimal(k: int = 12, seed: int = 0) -> Case:
    """A D-optimal design for a cubic on k³ candidates, under a budget. A full Hessian."""
    grid = np.array(np.meshgrid(*[np.linspace(-1, 1, k)] * 3)).reshape(3, -1).T
    X = np.column_stack(
        [np.prod(grid ** np.array(e), axis=1) for e in np.ndindex(4, 4, 4) if sum(e) <= 3]
    )
    price, n = 2 + grid @ np.random.default_rng(seed).uniform(0.3, 0.6, 3), k**3

    def whitened(w: Array) -> Any:
        return linalg.solve_triangular(np.linalg.cholesky((X.T * w) @ X), X.T, lower=True)

    return Case(
        {
            "fun": lambda w: -np.linalg.slogdet((X.T * w) @ X)[1],
            "x0": np.full(n, 1 / n),
            "jac": lambda w: -(whitened(w) ** 2).sum(axis=0),
            "hess": lambda w: ((Z := whitened(w)).T @ Z) ** 2,
            "bounds": Bounds(0, 1),
            "constraints": [
                LinearConstraint(np.array([np.ones(n), price]), [1, -np.inf], [1, 1.8])
            ],
        }
    )
