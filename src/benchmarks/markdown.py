"""Tables for the performance page."""

import math
from collections.abc import Iterable
from typing import Any


def markdown_table(header: list[str], rows: Iterable[Iterable[Any]]) -> str:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *(map(cell, row) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def cell(value: Any) -> str:
    """A float to three digits. One that is missing is the cost of a problem that was not solved."""
    if isinstance(value, float):
        return "unsolved" if math.isnan(value) else f"{float(f'{value:.3g}'):g}"
    return str(value)
