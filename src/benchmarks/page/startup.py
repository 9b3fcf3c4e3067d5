"""The section on the wait for Numba."""

from collections.abc import Iterator
from typing import Any

from benchmarks.markdown import markdown_table
from reproduction.plumbing.results import Row

_CALLS = {
    "small": "`minimize`, 16 variables",
    "membrane": "`minimize`, the 16³ membrane",
    "gradients": "`minimize`, the 30² membrane without f's Hessian",
    "products": "`minimize`, `factor_portfolio` with n = 3000",
    "full": "`minimize`, `kernel_svm` with n = 600",
    "linear": "`solve`, a 24³ grid",
}


def _shown(row: Row, key: str) -> str:
    return f"{row[key]:.1f}" if key in row else row["outcome"]


def headlines(rows: list[Row]) -> Iterator[tuple[str, str]]:
    first, later = (
        _shown(max(rows[start::2], key=lambda row: row.get("wait", float("inf"))), "wait")
        for start in (0, 1)
    )
    yield "Longest wait for Numba (s)", f"{first} in a first call, {later} in each later process"


def section(rows: list[Row], _: dict[str, Any]) -> str:
    table = markdown_table(
        ["call", "empty cache (s)", "each later process (s)", "`import almprec` (s)"],
        (
            [
                _CALLS[cold["call"]],
                _shown(cold, "wait"),
                _shown(warm, "wait"),
                _shown(warm, "import"),
            ]
            for cold, warm in zip(rows[::2], rows[1::2], strict=True)
        ),
    )
    return f"""## Waiting for Numba

A kernel is compiled when a call first needs it, and loaded from Numba's cache in each later
process. The wait is what a process's first call takes beyond its second, on the wall clock. Each
call here starts from an empty cache. No other time on this page includes the wait.

{table}"""
