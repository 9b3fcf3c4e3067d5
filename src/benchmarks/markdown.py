"""Tables, names and figures for the performance page."""

import math
from collections.abc import Iterable
from typing import Any

NAMES = {
    "almprec": "almprec",
    "by-hand": "by hand",
    "ipopt": "Ipopt",
    "ipopt-casadi": "Ipopt in CasADi",
    "libsvm": "libsvm",
    "mma": "MMA",
    "nlopt": "NLopt",
    "piqp": "PIQP",
    "pyamg": "PyAMG",
    "slsqp": "SLSQP",
    "slsqp-values": "SLSQP",
    "slsqp-values-default": "SLSQP at its defaults",
    "splu": "SuperLU",
    "trust-constr": "trust-constr",
    "uno": "Uno",
}


def markdown_table(header: list[str], rows: Iterable[Iterable[Any]]) -> str:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *(map(cell, row) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def cell(value: Any) -> str:
    """A float to three digits. One that is missing is the cost of a problem that was not solved."""
    if isinstance(value, float):
        return "unsolved" if math.isnan(value) else f"{float(f'{value:.3g}'):g}"
    return str(value)


def times(ratio: Any, lower_bound: bool = False) -> str:
    """A ratio, with enough digits to tell it from 1; nothing if there is none."""
    if not math.isfinite(ratio):
        return ""
    return f"{'≥ ' * lower_bound}{ratio:.{2 if ratio < 2 else 1}f}×"
