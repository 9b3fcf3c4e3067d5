"""CVXPY's own tests of its solvers, and models beside Clarabel's answers."""

import pickle
import re

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import test_qp_solvers as theirs
from cvxpy.tests.solver_test_helpers import StandardTestLPs, StandardTestQPs

from almprec.interfaces.cvxpy import ALMPREC

QUADRATIC = """quad_over_lin power power_matrix square_affine quad_form rep_quad_form affine_problem
maximize_problem abs quad_form_coeff quad_form_bound regression_1 regression_2 control sparse_system
smooth_ridge huber_small huber equivalent_forms_1 equivalent_forms_2 equivalent_forms_3"""


@pytest.mark.parametrize("number", range(7))
def test_its_linear_programs(number):
    getattr(StandardTestLPs, f"test_lp_{number}")(solver=ALMPREC())


@pytest.mark.parametrize(  # CVXPY 1.9.0 has only the first
    "name", sorted({"test_qp_0", "test_qp_parameter_update"} & set(dir(StandardTestQPs)))
)
def test_its_standard_quadratic_programs(name):
    getattr(StandardTestQPs, name)(solver=ALMPREC())


@pytest.mark.parametrize("name", QUADRATIC.split())
def test_its_quadratic_programs(name):
    case = theirs.QPTestBase()
    case.setUp()
    case.solve_QP = lambda problem, solver: problem.solve(solver=solver)
    getattr(case, name)(ALMPREC())


def portfolio(rng):
    F, w, f = rng.normal(size=(300, 5)), cp.Variable(300), cp.Variable(5)
    risk = cp.sum_squares(f) + cp.sum_squares(cp.multiply(rng.uniform(0.1, 1, 300), w))
    rules = [cp.sum(w) == 1, f == F.T @ w, cp.norm1(w) <= 2]
    return cp.Problem(cp.Maximize(rng.random(300) @ w - risk + 3), rules)


def long_only(rng):
    F, w = rng.normal(size=(300, 5)), cp.Variable(300, bounds=[-1, 0.05])
    risk = cp.sum_squares(F.T @ w) + cp.sum_squares(w)
    return cp.Problem(cp.Maximize(rng.random(300) @ w - risk), [cp.sum(w) == 1, w >= 0])


def svm(rng):
    X, beta, v = rng.normal(size=(400, 6)), cp.Variable(6), cp.Variable()
    y = np.sign(X[:, 0] + rng.normal(size=400))
    loss = cp.sum(cp.pos(1 - cp.multiply(y, X @ beta - v))) / 400
    return cp.Problem(cp.Minimize(loss + 0.02 * cp.norm1(beta)), [beta[0] <= 0.5])


def lasso(rng, shape=(20, 300)):
    X, y, beta = rng.normal(size=shape), rng.normal(size=shape[0]), cp.Variable(shape[1])
    return cp.Problem(
        cp.Minimize(cp.sum_squares(X @ beta - y) + 5 * cp.norm1(beta)), [cp.sum(beta) == 1]
    )


def tall_lasso(rng):
    return lasso(rng, (400, 8))


@pytest.mark.parametrize("make", [portfolio, long_only, svm, lasso, tall_lasso])
def test_values_and_duals_are_clarabels(make):
    ours, peers = (make(np.random.default_rng(0)) for _ in range(2))
    assert ours.solve(solver=ALMPREC()) == pytest.approx(peers.solve(solver="CLARABEL"), rel=1e-6)
    assert ours.solution.opt_val == pytest.approx(peers.value, rel=1e-6)
    for a, b in zip(ours.variables(), peers.variables(), strict=True):
        np.testing.assert_allclose(a.value, b.value, atol=1e-4)
    for a, b in zip(ours.constraints, peers.constraints, strict=True):
        np.testing.assert_allclose(a.dual_value, b.dual_value, atol=1e-4, rtol=1e-4)
    counts = ours.solver_stats.extra_stats.counts
    assert counts["presolved_rows"] and counts["dualized"] == (make in (svm, tall_lasso))


def test_a_fit_that_is_infeasible_is_found_so_on_the_stated_problem():
    fit = svm(np.random.default_rng(0))
    problem = cp.Problem(fit.objective, [*fit.constraints, fit.variables()[0][0] >= 1])
    assert problem.solve(solver=ALMPREC()) == np.inf and problem.status == "infeasible"
    assert problem.solver_stats.extra_stats.counts["dual_abandoned"]


def test_a_conflict_is_told_in_the_models_words():
    w = cp.Variable((2, 3), name="w")
    rules = [(w[0, 2] + w[1, 0] == 1).set_label("budget"), w <= 0.1]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(w)), rules)
    problem.solve(solver=ALMPREC())
    message = problem.solver_stats.extra_stats.message
    assert re.findall(r"\(w <= 0.1\)(\[.*?\])", message) == ["[1, 0]", "[0, 2]"]
    assert "budget" in message


def test_a_large_problem_keeps_its_analysis_and_ordering_and_can_be_pickled():
    noisy = np.random.default_rng(0).normal(size=(20, 20))
    image, weight = cp.Variable((20, 20)), cp.Parameter(nonneg=True)
    variation = sum(cp.sum(cp.abs(cp.diff(image, axis=axis))) for axis in (0, 1))
    objective = cp.Minimize(cp.sum_squares(image - noisy) + weight * variation)
    problem, counts = cp.Problem(objective, [image >= -1]), []
    for weight.value in (0.1, 0.2):
        value = problem.solve(solver=ALMPREC(), maxiter=99)  # which rules out active-set steps
        counts.append(problem.solver_stats.extra_stats.counts)
    assert [(c["orderings"], c["presolve_reused"]) for c in counts] == [(1, 0), (0, 1)]
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.solve(solver=ALMPREC(), maxiter=99) == pytest.approx(value)
    assert problem.solve(solver="CLARABEL") == pytest.approx(value)


def test_a_new_parameter_needs_no_new_compilation_and_starts_hot():
    x, target = cp.Variable(3), cp.Parameter(3)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [x >= 0])
    programs = []
    for value in ([1, -1, 2], [-3, 1, 2]):
        target.value = np.array(value)
        problem.solve(solver=ALMPREC())
        np.testing.assert_allclose(x.value, np.maximum(value, 0), atol=1e-6)
        programs.append(problem._cache.param_prog)
    assert programs[0] is programs[1] and problem.solver_stats.extra_stats.counts["hot_starts"]
    problem.solve(solver=ALMPREC(), warm_start=False)
    assert not problem.solver_stats.extra_stats.counts["hot_starts"]


def test_options_reach_the_solver():
    problem = portfolio(np.random.default_rng(0))
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=ALMPREC(), max_inner=1)
    assert problem.status == "user_limit"
    with pytest.raises(ValueError, match="did you mean 'maxiter'"):
        problem.solve(solver=ALMPREC(), max_iter=1)


def test_what_it_cannot_solve_is_named():
    x, whole = cp.Variable(2), cp.Variable(integer=True)
    for objective, options, cause in [
        (cp.norm(x - 1), {}, "cones SOC"),
        (cp.sum(cp.exp(x)), {}, "cones ExpCone"),
        (cp.square(whole - 0.4), {}, "mixed-integer"),
        (cp.sum_squares(x), {"nlp": True}, "ALMPREC is not supported for NLP"),
    ]:
        with pytest.raises(cp.SolverError, match=cause):
            cp.Problem(cp.Minimize(objective)).solve(solver=ALMPREC(), **options)
