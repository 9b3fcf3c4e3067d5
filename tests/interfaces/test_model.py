"""`Model`, the reusable `Solver`, and the front ends' extras."""

import importlib
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import LaplacianNd

from almprec import Model, Solver

DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 25, jac=lambda x: 2 * x)


@pytest.mark.parametrize(
    "functions",
    [
        {"fun": lambda x: 3 * x[0] + 4 * x[1]},
        {"fun": lambda x: (3 * x[0] + 4 * x[1], [3, 4]), "jac": True},
        {
            "fun": lambda x, c: c @ x,
            "jac": lambda x, c: c,
            "hessp": lambda x, p, c: 0 * p,
            "args": np.array([3, 4]),
        },
    ],
)
def test_a_maximum_has_the_models_own_f_and_multipliers(functions):
    model = Model(**functions, x0=[0, 0], constraints=DISC, maximize=True)
    result = model.solve()
    np.testing.assert_allclose([*result.x, result.fun, *result.jac], [3, 4, 25, 3, 4], rtol=1e-5)
    np.testing.assert_allclose(result.multipliers, [[-0.5]], rtol=1e-5)
    assert model.solve(warm_start=result).counts["inner"] < result.counts["inner"]


NAMES = {"variable_names": ["wheat", "corn"], "constraint_names": ["land", "demand", "water"]}
ROWS = LinearConstraint([[1, 1], [1, 2], [1, -1]], [-np.inf, 9, -50], [2, np.inf, 50])


def test_messages_use_the_names():
    farm = Model.quadratic(None, [1, 1], bounds=Bounds(0, np.inf), constraints=ROWS, **NAMES)
    message = farm.solve().message
    assert "Infeasible" in message and "land" in message and "demand" in message
    assert "lower bound of wheat" in message and "water" not in message
    assert "most violated constraints are demand" in farm.solve(maxiter=0).message
    undefined = NonlinearConstraint(lambda x: [*x, np.nan], 0, 1)
    free = farm.replace(
        constraints=(), constraint_names=None, maximize=True, bounds=Bounds(0, [1, np.inf])
    )
    message = free.solve().message
    assert "Unbounded" in message and "corn" in message and "wheat" not in message
    for fields, cause in [
        ({"bounds": Bounds([0, 3], 2)}, "variable corn lies between"),
        ({"bounds": [(None, 1), (3, 2)]}, "variable corn lies between"),
        ({"constraints": LinearConstraint(ROWS.A, [0, 0, 1], 0)}, "constraint water lies between"),
        ({"constraints": undefined}, "water is NaN"),
        ({"variable_names": ["wheat"]}, "variable_names has 1 entries"),
        ({"constraints": {"type": "eq", "fun": lambda x: x}}, "constraints have 2 rows"),
    ]:
        with pytest.raises(ValueError, match=cause):
            farm.replace(**fields).solve()


@pytest.mark.parametrize(
    "P, q, cause",
    [
        ([[1, 2], [0, 1]], [1, 1], "one triangle"),
        (np.eye(3), [1, 1], "P has shape"),
        (None, [np.nan], "q holds NaN"),
    ],
)
def test_a_faulty_quadratic_is_refused(P, q, cause):
    with pytest.raises(ValueError, match=cause):
        Model.quadratic(P, q)


def test_a_new_objective_brings_its_own_derivatives():
    model = Model.quadratic(np.eye(2), [-1, -1])
    for fields, x in [
        ({"q": [2, 3]}, [-2, -3]),
        ({"P": 2 * np.eye(2), "constant": 1}, 0.5),
        ({"fun": Model.quadratic(np.eye(2), [4, 4]).fun}, -4),
        ({"fun": lambda x: (x - 5) @ (x - 5)}, 5),
    ]:
        np.testing.assert_allclose(model.replace(**fields).solve().x, x, atol=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_a_loop_has_the_answers_of_separate_solves(seed):
    """In mixed units, with repeated rows, a singular P, and either sense."""
    rng, n = np.random.default_rng(seed), 12
    unit, sign = 10 ** rng.uniform(-2, 2, n), (-1) ** seed
    F, A = rng.normal(size=(n if seed % 3 else 4, n)) / unit, rng.normal(size=(4, n)) / unit
    A[3] = 2 * A[0]
    size, q, dq = 10 ** rng.uniform(-4, 4), *rng.normal(size=(2, n)) / unit
    solver, hot = Solver(), 0
    for t in np.linspace(0, 0.5, 6):
        model = Model.quadratic(
            sign * size * F.T @ F,
            sign * size * 3 * (q + t * dq),
            bounds=Bounds(-unit, (1 - t) * unit),
            constraints=LinearConstraint(A, [t, -np.inf, 0.1, 2 * t], [t, -t, 1, 2 * t]),
            maximize=sign < 0,
        )
        result, alone = solver.solve(model), model.solve()
        assert result.success and set(result) == set(alone)
        assert result.fun == pytest.approx(alone.fun, rel=1e-6, abs=1e-7)
        assert result.constr_violation < 1e-6
        residual = result.jac + result.multipliers[0] @ A + result.bound_multipliers
        assert np.abs(residual * unit).max() < 1e-5 * size
        assert sign * result.multipliers[0][1] > -1e-9 * size
        hot += result.counts["hot_starts"]
    assert hot >= (3 if seed % 3 else 1)


@pytest.mark.parametrize("curvature", [1.0, -0.01])
def test_predictive_control_starts_hot_if_it_is_convex(curvature):
    """A double integrator over 200 steps, whose last entry has this weight."""
    N, dynamics = 200, [[1, 0.1, 0.005], [0, 1, 0.1]]
    steps = sparse.kron(sparse.eye_array(N, N + 1), dynamics)
    steps -= sparse.kron(sparse.eye_array(N, N + 1, k=1), np.eye(2, 3))
    P = sparse.diags_array(np.r_[np.ones(3 * N + 2), curvature])
    model = Model.quadratic(P, np.zeros(3 * N + 3), constraints=LinearConstraint(steps, 0, 0))
    solver, state, hot = Solver(), np.array([3.0, 0.0]), []
    for _ in range(4):
        lower, upper = np.outer([-1, 1], np.tile([np.inf, np.inf, 1], N + 1))
        lower[:2] = upper[:2] = state
        model = model.replace(bounds=Bounds(lower, upper))
        result, alone = solver.solve(model), model.solve()
        np.testing.assert_allclose(result.x[:-1], alone.x[:-1], atol=1e-5)
        np.testing.assert_allclose(result.multipliers, alone.multipliers, atol=1e-4)
        state, hot = result.x[3:5], [*hot, result.counts["hot_starts"]]
    assert hot == [0] + [curvature > 0] * 3


def test_a_loop_follows_any_change_of_the_model():
    A, solver = np.array([[1.0, 1.0]]), Solver()
    model = Model.quadratic(
        np.eye(2), [0, 0], bounds=Bounds(0, 2), constraints=LinearConstraint(A, 2, 2)
    )
    solver.solve(model).x[:] = np.nan
    model.constraints.A[0, 1] = 3
    np.testing.assert_allclose(solver.solve(model).x, [0.2, 0.6])
    cramped = solver.solve(model.replace(bounds=Bounds(0, 0.1)))
    assert str(cramped.status) == "infeasible" and cramped.counts["hot_start_abandoned"]
    np.testing.assert_allclose(solver.solve(model.replace(constraints=())).x, 0, atol=1e-3)
    np.testing.assert_allclose(solver.solve(Model.quadratic([[1]], [-1], bounds=[(0, 3)])).x, 1)
    # The last solution is stationary here too, but a maximum.
    assert solver.solve(Model.quadratic([[-1]], [1], bounds=[(0, 3)])).fun < 0.1


def test_a_nonlinear_loop_starts_from_the_last_solution():
    model = Model(lambda x, c: c @ x, [0, 0], jac=lambda x, c: c, constraints=DISC, maximize=True)
    solver = Solver(tol=1e-8)
    first, second = (solver.solve(model.replace(args=np.array(c))) for c in ([3, 4], [3, 4.01]))
    np.testing.assert_allclose(second.x, 5 * np.array([3, 4.01]) / np.hypot(3, 4.01))
    assert second.counts["inner"] < first.counts["inner"]


def hanging(n, height):
    """A smooth chain through a point. Presolve removes the second half of x, a copy."""
    D = sparse.eye_array(n - 2, 2 * n) + sparse.eye_array(n - 2, 2 * n, k=2)
    D -= 2 * sparse.eye_array(n - 2, 2 * n, k=1)
    copies = sparse.eye_array(n, 2 * n) - sparse.eye_array(n, 2 * n, k=n) / 2
    rows = [LinearConstraint(D, -0.01, 0.01), LinearConstraint(copies, 0, 0)]
    rows.append(LinearConstraint(sparse.eye_array(1, 2 * n, k=n // 2), height, height))
    return Model(
        lambda x: np.cosh(x).sum(),
        np.zeros(2 * n),
        jac=np.sinh,
        hess=lambda x: sparse.diags_array(np.cosh(x)),
        constraints=rows,
    )


def test_a_loop_keeps_the_analysis_the_ordering_and_the_scaling():
    solver = Solver()
    first, units = solver.solve(hanging(300, 1.0)), solver._memory.workspace.units
    second, alone = solver.solve(hanging(300, 1.05)), hanging(300, 1.05).solve()
    np.testing.assert_allclose(second.x, alone.x, atol=1e-5)
    assert first.counts["orderings"] and not second.counts["orderings"]
    assert second.counts["presolve_reused"] and solver._memory.workspace.units is units
    with ThreadPoolExecutor(1) as pool:  # to which the factorization must not go
        assert pool.submit(solver.solve, hanging(300, 1.1)).result().counts["orderings"]


def test_a_loop_keeps_p_m():
    M = -LaplacianNd((40, 40), boundary_conditions="dirichlet", dtype=float).tosparse()
    model, solver = Model.quadratic(M, np.zeros(1600)), Solver(aux="amg")
    first, second = (
        solver.solve(model.replace(constraints=LinearConstraint(np.ones(1600), total, total)))
        for total in (1000, 2000)
    )
    np.testing.assert_allclose(second.x, 2 * first.x, atol=1e-4)
    assert (first.counts["updates_m"], second.counts["updates_m"]) == (1, 0)


def test_a_solver_names_its_faults_at_once():
    with pytest.raises(ValueError, match="did you mean 'tol'"):
        Solver(tole=1)
    with pytest.raises(ValueError, match="takes a Model, not dict"):
        Solver().solve({})


@pytest.mark.parametrize(
    "module, tool, extra",
    [
        ("cvxpy",) * 3,
        ("casadi",) * 3,
        ("jax",) * 3,
        ("_highs", "highspy", "files"),
        ("_nl", "casadi", "files"),
    ],
)
def test_a_missing_extra_is_named(monkeypatch, module, tool, extra):
    monkeypatch.setitem(sys.modules, tool, None)
    monkeypatch.delitem(sys.modules, f"almprec.interfaces.{module}", raising=False)
    with pytest.raises(ImportError, match=rf"{tool} is missing.*almprec\[{extra}\]"):
        importlib.import_module(f"almprec.interfaces.{module}")
