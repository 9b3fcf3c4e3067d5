"""Functions that raise, or return a huge number, where they are not defined."""

import math
import sys

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import almprec

walls = pytest.mark.parametrize("wall", [1e6, 1e20, sys.float_info.max, np.inf, np.nan])


def assert_solves(result, x):
    assert result.success, result.message
    np.testing.assert_allclose(result.x, x, rtol=1e-3, atol=0 if np.all(x) else 1e-5)
    assert result.nfev < 500


@walls
def test_a_wall_along_a_curved_constraint(wall):
    disc = {"type": "ineq", "fun": lambda x: 25 - x @ x}
    result = almprec.minimize(
        lambda x: wall if x @ x > 25 else -x @ [3, 4], [1, -1], constraints=disc
    )
    assert_solves(result, [3, 4])


@walls
def test_a_wall_away_from_the_solution(wall):
    result = almprec.minimize(
        lambda x: wall if x.min() <= 0 else 20 * x.sum() - np.log(x) @ [1, 3], [2, 0.5]
    )
    assert_solves(result, [0.05, 0.15])


@walls
@pytest.mark.parametrize("sign_by", ["bounds", "constraints"])
def test_a_corner_of_walls(wall, sign_by):
    """There the third variable can move neither way on its own."""
    call = {"constraints": [LinearConstraint([1, 1, 1], ub=1)]}
    if sign_by == "bounds":
        call["bounds"] = [(0, 1)]
    else:
        call["constraints"].append(LinearConstraint(np.eye(3), 0))
    result = almprec.minimize(
        lambda x: wall if x.sum() > 1 or x.min() < 0 else np.sum((x - [1, 1, -1]) ** 2),
        [0.1, 0.2, 0.3],
        **call,
    )
    assert_solves(result, [0.5, 0.5, 0])


@pytest.mark.parametrize("inner", ["auto", "interior"])
@pytest.mark.parametrize("fun", [lambda x: np.log(x[0]), lambda x: -1 / x[0]])
def test_a_pole_on_a_bound_is_no_success(fun, inner):
    result = almprec.minimize(fun, [1], bounds=[(0, 2)], inner=inner)
    assert not result.success and "towards a bound" in result.message


@pytest.mark.parametrize("algorithm", ["auto", "interior-point"])
@pytest.mark.parametrize("pole", [np.log, lambda t: 1e3 + np.log(t), lambda t: -(t**-0.5)])
def test_nor_is_one_where_x_runs_out_of_digits(pole, algorithm):
    call = {"bounds": [(2, 6)], "algorithm": algorithm}
    result = almprec.minimize(lambda x: pole(x[0] - 2) + (x[1] - 3) ** 2, [3, 5], **call)
    assert not result.success and "towards a bound" in result.message


def test_a_pole_under_a_balance_is_no_success():
    result = almprec.minimize(
        lambda x: np.log(x[0]) + x[1] / 10,
        [1, 1],
        bounds=[(0, 2), (0, 3)],
        constraints={"type": "eq", "fun": lambda x: x.sum() - 2},
    )
    assert not result.success and "towards a bound" in result.message


def test_a_wrong_gradient_is_not_taken_for_a_pole():
    result = almprec.minimize(lambda x: x @ x, [1], jac=lambda x: -2 * x, bounds=[(0, 2)])
    assert not result.success and "towards a bound" not in result.message


def test_a_start_on_a_wall_is_no_success():
    result = almprec.minimize(lambda x: 1e10 if x[0] > 0 else x @ x, [5, 5])
    assert not result.success
    assert "huge and constant" in result.message


@pytest.mark.parametrize("size", [1, 1e-2, 1e-9])
def test_a_logarithm_without_bounds(size):
    result = almprec.minimize(
        lambda x: x.sum() / size - math.log(x[0]) - 2 * math.log(x[1]), [3 * size, size / 3]
    )
    assert_solves(result, [size, 2 * size])


@pytest.mark.parametrize(
    ("fun", "x0", "x"),
    [
        (lambda x: -math.log(1 - x[0]) - math.log(x[0]), 1 - 1e-9, 0.5),
        (lambda x: x[0] - 2 * math.sqrt(x[0]), 0, 1),
        (lambda x: (math.acos(x[0]) - math.pi / 3) ** 2, 1, 0.5),
    ],
)
def test_a_start_at_the_edge_of_the_domain(fun, x0, x):
    assert_solves(almprec.minimize(fun, [x0]), [x])


def test_an_error_at_x0_is_the_users_to_see():
    with pytest.raises(ValueError, match=r"math domain|positive"):
        almprec.minimize(lambda x: math.log(x[0]), [-1])


def test_an_error_that_is_not_about_the_domain_ends_the_run():
    def fun(x):
        if x[0] > 1.2:
            raise KeyError("a bug")
        return (x[0] - 3) ** 2

    with pytest.raises(KeyError, match="a bug"):
        almprec.minimize(fun, [1])
