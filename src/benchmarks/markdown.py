"""Tables, names and figures for the performance page."""

import math
import textwrap
from collections.abc import Iterable
from typing import Any

NAMES = {
    "almprec": "almprec",
    "by-hand": "by hand",
    "ipopt": "Ipopt",
    "ipopt-casadi": "Ipopt in CasADi",
    "ipopt-gradients": "Ipopt",
    "l-bfgs-b": "L-BFGS-B",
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


def reflowed(text: str) -> str:
    """With even lines in each paragraph of prose, whatever figures were put into it."""
    fill = textwrap.TextWrapper(110, break_long_words=False, break_on_hyphens=False).fill
    blocks = text.split("\n\n")
    return "\n\n".join(b if b.startswith(("|", "```", "#", "- ")) else fill(b) for b in blocks)


def cell(value: Any) -> str:
    """A float to three digits. One that is missing is the cost of a problem that was not solved."""
    if isinstance(value, float):
        return "unsolved" if math.isnan(value) else f"{float(f'{value:.3g}'):g}"
    return str(value)


def times(ratio: Any, lower_bound: bool = False) -> str:
    """A ratio, with enough digits to tell it from 1; nothing if there is none."""
    if not math.isfinite(ratio):
        return ""
    digits = 3 if ratio < 0.1 else 2 if ratio < 2 else 1
    return f"{'≥ ' * lower_bound}{ratio:.{digits}f}×"
