"""What the strategy gives a method, and what it gets back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from almprec._types import Array
from almprec.model import Point
from almprec.model.rescaled import in_units
from almprec.solver.monitor import Monitor
from almprec.solver.scaling import Units
from almprec.solver.status import Status
from almprec.solver.termination.stopping import Candidate

AIM = 1e-2  # times `tol`: where a run goes on to, while that is cheap
WORTHWHILE = 5.0  # the gain in accuracy that makes a step cheap
IMPROVED = 1.2  # and the least one that counts as progress


class Start(NamedTuple):
    point: Point
    units: Units
    multipliers: Array | None = None  # of a warm start
    budget: float = math.inf  # steps, after which the method may give up
    boost: float = 1.0  # of the first ρ
    ignores_f: bool = False  # and ends at the first feasible point

    def scaled(self) -> "Start":
        """The same start in a problem whose variables are of size 1."""
        return self._replace(point=in_units(self.point, self.units.x))


class Outcome(NamedTuple):
    """With any status but `converged` and `unbounded`, the strategy tries something else."""

    status: Status
    found: Candidate
    saddle: bool = False  # the last step met negative curvature along the constraints
    went_far: bool = False  # with f falling, and x feasible but for rounding
    final: str = ""  # why nothing else is worth trying, as the result's message


@dataclass(frozen=True)
class Method:
    """A way to get from a start to an outcome, with what the strategy has to know of it."""

    run: Callable[[Start, Monitor], Outcome]
    barrier: bool = False  # it has to start inside the bounds
    quasi_newton: bool = False  # it refits the finite differences itself, and so keeps its B

    def __call__(self, start: Start, monitor: Monitor) -> Outcome:
        return self.run(start, monitor)


class Progress:
    """Step 2 of Algorithm 1. Keeps the candidate that is nearest to passing the stopping test."""

    def __init__(self, first: Candidate, tol: float, aim: float = AIM) -> None:
        self.best, self.tol, self.aim = first, tol, aim * tol
        self.gain = math.inf  # of the last candidate over the best before it
        self.tried = False  # to improve on a solution

    @property
    def solved(self) -> bool:
        return self.best.error <= self.tol

    @property
    def sharp(self) -> bool:
        return _distance(self.best, True) <= self.aim

    @property
    def finished(self) -> bool:
        return self.sharp or (self.tried and self.best.gap <= self.tol and self.gain < WORTHWHILE)

    def record(self, found: Candidate) -> None:
        self.tried = self.solved
        before, now = (_distance(each, self.tried) for each in (self.best, found))
        self.gain = before / now if now else math.inf
        if not before < math.inf or (self.gain > 1 and not (self.tried and found.error > self.tol)):
            self.best = found


def _distance(found: Candidate, solved: bool) -> float:
    """Once the test is passed, f's last digits count too: the gap is a sum over all limits."""
    return max(found.error, solved * found.gap / 10)
