"""Group result rows, and sum up a value over the seeds."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from reproduction.plumbing.results import Row


@dataclass(frozen=True)
class Spread:
    """The median and the range. A run that did not converge counts as infinity."""

    median: float
    low: float
    high: float


def grouped(rows: Iterable[Row], *keys: str) -> dict[tuple[Any, ...], list[Row]]:
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(key) for key in keys), []).append(row)
    return groups


def spread(rows: Iterable[Row], key: str) -> Spread | None:
    found = (row.get(key) for row in rows)
    values = [math.inf if value == "n/c" else value for value in found if value is not None]
    return Spread(statistics.median(values), min(values), max(values)) if values else None


def median(rows: Iterable[Row], key: str) -> float:
    """NaN if no row has the value."""
    return found.median if (found := spread(rows, key)) else math.nan


def available(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if row.get("status") != "unavailable"]
