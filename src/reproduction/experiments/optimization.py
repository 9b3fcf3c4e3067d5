"""Runs of the paper's methods through `almprec.minimize`, judged from outside."""

import functools
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import almprec
from reproduction import standin
from reproduction.experiments import contract
from reproduction.experiments.clock import cpu_seconds
from reproduction.experiments.common import Settings, aux_options, first_tau
from reproduction.experiments.guard import guarded
from reproduction.judge import judge
from reproduction.plumbing.results import Row
from reproduction.summary import ELSEWHERE
from reproduction.variant import variant_of

PRESETS = {
    "NW": "newton",
    "QN": "quasi-newton",
    "GN": "gauss-newton",
    "SG": "sg",
    "PSG": "psg",
    "SPG": "spg",
    "PSPG": "pspg",
}
_LABELS = ("problem", "method", "paper", "label", "updates", "tau", "aux_options")
_COUNTS = ("inner", "krylov", "krylov_plain", "updates_m", "updates_v", "columns_built")
# A run of milliseconds is timed again, up to this often, until it has taken this many seconds.
_TIMINGS, _LONG_ENOUGH = 3, 0.05


@dataclass
class Problem:
    kwargs: dict[str, Any]
    m: int
    source: str
    optimum: float | None


def run(settings: Settings) -> Iterator[Row]:
    """One row for each of `runs`, but for problems whose n or m is not from `least` to `most`."""
    if "time_limit" in settings:  # tracing a problem is not the back end's time
        for entry in settings["runs"]:
            load(entry["problem"], settings)
    return guarded(settings, settings["runs"], measure, _labels)


def _labels(settings: Settings, run: Settings) -> list[Row]:
    return [label(run)]


_warm: set[tuple[str, str, str]] = set()


def measure(settings: Settings, run: Settings) -> Iterator[Row]:
    problem = load(run["problem"], settings)
    sizes = {"n": len(problem.kwargs["x0"]), "m": problem.m} if problem else {}
    least, most = (sizes | settings.get(side, {}) for side in ("least", "most"))
    if not all(least[key] <= size <= most[key] for key, size in sizes.items()):
        return
    if "time_limit" in settings and problem:
        options = aux_options(run, run["tau"], run["tau"])
        M = contract.sample(max(2, sizes["n"]))
        contract.built(settings | variant_of(run).settings, M, options)
    if (kind := (run["problem"], run["method"], run["aux"])) not in _warm:
        _warm.add(kind)
        warm_up(problem, run, settings)
    row = solve(problem, run, settings)
    print(run["problem"], run["method"], row["status"], row.get("seconds"), flush=True)
    yield row


def load(entry: str, settings: Settings) -> Problem | None:
    """A problem by its NAME or NAME:SIZE; None if it is unavailable."""
    if n := standin.size(entry):
        kwargs = standin.ring(n)
        return Problem(kwargs, standin.CONSTRAINTS, "stand-in", kwargs["fun"](standin.solution(n)))
    name, *sizes = entry.split(":")
    backend = settings["cutest"]
    if name in settings["sif"]:
        os.environ["MASTSIF"] = str(Path(settings["sif"][name]).absolute().parent)
    elif backend == "pycutest":
        return None
    else:
        backend = "s2mpj"
    try:
        problem = _load_cutest(name, *map(float, sizes), backend=backend)
    except ValueError as error:
        if backend == settings["cutest"]:
            raise
        print(error)  # it has no SIF file, and S2MPJ does not have it either
        return None
    return Problem(problem.kwargs, problem.m, problem.backend, settings["optima"].get(entry))


_load_cutest = functools.cache(almprec.load_cutest)


def warm_up(problem: Problem | None, run: Settings, settings: Settings) -> None:
    """A few iterations, so that compiling and loading kernels is not timed."""
    solve(problem, run | {"max_inner": 3}, settings | {"timed": False})


def label(run: Settings) -> Row:
    """The run's settings. The option `krylov` makes way for the count of that name."""
    kept = {key: value for key, value in run.items() if key not in ("aux_options", "krylov")}
    kept |= {"row_tau": run["tau"], "tau": None}  # until the back end is known to have got it
    return kept | variant_of(run).row | {"krylov_method": run.get("krylov")}


def solve(problem: Problem | None, run: Settings, settings: Settings) -> Row:
    if problem is None:
        return label(run) | {"status": "unavailable"}
    options = {key: value for key, value in run.items() if key not in _LABELS}
    options |= {"preset": PRESETS[run["method"]], "history": settings.get("history", False)}
    options["aux_options"] = aux_options(run, run["tau"], run["tau"])

    def timed(**changes: Any) -> tuple[Any, float]:
        start = cpu_seconds()
        result = almprec.minimize(**problem.kwargs, **(options | changes))
        return result, cpu_seconds() - start

    result, seconds = timed()
    times = [] if options.get("count_plain") else [seconds]  # what is only counted is not timed
    while settings.get("timed") and len(times) < _TIMINGS and sum(times) < _LONG_ENOUGH:
        times.append(timed(count_plain=False)[1])

    row = label(run) | {"n": len(result.x), "m": problem.m, "source": problem.source}
    row["tau"] = first_tau(options["aux_options"])
    sides = (np.broadcast_arrays(c.lb, c.ub) for c in problem.kwargs["constraints"])
    row["inequalities"] = sum(np.count_nonzero(lower != upper) for lower, upper in sides)
    row |= judged(problem, result.x, result.multipliers, settings["judge"])
    row |= {"stopped": str(result.status), "outer": result.nit, "seconds": min(times, default=None)}
    row |= {key: result.counts[key] for key in _COUNTS}
    row["fallbacks"] = {k: n for k, n in sorted(result.counts.items()) if k not in _COUNTS and n}
    return row | ({"history": result.history} if options["history"] else {})


def judged(problem: Problem, x: Any, multipliers: Any, limits: Settings) -> Row:
    """Whether x and the multipliers solve the problem, whatever the solver says of them."""
    found = judge(problem.kwargs, x, multipliers)
    converged = found.violation <= limits["violation"] and found.kkt <= limits["kkt"]
    status, gap = "ok" if converged else "n/c", None
    if problem.optimum is not None:
        unit = max(1, abs(problem.optimum))
        gap = np.abs(found.f - problem.optimum) / unit
        # To first order, a violation that the limit allows moves f by its multiplier times itself.
        moved = sum(np.abs(y).sum() for y in multipliers) * found.violation / unit
        if converged and gap > limits["objective"] + moved:
            status = ELSEWHERE
    return {
        "status": status,
        "f": found.f,
        "gap": gap,
        "violation": found.violation,
        "kkt": found.kkt,
        "miss": max(found.violation / limits["violation"], found.kkt / limits["kkt"]),
    }
