"""The project's targets, each with the figure that a run has reached."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks import scores
from benchmarks.contest import COLD, OURS
from benchmarks.markdown import NAMES, cell, times
from benchmarks.page import applications, neighbours
from benchmarks.planted_problems import FALSE, RIGHT
from reproduction.plumbing.results import Row

_FROM_FILES = (OURS, "ipopt", "within Python"), ("almprec-command", "ipopt-command", "by command")


class Target(NamedTuple):
    work: str
    target: str
    reached: str
    met: bool | None  # None where no figure was set


def _ratio(value: float) -> str:
    return times(value) or "no ratio"


def practice(rows: list[Row]) -> Iterator[Target]:
    group = applications.families(rows)
    ratios = [family.ratio() for family in group if np.isfinite(family.ratio())]
    whole = all("solver" in row for row in rows) and all(f.solved() for f in group)
    met = whole and bool(ratios) and scores.geometric_mean(ratios) >= 2 and min(ratios) >= 0.5
    work = "Problems from practice: speed over the best general peer"
    yield Target(work, "all solved; mean 2×; none below 0.5×", applications.summary(group), met)
    for loop in (family for family in group if family.name == "nmpc_car"):
        ipopt = np.fmin(loop.cost("ipopt-casadi"), loop.cost("ipopt"))
        over_ipopt, over_cold = loop.cost(OURS) / ipopt, loop.cost(OURS) / loop.cost(COLD)
        yield Target(
            "`nmpc_car` with `warm_start`: time over Ipopt's, and over that from `x0` alone",
            "1×, 1×",
            f"{_ratio(over_ipopt)}, {_ratio(over_cold)}",
            over_ipopt <= 1 and over_cold <= 1,
        )


def neighbouring(rows: list[Row]) -> Iterator[Target]:
    if factors := {pair.name: pair.factor() for pair in neighbours.pairs(rows)}:
        worst, within = max(factors.values()), sum(factor <= 3 for factor in factors.values())
        reached = f"{within} of {len(factors)} pairs within it; worst {times(worst) or 'unsolved'}"
        yield Target("A neighbouring problem: factor on the time", "3×", reached, worst <= 3)
    if overruns := [neighbours.overrun(row) for row in rows if row["kind"] == "interrupted"]:
        reached = f"{max(overruns):.2f} s at most" if max(overruns) < np.inf else "did not end"
        yield Target("Overrun of `time_limit`", "", reached, None)


def seeds(rows: list[Row]) -> Iterator[Target]:
    ours, theirs = ([row for row in rows if row["solver"] == name] for name in (OURS, "mma"))
    gaps = [
        a["f"] / b["f"] - 1 if a["outcome"] == b["outcome"] == "success" else np.nan
        for a, b in zip(ours, theirs, strict=True)
    ]
    yield Target(
        f"`{rows[0]['problem']}` on {len(gaps)} other seeds: f over MMA's",
        f"+{rows[0]['accuracy']:.0%}",
        ", ".join(f"{gap:+.1%}" if np.isfinite(gap) else "one did not finish" for gap in gaps),
        all(row["solved"] for row in ours) and bool(np.isfinite(gaps).all()),
    )


def cutest(name: str, rows: pd.DataFrame) -> Iterator[Target]:
    """For the runs without Hessians."""
    by = scores.comparison(rows)
    table = scores.costs(rows, by.cost)
    ratios, counts = table[by.ours] / table[by.peer], table.count()
    mean, worst = scores.geometric_mean(ratios), ratios.max()
    reached = f"mean {_ratio(mean)}; worst {_ratio(worst)}; "
    reached += f"solves {counts[by.ours]} of {len(table)}, the peer {counts[by.peer]}"
    work = f"CUTEst `{name}`, without Hessians: time over {NAMES[by.peer]}'s"
    if by.peer == "l-bfgs-b":
        yield Target(work, "mean 3×", reached, mean <= 3)
    else:
        met = counts[by.ours] >= counts[by.peer] and worst <= 4
        yield Target(work, "as many solved; worst 4×", reached, met)


def planted(rows: list[Row]) -> Iterator[Target]:
    right, false = (sum(row["outcome"] == kind for row in rows) for kind in (RIGHT, FALSE))
    reached = f"{false} false; {right / len(rows):.1%} right"
    met = not false and right >= 0.99 * len(rows)
    yield Target("Verdicts on planted problems", "none false; 99% right", reached, met)


def tools(rows: list[Row]) -> Iterator[Target]:
    group = applications.families(rows)
    if convex := [model for model in group if "clarabel" in model.rows]:
        least = [model.least_time("clarabel") for model in convex]
        speeds = [time / model.cost(OURS) for model, (time, _) in zip(convex, least, strict=True)]
        ahead, known = sum(speed > 1 for speed in speeds), list(filter(np.isfinite, speeds))
        mean = scores.geometric_mean(known) if known else np.nan
        shown = times(mean, any(stopped for _, stopped in least)) or "no ratio"
        reached = f"ahead on {ahead} of {len(convex)}; mean {shown}"
        met = ahead == len(convex) and mean >= 5
        yield Target("Through CVXPY: speed over Clarabel", "ahead on each; mean 5×", reached, met)
    for ours, peer, how in _FROM_FILES:
        if files := [model for model in group if peer in model.rows]:
            ratios = {model.name: model.cost(ours) / model.cost(peer) for model in files}
            reached = ", ".join(f"`{name}` {_ratio(ratio)}" for name, ratio in ratios.items())
            met = all(ratio <= 1.5 for ratio in ratios.values())
            yield Target(f"`.nl` files, {how}: time over Ipopt's", "1.5×", reached, met)
    for loop in (model for model in group if model.name == "frontier"):
        target = "0.097 s, a third of the time at commit 88c2e38"
        seconds = loop.cost(OURS)
        reached = cell(seconds) + " s" * bool(np.isfinite(seconds))
        yield Target("`frontier` with a reused `Solver`", target, reached, seconds <= 0.097)
