"""Run almprec and the peers that suit it on one `Case`, and judge each answer from x alone."""

import importlib.util
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

import almprec
from almprec._types import Array
from benchmarks import lists, loops
from benchmarks.families.case import Case
from benchmarks.peers.first_order import by_hand, mma
from benchmarks.peers.ipopt import ipopt
from benchmarks.peers.quadratic import libsvm, piqp
from benchmarks.peers.uno import uno
from benchmarks.timing import cpu_seconds, isolated, timed
from reproduction.judge import Region
from reproduction.plumbing.results import Row

OURS, STATED, COLD = "almprec", "almprec-stated", "almprec-cold"
#: In the order in which they run: the likely winner first, as it sets the others' limit.
GENERAL = ("piqp", "ipopt-casadi", "by-hand", "mma", "ipopt", "uno", "slsqp")
SOLVERS = (OURS, STATED, COLD, *GENERAL, "libsvm")
_HEAD_START = 1.5  # times the best time so far, since a first run is slower than the best one
_LEAST_LIMIT = 0.3  # seconds; a first run of a few milliseconds may be many times slower

Settings = lists.Settings
#: From a solver's options to x, its claim of success, and perhaps more to put in its row.
Entrant = Callable[[Settings], tuple[Any, ...]]


def entrants(case: Case) -> dict[str, Entrant]:
    """The solvers that suit a case, each with the form of it that suits the solver."""
    call, qp = case.kwargs, case.qp
    found: dict[str, Entrant] = {OURS: partial(_almprec, call)}
    if "jac" not in call:
        return found | {"slsqp": partial(_slsqp, call)}
    if case.advance:
        found[COLD] = found[OURS]
    if case.factors:
        found[STATED] = partial(_stated, call, *case.factors)
    explicit, constant = call, {}
    if qp is not None:
        x0 = np.r_[call["x0"], np.zeros(len(qp.q) - case.n)]
        explicit, constant = call if "hess" in call else qp.call(x0), {"hessian_constant": "yes"}
        found["piqp"] = partial(piqp, qp)
    found["ipopt"] = lambda options: ipopt(explicit, options | constant)
    found["uno"] = partial(uno, explicit)
    if not case.has_hessian:
        fun, jac = call["fun"], call["jac"]
        both = call if jac is True else call | {"fun": lambda x: (fun(x), jac(x)), "jac": True}
        if all(np.all(c.lb < c.ub) for c in call["constraints"]):
            found["mma"] = partial(mma, both)
        if all(isinstance(c, optimize.LinearConstraint) for c in call["constraints"]):
            found["by-hand"] = partial(by_hand, both)
    if case.svm:
        found["libsvm"] = partial(libsvm, *case.svm)
    return found


def _suitable(case: Case, solvers: Iterable[str]) -> list[str]:
    """Those of `solvers` that suit the case and are installed, in the order in which they run."""
    found = set(entrants(case)) | ({"ipopt-casadi"} if case.nlp else set())
    if importlib.util.find_spec("unopy") is None:
        found.discard("uno")
    return [name for name in SOLVERS if name in found and name in solvers]


def _almprec(call: dict[str, Any], options: Settings) -> tuple[Array, bool, Row]:
    result = almprec.minimize(**call, **options)
    facts = {"status": str(result.status), "counts": dict(result.counts)}
    return result.x, result.success, facts


def _slsqp(call: dict[str, Any], options: Any) -> tuple[Array, bool]:
    result = optimize.minimize(**call, method="SLSQP", options=options)
    return result.x, result.success


def _stated(call: dict[str, Any], S: Any, F: Array, options: Settings) -> tuple[Array, bool, Row]:
    H = almprec.SparsePlusLowRank(S, F)
    return _almprec(call | {"hessp": None, "hess": lambda x: H}, options)


def warm_up(case: Case, solvers: Iterable[str], settings: Settings) -> None:
    """Load libraries and kernels here, once, for the forked processes. `case` should be small."""
    steps, iterations = {"max_inner": settings["warm_up_steps"]}, {"max_iter": 2}
    briefly = {OURS: steps, STATED: steps, "piqp": iterations, "ipopt": iterations}
    for name in _suitable(case, solvers):
        if name == "uno":
            importlib.import_module("unopy")
        elif name in briefly:
            try:
                with warnings.catch_warnings(action="ignore"):
                    entrants(case)[name](briefly[name])
            except Exception as error:  # it will fail again in its own process, and get its row
                print(f"warming up {name}: {error!r}", file=sys.stderr)


def measure(case: Case, solver: str, options: Settings, timing: Settings) -> Row:
    """One solver's row, less the verdict. Only for use within `isolated`."""
    calls = 0

    def counted(x: Array) -> Any:
        nonlocal calls
        calls += 1
        return case.kwargs["fun"](x)

    def once() -> tuple[Any, ...]:
        nonlocal calls
        calls = 0
        return solve(options)

    solve = entrants(replace(case, kwargs=case.kwargs | {"fun": counted}))[solver]
    (x, success, *more), seconds, _ = timed(once, **timing)
    row = {"outcome": "success" if success else "failure", "seconds": seconds, "evaluations": calls}
    return dict(*more) | row | assess(case.kwargs, x[: case.n])


def measure_loop(case: Case, solver: str, options: Settings, timing: Settings, length: int) -> Row:
    """The same for a case with `advance`. The time is that of the solver's calls alone.

    The violation is the largest. f is the first, since the later problems depend on the answers.
    """
    advance = case.advance
    assert advance is not None
    begin: Callable[[], loops.Step]
    if solver == "ipopt-casadi":
        assert case.nlp is not None
        begin = partial(loops.ipopt_in_casadi, loops.build_ipopt(case.nlp, options))
    elif solver in (OURS, "piqp"):
        begin = partial(loops.warm_started if solver == OURS else loops.updated_piqp, options)
    else:
        begin = lambda: lambda now: entrants(now)[anew](options)[:2]  # noqa: E731
    anew, totals = OURS if solver == COLD else solver, []

    def once() -> list[tuple[Case, Array, bool]]:
        step, now, answers, seconds = begin(), case, [], 0.0
        for number in range(1, length + 1):
            start = cpu_seconds()
            x, success = step(now)
            seconds += cpu_seconds() - start
            answers.append((now, x, success))
            now = advance(number, x)
        totals.append(seconds)
        return answers

    answers = timed(once, **timing).value
    judged = [assess(each.kwargs, x) for each, x, _ in answers]
    return {
        "outcome": "success" if all(success for *_, success in answers) else "failure",
        "seconds": min(totals),
        "f": judged[0]["f"],
        "violation": float(np.max([row["violation"] for row in judged])),
    }


def assess(call: dict[str, Any], x: Array) -> Row:
    """f, and the largest violation, each relative to its limit where that is above 1."""
    region = Region(call)
    values = np.r_[x, region.c(x)]
    limits = np.r_[region.x_lower, region.lower, -region.x_upper, -region.upper]
    finite = np.isfinite(limits)
    excess = (limits - np.r_[values, -values])[finite] / np.maximum(1, abs(limits[finite]))
    f = call["fun"](x)[0] if call.get("jac") is True else call["fun"](x)
    return {"f": float(f), "violation": float(excess.max(initial=0.0))}


def run(
    case: Case, solvers: Iterable[str], settings: Settings, solved: Callable[[Row], bool]
) -> list[Row]:
    """A row for each of `solvers` that suits the case.

    With `patience`, a general peer is stopped at that multiple of the best one's time so far, as
    it can no longer be the best. Without a Hessian, it is stopped at `first_order_limit` too.
    """
    rows, best, patience = [], np.inf, settings.get("patience")
    for name in _suitable(case, list(solvers)):
        timing = dict(settings["timing"])
        if name in GENERAL and "hess" not in case.kwargs and case.qp is None:
            timing["time_limit"] = min(timing["time_limit"], settings["first_order_limit"])
        if name in GENERAL and patience:
            timing["time_limit"] = min(timing["time_limit"], max(patience * best, _LEAST_LIMIT))
        row = _at_its_best(case, name, settings, timing, solved)
        rows.append({"solver": name, "n": case.n} | row)
        if name in GENERAL and solved(row):
            best = min(best, row["seconds"])
    return rows


def _at_its_best(
    case: Case, solver: str, settings: Settings, timing: Settings, solved: Callable[[Row], bool]
) -> Row:
    """A solver's options may be a list of alternatives. The fastest that solves the case counts.

    One that claims success short of the solution runs again, with its options under `tighter`.
    """
    options, rows, limit = settings["options"].get(solver, {}), [], timing["time_limit"]
    tighter = settings.get("tighter", {}).get(solver)
    work = partial(measure_loop, length=settings["loop"]) if case.advance else measure

    def attempt(given: Settings) -> Row:
        row = isolated(partial(work, case, solver, given, timing | {"time_limit": limit}))
        return {"time_limit": limit, "options": given} | row

    for each in options if isinstance(options, list) else [options]:
        rows.append(attempt(each))
        if tighter and rows[-1]["outcome"] == "success" and not solved(rows[-1]):
            rows.append(attempt(each | tighter))
        if solved(rows[-1]):
            limit = min(limit, max(_HEAD_START * rows[-1]["seconds"], _LEAST_LIMIT))

    def rank(row: Row) -> tuple[bool, bool, float]:
        return not solved(row), row["outcome"] != "time-out", row.get("seconds", 0.0)

    return min(rows, key=rank)


def describe(row: Row) -> str:
    """A judged row as a line of progress."""
    if "solver" not in row:
        return f"{row['problem']:17} is left out: {row['reason']}"
    line = f"{row['problem']:17} {row['solver']:14} {'solved' if row['solved'] else 'UNSOLVED':9}"
    if "seconds" not in row:
        return f"{line} {row['outcome']} {row.get('error') or format(row['time_limit'], '.3g')}"
    line += f" {row['seconds']:8.3f} s  f={row['f']:<15.9g} violation={row['violation']:.0e}"
    counts = [f"{key}={count}" for key, count in row.get("counts", {}).items() if count]
    evaluations = [f"evaluations={row['evaluations']}"] if "evaluations" in row else []
    return " ".join([line, *evaluations, *counts, row.get("status") or row["outcome"]])
