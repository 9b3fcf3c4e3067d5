"""`minimize` with many variables: the projected steps, recycling, and the choice of P_M."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linear_sum_assignment
from scipy.sparse.linalg import aslinearoperator

import almprec
from almprec import auxiliary
from benchmarks.large_problems import membrane, stationarity
from library.samples import laplacian

K = 60


def assert_solved(result, call):
    assert result.success
    assert result.constr_violation <= 1e-8
    assert stationarity(call, result.x) <= 1e-5


@pytest.mark.parametrize("aux", ["auto", *auxiliary.names()])
def test_each_back_end_solves_a_membrane(aux):
    result = almprec.minimize(**membrane(K, 2), aux=aux)
    assert_solved(result, membrane(K, 2))
    assert result.aux in auxiliary.names()
    assert aux in ("auto", result.aux)


def test_many_bounds_change_in_few_steps_and_P_is_recycled():
    call = membrane(150, 2)
    tracemalloc.start()
    recycled = almprec.minimize(**call)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_solved(recycled, call)
    assert peak < 150**4 * 8 / 20  # far from an n × n matrix
    assert np.count_nonzero(recycled.x == 0) > 1000
    assert recycled.counts["inner"] <= 15
    rebuilt = almprec.minimize(**call, update="always")
    assert recycled.counts["updates_m"] < rebuilt.counts["updates_m"]


def test_the_barrier_agrees():
    assert_solved(almprec.minimize(**membrane(K, 2), inner="interior"), membrane(K, 2))


def test_M_as_an_operator_gains_from_a_ready_P_M():
    call = membrane(K, 2)
    bare = call | {"hess": lambda u: aslinearoperator(call["hess"](u))}
    plain = almprec.minimize(**bare)
    helped = almprec.minimize(**bare, aux=auxiliary.build("exact", laplacian(K, 2)))
    assert_solved(plain, call)
    assert_solved(helped, call)
    assert helped.counts["krylov"] < plain.counts["krylov"]


def test_dense_rows_in_a_sparse_jacobian():
    call = membrane(K, 2)
    moments, square = call["constraints"]
    jac = lambda u: sparse.coo_array(square.jac(u))  # noqa: E731
    constraints = [
        LinearConstraint(sparse.csc_array(moments.A), moments.lb, moments.ub),
        NonlinearConstraint(square.fun, square.lb, square.ub, jac, square.hess),
    ]
    assert_solved(almprec.minimize(**call | {"constraints": constraints}), call)


def test_a_linear_program_is_left_to_the_barrier():
    rng, n = np.random.default_rng(0), 1000
    c = -rng.uniform(0, 1, n)
    result = almprec.minimize(
        lambda x: c @ x,
        np.zeros(n),
        jac=lambda x: c,
        hess=lambda x: sparse.csr_array((n, n)),
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(np.ones(n), ub=100),
    )
    assert result.success
    assert result.fun == pytest.approx(np.sort(c)[:100].sum())


@pytest.mark.parametrize("aux", ["auto", "jacobi"])
def test_long_sparse_rows_that_cross(aux):
    k = 30
    c, ones, eye = (
        np.random.default_rng(0).uniform(size=k * k),
        np.ones((1, k)),
        sparse.eye_array(k),
    )
    A = sparse.vstack([sparse.kron(eye, ones), sparse.kron(ones, eye)])
    result = almprec.minimize(
        lambda x: c @ x,
        np.zeros(k * k),
        jac=lambda x: c,
        hess=lambda x: sparse.csr_array((k * k, k * k)),
        bounds=Bounds(0, np.inf),
        constraints=LinearConstraint(A, 1, 1),
        aux=aux,
    )
    assert result.success
    costs = c.reshape(k, k)
    assert result.fun == pytest.approx(costs[linear_sum_assignment(costs)].sum())
    assert aux == "auto" or result.counts["columns_built"] >= 2 * k  # in B, where CG runs


def test_negative_curvature_on_a_sphere():
    A = laplacian(30, 2)
    result = almprec.minimize(
        lambda x: -x @ (A @ x),
        np.random.default_rng(0).standard_normal(900),
        jac=lambda x: -2 * (A @ x),
        hess=lambda x: -2 * A,
        constraints=NonlinearConstraint(
            lambda x: x @ x, 1, 1, lambda x: 2 * x, lambda x, v: 2 * v[0] * sparse.eye_array(900)
        ),
    )
    assert result.success
    assert -result.fun == pytest.approx(4 + 4 * np.cos(np.pi / 31))


@pytest.mark.parametrize("convert", [sparse.csr_array, np.asarray])
def test_more_constraints_than_variables(convert):
    n = 300
    steps = np.diff(np.eye(n), axis=0)
    A, target = np.vstack([steps, 2 * steps, np.ones(n)]), np.linspace(3, 1, n)
    result = almprec.minimize(
        lambda x: (x - target) @ (x - target),
        np.zeros(n),
        jac=lambda x: 2 * (x - target),
        hess=lambda x: 2 * sparse.eye_array(n),
        constraints=LinearConstraint(convert(A), lb=0),
    )
    assert result.success
    np.testing.assert_allclose(result.x, 2, atol=1e-5)
