"""From the rows of a CUTEst run to who solved what, and how fast."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reproduction.judge import FEASIBLE, LARGE, Verdict, solved

FORMAT = 1
OURS, REFERENCE = "almprec", "ipopt"
_COLUMNS = [
    *("problem", "n", "m", "backend", "solver", "outcome", "seconds"),
    *("f", "violation", "kkt", "best_f", "error"),
]


def score(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Add `solved`, and `false_success` for a claim at a point that is seen not to be one."""
    table = pd.DataFrame(rows, columns=_COLUMNS)
    facts = zip(table.f, table.violation, table.kkt, table.n + table.m, table.best_f, strict=True)
    table["solved"] = [solved(Verdict(*verdict), best_f) for *verdict, best_f in facts]
    # A large problem's KKT residual is unknown, and a higher f may be another local minimum.
    refuted = ~table.solved & ((table.n + table.m <= LARGE) | ~(table.violation <= FEASIBLE))
    table["false_success"] = (table.outcome == "success") & refuted
    return table


def times(rows: pd.DataFrame) -> pd.DataFrame:
    """Seconds by problem and solver; NaN where it is not solved."""
    counted = rows.assign(seconds=rows.seconds.where(rows.solved))
    return counted.pivot(index="problem", columns="solver", values="seconds")[rows.solver.unique()]


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """For each solver: counts, and its time over Ipopt's on the problems that both solve."""
    groups, seconds = rows.groupby("solver", sort=False), times(rows)
    ratios = seconds.div(seconds.get(REFERENCE, np.nan), axis=0)
    return pd.DataFrame(
        {
            "problems": groups.size(),
            "solved": groups.solved.sum(),
            "false_successes": groups.false_success.sum(),
            "time_outs": groups.outcome.agg(lambda outcome: sum(outcome == "time-out")),
            "crashes": groups.outcome.agg(lambda outcome: sum(outcome == "crash")),
            "relative_time": np.exp(ratios.apply(np.log).mean()),
            "both_solve": ratios.count(),
        }
    )


def markdown(rows: pd.DataFrame) -> str:
    lines = [
        "| solver | solved | false successes | time-outs | crashes | time / Ipopt's | both solve |",
        "|---|--:|--:|--:|--:|--:|--:|",
    ]
    for solver, s in summary(rows).to_dict("index").items():
        ratio = f"{s['relative_time']:.2f} | {s['both_solve']}" if s["both_solve"] else "– | –"
        lines.append(
            f"| {solver} | {s['solved']} of {s['problems']} | {s['false_successes']} "
            f"| {s['time_outs']} | {s['crashes']} | {ratio} |"
        )
    return "\n".join(lines)


def losses(rows: pd.DataFrame) -> str:
    """almprec's losses by name: what it leaves unsolved, and where it is slowest beside Ipopt."""
    seconds, ours = times(rows), rows[rows.solver == OURS]
    if ours.empty:
        return ""
    unsolved = ours[~ours.solved]
    notes = unsolved.outcome.replace({"success": "wrong claim or higher f", "failure": "gave up"})
    labels = unsolved.problem + " (" + notes + ")"
    by_others = unsolved.problem.map(seconds.notna().any(axis=1)).astype(bool)
    groups = {
        f"Unsolved by {OURS}, solved by another": list(labels[by_others]),
        "Unsolved by all": list(labels[~by_others]),
    }
    if REFERENCE in seconds:
        ratios = (seconds[OURS] / seconds[REFERENCE]).nlargest(10)
        slower = [f"{name} ({ratio:.1f}×)" for name, ratio in ratios[ratios > 1].items()]
        groups["Slowest beside Ipopt"] = slower
    return "\n".join(f"- {title}: {', '.join(names) or 'none'}." for title, names in groups.items())


def save(rows: pd.DataFrame, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.partial")
    rows.assign(format=FORMAT).to_csv(draft, index=False)
    draft.replace(path)


def load(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path)
    if "format" not in rows or (rows.format != FORMAT).any():
        raise ValueError(f"{path} is not in format {FORMAT}; delete it and run the benchmark again")
    return rows
