"""Dense BFGS, and its sub-problem as a dense quadratic program."""

import math

import numpy as np

from almprec._norms import norm_inf
from almprec._types import Array
from almprec.model import Point
from almprec.solver.hessians import bfgs
from almprec.solver.methods.qp import QP, within_bounds
from almprec.solver.methods.sqp.model import Model, Move, Step, linearized_excess
from almprec.solver.methods.sqp.saddle import is_saddle
from almprec.solver.scaling import Units
from almprec.solver.termination.stopping import Candidate

_FIRST_STEP = 0.5  # in units of x, for the steepest variable
_FLAT = 1e-3  # of f's unit: the least slope that a fresh B is fitted to
_REACH = 10.0  # in units of x: the longest step
_LONG = 3e-3  # in units of x: a step over which curvature shows even through noise
_GUESSES = 3  # at the signs of the gradient's errors
_STIFF = 1e-10  # δ of a row that is meant to hold: enough to hide the errors of dependent rows
_UNMET = 1e-2  # the share of the violation that stiff rows leave only if they contradict each other
_NEGLIGIBLE = 1e-7  # a violation, in its unit, that may be due to the errors of differences
_SHARE = 0.5  # of the greatest possible fall in the violation, that an elastic step must reach
_PRICES = np.logspace(1, 7, 7)  # of a violation that cannot be removed, in units of f's slope
_RIDGE = 1e-13  # relative to the diagonal of B, so that rounding leaves it definite


class Dense(Model):
    patience, superlinear = 3, True

    def __init__(self, point: Point, units: Units) -> None:
        self.free = point.problem.lower < point.problem.upper
        self.reset(point, units)
        self.coarse = self.B  # after the last long step; noise may spoil it on short ones
        self.steps: list[Array] = []
        self.sides: Array | None = None  # of the rows and the bounds that were last active
        self.doubt = self._doubt

    def reset(self, point: Point, units: Units) -> None:
        size = units.size(point.x)
        slope = np.abs(point.gradient * size)[self.free].max(initial=_FLAT * units.f)
        self.B, self.updates, self.units = np.diag(slope / _FIRST_STEP / size**2), 0, units

    def step(self, point: Point, y: Array, size: Array) -> Step | None:
        self.point = point
        if not y.size:
            d = within_bounds(self.B, point.gradient, *_box(point, size))
            if d is not None:
                return Step(d, y, self.B @ d)
        self.subproblem = _Subproblem(point, self.B, self.units, self.sides)
        step, self.sides = self.subproblem.solve(), self.subproblem.sides
        return step

    def corrected(self, c: Array) -> Array | None:
        return self.subproblem.again(c, self.point.gradient)

    def update(self, s: Array, change: Array, step: Step, move: Move) -> None:
        self.steps.append(s)
        B = bfgs.updated(self.B, s, change * self.free)
        self.B, self.updates = B, self.updates + (B is not self.B)
        if move.length > _LONG:
            self.coarse = B

    def is_saddle(self, found: Candidate) -> bool:
        return is_saddle(found, self.steps)

    def _doubt(self, error: Array) -> float:
        point, subproblem = self.point, _Subproblem(self.point, self.coarse, self.units, self.sides)
        if (step := subproblem.solve()) is None:
            return math.inf
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (_GUESSES, error.size))
        others = (subproblem.again(point.c, point.gradient + each * error) for each in signs)
        return max(
            math.inf if d is None else norm_inf((d - step.d) / subproblem.size) for d in others
        )


def _box(point: Point, size: Array) -> tuple[Array, Array]:
    problem, reach = point.problem, _REACH * size
    return np.maximum(problem.lower - point.x, -reach), np.minimum(problem.upper - point.x, reach)


class _Subproblem:
    """In variables of size 1, with rows in their units, and a model of size 1."""

    def __init__(self, point: Point, B: Array, units: Units, sides: Array | None) -> None:
        self.point, self.B, self.units, self.sides = point, B, units, sides
        size = self.size = units.size(point.x)
        B, g = B * size * size[:, None], point.gradient * size
        self.slope, self.unit = max(norm_inf(g), units.f), max(norm_inf(g), B.diagonal().min())
        B.flat[:: size.size + 1] *= 1 + _RIDGE
        A = point.J.toarray() * size / units.c[:, None]
        self.box = [side / size for side in _box(point, size)]
        delta = _STIFF * np.vecdot(A, A).clip(_STIFF, 1.0)
        self.qp = QP(B / self.unit, g / self.unit, A, *self._limits(point.c), delta)

    def solve(self) -> Step | None:
        if (step := self._solve()) is None:
            return None
        violation = float(np.linalg.norm(self.point.excess / self.units.c))
        if (least := self._violation(step.d)) <= max(_UNMET * violation, _NEGLIGIBLE):
            return step
        # The price rises until the step does its share: the steering of Byrd, Nocedal and Waltz
        # (Optim. Methods Softw. 23, 2008).
        stiff = self.qp.delta
        for price in _PRICES:
            delta = np.maximum(stiff, least * self.unit / (price * self.slope))
            self.qp = self.qp._replace(delta=delta, stiff=False)
            step = self._solve()
            if not step or violation - self._violation(step.d) >= _SHARE * (violation - least):
                break
        return step

    def again(self, c: Array, gradient: Array) -> Array | None:
        """The step for other values of these, at the same price."""
        (lower, upper), g = self._limits(c), gradient * self.size / self.unit
        found = self.qp._replace(g=g, lower=lower, upper=upper).solve(self.sides)
        return found.d * self.size if found and np.isfinite(found.multipliers).all() else None

    def _violation(self, d: Array) -> float:
        return float(np.linalg.norm(linearized_excess(self.point, d) / self.units.c))

    def _limits(self, c: Array) -> tuple[Array, Array]:
        problem, unit = self.point.problem, self.units.c
        lower, upper = (problem.c_lower - c) / unit, (problem.c_upper - c) / unit
        return np.concatenate([lower, self.box[0]]), np.concatenate([upper, self.box[1]])

    def _solve(self) -> Step | None:
        found = self.qp.solve(self.sides)
        if found is None or not np.isfinite(found.multipliers).all():
            return None
        self.sides, d = np.sign(found.multipliers), found.d * self.size
        y = found.multipliers[: self.qp.delta.size] * self.unit / self.units.c
        return Step(d, y, self.B @ d, elastic=not self.qp.stiff)
