"""CasADi, cyipopt's problem object and JAX, beside Ipopt's answers."""

import re

import casadi as ca
import jax.numpy as jnp
import numpy as np
import pytest
from casadi.tools import struct_symSX
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeWarning

from almprec.interfaces import cyipopt, jax
from almprec.interfaces.casadi import nlpsol

QUIET = {"ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-9}, "print_time": False}


def assert_as_ipopt(nlp, *calls, options=QUIET):
    ours, ipopt = nlpsol("S", "ipopt", nlp, options), ca.nlpsol("S", "ipopt", nlp, options)
    for call in calls:
        found, wanted = ours(**call), ipopt(**call)
        assert ours.stats()["return_status"] == ipopt.stats()["return_status"]
        assert set(found) == set(wanted)
        for key, value in wanted.items():
            np.testing.assert_allclose(
                found[key].nonzeros(), value.nonzeros(), atol=1e-5, err_msg=key
            )
    return ours.stats()["result"]


@pytest.mark.parametrize("symbols, expand", [(ca.SX, False), (ca.MX, False), (ca.MX, True)])
def test_casadi_with_parameters_and_mixed_rows(symbols, expand):
    x, p = symbols.sym("x", 3), symbols.sym("p", 2)
    g = ca.vertcat(p[0] * x[0] + x[1] - 1, ca.sumsqr(x), 2 * x[2] + p[1])
    nlp = {"x": x, "p": p, "f": ca.exp(x[0]) - p[1] * x[1] - x[2], "g": g}
    call = {"x0": 0.1, "lbx": [-0.3, -9, -9], "lbg": [0, 0, -ca.inf], "ubg": ca.DM([0, 3, 2.5])}
    calls = call | {"p": [1, 2]}, call | {"p": [2, 1], "lam_g0": [1, 0.1, 0]}
    assert assert_as_ipopt(nlp, *calls, options=QUIET | {"expand": expand}).counts["presolved_rows"]


def test_casadi_with_a_quadratic_program_in_a_loop():
    x, p = ca.SX.sym("x", 2), ca.SX.sym("p")
    nlp = {"x": x, "p": p, "f": ca.sumsqr(x - p) + x[0], "g": x[0] + 2 * x[1]}
    assert assert_as_ipopt(nlp, *({"p": p, "ubg": 1, "lbx": 0} for p in (1, 2))).counts[
        "hot_starts"
    ]


def test_casadi_without_constraints_or_without_f():
    x = ca.SX.sym("x")
    assert_as_ipopt({"x": x, "f": ca.cosh(x - 1)}, {})
    assert_as_ipopt({"x": x, "g": x**3}, {"x0": 1, "lbg": 8, "ubg": 8})


def test_casadi_in_its_other_forms():
    w, p = struct_symSX(["a", "b"]), ca.SX.sym("p")
    f, g = w["a"] + p * w["b"], ca.sumsqr(w.cat)
    call = {"x0": w(0.1), "p": 2, "lbx": w(-0.5), "ubg": 1}
    assert_as_ipopt({"x": w, "p": p, "f": f, "g": g}, call)
    largest = QUIET | {"ipopt.obj_scaling_factor": -1}
    function = ca.Function("nlp", [w, p], [f, g], ["x", "p"], ["f", "g"])
    assert_as_ipopt(function, call, options=largest)
    solver = nlpsol("S", "almprec", {"x": w, "p": p, "f": f, "g": g}, {"ipopt.max_iter": 1})
    solver.call(call)
    assert solver.stats()["return_status"] == "Maximum_Iterations_Exceeded"


def test_casadi_keeps_the_ordering_between_calls():
    x, p = ca.SX.sym("x", 300), ca.SX.sym("p")
    nlp = {"x": x, "p": p, "f": ca.sumsqr(x - p), "g": x[1:] - ca.sin(x[:-1])}
    solver, orderings = nlpsol("S", "almprec", nlp), []
    for value in (0.2, 0.3):
        solver(x0=0.1, p=value, lbg=0, ubg=0)
        assert solver.stats()["success"]
        orderings.append(solver.stats()["result"].counts["orderings"])
    assert orderings == [1, 0]


def test_casadi_does_not_take_a_step_function_for_a_constant():
    x = ca.SX.sym("x")
    solver = nlpsol("S", "almprec", {"x": x, "f": (x - 9) ** 2, "g": x + (x > 1)})
    assert float(solver(x0=2, ubg=5)["x"]) == pytest.approx(4)


def test_casadi_names_faults_and_failures():
    x = ca.SX.sym("x", 2)
    nlp = {"x": x, "f": x[0], "g": ca.sumsqr(x)}
    solver = nlpsol("S", "almprec", nlp)
    solver(ubg=-1)
    assert solver.stats()["return_status"] == "Infeasible_Problem_Detected"
    mixed = nlpsol("S", "almprec", nlp | {"g": ca.vertcat(x[0] + x[1], x[0] - x[1], ca.sumsqr(x))})
    mixed(lbg=[3, -ca.inf, 0], ubg=[9, ca.inf, 1])
    assert set(re.findall(r"g\[\d\]", mixed.stats()["result"].message)) == {"g[0]", "g[2]"}
    with pytest.raises(RuntimeError, match="Limit"):
        nlpsol("S", "ipopt", nlp, {"ipopt.max_iter": 1, "error_on_fail": True})(ubg=1)
    with pytest.raises(ValueError, match="lbx has 3 entries"):
        solver(lbx=[0, 0, 0])
    with pytest.raises(ValueError, match="variable x_1 lies between"):
        solver(lbx=[0, 3], ubx=2)
    with pytest.raises(ValueError, match="integer: x_1"):
        nlpsol("S", "almprec", nlp, {"discrete": [False, True]})
    with pytest.raises(ValueError, match="did you mean 'max_iter'"):
        nlpsol("S", "ipopt", nlp, {"ipopt.max_itr": 1})
    with pytest.warns(OptimizeWarning, match="linear_solver"):
        nlpsol("S", "ipopt", nlp, {"ipopt.linear_solver": "ma27"})


def hs71(x):
    return x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2], [x[0] * x[1] * x[2] * x[3], x.T @ x]


START, X, Y, SIGMA = [1.0, 5, 5, 1], ca.SX.sym("x", 4), ca.SX.sym("y", 2), ca.SX.sym("sigma")
F, G = hs71(X)[0], ca.vertcat(*hs71(X)[1])
LIMITS = {"lb": [1] * 4, "ub": [5] * 4, "cl": [25, 40], "cu": [2e19, 40]}


def ipopts(sign=1):
    solver = ca.nlpsol("S", "ipopt", {"x": X, "f": sign * F, "g": G}, QUIET)
    found = solver(x0=START, lbx=1, ubx=5, lbg=[25, 40], ubg=[np.inf, 40])
    return {
        key: value.full().ravel() * (1 if key in "xg" else sign) for key, value in found.items()
    }


def method(expression, *more):
    function = ca.Function("method", [X, *more], [expression])
    return lambda self, *inputs: function(*inputs).full().ravel()


class Gradients:
    objective, gradient = method(F), method(ca.gradient(F, X))
    constraints, jacobian = method(G), method(ca.jacobian(G, X))


class Dense(Gradients):
    whole = method(ca.hessian(SIGMA * F + ca.dot(Y, G), X)[0], Y, SIGMA)

    def hessian(self, x, lagrange, obj_factor):
        return self.whole(x, lagrange, obj_factor).reshape(4, 4)[np.tril_indices(4)]


class Triplets(Dense):
    """With each entry of the Hessian in two halves, and the Jacobian backwards."""

    def hessianstructure(self):
        return np.tile(np.tril_indices(4), 2)

    def hessian(self, *inputs):
        return np.tile(super().hessian(*inputs) / 2, 2)

    def jacobianstructure(self):
        return np.indices((2, 4)).reshape(2, 8)[:, ::-1]

    def jacobian(self, x):
        return super().jacobian(x)[::-1]


@pytest.mark.parametrize("kind, sign", [(Gradients, 1), (Dense, 1), (Triplets, 1), (Dense, -1)])
def test_cyipopts_problem_object(kind, sign):
    problem, wanted = cyipopt.Problem(4, 2, kind(), **LIMITS), ipopts(sign)
    problem.add_option("obj_scaling_factor", sign)
    x, info = problem.solve(START)
    assert info["status"] == 0 and bool(info["result"].nhev) == (kind is not Gradients)
    assert min(sign * np.r_[info["mult_x_L"], info["mult_x_U"]]) >= 0
    found = [*x, info["obj_val"], *info["g"], *info["mult_g"], *info["mult_x_U"] - info["mult_x_L"]]
    keys = "x", "f", "g", "lam_g", "lam_x"
    np.testing.assert_allclose(found, np.concatenate([wanted[key] for key in keys]), atol=1e-4)


def test_cyipopts_triangle_is_mirrored_and_its_repeats_add_up():
    x, y, limits = np.arange(1.0, 5), np.array([2.0, 3.0]), (np.zeros(2), np.ones(2))
    model = cyipopt._model(Triplets(), x, (x, x), limits, exact=True)
    H = model.hess(x) + model.constraints[0].hess(x, y)
    np.testing.assert_allclose(H.toarray().ravel(), Dense().whole(x, y, 1))


def test_cyipopts_subclass_callback_and_faults():
    class Stopping(Dense, cyipopt.Problem):
        def intermediate(self, mode, count, f, violation, optimality, mu, d, delta, a, b, trials):
            return count < 2

    class FromOne(Dense):
        def jacobianstructure(self):
            return np.indices((2, 4)) + 1

    class Whole(Dense):
        def hessianstructure(self):
            return np.indices((4, 4))

    class Partial(Dense):
        refused = started = False

        def objective(self, x):
            if self.started and not self.refused:
                self.refused = True
                raise cyipopt.CyIpoptEvaluationError
            return super().objective(x)

        def intermediate(self, *state):
            self.started = True

    _, info = cyipopt.Problem(4, 2, partial := Partial(), **LIMITS).solve(START)
    assert partial.refused and info["obj_val"] == pytest.approx(17.0140173)
    with pytest.raises(ValueError, match="lower triangle"):
        cyipopt.Problem(4, 2, Whole(), **LIMITS).solve(START)
    assert Stopping(4, 2, **LIMITS).solve(START)[1]["status"] == 5
    with pytest.raises(ValueError, match=r"jacobianstructure .* counted from 0"):
        cyipopt.Problem(4, 2, FromOne(), **LIMITS).solve(START)
    with pytest.raises(ValueError, match="needs a method objective"):
        cyipopt.Problem(4, 2, object(), **LIMITS)


@pytest.mark.parametrize("sign", [1, -1])
def test_jax_makes_the_derivatives(sign):
    rows = [
        NonlinearConstraint(jnp.prod, 25, np.inf),
        {"type": "eq", "fun": lambda x, size: x @ x - size, "args": (40,)},
    ]
    model = jax.model(
        lambda x: hs71(x)[0], START, bounds=[(1, 5)], constraints=rows, maximize=sign < 0
    )
    result, wanted = model.solve(tol=1e-9), ipopts(sign)
    assert result.success and result.nhev and result.optimality < 1e-8
    np.testing.assert_allclose([*result.x, result.fun], [*wanted["x"], *wanted["f"]], atol=1e-5)
    np.testing.assert_allclose(np.ravel(result.multipliers), wanted["lam_g"], atol=1e-5)
    assert jnp.ones(1).dtype == jnp.float32  # the user's setting stays


def test_jax_compiles_sizes_and_names_in_and_traces_the_rest():
    traces = []

    def f(x, k, data):
        traces.append(k)
        return getattr(jnp, data["how"])((x[:k] - data["target"]) ** 2) + x[k:] @ x[k:]

    model = jax.model(f, np.ones(3))
    for target in (2.0, 3.0):
        traces.clear()
        result = model.replace(args=(2, {"how": "sum", "target": target})).solve()
        np.testing.assert_allclose(result.x, [target, target, 0], atol=1e-6)
    assert not traces
    with pytest.raises(ValueError, match="JAX makes jac"):
        jax.model(f, np.ones(3), jac=f)


def test_jax_gives_a_large_hessian_by_products():
    weights = np.random.default_rng(0).uniform(1, 2, 1000)
    model = jax.model(
        lambda x, w: w @ jnp.log(x),
        np.ones(1000),
        args=(weights,),
        bounds=[(1e-9, None)],
        constraints=LinearConstraint(np.ones(1000), ub=weights.sum()),
        maximize=True,
    )
    np.testing.assert_allclose(model.hess(model.x0, weights) @ weights, -(weights**2))
    np.testing.assert_allclose(model.solve().x, weights, rtol=1e-5)
