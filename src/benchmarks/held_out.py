"""Draw the held-out list of CUTEst problems again, with the best objective that the peers find."""

import csv
from collections.abc import Iterator
from typing import Any

import numpy as np

from almprec.problems.cutest import _s2mpj
from benchmarks import cutest, lists
from benchmarks.timing import restart_with_one_thread
from reproduction.judge import FEASIBLE, LARGE


def shuffled(seed: int) -> Iterator[tuple[str, dict[str, str]]]:
    """S2MPJ's problems that have an objective, each with its row in optiprofiler's table."""
    with (_s2mpj.root().parent / "probinfo_python.csv").open(encoding="utf-8") as file:
        facts = {row["problem_name"]: row for row in csv.DictReader(file)}
    names = list(_s2mpj.catalog().items())
    for index in np.random.default_rng(seed).permutation(len(names)):
        name, path = names[index]
        if (row := facts.get(path.stem)) and row["isfeasibility"] == "0":
            yield name, row


def draw(count: int, seed: int, max_n: int, excluding: list[str]) -> list[lists.Entry]:
    """The first problems in a seeded order that have an objective and constraints, and trace."""
    taken, chosen = {entry.name for name in excluding for entry in lists.read_list(name)}, []
    for name, row in shuffled(seed):
        if name in taken:
            continue
        n, m, entry = int(row["dim"]), int(row["mcon"]), lists.Entry(name)
        if n <= max_n and 0 < m <= LARGE - n and entry.load().backend == "s2mpj":
            chosen.append(entry)
        if len(chosen) == count:
            break
    return sorted(chosen)


def save(name: str, entries: list[lists.Entry], own: dict[str, Any], config: Any) -> None:
    """Write a list, with the best objectives from a run with the settings `own`."""
    rows = cutest.run(entries, config["defaults"] | own, config)
    rows["best_f"] = rows.f.where((rows.violation <= FEASIBLE) & np.isfinite(rows.f))
    best = rows.groupby("problem", sort=False)[["n", "m", "best_f"]].min()
    best.to_csv(lists.LISTS / f"{name}.csv", float_format="%.12g")


def main() -> None:
    config = lists.read_settings()
    save("other", draw(**config["held_out"]["draw"]), config["held_out"]["best_f"], config)


if __name__ == "__main__":
    restart_with_one_thread()
    main()
