"""The benchmark's settings, its lists of problems, and their starting points."""

import csv
import os
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from almprec._checks import unknown
from almprec.problems.cutest import CutestProblem, load_cutest

ROOT = Path(__file__).parents[2]
_STANDARD = ROOT / "workflow" / "bench.yaml"
SETTINGS = Path(os.environ.get("ALMPREC_BENCH") or _STANDARD)
LISTS = ROOT / "data" / "benchmarks"
Settings = dict[str, Any]  # a section of that file


class Entry(NamedTuple):
    """A problem as NAME or NAME:SIZE, and the lowest objective known for it."""

    label: str
    best_f: float = np.nan

    @property
    def name(self) -> str:
        return self.label.partition(":")[0]

    def load(self) -> CutestProblem:
        # The lists' sizes and values are S2MPJ's; other copies of CUTEst have other defaults.
        name, *sizes = self.label.split(":")
        return load_cutest(name, *map(float, sizes), backend="s2mpj")


def read_settings() -> dict[str, Any]:
    """workflow/bench.yaml, but for each section that the file named by ALMPREC_BENCH has."""
    standard, own = (yaml.safe_load(path.read_bytes()) for path in (_STANDARD, SETTINGS))
    if not isinstance(own, dict):
        raise ValueError(f"{SETTINGS} must hold sections like those of {_STANDARD}")
    if strange := [name for name in own if name not in standard]:
        raise unknown(f"section of {SETTINGS}", strange[0], standard)
    return dict(standard, **own)


def read_rows(name: str) -> list[dict[str, str]]:
    with (LISTS / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def read_list(name: str) -> list[Entry]:
    return [Entry(row["problem"], float(row.get("best_f") or "nan")) for row in read_rows(name)]


def arguments(problem: CutestProblem, seed: int | None, spread: float) -> dict[str, Any]:
    """The call for a problem: its start, moved by up to spread·max(1, |x|) if there is a seed."""
    x0 = problem.x0
    if seed is not None:
        rng = np.random.default_rng([seed, zlib.crc32(problem.name.encode())])
        x0 = x0 + spread * np.maximum(1, abs(x0)) * rng.uniform(-1, 1, problem.n)
    return problem.kwargs | {"x0": np.clip(x0, problem.bounds.lb, problem.bounds.ub)}
