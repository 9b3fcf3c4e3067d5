"""The `almprec` command: its flags, its reports, its exit codes and its one-line errors."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmread, mmwrite, savemat

import almprec
from almprec import _cli, auxiliary

N = 30
M = sparse.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(N, N)).toarray()
V, Y = np.random.default_rng(0).normal(size=(N, 2)), np.arange(1.0, N + 1)
HS71 = ("cutest", "hs71", "--backend", "s2mpj")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, A in {"M": sparse.coo_array(M), "V": V, "Vt": V.T, "L": np.tril(M)}.items():
        mmwrite(f"{name}.mtx", A)
    mmwrite("y.mtx", Y[:, None])
    Path("gap.csv").write_text("1\n#N/A\n")
    Path("short.txt").write_text("1\n2\n")


@pytest.fixture
def run(capsys):
    def run(*words):
        code = _cli.main(words)
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def report(run):
    def report(*words, code=0):
        found, out, _ = run(*words, "--json")
        assert found == code
        return json.loads(out, parse_constant=pytest.fail)

    return report


@pytest.mark.parametrize(
    ("name", "load"),
    [("x.mtx", mmread), ("my x.NPY", np.load), ("x.txt", np.loadtxt), ("x.csv", np.loadtxt)],
)
def test_solve_writes_the_solution(report, name, load):
    flags = ["--constraints", "V.mtx", "--rhs", "y.mtx", "--rho", "1e3", "--output", name]
    found = report("solve", "M.mtx", *flags)
    assert np.ravel(load(name)) == pytest.approx(np.linalg.solve(M + 1e3 * V @ V.T, Y))
    assert (found["n"], found["m"], found["rho"], found["converged"]) == (N, 2, 1e3, True)
    assert report("solve", "M.mtx", "--rhs", name)["converged"]


@pytest.mark.parametrize(
    "contents",
    [
        ("# y\n" + "\r\n".join(f"{value:.1f}D+00" for value in Y)).encode("utf-16"),
        "\n".join(["%%MatrixMarket matrix array real general", f"1 {N}", *map(str, Y)]).encode(),
    ],
    ids=["list", "row with a banner"],
)
def test_a_right_hand_side_in_a_text_file(report, contents):
    Path("y.txt").write_bytes(contents)
    report("solve", "M.mtx", "--rhs", "y.txt", "--output", "x.npy")
    assert np.load("x.npy") == pytest.approx(np.linalg.solve(M, Y))


@pytest.mark.parametrize("names", [("M.txt", "V.csv", "y.csv"), ("all.mat",) * 3])
def test_a_system_from_tables_or_from_matlab(report, names):
    np.savetxt("M.txt", M)
    Path("V.csv").write_text("a;b\n" + "\n".join(f"{a};{b}" for a, b in V).replace(".", ","))
    Path("y.csv").write_text(",0\n" + "\n".join(f"{k},{value}" for k, value in enumerate(Y)))
    savemat("all.mat", {"M": sparse.csc_array(M), "V": V, "y": Y, "rho": 1.0})
    report("solve", names[0], "--constraints", names[1], "--rhs", names[2], "--output", "x.npy")
    assert np.load("x.npy") == pytest.approx(np.linalg.solve(M + V @ V.T, Y))


def test_a_doubt_about_a_table_is_one_line(run):
    Path("V.csv").write_text("2,3\n" * N)
    code, out, err = run("solve", "M.mtx", "--constraints", "V.csv")
    assert code == 0 and "m = 2" in out
    assert err.startswith("almprec: warning: line 30 ('2,3') may be") and err.count("\n") == 1


def test_random_input_follows_the_seed(report):
    def x(*flags):
        found = report("solve", "M.mtx", "--random-constraints", "5", "--output", "x.npy", *flags)
        assert found["m"] == 5
        return np.load("x.npy").tolist()

    assert x() == x("--seed", "0") != x("--seed", "1")


def test_the_back_end_and_the_tolerance_are_used(report):
    def iterations(*flags):
        found = report("solve", "M.mtx", "--aux", "band", *flags)
        assert found["aux"] == "band"
        return found["iterations"]

    diagonal = ("--aux-option", "width=0")
    assert 1 == iterations() < iterations(*diagonal, "--rtol", "1e-2") < iterations(*diagonal)


def test_no_convergence_is_exit_code_1_with_advice(run, report):
    words = ("solve", "M.mtx", "--aux", "identity", "--maxiter", "2")
    code, out, err = run(*words)
    assert (code, err) == (1, "") and "raise --maxiter" in out
    assert report(*words, code=1)["iterations"] == 2
    assert report(*HS71, "--maxiter", "1", code=1)["status"] == "limit"
    assert report(*HS71, "--time-limit", "0", code=1)["status"] == "limit"


def test_cutest_prints_the_objective_the_residuals_and_the_counts(run):
    code, out, err = run(*HS71)
    assert (code, err) == (0, "")
    for part in ("17.01401", "converged", "optimality", "violation", "evaluations", "inner"):
        assert part in out


def test_a_limit_gives_only_advice_that_the_command_can_follow(run):
    code, out, _ = run(*HS71, "--maxiter", "1")
    assert code == 1 and "maxiter = 1. Raise it." in out


def test_cutest_flags(report):
    flags = ["--preset", "newton", "--aux", "jacobi", "--tol", "1e-8", "--verbose"]
    found = report("cutest", "GILBERT", "6", "--backend", "s2mpj", "--output", "x.npy", *flags)
    assert (found["n"], found["backend"], found["aux"]) == (6, "s2mpj", "jacobi")
    assert found["counts"]["krylov"] > 0 and found["constr_violation"] <= 1e-8
    assert np.load("x.npy").tolist() == found["x"]


def test_the_iteration_table_stays_out_of_the_report(run):
    _, out, err = run(*HS71, "--verbose", "--json")
    assert len(out.splitlines()) == 1 and len(err.splitlines()) > 2


def test_backends_lists_a_broken_one_with_the_others(run, report, tmp_path, monkeypatch):
    (tmp_path / "broken.py").write_text("raise RuntimeError('half written')")
    monkeypatch.setattr(auxiliary, "__path__", [*auxiliary.__path__, str(tmp_path)])
    found = report("backends")
    assert list(found["aux"]) == auxiliary.names()
    assert "tau" in found["aux"]["ilu"]["options"] and found["cutest"]["s2mpj"]["available"]
    assert "unavailable: RuntimeError: half written" in run("backends")[1]


MISTAKES = {
    "": "required",
    "slove M.mtx": "invalid choice",
    "solve absent.mtx": "absent.mtx: No such file",
    "solve .": "Is a directory",
    "solve short.txt": "short.txt: M must be a square matrix",
    "solve V.mtx": "V.mtx: M must be a square matrix",
    "solve L.mtx": "L.mtx: M is not symmetric",
    "solve M.mtx --constraints Vt.mtx": "30 rows, like M, but is 2 × 30; it looks transposed",
    "solve M.mtx --constraints V.mtx --random-constraints 2": "not allowed with",
    "solve M.mtx --random-constraints -1": "expected a whole number",
    "solve M.mtx --random-constraints 1e12": "more than 1,000,000,000 entries",
    "solve M.mtx --rhs V.mtx": "V.mtx: it is 30 × 2, not a vector",
    "solve M.mtx --rhs gap.csv": "gap.csv: line 2 ('#N/A'): the cell holds a spreadsheet's error",
    "solve M.mtx --rhs short.txt": "short.txt: y must have 30 entries",
    "solve M.mtx --rho -1e4": "rho must be a non-negative number",
    "solve M.mtx --rho nan": "rho must be a non-negative number",
    "solve M.mtx --rho 1,5": "--rho: invalid float",
    "solve M.mtx --rh 2": "unrecognized",
    "solve M.mtx --aux sanv": "did you mean 'sainv'",
    "solve M.mtx --aux-option tau=1": "--aux-option needs --aux",
    "solve M.mtx --aux ilu --aux-option tau": "KEY=VALUE",
    "solve M.mtx --aux ilu --aux-option tua=1": "did you mean 'tau'",
    "solve M.mtx --aux ilu --aux-option tau=small": "tau must be",
    "solve M.mtx --output M.mtx": "is also an input",
    "solve M.mtx --output x.doc": "must end in",
    "solve M.mtx --output absent/x.mtx": "folder that does not exist",
    "cutest HS711 --backend s2mpj": "did you mean HS71",
    "cutest ../HS71": "no CUTEst problem",
    "cutest HS71 5": "takes no size",
    "cutest HS71 --preset newtn": "did you mean 'newton'",
    "cutest HS71 --tol 0": "tol must be a positive number",
}


@pytest.mark.parametrize(("line", "cause"), MISTAKES.items(), ids=MISTAKES)
def test_a_mistake_gets_one_line_and_exit_code_2(run, tmp_path, line, cause):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code, out, err = run(*line.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("almprec: error: ") and cause in err
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_a_fault_is_not_taken_for_no_convergence(run, monkeypatch):
    monkeypatch.setattr(almprec._linear, "solve", lambda *_, **__: 1 / 0)
    code, _, err = run("solve", "M.mtx")
    assert code == 3 and "ZeroDivisionError" in err


def test_a_failed_write_keeps_the_old_file(run, tmp_path, monkeypatch):
    def full(_):
        raise OSError("No space left on device")

    Path("x.txt").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    assert run("solve", "M.mtx", "--output", "x.txt")[0] == 2
    assert Path("x.txt").read_text() == "old" and not list(tmp_path.glob("*.partial"))


@pytest.mark.parametrize("words", [[], ["solve"], ["cutest"], ["backends"]])
def test_help_gives_the_exit_codes(run, capsys, words):
    with pytest.raises(SystemExit, match="0"):
        run(*words, "--help")
    assert "1 no convergence, 2 bad input" in capsys.readouterr().out


def test_as_a_process_on_a_terminal_without_unicode():
    def process(*words):
        command, env = [sys.executable, "-m", "almprec"], os.environ | {"PYTHONIOENCODING": "ascii"}
        return subprocess.run([*command, *words], env=env, capture_output=True, text=True)

    assert "sainv" in process("backends").stdout
    refusal = process("solve", "M.mtx", "--constraints", "Vt.mtx")
    assert (refusal.returncode, refusal.stderr.count("\n")) == (2, 1)


def test_the_report_says_that_integers_are_relaxed(run, report):
    words = "cutest", "SYNTHES1", "--backend", "s2mpj"
    assert "3 integer variables are relaxed" in run(*words)[1]
    assert report(*words)["relaxed_integers"] == [3, 4, 5]
