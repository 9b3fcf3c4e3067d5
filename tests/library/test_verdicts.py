"""No verdict is false, in any units, from any start and at any size."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import almprec
from benchmarks import planted
from benchmarks.planted_problems import FALSE, FORMS, KINDS, RIGHT, TWISTS, UNSOLVABLE

INF = np.inf


def verdict(form, seed, n, twist, **more):
    problem = {"seed": seed, "n": n, "kind": KINDS[seed % 3], "twist": twist}
    problem |= {"banded": seed // 3 % 2, "rank": 0 if form == "sparse" else 2 * (seed % 2)}
    return planted.verdict(planted.Case(form, problem, **more))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("twist", TWISTS + UNSOLVABLE)
def test_a_planted_problem_on_both_sides_of_the_switch_to_sparse_methods(form, twist):
    seed = FORMS.index(form) + len(twist)
    for n in (3, 30) if form == "values" else (3, 30, 201):
        assert verdict(form, seed + n, n, twist) == RIGHT, n


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("scaled", ["x", "X", "f", "c", "xfc"])
def test_a_planted_problem_in_other_units(form, scaled):
    for seed, twist in enumerate(("plain", "redundant", "free", *UNSOLVABLE)):
        assert verdict(form, seed + FORMS.index(form), 12, twist, scaled=scaled) == RIGHT, twist


@pytest.mark.parametrize("form", FORMS)
def test_a_planted_problem_from_its_solution(form):
    for seed, twist in enumerate(2 * TWISTS):
        assert verdict(form, seed, 12, twist, from_the_solution=True) == RIGHT, seed


def test_a_solution_as_x0_gets_its_own_multipliers():
    """Those of the point that the run ends at are a little off, and that point is worse."""
    problem = {"seed": 3050, "n": 3, "twist": "free", "banded": True, "rank": 2, "short_rows": 1}
    assert planted.verdict(planted.Case("lowrank", problem, from_the_solution=True)) == RIGHT


def test_the_judge_sees_a_false_success(monkeypatch):
    solve = almprec.minimize
    monkeypatch.setattr(almprec, "minimize", lambda **call: solve(**call, f_target=INF))
    assert verdict("dense", 0, 12, "plain") == FALSE


def test_the_long_run_counts_every_problem():
    suites = {"tiny": {"sizes": [3], "count": 6, "scaled": True}}
    timing = {"time_limit": 60, "repeats": 1, "repeat_below": 0}
    settings = {"suites": suites, "first_seed": 0, "timing": timing}
    assert "| all | 3 to 3 | 6 | 100.0% | 0 |" in planted.section(planted.run(settings), settings)


def linear_program(c, rows, top, x0):
    c = np.array(c, float)
    call = {"jac": lambda x: c, "hess": lambda x: np.zeros((c.size, c.size))}
    return almprec.minimize(lambda x: c @ x, x0, **call, bounds=Bounds(0, top), constraints=rows)


def test_multipliers_that_cancel_prove_nothing():
    A = [[3, -1, -3, 2], [3, 3, 3, -1], [-2, 1, -2, 3]] * 2
    rows = LinearConstraint(A, [-INF, -INF, -3] * 2, [-7, 9, -3] * 2)
    result = linear_program([3, 0, 2, 0], rows, [INF, INF, INF, 2], np.ones(4))
    assert result.success and result.x == pytest.approx([0, 1, 2, 0], abs=1e-4)
    assert np.abs(result.multipliers[0]).max() < 1e6


@pytest.mark.parametrize("seed", range(40))
def test_a_linear_program_with_repeated_rows_ends_as_in_highs(seed):
    rng = np.random.default_rng(seed)
    A, c = np.tile(rng.integers(-3, 4, (3, 4)), (2, 1)), rng.integers(-3, 4, 4)
    b = A @ rng.integers(0, 3, 4) - 9 * (seed % 4 == 0)
    rows, top = LinearConstraint(A, np.where([0, 0, 1] * 2, b, -INF), b), [INF, INF, INF, 2]
    theirs = milp(c, constraints=rows, bounds=Bounds(0, top), options={"presolve": False})
    for x0 in [np.ones(4)] + [theirs.x] * theirs.success:
        ours = linear_program(c, rows, top, x0)
        assert ours.status == theirs.status  # 0, 2 and 3 mean the same in both
        assert not theirs.success or ours.fun == pytest.approx(theirs.fun, abs=1e-5)


@pytest.mark.parametrize("offset", [0.0, 1e6])
@pytest.mark.parametrize("budget", [1e12, INF])
@pytest.mark.parametrize("n", [5, 1000])
def test_small_gains_of_many_variables_add_up(n, budget, offset):
    w = np.linspace(1, 2, n)
    result = almprec.minimize(
        lambda x: offset - w @ np.log(x),
        np.ones(n),
        jac=lambda x: -w / x,
        bounds=Bounds(1e-3, INF),
        constraints=LinearConstraint(np.ones(n), ub=budget) if budget < INF else (),
    )
    assert str(result.status) == ("converged" if budget < INF else "unbounded")
    assert budget == INF or result.x == pytest.approx(budget * w / w.sum(), rel=1e-2)


def test_a_row_is_held_against_its_own_terms():
    n, rng = 300, np.random.default_rng(1)
    s = np.resize(np.logspace(-9, 9, 19), n)
    M = sparse.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(n, n)).tocsr()
    best, a, x0 = rng.uniform(-2, 2, n), rng.standard_normal((2, n)) / n**0.5, rng.uniform(-2, 2, n)
    lower = np.where(rng.random(n) < 0.3, best, -INF)
    g = np.isfinite(lower) - a.sum(0)
    result = almprec.minimize(
        lambda u: (u / s - best) @ (g + M @ (u / s - best) / 2),
        s * np.maximum(x0, lower),
        jac=lambda u: (g + M @ (u / s - best)) / s,
        hess=lambda u: (M / s[:, None] / s).tocsr(),
        bounds=Bounds(s * lower, INF),
        constraints=LinearConstraint(1e-8 * a / s, ub=1e-8 * a @ best),
    )
    assert result.success and result.x / s == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("given", [True, False])
@pytest.mark.parametrize("start", [0.0, 1e-8])
def test_a_start_at_a_constraints_pole(start, given):
    w, k = np.array([9.0, 8.0, 8.0]), np.array([8.0, 1.0, 8.0])
    limit = {"type": "ineq", "fun": lambda x: 1 - (k / x).sum()}
    limit |= {"jac": lambda x: k / x**2} if given else {}
    call = {"bounds": Bounds(start, INF), "constraints": limit}
    result = almprec.minimize(lambda x: w @ x, np.full(3, start), **call)
    assert result.success
    assert result.x == pytest.approx(np.sqrt(k / w) * np.sqrt(k * w).sum(), abs=1e-2)


def test_a_gradient_from_steps_at_a_pole_does_not_serve_far_from_it():
    call = {"constraints": {"type": "ineq", "fun": lambda x: x[0] - x[1] ** -1}}
    result = almprec.minimize(lambda x: x @ [30, 50], [0, 0], bounds=Bounds(0, INF), **call)
    assert result.success and result.x == pytest.approx(np.sqrt([5 / 3, 3 / 5]), abs=1e-3)


@pytest.mark.parametrize("n", [50, 201])
def test_linear_rows_that_conflict_need_no_restart(n):
    c, rows = np.linspace(-1, 1, n), LinearConstraint(np.ones((2, n)), [-INF, 2], [1, INF])
    call = {"bounds": Bounds(-2, 2), "constraints": rows}
    result = almprec.minimize(lambda x: (x - c) @ (x - c), 0 * c, **call)
    assert str(result.status) == "infeasible" and not result.counts["restarts"]
    assert "rows 0, 1 of constraints." in result.message


@pytest.mark.parametrize("end", [1e13, 1e17])
def test_a_distant_minimum_is_not_taken_for_a_ray(end):
    equal = LinearConstraint([1, -1], 0, 0)
    call = {"jac": lambda x: np.array([x[0] / end - 1, 0]), "constraints": equal}
    result = almprec.minimize(lambda x: x[0] * (x[0] / end / 2 - 1), [0, 0], **call)
    assert str(result.status) != "unbounded"
    assert not result.success or result.x == pytest.approx([end, end], rel=1e-3)


@pytest.mark.parametrize("algorithm", ["auto", "interior-point"])
def test_a_start_far_uphill_does_not_excuse_a_flat_slope(algorithm):
    call = {"jac": lambda x: 1e-20 * (4 * (x - 1) ** 3 + 2 * (x - 1)), "algorithm": algorithm}
    result = almprec.minimize(lambda x: 1e-20 * sum((x - 1) ** 4 + (x - 1) ** 2), [1e4, 2], **call)
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-2)


@pytest.mark.parametrize("algorithm", ["auto", "interior-point"])
def test_an_infimum_that_is_not_attained_is_approached(algorithm):
    """A logistic fit of separable data."""
    X = np.random.default_rng(0).normal(size=(40, 3))
    Z = X * np.sign(X @ [1, 2, -1])[:, None]
    call = {"jac": lambda w: -(1 / (1 + np.exp(Z @ w))) @ Z, "algorithm": algorithm}
    result = almprec.minimize(lambda w: np.log(1 + np.exp(-Z @ w)).sum(), np.zeros(3), **call)
    assert result.success and result.fun < 1e-8


def test_a_problem_without_an_objective_is_certified_at_once():
    result = almprec.minimize(
        lambda x: 0.0, [3, 1], constraints={"type": "eq", "fun": lambda x: x @ x - 1}
    )
    assert result.success and not result.counts["rescaled"]


@pytest.mark.parametrize(
    ("form", "problem"),
    [
        ("sparse", {"seed": 36, "n": 200, "kind": "lp", "twist": "fixed"}),  # a huge f
        ("lowrank", {"seed": 58, "n": 1000, "kind": "nlp", "twist": "free", "rank": 3}),  # a push
    ],
)
def test_all_scales_at_once_in_a_larger_problem(form, problem):
    assert planted.verdict(planted.Case(form, problem, scaled="xfc")) == RIGHT


def test_a_bound_that_is_near_only_in_tiny_units_has_no_multiplier():
    s = 1e-8
    call = {"jac": lambda x: 4 * (x / s - 1) ** 3 / s, "bounds": Bounds(0, 3 * s)}
    result = almprec.minimize(lambda x: np.sum((x / s - 1) ** 4), [2 * s, s / 2], **call)
    assert result.success and not result.bound_multipliers.any()


@pytest.mark.parametrize("s", [3e-8, 1e-8, 1e-9, 1e-10])
def test_f_may_not_owe_its_value_to_the_violation_of_a_tiny_disc(s):
    disc = {"type": "ineq", "fun": lambda x: s * s - x @ x}
    result = almprec.minimize(lambda x: x.sum() / s, [0.0, 0.0], constraints=disc)
    assert result.success and result.fun == pytest.approx(-(2**0.5), rel=1e-3)
