"""Presolve changes the work, and nothing that the caller sees."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import almprec
from almprec._minimize import minimized
from almprec._scipy.call import read_call
from almprec.presolve.polyhedron import Polyhedron
from almprec.presolve.reduction import reduce
from almprec.solver.workspace import Workspace

N = 240  # too many for dense algebra, so that variables are substituted


def rows_on(rng, *columns):
    m = len(columns[0])
    values = rng.uniform(0.5, 2, (len(columns), m)) * rng.choice([-1, 1], (len(columns), m))
    places = np.tile(np.arange(m), len(columns)), np.concatenate(columns)
    return sparse.csr_array((values.ravel(), places), shape=(m, N))


def modelled(seed):
    """A convex problem with each kind of row that presolve takes, around a feasible point."""
    rng = np.random.default_rng(seed)
    inside, target, weights = rng.normal(size=N), 2 * rng.normal(size=N), rng.uniform(1, 3, N)
    j = rng.integers(180, size=(2, 60))
    singles, links = rows_on(rng, rng.integers(180, size=80)), rows_on(rng, *j[:, j[0] != j[1]])
    absolute = sparse.kron([[1, -1], [-1, -1]], sparse.eye_array(30))
    absolute = sparse.hstack([sparse.csr_array((60, 180)), absolute])
    inside[210:] = np.abs(inside[180:210]) + 0.1
    slack = rng.choice([0, 0.5, np.inf], (2, 80), p=[0.2, 0.5, 0.3])
    full = rng.normal(size=(3, N))
    lower = np.where((rng.random(N) < 0.4) & (np.arange(N) < 180), inside - 0.2, -np.inf)
    ball = NonlinearConstraint(
        lambda x: x @ x,
        -np.inf,
        1.05 * inside @ inside,
        jac=lambda x: 2 * x,
        hess=lambda x, v: 2 * v[0] * sparse.eye_array(N),
    )
    return {
        "fun": lambda x: weights @ (x - target) ** 2 / 2,
        "x0": np.zeros(N),
        "jac": lambda x: weights * (x - target),
        "hess": lambda x: sparse.diags_array(weights),
        "bounds": Bounds(lower, np.inf),
        "constraints": [
            LinearConstraint(singles, singles @ inside - slack[0], singles @ inside + slack[1]),
            ball,
            LinearConstraint(
                sparse.vstack([links, 3 * links[:2]]),
                *[np.r_[links @ inside, 3 * links[:2] @ inside]] * 2,
            ),
            LinearConstraint(full, full @ inside, np.inf),
            LinearConstraint(absolute, -np.inf, 0),
        ],
    }


def assert_kkt(problem, result):
    """For a convex problem, this proves x optimal and the multipliers right."""
    x, bounds = result.x, problem["bounds"]
    parts = [(np.eye(x.size), x, bounds, result.bound_multipliers)]
    for each, y in zip(problem["constraints"], result.multipliers, strict=True):
        linear = isinstance(each, LinearConstraint)
        J, c = (each.A, each.A @ x) if linear else (each.jac(x)[None], each.fun(x))
        parts.append((J, c, each, y))
    gradient = problem["jac"](x) + sum(y @ J for J, _, _, y in parts)
    assert result.success and np.abs(gradient).max() < 1e-5
    assert result.optimality == pytest.approx(np.abs(gradient).max(), abs=1e-11)
    np.testing.assert_allclose(result.jac, problem["jac"](x))
    for _, c, limits, y in parts:
        assert np.all(c > limits.lb - 1e-6) and np.all(c < limits.ub + 1e-6)
        assert np.minimum(np.abs(y), np.where(y > 0, limits.ub - c, c - limits.lb)).max() < 1e-4


@pytest.mark.parametrize("seed", range(8))
def test_the_multipliers_are_those_of_the_stated_problem(seed):
    result = almprec.minimize(**(problem := modelled(seed)))
    assert_kkt(problem, result)
    assert result.counts["presolved_rows"] >= 195 and result.counts["presolved_variables"] > 50


def test_the_analysis_is_kept_only_while_it_fits():
    problem, workspace = modelled(0), Workspace()
    singles, _, links, full, _ = problem["constraints"]

    def reused():
        result = minimized(problem, read_call(None, {}), None, workspace)
        assert_kkt(problem, result)
        return result.counts["presolve_reused"]

    assert not reused()
    for limits in problem["bounds"], singles, links, full:
        limits.lb, limits.ub = limits.lb / 2, limits.ub / 2
    assert reused()
    links.ub = links.ub + (np.arange(links.ub.size) == 5)  # one equality fewer
    assert not reused() and reused()
    links.A.data[2 * 5] *= 1.001
    assert not reused()


def test_a_few_doubletons_among_many_rows_are_left():
    rows = sparse.eye_array(N - 2, N, format="csr") + sparse.eye_array(N - 2, N, k=1)
    longer = rows + sparse.eye_array(N - 2, N, k=2)
    for others, substituted in (longer[:100], 0), (longer[:5], 1):
        constraints = [LinearConstraint(rows[[150]], 1, 1), LinearConstraint(others, 1, 2)]
        result = almprec.minimize(
            lambda x: x @ x, np.zeros(N), jac=lambda x: 2 * x, constraints=constraints
        )
        assert result.success and result.counts["presolved_variables"] == substituted


@pytest.mark.parametrize("form", ["none", "products", "array", "low rank"])
def test_each_form_of_the_hessian_is_reduced(form):
    problem = modelled(0)
    weights = problem.pop("hess")(None).diagonal()
    problem |= {
        "none": {},
        "products": {"hessp": lambda x, p: weights * p},
        "array": {"hess": lambda x: np.diag(weights)},
        "low rank": {
            "hess": lambda x: almprec.SparsePlusLowRank(weights - (np.arange(N) == 0), np.eye(N, 1))
        },
    }[form]
    assert_kkt(problem, almprec.minimize(**problem))


@pytest.mark.parametrize("j", [5, 200])
def test_a_wrong_derivative_is_named_in_the_stated_variables(j):
    problem = modelled(0)
    wrong = {"jac": lambda x: problem["jac"](x) + 3 * (np.arange(N) == j)}
    assert f"x[{j}]" in almprec.minimize(**problem | wrong).message


def test_callbacks_warm_starts_and_scipy_fields_see_the_stated_problem():
    problem, states = modelled(1), []
    stopped = almprec.minimize(**problem, maxiter=2, callback=lambda x, state: states.append(state))
    sizes = [y.size for y in almprec.minimize(**problem, presolve=False).multipliers]
    for state in (*states, stopped, stopped.last):
        assert state["x"].size == N and [y.size for y in state["multipliers"]] == sizes
    assert_kkt(problem, almprec.minimize(**problem, warm_start=stopped))
    result = almprec.minimize(**problem, method="trust-constr", return_all=True)
    assert [c.size for c in result.constr] == [*sizes, N]
    assert {x.size for x in result.allvecs} == {N}


LOGS = {"fun": lambda x: -np.log(x).sum(), "jac": lambda x: -1 / x}


def test_a_singleton_row_holds_at_every_evaluation():
    seen = []
    rows = LinearConstraint([[2, 0], [0, -1], [1, 1]], [1, -np.inf, -np.inf], [2, -0.5, 4])
    result = almprec.minimize(
        **LOGS | {"fun": lambda x: seen.append(x) or LOGS["fun"](x)}, x0=[9, -1], constraints=rows
    )
    assert all(0.5 <= x <= 1 and y >= 0.5 for x, y in seen)
    np.testing.assert_allclose(result.multipliers[0], [1 / 3, 0, 1 / 3], atol=1e-6)
    assert not result.bound_multipliers.any()


@pytest.mark.parametrize("options", [{"preset": "newton"}, {"presolve": False}])
def test_the_paper_and_the_option_leave_the_rows(options):
    call = LOGS | {"x0": [1.0], "constraints": LinearConstraint([[1]], 0.5, 2)}
    assert almprec.minimize(**call).counts["presolved_rows"] == 1
    result = almprec.minimize(**call, **options)
    assert result.success and not result.counts["presolved_rows"]


def test_a_start_is_not_moved_to_where_f_is_undefined():
    """Projected on x₀ + x₁ = 1, this start would have a negative entry."""
    row = LinearConstraint(np.arange(N) < 2, 1, 1)
    start, bounds = np.r_[9, np.ones(N - 1)], Bounds(-np.inf, np.r_[9, 9, np.ones(N - 2)])
    hess = lambda x: sparse.diags_array(x**-2)  # noqa: E731
    result = almprec.minimize(**LOGS, x0=start, hess=hess, bounds=bounds, constraints=row)
    np.testing.assert_allclose(result.x[:2], 0.5, atol=1e-6)


def test_rows_that_conflict_are_infeasible():
    rows = LinearConstraint([[1, 0], [2, 0]], [1, -np.inf], [np.inf, 1])
    result = almprec.minimize(lambda x: x @ x, [0, 0], jac=lambda x: 2 * x, constraints=rows)
    assert str(result.status) == "infeasible"


def equalities(A, b):
    A, b = sparse.csr_array(A, dtype=float), np.array(b, dtype=float)
    free = np.full(A.shape[1], np.inf)
    return Polyhedron(A, b, b, -free, free)


def test_a_cascade_is_followed_though_its_first_round_is_small():
    """Of 40 blocks x₀ = 1, x₀ + x₁ = 1, x₀ + x₁ + x₂ = 1 and so on, each round takes a few rows."""
    A = sparse.kron(sparse.eye_array(40), np.tril(np.ones((12, 12))), format="csr")
    A.eliminate_zeros()
    assert reduce(equalities(A, np.ones(480))).after.A.shape == (0, 1)


def test_a_long_chain_leaves_one_variable():
    n = 5000
    reduction = reduce(
        equalities(sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n), np.ones(n - 1))
    )
    assert reduction.after.A.shape == (0, 1)
    np.testing.assert_array_equal(np.diff(reduction.expand(np.zeros(1))), 1)


def test_rounding_in_a_repeated_row_fixes_no_variable():
    after = reduce(equalities([[0.1, 0.7], [0.3, 2.1]], [0.3, 0.9])).after
    assert after.A.shape == (0, 1) and after.lower[0] == -np.inf


def test_a_problem_that_presolve_solves_keeps_one_variable():
    x = np.arange(N) / N
    result = almprec.minimize(
        np.sum, np.zeros(N), jac=np.ones_like, constraints=LinearConstraint(2 * np.eye(N), x, x)
    )
    assert result.success
    np.testing.assert_allclose([result.x, result.multipliers[0]], [x / 2, np.full(N, -0.5)])
