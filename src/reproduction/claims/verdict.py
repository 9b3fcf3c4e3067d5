"""From the cases that meet a criterion to a verdict."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from reproduction.plumbing.results import Row
from reproduction.render.model import shown
from reproduction.summary import available

_OUTCOMES = ("holds", "holds in part", "fails")
_STAND_IN = "could only be tested on a stand-in, where it "
VERDICTS = (*_OUTCOMES, *(_STAND_IN + outcome for outcome in _OUTCOMES), "not tested")


@dataclass(frozen=True)
class Finding:
    cases: list[bool]  # whether each met the criterion
    evidence: str
    stand_in: bool = False  # whether a stand-in gave all the cases


@dataclass(frozen=True)
class Claim:
    short: str
    statement: str
    criterion: str
    experiment: str
    test: Callable[[list[Row]], Finding]

    @property
    def key(self) -> str:
        return self.test.__name__

    def judged(self, rows: list[Row]) -> Row:
        finding = self.test(available(rows))
        passed, cases = sum(finding.cases), len(finding.cases)
        verdict = _OUTCOMES[0 if passed == cases else 1 if passed else 2]
        verdict = _STAND_IN + verdict if finding.stand_in else verdict
        count = f"{passed} of {cases} cases. " if cases > 1 else ""
        return {
            "key": self.key,
            "claim": self.statement,
            "verdict": verdict if cases else "not tested",
            "criterion": self.criterion,
            "evidence": count + finding.evidence if cases else "No row bears on it.",
            "passed": passed,
            "cases": cases,
        }


def span(values: Iterable[float], digits: int | None = 2) -> str:
    """The range of some values, in words."""
    values = sorted(values)
    ends = dict.fromkeys(shown(value, digits) for value in values[:1] + values[-1:])
    return " to ".join(ends) or "none"
