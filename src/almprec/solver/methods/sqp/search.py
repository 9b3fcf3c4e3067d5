"""The line search, on an exact penalty function.

The arc of second-order corrections is Mayne and Polak's (Math. Program. Study 16, 1982). Slopes
stand in for values that rounding has spoilt, as in Hager and Zhang (SIAM J. Optim. 16, 2005).
"""

import math

import numpy as np

from almprec._norms import norm_inf
from almprec._types import EPS, Array
from almprec.model import Point
from almprec.solver.globalization.armijo import shortening
from almprec.solver.methods.sqp.model import Model, Move, Step, linearized_excess
from almprec.solver.scaling import Units

_ARMIJO = 0.1  # a trial costs less than a gradient, so a step is asked for a real gain
_MARGIN = 1.1  # of a weight over its multiplier
_SHORTEST = 0.1  # the next trial, as a share of the last
_TINY = 1e-13  # in units of x: a step that is not worth an evaluation
_CORRECTIONS = 2  # of the full step
_SLIGHT = 0.1  # of the step: a correction that can be left to the next one
_WALL = 1e3  # times the predicted fall: a rise in f that curvature seldom explains
_INSIDE = 1e-2  # the share of its way to a wall that a constraint stops short by
_CLEARANCE = 1e-8  # and the least, in its unit, which leaves room for a difference
_SHORT_OF_BOUND = 0.9  # α, where a function is undefined on a bound, like log x
_NOISES = 2.0  # two values are compared, each with its error


class Merit:
    """f + Σ μᵢ·violationᵢ with Powell's weights, or f + μ‖violation‖ for an elastic step."""

    def __init__(self, units: Units) -> None:
        self.units, self.weights, self.price = units, np.zeros(units.c.size), 0.0

    def suit(self, point: Point, step: Step) -> float:
        """Choose weights for which the step goes downhill. Returns the penalty that it leaves."""
        if not step.y.size:
            return 0.0
        self.price = float(np.linalg.norm(step.y * self.units.c)) if step.elastic else 0.0
        if not step.elastic:
            least = _MARGIN * np.abs(step.y)
            self.weights = np.maximum(least, (self.weights + least) / 2)
        return self._cost(linearized_excess(point, step.d))

    def penalty(self, point: Point) -> float:
        return self._cost(point.excess) if point.c.size else 0.0

    def noise(self, point: Point) -> float:
        noise = point.problem.noise(point)
        return _NOISES * (float(noise[0]) + self._cost(noise[1:]))

    def _cost(self, excess: Array) -> float:
        if self.price:
            return self.price * float(np.linalg.norm(excess / self.units.c))
        return float(self.weights @ np.abs(excess))


class Search:
    """Backtracking along x + αd + α²e, where e corrects for the curvature of the constraints."""

    def __init__(self, point: Point, size: Array, step: Step, model: Model, merit: Merit) -> None:
        self.point, self.size, self.step, self.model, self.merit = point, size, step, model, merit
        self.left, self.penalty = merit.suit(point, step), merit.penalty(point)
        self.slope = min(float(point.gradient.dot(step.d)) + self.left - self.penalty, 0.0)
        self.length = norm_inf(step.d / size)

    def run(self) -> Move | None:
        point, d, slope, length = self.point, self.step.d, self.slope, self.length
        alpha, e, corrections, last = 1.0, None, 0, math.inf
        while alpha * length >= _TINY:
            s = alpha * (d if e is None else d + alpha * e)
            trial, enough = _at(point, s), _ARMIJO * alpha * slope
            rise, noise = self._rise(trial, alpha)
            if rise <= enough + noise:
                if not trial.fault():
                    return Move(trial, alpha, alpha * length, rise < -noise)
                rise = math.inf
            if -alpha * slope <= noise and rise < math.inf and alpha < 1:
                break
            if alpha == 1 and corrections < _CORRECTIONS and point.c.size:
                wall = rise == math.inf or trial.f - point.f > _WALL * -slope + noise
                blame, hoped = self._blame(trial, s, rise)
                if (blame > 0 and rise < min(2 * blame, last)) or (wall and not corrections):
                    corrections, last, other = corrections + 1, rise, self._correction(trial, wall)
                    share = math.inf if other is None else norm_inf(other / self.size) / length
                    if e is None and share < _SLIGHT and hoped <= enough and not trial.fault():
                        return Move(trial, alpha, length, hoped < -noise)
                    if share < 1:
                        e = other
                        continue
            if alpha == 1 and rise == math.inf and _is_on_a_bound(trial):
                alpha = _SHORT_OF_BOUND
            else:
                alpha *= shortening(rise, alpha * slope, _SHORTEST)
        return None

    def _rise(self, trial: Point, alpha: float) -> tuple[float, float]:
        """In the merit function, and the noise in that."""
        point, problem, change = self.point, self.point.problem, alpha * self.slope
        of_f, of_c = trial.f - point.f, self.merit.penalty(trial) - self.penalty
        faint = math.sqrt(problem.precision) * (abs(point.f) + self.penalty)
        if problem.has_jac and -math.inf < of_f + of_c < min(_ARMIJO * change, -faint):
            return of_f + of_c, 0.0  # a clear fall, which spares the cost of finding the noise
        rise, noise = of_f + of_c, self.merit.noise(point)
        if problem.has_jac and max(abs(of_f), -change) < faint and rise > _ARMIJO * change + noise:
            # Cancellation within f may cost half of its digits, so the trapezoidal rule decides.
            of_f = float((point.gradient + trial.gradient) @ (trial.x - point.x)) / 2
            if of_f + of_c <= _ARMIJO * change + noise:
                return of_f + of_c, faint
        return rise if math.isfinite(rise) else math.inf, noise

    def _blame(self, trial: Point, s: Array, rise: float) -> tuple[float, float]:
        """The part of the rise that the constraints' curvature explains, and the rise that a
        correction would leave, to first order."""
        point, violated = self.point, self.merit.penalty(trial) - self.left
        saved = violated - float(self.step.y @ (trial.c - point.c - point.J @ s))
        return max(violated, saved), rise - saved

    def _correction(self, trial: Point, wall: bool) -> Array | None:
        """If f is undefined or huge beyond the inequalities, the step aims a little inside them."""
        point, problem = self.point, self.point.problem
        change = point.J @ (trial.x - point.x)
        c, sides = trial.c - change, np.sign(self.step.y) * (problem.c_lower < problem.c_upper)
        if not np.isfinite(c).all() or (wall and not sides.any()):
            return None
        if wall:
            margin = np.maximum(_INSIDE * np.abs(change), _CLEARANCE * self.merit.units.c)
            c += sides * (np.abs(c - point.c) + margin + _NOISES * problem.noise(point)[1:])
        d = self.model.corrected(c)
        return None if d is None else d - self.step.d


def _at(point: Point, s: Array) -> Point:
    """x + s, on the bounds that it misses only in its last digits."""
    beyond = point.x + (1 + 4 * EPS) * s
    inside = point.problem.project(beyond) == beyond
    return point.problem.at(np.where(inside, point.x + s, beyond))


def _is_on_a_bound(point: Point) -> bool:
    return bool(((point.x == point.problem.lower) | (point.x == point.problem.upper)).any())
