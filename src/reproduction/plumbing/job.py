"""The process behind every rule: `python -m reproduction.plumbing.job MODULE:FUNCTION ...`.

The function takes a `Job`. Rules stay thin this way, and tests can import all that they run.
"""

import argparse
import importlib
import importlib.metadata
import json
import os
import platform
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from reproduction.plumbing import results

_THREADS = ("OMP", "OPENBLAS", "MKL", "NUMBA")
PACKAGES = ("almprec", "numpy", "scipy", "numba", "pyamg", "qdldl", "casadi", "optiprofiler")


@dataclass
class Job:
    settings: dict[str, Any] = field(default_factory=dict)
    input: list[str] = field(default_factory=list)
    output: list[str] = field(default_factory=list)
    sources: dict[str, Any] = field(default_factory=dict)


def versions() -> dict[str, str]:
    found = {package: importlib.metadata.version(package) for package in PACKAGES}
    return {"python": platform.python_version(), **found}


def experiment(job: Job) -> None:
    """Run `reproduction.MODULE.run`, once or for each of the parts, and store its rows."""
    settings = dict(job.settings)
    module = importlib.import_module(f"reproduction.{settings['module']}")
    # An experiment sees only the files that were verified.
    known, own = settings["files"], settings["own"]
    settings["files"] = {n: path for n, path in known.items() if path in job.input or n in own}
    settings["sif"] = {Path(path).stem: path for path in job.input if path.endswith(".SIF")}
    files = settings["files"] | {f"{name}.SIF": path for name, path in settings["sif"].items()}
    checksums = {name: results.sha256(path) for name, path in files.items()}
    if parts := settings.pop("parts", None):
        rows = [
            row | {"part": name} for name in parts for row in module.run(settings | parts[name])
        ]
    else:
        rows = list(module.run(settings))
    results.write(
        job.output[0], settings=job.settings, inputs=checksums, versions=versions(), rows=rows
    )


def _json(argument: str) -> Any:
    return json.loads(sys.stdin.buffer.read() if argument == "-" else argument)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("function")
    for name in ("--settings", "--sources"):
        parser.add_argument(name, type=_json, default={})
    for name in ("--input", "--output"):
        parser.add_argument(name, nargs="*", default=[])
    arguments = vars(parser.parse_args())
    # Before NumPy loads: one thread, so that the numbers do not depend on --cores.
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREADS})
    module, function = arguments.pop("function").split(":")
    getattr(importlib.import_module(f"reproduction.{module}"), function)(Job(**arguments))


if __name__ == "__main__":
    main()
