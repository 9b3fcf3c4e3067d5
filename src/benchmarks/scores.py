"""From the rows of a run on a list of problems to who solved what, and how fast."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.markdown import NAMES, markdown_table, times
from reproduction.judge import FEASIBLE, LARGE, Verdict, solved
from reproduction.plumbing import results

FORMAT = 1
_COLUMNS = [
    *("problem", "n", "m", "backend", "solver", "outcome", "seconds"),
    *("f", "violation", "kkt", "best_f", "error", "time_limit", "evaluations", "points"),
]


class Comparison(NamedTuple):
    """What a run compares: a column of its rows, between almprec and one peer."""

    ours: str
    peer: str
    peer_name: str
    cost: str
    cost_name: str
    worst: str


TIME = Comparison("almprec", "ipopt", "Ipopt", "seconds", "time", "Slowest")
EVALUATIONS = Comparison(
    "almprec-values", "slsqp-values", "SLSQP", "evaluations", "evaluations", "Dearest"
)
WITHOUT_HESSIANS = (
    Comparison("almprec-gradients", "l-bfgs-b", "L-BFGS-B", "seconds", "time", "Slowest"),
    Comparison("almprec-gradients", "ipopt-gradients", "Ipopt", "seconds", "time", "Slowest"),
)


def comparison(rows: pd.DataFrame) -> Comparison:
    if "evaluations" in rows and rows.evaluations.count():
        return EVALUATIONS
    return next((by for by in WITHOUT_HESSIANS if (rows.solver == by.peer).any()), TIME)


def score(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Add `solved`, and `false_success` for a claim at a point that is seen not to be one."""
    table = pd.DataFrame(rows, columns=_COLUMNS)
    facts = zip(table.f, table.violation, table.kkt, table.n + table.m, table.best_f, strict=True)
    table["solved"] = [solved(Verdict(*verdict), best_f) for *verdict, best_f in facts]
    # A large problem's KKT residual is unknown, and a higher f may be another local minimum.
    refuted = ~table.solved & ((table.n + table.m <= LARGE) | ~(table.violation <= FEASIBLE))
    table["false_success"] = (table.outcome == "success") & refuted
    return table


def costs(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """A column by problem and solver; NaN where it is not solved."""
    counted = rows.assign(cost=rows[column].astype(float).where(rows.solved))
    return counted.pivot(index="problem", columns="solver", values="cost")[rows.solver.unique()]


def relative(rows: pd.DataFrame, column: str, peer: str) -> pd.DataFrame:
    """Each solver's costs over the peer's, where both solve."""
    table = costs(rows, column)
    return table.div(table.get(peer, np.nan), axis=0)


def geometric_mean(ratios: Any) -> Any:
    return np.exp(np.log(ratios).mean())


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """For each solver: counts, and its costs over the peer's on the problems that both solve."""
    groups, by = rows.groupby("solver", sort=False), comparison(rows)
    ratios = relative(rows, "seconds", by.peer)
    table = pd.DataFrame(
        {
            "problems": groups.size(),
            "solved": groups.solved.sum(),
            "false_successes": groups.false_success.sum(),
            "time_outs": groups.outcome.agg(lambda outcome: sum(outcome == "time-out")),
            "crashes": groups.outcome.agg(lambda outcome: sum(outcome == "crash")),
            "relative_time": geometric_mean(ratios),
            "both_solve": ratios.count(),
        }
    )
    if by == EVALUATIONS:
        for column in ("evaluations", "points"):
            table[f"relative_{column}"] = geometric_mean(relative(rows, column, by.peer))
    return table


def markdown(rows: pd.DataFrame) -> str:
    by = comparison(rows)
    shown = ["evaluations", "points"] if by == EVALUATIONS else ["time"]
    header = ["solver", "solved", "false successes", "time-outs", "crashes"]
    return markdown_table(
        [*header, *(f"{cost} / {by.peer_name}'s" for cost in shown), "both solve"],
        (
            [
                *(solver, f"{s['solved']} of {s['problems']}"),
                *(s["false_successes"], s["time_outs"], s["crashes"]),
                *(f"{s[f'relative_{cost}']:.2f}" if s["both_solve"] else "–" for cost in shown),
                s["both_solve"] or "–",
            ]
            for solver, s in summary(rows).to_dict("index").items()
        ),
    )


def losses(rows: pd.DataFrame) -> str:
    """almprec's losses by name: what it leaves unsolved, and its worst costs beside the peer."""
    by = comparison(rows)
    table, ours = costs(rows, by.cost), rows[rows.solver == by.ours]
    if ours.empty:
        return ""
    unsolved = ours[~ours.solved]
    notes = unsolved.outcome.replace({"success": "wrong claim or higher f", "failure": "gave up"})
    labels = unsolved.problem + " (" + notes + ")"
    by_others = unsolved.problem.map(table.notna().any(axis=1)).astype(bool)
    groups = {
        f"Unsolved by {by.ours}, solved by another": list(labels[by_others]),
        "Unsolved by all": list(labels[~by_others]),
    }
    if by.peer in table:
        ratios = (table[by.ours] / table[by.peer]).nlargest(10)
        dearer = [f"{name} ({ratio:.1f}×)" for name, ratio in ratios[ratios > 1].items()]
        groups[f"{by.worst} beside {by.peer_name}"] = dearer
    return "\n".join(f"- {title}: {', '.join(names) or 'none'}." for title, names in groups.items())


VERSUS = ["peer", "almprec solves", "peer solves", "cost / peer's", "at worst", "peer wins on"]


def versus(rows: pd.DataFrame, ours: str, column: str) -> Iterator[list[Any]]:
    """A line under `VERSUS` for each peer."""
    table = costs(rows, column)
    for peer in (str(solver) for solver in table if not str(solver).startswith("almprec")):
        ratios = (table[ours] / table[peer]).dropna()
        yield [
            *(NAMES[peer], f"{table[ours].count()}/{len(table)}", table[peer].count()),
            *(times(geometric_mean(ratios)), times(ratios.max()), (ratios > 1).sum()),
        ]


def save(rows: pd.DataFrame, path: Path) -> None:
    results.write_text(path, rows.assign(format=FORMAT).to_csv(index=False))


def load(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path)
    if "format" not in rows or (rows.format != FORMAT).any():
        raise ValueError(f"{path} is not in format {FORMAT}; delete it and run the benchmark again")
    return rows
