"""Compiled CUTEst against traced S2MPJ. These tests skip where CUTEst is absent."""

import os
import subprocess
import sys

import numpy as np
import pytest

from almprec import load_cutest
from almprec.problems.cutest import _pycutest

PAPER = [
    *("BT3", "BT8", "BT9", "BT11", "BT12", "HS48", "MAKELA4", "AIRPORT"),
    *("EXTRASIM", "HS41", "HS63", "HS90", "HS105", "HS111", "HS112", "LOOTSMA"),
]


def need(name):
    if obstacle := _pycutest.obstacle():
        pytest.skip(f"needs compiled CUTEst: {obstacle}")
    if name not in _pycutest.catalog():
        pytest.skip(f"the folder that MASTSIF names has no {name}.SIF")


def evaluate(p, x, v):
    (c,) = p.constraints
    return {
        "x0": p.x0,
        "bounds": [p.bounds.lb, p.bounds.ub],
        "limits": [c.lb, c.ub],
        "f": p.fun(x),
        "gradient": p.jac(x),
        "Hessian": p.hess(x).toarray(),
        "c": c.fun(x),
        "Jacobian": c.jac(x).toarray(),
        "constraints' Hessian": c.hess(x, v).toarray(),
    }


@pytest.mark.parametrize("label", [*PAPER, "HS88", "GILBERT:37", "BRATU2D:7:3.5", "SYNTHES1"])
def test_both_back_ends_give_the_same_problem(label):
    name, *sizes = label.split(":")
    need(name)
    if name == "HS105" and "2024" not in _pycutest._source(name):
        pytest.skip("this HS105.SIF is from before its correction in May 2024")
    compiled, traced = (
        load_cutest(name, *map(float, sizes), backend=backend) for backend in ("pycutest", "s2mpj")
    )
    assert (compiled.backend, traced.backend) == ("pycutest", "s2mpj")
    assert (compiled.n, compiled.m) == (traced.n, traced.m)
    assert compiled.integers.tolist() == traced.integers.tolist()
    rng, x0 = np.random.default_rng(0), traced.x0
    for spread in (0, 0.1, 0.1, 0.5):
        x = x0 + spread * (1 + abs(x0)) * rng.uniform(-1, 1, traced.n)
        x, v = np.clip(x, traced.bounds.lb, traced.bounds.ub), rng.normal(size=traced.m)
        wanted = evaluate(compiled, x, v)
        for key, found in evaluate(traced, x, v).items():
            size = np.nan_to_num(np.abs(wanted[key]), posinf=0).max()
            np.testing.assert_allclose(
                found, wanted[key], 0, 1e-10 * max(1, size), equal_nan=False, err_msg=key
            )


@pytest.mark.parametrize("size", [7, 3.5, -0.25, 1e-7, 1e20, 1 / 3, -1.23456789012e-100, 1e15 / 7])
def test_a_size_fits_the_field_of_a_sif_file(size):
    numeral = _pycutest._numeral(size)
    assert len(numeral) <= 12 and float(numeral) == pytest.approx(size, rel=1e-4, abs=0)


def test_auto_takes_s2mpj_for_a_problem_without_a_sif_file(tmp_path, monkeypatch):
    need("BT3")
    assert load_cutest("BT3").backend == "pycutest"
    monkeypatch.setenv("MASTSIF", str(tmp_path))
    assert load_cutest("BT3").backend == "s2mpj"
    with pytest.raises(ValueError, match="no CUTEst problem 'BT3' in the folder that MASTSIF"):
        load_cutest("BT3", backend="pycutest")


def test_the_compiled_cache_survives_a_race_and_damage(tmp_path):
    need("HS71")
    code = "import almprec; p = almprec.load_cutest('HS71', backend='pycutest'); print(p.fun(p.x0))"
    env = os.environ | {"ALMPREC_CACHE": str(tmp_path / "my cache")}

    def outputs(count):
        command = [sys.executable, "-c", code]
        children = [
            subprocess.Popen(command, env=env, stdout=subprocess.PIPE) for _ in range(count)
        ]
        return [child.communicate()[0].strip() for child in children]

    assert outputs(2) == [b"16.0", b"16.0"]
    (library,) = tmp_path.rglob("*.so")
    os.truncate(library, library.stat().st_size // 2)
    assert outputs(1) == [b"16.0"]
