"""P against dense algebra, and against the paper's recursion."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import almprec
from almprec import auxiliary
from almprec.lowrank.qncgna import Qncgna
from almprec.lowrank.recycling import Recycler
from almprec.lowrank.relaxation import Relaxation
from almprec.lowrank.storage import Preconditioner
from almprec.lowrank.update import Parts, Updater
from library.samples import laplacian, random_spd

seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)


def literal_recursion(P_M_inverse, V, rho, signs, r):
    """§3.2.1, as printed."""
    B, h = P_M_inverse @ V, P_M_inverse @ r
    for i, (v, s) in enumerate(zip(V.T, signs, strict=True)):
        factor = s * rho / (1 + s * rho * v @ B[:, i])
        h = h - factor * (v @ h) * B[:, i]
        for j in range(i + 1, V.shape[1]):
            B[:, j] -= factor * (v @ B[:, j]) * B[:, i]
    return h


class Counting:
    """P_M = diag(M), which counts its builds, and the columns of the blocks it is applied to."""

    def __init__(self):
        self.builds = self.columns = 0

    def __call__(self, M):
        self.builds += 1
        P_M = auxiliary.build("jacobi", M)
        apply = P_M.apply

        def counted(r):
            self.columns += r.shape[1] if r.ndim == 2 else 0
            return apply(r)

        P_M.apply = counted
        return P_M


@seeded
@given(st.integers(0, 999), st.integers(1, 25), st.integers(0, 30), st.floats(-3, 4))
def test_exact_P_M_gives_the_inverse(seed, n, m, log_rho):
    M, V = random_spd(n, seed), np.random.default_rng(seed).standard_normal((n, m))
    P = almprec.preconditioner(M, V, 10**log_rho, aux="exact")
    np.testing.assert_allclose(P @ (M + 10**log_rho * V @ V.T), np.eye(n), atol=1e-6)


@seeded
@given(st.integers(0, 999), st.integers(1, 8), st.sampled_from(["jacobi", "sainv", "ilu"]))
def test_equals_the_papers_recursion_with_bfgs_signs(seed, m, aux):
    rng, M = np.random.default_rng(seed), random_spd(20, seed)
    V, r, signs = rng.standard_normal((20, m + 1)), rng.standard_normal(20), [1] * m + [-1]
    V[:, -1] = V[:, 0] / 2
    P = almprec.preconditioner(M, V, 7.0, signs=signs, aux=aux)
    assert P.dropped == 0
    expected = literal_recursion(auxiliary.build(aux, M), V, 7.0, signs, r)
    np.testing.assert_allclose(P @ r, expected, atol=1e-9)


@seeded
@given(st.integers(0, 999), st.floats(-2, 6))
def test_the_spectrum_stays_in_the_hull_of_P_Ms(seed, log_rho):
    M, V = random_spd(20, seed).toarray(), np.random.default_rng(seed).standard_normal((20, 4))
    hull = np.linalg.eigvals(M / M.diagonal()).real
    P = almprec.preconditioner(M, V, 10**log_rho, aux="jacobi")
    spectrum = np.linalg.eigvals(P @ (M + 10**log_rho * V @ V.T)).real
    assert hull.min() - 1e-5 <= spectrum.min() <= spectrum.max() <= hull.max() + 1e-5


@pytest.mark.parametrize(
    ("size", "rho"), [(1e-10, 1e4), (1.0, 1e14), (1e-5, 1e2), (1e-4, 1e3), (1e-16, 1.0)]
)
@pytest.mark.parametrize("m", [20, 320])
def test_stays_accurate_under_huge_growth(size, rho, m):
    rng = np.random.default_rng(0)
    V = rng.standard_normal((300, m))
    V[:, 1], V[:, 2] = V[:, 0], 0.0
    M = size * sparse.diags_array(rng.uniform(1, 2, 300))
    x = rng.standard_normal(300)
    result = almprec.solve(M, V, M @ x + rho * V @ (V.T @ x), rho, aux="exact")
    assert result.converged
    assert result.iterations <= 3


@pytest.mark.parametrize("rho", [1.0, 1e12])
def test_a_negative_column_that_spoils_definiteness_is_dropped(rho):
    V = 3 * np.eye(4)[:, :2]
    P = almprec.preconditioner(np.eye(4), V, rho, signs=[1, -1])
    assert P.dropped == 1
    np.testing.assert_allclose(P @ np.eye(4), np.diag([1 / (1 + 9 * rho), 1, 1, 1]), atol=1e-15)


def test_sparse_columns_are_folded_into_M():
    M, V = laplacian(30, 2), sparse.hstack([laplacian(30, 2), np.ones((900, 1))])
    P = almprec.preconditioner(M, V, 100.0, aux="exact")
    assert P.w.size == 1
    x = np.arange(900.0)
    np.testing.assert_allclose(P @ (M @ x + 100 * V @ (V.T @ x)), x, atol=1e-4)


def test_dropping_appending_and_a_new_rho_touch_only_new_columns():
    rng, build, M = np.random.default_rng(0), Counting(), random_spd(12, 0)
    V = rng.standard_normal((12, 7))
    P = Preconditioner(build(M), V[:, :5], np.ones(5))
    P.rearrange(np.array([0, 1, 4]), V[:, 5:], np.ones(5))
    P.reweight(np.full(5, 9.0))
    assert build.columns == 7
    kept, r = V[:, [0, 1, 4, 5, 6]], np.ones(12)
    np.testing.assert_allclose((np.diag(M.diagonal()) + 9 * kept @ kept.T) @ P.apply(r), r)


@pytest.mark.parametrize(
    ("rule", "order", "most", "expected"),
    [
        ("none", False, None, [0, 1, 2, 3]),
        ("or", False, None, [1, 2, 3]),
        ("and", False, None, [3]),
        ("none", True, None, [3, 2, 1, 0]),
        ("none", False, 2, [2, 3]),
    ],
)
def test_relaxation(rule, order, most, expected):
    norms, infeasibility = np.array([0.1, 5, 0.1, 5]), np.array([0, 0, 2, 3.0])
    assert Relaxation(rule, 1, 1, order, most).select(norms, infeasibility).tolist() == expected


def drifting(steps):
    V = np.eye(4)[:, :3]
    return [
        Parts((1 + 0.06 * k) * sparse.eye_array(4, format="csr"), V, np.ones(3), np.arange(3))
        for k in range(steps)
    ]


@pytest.mark.parametrize(
    ("strategy", "reference", "builds"),
    [
        ("tolerance", "previous", 1),  # the paper's rule never sees a slow drift
        ("tolerance", "built", 3),
        ("outer", "built", 2),
        ("once", "built", 1),
        ("always", "built", 6),
    ],
)
def test_update_strategies(strategy, reference, builds):
    build, counts = Counting(), Counter()
    updater = Updater(build, strategy, reference, 0.1, 0.1, counts)
    for k, parts in enumerate(drifting(6)):
        updater.refresh(parts, new_subproblem=k % 3 == 0)
    assert build.builds == counts["updates_m"] == builds


def test_a_change_of_V_redoes_the_columns_from_it_on():
    build, (parts,) = Counting(), drifting(1)
    updater = Updater(build, "tolerance", "built", 0.1, 0.1, Counter())
    updater.refresh(parts, True)
    assert updater.refresh(parts._replace(w=np.array([1, 1, 4.0])), False).kind == "V"
    assert build.columns == 3 + 1
    assert updater.refresh(parts.columns(np.array([0, 2])), False).kind == "V*"
    assert (build.builds, build.columns) == (1, 3 + 1 + 1)
    np.testing.assert_allclose(updater.P @ np.ones(4), [0.5, 1, 0.5, 1])


def test_recycling_across_steps_and_small_changes_of_the_free_set():
    build, n = Counting(), 4000
    d, V = np.linspace(1, 2, n), np.random.default_rng(0).standard_normal((n, 3))
    recycler = Recycler(n, Counter())

    def step(index, scale=1.0, rho=10.0):
        K, V_free = sparse.diags_array(scale * d[index], format="csr"), V[index]
        P = recycler.update(K, index, V_free, np.full(3, rho), build)
        x = np.cos(index)
        np.testing.assert_allclose(P @ (K @ x + rho * V_free @ (x @ V_free)), x, atol=1e-8)
        return build.builds, build.columns

    assert step(np.arange(3000)) == (1, 3)
    assert step(np.arange(3000), rho=1e3) == (1, 3)
    V[:, 1] += 1
    assert step(np.arange(3000)) == (1, 4)
    assert step(np.arange(2, 3003)) == (1, 7)
    assert step(np.arange(1000, 4000))[0] == 2
    assert step(np.arange(1000, 4000), scale=2.0)[0] == 3


def test_qncgna_inverts_the_bfgs_correction_of_its_diagonal():
    rng = np.random.default_rng(0)
    s = rng.standard_normal(6)
    y = random_spd(6, 0) @ s + 5 * s
    P = Qncgna(np.linspace(0, 1, 6), (s, y))
    Ds = P.D * s
    H = np.diag(P.D) + np.outer(y, y) / (s @ y) - np.outer(Ds, Ds) / (s @ Ds)
    assert s @ Ds == pytest.approx(s @ y)
    np.testing.assert_allclose([P.apply(column) for column in H], np.eye(6), atol=1e-12)
