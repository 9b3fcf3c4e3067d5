"""The sections on the families of applications."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from benchmarks.contest import GENERAL, OURS, STATED, Settings
from benchmarks.markdown import NAMES, cell, markdown_table, times
from benchmarks.scores import geometric_mean
from reproduction.judge import FEASIBLE
from reproduction.plumbing.results import Row


class Family(NamedTuple):
    """One family's rows, by solver."""

    name: str
    rows: dict[str, Row]

    def fact(self, key: str) -> Any:
        return next(iter(self.rows.values()))[key]

    def cost(self, solver: str, key: str = "seconds") -> float:
        """NaN unless the solver has solved it."""
        row = self.rows.get(solver, {})
        return float(row[key]) if row.get("solved") else np.nan

    def best_peer(self) -> tuple[float, bool]:
        """The general peers' least time, and whether that is a time-out, so only a lower bound."""
        peers = [row for solver, row in self.rows.items() if solver in GENERAL]
        solved = [(row["seconds"], False) for row in peers if row["solved"]]
        stopped = [(row["time_limit"], True) for row in peers if row["outcome"] == "time-out"]
        return min(solved + stopped, default=(np.nan, False))

    def ratio(self, solver: str = OURS) -> float:
        return self.best_peer()[0] / self.cost(solver)

    def fewest_evaluations(self) -> float:
        return float(np.fmin.reduce([self.cost(peer, "evaluations") for peer in GENERAL]))

    def shown(self, solver: str, key: str = "seconds") -> str:
        if not (row := self.rows.get(solver)):
            return ""
        if row["outcome"] == "time-out":
            return f"> {cell(float(row['time_limit']))}" + ("" if key == "seconds" else " s")
        if row["solved"]:
            return cell(row[key])
        return "crash" if row["outcome"] == "crash" else f"unsolved ({cell(row[key])})"


def families(rows: list[Row]) -> list[Family]:
    names = dict.fromkeys(row["problem"] for row in rows if "solver" in row)
    return [Family(n, {row["solver"]: row for row in rows if row["problem"] == n}) for n in names]


def _solved(group: list[Family]) -> str:
    return f"{sum(np.isfinite(family.cost(OURS)) for family in group)} of {len(group)}"


def _speed(group: list[Family]) -> str:
    """A family that almprec alone solves puts it ahead, but has no ratio."""
    solved = [family for family in group if np.isfinite(family.cost(OURS))]
    ahead = f"ahead on {sum(not family.ratio() <= 1 for family in solved)} of {len(group)}"
    if not (rated := [family for family in solved if np.isfinite(family.ratio())]):
        return ahead
    mean = geometric_mean([family.ratio() for family in rated])
    bound = any(family.best_peer()[1] for family in rated)
    return f"{ahead}; {times(mean, bound)} in the geometric mean of {len(rated)}"


def _table(group: list[Family]) -> str:
    solvers = [OURS, *(peer for peer in GENERAL if any(peer in family.rows for family in group))]
    return markdown_table(
        ["family", "n", *(f"{NAMES[solver]} (s)" for solver in solvers), "best peer / almprec"],
        (
            [
                *(f"`{family.name}`", family.fact("n"), *map(family.shown, solvers)),
                times(family.ratio(), family.best_peer()[1]),
            ]
            for family in group
        ),
    )


def headlines(rows: list[Row]) -> Iterator[tuple[str, str]]:
    group = families(rows)
    yield "Applications solved", _solved(group)
    yield "Speed over the best general peer", _speed(group)
    for family in group:
        if "libsvm" in family.rows:
            ratio = times(family.cost(OURS) / family.cost("libsvm")) or "unsolved"
            yield f"`{family.name}`: time over libsvm's", ratio
    ratios = [
        f"`{f.name}` {times(f.cost(OURS, 'evaluations') / f.fewest_evaluations()) or 'no ratio'}"
        for f in group
        if not f.fact("hessian")
    ]
    if ratios:
        yield "Without a Hessian: evaluations over the best peer's", ", ".join(ratios)


def held_out_headlines(rows: list[Row]) -> Iterator[tuple[str, str]]:
    if any(row["solver"] == OURS for row in rows):
        yield "Held-out applications", f"{_solved(families(rows))} solved; {_speed(families(rows))}"


def practice_headlines(rows: list[Row]) -> Iterator[tuple[str, str]]:
    yield "Problems from practice", f"{_solved(families(rows))} solved; {_speed(families(rows))}"


def _subject(peer: str) -> str:
    return "the method of multipliers by hand" if peer == "by-hand" else NAMES[peer]


def losses(rows: list[Row]) -> Iterator[str]:
    for family in (family for family in families(rows) if OURS in family.rows):
        for peer in (*GENERAL, "libsvm"):
            theirs, start = family.cost(peer), f"On `{family.name}`, {_subject(peer)}"
            if np.isnan(theirs):
                continue
            if np.isnan(ours := family.cost(OURS)):
                yield f"{start} solves it and almprec does not."
                continue
            if theirs < ours:
                yield f"{start} is {times(ours / theirs)} as fast."
            ours, theirs = (family.cost(solver, "evaluations") for solver in (OURS, peer))
            if not family.fact("hessian") and theirs < ours:
                yield f"{start} takes {theirs:.0f} evaluations to almprec's {ours:.0f}."


def section(rows: list[Row], settings: Settings) -> str:
    group, patience = families(rows), settings.get("patience")
    stopped = patience and (
        f" Where there is a Hessian, a peer is stopped at {patience:g} times the time of an earlier"
        " one, as it can no longer be the best."
    )
    parts = [
        f"""## Applications

Synthetic problems with many variables and few dense constraints, each written as its users would
write it (`src/benchmarks/families/`), with seed {settings["seed"]}. almprec's rules were chosen
with these in view. *Solved* is a claim of success, a violation of at most {FEASIBLE:g} (relative
to a limit above 1), and an f within the family's `accuracy` of the value in
`data/benchmarks/applications.csv`.

PIQP gets a quadratic program in the form that suits it best: a Hessian that almprec knows only by
products is lifted to a diagonal one, for Ipopt too. Ipopt runs with `mu_strategy=adaptive`, with
the better of MUMPS's own ordering and QAMD (`mumps_pivot_order=6`), and in its limited-memory mode
where there is no Hessian. MMA is NLopt's. *By hand* is the method of
multipliers around SciPy's L-BFGS-B. A blank is a peer that does not suit the family. ">" is a
time-out, which makes the ratio a lower bound if no peer has solved it sooner.{stopped or ""}""",
        _table(group),
    ]
    for family in group:
        if "libsvm" in family.rows:
            parts += [
                f"libsvm, which solves nothing but support vector machines, takes "
                f"{family.shown('libsvm')} s on `{family.name}`, through scikit-learn."
            ]
    if costly := [family for family in group if not family.fact("hessian")]:
        solvers = [OURS, "ipopt", "mma", "by-hand"]
        parts += [
            "### Without a Hessian\n\nEvaluations of f with its gradient, until the solver stops.",
            markdown_table(
                ["family", *(NAMES[solver] for solver in solvers)],
                ([f"`{f.name}`", *(f.shown(s, "evaluations") for s in solvers)] for f in costly),
            ),
        ]
    if stated := [family for family in group if STATED in family.rows]:
        parts += [
            "### With the Hessian's structure stated\n\nThe same problem, with `SparsePlusLowRank` "
            "in place of products. It counts in none of the figures above.",
            markdown_table(
                ["family", "products (s)", "`SparsePlusLowRank` (s)", "best peer / that"],
                (
                    [f"`{f.name}`", f.shown(OURS), f.shown(STATED), times(f.ratio(STATED))]
                    for f in stated
                ),
            ),
        ]
    return "\n\n".join(parts)


def held_out_section(rows: list[Row], _: Settings) -> str:
    return f"""### Held out

Families of the same kind and of another structure (`src/benchmarks/families/held_out.py`). They
were written and checked with the peers alone; almprec's rules were chosen without them.

{_table(families(rows))}"""


def practice_section(rows: list[Row], settings: Settings) -> str:
    missing = [f"`{row['problem']}` ({row['package']})" for row in rows if "solver" not in row]
    left_out = f"\n\n**Left out** for want of the extra `practice`: {', '.join(missing)}."
    return f"""### From practice

Finite elements, optimal control, power grids and statistics (`src/benchmarks/practice/`). almprec's
rules were chosen with these in view. Ipopt also gets its monotone μ, if that is faster. `nmpc_car`
and `frontier` are loops of {settings["loop"]} problems: almprec has `warm_start`, PIQP is updated,
and Ipopt in CasADi is built once. All must end feasible
and with success, and f is compared on the first.

{_table(families(rows))}{left_out if missing else ""}"""
