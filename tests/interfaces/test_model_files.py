"""`almprec optimize` on each format, and AMPL's protocol behind Pyomo."""

import bz2
import csv
import gzip
import json
import lzma
import os
import re
import shutil
import struct
import sys
import zipfile
from pathlib import Path

import casadi as ca
import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.opt import ReaderFactory
from scipy.optimize import OptimizeWarning

from almprec import _cli
from almprec.interfaces.files import read_model

PLAN = """\\ A plan with a constant, a range, a free variable and a fixed one
Maximize
 profit: 3 wheat + 5 maïs - loan + 2 rent + 7 + [ - wheat ^2 + wheat * maïs - 2 maïs ^2 ] / 2
Subject To
 land: wheat + maïs + rent <= 5
 cash: 2 wheat + maïs - loan = 1
 quota: 2 maïs <= 3
Bounds
 loan free
 rent = 1
 0.25 <= wheat <= 9
End
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plan.lp").write_text(PLAN, encoding="utf-8")


def highs_on(name):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(name)
    return highs


def optimize(capsys, *words, code=0):
    assert _cli.main(["optimize", *words, "--json"]) == code
    return json.loads(capsys.readouterr().out)


def refusal(capsys, *words):
    assert _cli.main(words) == 2
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1
    return err


@pytest.mark.parametrize("name", ["plan.lp", "plan.mps", "PLAN.QPS"])
def test_values_and_duals_are_those_of_highs(capsys, name):
    highs = highs_on("plan.lp")
    if name != "plan.lp":
        highs.writeModel("written.mps")
        os.rename("written.mps", name)
    highs.run()
    report, wanted = optimize(capsys, name, "--solution", "by_name.csv"), highs.getSolution()
    assert (
        report["fun"] == pytest.approx(highs.getObjectiveValue()) and report["sense"] == "maximize"
    )
    with open("by_name.csv", encoding="utf-8") as file:
        objective, *rows = csv.DictReader(file)
    assert objective["name"] == "converged" and float(objective["value"]) == report["fun"]
    assert [row["name"] for row in rows] == [
        "wheat",
        "maïs",
        "loan",
        "rent",
        "land",
        "cash",
        "quota",
    ]
    values, multipliers = np.array([[row["value"], row["multiplier"]] for row in rows], float).T
    np.testing.assert_allclose(values, wanted.col_value + wanted.row_value, atol=1e-5)
    np.testing.assert_allclose(-multipliers, wanted.col_dual + wanted.row_dual, atol=1e-5)


@pytest.mark.parametrize(
    "name, saved",
    [
        ("a.lp.gz", lambda text: gzip.compress(text.encode())),
        ("a.lp.bz2", lambda text: bz2.compress(text.encode())),
        ("a.lp", lambda text: lzma.compress(text.encode())),
        ("a.lp", lambda text: text.replace("\n", "\r\n").encode("utf-8-sig")),
        ("a.lp", lambda text: text.encode("utf-16")),
        ("a.lp", lambda text: text.replace(" ", "\N{NO-BREAK SPACE}").encode()),
        ("a.lp", lambda text: text.encode() + b"\x1a\0"),
        ("a.lp", lambda text: text.rstrip().encode("latin-1")),
    ],
)
def test_a_file_reads_however_it_was_saved(name, saved):
    Path(name).write_bytes(saved(PLAN))
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("plan.lp", "folder/plan.lp")
    for model in map(read_model, (name, "a.zip")):
        assert model.variable_names == ["wheat", "maïs", "loan", "rent"]
        assert model.fun(np.ones(4)) == 15


MPS = "NAME\nROWS\n N cost\n G need\nCOLUMNS\n x cost 1 need 1\nRHS\n rhs need 1\nENDATA\n"


@pytest.mark.parametrize(
    "name, contents, cause",
    [
        ("a.lp", PLAN.replace("End", "General\n wheat loan\nEnd"), "integer: wheat, loan"),
        ("a.lp", PLAN.replace("End", "Semi-continuous\n wheat\nEnd"), "semi-continuous: wheat"),
        ("a.lp", PLAN.replace("2 maïs <=", "[ maïs ^2 ] <="), "line 7: quadratic constraints"),
        ("a.lp", PLAN.replace("0.25", "10"), "variable wheat"),
        ("a.lp", PLAN[: PLAN.index("Bounds")], "cut short"),
        ("a.mps", MPS.replace("1 need", "1 nede"), '"nede" in COLUMNS section is not defined'),
        ("a.mps", MPS.replace("cost 1", "cost one"), "one"),
        ("a.mps", MPS.replace("ROWS", "OBJSENSE\n MXA\nROWS"), "OBJSENSE is 'MXA'"),
        ("a.mps", MPS.replace("RHS", " x need 2\nRHS"), 'duplicate nonzero 2 in row "need"'),
        ("a.mps", MPS.replace("RHS", " y need 2\n x cost 3\nRHS"), 'the same name "x"'),
        ("a.lp", PLAN.replace("2 maïs <=", "2 maïs + 1 <="), "line 7: a constant on the left"),
        ("a.mps", "", "empty"),
        ("a.txt", MPS, "its name must tell its format"),
        ("a.mps.gz", gzip.compress(MPS.encode(), mtime=0)[:-9], "cannot be decompressed"),
        ("a.nl", MPS, "header"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_faulty_file_gets_one_line_and_no_solution(capsys, name, contents, cause):
    Path(name).write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    Path("old.csv").write_text("kept")
    assert cause in refusal(capsys, "optimize", name, "--solution", "old.csv")
    assert Path("old.csv").read_text() == "kept"


@pytest.mark.parametrize(
    "text, doubt",
    [
        (MPS.replace("ENDATA", "BOUNDS\n UP bound xx 4\nENDATA"), "perhaps misspelt: xx"),
        ("*SENSE:Maximize\n" + MPS, "only a comment says to maximize"),
    ],
)
def test_a_doubtful_file_gets_a_warning(text, doubt):
    Path("a.mps").write_text(text)
    with pytest.warns(OptimizeWarning, match=doubt):
        read_model("a.mps")


@pytest.mark.parametrize("sense", ["OBJSENSE MAXIMIZE", "OBJSENSE\n* most\n  max", "OBJSENSE MAX"])
def test_each_way_to_write_the_sense(sense):
    Path("a.mps").write_text(MPS.replace("ROWS", f"{sense}\nROWS"))
    assert read_model("a.mps").maximize


@pytest.mark.parametrize("kind", ["zip", "gztar"])
def test_an_archive_has_the_names_too(kind):
    os.mkdir("folder")
    written(design(), "folder/a.nl")
    model = read_model(shutil.make_archive("packed", kind, ".", "folder"))
    assert model.constraint_names == ["room", "budget"]


def test_an_infeasible_file_names_its_rows(capsys):
    Path("a.lp").write_text(PLAN.replace("2 maïs <= 3", "wheat + 2 maïs >= 30"), encoding="utf-8")
    report = optimize(capsys, "a.lp", code=1)
    assert report["status"] == "infeasible" and "quota" in report["message"]


def design(sense=pyo.maximize):
    """With a named expression, a range, an active bound, and a suffix that goes into the file."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0.1, 2), initialize=1)
    m.size = pyo.Expression(expr=m.x[0] ** 2 + m.x[1] ** 2 + m.x[2])
    gain = sum(pyo.log(m.x[j]) for j in range(3)) - 0.1 * m.size + 2 * m.x[3] + 5
    m.gain = pyo.Objective(expr=gain if sense == pyo.maximize else -gain, sense=sense)
    m.room = pyo.Constraint(expr=(1, m.size, 3))
    m.budget = pyo.Constraint(expr=m.x[0] + 2 * m.x[1] + m.x[3] + 1 == 5)
    for name in ("dual", "ipopt_zL_out", "ipopt_zU_out"):
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.x[0]] = 1.5
    return m


def ipopts_design():
    """x, f, the rates at which f rises with each limit, and those for the bounds."""
    x = ca.SX.sym("x", 4)
    size = x[0] ** 2 + x[1] ** 2 + x[2]
    f, g = (
        ca.sum1(ca.log(x[:3])) - 0.1 * size + 2 * x[3] + 5,
        ca.vertcat(size, x[0] + 2 * x[1] + x[3]),
    )
    solver = ca.nlpsol("S", "ipopt", {"x": x, "f": -f, "g": g}, {"ipopt.print_level": 0})
    found = solver(x0=1, lbx=0.1, ubx=2, lbg=[1, 4], ubg=[3, 4])
    return [v.full().ravel() for v in (found["x"], -found["f"], found["lam_g"], found["lam_x"])]


def written(model, name="a.nl"):
    model.write(name, io_options={"symbolic_solver_labels": True})
    return Path(name).read_text()


def test_pyomo_runs_the_command(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    m, (x, f, duals, reduced) = design(), ipopts_design()
    results = pyo.SolverFactory("asl:almprec").solve(m, options={"tol": 1e-8})
    assert pyo.check_optimal_termination(results)
    np.testing.assert_allclose([*(v.value for v in m.x.values()), m.gain()], [*x, *f], atol=1e-6)
    np.testing.assert_allclose([m.dual[m.room], m.dual[m.budget]], duals, atol=1e-6)
    np.testing.assert_allclose([m.ipopt_zU_out[v] for v in m.x.values()], reduced, atol=1e-6)
    assert min(*duals, reduced[3]) > 0.01


def solution(*words):
    assert _cli.main(["a", "-AMPL", *words]) == 0
    return ReaderFactory("sol")("a.sol", suffixes=["dual"])


def test_a_minimum_has_duals_of_the_other_sign():
    written(design(pyo.minimize))
    duals = [row["Dual"] for row in solution().solution(0).constraint.values()]
    np.testing.assert_allclose(duals, -ipopts_design()[2], atol=1e-5)


def test_the_solution_file_has_the_status(monkeypatch):
    written(m := design())
    monkeypatch.setenv("almprec_options", "tol = 1e-7 max_iter 1")
    assert solution().solver.termination_condition == "maxIterations"
    assert solution("max_iter=99").solver.termination_condition == "optimal"
    monkeypatch.delenv("almprec_options")
    m.wish = pyo.Constraint(expr=m.x[0] + m.x[3] >= 4.5)
    written(m)
    solver = solution().solver
    assert solver.termination_condition == "infeasible" and "wish" in solver.message


@pytest.mark.parametrize(
    "first, options",
    [("g5 0 1 0 4 7", "5 0 1 0 4 7 2 2 4 4"), ("g3 0 3 0 0.25", "5 0 3 0 2 2 4 4 0.25")],
)
def test_the_client_gets_its_options_back(first, options):
    """As AMPL's own library writes them."""
    Path("a.nl").write_text(re.sub(".*", first, written(design()), count=1))
    assert _cli.main(["a", "-AMPL"]) == 0
    assert f"Options {options} " in Path("a.sol").read_text().replace("\n", " ")


def test_a_change_of_sense_by_an_option_is_not_ignored(capsys):
    written(design())
    assert "obj_scaling_factor" in refusal(capsys, "a", "-AMPL", "obj_scaling_factor=-1")


def test_only_the_first_objective_counts(capsys):
    m = design()
    m.other = pyo.Objective(expr=m.x[0] ** 2 + m.x[3])
    Path("a.nl").write_text(written(m).replace("\n", " \r\r\n"))  # as if converted twice
    report = optimize(capsys, "a.nl")
    assert report["fun"] == pytest.approx(ipopts_design()[1].item())
    assert report["constraint_names"] == ["room", "budget"]


def with_integers(m):
    m.x[1].domain = m.x[3].domain = pyo.Integers


@pytest.mark.parametrize(
    "change, cause",
    [
        (with_integers, "integer: x[1], x[3]"),
        (lambda m: m.add_component("s", pyo.SOSConstraint(var=m.x, sos=1)), "special ordered"),
    ],
)
def test_what_it_cannot_solve_is_named(capsys, change, cause):
    change(m := design())
    written(m)
    assert cause in refusal(capsys, "a.nl", "-AMPL") and not Path("a.sol").exists()


def test_an_operator_that_is_not_read_is_named():
    Path("a.nl").write_text(written(design()).replace("o43", "o57", 1))
    with pytest.raises(ValueError, match="round, which is in the objective"):
        read_model("a.nl")


@pytest.mark.parametrize("start", [0.5, 1.5])
def test_branches_and_inverse_hyperbolic_functions(start):
    """Also within each other and in a named expression. The branch not taken is NaN at 0.5."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=start), pyo.Var(initialize=0.3)
    m.e = pyo.Expression(expr=pyo.Expr_if(m.x >= 1, pyo.sqrt(m.x - 1), m.x * m.y) + 2 * m.y)
    m.f = pyo.Objective(expr=pyo.asinh(m.e * pyo.atanh(m.y)) + m.e**2)
    m.c = pyo.Constraint(expr=pyo.acosh(2 + m.e) + m.x * m.y <= 9)
    written(m)
    model = read_model("a.nl")
    x, c = model.x0, model.constraints[0]
    m.e.set_value((pyo.sqrt(m.x - 1) if start > 1 else m.x * m.y) + 2 * m.y)  # Pyomo takes both
    assert (model.fun(x), *c.fun(x)) == pytest.approx((m.f(), m.c()))
    for function, derivative in (model.fun, model.jac), (model.jac, model.hess), (c.fun, c.jac):
        slope = (function(x + 1e-6) - function(x - 1e-6)) / 2e-6
        assert derivative(x) @ np.ones(2) == pytest.approx(slope)


def test_minima_and_maxima_as_jump_and_ampl_write_them():
    header = "g3 1 1 0\n2 0 1 0 0 0\n0 1\n0 0\n0 2 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n"
    text = header + "O0 0\no12\n3\nv0\nn-1\no11\n2\no16\nv0\nv1\nb\n3\n3\n"
    Path("a.nl").write_text(text)
    f = read_model("a.nl").fun
    assert [f(np.array(x)) for x in ([2, 5], [-3, 5], [-3, 1], [-3, -4])] == [2, 3, 1, -1]
    Path("a.nl").write_text(text.replace("n-1\n", ""))
    with pytest.raises(ValueError, match="o12 lacks an operand"):
        read_model("a.nl")


def test_no_lost_or_damaged_line_goes_unnoticed():
    lines = written(design()).splitlines(keepends=True)
    hints = [i for i, line in enumerate(lines) if line[0] in "Sk"]
    harmless = {hints[0] + 1, *range(hints[1] + 1, hints[1] + 4)}  # a suffix, and column counts
    harmless |= {i for i, line in enumerate(lines) if "#log" in line}  # which leaves a valid file
    for i in range(len(lines)):
        for rest in ([], ["?\n", *lines[i + 1 :]], *([] if i in harmless else [lines[i + 1 :]])):
            Path("b.nl").write_text("".join(lines[:i] + rest))
            with pytest.raises(ValueError, match=r"b\.nl: .*$"):
                read_model("b.nl")


def test_the_binary_form_reads_as_the_text():
    lines = [re.sub(r"\s*#.*", "", line) for line in written(design()).splitlines()]
    data, segment = ("b" + "\n".join(lines[:10])[1:] + "\n").encode(), ""
    for line in lines[10:]:
        if line[0] == "S":
            segment, (kind, count, name) = "S", line[1:].split()
            data += b"S" + struct.pack("<iii", int(kind), int(count), len(name)) + name.encode()
            continue
        keyed = line[0].isalpha() or segment in ("r", "b")
        segment = line[0] if line[0].isalpha() else segment
        words = line[keyed:].split()
        real = segment in "nrb" and keyed
        kinds = "d" * len(words) if real else "i" * len(words) if keyed else "id"[: len(words)]
        numbers = [(int if k == "i" else float)(w) for k, w in zip(kinds, words, strict=True)]
        data += line[:keyed].encode() + struct.pack("<" + kinds, *numbers)
    Path("b.nl").write_bytes(data)
    np.testing.assert_array_equal(read_model("b.nl").solve().x, read_model("a.nl").solve().x)
    Path("b.nl").write_bytes(data[:-3])
    with pytest.raises(ValueError, match="damaged"):
        read_model("b.nl")
