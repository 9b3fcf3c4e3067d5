"""The inputs of the experiments, their judge, and the comparison's treatment of bad back ends."""

import json

import numpy as np
import pytest
from scipy import sparse

import almprec
from almprec import auxiliary
from reproduction import standin
from reproduction.artifacts import table2
from reproduction.experiments import backends, common, generated, optimization
from reproduction.judge import judge
from reproduction.plumbing import results
from reproduction.plumbing.plan import Plan


def test_a_rotated_has_its_spectrum_and_density():
    M = common.rotated(200, 3, 1e4, np.random.default_rng(0))
    np.testing.assert_allclose(np.linalg.eigvalsh(M.toarray()), np.geomspace(1e-4, 1, 200))
    assert 3 <= M.count_nonzero() / 200 < 3.3


@pytest.mark.parametrize(("smallest", "shift"), [(-2.0, 2.1), (0.0, 0.1), (0.01, 0.0)])
def test_only_a_matrix_that_is_not_definite_is_shifted(smallest, shift):
    M = sparse.csr_array(np.diag([smallest, 1.0, 5.0]))
    assert common.definite(M, 0.1)[1] == pytest.approx(shift)


def test_a_sparse_gram_matrix_has_its_density():
    M = common.random_m(2000, 3, {"random_m": "sparse-gram"}, np.random.default_rng(0))
    assert M.count_nonzero() / 2000 == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize("kind", ["rotations", "sparse-gram"])
def test_arnoldi_finds_the_dense_condition_numbers(monkeypatch, kind):
    rng = np.random.default_rng(0)
    M = common.random_m(120, 3, {"random_m": kind, "condition": 1e4}, rng)
    V, P_M = rng.random((120, 3)), auxiliary.build("rif", M, tau1=0.1, tau2=0.1)
    arguments = M, V, 100.0, almprec.preconditioner(M, V, 100.0, aux=P_M)
    dense = common.conditions(*arguments)
    monkeypatch.setattr(common, "DENSE", 0)
    assert common.conditions(*arguments, common.inverted(P_M)) == pytest.approx(dense, rel=1e-3)
    assert common.conditions(*arguments)[:2] == pytest.approx(dense[:2], rel=1e-3)


def test_a_stalled_run_has_not_converged(settings):
    case = {"n": 40, "nonzeros": 3, "m": 1, "tau1": 0.1, "tau2": 0.1, "rho": [1e9]}
    plan = Plan(settings(table2={"cases": [case]}, seeds=[0]))
    ones, random = table2.run(plan.experiments["as_written/table2"].settings)
    assert (random["pcg"], random["pcg_stalled"]) == ("n/c", True)
    assert ones["pcg"] != "n/c"


def test_the_elastic_cube_has_the_energy_of_a_uniform_strain():
    k, strain = 3, np.array([0.3, 0.2, -0.1])
    K = generated.elasticity(k)
    # u = x·strain vanishes on the clamped face x = 0.
    u = np.outer(np.indices((k, k, k))[0].ravel() + 1, strain).ravel()
    lam, mu, volume = 1.5, 1.0, k * (k - 1) ** 2
    energy = (lam + 2 * mu) * strain[0] ** 2 + mu * strain[1:] @ strain[1:]
    assert u @ K @ u == pytest.approx(volume * energy)
    assert np.linalg.eigvalsh(K.toarray())[0] > 1e-3


@pytest.mark.parametrize("n", [10, 25])
def test_the_stand_in_has_its_closed_form_solution(n):
    found = judge(standin.ring(n), standin.solution(n), [np.ones(10)])
    assert max(found.violation, found.kkt) < 1e-12


def test_the_judge_wants_the_point_the_multipliers_and_the_optimum(settings):
    limits, problem = settings()["judge"], optimization.load("RING-10", {})
    x, y = standin.solution(10), np.ones(10)

    def status(x, y):
        return optimization.judged(problem, x, [y], limits)["status"]

    assert [status(x, y), status(x + 1e-4, y), status(x, 2 * y)] == ["ok", "n/c", "n/c"]
    problem.optimum += 0.01
    assert status(x, y) == "another KKT point"


def test_a_violation_within_its_limit_does_not_make_another_kkt_point(settings):
    problem = optimization.load("RING-10", {})
    limits = settings()["judge"] | {"objective": 1e-9}
    row = optimization.judged(problem, standin.solution(10) + 1e-7, [np.ones(10)], limits)
    assert row["gap"] > limits["objective"] and row["status"] == "ok"


@pytest.mark.parametrize("table", ["table5", "table6", "table7"])
def test_the_preconditioned_methods_reach_the_optimum(settings, table):
    chosen = Plan(settings()).experiments[f"as_written/{table}"].settings | {"sif": {}}
    chosen["runs"] = [run for run in chosen["runs"] if run["method"] in ("NW", "PSG", "PSPG")]
    rows = list(optimization.run(chosen))
    assert [
        row["problem"] for row in rows if not (row["status"] == "ok" and row["gap"] < 1e-6)
    ] == []


BAD = """
import os, signal, time
from scipy.sparse import eye_array, tril

def raises(M):
    raise RuntimeError("no pivot")

def dies(M):
    return os.kill(os.getpid(), signal.SIGKILL) if M.shape[0] == 36 else eye_array(M.shape[0])

def hangs(M):
    return time.sleep(600) if M.shape[0] == 36 else eye_array(M.shape[0])

def lopsided(M):
    return tril(M)

def negative(M):
    return -eye_array(M.shape[0])
"""


@pytest.mark.parametrize(
    ("name", "statuses", "note"),
    [
        ("raises", ["crashed"] * 4, "RuntimeError: no pivot"),
        ("dies", ["crashed", "crashed", "ok", "ok"], "Killed"),
        ("hangs", ["hung", "hung", "skipped", "skipped"], "no answer within"),
        ("lopsided", ["not SPD"] * 4, "not symmetric"),
        ("negative", ["not SPD"] * 4, "not definite"),
    ],
)
def test_a_bad_back_end_of_another_package(
    settings, mirror, tmp_path, monkeypatch, name, statuses, note
):
    (tmp_path / "bad_ones.py").write_text(BAD)
    (info := tmp_path / "bad_ones-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: bad-ones\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[{auxiliary.__name__}]\n{name} = bad_ones:{name}\n")
    monkeypatch.syspath_prepend(tmp_path)
    small = {
        "matrices": [str(mirror / "grid.mtx"), str(mirror / "path.mtx")],
        "m": 1,
        "problems": [],
    }
    small |= {"time_limit": 2} if name == "hangs" else {}
    chosen = json.loads(Plan(settings(variants=small)).settings(f"variants/{name}"))
    rows = list(backends.run(chosen))
    assert [row["status"] for row in rows] == statuses
    assert note in rows[0]["note"]


def test_a_case_over_its_cpu_time_is_too_slow(settings):
    slow = {"generated": ["elasticity-3d:12", "laplace-2d:3"], "cpu_limit": 0.05}
    chosen = json.loads(Plan(settings(large_systems=slow)).settings("large_systems/exact"))
    assert [row["status"] for row in backends.run(chosen)] == ["too slow", "ok"]


def test_an_interrupted_write_leaves_the_old_result(tmp_path):
    results.write(path := tmp_path / "rows.json", rows=[1])
    with pytest.raises(KeyboardInterrupt), results.atomically(path) as scratch:
        scratch.write_text("{")
        raise KeyboardInterrupt
    assert results.read(path)["rows"] == [1]
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("text", "cause"), [('{"format": 99}', "format 99"), ('{"form', "damaged")]
)
def test_a_result_of_another_format_is_refused(tmp_path, text, cause):
    (tmp_path / "rows.json").write_text(text)
    with pytest.raises(ValueError, match=cause):
        results.read(tmp_path / "rows.json")
