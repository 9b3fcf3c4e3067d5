"""The section of the performance page on CUTEst, and its performance profiles."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from benchmarks import scores
from reproduction import judge
from reproduction.render import style
from reproduction.render.profiles import performance_profile

_METHOD = f"""\
Every solver gets the same Python functions (S2MPJ, traced) and the same start, projected on the
bounds. Each solve runs alone, on one thread, in a process forked from one that has already loaded
and compiled everything. Set-up counts; a short solve is repeated and its best time kept. The
solvers' options are in `workflow/bench.yaml`; `almprec-gradients` is almprec without Hessians.
Ipopt is the one in the casadi wheel, so its time includes making CasADi's solver object and calling
back into Python, which matters on the smallest problems.

An answer is judged from x alone. It is *solved* if the violation is at most {judge.FEASIBLE:g},
and either f is at most {judge.OPTIMAL:g}·max(1, |best f|) above the best f known, or the KKT
residual at the best multipliers is at most {judge.STATIONARY:g}·max(1, ‖∇f‖∞). That residual is the
largest of ‖∇L‖∞ and each multiplier times its slack. For n + m > {judge.LARGE} only f is compared,
to {judge.OPTIMAL_IF_LARGE:g}. A *false success* is a claim that this rule refutes. Times are
geometric means over the problems that both the solver and Ipopt solve. The lists of problems are in
`data/benchmarks/`. almprec's constants were chosen with these lists in view."""


def section(runs: dict[str, pd.DataFrame]) -> str:
    parts = ["## CUTEst", _METHOD, "![Performance profiles](benchmarks/cutest.png)"]
    for name, rows in runs.items():
        start = f" Starts are perturbed with seed {rows.seed[0]:g}." if rows.seed.count() else ""
        parts += [
            f"### {name}",
            f"{rows.problem.nunique()} problems with n from {rows.n.min()} to {rows.n.max()} and m "
            f"up to {rows.m.max()}; {rows.time_limit[0]:g} s for each solve.{start}",
            scores.markdown(rows),
            scores.losses(rows),
        ]
    return "\n\n".join(filter(None, parts))


def profiles(runs: dict[str, pd.DataFrame], path: Path) -> None:
    solvers = list(pd.concat(runs).solver.unique())
    columns = min(len(runs), 2)
    lines = -(-len(runs) // columns)
    with style.journal():
        figure = Figure(figsize=(style.PAGE_WIDTH, 0.4 + 2.5 * lines))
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
            ax.set_xlabel("time as a factor of the fastest solver's")
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=len(legend))
        style.save(figure, [path])
