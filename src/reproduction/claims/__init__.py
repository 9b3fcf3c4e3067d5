"""The paper's claims, each with a criterion that turns result rows into a verdict."""

from reproduction.claims import linear, optimization
from reproduction.claims.verdict import VERDICTS
from reproduction.plumbing.results import Row

__all__ = ["CLAIMS", "VERDICTS", "verdicts"]

CLAIMS = {claim.key: claim for claim in [*linear.CLAIMS, *optimization.CLAIMS]}


def verdicts(rows: dict[str, list[Row]]) -> list[Row]:
    """One row for each claim, from the rows of each experiment."""
    return [claim.judged(rows[claim.experiment]) for claim in CLAIMS.values()]
