"""The benchmark's settings, its lists of CUTEst problems, and their starting points.

`python -m reproduction.benchmarks.lists` draws the held-out list again.
"""

import csv
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from almprec.problems.cutest import CutestProblem, _s2mpj, load_cutest
from reproduction.judge import LARGE

ROOT = Path(__file__).parents[3]
SETTINGS = ROOT / "workflow" / "bench.yaml"
LISTS = ROOT / "data" / "benchmarks"


class Entry(NamedTuple):
    """A problem as NAME or NAME:SIZE, and the lowest objective known for it."""

    label: str
    best_f: float = np.nan

    def load(self) -> CutestProblem:
        # The lists' sizes and values are S2MPJ's; other copies of CUTEst have other defaults.
        name, *sizes = self.label.split(":")
        return load_cutest(name, *map(float, sizes), backend="s2mpj")


def read_settings(path: Path = SETTINGS) -> dict[str, Any]:
    settings: dict[str, Any] = yaml.safe_load(path.read_text(encoding="utf-8"))
    return settings


def read_list(name: str) -> list[Entry]:
    with (LISTS / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    return [Entry(row["problem"], float(row.get("best_f") or "nan")) for row in rows]


def arguments(problem: CutestProblem, seed: int | None, spread: float) -> dict[str, Any]:
    """The call for a problem: its start, moved by up to spread·max(1, |x|) if there is a seed."""
    x0 = problem.x0
    if seed is not None:
        rng = np.random.default_rng([seed, zlib.crc32(problem.name.encode())])
        x0 = x0 + spread * np.maximum(1, abs(x0)) * rng.uniform(-1, 1, problem.n)
    return problem.kwargs | {"x0": np.clip(x0, problem.bounds.lb, problem.bounds.ub)}


def draw(count: int, seed: int, max_n: int, excluding: list[str]) -> list[CutestProblem]:
    """The first problems in a seeded order that have an objective and constraints, and trace."""
    taken = {entry.label.partition(":")[0] for name in excluding for entry in read_list(name)}
    with (_s2mpj.root().parent / "probinfo_python.csv").open(encoding="utf-8") as file:
        facts = {row["problem_name"]: row for row in csv.DictReader(file)}
    names, chosen = list(_s2mpj.catalog().items()), []
    for index in np.random.default_rng(seed).permutation(len(names)):
        name, path = names[index]
        if name in taken or not (row := facts.get(path.stem)) or row["isfeasibility"] != "0":
            continue
        n, m = int(row["dim"]), int(row["mcon"])
        if n <= max_n and 0 < m <= LARGE - n and (p := Entry(name).load()).backend == "s2mpj":
            chosen.append(p)
        if len(chosen) == count:
            break
    return sorted(chosen, key=lambda problem: problem.name)


if __name__ == "__main__":
    lines = [f"{p.name},{p.n},{p.m},\n" for p in draw(**read_settings()["held_out"])]
    (LISTS / "other.csv").write_text("".join(["problem,n,m,best_f\n", *lines]), encoding="utf-8")
