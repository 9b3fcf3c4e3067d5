"""The section on modelling tools and loops."""

import math
from collections.abc import Iterator
from statistics import geometric_mean
from typing import Any

from benchmarks.markdown import cell, markdown_table, times
from reproduction.plumbing.results import Row

#: For each peer: its name, and the way of calling almprec that it is compared with.
_PEERS = {
    "clarabel": ("Clarabel", "almprec"),
    "piqp": ("PIQP", "almprec"),
    "ipopt": ("Ipopt in CasADi", "almprec"),
    "ipopt-command": ("Ipopt's command", "almprec-command"),
    "minimize": ("`minimize` for each point", "almprec"),
}


def _pairs(rows: list[Row]) -> Iterator[tuple[Row, Row, float]]:
    """Our row, a peer's, and how many times as fast we are, if both have solved the problem."""
    found = {(row["problem"], row.get("solver")): row for row in rows}
    for problem in dict.fromkeys(row["problem"] for row in rows):
        for solver, (_, own) in _PEERS.items():
            if (peer := found.get((problem, solver))) and (ours := found.get((problem, own))):
                both = ours["solved"] and peer["solved"]
                yield ours, peer, peer["seconds"] / ours["seconds"] if both else math.nan


def _time(row: Row) -> str:
    if row["outcome"] == "time-out":
        return f"over {row['time_limit']:g}"
    return cell(row["seconds"] if row["solved"] else math.nan)


def headlines(rows: list[Row]) -> Iterator[tuple[str, str]]:
    ratios = [ratio for _, peer, ratio in _pairs(rows) if peer["solver"] == "clarabel"]
    if known := list(filter(math.isfinite, ratios)):
        which = f"on the {len(known)} of {len(ratios)} models that both solve"
        yield "Through CVXPY, speed over Clarabel", f"{times(geometric_mean(known))} {which}"


def losses(rows: list[Row]) -> Iterator[str]:
    for ours, peer, ratio in _pairs(rows):
        name, problem = _PEERS[peer["solver"]][0], f"`{ours['problem']}` through its tool"
        if peer["solved"] and not ours["solved"]:
            yield f"{problem}: {name} solves it, and almprec does not."
        elif ratio < 1:
            yield f"{problem}: {name} is {times(1 / ratio)} as fast."


def section(rows: list[Row], settings: dict[str, Any]) -> str:
    table = markdown_table(
        ["model", "n", "peer", "peer (s)", "almprec (s)", "speed"],
        (
            [
                f"`{ours['problem']}`",
                ours["n"],
                _PEERS[peer["solver"]][0],
                _time(peer),
                _time(ours),
                times(ratio),
            ]
            for ours, peer, ratio in _pairs(rows)
        ),
    )
    missing = ", ".join(
        f"`{row['problem']}` ({row['missing']})" for row in rows if "missing" in row
    )
    note = f"\n\nNot run, for want of a package: {missing}." if missing else ""
    return f"""## Through modelling tools

The CVXPY models are written as its examples are, and its compilation counts; n is the number of
assets, samples or features. `reactor` and `power_flow` are `.nl` files from Pyomo, and reading them
counts. Ipopt's command, if it is on the PATH, is compared with almprec's, from the start of the process
until Pyomo has read the answer. `frontier` is a loop with a `Solver`, beside PIQP's `update`.
Solved means success, a violation of at most 10⁻⁶, and f within 10⁻⁵ of the best, relatively.

{table}{note}"""
