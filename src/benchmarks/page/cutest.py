"""The section of the performance page on CUTEst, and its performance profiles."""

from pathlib import Path

import pandas as pd

from benchmarks import scores
from benchmarks.markdown import NAMES, markdown_table
from reproduction import judge
from reproduction.render import style
from reproduction.render.profiles import performance_profile

_METHOD = f"""\
Every solver gets the same traced S2MPJ functions and the same start. The lists are in
`data/benchmarks/`: `small` and `other` have n ≤ 100, and `medium` up to about 1500. `perturbed` is
`small` from random starts. In `values` it has no derivatives and the cost is calls of f; elsewhere
it is time. The `unconstrained` lists have bounds at most, and n ≤ 100 or from 201 to 1500.

*Solved* is a feasible x with f at most {judge.OPTIMAL:g}·max(1, |best f|) above the best known, or
with a KKT residual of at most {judge.STATIONARY:g}·max(1, ‖∇f‖∞) at the best multipliers. For n + m
> {judge.LARGE} only f is compared, to {judge.OPTIMAL_IF_LARGE:g}. A *false success* is a claim that
this refutes; it may be a local minimum with huge multipliers."""


def unsolved(runs: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Each problem that almprec leaves unsolved, and who solves it."""
    found = []
    for name, rows in runs.items():
        solvers = rows[rows.solved].groupby("problem").solver.agg(" ".join)
        own = rows[rows.solver.str.startswith("almprec") & ~rows.solved]
        found += [own.assign(run=name, solved_by=own.problem.map(solvers))]
    return pd.concat(found)[["run", "problem", "solver", "outcome", "false_success", "solved_by"]]


def section(runs: dict[str, pd.DataFrame]) -> str:
    lines, false, limits = [], [], dict[str, float]()
    for name, rows in runs.items():
        by = scores.comparison(rows)
        lines += [[name, *line] for line in scores.versus(rows, by.ours, by.cost)]
        false += list(rows.problem[(rows.solver == by.ours) & rows.false_success])
        short = rows[rows.time_limit < rows.time_limit.max()]
        limits |= dict(zip(short.solver, short.time_limit, strict=True))
    notes = [f"almprec's false successes here: {', '.join(dict.fromkeys(false)) or 'none'}."]
    longest = [rows.time_limit.max() for rows in runs.values()]
    shorter = [f"; {NAMES[solver]} has {limit:g} s" for solver, limit in limits.items()]
    if longest:
        notes += [f"A solve has at least {min(longest):g} s{''.join(shorter)}."]
    table = markdown_table(["list", *scores.VERSUS], lines)
    figure = "![Performance profiles](benchmarks/cutest.png)"
    return "\n\n".join(["## CUTEst", _METHOD, table, " ".join(notes), figure])


def profiles(runs: dict[str, pd.DataFrame], path: Path) -> None:
    solvers = list(pd.concat(runs).solver.unique())
    columns = min(len(runs), 2)
    lines = -(-len(runs) // columns)
    with style.journal():
        figure = style.figure(0.4 + 2.5 * lines)
        legend = {}
        for index, (name, rows) in enumerate(runs.items(), 1):
            ax = figure.add_subplot(lines, columns, index)
            seconds = scores.costs(rows, scores.comparison(rows).cost)
            performance_profile(ax, seconds)
            for solver, curve in zip(seconds.columns, ax.lines, strict=True):
                curve.set(**style.line(solvers.index(solver)))  # the same look in every panel
                legend[solver] = curve
            ax.legend().remove()
            ax.set_title(f"{style.literal(name)}: {len(seconds)} problems")
            ax.set_xlabel(f"{scores.comparison(rows).cost_name} as a factor of the best solver's")
        figure.legend(
            legend.values(), legend, loc="outside lower center", ncols=min(len(legend), 4)
        )
        style.save(figure, [path])
