"""`solve` without storing B is the same method, in less memory."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from numpy.linalg import norm
from scipy import sparse

import almprec
from almprec import auxiliary
from almprec.lowrank import unstored
from benchmarks.large_problems import columns, laplacian

M, (V, y) = laplacian(30, 2), columns(900, 53)
DEPENDENT = np.c_[V, V[:, :9], np.zeros(900)]


@pytest.fixture
def at_any_size(monkeypatch):
    def switch():
        monkeypatch.setattr(unstored, "_BEYOND_CACHE", 0)
        monkeypatch.setattr(unstored, "_COST_OF_FILL", 0)

    return switch


def test_it_applies_the_inverse_and_gives_the_product(at_any_size):
    at_any_size()
    P_M, w = auxiliary.build("jacobi", M), np.linspace(0, 1e3, 53)
    h, Hh = unstored.UnstoredForm.if_it_pays(P_M, M, V, w).apply_and_multiply(y)
    np.testing.assert_allclose(4 * h + V @ (w * (h @ V)), y, atol=1e-9)
    np.testing.assert_allclose(M @ h + V @ (w * (h @ V)), Hh, atol=1e-9)
    assert unstored.UnstoredForm.if_it_pays(P_M, M, V, 1e12 * w) is None


@pytest.mark.parametrize("aux", ["jacobi", "amg", "exact"])
@pytest.mark.parametrize("rho", [0, 1, 1e4, 1e6, 1e7, 1e12])
@pytest.mark.parametrize(
    ("M", "V"),
    [(M, V), (M, DEPENDENT), (M - 0.3 * sparse.eye_array(900), V)],
    ids=["plain", "dependent", "indefinite"],
)
def test_it_ends_as_the_stored_form_does(at_any_size, M, V, rho, aux):
    solve = partial(almprec.solve, M, V, y, rho, aux=aux, maxiter=1500)
    closest = solve()
    # Whether a tolerance below the rounding error of Hx is met depends on the processor.
    rounding = np.finfo(float).eps * rho * norm(V, 2) ** 2 * norm(closest.x) / norm(y)
    reachable = max(1e-8, rounding)
    stored = solve(rtol=reachable)
    at_any_size()
    assert solve().residual <= max(1e-8, 10 * closest.residual)
    found = solve(rtol=reachable)
    assert found.converged and found.aux == aux
    assert found.iterations <= 1.5 * stored.iterations + 2


def test_a_large_solve_needs_less_memory_than_its_columns():
    M, (V, y) = laplacian(150, 2), columns(150**2, 100)
    assert almprec.solve(M, V, y, 1e4).converged
    tracemalloc.start()
    almprec.solve(M, V, y, 1e4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.8 * V.nbytes
