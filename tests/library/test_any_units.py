"""The answer does not depend on the units of x, f or a constraint, nor on x₀ having them right."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.special import softmax

import almprec

INF = np.inf
T = np.linspace(0, 8, 40)
ENERGY = np.array([0.0, 1.0, 2.5])


class Model(NamedTuple):
    f: object
    x0: list
    x: list
    box: tuple = (-INF, INF)
    c: object = None
    limits: tuple = (0, INF)


def misfit(curve, truth):
    return lambda p: np.sum((curve(p) - curve(np.array(truth))) ** 2)


def peak(p):
    return p[0] / (1 + ((T - p[1]) / p[2]) ** 2)


def decay(p):
    return p[0] * np.exp(-p[1] * T) + p[2]


MODELS = {
    "valley": Model(lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, [-1.2, 1], [1, 1]),
    "peak": Model(misfit(peak, [2, 4.5, 0.8]), [1.5, 4, 1.2], [2, 4.5, 0.8]),
    "decay": Model(misfit(decay, [3, 0.6, 1]), [1, 1, 0.5], [3, 0.6, 1], (0, INF)),
    "disc": Model(lambda x: -x @ [5, 12], [15, -1], [5, 12], c=lambda x: np.array([169 - x @ x])),
    "can": Model(
        lambda x: x[0] ** 2 + x[0] * x[1],
        [2, 0.5],
        [1, 2],
        (0.01, INF),
        lambda x: np.array([x[0] ** 2 * x[1] - 2]),
        (0, 0),
    ),
    "entropy": Model(
        lambda p: p @ (np.log(p) + ENERGY),
        [0.2, 0.3, 0.5],
        softmax(-ENERGY),
        (1e-12, 1),
        lambda p: np.array([p.sum() - 1]),
        (0, 0),
    ),
    "vertex": Model(
        lambda x: -x @ [2, 3],
        [1, 1],
        [3, 2],
        (0, INF),
        lambda x: np.array([5 - x[0] - x[1], 7 - x[0] - 2 * x[1], 4 - x[0]]),
    ),
    "from zero": Model(
        lambda x: np.sum((x - [2, 3, -1]) ** 2),
        [0, 0, 0],
        [1, 2, -1],
        c=lambda x: np.array([3 - x[0] - x[1]]),
    ),
    "on a bound": Model(
        lambda x: (x[0] - 2) ** 2 + (x[1] + 3) ** 2 + (x[2] - x[0]) ** 2,
        [0, 1, 0],
        [2, 0, 2],
        (0, 5),
    ),
}


def first(F):
    """By complex steps, which are exact."""
    return lambda x: np.array([np.imag(F(x + 1e-30j * e)) / 1e-30 for e in np.eye(x.size)]).T


def second(F):
    def hessian(x):
        steps = 1e-6 * np.maximum(np.abs(x), 1e-9 + (x == 0))
        H = np.array([first(F)(x + h) - first(F)(x - h) for h in np.diag(steps)]).T / steps / 2
        return (H + H.T) / 2

    return hessian


def restated(model, order, of_x, of_f, of_c):
    """The call in other units, with derivatives up to that order."""
    f, c, square = model.f, model.c, np.outer(of_x, of_x)
    call = {"fun": lambda z: of_f * f(z / of_x), "x0": model.x0 * of_x}
    call["bounds"] = Bounds(model.box[0] * of_x, model.box[1] * of_x)
    call["jac"] = order > 0 and (lambda z: of_f * first(f)(z / of_x) / of_x)
    call["hess"] = order > 1 and (lambda z: of_f * second(f)(z / of_x) / square)
    if c is not None:
        call["constraints"] = NonlinearConstraint(
            lambda z: of_c * c(z / of_x),
            *model.limits,
            jac=order > 0 and (lambda z: of_c[:, None] * first(c)(z / of_x) / of_x),
            hess=order > 1 and (lambda z, v: second(lambda x: v * of_c @ c(x))(z / of_x) / square),
        )
    return call


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("name", MODELS)
def test_other_units_give_the_same_answer(name, order):
    """First one unit at a time at its extremes, then all at once at random."""
    model, random = MODELS[name], np.random.default_rng(order)
    n = len(model.x0)
    count = n + 1 + (model.c(np.ones(n)).size if model.c else 0)
    for powers in [*9 * np.eye(count), *-9 * np.eye(count), *random.uniform(-9, 9, (4, count))]:
        units = 10**powers
        result = almprec.minimize(**restated(model, order, units[:n], units[n], units[n + 1 :]))
        assert result.success, (powers, result.message)
        np.testing.assert_allclose(result.x / units[:n], model.x, atol=1e-3, err_msg=str(powers))


@pytest.mark.parametrize("height", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("x0", ["near", "ones"])
def test_a_small_amplitude_leaves_no_parameter_behind(height, x0):
    fun = misfit(lambda p: p[0] * T / (p[1] + T), [height, 2.5])
    result = almprec.minimize(fun, [2 * height if x0 == "near" else 1, 1])
    assert result.success
    np.testing.assert_allclose(result.x, [height, 2.5], rtol=1e-2)


@pytest.mark.parametrize("current", [1e-9, 1e-14])
def test_a_tiny_start_is_not_pushed_away_from_its_bound(current):
    volts = np.linspace(0.3, 0.7, 20)
    fun = misfit(lambda p: np.log(p[0] * np.expm1(volts / 0.026 / p[1])), [current, 1.6])
    result = almprec.minimize(fun, [10 * current, 1.2], bounds=[(0, 1), (1, 2)])
    assert result.success
    np.testing.assert_allclose(result.x, [current, 1.6], rtol=1e-2)


@pytest.mark.parametrize("total", [1e-6, 1e-9, 1e-10])
@pytest.mark.parametrize("start", ["zeros", "tiny", "ones"])
@pytest.mark.parametrize(("n", "order"), [(2, 0), (5, 0), (5, 1), (5, 2), (300, 1), (300, 2)])
def test_a_balance_of_tiny_amounts_is_met(total, start, n, order):
    costs = np.linspace(1, 4, n)
    result = almprec.minimize(
        lambda x: costs @ x**2,
        np.full(n, {"zeros": 0, "tiny": 2 * total / n, "ones": 1}[start]),
        jac=order > 0 and (lambda x: 2 * costs * x),
        hess=order > 1 and (lambda x: np.diag(2 * costs)),
        bounds=Bounds(0, INF),
        constraints=LinearConstraint(np.ones(n), total, total),
    )
    assert result.success
    np.testing.assert_allclose(result.x, total / costs / np.sum(1 / costs), rtol=1e-2)


def test_tiny_amounts_that_contradict_each_other_are_infeasible():
    balance = LinearConstraint([[1, 1], [1, 0]], [1e-9, 1.5e-9], [1e-9, INF])
    result = almprec.minimize(
        lambda x: x @ x, [1e-9, 1e-9], jac=lambda x: 2 * x, bounds=Bounds(0), constraints=balance
    )
    assert str(result.status) == "infeasible"


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("x0", [0, 1e-10, 1e-4])
def test_no_success_is_worse_than_a_feasible_start(order, x0):
    """A narrow pit at the bound, and a wide and shallow basin beside it."""

    def f(x):
        return (x[0] - 1) ** 2 - 5 * np.exp(-x[0] / 1e-3)

    call = restated(Model(f, [x0], [0], (0, 3)), order, np.ones(1), 1, None)
    result = almprec.minimize(**call)
    assert result.success
    assert result.fun <= f([x0])
