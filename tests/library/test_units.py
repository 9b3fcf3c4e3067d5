"""`minimize` where the units of x or f mislead a stopping test, or a difference."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen

import almprec
from almprec.problems.scipy_input import read_problem
from almprec.solver.scaling import variable_units


def assert_solves(result, x):
    assert result.success, result.message
    np.testing.assert_allclose(result.x, x, rtol=1e-5, atol=1e-300 if np.all(x) else 1e-9)


@pytest.mark.parametrize("rate", [1e-2, 1e-4, 1e-6])
def test_a_fit_of_a_small_parameter_without_derivatives(rate):
    t = np.linspace(0, 5 / rate, 50)
    y = 2 * np.exp(-rate * t)
    result = almprec.minimize(lambda p: np.sum((p[0] * np.exp(-p[1] * t) - y) ** 2), [1, 2 * rate])
    assert_solves(result, [2, rate])


@pytest.mark.parametrize("s", [1e-6, 1e-4, 1e6])
def test_variables_in_odd_units_without_derivatives(s):
    assert_solves(almprec.minimize(lambda x: rosen(x / s), [-1.2 * s, s]), [s, s])


@pytest.mark.parametrize("s", [1e-4, 1e-6])
def test_a_constraint_in_small_variables_without_a_jacobian(s):
    result = almprec.minimize(
        lambda x: -(x[0] + 8 * x[1]) / s,
        [s / 2, s / 2],
        jac=lambda x: [-1 / s, -8 / s],
        constraints=NonlinearConstraint(lambda x: np.sum((x / s) ** 4), -np.inf, 17),
    )
    assert_solves(result, [s, 2 * s])


@pytest.mark.parametrize(
    "fun", [lambda x: 1e12 + rosen(x), lambda x: float(np.float32(1000 + rosen(x)))]
)
def test_a_gradient_lost_in_rounding_is_no_false_success(fun):
    result = almprec.minimize(fun, [-1.2, 1])
    assert rosen(result.x) < (1e-3 if result.success else 0.1)


@pytest.mark.parametrize("s", [1e-6, 1e-9])
@pytest.mark.parametrize("kind", ["bounds", "constraints"])
def test_a_narrow_range_is_not_all_boundary(s, kind):
    limits = {"bounds": Bounds(0, s), "constraints": LinearConstraint([1], 0, s)}
    result = almprec.minimize(
        lambda x: (x[0] / s - 0.3) ** 2,
        [0.9 * s],
        jac=lambda x: 2 * (x / s - 0.3) / s,
        **{kind: limits[kind]},
    )
    assert result.success
    assert result.fun < 1e-6


@pytest.mark.parametrize("budget", [6e6, 6e9])
def test_large_variables_under_a_small_gradient(budget):
    result = almprec.minimize(
        lambda x: -np.log(x) @ [1, 2, 3],
        [1, 1, 1],
        bounds=Bounds(0, np.inf),
        constraints=LinearConstraint([1, 1, 1], budget, budget),
    )
    assert_solves(result, np.array([1, 2, 3]) * budget / 6)


@pytest.mark.parametrize("n", [3, 300])
def test_a_steep_cost_on_one_variable_does_not_excuse_the_others(n):
    t = np.linspace(1, 3, n - 1)
    result = almprec.minimize(
        lambda x: 1e10 * x[0] + np.sum((x[1:] - t) ** 2),
        np.zeros(n),
        jac=lambda x: np.append(1e10, 2 * (x[1:] - t)),
        bounds=Bounds(0, 10),
    )
    assert_solves(result, np.append(0, t))


def test_huge_values_are_not_unboundedness():
    assert_solves(almprec.minimize(lambda x: np.cosh(x).sum(), [300, 1], jac=np.sinh), [0, 0])
    assert_solves(almprec.minimize(lambda x: -np.exp(x[0]), [0], bounds=[(0, 60)]), [60])


def test_a_bound_that_is_only_rounding_gives_no_unit():
    rows = LinearConstraint([[1, -1, 0], [0, 0, 1]], [0, 2], [np.inf, 2])
    call = {"jac": lambda x: np.array([0, 0, 1.0]), "bounds": Bounds([1e-16, 0, 0], 50)}
    problem = read_problem(lambda x: x[2], [0, 0, 2], constraints=rows, **call)
    with np.errstate(all="ignore"):
        assert variable_units(problem.at(problem.x0)).tolist() == [1, 1, 1]
