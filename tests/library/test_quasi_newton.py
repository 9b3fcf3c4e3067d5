"""The parts of SQP, and what its iteration does with either model."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import NonlinearConstraint, lsq_linear, rosen, rosen_der

import almprec
from almprec.solver.hessians import bfgs, estimated
from almprec.solver.hessians.limited_memory import Memory
from almprec.solver.methods.limited_memory import region
from almprec.solver.methods.qp import within_bounds
from almprec.solver.methods.sqp import iteration, search
from almprec.solver.methods.sqp.saddle import _complement
from almprec.solver.scaling import Units
from benchmarks.neighbour_problems import projection

either_model = pytest.mark.parametrize("algorithm", ["sqp", "limited-memory"])


@pytest.mark.parametrize("seed", range(10))
def test_a_quadratic_within_bounds_is_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    A, b = rng.standard_normal((40, 12)), 3 * rng.standard_normal(40)
    lower, upper = -rng.choice([0, 0.2, np.inf], 12), rng.choice([0.1, np.inf], 12)
    expected = lsq_linear(A, b, (lower, upper), "bvls").x
    assert within_bounds(A.T @ A, -b @ A, lower, upper) == pytest.approx(expected, abs=1e-10)


def test_an_indefinite_quadratic_has_no_solution_within_bounds():
    assert within_bounds(np.diag([1.0, -1]), np.ones(2), -np.ones(2), np.ones(2)) is None


def test_a_projection_does_without_the_guesses_of_the_active_set(monkeypatch):
    expected = almprec.minimize(**projection(210, 40))
    monkeypatch.setattr(region, "within_bounds", lambda *_: None)
    result = almprec.minimize(**projection(210, 40))
    assert result.algorithm == "limited-memory" and result.success
    assert result.x == pytest.approx(expected.x, abs=1e-4)


@pytest.mark.parametrize("curvature", [3.0, 0.5, 0.01, -2.0])
def test_an_update_stays_definite_and_meets_the_secant_equation_unless_damped(curvature):
    s = np.array([1.0, -2, 0.5])
    y = curvature * s + np.array([2.0, 1, 0])
    B = bfgs.updated(np.eye(3), s, y)
    assert np.linalg.eigvalsh(B).min() > 0
    assert np.allclose(B @ s, y) == (curvature > 0.1)


@pytest.mark.parametrize("forgotten_after", [None, 4, 6])
def test_the_two_loops_invert_the_columns(forgotten_after):
    rng, memory = np.random.default_rng(0), Memory(Units(np.ones(9), 1.0, np.ones(0), None), 3)
    for k, s in enumerate(rng.normal(size=(8, 9))):
        memory.learn_or_skip(s, s * rng.uniform(1, 9, 9))
        d = memory.solve(g := rng.normal(size=9))
        assert memory.D * d + memory.columns() @ d == pytest.approx(g)
        if k == forgotten_after:
            memory.forget()


@pytest.mark.parametrize("rank", [0, 2, 5])
def test_the_directions_that_no_step_took(rank):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(7, rank)) @ rng.normal(size=(rank, 5))
    basis = _complement(rows)
    assert len(basis) == 5 - rank == np.linalg.matrix_rank(np.vstack([basis, np.zeros(5)]))
    assert np.abs(rows @ basis.T).max(initial=0.0) < 1e-10


@either_model
def test_the_stopping_test_waits_for_the_last_steps(algorithm, monkeypatch):
    examine, calls = iteration.examine, []
    monkeypatch.setattr(iteration, "examine", lambda *a: calls.append(a) or examine(*a))
    result = almprec.minimize(rosen, np.full(6, -1.0), jac=rosen_der, algorithm=algorithm)
    assert result.success and len(calls) < result.counts["inner"] / 4


@either_model
def test_slopes_decide_where_f_has_lost_digits(algorithm):
    w = np.linspace(1, 30, 20)
    rng = np.random.default_rng(0)
    result = almprec.minimize(
        lambda x: 1 + w @ np.cosh(x) * (1 + 1e-11 * rng.normal()),
        np.ones(20),
        jac=lambda x: w * np.sinh(x),
        algorithm=algorithm,
        tol=1e-9,
    )
    assert result.algorithm == algorithm and not result.counts["bfgs_resets"]
    assert result.success and np.abs(result.x).max() < 1e-8


def test_a_slight_correction_is_left_to_the_next_step(monkeypatch):
    def evaluations():
        result = almprec.minimize(
            lambda x: 2 * (x @ x - 1) - x[0],  # the example of the Maratos effect
            [np.cos(0.1), np.sin(0.1)],
            jac=lambda x: 4 * x - [1, 0],
            constraints=NonlinearConstraint(lambda x: x @ x, 1, 1, lambda x: 2 * x),
            algorithm="limited-memory",
        )
        assert result.x == pytest.approx([1, 0], abs=1e-5)
        return result.nfev

    usual = evaluations()
    monkeypatch.setattr(search, "_SLIGHT", 0)
    assert usual < evaluations()


def test_an_estimated_hessian_stays_while_it_predicts_the_gradient(monkeypatch):
    k, rng = 120, np.random.default_rng(0)
    target = 3 * rng.normal(size=(k, 2))
    circles = NonlinearConstraint(
        lambda x: (x.reshape(k, 2) ** 2).sum(axis=1),
        -np.inf,
        1,
        lambda x: sparse.csr_array((2 * x, np.arange(2 * k), 2 * np.arange(k + 1))),
    )

    def gradients():
        t = target.ravel()
        result = almprec.minimize(
            lambda x: (x - t) @ (x - t), 0 * t, jac=lambda x: 2 * (x - t), constraints=circles
        )
        nearest = target / np.maximum(1, np.linalg.norm(target, axis=1))[:, None]
        assert result.x == pytest.approx(nearest.ravel(), abs=1e-4)
        return result.njev

    usual = gradients()
    monkeypatch.setattr(estimated, "_STALE", 0)
    assert usual < gradients()


def test_a_step_meets_a_linear_constraint_to_the_last_digit():
    row = {"type": "eq", "fun": lambda x: x[0] + 75, "jac": lambda x: [1.0]}
    result = almprec.minimize(
        lambda x: 0.0, [1.0], jac=np.zeros_like, bounds=[(-99, 99)], constraints=row
    )
    assert abs(result.x[0] + 75) <= np.spacing(75.0)
