"""Delayed activation: PSPG uses P only once the iterates are nearly feasible (§4.4)."""

from reproduction.artifacts._survey import survey
from reproduction.duels import EACH_OVERALL, each_overall
from reproduction.plumbing.results import Row
from reproduction.verdicts import Claim, Finding


def delay_pays(rows: list[Row]) -> Finding:
    return each_overall(rows, "inner")


CLAIM = Claim(
    "delayed activation pays",
    "Activating P only near feasibility lowers PSPG's total cost (proposed in §4.4).",
    EACH_OVERALL,
    delay_pays,
)
_ABOUT = "PSPG with P from the start, and only at or below an infeasibility."
ARTIFACT = survey("delayed", "Delayed activation", 52, _ABOUT, "inner", [CLAIM])
