"""The section on problems that differ a little."""

import math
from typing import Any, NamedTuple

from benchmarks.markdown import cell, markdown_table
from reproduction.plumbing.results import Row

_SHOWN = 2  # the least factor of a pair that the page names


class Pair(NamedTuple):
    name: str
    first: Row
    second: Row

    def factor(self) -> float:
        """Infinite unless both are solved. More derivatives may save as much time as they like."""
        if not (self.first["solved"] and self.second["solved"]):
            return math.inf
        ratio: float = self.second["seconds"] / self.first["seconds"]
        return ratio if self.first["kind"] == "derivatives" else max(ratio, 1 / ratio)


def pairs(rows: list[Row]) -> list[Pair]:
    sides = [row for row in rows if row["kind"] != "interrupted"]
    return [Pair(a["problem"], a, b) for a, b in zip(sides[::2], sides[1::2], strict=True)]


def overrun(row: Row) -> float:
    return float(max(row.get("seconds", math.inf) - row["asked"], 0.0))


def _time(row: Row) -> str:
    return cell(row["seconds"] if row["solved"] else math.nan)


def section(rows: list[Row], _: dict[str, Any]) -> str:
    steep = sorted((p for p in pairs(rows) if p.factor() > _SHOWN), key=Pair.factor, reverse=True)
    lines = [[pair.name, _time(pair.first), _time(pair.second)] for pair in steep]
    table = markdown_table(["pair", "with less (s)", "with more (s)"], lines)
    found = f"These differ over {_SHOWN}-fold; a name gives the size at the threshold.\n\n{table}"
    return f"""## Neighbouring problems

A pair differs by a constraint or a variable, across a threshold of the solver, or by the
derivatives given. A run counts if it succeeds at a feasible point. The factor is the longer time
over the shorter, or that with more derivatives over that with fewer. `time_limit` is tried within
long steps, a sparse factorization among them. {found if steep else ""}""".rstrip()
