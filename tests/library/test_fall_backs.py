"""Each fall-back fires on a problem that needs it, and the run still ends with the right answer."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    lsq_linear,
    rosen,
    rosen_der,
)

from almprec import minimize
from almprec.solver.hessians.limited_memory import Memory
from almprec.solver.kkt import iterative
from almprec.solver.methods.interior_point import steps
from almprec.solver.methods.sqp.dense import Dense


def assert_fires(key, result, x, tol=1e-4):
    assert result.counts[key] > 0, dict(result.counts)
    assert result.success
    assert result.x == pytest.approx(x, abs=tol)


def circle():
    return NonlinearConstraint(
        lambda x: x @ x, 1, 1, jac=lambda x: 2 * x, hess=lambda x, y: 2 * y[0] * np.eye(x.size)
    )


def double_well(x0):
    return {
        "fun": lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2,
        "x0": x0,
        "jac": lambda x: np.array([2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)]),
        "hess": lambda x: np.diag([2, 12 * x[1] ** 2 - 4]),
    }


def chain(n, shift=0.0):
    """A quadratic on a line, whose condition number grows with n², and its minimum."""
    H = sparse.diags_array([-1.0, 2 + shift, -1], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    x = np.random.default_rng(0).uniform(size=n)
    return {
        "fun": lambda u: (u - x) @ (H @ (u - x)) / 2,
        "x0": np.zeros(n),
        "jac": lambda u: H @ (u - x),
        "hess": lambda u: H,
    }, x


def test_convexified():
    assert_fires("convexified", minimize(**double_well([1, 0.1])), [0, 1])


def test_negative_curvature():
    result = minimize(**double_well([0.01, 0.1]), preset="newton", krylov="cg")
    assert_fires("negative_curvature", result, [0, 1])


def test_bfgs_dropped():
    on_circle = NonlinearConstraint(lambda x: x @ x, 2, 2, jac=lambda x: 2 * x)
    call = {"jac": rosen_der, "constraints": on_circle, "preset": "gauss-newton", "aux": "identity"}
    assert_fires("bfgs_dropped", minimize(rosen, [-1.2, 1], **call), [-0.99777, 1.00222])


def test_shifted_aux():
    assert_fires("shifted_aux", minimize(**double_well([0.01, 0.1]), preset="psg"), [0, 1])


def test_saddle_points():
    result = minimize(**double_well([1, 0]))
    assert_fires("saddle_points", result, [0, np.sign(result.x[1])])


def test_second_order_corrections():
    """Powell's example of the Maratos effect."""
    result = minimize(
        lambda x: 2 * (x @ x - 1) - x[0],
        [math.cos(0.5), math.sin(0.5)],
        jac=lambda x: 4 * x - [1, 0],
        hess=lambda x: 4 * np.eye(2),
        constraints=circle(),
    )
    assert_fires("second_order_corrections", result, [1, 0])


def wachter_biegler():
    """Their example, on which steps that meet the linearized constraints jam at the bounds."""
    rows = NonlinearConstraint(
        lambda x: [x[0] ** 2 - x[1] - 1, x[0] - x[2] - 0.5],
        0,
        0,
        jac=lambda x: [[2 * x[0], -1, 0], [1, 0, -1]],
        hess=lambda x, y: np.diag([2 * y[0], 0, 0]),
    )
    return minimize(
        lambda x: x[0],
        [-2, 3, 1],
        jac=lambda x: [1, 0, 0],
        hess=lambda x: np.zeros((3, 3)),
        bounds=Bounds([-np.inf, 0, 0], np.inf),
        constraints=rows,
    )


def test_a_blocked_predictor_raises_mu():
    assert_fires("blocked_steps", wachter_biegler(), [1, 0, 0.5])


def test_pivoted():
    """Free variables whose columns are of size 1e5, and that have no curvature."""
    rng, n = np.random.default_rng(0), 250
    X = sparse.diags_array([1e5, 3e4], offsets=[0, 1], shape=(n, n), format="csr")
    b, I = np.sort(rng.uniform(size=n)), sparse.eye_array(n, format="csr")
    H, rise = sparse.block_diag([0 * I, I], format="csr"), (I - sparse.eye_array(n, k=-1))[1:]
    y = X @ b / 1e5 + rng.normal(size=n) / 10
    rows = [
        LinearConstraint(sparse.hstack([X, -I]), y, y),
        LinearConstraint(sparse.hstack([rise, sparse.csr_array((n - 1, n))]), 0, np.inf),
    ]
    call = {"jac": H.dot, "hess": lambda x: H, "constraints": rows, "scale": False}
    result = minimize(lambda x: x @ (H @ x) / 2, np.zeros(2 * n), **call)
    steps = lsq_linear(X.toarray() / 1e5 @ np.tri(n), y, (np.r_[-np.inf, np.zeros(n - 1)], np.inf))
    assert result.success and result.counts["pivoted"]
    assert result.fun == pytest.approx(steps.cost, rel=1e-4)


def test_restarts(monkeypatch):
    monkeypatch.setattr(steps, "_PATIENCE", 2)
    assert_fires("restarts", result := wachter_biegler(), [1, 0, 0.5])
    assert result.algorithm == "alm-interior"


def test_unbounded_subproblems():
    result = minimize(
        lambda x: -(x[0] ** 4),
        [0.5],
        jac=lambda x: -4 * x**3,
        hess=lambda x: [-12 * x**2],
        constraints=NonlinearConstraint(
            lambda x: x, -1, 1, jac=lambda x: [[1.0]], hess=lambda x, y: [[0.0]]
        ),
        inner="projected",
        rho=1e-2,
    )
    assert_fires("unbounded_subproblems", result, np.sign(result.x))


def test_cautious_steps():
    """A nearly singular Hessian misleads the primal-dual active set method."""
    rng = np.random.default_rng(4)
    F, x = rng.standard_normal((10, 30)), np.maximum(rng.standard_normal(30), 0)
    H, g = F.T @ F + 1e-3 * np.eye(30), 1.0 * (x == 0)
    result = minimize(
        lambda u: (u - x) @ (g + H @ (u - x) / 2),
        10 * rng.uniform(size=30),
        jac=lambda u: g + H @ (u - x),
        hess=lambda u: H,
        bounds=Bounds(0, np.inf),
        inner="projected",
    )
    assert_fires("cautious_steps", result, x)


def test_worse_than_x0():
    """The bound push takes x₀ out of a narrow pit."""
    result = minimize(
        lambda x: (x[0] - 1) ** 2 - 5 * np.exp(-1e6 * x[0] ** 2),
        [0.0],
        jac=lambda x: 2 * (x - 1) + 1e7 * x * np.exp(-1e6 * x**2),
        hess=lambda x: [2 + 1e7 * (1 - 2e6 * x**2) * np.exp(-1e6 * x**2)],
        bounds=Bounds(0, 3),
    )
    assert_fires("worse_than_x0", result, [2e-7], tol=1e-9)


def test_rescaled():
    """x₀ = 1 hides that the amounts are of size 1e-9."""
    total = LinearConstraint([1, 1], 3e-9, 3e-9)
    result = minimize(lambda x: [1, 2] @ x**2, [1, 1], bounds=Bounds(0), constraints=total)
    assert_fires("rescaled", result, [2e-9, 1e-9], tol=1e-11)


def test_hessian_not_finite():
    call = double_well([1.0, 2.0])
    finite = call["hess"]
    call["hess"] = lambda x: finite(x) * (np.nan if x[1] == 2 else 1)
    result = minimize(**call)
    assert_fires("hessian_not_finite", result, [0, np.sign(result.x[1])])


def test_errors_taken_for_nan():
    result = minimize(
        lambda x: x[0] - math.log(x[0]), [5.0], jac=lambda x: 1 - 1 / x, hess=lambda x: [x**-2]
    )
    assert_fires("errors_taken_for_nan", result, [1])


def test_refitted_differences():
    assert_fires("refitted_differences", minimize(rosen, [-1.2, 1]), [1, 1])


def test_kinks():
    result = minimize(lambda x: abs(x[0] - 1) + abs(x[1] + x[0]) + x @ x / 10, [3.0, 2.0])
    assert_fires("kinks", result, [1, -1])


def test_stronger_aux(monkeypatch):
    monkeypatch.setattr(iterative.auxiliary, "ladder", lambda *_, **__: ["jacobi", "exact"])
    call, x = chain(3000)
    assert_fires("stronger_aux", minimize(**call, tol=1e-10), x)


def test_krylov_unconverged(monkeypatch):
    monkeypatch.setattr(iterative, "MOST_ITERATIONS", 3)
    call, x = chain(300, shift=0.5)
    assert_fires("krylov_unconverged", minimize(**call, aux="jacobi"), x)


def test_kept_off_bounds():
    w = np.logspace(-2, 0, 300)
    call = {"jac": lambda x: 1 - (w / x) ** 2, "bounds": Bounds(1e-12, 9)}
    result = minimize(lambda x: np.sum(x + w**2 / x), np.ones(300), **call)
    assert_fires("kept_off_bounds", result, w)


def test_forgotten_pairs(monkeypatch):
    factors, failed = Memory.factors, []

    def dependent_once(memory, *rest, out):
        if len(memory) == 3 and not failed:
            failed.append(True)
            raise np.linalg.LinAlgError
        return factors(memory, *rest, out)

    monkeypatch.setattr(Memory, "factors", dependent_once)
    call, x = chain(300, shift=0.5)
    total = LinearConstraint(np.ones(300), x.sum(), x.sum())
    assert_fires("forgotten_pairs", minimize(**call | {"hess": None, "constraints": total}), x)


def test_bfgs_resets(monkeypatch):
    update, spoilt = Dense.update, []

    def spoilt_once(self, *pair):
        update(self, *pair)
        if self.updates == 3 and not spoilt:
            spoilt.append(True)
            self.B = 1e30 * self.B

    monkeypatch.setattr(Dense, "update", spoilt_once)
    assert_fires("bfgs_resets", minimize(rosen, [-1.2, 1], jac=rosen_der), [1, 1])


def test_a_start_at_the_solution_needs_no_fall_back():
    c = np.array([-3.0, -3])
    result = minimize(
        lambda x: c @ x,
        [1, 1],
        jac=lambda x: c,
        hess=lambda x: np.zeros((2, 2)),
        bounds=Bounds(0, 2),
        constraints=LinearConstraint([[1, 1], [-2, 3]], -np.inf, [2, 6]),
    )
    assert result.success and result.fun == pytest.approx(-6)
    assert not result.counts["worse_than_x0"] + result.counts["restarts"]


def test_a_run_without_f_shows_that_no_point_is_feasible():
    """Every run with f follows it to −∞."""
    imaginary = NonlinearConstraint(lambda x: x[1] ** 2, -1, -1, jac=lambda x: [[0, 2 * x[1]]])
    call = {"jac": lambda x: [-3 * x[0] ** 2, 2 * x[1]], "constraints": imaginary}
    result = minimize(lambda x: x[1] ** 2 - x[0] ** 3, [1.0, 1.0], **call)
    assert str(result.status) == "infeasible" and result.counts["restarts"]


@pytest.mark.parametrize("least", [1e-10, 1e-15])
def test_restarts_lead_down_from_a_pole(least):
    w = np.array([2, 5, 1, 7.0])
    limit = NonlinearConstraint(lambda x: w @ x**-3, -np.inf, 1, jac=lambda x: -3 * w * x**-4)
    call = {"jac": np.ones_like, "bounds": Bounds(least), "constraints": limit}
    result = minimize(np.sum, np.full(4, least), **call)
    assert_fires("restarts", result, w**0.25 * np.sum(w**0.25) ** (1 / 3))
