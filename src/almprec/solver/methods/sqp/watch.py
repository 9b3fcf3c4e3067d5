"""The watch for a lack of progress."""

import math

from almprec._types import EPS
from almprec.model import Problem
from almprec.solver.methods.sqp.model import Move
from almprec.solver.status import Status
from almprec.solver.termination.stopping import Candidate, within_rounding

_GAP = 10.0  # times `tol`: what f may gain from the active limits, whose multipliers may be huge
_CREEP = 1e-6  # in units of x: a step so short gets nowhere, unless it halves the error
_SUSPICIOUS = 10  # such steps, after which single precision may be what holds a run up
_CONTRADICTIONS, _LESS = 8, 0.99  # elastic steps, and how they have to lower the violation


class Watch:
    """Keeps the best points, and sees the ways to get nowhere."""

    def __init__(self, problem: Problem, patience: int, tol: float) -> None:
        # In single precision, gradients show progress for far longer than f does.
        self.single = problem.has_jac and problem.precision > EPS
        self.patience, self.tol = patience + self.single * problem.n, tol
        self.solution: Candidate | None = None
        # Of the points that the merit function cannot tell apart:
        self.best: Candidate | None = None
        self.error = self.violation = math.inf
        self.idle = self.contradictions = 0

    @property
    def is_alert(self) -> bool:
        """Whether the last step got nowhere."""
        return bool(self.idle or self.contradictions)

    def note(self, move: Move) -> None:
        self.idle = 0 if move.visible and move.length > _CREEP else self.idle + 1
        self.best = None if move.visible else self.best

    def record(self, found: Candidate, elastic: bool = False) -> Candidate:
        if found.error <= self.tol and found.gap <= _GAP * self.tol:
            self.solution = found
        self.best = self.best if self.best and self.best.error < found.error else found
        if found.error < self.error / 2:
            self.error, self.idle = found.error, 0
        if not elastic or found.infeasibility < _LESS * self.violation:
            self.violation, self.contradictions = found.infeasibility, 0
        self.contradictions += elastic
        return found

    def verdict(self) -> Status | None:
        if self.contradictions > _CONTRADICTIONS:
            return Status.INFEASIBLE
        if self.idle >= (1 if self.solution else self.patience):
            return Status.STALLED
        due = self.single and self.idle and self.idle % _SUSPICIOUS == 0
        return (
            Status.STALLED if due and self.best and within_rounding(self.best, self.tol) else None
        )
