"""Large factorizations go to feral-solver, and come out as qdldl's would."""

import tomllib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyamg
import pytest
from packaging.requirements import Requirement
from scipy import sparse
from scipy.optimize import LinearConstraint

import almprec
from almprec import auxiliary
from almprec.auxiliary import _multifrontal, exact
from almprec.solver.kkt.cores import QuasiDefinite
from library.samples import laplacian
from reproduction.experiments import generated

CUBE = laplacian(20, 3)
N = CUBE.shape[0]


@pytest.fixture(params=[0, np.inf], ids=["pivoting first", "no pivoting"])
def always(monkeypatch, request):
    """Takes the multifrontal method for matrices that are small enough to check densely."""
    monkeypatch.setattr(_multifrontal, "_WORTH_TWO_TRIES", request.param)
    monkeypatch.setattr(_multifrontal, "LEAST_WORK", 0)
    monkeypatch.setattr(_multifrontal, "_LEAST_COLUMN", 0)
    monkeypatch.setattr(exact, "qdldl", None)


def uninstall(monkeypatch):
    monkeypatch.setattr(_multifrontal, "_library", lambda: None)


@pytest.mark.parametrize(
    ("k", "d", "pays"), [(20, 3, True), (12, 3, False), (100, 2, False), (50_000, 1, False)]
)
def test_only_much_work_in_long_columns_goes_to_the_fronts(k, d, pays):
    upper = exact.upper_triangle(laplacian(k, d))
    assert bool(_multifrontal.ordering_if_it_pays(upper)) == pays


def test_a_large_factor_solves_vectors_and_blocks_from_any_thread(monkeypatch):
    monkeypatch.setattr(exact, "qdldl", None)
    S = sparse.diags_array(np.geomspace(1e-3, 1e3, N))
    P_M = auxiliary.build("exact", S @ CUBE @ S)
    assert (P_M.shift, P_M.negative, P_M.fallbacks) == (0, 0, ()) and P_M.fill > CUBE.nnz
    X = np.random.default_rng(0).standard_normal((N, 9))
    R = S @ CUBE @ X
    for block in (R, np.asfortranarray(R)):
        np.testing.assert_allclose(S @ (P_M @ block), X, atol=1e-9)
    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_allclose(S @ np.array(list(pool.map(P_M.apply, R.T))).T, X, atol=1e-9)
    assert P_M.apply(R[:, :0]).shape == (N, 0)


@pytest.mark.parametrize("lowered", [0.7, 2.6, 5.3, 20.0])
def test_an_indefinite_M_differs_from_P_M_in_signs_alone(always, lowered):
    M = laplacian(7, 3).toarray() - lowered * np.eye(343)
    negative = np.count_nonzero(np.linalg.eigvalsh(M) < 0)
    P_M = auxiliary.build("exact", sparse.csr_array(M))
    assert (P_M.negative, P_M.shift) == (negative, 2)
    C = np.linalg.cholesky(P_M @ np.eye(343))
    signs = np.where(np.arange(343) < negative, -1, 1)
    np.testing.assert_allclose(np.linalg.eigvalsh(C.T @ M @ C), signs, atol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_inverts_a_definite_M_that_is_far_from_diagonally_dominant(always, seed):
    """Such an M would get 2 × 2 pivots, if they were allowed."""
    rng = np.random.default_rng(seed)
    F = sparse.random_array((300, 300), density=0.01, rng=rng).power(4) + sparse.eye_array(300) / 50
    M = sparse.csr_array(F @ F.T + 1e-6 * sparse.eye_array(300))
    np.testing.assert_allclose(auxiliary.build("exact", M) @ M.toarray(), np.eye(300), atol=1e-7)


@pytest.mark.parametrize("blocks", [1, 5])
def test_a_singular_M_gets_the_least_shift(always, blocks):
    K = laplacian(5, 3)
    M = sparse.block_diag([K - sparse.diags_array(K.sum(axis=1))] * blocks)
    P_M = auxiliary.build("exact", M)
    assert (P_M.shift, P_M.negative) == (1e-8, 0)


def test_the_solvers_factor_has_the_inertia_under_any_barrier():
    rng, counts = np.random.default_rng(0), Counter()
    S = sparse.csr_array(sparse.eye_array(300, N) - sparse.eye_array(300, N, k=500))
    core, E, V = QuasiDefinite(counts), np.full(300, 1e-12), rng.standard_normal((3, N))
    for largest in (0, 12, 100):
        D = np.where(rng.random(N) < 0.2, 10.0 ** rng.uniform(-8, largest, N), 0)
        assert core.factor(CUBE, D, S, E).negative == 300
        K = sparse.block_array([[CUBE + sparse.diags_array(D), S.T], [S, -sparse.diags_array(E)]])
        W = core._solve_all(V)
        np.testing.assert_allclose(W[0], core.solve(V[0]), rtol=1e-6, atol=1e-9)
        error = np.abs(K @ W.T - np.pad(V.T, ((0, 300), (0, 0))))
        assert np.all(error <= 1e-8 * (1 + abs(K) @ np.abs(W.T)))
    assert isinstance(core.solver, _multifrontal.Multifrontal)
    assert counts == {"orderings": 1}
    assert core.factor(CUBE, np.full(N, -1.0), S, E).negative > 300
    assert np.isnan(core.factor(CUBE, np.full(N, np.inf), S, E).negative)


@pytest.mark.parametrize("aux", ["auto", "exact"])
def test_without_feral_solver_minimize_finds_the_same_and_counts_it(monkeypatch, aux):
    S = CUBE[:300]
    problem = {
        "fun": lambda x: x @ (CUBE @ x) / 2 - x.sum(),
        "x0": np.zeros(N),
        "jac": lambda x: CUBE @ x - 1,
        "hess": lambda x: CUBE,
        "constraints": LinearConstraint(S, 1, 1),
    }
    usual = almprec.minimize(**problem, aux=aux)
    uninstall(monkeypatch)
    slow = almprec.minimize(**problem, aux=aux)
    assert usual.success and slow.success
    np.testing.assert_allclose(slow.x, usual.x, atol=1e-5)
    assert usual.counts["simplicial"] == 0 < slow.counts["simplicial"]


def test_without_feral_solver_solve_lists_it_for_a_large_factor_only(monkeypatch):
    uninstall(monkeypatch)
    for M, fallbacks in [(CUBE, ["simplicial"]), (laplacian(12, 3), [])]:
        ones = np.ones(M.shape[0])
        result = almprec.solve(M, ones, ones, aux="exact")
        assert result.converged and result.fallbacks == fallbacks


@pytest.mark.parametrize(
    ("system", "machine", "has_wheel"),
    [
        ("linux", "x86_64", True),
        ("linux", "aarch64", True),
        ("linux", "ppc64le", False),
        ("darwin", "arm64", True),
        ("darwin", "x86_64", True),
        ("win32", "AMD64", True),
        ("win32", "ARM64", False),
    ],
)
def test_feral_solver_is_required_only_where_it_has_a_wheel(root, system, machine, has_wheel):
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (feral,) = (r for r in map(Requirement, project["dependencies"]) if r.name == "feral-solver")
    assert feral.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == has_wheel


@pytest.mark.parametrize("digits", [2, 8])
@pytest.mark.parametrize(
    ("name", "best"), [("elasticity-2d:100", "exact"), ("elasticity-3d:18", "ilu")]
)
def test_auto_factors_a_plane_body_but_not_a_solid(name, best, digits):
    M = generated.matrix(name)
    rungs = [aux for aux in auxiliary.ladder(M, 1, digits) if aux != "jacobi"]
    assert auxiliary.build(rungs[0], M).name == best


def test_auto_analyzes_once_and_only_when_jacobi_has_failed(monkeypatch):
    M, analyses, analyze = generated.matrix("elasticity-3d:18"), [], _multifrontal.analyze
    monkeypatch.setattr(_multifrontal, "analyze", lambda A: analyses.append(A) or analyze(A))
    auxiliary.ladder(laplacian(40, 3), 1, 8)
    first, second, *_ = auxiliary.ladder(M, 1, 2)
    assert first == "jacobi" and not analyses
    assert second.build(M).name == second.build(M).name and len(analyses) <= 1


def test_auto_keeps_an_incomplete_factor_that_stays_sparse():
    M = sparse.csr_array(pyamg.gallery.linear_elasticity((100, 100))[0])  # clamped all round
    assert auxiliary.build(auxiliary.ladder(M, 3, 2)[0], M).name == "ilu"
