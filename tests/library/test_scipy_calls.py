"""Scripts that were written for SciPy's methods run after changing only their import."""

import copy
import inspect
import pickle
import re
import sys

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

from almprec import minimize
from almprec._scipy.call import HONOURED, IDLE, METHODS, read_call
from almprec._scipy.result import CODES

HALF_PLANE = {"type": "ineq", "fun": lambda x: 3 - x[0] - x[1]}
FOUR = {
    "SLSQP": "slsqp",
    "trust-constr": "trustregion_constr",
    "L-BFGS-B": "lbfgsb",
    "COBYLA": "cobyla",
}


def bowl(x):
    """Least at (2, 3); on the half plane, at (1, 2)."""
    return (x[0] - 2) ** 2 + (x[1] - 3) ** 2


def counted(fun):
    def call(x):
        call.count += 1
        return fun(x)

    call.count = 0
    return call


@pytest.mark.parametrize("method", [None, "SLSQP", "Nelder-Mead", *METHODS])
def test_every_method_is_this_solver(method):
    result = minimize(bowl, [0, 0], method=method, constraints=HALF_PLANE)
    assert result.success and f"{result.status}" == "converged"
    assert np.array_equal(result.x, minimize(bowl, [0, 0], constraints=HALF_PLANE).x)
    assert result.x == pytest.approx([1, 2], abs=1e-4) and "success" in repr(result)


@pytest.mark.parametrize("method", FOUR)
def test_every_option_at_scipys_default(method):
    """The options come from the installed SciPy, so that a new one shows here."""
    theirs = getattr(scipy.optimize._minimize, f"_minimize_{FOUR[method]}")
    arguments = ("args", "jac", "bounds", "constraints", "callback")
    options = {
        name: None if type(p.default) is object else p.default
        for name, p in inspect.signature(theirs).parameters.items()
        if p.default is not p.empty and name not in arguments
    }
    assert len(options) >= 5
    result = minimize(bowl, [0, 0], method=method, bounds=[(0, 1), (0, 5)], options=options)
    assert result.success and result.x == pytest.approx([1, 3], abs=1e-3)


def test_slsqps_usual_options_need_no_method():
    a, total = np.array([1.0, 3.0, 4.0]), {"type": "eq", "fun": lambda w: w.sum() - 1}
    call = {"bounds": [(1e-6, 1)] * 3, "constraints": total}
    options = {"ftol": 1e-9, "maxiter": 500, "disp": False}
    result = minimize(lambda x: -a @ np.log(x), np.ones(3) / 3, **call, options=options)
    assert result.success and result.x == pytest.approx(a / 8, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "tol"),
    [
        ({"ftol": 1e-3}, 1e-3),
        ({"ftol": 1e-3, "tol": 1e-9}, 1e-3),
        ({"ftol": 1e-3, "xtol": 1e-8}, 1e-8),
        ({"ftol": 1e-15, "gtol": 1e-5}, 1e-5),
        ({"ftol": 0, "gtol": 0, "xtol": None}, 1e-6),
        ({"ftol": 1.0}, 1e-3),
        ({"catol": 1e-2}, 1e-6),
        ({"tol": 1e-2, "catol": 1e-4}, 1e-4),
    ],
)
def test_tolerances(options, tol):
    assert read_call(None, options).options.tol == tol


def test_zero_and_infinity_switch_a_limit_off():
    options = {"maxiter": np.inf, "maxfun": np.inf, "iprint": -1.0}
    result = minimize(lambda x: (x[0] - 2) ** 2, [0], method="L-BFGS-B", tol=0, options=options)
    assert result.success and result.x == pytest.approx([2], abs=1e-5)


@pytest.mark.parametrize("name", ["ftol", "gtol", "xtol"])
def test_a_tighter_tolerance_gives_more_digits(name):
    call = {"fun": lambda x: np.sum((x - 1) ** 4), "x0": [3, -2], "jac": lambda x: 4 * (x - 1) ** 3}
    loose, tight = (minimize(**call, options={name: tol}) for tol in (1e-2, 1e-10))
    assert loose.success and tight.success and tight.fun < 1e-3 * loose.fun


@pytest.mark.parametrize("cap", [1, 2, 7, 12, 30, 100])
@pytest.mark.parametrize(
    ("method", "name"), [(None, "maxfev"), ("L-BFGS-B", "maxfun"), ("COBYLA", "maxiter")]
)
def test_the_cap_on_evaluations_holds(method, name, cap):
    fun, bounds = counted(rosen), None if cap % 2 else Bounds(0, 2)
    result = minimize(fun, np.zeros(10), method=method, bounds=bounds, options={name: cap})
    assert result.nfev == fun.count <= cap
    assert not result.success and str(result.status) == "limit" and "maxfev" in result.message
    assert result.fun == rosen(result.x) <= 9 and "success" in repr(result)


def test_maxcor_sets_the_length_of_the_memory():
    A = np.random.default_rng(0).standard_normal((12, 400))
    call = {"fun": lambda x: (x @ x + (A @ x) @ (A @ x), 2 * (x + A @ x @ A)), "jac": True}
    short, long = (minimize(**call, x0=np.ones(400), options={"maxcor": k}) for k in (1, 40))
    assert short.success and long.success and long.nfev < short.nfev


def test_a_target_ends_the_run_at_a_feasible_point():
    call = {"fun": rosen, "x0": [-1.2, 1], "jac": rosen_der, "constraints": HALF_PLANE}
    result = minimize(**call, method="COBYLA", options={"f_target": 1.0})
    assert result.success and 1e-6 < result.fun <= 1 and "f_target" in result.message
    # Only infeasible points are below this one.
    result = minimize(bowl, [2, 3], constraints=HALF_PLANE, f_target=1.0)
    assert result.x == pytest.approx([1, 2], abs=1e-4) and "KKT" in result.message


@pytest.mark.parametrize(
    ("options", "prints"),
    [
        *[({"verbose": 1}, True), ({"verbose": 2, "disp": False}, True), ({"verbose": 0}, False)],
        *[({"iprint": 1}, True), ({"iprint": 2, "disp": False}, False), ({"iprint": -1}, False)],
        ({"disp": 3}, True),
    ],
)
def test_printing(options, prints, capsys):
    minimize(bowl, [0, 0], options=options)
    assert ("objective" in capsys.readouterr().out) is prints


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"options": {"maxfevv": 9}}, "did you mean 'maxfev'"),
        ({"options": {"gtoll": 1e-9}}, "did you mean 'gtol'"),
        ({"methd": "SLSQP"}, "did you mean 'method'"),
        ({"options": {"method": "SLSQP"}}, "method is an argument"),
        ({"method": "SLSPQ"}, "did you mean 'slsqp'"),
        ({"method": len}, "method must be the name"),
        ({"options": {"gtol": 1e-5, "ftol": "1e-9"}}, "ftol must be"),
        ({"options": {"maxfun": -1}}, "maxfun must be"),
        ({"options": {"verbose": "yes"}}, "verbose must be"),
        ({"options": {"f_target": np.nan}}, "f_target must be"),
    ],
)
def test_a_mistake_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        minimize(bowl, [0, 0], **call)


@pytest.mark.parametrize(
    ("after", "by_name"), [((), {}), ((), {"jac": rosen_der}), ((rosen_der, *[None] * 7), {})]
)
def test_a_method_in_fourth_place_is_told_what_to_do(after, by_name):
    with pytest.raises(ValueError, match="write method='SLSQP'"):
        minimize(rosen, [0, 0], (), "SLSQP", *after, **by_name)
    assert minimize(rosen, [0, 0], (), rosen_der).success


def mixed():
    """Equalities, lower and upper limits, and a constraint that has both kinds; most are active."""
    target, eye = np.arange(1.0, 8), np.eye(7)
    return {
        "fun": lambda x: (x - target) @ (x - target),
        "x0": np.zeros(7),
        "jac": lambda x: 2 * (x - target),
        "bounds": Bounds(-9, 6.5),
        "constraints": [
            LinearConstraint(eye[:2], [0, -np.inf], [0, 0.5]),
            {"type": "ineq", "fun": lambda x: 1 - x[2]},
            NonlinearConstraint(lambda x: x[3:5], [-1, 5.5], [1, 6]),
            {"type": "eq", "fun": lambda x: x[5] - 2},
        ],
    }


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("method", "fields"),
    [
        ("SLSQP", "x fun jac multipliers status"),
        ("trust-constr", "x fun grad lagrangian_grad constr jac v"),
        ("COBYLA", "x fun maxcv"),
    ],
)
def test_the_fields_are_those_of_scipy(method, fields):
    if method == "COBYLA":
        pytest.importorskip("scipy", minversion="1.16")  # It takes equalities from there on.
    call = mixed() | ({"jac": None} if method == "COBYLA" else {})
    theirs = scipy.optimize.minimize(**call, method=method, tol=1e-8)
    ours = minimize(**call, method=method, tol=1e-8)
    assert set(theirs) <= set(ours)
    for name in set(fields.split()) & set(theirs):
        a, b = (r[name] if isinstance(r[name], list) else [r[name]] for r in (ours, theirs))
        for own, other in zip(a, b, strict=True):
            assert own == pytest.approx(other, abs=2e-3), name


@pytest.mark.parametrize("method", FOUR)
def test_a_result_pickles_and_starts_another_run(method):
    result = pickle.loads(pickle.dumps(minimize(**mixed(), method=method)))
    assert f"{result.status} {result.status:d}" == f"converged {int(method == 'trust-constr')}"
    again = minimize(**mixed(), method=method, warm_start=result)
    assert again.success and again.counts["inner"] <= 1


@pytest.mark.parametrize("method", FOUR)
def test_a_limit_has_scipys_code(method):
    pytest.importorskip("scipy", minversion="1.16")  # COBYLA's codes changed there
    call = {
        "x0": np.zeros(2),
        "method": method,
        "options": {"maxiter": 4 if "COB" in method else 1},
    }
    assert minimize(rosen, **call).status == scipy.optimize.minimize(rosen, **call).status


def test_trust_constr_passes_its_state_to_any_callback():
    states = []

    def optional(x, result=None):
        states.append(result)
        return True

    def by_name(intermediate_result):
        return optional(None, intermediate_result)

    for callback in (optional, by_name, lambda *both: optional(*both)):
        assert minimize(**mixed(), method="trust-constr", callback=callback).status == 3
    assert [(state.niter, len(state.v)) for state in states] == [(1, 5)] * 3


@pytest.mark.parametrize("jac", [None, rosen_der])
def test_hess_inv_is_the_inverse_hessian(jac):
    inverse = np.linalg.inv(scipy.optimize.rosen_hess(np.ones(3)))
    bounded = minimize(rosen, np.zeros(3), jac=jac, method="L-BFGS-B", bounds=Bounds(-5, 5))
    assert bounded.hess_inv.todense() == pytest.approx(inverse, rel=2e-2)
    assert bounded.hess_inv @ np.ones(3) == pytest.approx(inverse.sum(axis=1), rel=2e-2)
    assert minimize(rosen, np.zeros(3), jac=jac)["hess_inv"] == pytest.approx(inverse, rel=2e-2)


def test_a_large_hess_inv_is_never_formed():
    d = np.linspace(1, 2, 100_000)
    result = minimize(lambda x: (d @ x**2 / 2, d * x), 0 * d + 1, jac=True)
    assert abs(result.hess_inv @ d - 1).max() < 1e-2
    assert pickle.loads(pickle.dumps(result)).success


def test_hess_inv_is_not_taken_from_another_function():
    centre = np.ones(2)
    result = minimize(lambda x: (x - centre) @ (x - centre), [0, 0])
    assert type(pickle.loads(pickle.dumps(result))) is scipy.optimize.OptimizeResult
    assert copy.deepcopy(result).success and not hasattr(result, "hess")
    centre += 1
    with pytest.raises(ValueError, match="fun has changed"):
        _ = result.hess_inv


def test_return_all():
    result = minimize(rosen, [0, 0], jac=rosen_der, method="BFGS", options={"return_all": True})
    assert len(result.allvecs) == result.counts["inner"] + 1
    assert result.allvecs[0].tolist() == [0, 0] and rosen(result.allvecs[-1]) < 1e-8


def test_the_manual_has_each_option_and_code(root):
    page = (root / "docs" / "scipy.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| (`.*?) \| .*? \| (.*) \|$", page.split("## The result")[0])
    idle, honoured = (
        {name for names, text in rows if ("No effect" in text) == kind for name in names.split("`")}
        for kind in (True, False)
    )
    assert set(IDLE) <= idle and set(HONOURED) <= honoured
    for method, codes in CODES.items():
        assert f"| {method} | {' | '.join(map(str, codes))} |" in page.lower()


def test_hess_inv_is_seen_before_it_is_read():
    result = minimize(bowl, [0, 0])
    assert "hess_inv" in result and "hess_inv" in dir(result) and result.get("hess") is None
    assert result.get("hess_inv") == pytest.approx(np.eye(2) / 2, abs=1e-3)


@pytest.mark.parametrize("method", [None, "SLSQP"])
def test_a_callback_keeps_its_own_default(method):
    mine = []
    minimize(bowl, [0, 0], method=method, callback=lambda xk, state=mine: state.append(xk))
    assert mine[-1] == pytest.approx([2, 3], abs=1e-3)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("Nelder-Mead", {"xatol": np.inf, "fatol": 1e-8}),
        ("TNC", {"ftol": -1, "xtol": -1, "gtol": -1, "eta": -1, "maxCGit": -1, "rescale": -1}),
    ],
)
def test_a_tolerance_that_is_switched_off(method, options):
    result = minimize(bowl, [0, 0], method=method, options=options)
    assert result.success and result.x == pytest.approx([2, 3], abs=1e-4)


@pytest.mark.parametrize(("factor", "status"), [(1.0, 1), (1e12, 2)])
def test_status_1_of_trust_constr_promises_its_gtol(factor, status):
    disc = NonlinearConstraint(lambda x: x @ x, 0, 1, jac=lambda x: 2 * x)
    call = {"jac": lambda x: factor * rosen_der(x), "constraints": disc, "method": "trust-constr"}
    result = minimize(lambda x: factor * rosen(x), [0, 0], **call)
    assert result.success and result.status == status
    assert (result.optimality < 1e-8) == (status == 1)


def test_keep_feasible_on_a_constraint_is_not_ignored_in_silence():
    with pytest.warns(scipy.optimize.OptimizeWarning, match="keep_feasible of constraints is"):
        minimize(bowl, [0, 0], constraints=LinearConstraint([1, 1], ub=3, keep_feasible=True))


def test_a_warm_start_survives_a_change_of_the_constraints():
    more = [HALF_PLANE, LinearConstraint(np.eye(2), ub=[0.5, 9])]
    first = minimize(bowl, [0, 0], constraints=more[:1])
    second = minimize(bowl, [0, 0], constraints=more, warm_start=first)
    assert second.success and second.x == pytest.approx([0.5, 2.5], abs=1e-5)
    third = minimize(bowl, [0, 0], constraints=more[1:], warm_start=second)
    assert third.success and third.x == pytest.approx([0.5, 3], abs=1e-5)


def test_trust_constr_counts_the_test_of_x0_as_an_iteration():
    call = {"jac": lambda x: 2 * x, "hess": lambda x: 2, "method": "trust-constr"}
    result = minimize(lambda x: x**2, [0], **call)
    assert result.success and result.nit == result.niter == 1


def test_a_callbacks_annotations_are_not_evaluated():
    """From Python 3.14 on they are lazy, and may name what only a type checker imports."""
    annotation = "Unknown" if sys.version_info >= (3, 14) else "'Unknown'"
    space = {"seen": []}
    exec(f"def callback(xk: {annotation}) -> None: seen.append(xk)", space)
    assert minimize(lambda x: x @ x, [1, 2], callback=space["callback"]).success
    assert space["seen"]
