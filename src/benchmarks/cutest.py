"""Run solvers on a list of CUTEst problems, one after another, and print how they compare."""

import argparse
import contextlib
import math
import sys
import warnings
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
from scipy.optimize import NonlinearConstraint

from almprec._types import Array
from benchmarks import lists, scores
from benchmarks.solvers import SOLVERS
from benchmarks.timing import isolated, restart_with_one_thread, timed
from reproduction.judge import judge
from reproduction.plumbing.results import Row

Solve = Callable[[dict[str, Any]], tuple[Array, bool]]


def measure(solve: Solve, kwargs: dict[str, Any], count: bool = False, **limits: Any) -> Row:
    """`outcome` (success, failure, time-out or crash); `seconds` and the verdict if it ended.

    With `count`, also the `evaluations` of f, and the `points` at which f or c was evaluated.
    """
    points, calls = set[bytes](), list[Any]()

    def watched(function: Callable[[Array], Any]) -> Callable[[Array], Any]:
        def call(x: Array) -> Any:
            points.add(x.tobytes())
            calls.append(function)
            return function(x)

        return call

    given = dict(kwargs)
    if count:
        given["fun"], given["constraints"] = watched(kwargs["fun"]), []
        for c in kwargs["constraints"]:
            given["constraints"] += [NonlinearConstraint(watched(c.fun), c.lb, c.ub, c.jac, c.hess)]

    def once() -> tuple[Array, bool]:
        calls.clear()
        return solve(given | {"x0": kwargs["x0"].copy()})

    def work() -> Row:
        (x, success), seconds, _ = timed(once, **limits)
        row = {"outcome": "success" if success else "failure", "seconds": seconds}
        if count:
            row |= {"evaluations": calls.count(kwargs["fun"]), "points": len(points)}
        return row | asdict(judge(kwargs, x))

    return isolated(work)


def run(
    entries: list[lists.Entry], settings: dict[str, Any], config: dict[str, Any]
) -> pd.DataFrame:
    """A row for each problem and solver, with a line of progress for each problem."""
    solvers = {name: _bind(name, config["options"].get(name, {})) for name in settings["solvers"]}
    for name, solve in solvers.items():
        warm_up(solve, config["warm_up"].get(name, config["warm_up"]["others"]))
    repeats = {key: settings[key] for key in ("repeats", "repeat_below")}
    rows = []
    for number, entry in enumerate(entries, 1):
        print(f"[{number}/{len(entries)}] {entry.label:14}", end="", file=sys.stderr, flush=True)
        problem = entry.load()
        kwargs = lists.arguments(problem, settings.get("seed"), settings["spread"])
        facts = {"problem": entry.label, "n": problem.n, "m": problem.m, "best_f": entry.best_f}
        facts["backend"] = problem.backend
        for name, solve in solvers.items():
            limit = min(settings["time_limit"], settings.get("limits", {}).get(name, math.inf))
            row = measure(solve, kwargs, settings.get("count", False), time_limit=limit, **repeats)
            rows.append(facts | row | {"solver": name, "time_limit": limit})
            took = f"{1e3 * row['seconds']:.1f} ms" if "seconds" in row else row["outcome"]
            took = f"{row['evaluations']} evaluations" if "evaluations" in row else took
            print(f"  {name} {took}", end="", file=sys.stderr, flush=True)
        print(file=sys.stderr)
    return scores.score(rows)


def warm_up(solve: Solve, labels: list[str]) -> None:
    """Load libraries and compile kernels here, once, for all the forked processes."""
    for label in labels:
        kwargs = lists.arguments(lists.Entry(label).load(), None, 0)
        # A solver that fails here will fail again in its own process, and get its row.
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(Exception):
            solve(kwargs)


def _parser(names: list[str]) -> argparse.ArgumentParser:
    def commas(text: str) -> list[str]:
        return text.split(",")

    parser = argparse.ArgumentParser("python -m benchmarks.cutest", None, __doc__)
    add = parser.add_argument
    add("list", choices=names, help="a run of workflow/bench.yaml, which has the defaults")
    add("--solvers", type=commas, metavar="A,B", help=f"from {', '.join(SOLVERS)}")
    add("--only", type=commas, metavar="P,Q", help="just these problems of the list")
    add("--seed", type=int, help="start from points that are perturbed with this seed")
    add("--spread", type=float, help="the relative size of that perturbation")
    add("--time-limit", type=float, help="seconds for each solve")
    add("--repeats", type=int, help="the most runs of a short solve")
    add("--output", type=Path, metavar="FILE.csv", help="save the rows")
    return parser


def main(argv: list[str] | None = None) -> None:
    config = lists.read_settings()
    parser = _parser(list(config["runs"]))
    args = parser.parse_args(argv)
    given = {key: value for key, value in vars(args).items() if value is not None}
    settings = config["defaults"] | config["runs"][args.list] | given
    entries = lists.read_list(settings["problems"])
    if settings.get("only"):
        by_name = {entry.name: entry for entry in entries}
        wanted = [label.upper().partition(":")[0] for label in settings["only"]]
        if missing := [name for name in wanted if name not in by_name]:
            parser.error(f"not in the list {settings['problems']}: {', '.join(missing)}")
        entries = [by_name[name] for name in dict.fromkeys(wanted)]
    if unknown := [name for name in settings["solvers"] if name not in SOLVERS]:
        parser.error(f"unknown solver {unknown[0]!r}; choose from {', '.join(SOLVERS)}")
    if not settings["time_limit"] > 0:
        parser.error("the time limit must be positive")

    rows = run(entries, settings, config)
    if args.output:
        scores.save(rows.assign(seed=settings.get("seed")), args.output)
    print(scores.markdown(rows), scores.losses(rows), sep="\n\n")


def _bind(name: str, options: dict[str, Any]) -> Solve:
    return lambda kwargs: SOLVERS[name](kwargs, options)


if __name__ == "__main__":
    restart_with_one_thread()
    main()
