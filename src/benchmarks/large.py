"""The benchmarks with many variables and few dense constraints, one part at a time."""

import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyamg
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse.linalg import LinearOperator, cg, splu

import almprec
from almprec import auxiliary
from almprec._types import Array, Matrix
from benchmarks import command, lists
from benchmarks.large_problems import columns, laplacian, membrane, stationarity
from benchmarks.lists import Settings
from benchmarks.markdown import cell
from benchmarks.peers.ipopt import ipopt
from benchmarks.timing import (
    isolated,
    peak_megabytes,
    release_memory,
    restart_with_one_thread,
    timed,
)
from reproduction.judge import judge
from reproduction.plumbing.results import Row

Job = tuple[Row, Callable[[], Row]]  # what labels a row, and what measures the rest of it


def _woodbury(invert: Callable[[Matrix], Any], M: Matrix, V: Array, y: Array, s: Settings) -> Any:
    """What a SciPy user would write: `cg`, with Woodbury's formula around a solver for M."""
    solve, rho, steps = invert(M), s["rho"], list[Array]()
    W = np.column_stack([solve(v) for v in V.T])
    C = cho_factor(np.eye(V.shape[1]) / rho + V.T @ W)
    H: Any = lambda x: M @ x + rho * (V @ (V.T @ x))  # noqa: E731
    P: Any = lambda r: solve(r) - W @ cho_solve(C, W.T @ r)  # noqa: E731
    H, P = (LinearOperator(M.shape, each, dtype=float) for each in (H, P))
    x, _ = cg(H, y, rtol=s["rtol"], M=P, callback=steps.append)
    return x, {"iterations": len(steps)}


def _almprec(M: Matrix, V: Array, y: Array, s: Settings) -> Any:
    result = almprec.solve(M, V, y, s["rho"], rtol=s["rtol"])
    return result.x, {"iterations": result.iterations, "aux": result.aux}


_LINEAR: dict[str, Callable[..., Any]] = {
    "almprec": _almprec,
    "pyamg": partial(
        _woodbury, lambda M: pyamg.smoothed_aggregation_solver(M).aspreconditioner().matvec
    ),
    "splu": partial(
        _woodbury,
        lambda M: splu(M.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve,
    ),
}


def linear(s: Settings, matrices: list[Path]) -> Iterator[Job]:
    def work(make: Callable[[], Matrix], m: int, solver: str) -> Row:
        M = make()
        M = sparse.csr_array((M.data, M.indices.astype("i4"), M.indptr.astype("i4")))  # for PyAMG
        V, y = columns(M.shape[0], m)
        release_memory()
        (x, row), seconds, first = timed(lambda: _LINEAR[solver](M, V, y, s), **s["timing"])
        residual = np.linalg.norm(y - M @ x - s["rho"] * (V @ (V.T @ x))) / np.linalg.norm(y)
        solved = bool(residual <= s["rtol"])
        return dict(row, n=M.shape[0], seconds=seconds, first=first, solved=solved)

    cases = [(_grid(c), partial(laplacian, c["k"], c["d"]), c["peers"]) for c in s["grids"]]
    for path in matrices:
        cases.append((path.stem, partial(almprec.read_matrix, path), s["matrix_peers"]))
    for case, make, peers in cases:
        for m in s["m"]:
            for solver in ["almprec", *peers]:
                yield {"case": case, "m": m, "solver": solver}, partial(work, make, m, solver)


def apply(s: Settings, _: list[Path]) -> Iterator[Job]:
    def work(m: int) -> Row:
        M = laplacian(**s["apply"])
        V, r = columns(M.shape[0], m)
        P = almprec.preconditioner(M, V, s["rho"], aux="jacobi")
        B_rows, B_columns = np.ascontiguousarray(V), np.asfortranarray(V)
        calls = {
            "P": lambda: P @ r,
            "P_M": lambda: P.P_M @ r,
            "by_rows": lambda: B_rows @ (B_rows.T @ r),
            "by_columns": lambda: B_columns @ (B_columns.T @ r),
        }
        best = dict.fromkeys(calls, np.inf)
        for _ in range(30):  # in turns, so that a slow spell of the machine hits all alike
            for name, call in calls.items():
                start = time.perf_counter()
                call()
                best[name] = min(best[name], time.perf_counter() - start)
        passes = min(best["by_rows"], best["by_columns"])
        return {"seconds": best["P"] - best["P_M"], "passes": passes}

    for m in s["m"]:
        yield {"case": _grid(s["apply"]), "m": m}, partial(work, m)


def membranes(s: Settings, _: list[Path]) -> Iterator[Job]:
    def work(k: int, d: int, solver: str) -> Row:
        call, row = membrane(k, d), {}
        if solver == "ipopt":
            options = {"mu_strategy": "adaptive", "obj_scaling_factor": float(k**d)}
            if d == 2:  # QAMD is the better ordering in the plane, and the worse in space
                options["mumps_pivot_order"] = 6
            (x, _), seconds, _ = timed(lambda: ipopt(call, options), **s["timing"])
        else:
            update = "always" if solver == "rebuilding" else None
            solve = partial(almprec.minimize, **call, update=update)
            result, seconds, _ = timed(solve, **s["timing"])
            counts = ("inner", "krylov", "updates_m", "columns_built")
            x, row = result.x, {"aux": result.aux} | {key: result.counts[key] for key in counts}
        megabytes = peak_megabytes()
        verdict = judge(call, x)
        measures = {"f": verdict.f, "violation": verdict.violation, "kkt": stationarity(call, x)}
        return row | measures | {"seconds": seconds, "megabytes": megabytes}

    for case in s["membranes"]:
        k, d = case["k"], case["d"]
        for solver in ["almprec", *case["peers"]]:
            label = {"case": _grid(case), "n": k**d, "d": d, "solver": solver}
            yield label, partial(work, k, d, solver)


def setup(s: Settings, _: list[Path]) -> Iterator[Job]:
    def work(name: str, k: int, d: int) -> Row:
        M = laplacian(k, d)
        fill, seconds, _ = timed(lambda: auxiliary.build(name, M).fill, **s["timing"])
        tracemalloc.start()
        auxiliary.build(name, M)
        return {
            "fill": fill,
            "seconds": seconds,
            "megabytes": tracemalloc.get_traced_memory()[1] / 1e6,
        }

    for name in ("sainv", "ilu"):
        for case in s["setup"]:
            label = {"case": _grid(case), "n": case["k"] ** case["d"], "solver": name}
            yield label, partial(work, name, case["k"], case["d"])


PARTS = {"linear": linear, "apply": apply, "membranes": membranes, "setup": setup}


def _grid(case: Settings) -> str:
    return f"{case['k']}{'⁰¹²³'[case['d']]}"


def _warm_up() -> None:
    """Compile and load every kernel here, once, for all the forked processes."""
    M = laplacian(50, 2)
    for aux in ("auto", "amg", "exact", "ilu", "sainv"):
        almprec.solve(M, *columns(2500, 10), aux=aux)
    almprec.minimize(**membrane(50, 2))
    ipopt(membrane(5, 2))


def run(part: str, settings: Settings, matrices: list[Path]) -> list[Row]:
    def chosen(label: Row) -> bool:
        case, solver = label["case"], label.get("solver")
        return case in settings.get("only", [case]) and solver in settings.get("solvers", [solver])

    _warm_up()
    rows = []
    for label, work in PARTS[part](settings, matrices):
        if chosen(label):
            print(part, *label.values(), end=": ", file=sys.stderr, flush=True)
            rows.append(label | (row := isolated(work)))
            print(*(f"{key}={cell(value)}" for key, value in row.items()), file=sys.stderr)
    return rows


def main(argv: list[str] | None = None) -> None:
    def cases(text: str) -> list[str]:
        return text.replace("^2", "²").replace("^3", "³").split(",")

    parser = command.parser("large", __doc__, (), [*_LINEAR, "ipopt", "rebuilding"])
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--only", type=cases, metavar="32^3,300^2", help="just these cases")
    parser.add_argument("--matrices", type=Path, nargs="*", default=[], help="real ones, as files")
    args = parser.parse_args(argv)
    settings = command.overridden(lists.read_settings()["large"], args)
    settings["matrices"] = [path.stem for path in args.matrices]
    if not (rows := run(args.part, settings, args.matrices)):
        parser.error(f"{lists.SETTINGS.name} has no such case in {args.part}")
    command.save(args, settings, rows)


if __name__ == "__main__":
    restart_with_one_thread()
    main()
