"""The sections of the performance page on the large benchmarks, and their plot."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.markdown import NAMES, cell, markdown_table, times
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


def _table(header: str, rows: Iterable[Iterable[Any]]) -> str:
    return markdown_table(header.split(" | "), rows)


def _against(group: pd.DataFrame, peer: str) -> list[Any]:
    """A peer's time, and its ratio to almprec's."""
    if peer not in group.index:
        return ["", ""]
    ratio = group.seconds[peer] / group.seconds["almprec"]
    return [group.seconds[peer], "" if np.isnan(ratio) else f"{ratio:.1f}×"]


def _groups(rows: pd.DataFrame, keys: list[str]) -> list[tuple[Any, pd.DataFrame, Any]]:
    """Each case's keys, its rows by solver, and almprec's row."""
    found = [(key, group.set_index("solver")) for key, group in rows.groupby(keys, sort=False)]
    return [(key, group, group.loc["almprec"]) for key, group in found]


def linear(rows: pd.DataFrame, settings: dict[str, Any]) -> str:
    table = _table(
        "M | n | m | almprec (s) | back end | iterations | PyAMG (s) | ratio | SuperLU (s) | ratio"
        " | first call (s) | best peer's first call / that",
        (
            [
                *(case, f"{ours.n:.0f}", m, ours.seconds, ours.aux, ours.iterations),
                *_against(group, "pyamg"),
                *_against(group, "splu"),
                *(ours["first"], times(group["first"].drop("almprec").min() / ours["first"])),
            ]
            for (case, m), group, ours in _groups(rows, ["case", "m"])
        ),
    )
    return f"""## Linear systems

`almprec.solve` on (M + ρVVᵀ)x = y, with ρ = {settings["rho"]:g}, to a true relative residual of
{settings["rtol"]:g}. M is the Laplacian on a grid, or a stiffness or power-network matrix from the
SuiteSparse collection. V and y are Gaussian, and the columns of V have norms from 0.1 to 10. The
peers are SciPy's `cg` with Woodbury's formula around PyAMG's smoothed aggregation, or around
SuperLU. A ratio is the peer's time over almprec's; a blank was not run. A first call also pays for
memory that the process has not used before.

{table}"""


def apply(rows: pd.DataFrame) -> str:
    table = _table(
        "grid | m | P⁻¹ less P_M⁻¹ (ms) | two passes (ms) | ratio",
        (
            [row.case, row.m, 1e3 * row.seconds, 1e3 * row.passes, row.seconds / row.passes]
            for _, row in rows.iterrows()
        ),
    )
    return f"""## Applying P⁻¹

The limit is memory bandwidth: `B @ (B.T @ r)`, here in the faster of the two memory orders. Each
time is the best of 30.

{table}"""


def membranes(rows: pd.DataFrame) -> str:
    groups = _groups(rows, ["case"])
    table = _table(
        "grid | n | f | almprec (s) | Newton steps | back end | peak MB | Ipopt (s) | ratio",
        (
            [
                *(case, f"{ours.n:.0f}", f"{ours.f:.6f}", ours.seconds, ours.inner, ours.aux),
                *(ours.megabytes, *_against(group, "ipopt")),
            ]
            for (case,), group, ours in groups
        ),
    )
    cubes = rows[(rows.solver == "almprec") & (rows.d == 3)].sort_values("n").tail(2)
    growth = ""
    if len(cubes) == 2:
        (_, a), (_, b) = cubes.iterrows()
        growth = f"\n\nFrom {a.case} to {b.case}, n grows {b.n / a.n:.1f}-fold and the time "
        growth += f"{b.seconds / a.seconds:.1f}-fold."
    recycling = _table(
        "grid | P_M built | columns of B built | CG iterations | seconds",
        (
            [case]
            + [
                f"{cell(ours[key])} / {cell(group[key]['rebuilding'])}"
                for key in ("updates_m", "columns_built", "krylov", "seconds")
            ]
            for (case,), group, ours in groups
            if "rebuilding" in group.index
        ),
    )
    return f"""## Many variables, few dense constraints

`almprec.minimize` on a membrane over an obstacle: a convex quartic energy on a grid, u ≥ 0, nine
dense linear equalities and one dense quadratic inequality (`membrane` in
`src/benchmarks/large_problems.py`). Ipopt runs with MUMPS, `mu_strategy=adaptive` and
its objective scaled by n. An answer counts if its violation is at most {FEASIBLE:g}, and its f is
within {OPTIMAL:g} of the other solver's or its KKT residual is at most {STATIONARY:g}·‖∇f‖∞. Memory
is that of the whole process, the problem's data included.

{table}{growth}

![Time against n](benchmarks/membrane.png)

### Recycling

The default, against `update="always"`, which builds P_M and B for every linear system. Each
cell has the default's figure first.

{recycling}"""


def setup(rows: pd.DataFrame) -> str:
    pairs = [(name, each.iloc[0], each.iloc[-1]) for name, each in rows.groupby("solver")]
    table = _table(
        "back end | grids | fill for each row | seconds | ratio | peak MB | ratio",
        (
            [
                *(name, f"{a.case}, {b.case}", f"{a.fill / a.n:.1f}, {b.fill / b.n:.1f}"),
                *(f"{a.seconds:.2f}, {b.seconds:.2f}", b.seconds / a.seconds),
                *(f"{a.megabytes:.0f}, {b.megabytes:.0f}", b.megabytes / a.megabytes),
            ]
            for name, a, b in pairs
        ),
    )
    return f"## Set-up of `sainv` and `ilu`\n\nOn two Laplacians, with default options.\n\n{table}"


def losses(linear_rows: pd.DataFrame, membrane_rows: pd.DataFrame) -> list[str]:
    """Each case in which a peer is faster, or alone in solving it."""
    cases = [
        *(
            (f"{case}, m = {m}", group)
            for (case, m), group, _ in _groups(linear_rows, ["case", "m"])
        ),
        *(
            (f"the {case} membrane", group)
            for (case,), group, _ in _groups(membrane_rows, ["case"])
        ),
    ]
    found = []
    for label, group in cases:
        ours = group.seconds["almprec"]
        for peer in group.index.intersection(list(NAMES)):
            if not np.isnan(seconds := group.seconds[peer]) and not ours <= seconds:
                how = "alone solves it" if np.isnan(ours) else f"is {times(ours / seconds)} as fast"
                found.append(f"On {label}, {NAMES[peer]} {how}.")
            elif (
                "first" in group and (ratio := group["first"]["almprec"] / group["first"][peer]) > 1
            ):
                found.append(
                    f"On {label}, {NAMES[peer]} is {times(ratio)} as fast in a first call."
                )
    return found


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
