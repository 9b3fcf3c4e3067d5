"""The judge accepts solutions, and nothing else."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from reproduction.judge import LARGE, Verdict, judge, solved


def disc(lower=-np.inf, f_scale=1.0, c_scale=1.0):
    """Minimize -3x - 4y on the disc of radius 5: the solution is (3, 4), with multiplier 1/2."""
    g = f_scale * np.array([-3.0, -4.0])
    c = NonlinearConstraint(
        lambda x: c_scale * (x @ x), c_scale * lower, c_scale * 25, jac=lambda x: 2 * c_scale * x
    )
    return {"fun": lambda x: g @ x, "jac": lambda _: g, "x0": [0, 0], "constraints": [c]}


def slope(g, lower, upper):
    return {"fun": lambda x: g * x[0], "jac": lambda _: np.array([g]), "x0": [0.0]} | {
        "bounds": Bounds(lower, upper)
    }


@pytest.mark.parametrize("c_scale", [1e-10, 1, 1e6])
@pytest.mark.parametrize("f_scale", [1, 1e8])
def test_only_the_solution_is_stationary_at_any_scale(f_scale, c_scale):
    problem = disc(f_scale=f_scale, c_scale=c_scale)
    assert solved(judge(problem, [3, 4]))
    for x in ([-3, -4], [4, 3], [2.99, 3.99], [0, 0]):  # the maximum, then not stationary
        assert not solved(judge(problem, x))


def test_an_equality_takes_a_multiplier_of_either_sign():
    assert judge(disc(lower=25), [-3, -4]).kkt < 1e-12


def test_given_multipliers_are_used():
    assert judge(disc(), [3, 4], [[0.5]]) == Verdict(-25, 0, 0, 3)
    assert judge(disc(), [3, 4], [[0.25]]).kkt == 0.5
    assert judge(disc(), [-3, -4], [[-0.5]]).kkt == 1  # the wrong sign
    assert judge(disc(), [1.5, 2], [[1.0]]).kkt == (25 - 6.25) / 4  # not complementary


def test_bounds():
    assert judge(slope(2.0, 0, 1), [0]).kkt == 0
    assert judge(slope(-2.0, 0, 1), [0]).kkt == 0.5
    assert judge(slope(-2.0, 0, np.inf), [0]).kkt == 1
    assert judge(slope(-2.0, 0, 0), [0]).kkt == 0
    assert judge(slope(2.0, 0, 1), [-0.5]).violation == 0.5
    assert not solved(judge(slope(1e9, 0, 1), [1e-3]))


def test_dependent_constraints_of_both_kinds():
    problem = disc()
    problem["constraints"] += [LinearConstraint([[3, 4], [6, 8]], [-np.inf, 50], [25, 50])]
    verdict = judge(problem, [3, 4])
    assert solved(verdict) and verdict.size == 5


def test_what_cannot_be_evaluated_is_unsolved():
    assert not solved(judge(disc(), [np.nan, 4]), best_f=0)
    assert not solved(judge(disc() | {"fun": lambda _: -np.inf}, [3, 4]), best_f=0)
    assert not solved(judge(disc() | {"jac": lambda _: np.full(2, np.nan)}, [3, 4]))


@pytest.mark.parametrize(
    ("verdict", "best_f", "expected"),
    [
        (Verdict(9, 1e-6, 1e-5, 5), 1, True),
        (Verdict(1, 2e-6, 0, 5), 1, False),
        (Verdict(9, 0, 2e-5, 5), np.nan, False),
        (Verdict(-100 + 9e-5, 0, 1, 5), -100, True),
        (Verdict(-100 + 2e-4, 0, 1, 5), -100, False),
        (Verdict(9e-7, 0, 1, 5), 0, True),
        (Verdict(9e-4, 0, 1, 1500), 0, False),
        (Verdict(9e-4, 0, np.nan, 1501), 0, True),
        (Verdict(2e-3, 0, np.nan, 1501), 0, False),
    ],
)
def test_the_thresholds(verdict, best_f, expected):
    assert solved(verdict, best_f) is expected


def test_a_large_problem_is_judged_by_f_alone():
    x = np.zeros(LARGE + 1)
    verdict = judge({"fun": lambda x: x @ x, "jac": lambda x: 2 * x, "x0": x}, x)
    assert solved(verdict, 0) and not solved(verdict, -1)
