"""Functions that round their input or their output, and gradients in single precision."""

import numpy as np
import pytest
from scipy.optimize import Bounds, nnls, rosen, rosen_der
from scipy.special import softmax

import almprec

SUM = {"type": "eq", "fun": lambda w: w.sum() - 1}
CENTRE = np.array([1.37, -0.61, 2.2])


def bowl(x):
    d = x - CENTRE
    return d @ (d * [1, 2, 0.5]) + 0.3 * d[0] * d[1]


MODELS = {
    "bowl": (bowl, {"x0": [0, 0, 0]}, CENTRE),
    "raised": (lambda x: 50 + bowl(x), {"x0": [3, 1, 1], "bounds": Bounds(-5, 5)}, CENTRE),
    "disc": (
        lambda x: -3 * x[0] - 4 * x[1],
        {"x0": [1, 1], "constraints": {"type": "ineq", "fun": lambda x: 25 - x @ x}},
        [3, 4],
    ),
    "simplex": (
        lambda w: np.sum((w - [0.6, 0.4, 0.3, -0.2]) ** 2),
        {"x0": [0.25] * 4, "bounds": Bounds(0, 1), "constraints": SUM},
        [0.5, 0.3, 0.2, 0],
    ),
}
LOSSES = {
    "four decimals out": lambda f, x: round(f(x), 4),
    "eight decimals out": lambda f, x: round(f(x), 8),
    "%g out": lambda f, x: float(f"{f(x):g}"),
    "four decimals in": lambda f, x: f(x.round(4)),
    "%g in": lambda f, x: f(np.array([float(f"{v:g}") for v in x])),
    "single in": lambda f, x: f(x.astype("f").astype(float)),
    "single": lambda f, x: np.float32(f(x.astype("f"))),
    "scatter": lambda f, x: f(x) + 1e-7 * np.random.default_rng(x.view(np.uint64)).normal(),
}


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("model", MODELS)
def test_a_coarse_model_is_solved(model, loss):
    f, call, x = MODELS[model]
    result = almprec.minimize(lambda x: LOSSES[loss](f, x), **call)
    assert result.success, result.message
    np.testing.assert_allclose(result.x, x, atol=3e-2)
    assert result.nfev < 1000


@pytest.mark.parametrize("decimals", [4, 6])
def test_a_constraint_that_rounds_its_input_is_not_taken_for_constant(decimals):
    circle = {"type": "eq", "fun": lambda x: 25 - np.sum(x.round(decimals) ** 2)}
    result = almprec.minimize(lambda x: -x @ [3, 4], [1, 1], constraints=circle)
    assert result.success
    np.testing.assert_allclose(result.x, [3, 4], atol=1e-2)


@pytest.mark.parametrize("fun", [lambda x: round(rosen(x), 1), lambda x: rosen(x.round(2))])
def test_too_few_digits_are_named(fun):
    result = almprec.minimize(fun, [-1.2, 1])
    assert not result.success
    assert "too few digits" in result.message
    assert result.fun < fun(np.array([-1.2, 1]))


def single(f, gradient, cast):
    def both(x):
        x = x.astype("f")
        return (float(f(x)), gradient(x).astype(float)) if cast else (f(x), gradient(x))

    return both


@pytest.mark.parametrize("cast", [False, True])
@pytest.mark.parametrize("n", [2, 10, 30])
def test_a_valley_in_single_precision(n, cast):
    result = almprec.minimize(single(rosen, rosen_der, cast), np.full(n, 0.8), jac=True)
    assert result.success
    np.testing.assert_allclose(result.x, 1, atol=1e-3)
    assert result.nfev < 300


@pytest.mark.parametrize("with_hessian", [False, True])
@pytest.mark.parametrize("n", [5, 60, 300])
def test_least_squares_in_single_precision(n, with_hessian):
    random = np.random.default_rng(n)
    A = random.normal(size=(3 * n, n)).astype("f")
    b = (A @ random.uniform(-1, 1, n) + random.normal(size=3 * n)).astype("f")
    result = almprec.minimize(
        single(lambda w: np.sum((A @ w - b) ** 2), lambda w: 2 * (A @ w - b) @ A, cast=False),
        np.ones(n),
        jac=True,
        hess=with_hessian and (lambda w: 2 * A.T @ A),
        bounds=Bounds(0, np.inf),
    )
    assert result.success
    np.testing.assert_allclose(result.x, nnls(A.astype(float), b.astype(float))[0], atol=3e-3)


@pytest.mark.parametrize("n", [5, 40])
def test_a_constraint_in_single_precision(n):
    energy = np.random.default_rng(n).normal(size=n).astype("f")
    result = almprec.minimize(
        single(lambda p: p @ (np.log(p) + energy), lambda p: np.log(p) + 1 + energy, cast=False),
        np.full(n, 1 / n),
        jac=True,
        bounds=Bounds(1e-9, 1),
        constraints={"type": "eq", "fun": lambda p: p.astype("f").sum() - 1, "jac": np.ones_like},
    )
    assert result.success
    np.testing.assert_allclose(result.x, softmax(-energy), atol=1e-2 / n)


def test_a_success_short_of_tol_says_so():
    A = np.random.default_rng(0).normal(size=(60, 20)).astype("f")
    both = single(lambda w: np.sum((A @ w - 1) ** 2), lambda w: 2 * (A @ w - 1) @ A, cast=False)
    result = almprec.minimize(both, np.ones(20), jac=True, tol=1e-10)
    assert result.success
    assert "precision that the functions have" in result.message


def test_a_round_first_value_is_not_taken_for_single_precision():
    result = almprec.minimize(
        lambda x: 1e9 * ((x[0] - 2) ** 2 + (x[1] * 1e9 + 3) ** 2), [0, 1e-9], bounds=Bounds(0)
    )
    assert result.success
    np.testing.assert_allclose(result.x, [2, 0], atol=1e-6)


@pytest.mark.parametrize(
    "fun", [lambda x: x.sum() <= 3, lambda x: x >= 0, lambda x: [x[0], bool(x[1] == 1)]]
)
def test_a_comparison_is_refused(fun):
    with pytest.raises(ValueError, match=r"True or False.*write b - a"):
        almprec.minimize(bowl, [0, 0, 0], constraints={"type": "ineq", "fun": fun})
