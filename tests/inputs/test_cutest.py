"""CUTEst problems through S2MPJ, which needs only pip."""

import sys

import numpy as np
import pytest
from scipy import optimize

from almprec import load_cutest, minimize
from almprec.problems.cutest import _pycutest, _s2mpj, _traced, resolve_backend


def load(name, *sizes):
    return load_cutest(name, *sizes, backend="s2mpj")


def test_hs71_is_the_textbook_problem():
    p = load("HS71")
    (constraint,), x = p.constraints, np.array([1.0, 2.0, 3.0, 4.0])
    assert (p.name, p.backend, p.n, p.m) == ("HS71", "s2mpj", 4, 2)
    assert p.x0.tolist() == [1, 5, 5, 1]
    assert (p.bounds.lb.tolist(), p.bounds.ub.tolist()) == ([1] * 4, [5] * 4)
    assert (constraint.lb.tolist(), constraint.ub.tolist()) == ([0, 0], [np.inf, 0])
    assert p.fun(x) == 1 * 4 * (1 + 2 + 3) + 3
    assert p.jac(x).tolist() == [28, 4, 5, 6]
    assert constraint.fun(x).tolist() == [24 - 25, 30 - 40]
    assert constraint.jac(x).toarray().tolist() == [[24, 12, 8, 6], [2, 4, 6, 8]]
    assert np.array_equal(constraint.hess(x, [0, 3]).toarray(), 6 * np.eye(4))


def test_scipy_takes_the_arguments():
    result = optimize.minimize(**load("HS71").kwargs, method="trust-constr")
    assert result.fun == pytest.approx(17.0140173, rel=1e-4)


# Between them: a quadratic term, group functions, scaled groups, ranges and internal variables.
@pytest.mark.parametrize("name", ["BT11", "HS63", "HS111", "HS118", "STREGNE", "ALLINITC"])
def test_a_trace_has_the_derivatives_of_s2mpj(name):
    p, theirs = load(name), _s2mpj.functions(_s2mpj.instance(name, ()))
    assert p.backend == "s2mpj"
    rng, (c,) = np.random.default_rng(0), p.constraints
    x, v = p.x0 + rng.uniform(0.1, 0.2, p.n), rng.normal(size=p.m)
    pairs = [
        (p.jac(x), theirs.grad(x)),
        (p.hess(x).toarray(), theirs.hess(x).toarray()),
        (c.jac(x).toarray(), theirs.jac(x).toarray()),
        (c.hess(x, v).toarray(), theirs.c_hess(x, v).toarray()),
    ]
    for ours, wanted in pairs:
        np.testing.assert_allclose(ours, wanted, rtol=1e-9, atol=1e-9)


def test_a_problem_that_branches_gets_the_slow_evaluator():
    p = load("HUBFIT")
    assert p.backend == "s2mpj-untraced"
    x = p.x0 + 0.3
    assert p.jac(x) == pytest.approx(optimize.approx_fprime(x, p.fun), abs=1e-5)


def test_a_wrong_trace_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("ALMPREC_CACHE", str(tmp_path))
    wrong = _traced.trace("HS78", _s2mpj.instance("HS78", ()))
    monkeypatch.setattr(_traced, "trace", lambda *_: wrong)
    assert load("HS79").backend == "s2mpj-untraced"


def test_hs90_has_four_variables():
    p, full = load("HS90"), load("HS92")
    x = np.array([0.5, -0.4, 0.3, 0.2])
    assert p.n == 4
    assert p.constraints[0].fun(x) == pytest.approx(full.constraints[0].fun(np.r_[x, 0, 0]))


def test_results_do_not_share_memory():
    p = load("HS71")
    g, H = p.jac(p.x0), p.hess(p.x0)
    kept = g.copy(), H.toarray()
    p.jac(2 * p.x0), p.hess(2 * p.x0).eliminate_zeros(), p.kwargs["x0"].fill(0)
    assert np.array_equal(g, kept[0]) and np.array_equal(H.toarray(), kept[1])
    assert np.array_equal(p.hess(p.x0).toarray(), kept[1])


def test_sizes_and_unconstrained_problems():
    assert load("GILBERT", 7).n == load("GILBERT", 7.0).n == 7
    assert load("ROSENBR").constraints == []


@pytest.mark.parametrize("typed", ["try-b", " TRY-B ", "TRYmB", "TRY-B.SIF"])
def test_a_name_as_people_type_it(typed):
    assert load(typed).name == "TRY-B"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (["HS711"], "no CUTEst problem 'HS711' in S2MPJ; did you mean HS71"),
        (["../s2mpjlib"], "no CUTEst problem"),
        (["HS71(); print(1)"], "no CUTEst problem"),
        (["HS*"], "no CUTEst problem"),
        ([""], "no CUTEst problem"),
        ([71], "name must be a string"),
        (["HS71", 5], "HS71 takes no size"),
        (["GILBERT", 2.5], "N of GILBERT must be an integer"),
        (["GILBERT", "5"], "N of GILBERT must be a number"),
        (["GILBERT", -3], "GILBERT .*with the sizes"),
    ],
)
def test_a_mistake_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        load(*call)


def test_without_cutest_auto_is_s2mpj_and_pycutest_says_why_not(monkeypatch):
    monkeypatch.setattr(_pycutest, "obstacle", lambda: "gfortran is not installed")
    assert load_cutest("HS71").backend == "s2mpj"
    with pytest.raises(ImportError, match=r"gfortran is not installed.*pycutest.*install"):
        load_cutest("HS71", backend="pycutest")
    with pytest.raises(ValueError, match="backend must be one of"):
        resolve_backend("fortran")


def test_loading_patches_nothing_global(tmp_path, monkeypatch):
    monkeypatch.setenv("ALMPREC_CACHE", str(tmp_path))
    path, zeros = list(sys.path), np.zeros
    load("HS6")
    assert sys.path == path and np.zeros is zeros
    assert not {"s2mpjlib", "HS6", "optiprofiler", "pycutest"} & set(sys.modules)


@pytest.mark.parametrize("name, integers", [("SYNTHES1", [3, 4, 5]), ("HS71", [])])
def test_the_result_says_that_integers_are_relaxed(name, integers):
    p = load(name)
    assert p.integers.tolist() == integers
    for result in (minimize(**p.kwargs), optimize.minimize(**p.kwargs, method=minimize)):
        assert ("3 integer variables are relaxed" in result.message) == bool(integers)
        assert list(result.get("relaxed_integers", [])) == integers
