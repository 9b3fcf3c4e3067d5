"""Write the performance page from the saved rows of all benchmarks."""

import argparse
import contextlib
import importlib.metadata
import os
import platform
import traceback
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from benchmarks import lists, planted, rules, scores
from benchmarks.markdown import reflowed
from benchmarks.page import (
    applications,
    cutest,
    growth,
    large,
    maros_meszaros,
    neighbours,
    startup,
    targets,
    tools,
)
from benchmarks.page.targets import Target
from reproduction.judge import FEASIBLE
from reproduction.plumbing import provenance, results
from reproduction.plumbing.results import Row

_PACKAGES = "almprec casadi clarabel cvxpy nlopt numba numpy piqp pyamg scikit-learn scipy unopy"

_METHOD = f"""\
almprec has its default options, and its rules were chosen with these problems in view unless a
section says otherwise. Each solver has one thread and a process of its own. Times are CPU seconds,
the best of up to three for a short solve; set-up counts, and compiling does not. The harness judges
each answer from x alone; *feasible* is a violation of at most {FEASIBLE:g}. *Speed* is a peer's
time over almprec's, so below 1× the peer wins. Means are geometric, over the problems that both
solve. [`benchmarks/`](benchmarks/) has the rows behind each section."""

_RERUN = """\
## Running the benchmarks

`make bench` installs `envs/bench.txt`, runs every part and writes this page, even if a part fails.
It wants an idle machine. Parts run side by side, one to a core, but for those that
`workflow/bench.yaml` lists as `alone`. That file has the cases, limits and peers' options, and
`ALMPREC_BENCH` may name one whose sections replace them. To run a part again and rewrite the page:

```sh
make ARGS="--force data/results/bench/applications.json"
.venv/bin/python -m benchmarks.report
```

`python -m benchmarks.PART --help` shows how to run a few problems, where PART is `applications`,
`neighbours`, `seeds`, `tools`, `growth`, `large`, `maros_meszaros`, `cutest`, `planted`, `rules` or
`startup`."""


def _flat(rows: list[Row]) -> pd.DataFrame:
    """Without the counts of steps, which are too many to read."""
    return pd.DataFrame(rows).drop(columns="counts", errors="ignore")


def _not_right(rows: list[Row]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    return table[table.outcome != planted.RIGHT]


class Part(NamedTuple):
    """What the page makes of one file of rows."""

    section: Callable[[list[Row], dict[str, Any]], str] = lambda *_: ""
    targets: Callable[[list[Row]], Iterable[Target]] = lambda _: ()
    details: Callable[[list[Row]], pd.DataFrame] = _flat  # for docs/benchmarks


PARTS = {
    "practice": Part(applications.practice_section, targets.practice),
    "neighbours": Part(neighbours.section, targets.neighbouring),
    "seeds": Part(targets=targets.seeds),
    "applications": Part(applications.section),
    "held_out": Part(applications.held_out_section),
    "growth": Part(growth.section),
    "tools": Part(tools.section, targets.tools),
    "maros_meszaros": Part(maros_meszaros.section),
    "planted": Part(planted.section, targets.planted, _not_right),
    "rules": Part(rules.section, details=rules.earnings),
    "startup": Part(startup.section),
}


def _machine() -> str:
    versions = [f"Python {platform.python_version()}"]
    for name in _PACKAGES.split():
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions += [f"{name} {importlib.metadata.version(name)}"]
    system = f"{platform.system()}, {provenance.processor()}, {os.cpu_count()} cores"
    commit = provenance.now()["commit"]
    return f"Written by `make bench` at commit {commit}, on {system}: {', '.join(versions)}."


class Page:
    """Collects the targets and the sections of the parts whose rows are there."""

    def __init__(self, rows: Path, folder: Path) -> None:
        self.rows, self.folder, self.details = rows, folder, folder / "benchmarks"
        self.targets: list[Target] = []
        self.sections: list[str] = []
        self.missing: list[str] = []
        self.faults = 0

    @contextlib.contextmanager
    def part(self, name: str) -> Iterator[None]:
        """A part without rows, or one that cannot be shown, is named and costs only itself."""
        try:
            yield
        except FileNotFoundError:
            self.missing += [f"`{name}`"]
        except Exception:
            traceback.print_exc()
            self.missing += [f"`{name}`, whose rows could not be shown"]
            self.faults += 1

    def save(self, name: str, table: pd.DataFrame) -> None:
        rough = table.columns.intersection(["seconds", "first", "time_limit", "violation"])
        short = {key: table[key].map("{:.4g}".format, na_action="ignore") for key in rough}
        text = table.assign(**short).to_csv(index=False, float_format="%.10g")
        results.write_text(self.details / f"{name}.csv", text)

    def add(self, *names: str) -> None:
        for name in names:
            (self.details / f"{name}.csv").unlink(missing_ok=True)
            with self.part(name):
                part, saved = PARTS[name], results.read(self.rows / f"{name}.json")
                self.save(name, part.details(saved["rows"]))
                self.sections += [part.section(saved["rows"], saved["settings"])]
                self.targets += part.targets(saved["rows"])

    def add_large(self) -> None:
        for name, section in large.SECTIONS.items():
            (self.details / f"{name}.csv").unlink(missing_ok=True)
            with self.part(name):
                saved = results.read(self.rows / f"large/{name}.json")
                self.save(name, rows := large.frame(saved))
                self.sections += [section(rows, saved["settings"])]
                if name == "membranes":
                    large.plot(rows, self.details / "membrane.png")

    def add_cutest(self) -> None:
        runs, others = {}, {}
        for name in lists.read_settings()["runs"]:
            with self.part(f"cutest/{name}"):
                runs[name] = rows = scores.load(self.rows / f"cutest/{name}.csv")
                if scores.comparison(rows) in scores.WITHOUT_HESSIANS:
                    self.targets += targets.cutest(name, rows)
                else:
                    others[name] = rows
        if not runs:
            return
        with self.part("cutest"):
            self.sections += [cutest.section(others)]
            summaries = {name: scores.summary(run) for name, run in runs.items()}
            text = pd.concat(summaries, names=["run"]).to_csv(float_format="%.3g")
            results.write_text(self.details / "cutest.csv", text)
            self.save("cutest_unsolved", cutest.unsolved(runs))
            cutest.profiles(runs, self.details / "cutest.png")

    def write(self) -> None:
        if not any(self.rows.rglob("*.*")):
            raise SystemExit(f"There are no rows in {self.rows}; `make bench` makes them.")
        self.details.mkdir(parents=True, exist_ok=True)
        self.add("practice", "neighbours", "seeds", "applications", "held_out", "growth", "tools")
        self.add_large()
        self.add("maros_meszaros")
        self.add_cutest()
        self.add("planted", "rules", "startup")
        glance = ["| work | target | reached | met |", "|---|---|---|---|"]
        for *words, met in self.targets:
            glance += [f"| {' | '.join(words)} | {'' if met is None else 'yes' if met else 'no'} |"]
        missing = f"**Not measured**: {'; '.join(self.missing)}." if self.missing else ""
        parts = ["# Performance", "\n".join(glance), missing, _machine(), _METHOD, *self.sections]
        text = reflowed("\n\n".join([*filter(None, parts), _RERUN]))
        results.write_text(self.folder / "performance.md", text + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.report", description=__doc__)
    parser.add_argument("--rows", type=Path, default="data/results/bench", help="where to read")
    parser.add_argument("--folder", type=Path, default="docs", help="where to write")
    (page := Page(**vars(parser.parse_args()))).write()
    if page.faults:
        raise SystemExit(f"The page is written, but lacks {page.faults} parts that have rows.")
