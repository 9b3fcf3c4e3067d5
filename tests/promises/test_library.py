"""What was written against 7cd5942's library, or pickled with it, keeps working."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

import almprec
from promises.problems import HS71, HS71_F, HS71_MULTIPLIERS, HS71_X, H, Y

STORED = Path(__file__).with_name("format1")


def load(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def test_a_program_keeps_working(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(STORED / "program.py"))


def test_a_result_of_minimize_opens_whole():
    result = load("converged")
    assert (
        result.success
        and result.status == 0
        and result.counts["inner"] == len(result.history) == 13
    )
    np.testing.assert_allclose([*result.x, result.fun], [*HS71_X, HS71_F], rtol=1e-6)
    np.testing.assert_allclose(result.multipliers, HS71_MULTIPLIERS, rtol=1e-5)


@pytest.mark.parametrize(
    "name, status", [("converged", "converged"), ("limit", "limit"), ("preset", "converged")]
)
@pytest.mark.parametrize("preset", ["default", "newton"])
def test_it_prints_and_serves_as_a_warm_start(name, status, preset):
    stored = load(name)
    assert f"status: {status}" in str(stored)
    cold = almprec.minimize(**HS71, preset=preset)
    warm = almprec.minimize(**HS71, preset=preset, warm_start=stored)
    assert warm.success
    np.testing.assert_allclose(warm.x, HS71_X, rtol=1e-5)
    if stored.success:
        assert warm.status == stored.status and warm.counts["inner"] < cold.counts["inner"]


def test_a_result_of_solve_opens_whole():
    solution = load("solution")
    assert solution.converged and "iterations=26" in repr(solution)
    assert (solution.status, solution.aux, solution.fallbacks) == ("converged", "jacobi", [])
    residual = np.linalg.norm(Y - H @ solution.x) / np.linalg.norm(Y)
    assert solution.residual == pytest.approx(residual, rel=1e-3)


@pytest.mark.parametrize(
    "name", ["plain", "limit", "SLSQP", "trust-constr", "COBYLA", "BFGS", "L-BFGS-B"]
)
def test_the_results_of_88c2e38_open_whole_and_serve_as_warm_starts(name):
    stored = load("results-88c2e38")[name]
    assert f"status: {'limit' if name == 'limit' else 'converged'}" in str(stored)
    if "BFGS" in name:
        call, x = {"fun": lambda x: (x - 1) @ (x - 1), "x0": np.zeros(2)}, [1, 1]
    else:
        call, x = HS71, HS71_X
    warm = almprec.minimize(**call, warm_start=stored)
    assert warm.success and warm.counts["inner"] < almprec.minimize(**call).counts["inner"] + 2
    np.testing.assert_allclose(warm.x, x, rtol=1e-5)
