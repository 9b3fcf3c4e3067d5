"""The CUTEst benchmark on a few problems. No test here compares times."""

import os
import signal
import time

import numpy as np
import pytest

from benchmarks import cutest, lists, scores
from benchmarks.cutest import measure
from benchmarks.solvers import SOLVERS
from reproduction.judge import judge

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.fixture
def hs71():
    return lists.arguments(lists.Entry("HS71").load(), None, 0)


@pytest.mark.parametrize("name", [name for name in SOLVERS if name != "l-bfgs-b"])
def test_each_solver_is_handed_the_right_problem(hs71, name):
    x, _ = SOLVERS[name](hs71, lists.read_settings()["options"].get(name, {}))
    verdict = judge(hs71, x)
    assert verdict.f == pytest.approx(17.0140173, rel=1e-4) and verdict.violation < 1e-6


@pytest.mark.parametrize(
    ("solve", "outcome"),
    [
        (lambda _: time.sleep(60), "time-out"),
        (lambda _: 1 / 0, "crash"),
        (lambda _: os.kill(os.getpid(), signal.SIGKILL), "crash"),
        (lambda call: (call["x0"], False), "failure"),
        (lambda call: (call["x0"], True), "success"),
    ],
)
def test_whatever_a_solver_does_is_a_row(hs71, solve, outcome):
    limit = 0.1 if outcome == "time-out" else 60
    row = measure(solve, hs71, time_limit=limit, repeats=2, repeat_below=1)
    (scored,) = scores.score([row | {"n": 4, "m": 2, "best_f": 17.0}]).itertuples()
    assert (scored.outcome, scored.solved) == (outcome, False)
    assert scored.false_success == (outcome == "success")


def test_bounded_problems_are_compared_with_l_bfgs_b():
    config = lists.read_settings() | {"warm_up": {"others": []}}
    settings = config["defaults"] | config["runs"]["unconstrained"]
    rows = cutest.run([lists.Entry("HS1"), lists.Entry("HS4")], settings, config)
    assert rows.solved.all() and rows.f.tolist() == pytest.approx([0, 0, 8 / 3, 8 / 3], abs=1e-5)
    assert scores.summary(rows).relative_time["l-bfgs-b"] == 1


def test_times_are_compared_where_both_solve():
    def row(problem, solver, seconds, kkt=0.0):
        facts = {"n": 1, "m": 1, "f": 1.0, "violation": 0.0, "kkt": kkt, "outcome": "failure"}
        return facts | {"problem": problem, "solver": solver, "seconds": seconds}

    ours = [row("A", "almprec", 2), row("B", "almprec", 8), row("C", "almprec", 99, kkt=1)]
    rows = scores.score(ours + [row(problem, "ipopt", 1) for problem in "ABC"])
    summary = scores.summary(rows).loc["almprec"]
    assert (summary.solved, summary.both_solve, summary.relative_time) == (2, 2, pytest.approx(4))
    assert "solved by another: C (gave up)" in scores.losses(rows)
    assert "Slowest beside Ipopt: B (8.0×), A (2.0×)" in scores.losses(rows)


def test_perturbed_starts_are_seeded_and_within_the_bounds():
    problem = lists.Entry("HS71").load()
    first, again, other = (lists.arguments(problem, seed, 0.1)["x0"] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert ((first >= 1) & (first <= 5)).all()


def test_the_held_out_list_shares_no_problem_with_the_others():
    small, medium, other = (
        {entry.name for entry in lists.read_list(name)} for name in ("small", "medium", "other")
    )
    assert len(other) == 150 and not other & (small | medium)


@pytest.mark.parametrize("flags", ["--only NOSUCH", "--solvers ipot", "--time-limit 0"])
def test_a_mistake_is_refused(flags):
    with pytest.raises(SystemExit, match="2"):
        cutest.main(["small", *flags.split()])


def test_rows_of_another_format_are_refused(tmp_path):
    (tmp_path / "rows.csv").write_text("problem,format\nHS71,0\n")
    with pytest.raises(ValueError, match="format"):
        scores.load(tmp_path / "rows.csv")
