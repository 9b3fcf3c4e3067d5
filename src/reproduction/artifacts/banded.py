"""A banded P_M, which is cheap to update (§4.3)."""

from reproduction.artifacts._survey import survey
from reproduction.duels import EACH_OVERALL, each_overall
from reproduction.plumbing.results import Row
from reproduction.verdicts import Claim, Finding


def band_pays(rows: list[Row]) -> Finding:
    return each_overall(rows, "krylov")


CLAIM = Claim(
    "a banded P_M pays",
    "A banded P_M is cheaper overall than the incomplete factorization (proposed in §4.3).",
    EACH_OVERALL,
    band_pays,
)
_ABOUT = "Truncated Newton with the paper's incomplete factorization of M, and with a band of M."
ARTIFACT = survey("banded", "A banded preconditioner", 54, _ABOUT, "krylov", [CLAIM])
