"""The section on how time and memory grow with n."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.markdown import cell, markdown_table, times
from reproduction.plumbing.results import Row


def _pairs(rows: list[Row]) -> list[tuple[Row, Row]]:
    return list(zip(rows[::2], rows[1::2], strict=True))


def _cost(row: Row, key: str) -> float:
    return float(row[key]) if row["solved"] else np.nan


def _growth(a: Row, b: Row, key: str) -> float:
    return _cost(b, key) / (_cost(a, key) or np.nan)


def headlines(rows: list[Row]) -> Iterator[tuple[str, str]]:
    pairs = _pairs(rows)
    unsolved = [f"`{a['problem']}`" for a, b in pairs if not (a["solved"] and b["solved"])]
    for key, title in {"seconds": "Time", "megabytes": "Memory"}.items():
        ratios = {a["problem"]: _growth(a, b, key) for a, b in pairs}
        ratios = {name: ratio for name, ratio in ratios.items() if np.isfinite(ratio)}
        found = [f"unsolved: {', '.join(unsolved)}"] * bool(unsolved)
        if ratios:
            worst, median = max(ratios, key=ratios.__getitem__), np.median([*ratios.values()])
            found.insert(0, f"median {times(median)}, worst {times(ratios[worst])} (`{worst}`)")
        yield f"{title} at ten times n", "; ".join(found)


def section(rows: list[Row], _: dict[str, Any]) -> str:
    def line(a: Row, b: Row) -> Iterator[str]:
        yield from (f"`{a['problem']}`", f"{a['n']}, {b['n']}")
        yield ", ".join(str(row.get("evaluations", "–")) for row in (a, b))
        for key in ("seconds", "megabytes"):
            yield from (f"{cell(_cost(a, key))}, {cell(_cost(b, key))}", times(_growth(a, b, key)))

    header = ["family", "n", "evaluations", "seconds", "ratio", "MB", "ratio"]
    return f"""### At ten times n

The families whose Hessian is not full, with almprec alone and one run at each size. Memory is the
rise of the process's peak during the solve, so it leaves out the problem's data. No reference value
is on file for these sizes: a run counts if it claims success and is feasible. The time of a family
without a Hessian includes its evaluations, whose own cost may grow faster than n. The larger
problem often takes more steps, and may get another back end: on `condensate`, `amg` replaces
`jacobi`, which saves time and costs memory.

{markdown_table(header, (line(*pair) for pair in _pairs(rows)))}"""
