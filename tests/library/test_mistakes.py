"""A wrong derivative, half a Hessian and constraints in conflict are named."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeWarning,
    approx_fprime,
    rosen,
    rosen_der,
)

import almprec

pytestmark = pytest.mark.filterwarnings("error")


def projection(n, unit=1.0):
    """On the plane of a mean of 1, with x in any unit. Also the solution."""
    a = np.linspace(1, 3, n)
    call = {
        "fun": lambda x: np.sum((x / unit - a) ** 2),
        "x0": np.full(n, 0.5 * unit),
        "jac": lambda x: 2 * (x / unit - a) / unit,
        "constraints": LinearConstraint(np.ones(n) / unit, n, n),
    }
    return call, unit * (a - 1)


@pytest.mark.parametrize("factor", [0.0, -1.0, 1.05])
@pytest.mark.parametrize(("n", "unit"), [(3, 1.0), (3, 1e6), (40, 1e-6), (1000, 1.0)])
def test_one_wrong_entry_of_the_gradient_is_named(n, unit, factor):
    call, _ = projection(n, unit)
    right, j = call["jac"], n // 2
    call["jac"] = lambda x: right(x) * np.where(np.arange(n) == j, factor, 1)
    result = almprec.minimize(**call, max_inner=200)
    assert not result.success
    assert f"entry [{j}] of jac is" in result.message


def test_a_gradient_that_lacks_a_term_gives_no_success():
    call, x = projection(3)
    fun = call["fun"]
    call["fun"] = lambda x: fun(x) + 0.2 * x @ x
    result = almprec.minimize(**call)
    assert str(result.status) == "stalled" and "of jac" in result.message
    unchecked = almprec.minimize(**call, check_derivatives=False)
    assert unchecked.success and unchecked.x == pytest.approx(x, abs=1e-4)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_wrong_entry_of_a_jacobian_is_named(form):
    A, wrong = np.array([[1.0, 1, 0], [1, 2, 3]]), np.array([[1.0, 1, 0], [1, 2, 4]])
    rows = NonlinearConstraint(lambda x: A @ x, [3, 14], [3, 14], jac=lambda x: form(wrong))
    call = {"jac": lambda x: 2 * x, "constraints": [LinearConstraint([1, 0, 0], -9, 9), rows]}
    result = almprec.minimize(lambda x: x @ x, [3, 3, 3], **call)
    assert not result.success
    assert "entry [1, 2] of jac of constraints[1] is 4 " in result.message
    assert "give 3." in result.message


def test_a_wrong_sign_is_not_called_infeasible():
    plane = {"type": "ineq", "fun": lambda x: x.sum() - 3, "jac": lambda x: -np.ones(2)}
    call = {"bounds": Bounds(0, 5), "constraints": plane, "jac": lambda x: 2 * x}
    result = almprec.minimize(lambda x: x @ x, [0, 0], **call)
    assert str(result.status) == "stalled" and "jac of constraints" in result.message


def test_a_mistake_that_does_not_matter_is_a_warning():
    slack = {"type": "ineq", "fun": lambda x: 50 - x.sum(), "jac": lambda x: np.array([-1, -2.0])}
    with pytest.warns(OptimizeWarning, match=r"entry \[1\] of jac of constraints"):
        result = almprec.minimize(rosen, [0, 0], jac=rosen_der, constraints=slack)
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-4)


def test_a_method_without_derivatives_does_without_wrong_ones():
    plane = {"type": "ineq", "fun": lambda x: x.sum() - 3, "jac": lambda x: -np.ones(2)}
    with pytest.warns(OptimizeWarning, match="jac of constraints is -1 .* estimated instead"):
        result = almprec.minimize(lambda x: x @ x, [0, 0], constraints=plane, method="COBYLA")
    assert result.success and result.x == pytest.approx([1.5, 1.5], abs=1e-4)


def test_the_full_check_lists_each_entry_before_the_run():
    call, _ = projection(6)
    assert almprec.minimize(**call, check_derivatives="full").success
    right = call["jac"]
    call["jac"] = lambda x: right(x) * [1, 2, 1, 1, 0, 1]
    with pytest.raises(ValueError, match=r"x0: entry \[1\] of jac[^;]*; entry \[4\] of jac[^;]*$"):
        almprec.minimize(**call, check_derivatives="full", callback=pytest.fail)


def test_the_quick_check_costs_two_values():
    call, _ = projection(50)
    checked, unchecked = (almprec.minimize(**call, check_derivatives=on) for on in (True, False))
    assert 0 < checked.nfev - unchecked.nfev <= 2


def noisy(x):
    return rosen(x) + 1e-6 * np.sin(1e9 * x.sum())


@pytest.mark.parametrize("check", [True, "full"])
@pytest.mark.parametrize(
    ("fun", "jac"),
    [
        (lambda x: np.abs(x - 1).sum(), lambda x: np.sign(x - 1)),
        (lambda x: np.sqrt(x).sum(), lambda x: 0.5 / np.sqrt(x + 1e-12)),
        (lambda x: x @ np.log(x + 1e-12) + 30 * x[0], lambda x: np.log(x + 1e-12) + 1 + [30, 0]),
        (rosen, lambda x: approx_fprime(x, rosen, 1e-6)),
        (lambda x: round(rosen(x), 2), rosen_der),
        (lambda x: np.float32(rosen(x) + 100), rosen_der),
        (lambda x: rosen(x) + 1e12, rosen_der),
        (noisy, rosen_der),
    ],
    ids=["kink", "pole", "entropy", "own differences", "printed", "single", "offset", "noise"],
)
def test_a_right_derivative_is_not_accused(fun, jac, check):
    call = {"jac": jac, "bounds": Bounds(0, 3), "check_derivatives": check}
    assert "entry" not in almprec.minimize(fun, [2, 0.5], **call).message


@pytest.mark.parametrize("half", [sparse.triu, sparse.tril, lambda H: np.triu(H.toarray())])
def test_one_triangle_of_a_hessian_is_mirrored(half):
    H = sparse.diags_array([-100.0, 200.01, -100.0], offsets=[-1, 0, 1], shape=(300, 300)).tocsr()
    q = np.sin(np.arange(300))
    call = {"fun": lambda x: x @ (H @ x / 2 + q), "jac": lambda x: H @ x + q, "x0": 1 + 0 * q}
    whole = almprec.minimize(**call, bounds=Bounds(0, 9), hess=lambda x: H)
    with pytest.warns(OptimizeWarning, match="hess returns only the .* triangle") as caught:
        result = almprec.minimize(**call, bounds=Bounds(0, 9), hess=lambda x: half(H))
    assert len(caught) == 1
    assert result.success and result.counts["inner"] == whole.counts["inner"]


def conflict(n=10, **call):
    result = almprec.minimize(lambda x: x @ x, np.zeros(n), jac=lambda x: 2 * x, **call)
    assert str(result.status) == "infeasible", result.message
    return result.message.partition("near x: ")[2]


def test_two_constraints_among_twelve_conflict():
    each = [{"type": "ineq", "fun": lambda x, i=i: 10 - x[i]} for i in range(10)]
    each.insert(3, {"type": "ineq", "fun": lambda x: x[0] + x[1] - 5})
    each.insert(8, {"type": "ineq", "fun": lambda x: 4 - x[0] - x[1]})
    assert conflict(constraints=each) == "constraints[3]; constraints[8]."


def test_a_row_conflicts_with_bounds():
    A = np.zeros((3, 10))
    A[0], A[1, [2, 5]], A[2, 7] = 1, [1, -1], 1
    named = conflict(constraints=LinearConstraint(A, [0, 3, 0.5], np.inf), bounds=Bounds(-1, 1))
    assert named == "row 1 of constraints; the lower bound of x[5]; the upper bound of x[2]."


def test_two_discs_conflict_and_a_third_does_not():
    discs = [
        {"type": "ineq", "fun": lambda x, c=centre, r=radius: r**2 - (x - c) @ (x - c)}
        for centre, radius in (([0, 0], 1), ([1, 1], 9), ([3, 1], 1))
    ]
    assert conflict(2, constraints=discs) == "constraints[0]; constraints[2]."


def test_a_harmless_error_does_not_hide_a_decisive_one():
    """Both variables end on a bound. The larger error leaves its variable's sign as it is."""
    call = {"jac": lambda x: np.array([9.0, 1.0]), "bounds": Bounds(0, 1)}
    result = almprec.minimize(lambda x: x[0] - x[1], [0, 0], **call)
    assert not result.success and "entry [1] of jac" in result.message


@pytest.mark.parametrize("turns", [1e3, 7843, 1e5])
def test_a_large_angle_is_no_wrong_derivative(turns):
    call = {"jac": lambda x: np.cos(x), "check_derivatives": "full"}
    result = almprec.minimize(lambda x: np.sin(x).sum(), [2 * np.pi * turns - 1], **call)
    assert result.success and result.fun == pytest.approx(-1)
