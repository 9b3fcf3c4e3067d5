"""All that a study measures of one variant on one system Hx = y, with H = M + ρVVᵀ."""

import statistics
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

import almprec
from almprec.harness import Array, auxiliary, cg, read_constraints, read_vector
from reproduction.experiments import contract, lanczos, matrices, memory, supervisor
from reproduction.experiments.clock import cpu_seconds
from reproduction.experiments.common import Settings, hessian, matrix_of
from reproduction.plumbing.results import Row

#: A solve is timed at least `repeats` times, and up to this often until so many seconds are spent.
_MOST_REPEATS, _LONG_ENOUGH = 15, 0.02
_SHARE_OF_LIMIT = 0.1  # of `time_limit`, after which no further timing begins
_APPLICATIONS = 5  # in one timing of P⁻¹r, or of plain CG
_POINTS = 100  # of a history or a spectrum that are kept, which is all that a plot resolves


@dataclass(frozen=True)
class System:
    M: csr_array
    V: Array
    y: Array
    rho: float
    shift: float  # what was added to the diagonal of M to make it definite


def system(settings: Settings, case: Row, seed: int) -> System:
    """V and y come from the user's files, or else are random."""
    files, rng = settings["files"], np.random.default_rng(seed)
    M, shift = matrix_of({"matrix": case["M"]}, settings, rng)
    n = M.shape[0]
    # Each row in the units of M, or V would vanish beside a stiffness matrix.
    units = np.sqrt(M.diagonal())
    y = units * rng.standard_normal(n)
    V = units[:, None] * rng.standard_normal((n, case["m"])) / np.sqrt(n)
    if "V" in case:
        V = read_constraints(files[case["V"]], n).toarray()
    if "y" in case:
        y = read_vector(files[case["y"]], n)
    return System(M, V, y, case.get("rho", 1.0), shift)


def measure(settings: Settings, case: Row) -> Row:
    """A first solve is watched, and further ones are timed."""
    start = time.monotonic()
    s = system(settings, case, settings["seed"])
    options = contract.options_for(settings, **matrices.known_of(case["M"]))
    row: Row = {"n": s.M.shape[0], "matrix_shift": s.shift}
    row["given"] = " ".join(key for key in options if key not in settings["aux_options"])
    try:
        first = _watched(s, settings, options, row, case["detailed"])
    except supervisor.Failure as failure:
        return row | failure.row
    times, last = [], sum(first.values())
    deadline = start + _SHARE_OF_LIMIT * settings["time_limit"]
    while row["status"] == "ok" and time.monotonic() + last < deadline:
        times.append(_timed(s, settings, options))
        spent = last * len(times)
        if len(times) >= (settings["repeats"] if spent >= _LONG_ENOUGH else _MOST_REPEATS):
            break
    return row | _summary(times or [first])


def _watched(s: System, settings: Settings, options: Row, row: Row, detailed: bool) -> Row:
    """Note in `row` all that is no time. Return the times, which the watching has lengthened."""
    with memory.peak(row):
        P_M, P, seconds = _set_up(s, settings, options)
        seconds["apply"] = _per_call(P.matvec, s.y, 1)
    row["shift"] = float(P_M.shift or 0)
    if P_M.fill is not None:
        row |= {"fill": int(P_M.fill), "fill_m": int(P_M.fill) / s.M.count_nonzero()}
    contract.check(P_M, s.M)
    norms = []

    def precondition(r: Array) -> Array:
        norms.append(np.sqrt(r @ r))
        return np.asarray(P.matvec(r))

    result, seconds["solve"] = _solve(s, settings, precondition)
    supervisor.lift_cpu_limit()
    row |= {"iterations": result.iterations, "residual": result.residual}
    if result.status == "breakdown":  # H is definite, so P is not
        raise supervisor.Failure("not SPD", "CG met an r with rᵀP⁻¹r ≤ 0")
    row |= {"status": "ok"} if result.converged else {"status": "n/c", "note": result.status}
    if detailed:
        history = np.append(np.divide(norms, norms[:1]), result.residual)
        row["history"] = _thinned(history)
        row["spectrum"] = _thinned(lanczos.eigenvalues(hessian(s.M, s.V, s.rho), P, row["n"]))
    return seconds


def _timed(s: System, settings: Settings, options: Row) -> Row:
    _, P, seconds = _set_up(s, settings, options)
    seconds["solve"] = _solve(s, settings, P.matvec)[1]
    seconds["apply"] = _per_call(P.matvec, s.y, _APPLICATIONS)
    # The same work for every variant, which shows how fast the machine was just then.
    plain = {"rtol": 0.0, "max_iterations": _APPLICATIONS}
    return seconds | {"yardstick": _solve(s, plain, None)[1]}


def _set_up(s: System, settings: Settings, options: Row) -> tuple[Any, Any, Row]:
    own = s.M.copy()  # the back end may write to it
    start = cpu_seconds()
    P_M = auxiliary.build(settings["aux"], own, **options)
    between = cpu_seconds()
    P = almprec.preconditioner(s.M, s.V, s.rho, aux=P_M)
    return P_M, P, {"setup_m": between - start, "setup_b": cpu_seconds() - between}


def _solve(s: System, settings: Settings, precondition: Any) -> tuple[Any, float]:
    limits = {"rtol": settings["rtol"], "maxiter": settings["max_iterations"]}
    start = cpu_seconds()
    result = cg(hessian(s.M, s.V, s.rho), s.y, precondition, **limits)
    return result, cpu_seconds() - start


def _per_call(function: Any, r: Array, calls: int) -> float:
    start = cpu_seconds()
    for _ in range(calls):
        function(r)
    return (cpu_seconds() - start) / calls


def _summary(times: list[Row]) -> Row:
    """Medians over the timings, and the range of the time in all."""
    setups = [each["setup_m"] + each["setup_b"] for each in times]
    totals = [setup + each["solve"] for setup, each in zip(setups, times, strict=True)]
    row = {f"{key}_seconds": statistics.median(each[key] for each in times) for key in times[0]}
    row |= {"setup_seconds": statistics.median(setups), "seconds": statistics.median(totals)}
    return row | {"seconds_min": min(totals), "seconds_max": max(totals), "timings": len(times)}


def _thinned(values: Array) -> list[list[float]]:
    """Some indices, the first and the last among them, and the values there."""
    indices = np.unique(np.linspace(0, values.size - 1, _POINTS).round().astype(int))
    return [indices.tolist(), [float(f"{value:.6g}") for value in values[indices]]]
