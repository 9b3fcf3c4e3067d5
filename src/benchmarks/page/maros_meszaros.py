"""The section on Maros and Mészáros's quadratic programs."""

from typing import Any

import pandas as pd

from benchmarks import scores
from benchmarks.contest import OURS
from benchmarks.markdown import markdown_table
from benchmarks.maros_meszaros import OPTIMAL
from reproduction.plumbing.results import Row


def section(rows: list[Row], settings: dict[str, Any]) -> str:
    columns = ["problem", "solver", "outcome", "solved", "seconds"]
    table = pd.DataFrame([row for row in rows if "solver" in row], columns=columns)
    text = f"""## Maros–Mészáros

Half of these convex quadratic programs, from x = 0. *Solved* is a feasible x with f at most
{OPTIMAL:g}·max(1, |best f|) above the best known, within {settings["timing"]["time_limit"]:g} s.
Ipopt has the better of adaptive μ and `mehrotra_algorithm`. The files are read from
`{settings["folder"]}/`, and fetched into it from `ALMPREC_MIRROR`, a folder `maros-meszaros` beside
that, or OSQP's benchmarks."""
    if table.empty:
        return f"{text}\n\n**Not measured**: none of the files was available."
    parts = [text, markdown_table(scores.VERSUS, scores.versus(table, OURS, "seconds"))]
    if unsolved := list(table.problem[(table.solver == OURS) & ~table.solved]):
        parts += [f"Unsolved by almprec: {', '.join(unsolved)}."]
    if missing := [row["problem"] for row in rows if "solver" not in row]:
        parts += [f"**Left out**, as their files were unavailable: {', '.join(missing)}."]
    return "\n\n".join(parts)
