"""Run almprec and its peers on the families of applications, or on problems from practice."""

import inspect
import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks import command, contest, lists
from benchmarks.contest import Settings
from benchmarks.families import FAMILIES
from benchmarks.families.case import Case
from benchmarks.families.held_out import HELD_OUT
from benchmarks.practice import PRACTICE
from benchmarks.timing import restart_with_one_thread
from reproduction.judge import FEASIBLE
from reproduction.plumbing.results import Row

EVERY = FAMILIES | HELD_OUT | PRACTICE


def solved(row: Row, best_f: float = np.inf, accuracy: float = 1e-5) -> bool:
    """The solver claims success, at a feasible point that is as good as the best one known."""
    claimed = row["outcome"] == "success" and row["violation"] <= FEASIBLE
    return bool(claimed and -np.inf < row["f"] <= best_f + accuracy * abs(best_f))


def small(family: Callable[..., Case], settings: Settings) -> Case:
    """An instance to warm up on. A family's first argument is its size."""
    size, *_ = inspect.signature(family).parameters
    return family(settings["warm_up_sizes"][size])


def run_family(name: str, settings: Settings) -> list[Row]:
    family, solvers = EVERY[name], settings.get("solvers", contest.SOLVERS)
    size, seed = settings.get("size") or settings["sizes"].get(name), settings["seed"]
    try:
        case = family(size, seed) if size else family(seed=seed)
        contest.warm_up(small(family, settings), solvers, settings)
    except Exception as error:  # such as a package that is missing; the other problems still run
        return [{"problem": name, "outcome": "unavailable", "reason": str(error)}]
    listed = lists.read_list("practice" if name in PRACTICE else "applications")
    known = {entry.label: entry.best_f for entry in listed}
    best_f = np.inf if size or seed else known[name]
    accuracy = case.accuracy
    rows = contest.run(case, solvers, settings, partial(solved, best_f=best_f, accuracy=accuracy))
    if best_f == np.inf:  # another instance than the one whose value is on file
        feasible = [row["f"] for row in rows if row.get("violation", np.inf) <= FEASIBLE]
        best_f = min(feasible, default=np.inf)
    facts = {"problem": name, "best_f": best_f, "accuracy": accuracy, "hessian": case.has_hessian}
    return [facts | row | {"solved": solved(row, best_f, accuracy)} for row in rows]


def run(settings: Settings) -> list[Row]:
    rows = []
    for name in settings.get("only", FAMILIES):
        rows += (new := run_family(name, settings))
        print(*map(contest.describe, new), sep="\n", file=sys.stderr, flush=True)
    return rows


def main(argv: list[str] | None = None) -> None:
    parser = command.parser("applications", __doc__, EVERY, contest.SOLVERS)
    parser.add_argument("--size", type=int, help="n, or the side of the grid")
    parser.add_argument("--seed", type=int, help="of the data")
    parser.add_argument("--held-out", action="store_true", help="the held-out families instead")
    parser.add_argument("--practice", action="store_true", help="the problems from practice")
    args, config = parser.parse_args(argv), lists.read_settings()
    settings = config["applications"]
    if args.held_out:
        settings = settings | {"only": list(HELD_OUT)} | config["held_out_applications"]
    if args.practice:
        settings = settings | {"only": list(PRACTICE)} | config["practice"]
    settings = command.overridden(settings, args)
    command.save(args, settings, run(settings))


if __name__ == "__main__":
    restart_with_one_thread()
    main()
