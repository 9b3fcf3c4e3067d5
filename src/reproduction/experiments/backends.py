"""One variant on linear systems and in ALM solves, whatever it does when it is called."""

import functools
from collections.abc import Iterator

import numpy as np

import almprec
from reproduction import standin
from reproduction.experiments import contract, generated, matrices, optimization, system
from reproduction.experiments.clock import cpu_seconds
from reproduction.experiments.common import Settings
from reproduction.experiments.supervisor import supervised
from reproduction.plumbing.results import Row
from reproduction.variant import variant_of

_WARM_UP = 600  # unknowns, enough for the back ends to take the kernels of large matrices
_INPUTS = ("M", "V", "y", "detailed")  # of a case, which its row does not repeat


def run(settings: Settings) -> Iterator[Row]:
    """PCG on the `systems`, the paper's `runs`, and the default solver on the `obstacles`."""
    cases = [case for each in settings["systems"] for case in _linear_cases(each, settings)]
    cases += [
        {"kind": "alm", "problem": run["problem"], "run": index}
        | ({"source": "stand-in"} if standin.size(run["problem"]) else {})
        for index, run in enumerate(settings.get("runs", []))
    ]
    cases += [
        {"kind": "minimize", "problem": name, "m": m}
        for name in settings.get("obstacles", [])
        for m in settings["m"]
    ]
    missing = [
        c for c in cases if "M" in c and not matrices.is_available(c["M"], settings["files"])
    ]
    outcomes = supervised(
        functools.partial(_warm_up, settings),
        functools.partial(_measure, settings),
        [case for case in cases if case not in missing],
        settings["time_limit"],
        settings.get("cpu_limit", 0),
    )
    variant = variant_of(settings)
    for number, case in enumerate(cases):
        outcome = {"status": "unavailable"} if case in missing else next(outcomes)
        label = {key: value for key, value in case.items() if key not in _INPUTS}
        yield variant.row | {"values": variant.options, "case": number} | label | outcome
    outcomes.close()


def _linear_cases(inputs: Row, settings: Settings) -> list[Row]:
    """The last of them is `detailed`: it also gives its residual history and its spectrum."""
    widths = [inputs["m"]] if "V" in inputs else settings["m"]
    grid = [(m, rho) for m in widths for rho in settings["rho"]]
    detailed = grid[-1] if settings.get("detailed") else None
    return [
        {"kind": "linear"} | inputs | {"m": m, "rho": rho, "detailed": (m, rho) == detailed}
        for m, rho in grid
    ]


def _warm_up(settings: Settings) -> None:
    """Compile the back end's kernels, so that no case is timed with that."""
    aux = variant_of(settings).settings
    for m in settings["m"]:
        V = np.random.default_rng(0).standard_normal((_WARM_UP, min(m, 20)))
        almprec.preconditioner(contract.sample(_WARM_UP), V, **aux) @ np.ones(_WARM_UP)
    if settings.get("obstacles"):
        _obstacle(settings, {"problem": "laplace-3d:14", "m": settings["m"][0]})


def _measure(settings: Settings, case: Row) -> Row:
    if case["kind"] == "linear":
        return system.measure(settings, case)
    if case["kind"] == "minimize":
        return _obstacle(settings, case)
    (row,) = optimization.measure(settings, settings["runs"][case["run"]])
    kept = {key: row[key] for key in ("status", "n", "m", "source") if key in row}
    return kept | {"iterations": row.get("krylov"), "solve_seconds": row.get("seconds")}


def _obstacle(settings: Settings, case: Row) -> Row:
    kwargs = generated.obstacle(generated.matrix(case["problem"]), case["m"], settings["seed"])
    start = cpu_seconds()
    result = almprec.minimize(**kwargs, **variant_of(settings).settings, tol=settings["tol"])
    row = {"n": result.x.size, "solve_seconds": cpu_seconds() - start}
    problem = optimization.Problem(kwargs, case["m"], "generated", None)
    judged = optimization.judged(problem, result.x, result.multipliers, settings["judge"])
    counts = {"iterations": result.counts["krylov"], "steps": result.counts["inner"]}
    return row | counts | {"status": judged["status"]}
