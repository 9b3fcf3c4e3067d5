"""The section on the wait for Numba."""

from typing import Any

from reproduction.plumbing.results import Row


def _longest(rows: list[Row], key: str) -> str:
    row = max(rows, key=lambda row: row.get(key, float("inf")))
    return f"{row[key]:.1f} s" if key in row else f"a {row['outcome']}"


def section(rows: list[Row], _: dict[str, Any]) -> str:
    cold, warm = rows[::2], rows[1::2]
    return f"""## Waiting for Numba

A kernel is compiled when first needed, and then loaded from a cache. The wait is what a process's
first call takes beyond its second, on the wall clock. Over {len(cold)} kinds of call, the longest
is {_longest(cold, "wait")} with an empty cache and {_longest(warm, "wait")} in later processes. The
import takes up to {_longest(warm, "import")}."""
