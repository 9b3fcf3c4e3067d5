"""`abs`, `max`, a sort and a norm at the solution. The right values come from linear programs."""

import numpy as np
import pytest
from scipy.optimize import Bounds, linprog, rosen

import almprec

SUM = {"type": "eq", "fun": lambda w: w.sum() - 1}
sizes = pytest.mark.parametrize("n", [3, 8])


def data(n):
    random = np.random.default_rng(n)
    X = random.normal(size=(8 * n, n))
    return X, X @ random.normal(size=n) + random.laplace(size=8 * n)


def solved(fun, x0, **more):
    result = almprec.minimize(fun, x0, **more)
    assert result.success, result.message
    assert result.nfev < 300 * len(x0)
    return result


def on_the_simplex(fun, n):
    return solved(fun, np.full(n, 1 / n), bounds=Bounds(0, 1), constraints=SUM)


@sizes
@pytest.mark.parametrize("with_gradient", [False, True])
def test_least_absolute_deviations(n, with_gradient):
    X, y = data(n)
    best = -linprog(y, A_eq=X.T, b_eq=np.zeros(n), bounds=(-1, 1)).fun  # the dual
    jac = with_gradient and (lambda w: np.sign(X @ w - y) @ X)
    result = solved(lambda w: np.abs(X @ w - y).sum(), np.zeros(n), jac=jac)
    assert result.fun == pytest.approx(best, rel=1e-4)
    assert "kink of fun" in result.message


@sizes
@pytest.mark.parametrize("worst", [1, 5])
def test_the_mean_of_the_worst_losses(n, worst):
    X, _ = data(n)
    k = len(X)
    best = linprog(
        np.r_[np.zeros(n), 1, np.full(k, 1 / worst)],
        np.c_[X, -np.ones(k), -np.eye(k)],
        np.zeros(k),
        [np.arange(n + 1 + k) < n],
        [1],
        [(0, 1)] * n + [(None, None)] + [(0, None)] * k,
    ).fun
    result = on_the_simplex(lambda w: np.sort(X @ w)[-worst:].mean(), n)
    assert result.fun == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("n", [3, 12])
def test_a_tracking_error_of_zero(n):
    prices = 50 + np.cumsum(data(n)[0], axis=0)[: 2 * n]
    weights = np.maximum(np.linspace(2, -1, n), 0)
    weights /= weights.sum()
    result = on_the_simplex(lambda w: np.linalg.norm(prices @ (w - weights)), n)
    np.testing.assert_allclose(result.x, weights, atol=1e-4)


@pytest.mark.parametrize("kind", ["ineq", "eq"])
def test_a_limit_on_gross_exposure(kind):
    wanted = np.array([0.9, -0.7, 0.1, -0.2, 0.5])
    gross = {"type": kind, "fun": lambda w: 1.2 - np.abs(w).sum()}
    result = solved(lambda w: np.sum((w - wanted) ** 2), wanted / 3, constraints=gross)
    np.testing.assert_allclose(result.x, [0.6, -0.4, 0, 0, 0.2], atol=1e-3)


@sizes
def test_costs_of_trading_that_make_the_start_the_solution(n):
    returns = np.linspace(0.04, 0.05, n)
    result = on_the_simplex(lambda w: 0.02 * np.abs(w - 1 / n).sum() - returns @ w, n)
    np.testing.assert_allclose(result.x, 1 / n, atol=1e-6)


def test_a_ridge_is_followed_to_its_end():
    """No variable alone can lower f on the ridge."""
    result = solved(lambda x: 3 * abs(x[0] - x[1]) + (x.sum() - 4) ** 2 / 8, [0, 0])
    np.testing.assert_allclose(result.x, [2, 2], atol=1e-2)


def test_a_kink_that_is_too_large_to_certify_is_named():
    a = np.random.default_rng(0).normal(size=250)
    result = almprec.minimize(
        lambda w: np.sum((w - a) ** 2) / 2 + 0.6 * np.abs(w).sum(),
        np.ones(a.size),
        jac=lambda w: w - a + 0.6 * np.sign(w),
        maxfev=3000,
    )
    assert not result.success
    assert result.message.startswith("Stalled at a kink: fun")


def test_a_smooth_function_that_stalls_has_no_kink():
    result = almprec.minimize(rosen, [-1.2, 1], tol=1e-16)
    assert result.success
    assert not result.counts["kinks"]
    np.testing.assert_allclose(result.x, 1, atol=1e-7)
