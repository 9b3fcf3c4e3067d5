"""Integer variables are solved for as continuous ones, and the result says so."""

from typing import Any

from scipy.optimize import Bounds, OptimizeResult

from almprec._types import Array, Index


class RelaxedBounds(Bounds):
    """Bounds that are all that is left of some variables' being integers."""

    def __init__(self, lower: Array, upper: Array, integers: Index) -> None:
        super().__init__(lower, upper)
        self.integers = integers


def caveat(integers: Index) -> str:
    """What a reader of the solution must know, if anything."""
    count = f"{integers.size} integer variable{'s are' if integers.size > 1 else ' is'}"
    return f"{count} relaxed to continuous, and may be fractional in x." if integers.size else ""


def noting_integers(result: OptimizeResult, bounds: Any) -> OptimizeResult:
    """The result, with the relaxed variables in its message and in `relaxed_integers`."""
    if isinstance(bounds, RelaxedBounds):
        result["message"] += f" {caveat(bounds.integers)}"
        result["relaxed_integers"] = bounds.integers.copy()
    return result
