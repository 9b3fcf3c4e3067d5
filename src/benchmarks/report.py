"""Write the performance page from the saved rows of all benchmarks."""

import argparse
import importlib.metadata
import os
import platform
import re
from pathlib import Path

import pandas as pd

from benchmarks import cutest_report, large_report, scores
from reproduction.plumbing import results

_METHOD = """\
almprec runs with its default options. Every solver has one thread and a process of its own, and is
timed in the same run; compare the ratios, not the seconds. Set-up counts, and compiling does not.
A short solve is repeated and its best time kept. The harness judges each answer from x alone.
`workflow/bench.yaml` has the cases and the limits."""

_LOSSES = """\
## Where a peer wins

almprec is built for many variables and few dense constraints. On a small problem each of its steps
pays for Python, where Ipopt and SLSQP run compiled code; with many sparse constraints it factors a
matrix at each step, as Ipopt does, and may take more steps. The CUTEst tables below have those
ratios, and name each problem that a peer solves and almprec does not. On the large benchmarks:"""


def _machine() -> str:
    packages = ("almprec", "casadi", "nlopt", "numba", "numpy", "pyamg", "scipy")
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in packages)
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.machine()
    system = f"{platform.system()}, {processor}, {os.cpu_count()} cores"
    return f"Written by `make bench` on {system}: Python {platform.python_version()}, {versions}."


def write(cutest: list[Path], large: list[Path], folder: Path) -> None:
    runs = {path.stem: scores.load(path) for path in cutest}
    found = {path.stem: results.read(path) for path in large}
    rows = {part: large_report.frame(result) for part, result in found.items()}
    losses = large_report.losses(rows["linear"], rows["membranes"])
    sections = [
        *("# Performance", _machine(), _METHOD, _LOSSES),
        "\n".join(losses) or "- No peer is faster in any case that was run.",
        large_report.membranes(rows["membranes"]),
        large_report.linear(rows["linear"], found["linear"]["settings"]),
        large_report.apply(rows["apply"]),
        large_report.setup(rows["setup"]),
        cutest_report.section(runs),
    ]
    results.write_text(folder / "performance.md", "\n\n".join(sections) + "\n")
    summary = pd.concat({name: scores.summary(run) for name, run in runs.items()}, names=["run"])
    results.write_text(folder / "benchmarks/cutest.csv", summary.to_csv(float_format="%.3g"))
    cutest_report.profiles(runs, folder / "benchmarks/cutest.png")
    large_report.plot(rows["membranes"], folder / "benchmarks/membrane.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cutest", type=Path, nargs="+", required=True, help="each run's rows")
    parser.add_argument("--large", type=Path, nargs="+", required=True, help="each part's rows")
    parser.add_argument("--folder", type=Path, required=True, help="where to write")
    write(**vars(parser.parse_args()))
