"""The first table of the page says "yes" only where the rows meet a target."""

import numpy as np
import pytest

from benchmarks import lists, report, scores
from benchmarks.neighbour_problems import PROBLEMS, projection
from benchmarks.page import targets
from reproduction.plumbing import results


def row(problem, solver, seconds, **more):
    facts = {"outcome": "success", "solved": True, "n": 9, "time_limit": 8.0}
    return facts | {"problem": problem, "solver": solver, "seconds": seconds} | more


def met(found):
    return [target.met for target in found]


@pytest.mark.parametrize(
    ("peers", "expected"), [((0.6, 7), True), ((0.6, 6), False), ((0.4, 99), False)]
)
def test_practice_needs_the_mean_and_the_least_speed(peers, expected):
    rows = [row(name, "almprec", 1.0) for name in "ab"] + list(map(row, "ab", ["uno"] * 2, peers))
    assert met(targets.practice(rows)) == [expected]
    assert met(targets.practice([*rows, {"problem": "c", "reason": "no data"}])) == [False]
    assert met(targets.practice([*rows, row("c", "almprec", 1.0, solved=False)])) == [False]


@pytest.mark.parametrize(
    ("cold", "ipopt", "expected"), [(1.1, 1.1, True), (0.9, 1.1, False), (1.1, 0.9, False)]
)
def test_a_warm_start_must_beat_ipopt_and_a_cold_one(cold, ipopt, expected):
    times = {"almprec": 1.0, "almprec-cold": cold, "ipopt-casadi": ipopt, "ipopt": 5.0}
    assert met(targets.practice([row("nmpc_car", *pair) for pair in times.items()]))[1] == expected


@pytest.mark.parametrize(
    ("kind", "second", "expected"),
    [
        ("constraints", {"seconds": 2.9}, True),
        ("constraints", {"seconds": 0.3}, False),
        ("derivatives", {"seconds": 0.3}, True),
        ("derivatives", {"seconds": 3.1}, False),
        ("derivatives", {"solved": False}, False),
    ],
)
def test_only_more_derivatives_may_change_the_time_threefold(kind, second, expected):
    first = row("p", "almprec", 1.0, kind=kind)
    assert met(targets.neighbouring([first, first | second])) == [expected]


def test_a_model_that_clarabel_does_not_finish_gives_a_bound():
    stopped = row("a", "clarabel", None, solved=False, outcome="time-out")
    (target,) = targets.tools([row("a", "almprec", 1.0), stopped])
    assert target.met and target.reached == "ahead on 1 of 1; mean ≥ 8.0×"
    assert met(targets.tools([row("a", "almprec", 1.0, solved=False), stopped])) == [False]


def test_a_command_is_compared_with_a_command():
    times = {"almprec": 1.0, "ipopt": 1.0, "almprec-command": 2.0, "ipopt-command": 1.0}
    assert met(targets.tools([row("reactor", *pair) for pair in times.items()])) == [True, False]


def test_without_hessians_no_fewer_may_be_solved():
    def run(kkt):
        facts = {"n": 1, "m": 1, "f": 1.0, "violation": 0.0, "kkt": 0.0}
        solvers = "almprec-gradients", "ipopt-gradients"
        rows = [row(name, solver, 1.0, **facts) for name in "ab" for solver in solvers]
        return scores.score([rows[0] | {"kkt": kkt}, *rows[1:]])

    assert [met(targets.cutest("any", run(kkt))) for kkt in (0.0, 1.0)] == [[True], [False]]


def test_rows_that_cannot_be_shown_cost_only_their_section(tmp_path):
    results.write(tmp_path / "growth.json", settings={}, rows=[{"problem": "half a pair"}])
    results.write(tmp_path / "held_out.json", settings={}, rows=[row("kept", "almprec", 1.0)])
    (page := report.Page(tmp_path, tmp_path / "docs")).write()
    text = " ".join((tmp_path / "docs" / "performance.md").read_text(encoding="utf-8").split())
    assert page.faults == 1 and "`growth`, whose rows could not be shown" in text
    assert "`kept`" in text


def test_one_more_row_leaves_the_others_as_they_were():
    (less,), (more,) = (projection(40, m, entries=4)["constraints"] for m in (7, 8))
    assert np.array_equal(less.A.toarray(), more.A.toarray()[:7]) and more.A.nnz == 32
    assert less.ub == pytest.approx(more.ub[:7]) and less.lb == pytest.approx(more.lb[:7])


def test_every_pair_can_be_built():
    settings = lists.read_settings()["neighbours"]
    for shared, *sides in (settings["constraints"] | settings["derivatives"]).values():
        for arguments in (shared | side for side in sides):
            call = PROBLEMS[arguments.pop("problem")](**arguments)
            assert np.isfinite(call["x0"]).all() and call["constraints"]
