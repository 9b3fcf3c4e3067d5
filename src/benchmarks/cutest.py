"""Run solvers on a list of CUTEst problems, one after another, and print how they compare."""

import argparse
import contextlib
import sys
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks import lists, scores
from benchmarks.solvers import SOLVERS
from benchmarks.timing import Solve, measure, restart_with_one_thread


def run(
    entries: list[lists.Entry], settings: dict[str, Any], config: dict[str, Any]
) -> pd.DataFrame:
    """A row for each problem and solver, with a line of progress for each problem."""
    solvers = {name: _bind(name, config["options"].get(name, {})) for name in settings["solvers"]}
    for name, solve in solvers.items():
        warm_up(solve, config["warm_up"].get(name, config["warm_up"]["others"]))
    limits = {key: settings[key] for key in ("time_limit", "repeats", "repeat_below")}
    rows = []
    for number, entry in enumerate(entries, 1):
        print(f"[{number}/{len(entries)}] {entry.label:14}", end="", file=sys.stderr, flush=True)
        problem = entry.load()
        kwargs = lists.arguments(problem, settings.get("seed"), settings["spread"])
        facts = {"problem": entry.label, "n": problem.n, "m": problem.m, "best_f": entry.best_f}
        for name, solve in solvers.items():
            row = measure(solve, kwargs, **limits)
            rows.append(facts | row | {"solver": name, "backend": problem.backend})
            took = f"{1e3 * row['seconds']:.1f} ms" if "seconds" in row else row["outcome"]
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
        scores.save(
            rows.assign(time_limit=settings["time_limit"], seed=settings.get("seed")), args.output
        )
    print(scores.markdown(rows), scores.losses(rows), sep="\n\n")


def _bind(name: str, options: dict[str, Any]) -> Solve:
    return lambda kwargs: SOLVERS[name](kwargs, options)


if __name__ == "__main__":
    restart_with_one_thread()
    main()
