"""almprec's time and memory on each family at two sizes, the second with ten times the n."""

import sys
from functools import partial

import numpy as np

from benchmarks import applications, command, contest, lists
from benchmarks.contest import OURS, Settings
from benchmarks.families import FAMILIES
from benchmarks.families.case import Case
from benchmarks.timing import isolated, peak_megabytes, release_memory, restart_with_one_thread
from reproduction.plumbing.results import Row


def _measure(case: Case, small: Case, settings: Settings) -> Row:
    contest.warm_up(small, [OURS], settings)  # a fork's code counts as memory once it is touched
    release_memory()
    before = peak_megabytes()
    row = contest.measure(case, OURS, {}, settings["timing"])
    return row | {"megabytes": peak_megabytes() - before}


def run(settings: Settings) -> list[Row]:
    rows = []
    for name in settings["only"]:
        family, sizes = FAMILIES[name], settings["sizes"][name]
        small = applications.small(family, settings)
        for size in sizes:
            case = family(size, settings["seed"])
            if size == sizes[0]:  # loading a kernel takes memory too
                contest.warm_up(case, [OURS], settings)
            release_memory()
            row = isolated(partial(_measure, case, small, settings))
            facts = {"problem": name, "solver": OURS, "n": case.n, **settings["timing"]}
            rows.append(facts | row | {"solved": applications.solved(row)})
            memory = f"n={case.n} {row.get('megabytes', np.nan):.0f} MB"
            print(contest.describe(rows[-1]), memory, file=sys.stderr, flush=True)
    return rows


def main(argv: list[str] | None = None) -> None:
    config = lists.read_settings()
    args = command.parser("growth", __doc__, config["growth"]["sizes"]).parse_args(argv)
    own = {"only": list(config["growth"]["sizes"])} | config["growth"]
    settings = command.overridden(config["applications"] | own, args)
    command.save(args, settings, run(settings))


if __name__ == "__main__":
    restart_with_one_thread()
    main()
