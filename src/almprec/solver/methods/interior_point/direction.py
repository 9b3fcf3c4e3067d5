"""The choice of μ, and the step towards it. All solves of a step share one factorization.

Usually that is Mehrotra's predictor and corrector (SIAM J. Optim. 2, 1992). Where the bounds block
the predictor of a nonlinear problem, μ comes from the quality function of Nocedal, Wächter and
Waltz (SIAM J. Optim. 19, 2009, §4), which may raise it.
"""

from typing import NamedTuple

import numpy as np

from almprec._norms import norm_inf
from almprec._types import Array
from almprec.solver.methods.interior_point.path import Iterate, Linearization, Step

INEXACT = 0.01  # the residual of a solve, over the error that the step is to remove
_LEAST_SIGMA = 1e-8  # the most that μ falls in one step
_BOUNDARY = 0.005  # the share of each gap and z that a step leaves, until μ falls faster than that
_BLOCKED = 0.2  # on a nonlinear problem, a predictor that is shorter says nothing of μ
_SIGMAS = 0.3, 1.0, 3.0, 10.0, 30.0  # the factors on μ that the quality function chooses from
# On a curved problem μ stays above _AHEAD × the other errors squared, or else falls only to _HELD.
_AHEAD, _HELD = 1e-4, 0.2
_FULL = 0.9  # a step that is so long counts as whole
_OUTLIERS = 0.01  # the share of the bounds that may not shorten a step
_KEEP_OUTLIER = 0.3  # of the gap or z of such a bound


class Target(NamedTuple):
    """A step, with the μ that it aims at."""

    step: Step
    mu: float
    boundary: float  # 1 − τ in the fraction-to-boundary rule
    second_order: Array | None = None  # the corrector's term

    @property
    def products(self) -> Array | float:
        """What the step aims at for gap·z."""
        return self.mu if self.second_order is None else self.mu - self.second_order


def predict_and_correct(newton: Linearization, quadratic: bool) -> Target | None:
    """The predictor aims at μ = 0. How far it gets sets μ, and shows the second-order term."""
    u = newton.u
    if not u.z.size:
        step = newton.towards(None, INEXACT * u.error)
        return step and Target(step, 0.0, 0.0)
    if (predictor := newton.towards(None, np.inf)) is None:
        return None
    alpha, beta = predictor.lengths(u, 0.0)
    reached = float((u.gap + alpha * predictor.d_gap) @ (u.z + beta * predictor.dz)) / u.z.size
    sigma = max((reached / u.mu) ** 3, _LEAST_SIGMA) if 0 <= reached < u.mu else float(reached > 0)
    mu, second = sigma * u.mu, predictor.d_gap * predictor.dz
    if not quadratic:
        if min(alpha, beta) < _BLOCKED:
            if not _outliers(u):
                return _of_best_quality(newton, predictor)
            second *= alpha * beta  # which the whole predictor would overrate
        move = norm_inf(predictor.dv[: u.point.x.size] / np.maximum(1.0, np.abs(u.point.x)))
        mu = max(mu, min(_HELD * u.mu, _AHEAD * max(u.dual, u.primal, move) ** 2))
    boundary = min(_BOUNDARY, mu / u.mu if u.mu else 0.0)
    step = newton.towards(mu - second, INEXACT * u.mu)
    return step and Target(_unblocked(newton, step, boundary), mu, boundary, second)


def _of_best_quality(newton: Linearization, predictor: Step) -> Target | None:
    """The step is linear in μ, so one more solve gives it for every μ."""
    u = newton.u
    newton.solver.monitor.counts["blocked_steps"] += 1
    if (centred := newton.towards(u.mu, INEXACT * u.mu)) is None:
        return None
    dual, primal = _mean_square(u.dual_residual), _mean_square(u.residual / newton.path.c_unit)

    def target(sigma: float) -> Target:
        step = Step(*(p + sigma * (c - p) for p, c in zip(predictor, centred, strict=True)))
        return Target(step, sigma * u.mu, _BOUNDARY)

    def errors_left(target: Target) -> float:
        step, (alpha, beta) = target.step, target.step.lengths(u, _BOUNDARY)
        products = (u.gap + alpha * step.d_gap) * (u.z + beta * step.dz)
        return (1 - beta) ** 2 * dual + (1 - alpha) ** 2 * primal + _mean_square(products)

    return min(map(target, _SIGMAS), key=errors_left)


def _mean_square(v: Array) -> float:
    return float(v @ v) / max(v.size, 1)


def _outliers(u: Iterate) -> int:
    """Among many bounds a few always block. So many may stop short, while the others go on.

    That leaves the constraints, which the next step makes up for only if they are few.
    """
    k = int(_OUTLIERS * u.z.size)
    return k if k > u.y.size else 0


def _unblocked(newton: Linearization, step: Step, boundary: float) -> Step:
    """The step that the outliers do not shorten."""
    u, barrier = newton.u, newton.path.barrier
    (alpha, beta), k = step.lengths(u, boundary), _outliers(u)
    if not k or min(alpha, beta) > _FULL:
        return step

    def length(v: Array, dv: Array) -> float:
        return (1 - boundary) / max(1 - boundary, -float(np.partition(dv / v, k)[k]))

    dv, dy, dz, most = alpha * step.dv, beta * step.dy, beta * step.dz, 1 - _KEEP_OUTLIER
    if alpha < _FULL and (longer := length(u.gap, step.d_gap)) > alpha:
        dv = np.clip(longer * step.dv, most * (barrier.lower - u.v), most * (barrier.upper - u.v))
    if beta < _FULL and (longer := length(u.z, step.dz)) > beta:
        dy, dz = longer * step.dy, np.maximum(longer * step.dz, -most * u.z)
    return Step(dv, dy, dz, barrier.along(dv))
