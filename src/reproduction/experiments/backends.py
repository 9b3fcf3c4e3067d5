"""One back end on linear systems and in ALM solves, whatever it does when it is called."""

import functools
import itertools
import time
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import LinearOperator

import almprec
from almprec.harness import auxiliary, cg, read_symmetric
from reproduction import standin
from reproduction.experiments import generated, optimization
from reproduction.experiments.common import Settings, definite, hessian
from reproduction.experiments.supervisor import supervised
from reproduction.plumbing.results import Row


def run(settings: Settings) -> Iterator[Row]:
    """PCG on the `matrices` and the `generated` ones, the paper's `runs`, and the default solver
    on the `obstacles`."""
    names = [*settings["matrices"], *settings.get("generated", [])]
    grid = itertools.product(names, settings["m"], settings.get("rho", []))
    cases = [{"kind": "linear", "problem": name, "m": m, "rho": rho} for name, m, rho in grid]
    cases += [
        {"kind": "alm", "problem": run["problem"], "run": index}
        | ({"source": "stand-in"} if standin.size(run["problem"]) else {})
        for index, run in enumerate(settings.get("runs", []))
    ]
    obstacles = itertools.product(settings.get("obstacles", []), settings["m"])
    cases += [{"kind": "minimize", "problem": name, "m": m} for name, m in obstacles]
    lacking = set(settings["matrices"]) - set(settings["files"])
    missing = [case for case in cases if case["kind"] == "linear" and case["problem"] in lacking]
    outcomes = supervised(
        functools.partial(_warm_up, settings),
        functools.partial(_measure, settings),
        [case for case in cases if case not in missing],
        settings["time_limit"],
        settings.get("cpu_limit", 0),
    )
    for number, case in enumerate(cases):
        outcome = {"status": "unavailable"} if case in missing else next(outcomes)
        yield {"aux": settings["aux"], "case": number} | case | outcome
    outcomes.close()


def _warm_up(settings: Settings) -> None:
    """Compile the back end's kernels, so that no case is timed with that."""
    n = 600
    M = diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(n, n)).tocsr()
    for m in settings["m"]:
        V = np.random.default_rng(0).standard_normal((n, min(m, 20)))
        almprec.preconditioner(M, V, aux=settings["aux"]) @ np.ones(n)
    if settings.get("obstacles"):
        _obstacle(settings, {"problem": "laplace-3d:14", "m": settings["m"][0]})


def _measure(settings: Settings, case: Row) -> Row:
    if case["kind"] == "linear":
        return _system(settings, case)
    if case["kind"] == "minimize":
        return _obstacle(settings, case)
    run = settings["runs"][case["run"]]
    problem = optimization.load(run["problem"], settings)
    optimization.warm_up(problem, run, settings)
    row = optimization.solve(problem, run, settings)
    kept = {key: row[key] for key in ("status", "n", "m", "source") if key in row}
    return kept | {"iterations": row.get("krylov"), "solve_seconds": row.get("seconds")}


def _obstacle(settings: Settings, case: Row) -> Row:
    kwargs = generated.obstacle(generated.matrix(case["problem"]), case["m"], settings["seed"])
    start = time.process_time()
    result = almprec.minimize(**kwargs, aux=settings["aux"], tol=settings["tol"])
    row = {"n": result.x.size, "solve_seconds": time.process_time() - start}
    problem = optimization.Problem(kwargs, case["m"], "generated", None)
    row["status"] = optimization.judged(problem, result.x, result.multipliers, settings["judge"])[
        "status"
    ]
    return row | {"iterations": result.counts["krylov"], "steps": result.counts["inner"]}


@functools.lru_cache(1)
def _matrix(path: str, lambda_min: float) -> csr_array:
    return definite(csr_array(read_symmetric(path)), lambda_min)[0]


def _system(settings: Settings, case: Row) -> Row:
    path = settings["files"].get(case["problem"])
    M = _matrix(path, settings["lambda_min"]) if path else generated.matrix(case["problem"])
    n, rng = M.shape[0], np.random.default_rng(settings["seed"])
    # Each row in the units of M, or V would vanish beside a stiffness matrix.
    units = np.sqrt(M.diagonal())
    y = units * rng.standard_normal(n)
    V = units[:, None] * rng.standard_normal((n, case["m"])) / np.sqrt(n)

    own = M.copy()  # the back end may write to it
    start = time.process_time()
    P_M = auxiliary.build(settings["aux"], own)
    seconds = time.process_time() - start
    row: Row = {"n": n, "shift": float(P_M.shift or 0)}
    if P_M.fill is not None:
        row |= {"fill": int(P_M.fill), "fill_m": int(P_M.fill) / M.count_nonzero()}
    if fault := _fault(P_M, M, rng):
        return row | {"status": "not SPD", "note": fault}

    start = time.process_time()
    P = almprec.preconditioner(M, V, case["rho"], aux=P_M)
    built = time.process_time()
    H = hessian(M, V, case["rho"])
    result = cg(H, y, P.matvec, rtol=settings["rtol"], maxiter=settings["max_iterations"])
    row |= {"setup_seconds": seconds + built - start, "solve_seconds": time.process_time() - built}
    row |= {"iterations": result.iterations, "residual": result.residual}
    if result.status == "breakdown":  # H is definite, so P is not
        return row | {"status": "not SPD", "note": "CG met an r with rᵀP⁻¹r ≤ 0"}
    return row | (
        {"status": "ok"} if result.converged else {"status": "n/c", "note": result.status}
    )


def _fault(P_M: LinearOperator, M: csr_array, rng: np.random.Generator) -> str | None:
    """Why P_M⁻¹ is not symmetric positive definite, as far as a random subspace shows."""
    n = M.shape[0]
    Q = np.linalg.qr(rng.standard_normal((n, n if n <= 200 else 8)))[0]
    Q *= np.sqrt(M.diagonal())[:, None]
    image = P_M @ Q
    if not np.isfinite(image).all():
        return "it returns NaN or infinity"
    G = Q.T @ image
    if abs(G - G.T).max() > 1e-6 * abs(G).max():
        return "it is not symmetric"
    values = np.linalg.eigvalsh(G + G.T)
    return None if values[-1] > 0 and values[0] > -1e-12 * values[-1] else "it is not definite"
