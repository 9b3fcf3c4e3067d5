"""B with only the K most infeasible columns of V (§3.4)."""

from reproduction.artifacts._survey import survey
from reproduction.duels import EACH_OVERALL, each_overall
from reproduction.plumbing.results import Row
from reproduction.verdicts import Claim, Finding


def few_columns_pay(rows: list[Row]) -> Finding:
    return each_overall(rows, "krylov")


CLAIM = Claim(
    "keeping the K most infeasible columns pays",
    "With many constraints, it pays to keep only the K most infeasible in B (after §3.4).",
    EACH_OVERALL,
    few_columns_pay,
)
_ABOUT = "Truncated Newton with all columns of V in B, and with the K most infeasible."
ARTIFACT = survey("most_infeasible", "The K most infeasible columns", 53, _ABOUT, "krylov", [CLAIM])
