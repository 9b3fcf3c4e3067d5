"""The exchangeable part of SQP: a model B of the Lagrangian's Hessian, and its sub-problem

minimize ∇fᵀd + ½dᵀBd   subject to   c_lower ≤ c + Jd ≤ c_upper,   lower ≤ x + d ≤ upper.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from almprec._types import Array
from almprec.model import Point
from almprec.solver.scaling import Units
from almprec.solver.termination.stopping import Candidate


class Step(NamedTuple):
    d: Array
    y: Array
    Bd: Array
    elastic: bool = False  # the linearized constraints cannot all hold


class Move(NamedTuple):
    """What the line search has made of a step."""

    point: Point
    alpha: float
    length: float  # relative to the size of x
    visible: bool  # the merit function fell by more than its noise


class Model(ABC):
    updates: int  # since the last reset
    patience: int  # steps in a row that may get nowhere
    superlinear: bool  # so that a few steps beyond the stopping test gain many digits
    # How far errors of a given size in the gradient could move x, if B is good enough to tell.
    doubt: Callable[[Array], float] | None = None

    @abstractmethod
    def reset(self, point: Point, units: Units) -> None:
        """Begin again from a diagonal B."""

    @abstractmethod
    def step(self, point: Point, y: Array, size: Array) -> Step | None:
        """y are the last multipliers, and `size` is that of each variable. None if it fails."""

    @abstractmethod
    def corrected(self, c: Array) -> Array | None:
        """The last d again, for constraints that have the value c and the same gradients."""

    @abstractmethod
    def update(self, s: Array, change: Array, step: Step, move: Move) -> None:
        """x has moved by s, and the gradient of the Lagrangian by `change`."""

    def is_saddle(self, found: Candidate) -> bool:
        return False


def linearized_excess(point: Point, d: Array) -> Array:
    problem, c = point.problem, point.c + point.J @ d
    return c - c.clip(problem.c_lower, problem.c_upper)
