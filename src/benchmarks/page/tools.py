"""The section on modelling tools and loops."""

from typing import Any

from benchmarks.markdown import cell, markdown_table, times
from reproduction.plumbing.results import Row

#: For each peer: its name, and the way of calling almprec that it is compared with.
_PEERS = {
    "clarabel": ("Clarabel", "almprec"),
    "piqp": ("PIQP", "almprec"),
    "ipopt": ("Ipopt in CasADi", "almprec"),
    "ipopt-command": ("Ipopt's command", "almprec-command"),
    "minimize": ("`minimize`", "almprec"),
}


def _time(row: Row) -> str:
    if row["outcome"] == "time-out":
        return f"over {row['time_limit']:g}"
    return cell(row["seconds"]) if row["solved"] else "unsolved"


def _speeds(found: dict[str, Row]) -> str:
    """Where one of the two has not solved the problem, both times stand for the ratio."""
    parts = []
    for solver, (name, own) in _PEERS.items():
        if (peer := found.get(solver)) and (ours := found.get(own)):
            if ours["solved"] and peer["solved"]:
                parts.append(f"{name} {times(peer['seconds'] / ours['seconds'])}")
            else:
                parts.append(f"{name} ({_time(peer)}; almprec {_time(ours)})")
    return ", ".join(parts)


def section(rows: list[Row], settings: dict[str, Any]) -> str:
    models: dict[str, dict[str, Row]] = {}
    for row in rows:
        models.setdefault(row["problem"], {})[row.get("solver", "")] = row
    table = markdown_table(
        ["model", "n", "almprec (s)", "speed over each peer"],
        (
            [f"`{name}`", ours["n"], _time(ours), _speeds(found)]
            for name, found in models.items()
            if (ours := found.get("almprec"))
        ),
    )
    missing = ", ".join(
        f"`{row['problem']}` ({row['missing']})" for row in rows if "missing" in row
    )
    note = f"\n\nNot run, for want of a package: {missing}." if missing else ""
    return f"""## Through modelling tools

The CVXPY models are written as its examples are, and its compilation counts; n is the number of
assets, samples or features. `reactor` and `power_flow` are `.nl` files from Pyomo, and reading them
counts. Ipopt's command, if it is on the PATH, is compared with almprec's, from the start of the
process until Pyomo has read the answer. `frontier` is a loop with a `Solver`, beside PIQP's
`update` and separate calls of `minimize`. Solved means success, a violation of at most 10⁻⁶, and f
within 10⁻⁵ of the best, relatively.

{table}{note}"""
