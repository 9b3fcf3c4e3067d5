"""The paragraph on how time and memory grow with n."""

from typing import Any

import numpy as np

from benchmarks.markdown import times
from reproduction.plumbing.results import Row


def _growth(pairs: list[tuple[Row, Row]], key: str) -> str:
    ratios = {a["problem"]: b[key] / a[key] for a, b in pairs if a[key]}
    if not ratios:
        return "by an unknown factor"
    worst, median = max(ratios, key=ratios.__getitem__), np.median([*ratios.values()])
    return f"{times(median)} in the median and {times(ratios[worst])} at worst (`{worst}`)"


def section(rows: list[Row], _: dict[str, Any]) -> str:
    pairs = list(zip(rows[::2], rows[1::2], strict=True))
    solved = [(a, b) for a, b in pairs if a["solved"] and b["solved"]]
    unsolved = [f"`{a['problem']}`" for a, b in pairs if (a, b) not in solved]
    note = f" Unsolved: {', '.join(unsolved)}." if unsolved else ""
    return f"""**At ten times n**, on the {len(pairs)} families whose Hessian is not full, the time
grows {_growth(solved, "seconds")}. Memory, the rise of the process's peak during the
solve, grows {_growth(solved, "megabytes")}. A run counts if it succeeds at a
feasible point.{note}"""
