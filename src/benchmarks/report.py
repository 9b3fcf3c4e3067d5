"""Write the performance page from the saved rows of all benchmarks."""

import argparse
import importlib.metadata
import os
import platform
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from benchmarks import lists, planted, rules, scores
from benchmarks.page import applications, cutest, growth, large, maros_meszaros, startup, tools
from reproduction.plumbing import results
from reproduction.plumbing.provenance import processor
from reproduction.plumbing.results import Row

_METHOD = """\
almprec runs with its default options. Every solver has one thread and a process of its own, forked
from one that has loaded and compiled what it needs. Times are CPU seconds of one run of the
benchmarks; compare the ratios, not the seconds. Set-up counts, and compiling does not. A short
solve is repeated and its best time kept. The harness judges each answer from x alone."""

_RERUN = """\
## Running the benchmarks

`make bench` runs every part and writes this page; it wants a machine that does nothing else.
`workflow/bench.yaml` has the cases and the limits, and the variable `ALMPREC_BENCH` may name a file
whose sections replace them. Each part saves its rows under `data/results/bench/`. To run one again,
and write the page from the saved rows:

```sh
make ARGS="--force data/results/bench/applications.json"
.venv/bin/python -m benchmarks.report
```

`python -m benchmarks.PART --help` shows how to run a few problems or solvers, where PART is
`applications`, `tools`, `growth`, `maros_meszaros`, `cutest`, `rules` or `startup`."""


class Part(NamedTuple):
    """What the page makes of one file of rows."""

    section: Callable[[list[Row], dict[str, Any]], str]
    headlines: Callable[[list[Row]], Iterable[tuple[str, str]]]
    losses: Callable[[list[Row]], Iterable[str]] = lambda _: ()


PARTS = {
    "applications": Part(applications.section, applications.headlines, applications.losses),
    "held_out": Part(
        applications.held_out_section, applications.held_out_headlines, applications.losses
    ),
    "practice": Part(
        applications.practice_section, applications.practice_headlines, applications.losses
    ),
    "tools": Part(tools.section, tools.headlines, tools.losses),
    "growth": Part(growth.section, growth.headlines),
    "maros_meszaros": Part(maros_meszaros.section, maros_meszaros.headlines, maros_meszaros.losses),
    "planted": Part(planted.section, lambda _: ()),
    "rules": Part(rules.section, lambda _: ()),
    "startup": Part(startup.section, startup.headlines),
}
_LARGE = ("membranes", "linear", "apply", "setup")


def _machine() -> str:
    packages = [
        "almprec",
        "casadi",
        "clarabel",
        "cvxpy",
        "nlopt",
        "numba",
        "numpy",
        "piqp",
        "pyamg",
        "scikit-learn",
        "scipy",
    ]
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in packages)
    system = f"{platform.system()}, {processor()}, {os.cpu_count()} cores"
    return f"Written by `make bench` on {system}: Python {platform.python_version()}, {versions}."


class Page:
    """Collects the headlines, the losses and the sections of the parts whose rows are there."""

    def __init__(self, rows: Path, folder: Path) -> None:
        self.rows, self.folder, self.figures = rows, folder, folder / "benchmarks"
        self.headlines: list[tuple[str, str]] = []
        self.losses: list[str] = []
        self.sections: list[str] = []

    def has(self, *files: str) -> bool:
        missing = [file for file in files if not (self.rows / file).exists()]
        self.headlines += [(f"`{file}`", "not measured") for file in missing]
        return not missing

    def add(self, name: str) -> None:
        if self.has(f"{name}.json"):
            part, saved = PARTS[name], results.read(self.rows / f"{name}.json")
            self.headlines += part.headlines(saved["rows"])
            self.losses += part.losses(saved["rows"])
            self.sections += [part.section(saved["rows"], saved["settings"])]

    def add_large(self) -> None:
        if not self.has(*(f"large/{part}.json" for part in _LARGE)):
            return
        saved = {part: results.read(self.rows / f"large/{part}.json") for part in _LARGE}
        rows = {part: large.frame(result) for part, result in saved.items()}
        self.losses += large.losses(rows["linear"], rows["membranes"])
        self.sections += [
            large.membranes(rows["membranes"]),
            large.linear(rows["linear"], saved["linear"]["settings"]),
            large.apply(rows["apply"]),
            large.setup(rows["setup"]),
        ]
        large.plot(rows["membranes"], self.figures / "membrane.png")

    def add_cutest(self) -> None:
        files = {name: f"cutest/{name}.csv" for name in lists.read_settings()["runs"]}
        runs = {name: scores.load(self.rows / f) for name, f in files.items() if self.has(f)}
        if not runs:
            return
        self.headlines += cutest.headlines(runs)
        self.losses += cutest.losses(runs)
        self.sections += [cutest.section(runs)]
        summary = pd.concat(
            {name: scores.summary(run) for name, run in runs.items()}, names=["run"]
        )
        results.write_text(self.figures / "cutest.csv", summary.to_csv(float_format="%.3g"))
        cutest.profiles(runs, self.figures / "cutest.png")

    def write(self) -> None:
        if not any(self.rows.rglob("*.*")):
            raise SystemExit(f"There are no rows in {self.rows}; `make bench` makes them.")
        self.figures.mkdir(parents=True, exist_ok=True)
        for name in ("applications", "held_out", "practice", "tools", "growth"):
            self.add(name)
        self.add_large()
        self.add("maros_meszaros")
        self.add_cutest()
        self.add("planted")
        self.add("rules")
        self.add("startup")
        glance = ["| work | almprec |", "|---|---|", *(f"| {a} | {b} |" for a, b in self.headlines)]
        losses = "\n".join(f"- {loss}" for loss in self.losses or ["In no case that was run."])
        parts = ["# Performance", _machine(), _METHOD, "\n".join(glance)]
        parts += ["## Where a peer wins", losses, *self.sections, _RERUN]
        results.write_text(self.folder / "performance.md", "\n\n".join(parts) + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.report", description=__doc__)
    parser.add_argument("--rows", type=Path, default="data/results/bench", help="where to read")
    parser.add_argument("--folder", type=Path, default="docs", help="where to write")
    Page(**vars(parser.parse_args())).write()
