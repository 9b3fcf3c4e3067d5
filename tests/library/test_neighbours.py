"""A problem that differs a little from another takes about as much work."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import LaplacianNd, spsolve

from almprec import minimize
from almprec._minimize import minimized
from almprec._scipy.call import read_call
from almprec.model import Hessian
from almprec.solver import monitor, settings
from almprec.solver.hessians.compressed import compressed
from almprec.solver.hessians.estimated import SparseDifferences
from almprec.solver.hessians.limited_memory import Memory
from almprec.solver.kkt import iterative
from almprec.solver.scaling import Units
from almprec.solver.workspace import Workspace


def pendulum(N, start=0.0, hessians=True):
    """Swing it up with a weak motor, by Euler's steps. x holds the angles, speeds and torques."""
    h, I = 6 / N, sparse.eye_array(N)
    now, later = sparse.eye_array(N, N + 1), sparse.eye_array(N, N + 1, k=1)
    step, weight = later - now, np.r_[np.zeros(2 * N + 2), np.full(N, 2 * h)]
    A = sparse.block_array([[step, -h * now, None], [None, step, -h * I]], format="csr")
    angles = sparse.eye_array(N, 3 * N + 2, format="csr")
    pull = sparse.vstack([sparse.csr_array((N, N)), h * I], format="csr")
    dynamics = {
        "fun": lambda x: A @ x + pull @ np.sin(x[:N]),
        "jac": lambda x: A + pull @ sparse.diags_array(np.cos(x[:N])) @ angles,
        "hess": lambda x, y: sparse.diags_array((-h * y[N:] * np.sin(x[:N])) @ angles),
    }
    upper = np.r_[np.full(2 * N + 2, np.inf), np.full(N, 1.2)]
    lower, ends = -upper, [0, N, N + 1, 2 * N + 1]
    lower[ends] = upper[ends] = start, np.pi, 0, 0
    if not hessians:
        del dynamics["hess"]
    return {
        "fun": lambda x: weight @ x**2 / 2,
        "x0": np.r_[np.linspace(0, np.pi, N + 1), np.zeros(2 * N + 1)],
        "jac": lambda x: weight * x,
        "hess": (lambda x: sparse.diags_array(weight)) if hessians else None,
        "bounds": Bounds(lower, upper),
        "constraints": NonlinearConstraint(lb=0, ub=0, **dynamics),
    }


@pytest.mark.parametrize("N", [100, 400])
def test_a_trajectory_takes_few_steps_with_or_without_hessians(N):
    exact, estimated = (minimize(**pendulum(N, hessians=given)) for given in (True, False))
    for result in (exact, estimated):
        assert result.success and result.algorithm == "interior-point"
        assert result.counts["inner"] <= 40 and not result.counts["restarts"]
    assert estimated.fun == pytest.approx(exact.fun, rel=1e-6)
    assert estimated.njev <= 3 * estimated.counts["inner"] + 25


def test_a_warm_start_under_many_constraints_saves_steps():
    earlier, call = minimize(**pendulum(100)), pendulum(100, start=0.05)
    cold, warm = minimize(**call), minimize(**call, warm_start=earlier)
    assert warm.success and warm.fun == pytest.approx(cold.fun, rel=1e-6)
    assert warm.algorithm == "interior-point" and warm.counts["inner"] < cold.counts["inner"]
    assert not minimize(**call, warm_start=warm).counts["inner"]


def short_rows(m, coupled, n=1500):
    """A planted solution under rows of four entries, with a gradient alone."""
    rng = np.random.default_rng(m)
    places = np.repeat(np.arange(m), 4), rng.integers(n, size=4 * m)
    A = sparse.csr_array((rng.standard_normal(4 * m), places), shape=(m, n))
    x, w, F = rng.uniform(-1, 1, n), rng.uniform(1, 5, n), coupled * rng.normal(size=(3, n)) / 9
    g = -rng.uniform(0.5, 1, m) @ A
    return {
        "fun": lambda u: g @ u + w @ (u - x) ** 2 + np.sum((F @ (u - x)) ** 2),
        "x0": np.zeros(n),
        "jac": lambda u: g + 2 * w * (u - x) + 2 * (F @ (u - x)) @ F,
        "bounds": Bounds(-2, 2),
        "constraints": LinearConstraint(A, -np.inf, A @ x),
    }, x


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("m", [settings.SPARSE_ROWS, settings.SPARSE_ROWS + 1, 500, 501])
def test_short_rows_without_a_hessian(m, coupled):
    call, x = short_rows(m, coupled)
    result = minimize(**call)
    assert result.success and result.x == pytest.approx(x, abs=1e-3)
    assert result.njev <= 150 and not result.counts["restarts"]
    assert result.algorithm == ("interior-point" if m > settings.SPARSE_ROWS else "limited-memory")


def test_a_few_short_rows_on_a_mesh_are_columns_of_b():
    k = 20
    M = -LaplacianNd((k, k, k), boundary_conditions="dirichlet", dtype=float).tosparse().tocsr()
    n, centre = k**3, k**3 // 2 + k * k // 2 + k // 2
    row = sparse.csr_array(([1.0, -1], ([0, 0], [5, centre])), shape=(1, n))
    result = minimize(
        lambda x: x @ (M @ x) / 2 - 0.02 * x.sum(),
        np.zeros(n),
        jac=lambda x: M @ x - 0.02,
        hess=lambda x: M,
        bounds=Bounds(0, 0.4),
        constraints=LinearConstraint(row, 0, np.inf),
    )
    assert result.success and result.x[5] == pytest.approx(result.x[centre], abs=1e-6)
    assert result.linear_system == "cg" and result.aux != "exact"
    assert result.counts["krylov"] <= 400


def test_the_time_limit_holds_within_cg(monkeypatch):
    """Each product with M takes a second on this clock."""
    clock, apply = [0.0], iterative.IterativeSystem._apply_M

    def slow(self, p):
        clock[0] += 1
        return apply(self, p)

    monkeypatch.setattr(iterative.IterativeSystem, "_apply_M", slow)
    monkeypatch.setattr(monitor.time, "perf_counter", lambda: clock[0])
    H = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(900, 900), format="csr")
    call = {"jac": lambda x: H @ x - 1, "hess": lambda x: H, "aux": "jacobi", "time_limit": 20}
    result = minimize(lambda x: x @ (H @ x) / 2 - x.sum(), np.zeros(900), **call)
    assert "time_limit" in result.message and clock[0] == 20


def test_an_arrow_matrix_takes_few_differences():
    n, rng = 400, np.random.default_rng(0)
    H = np.diag(rng.normal(size=n)) + np.diag(rng.normal(size=n - 1), 1)
    H[[0, 7]] = rng.normal(size=(2, n))
    H += H.T
    differences = SparseDifferences(sparse.csr_array(H))
    assert len(differences.groups) <= 6
    assert differences.matrix(Hessian(None, H.__matmul__)).toarray() == pytest.approx(H)


def test_the_columns_of_limited_memory_are_the_bfgs_updates():
    rng, memory = np.random.default_rng(0), Memory(Units(np.ones(9), 1.0, np.ones(0), None), 3)
    pairs = [(s, s * np.arange(1, 10)) for s in rng.normal(size=(5, 9))]
    for s, y in pairs:
        memory.learn_or_skip(s, y)
    B = np.diag(memory.D)
    for s, y in pairs[-3:]:
        B = B + np.outer(y, y) / (s @ y) - np.outer(B @ s, B @ s) / (s @ B @ s)
    assert Hessian(np.diag(memory.D), None, memory.columns()).toarray(9) == pytest.approx(B)


def solved_with(workspace, call, **options):
    return minimized(call, read_call(None, options), None, workspace)


def test_a_workspace_keeps_the_ordering_and_the_scaling():
    workspace = Workspace()
    first = solved_with(workspace, pendulum(100))
    units, call = workspace.units, pendulum(100, start=0.05)
    second = solved_with(workspace, call, warm_start=first)
    assert second.success and second.fun == pytest.approx(minimize(**call).fun, rel=1e-6)
    assert first.counts["orderings"] and not second.counts["orderings"]
    assert workspace.units is units
    other = solved_with(workspace, pendulum(80))
    assert other.success and other.counts["orderings"]


def test_a_workspace_keeps_p_m_while_it_fits():
    M = -LaplacianNd((40, 40), boundary_conditions="dirichlet", dtype=float).tosparse().tocsr()
    workspace, builds = Workspace(), []
    for A, mean in (M, 1), (M, 2), (M + 3 * sparse.eye_array(1600, format="csr"), 2):
        call = {"fun": lambda x, A=A: x @ (A @ x) / 2, "jac": A.dot, "hess": lambda x, A=A: A}
        call |= {"x0": np.ones(1600), "bounds": None}
        call["constraints"] = LinearConstraint(np.ones(1600) / 1600, mean, mean)
        result = solved_with(workspace, call, aux="amg")
        u = spsolve(A, np.ones(1600))
        assert result.success and result.x == pytest.approx(mean * u / u.mean(), abs=1e-4)
        builds.append(result.counts["updates_m"])
    assert builds == [1, 0, 1]


def test_a_shifted_x0_takes_the_place_of_an_outdated_warm_start():
    earlier, call = minimize(**pendulum(100)), pendulum(100, start=0.05)
    best, seen = minimize(**call), []
    minimize(**call | {"x0": best.x}, warm_start=earlier, callback=seen.append)
    assert np.abs(seen[0] - best.x).max() < np.abs(earlier.x - best.x).max() / 10
    far = minimize(**call | {"x0": best.x + 50}, warm_start=earlier)
    assert far.x == pytest.approx(minimize(**call, warm_start=earlier).x, abs=1e-12)


@pytest.mark.parametrize(("rank", "sign", "found"), [(9, 1, True), (9, -1, False), (90, 1, False)])
def test_a_full_hessian_is_compressed_only_if_that_is_exact(rank, sign, found):
    F = np.random.default_rng(0).normal(size=(rank, 300)) * np.logspace(-3, 3, 300)
    M = (F.T * np.r_[sign * 1e-3, np.ones(rank - 1)]) @ F
    assert ((columns := compressed(M)) is not None) == found
    if found:
        assert len(columns.rows) == rank and columns @ np.eye(300) == pytest.approx(M, abs=1e-5)


def test_products_in_mixed_units_are_equilibrated():
    call, s = {}, np.random.default_rng(0).permutation(np.logspace(-4, 4, 400))
    H = sparse.diags_array([-1.0, 3, -1], offsets=[-1, 0, 1], shape=(400, 400), format="csr")
    call["jac"], call["hessp"] = lambda u: s * (H @ (s * u - 1)), lambda u, p: s * (H @ (s * p))
    result = minimize(lambda u: (s * u - 1) @ (H @ (s * u - 1)) / 2, np.zeros(400), **call)
    assert result.success and s * result.x == pytest.approx(np.ones(400), abs=1e-3)
    assert result.nhev < 3000


@pytest.mark.parametrize("limit", [1.1, 1.3, 2])
def test_an_unchanged_x0_never_takes_the_place_of_a_warm_start(limit):
    call = {
        "fun": lambda x: (x[0] ** 2 - 1) ** 2 - 0.3 * x[0] + x[1:] @ x[1:],
        "jac": lambda x: np.r_[4 * x[0] * (x[0] ** 2 - 1) - 0.3, 2 * x[1:]],
        "x0": [-0.5, 0, 0],
    }
    right = {"x": np.array([1.0, 0.5, 0.5])}
    first = minimize(**call, constraints=LinearConstraint([0, 1, 1], 1, 1), warm_start=right)
    second = minimize(
        **call, constraints=LinearConstraint([0, 1, 1], limit, limit), warm_start=first
    )
    assert second.success and second.x[0] == pytest.approx(first.x[0], abs=1e-5) and first.x[0] > 1


def test_a_hessian_that_overwrites_its_array_is_compressed_anew():
    F, buffer = np.random.default_rng(0).uniform(size=(12, 300)), np.empty((300, 300))

    def hess(x):
        return np.matmul(F.T / (F @ x) ** 2, F, out=buffer)

    call = {"fun": lambda x: x.sum() - np.log(F @ x).sum(), "jac": lambda x: 1 - 1 / (F @ x) @ F}
    call |= {"x0": np.ones(300), "bounds": Bounds(0), "scale": False}
    same, fresh = minimize(**call, hess=hess), minimize(**call, hess=lambda x: hess(x).copy())
    assert same.success and same.counts["inner"] == fresh.counts["inner"]
