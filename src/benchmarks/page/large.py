"""The sections of the performance page on the large benchmarks, and their plot."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.markdown import NAMES, markdown_table, times
from reproduction.render import style

FEASIBLE, OPTIMAL, STATIONARY = 1e-7, 1e-5, 1e-5


def frame(result: dict[str, Any]) -> pd.DataFrame:
    """The rows, with `seconds` missing wherever the answer is not a solution."""
    rows = pd.DataFrame(result["rows"])
    if "f" in rows:
        feasible = rows[rows.violation <= FEASIBLE]

        def solved(row: Any) -> bool:
            # Only the other kind of solver can vouch for a value of f.
            others = feasible[(feasible.solver == "ipopt") != (row.solver == "ipopt")]
            low = row.f <= others.f[others.case == row.case].min() + OPTIMAL
            return bool(row.violation <= FEASIBLE and (low or row.kkt <= STATIONARY))

        rows["solved"] = [solved(row) for row in rows.itertuples()]
    if "solved" in rows:
        for column in rows.columns.intersection(["seconds", "first"]):
            rows[column] = rows[column].where(rows.solved.eq(True))
    return rows


def _by_solver(rows: pd.DataFrame, keys: list[str], column: str) -> pd.DataFrame:
    return rows.pivot(index=keys, columns="solver", values=column)


def _span(ratios: Any) -> str:
    least, most = (times(value) or "unknown" for value in (ratios.min(), ratios.max()))
    return least if least == most else f"{least} to {most}"


def membranes(rows: pd.DataFrame, _: dict[str, Any]) -> str:
    seconds = _by_solver(rows, ["case"], "seconds")
    speed: Any = seconds.get("ipopt", np.nan) / seconds.almprec
    table = markdown_table(
        ["grid", "almprec (s)", "Newton steps", "process (MB)", "speed"],
        (
            [row.case, row.seconds, row.inner, row.megabytes, times(speed[row.case])]
            for row in rows[rows.solver == "almprec"].itertuples()
        ),
    )
    recycling = ""
    if "rebuilding" in seconds:
        recycling = f"""

`update="always"`, which recycles neither P_M nor B, takes \
{_span(seconds.rebuilding / seconds.almprec)} the time."""
    return f"""## A membrane over an obstacle

A convex quartic energy on a grid, with u ≥ 0 and ten dense constraints. The peer, on the smaller
grids, is Ipopt with adaptive μ, f scaled by n, and QAMD in the plane. An answer counts with a
violation of at most {FEASIBLE:g}, and f within {OPTIMAL:g} of the other solver's or a KKT residual
of at most {STATIONARY:g}·‖∇f‖∞.

{table}{recycling}

![Time against n](benchmarks/membrane.png)"""


def linear(rows: pd.DataFrame, settings: dict[str, Any]) -> str:
    seconds, first = (_by_solver(rows, ["case", "m"], key) for key in ("seconds", "first"))
    lines = []
    for kind, own in rows.groupby(rows.case.isin(settings["matrices"])):
        for peer in own.solver[own.solver != "almprec"].unique():
            cases = list(own.case.unique())
            spans = (_span((t[peer] / t.almprec).loc[cases]) for t in (seconds, first))
            lines.append(["SuiteSparse" if kind else "Laplacians", NAMES[peer], *spans])
    unsolved = seconds.index[seconds.almprec.isna()]
    note = "".join(f"\n\nalmprec does not solve {case} with m = {m}." for case, m in unsolved)
    return f"""## Linear systems

`almprec.solve` on (M + ρVVᵀ)x = y, with ρ = {settings["rho"]:g} and
{" or ".join(map(str, settings["m"]))} random columns, to a true relative residual of
{settings["rtol"]:g}. The peers are SciPy's `cg` with Woodbury's formula around PyAMG or SuperLU. A
first call also pays for fresh memory.

{markdown_table(["M", "peer", "speed", "in a first call"], lines)}{note}"""


def apply(rows: pd.DataFrame, _: dict[str, Any]) -> str:
    return f"""Applying P⁻¹, less P_M⁻¹, takes {_span(rows.seconds / rows.passes)} the time of \
`B @ (B.T @ r)`, which memory bandwidth limits."""


def setup(rows: pd.DataFrame, _: dict[str, Any]) -> str:
    ends = rows.groupby("solver")[["n", "seconds", "megabytes"]]
    growth = ends.last() / ends.first()
    return f"""On a Laplacian with {times(growth.n.max())} the unknowns, building `ilu` or `sainv` \
takes {_span(growth.seconds)} the time and {_span(growth.megabytes)} the memory."""


SECTIONS = {"membranes": membranes, "linear": linear, "apply": apply, "setup": setup}


def plot(rows: pd.DataFrame, path: Path) -> None:
    with style.journal():
        figure = style.figure(2.8)
        for ax, d in zip(figure.subplots(1, 2, sharey=True), (2, 3), strict=True):
            for index, solver in enumerate(("almprec", "ipopt")):
                runs = rows[(rows.d == d) & (rows.solver == solver)].sort_values("n")
                look = style.line(index) | {"marker": style.MARKERS[index]}
                ax.loglog(runs.n, runs.seconds, label=NAMES.get(solver, solver), **look)
            ax.set(title=f"Membrane in {d} dimensions", xlabel="variables, $n$")
            ax.grid(True)
        figure.axes[0].set_ylabel("seconds")
        figure.axes[0].legend()
        style.save(figure, [path])
