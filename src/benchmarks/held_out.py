"""Draw the held-out list of CUTEst problems again, with the best objective that the peers find."""

import csv

import numpy as np

from almprec.problems.cutest import _s2mpj
from benchmarks import cutest, lists
from benchmarks.timing import restart_with_one_thread
from reproduction.judge import FEASIBLE, LARGE


def draw(count: int, seed: int, max_n: int, excluding: list[str]) -> list[lists.Entry]:
    """The first problems in a seeded order that have an objective and constraints, and trace."""
    taken = {entry.name for name in excluding for entry in lists.read_list(name)}
    with (_s2mpj.root().parent / "probinfo_python.csv").open(encoding="utf-8") as file:
        facts = {row["problem_name"]: row for row in csv.DictReader(file)}
    names, chosen = list(_s2mpj.catalog().items()), []
    for index in np.random.default_rng(seed).permutation(len(names)):
        name, path = names[index]
        if name in taken or not (row := facts.get(path.stem)) or row["isfeasibility"] != "0":
            continue
        n, m, entry = int(row["dim"]), int(row["mcon"]), lists.Entry(name)
        if n <= max_n and 0 < m <= LARGE - n and entry.load().backend == "s2mpj":
            chosen.append(entry)
        if len(chosen) == count:
            break
    return sorted(chosen)


def main() -> None:
    config = lists.read_settings()
    settings = config["defaults"] | config["held_out"]["best_f"]
    rows = cutest.run(draw(**config["held_out"]["draw"]), settings, config)
    rows["best_f"] = rows.f.where((rows.violation <= FEASIBLE) & np.isfinite(rows.f))
    best = rows.groupby("problem", sort=False)[["n", "m", "best_f"]].min()
    best.to_csv(lists.LISTS / "other.csv", float_format="%.12g")


if __name__ == "__main__":
    restart_with_one_thread()
    main()
