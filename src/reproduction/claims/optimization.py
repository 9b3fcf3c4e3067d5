"""The claims about P inside the Augmented Lagrangian method."""

import math
from collections.abc import Iterator

from reproduction.claims.verdict import Claim, Finding, span
from reproduction.plumbing.results import Row
from reproduction.summary import grouped

SAVED = 0.448
LEAST_FACTOR = 1.3


def _cost(run: Row, key: str) -> float:
    return run[key] if run["status"] == "ok" else math.inf


def _real(rows: list[Row]) -> tuple[list[Row], bool]:
    """The runs on real problems; or, if there are none, those on a stand-in and True."""
    real = [row for row in rows if row["source"] != "stand-in"]
    return real or rows, not real


def tolerance_beats_schedule(rows: list[Row]) -> Finding:
    rows, stand_in = _real([row for row in rows if row.get("krylov_method") != "direct"])
    fixed = [row for row in rows if row.get("update") in ("outer", "once")]
    by_tolerance = [row for row in rows if row.get("update", "tolerance") == "tolerance"]
    best = min((_cost(run, "krylov") for run in fixed), default=None)
    cases = [_cost(run, "krylov") < best for run in by_tolerance if best is not None]

    def costs(runs: list[Row]) -> str:
        iterations = span((_cost(run, "krylov") for run in runs), None)
        updates = span((run["updates_m"] + run["updates_v"] for run in runs), None)
        return f"{iterations} iterations for {updates} updates"

    return Finding(cases, f"By tolerance {costs(by_tolerance)}; fixed, {costs(fixed)}.", stand_in)


def updates_saved(rows: list[Row]) -> Finding:
    rows, stand_in = _real([row for row in rows if row["status"] == "ok" and row["history"]])
    counts = [(sum(not step["update"] for step in r["history"]), len(r["history"])) for r in rows]
    evidence = " ".join(f"{k} of {n} steps need none ({k / n:.1%})." for k, n in counts)
    return Finding([k / n >= SAVED for k, n in counts], evidence, stand_in)


def accelerates_minres(rows: list[Row]) -> Finding:
    rows, stand_in = _real([r for r in rows if r["status"] == "ok" and r["krylov_plain"]])
    factors = [row["krylov_plain"] / max(row["krylov"], 1) for row in rows]
    evidence = f"The factors are {span(factors)}."
    return Finding([factor >= LEAST_FACTOR for factor in factors], evidence, stand_in)


def _pairs(rows: list[Row], key: str, old: Row, new: Row) -> Iterator[tuple[str, float, float]]:
    """For each problem, the costs of its first runs that have the values `old` and `new`."""
    for (problem,), runs in grouped(rows, "problem").items():
        sides = [[run for run in runs if wanted.items() <= run.items()] for wanted in (old, new)]
        if all(sides):
            yield problem, _cost(sides[0][0], key), _cost(sides[1][0], key)


def _beats(rows: list[Row], key: str, old: Row, new: Row) -> Finding:
    rows, stand_in = _real(rows)
    pairs = list(_pairs(rows, key, old, new))
    factors = [before / after for _, before, after in pairs if after and before + after < math.inf]
    evidence = f"Where both converge, the gain is a factor of {span(factors)}."
    if others := [problem for problem, before, after in pairs if not after < before]:
        evidence += f" No gain on {', '.join(others)}."
    return Finding([after < before for _, before, after in pairs], evidence, stand_in)


def psg_beats_sg(rows: list[Row]) -> Finding:
    return _beats(rows, "inner", {"method": "SG"}, {"method": "PSG"})


def pspg_beats_spg(rows: list[Row]) -> Finding:
    return _beats(rows, "inner", {"method": "SPG"}, {"method": "PSPG"})


def _alone(rows: list[Row], plain: str) -> Finding:
    pairs = list(_pairs(rows, "inner", {"method": plain}, {"method": f"P{plain}"}))
    alone = [problem for problem, before, after in pairs if after < before == math.inf]
    evidence = f"So it is on {', '.join(alone)}." if alone else "There is no such problem."
    # Where the paper's example is C4, the other problems can confirm the claim but not refute it.
    stand_ins = {row["problem"] for row in rows if row["source"] == "stand-in"}
    stand_in = bool(stand_ins) and stand_ins.issuperset(alone)
    return Finding([bool(alone)] if pairs else [], evidence, stand_in)


def only_psg_converges(rows: list[Row]) -> Finding:
    return _alone(rows, "SG")


def only_pspg_converges(rows: list[Row]) -> Finding:
    return _alone(rows, "SPG")


def ordering_saves(rows: list[Row]) -> Finding:
    rows = [{"order": False, "relax": "none", "max_columns": None} | row for row in rows]
    rows = [row for row in rows if row["inequalities"]]  # no other column ever leaves V
    plain = {"method": "NW", "relax": "none", "max_columns": None}
    return _beats(rows, "columns_built", plain | {"order": False}, plain | {"order": True})


def beats_qncgna(rows: list[Row]) -> Finding:
    rows = [{"preconditioner": "lowrank"} | row for row in rows if row["method"] == "GN"]
    return _beats(rows, "krylov", {"preconditioner": "qncgna"}, {"preconditioner": "lowrank"})


CLAIMS = [
    Claim(
        "updating by tolerance beats a fixed schedule",
        "Updating by tolerance beats a fixed schedule (§4.2).",
        "Each tolerance setting of Table 3 takes fewer Krylov iterations than any fixed schedule.",
        "table3",
        tolerance_beats_schedule,
    ),
    Claim(
        f"{SAVED:.1%} of the updates are saved",
        f"Updating by tolerance saves {SAVED:.1%} of the updates (§4.2).",
        "At least that share of the steps in Table 4 needs no update.",
        "table4",
        updates_saved,
    ),
    Claim(
        f"MINRES is accelerated {LEAST_FACTOR} times or more",
        f"P accelerates MINRES {LEAST_FACTOR} to 9.6 times (§4.3).",
        f"Itd / Itpd is at least {LEAST_FACTOR}, in each converged CUTEst row of Table 5.",
        "table5",
        accelerates_minres,
    ),
    Claim(
        "PSG beats SG",
        "PSG beats SG (§4.3).",
        "PSG converges in fewer inner iterations, on each CUTEst problem of Table 6.",
        "table6",
        psg_beats_sg,
    ),
    Claim(
        "PSPG beats SPG",
        "PSPG beats SPG (§4.4).",
        "PSPG's first row converges in fewer inner iterations, on each problem of Table 7.",
        "table7",
        pspg_beats_spg,
    ),
    Claim(
        "sometimes PSG converges and SG does not",
        "Sometimes PSG converges and SG does not (Table 6).",
        "On some problem of Table 6, PSG reaches the optimum and SG is n/c.",
        "table6",
        only_psg_converges,
    ),
    Claim(
        "sometimes PSPG converges and SPG does not",
        "Sometimes PSPG converges and SPG does not (Table 7).",
        "On some problem of Table 7, PSPG reaches the optimum and SPG is n/c.",
        "table7",
        only_pspg_converges,
    ),
    Claim(
        "ordering by infeasibility makes updates cheaper",
        "Ordering the columns by infeasibility makes updates of B cheaper (§3.3, untested there).",
        "Fewer columns of B are built, on each CUTEst problem with inequalities in Proposals.",
        "proposals",
        ordering_saves,
    ),
    Claim(
        "P beats QNCGNA",
        "With M = σI, P improves on QNCGNA (§3.2, untested there).",
        "It converges in fewer Krylov iterations, on each CUTEst problem in Proposals.",
        "proposals",
        beats_qncgna,
    ),
]
