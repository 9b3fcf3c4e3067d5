"""How long a first call waits for Numba: with an empty cache, and in each later process."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks import command, lists
from benchmarks.markdown import cell
from benchmarks.timing import restart_with_one_thread
from reproduction.plumbing.results import Row

#: Each is an expression, for a process that has imported next to nothing.
CALLS = {
    "small": "partial(almprec.minimize, **membrane(4, 2, m=3))",
    "membrane": "partial(almprec.minimize, **membrane(16, 3))",
    "gradients": "partial(almprec.minimize, **membrane(30, 2) | {'hess': None})",
    "products": "partial(almprec.minimize, **family('factor_portfolio', 3000))",
    "full": "partial(almprec.minimize, **family('kernel_svm', 600))",
    "linear": "partial(almprec.solve, laplacian(24, 3), *columns(24**3, 20))",
}
_PROBE = """
from functools import partial
from time import perf_counter

def took(call):
    start = perf_counter()
    call()
    return perf_counter() - start

def family(name, n):
    from benchmarks.families import FAMILIES
    return FAMILIES[name](n).kwargs

importing = took(lambda: __import__("almprec").minimize)
import almprec
from benchmarks.large_problems import columns, laplacian, membrane
call = {call}
print([importing, took(call), took(call)])
"""


def probe(name: str, cache: str, time_limit: float) -> Row:
    """In a new process: the import's seconds, and those of a first call beyond the second's."""
    script = [sys.executable, "-c", _PROBE.format(call=CALLS[name])]
    env = os.environ | {"NUMBA_CACHE_DIR": cache}
    try:
        done = subprocess.run(script, env=env, capture_output=True, text=True, timeout=time_limit)
    except subprocess.TimeoutExpired:
        return {"outcome": "time-out"}
    if done.returncode:
        return {"outcome": "crash", "error": done.stderr[-200:]}
    importing, first, second = json.loads(done.stdout)
    return {"outcome": "success", "import": importing, "wait": max(first - second, 0.0)}


def run(settings: dict[str, Any]) -> list[Row]:
    rows = []
    for name in settings["calls"]:
        with tempfile.TemporaryDirectory() as cache:
            for process in ("first", "later"):
                row = probe(name, cache, settings["time_limit"])
                rows.append({"call": name, "process": process} | row)
                print(*(f"{key}={cell(value)}" for key, value in rows[-1].items()), file=sys.stderr)
    return rows


if __name__ == "__main__":
    restart_with_one_thread()
    parser = argparse.ArgumentParser("python -m benchmarks.startup", description=__doc__)
    parser.add_argument("--only", **command.names(CALLS), help=f"from {', '.join(CALLS)}")
    parser.add_argument("--output", type=Path, metavar="FILE.json", help="save the rows")
    args, settings = parser.parse_args(), lists.read_settings()["startup"]
    settings["calls"] = args.only or settings["calls"]
    command.save(args, settings, run(settings))
