"""The section of the performance page on CUTEst, and its performance profiles."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks import scores
from reproduction import judge
from reproduction.render import style
from reproduction.render.profiles import performance_profile

_METHOD = f"""\
Every solver gets the same Python functions (S2MPJ, traced) and the same start, projected on the
bounds. The solvers' options are in `workflow/bench.yaml`. Ipopt is called through its C interface.
`almprec-gradients` is almprec without Hessians. A solver whose name has `values` gets no derivative
at all; there *evaluations* are calls of f, and *points* are the distinct x at which f or a
constraint was evaluated. `slsqp-values` has `ftol` 1e-10, and `slsqp-values-default` has SciPy's
defaults.

An answer is judged from x alone. It is *solved* if the violation is at most {judge.FEASIBLE:g},
and either f is at most {judge.OPTIMAL:g}·max(1, |best f|) above the best f known, or the KKT
residual at the best multipliers is at most {judge.STATIONARY:g}·max(1, ‖∇f‖∞). That residual is the
largest of ‖∇L‖∞ and each multiplier times its slack. For n + m > {judge.LARGE} only f is compared,
to {judge.OPTIMAL_IF_LARGE:g}. A *false success* is a claim that this rule refutes. It may refute a
local minimum with huge multipliers: on DRUGDISE they are about 1e7, and Ipopt and SLSQP, started at
almprec's answer, stay there and report success. Ratios are geometric means over the problems that
both solvers solve. The lists of problems are in `data/benchmarks/`, and run side by side, one to a
core. almprec's constants were chosen with these lists in view."""


def _limits(rows: pd.DataFrame) -> str:
    limits = rows.groupby("solver", sort=False).time_limit.first()
    shorter = [
        f"{limit:g} s for {solver}" for solver, limit in limits[limits < limits.max()].items()
    ]
    return ", ".join([f"{limits.max():g} s for each solve", *shorter])


def headlines(runs: dict[str, pd.DataFrame]) -> Iterator[tuple[str, str]]:
    for name, rows in runs.items():
        by = scores.comparison(rows)
        yield f"CUTEst, {name}", scores.headline(rows, by.ours, [by.peer], by.cost)


def losses(runs: dict[str, pd.DataFrame]) -> Iterator[str]:
    for name, rows in runs.items():
        by = scores.comparison(rows)
        yield from scores.wins_of_peers(rows, f"CUTEst, {name}", by.ours, by.cost)


def section(runs: dict[str, pd.DataFrame]) -> str:
    parts = ["## CUTEst", _METHOD, "![Performance profiles](benchmarks/cutest.png)"]
    for name, rows in runs.items():
        start = f" Starts are perturbed with seed {rows.seed[0]:g}." if rows.seed.count() else ""
        parts += [
            f"### {name}",
            f"{rows.problem.nunique()} problems with n from {rows.n.min()} to {rows.n.max()} and m "
            f"up to {rows.m.max()}; {_limits(rows)}.{start}",
            scores.markdown(rows),
            scores.losses(rows),
        ]
    return "\n\n".join(filter(None, parts))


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
            legend.values(), legend, loc="outside lower center", ncols=min(len(legend), 5)
        )
        style.save(figure, [path])
