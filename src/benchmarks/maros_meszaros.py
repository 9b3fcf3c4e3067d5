"""Run almprec, PIQP and Ipopt on half of Maros and Mészáros's convex quadratic programs."""

import os
import sys
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.io import loadmat

from benchmarks import command, contest, lists
from benchmarks.contest import Settings
from benchmarks.families import FAMILIES
from benchmarks.families.case import QP, Case
from benchmarks.timing import restart_with_one_thread
from reproduction.judge import FEASIBLE
from reproduction.plumbing import fetch, results
from reproduction.plumbing.results import Row

OPTIMAL = 1e-5
SOLVERS = ("almprec", "piqp", "ipopt")
_INFINITE = 1e19  # the files have 1e20, give or take its rounding


def load(path: Path) -> Case:
    """A file as OSQP's benchmarks store it: the last n rows of A are the bounds. The start is 0."""
    data = loadmat(path)
    P, A = (sparse.csr_array(data[key], dtype=float) for key in "PA")
    q, r, lower, upper = (data[key].astype(float).ravel() for key in "qrlu")
    lower[lower < -_INFINITE], upper[upper > _INFINITE] = -np.inf, np.inf
    n = len(q)
    qp = QP(P, q, A[:-n], lower[:-n], upper[:-n], lower[-n:], upper[-n:])
    call, constant = qp.call(np.zeros(n)), r.item()
    return Case(call | {"fun": lambda x: x @ (P @ x) / 2 + q @ x + constant}, qp)


def solved(row: Row, best_f: float) -> bool:
    feasible = row.get("violation", np.inf) <= FEASIBLE
    return bool(feasible and row["f"] <= best_f + OPTIMAL * max(1.0, abs(best_f)))


def obtain(name: str, sha256: str, folder: Path, sources: fetch.Sources, url: str) -> Path | None:
    """The verified file: from the folder, or fetched into it from the mirror or the address."""

    def verified(path: Path) -> bytes:
        if results.sha256(path) != sha256:
            raise ValueError(f"not the problem {name}")
        return path.read_bytes()

    file = f"{name}.mat"
    mirrored = [file, f"../maros-meszaros/{file}"]
    wanted = fetch.Wanted(name, folder / file, mirrored, [url.format(name=name)], verified)
    if (entry := fetch.obtain(wanted, sources))["stamp"]:
        return wanted.path
    print(f"{name} is unavailable", *entry["failures"], sep="\n  ", file=sys.stderr)
    return None


def run(settings: Settings) -> list[Row]:
    listed = {row["problem"]: row for row in lists.read_rows("maros-meszaros")}
    solvers, folder = settings.get("solvers", SOLVERS), Path(settings["folder"])
    offline = os.getenv("ALMPREC_OFFLINE", "").lower() not in ("", "0", "false", "no")
    sources = fetch.Sources(os.getenv("ALMPREC_MIRROR"), offline, **settings["download"])
    paths = {
        name: obtain(name, listed[name]["sha256"], folder, sources, settings["url"])
        for name in settings.get("only", listed)
    }
    rows: list[Row] = []
    if any(paths.values()):
        contest.warm_up(FAMILIES["contact"](10), solvers, settings)
    for name, path in paths.items():
        if path is None:
            rows.append({"problem": name, "outcome": "unavailable"})
            continue
        best_f = float(listed[name]["best_f"])
        for row in contest.run(load(path), solvers, settings, partial(solved, best_f=best_f)):
            rows.append({"problem": name, "best_f": best_f, "solved": solved(row, best_f)} | row)
            print(contest.describe(rows[-1]), file=sys.stderr, flush=True)
    return rows


def main(argv: list[str] | None = None) -> None:
    problems = [entry.label for entry in lists.read_list("maros-meszaros")]
    parser = command.parser("maros_meszaros", __doc__, problems, SOLVERS)
    parser.add_argument("--folder", help="where the .mat files are, or are to be put")
    args = parser.parse_args(argv)
    settings = command.overridden(lists.read_settings()["maros_meszaros"], args)
    rows = run(settings)
    command.save(args, settings, rows)
    for solver in settings.get("solvers", SOLVERS):
        own = [row["solved"] for row in rows if row.get("solver") == solver]
        print(f"{solver} solves {sum(own)} of {len(own)}")


if __name__ == "__main__":
    restart_with_one_thread()
    main()
