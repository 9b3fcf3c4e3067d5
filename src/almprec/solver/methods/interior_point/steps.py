"""Interior steps, for as long as they make progress. Where they fail, Algorithm 1 takes over."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from almprec._norms import norm_inf
from almprec._types import Array
from almprec.model import Hessian, Point
from almprec.solver.kkt.inertia import KKTSolver
from almprec.solver.methods.interior_point.direction import Target, predict_and_correct
from almprec.solver.methods.interior_point.first import (
    first_iterate,
    is_exact,
    warm_iterate,
)
from almprec.solver.methods.interior_point.path import Iterate, Linearization, Path
from almprec.solver.methods.interior_point.search import FilterSearch, Move

Model: TypeAlias = Callable[[Point, float, Array], Hessian]  # as `Problem.hessian`

# ρ damps the multipliers of curved constraints that are dependent, and rises as the errors fall.
_LEAST_RHO, _LARGEST_RHO, _RHO_IF_LINEAR = 1e9, 1e14, 1e18

_PATIENCE = 40  # steps that halve no error, and gain less than _GAIN of the merit or of its fall
_GAIN = 1e-4
_SECANT_GAIN = 1e-9  # BFGS creeps along flat valleys, where differences would cost far more
_DIVERGED = 1e15  # an error or an x from which rounding allows no way back


def iterates(
    path: Path,
    solver: KKTSolver,
    point: Point,
    M: Hessian,
    model: Model | None = None,
    warm: Array | None = None,
) -> Iterator[Iterate]:
    """The first iterate, and one for each step. M is the Hessian of σf at the point.

    The problem counts as a quadratic program until a step shows that it is none. `model` takes
    the place of its Hessian, and `warm` are the multipliers of a warm start, for σf.
    """
    if warm is None:
        u, quadratic = first_iterate(path, solver, point, M)
    else:
        u, quadratic = warm_iterate(path, point, warm), False
        if u.point.J is point.J:  # the constraints are linear
            # On a quadratic program, Mehrotra's start takes fewer steps than a warm one.
            cold, quadratic = first_iterate(path, solver, u.point, M)
            u = cold if quadratic else u
    watch = _Watch(path, u, _GAIN if model is None else _SECANT_GAIN)
    search = FilterSearch(path, u)
    yield u
    while not watch.gives_up:
        if not quadratic and (u.point is not point or u.y.any()):
            M = solver.checked((model or path.problem.hessian)(u.point, path.sigma, u.y))
        rho = 1 / min(max(u.mu, u.primal, 1 / _LARGEST_RHO), 1 / _LEAST_RHO)
        solver.monitor.rho = rho = _RHO_IF_LINEAR if quadratic else rho
        path.weigh_rows(u.point)
        newton = Linearization(path, solver, u, M, rho)
        if (target := predict_and_correct(newton, quadratic)) is None:
            return

        move = _whole(path, u, target) if quadratic and not solver.delta else None
        if move and (move.point.fault() or not is_exact(M, path.sigma, u.point, move.point)):
            move, quadratic = None, False
        if move is None:
            if (move := search(newton, target)) is None:
                return
            quadratic = quadratic and is_exact(M, path.sigma, u.point, move.point)

        _, s, step, alpha, beta = move
        y = u.y + (beta if quadratic else alpha) * step.dy
        u = path.iterate(move.point, s, y, u.z + beta * step.dz)
        watch.note(u)
        yield u


def _whole(path: Path, u: Iterate, target: Target) -> Move:
    """The longest step, which is safe for a convex quadratic program."""
    alpha, beta = target.step.lengths(u, target.boundary)
    return Move(*path.move(u, alpha * target.step.dv), target.step, alpha, beta)


class _Watch:
    """Remembers the lowest errors, and the lowest value of the merit function σf + |y|·|c − s|."""

    def __init__(self, path: Path, u: Iterate, gain: float) -> None:
        self.sigma, self.gain, self.first = path.sigma, gain, path.sigma * u.point.f
        self.lowest, self.merit = [u.dual, u.primal, u.mu], np.inf
        self.idle, self.gives_up = 0, False

    def note(self, u: Iterate) -> None:
        progress = False
        for k, error in enumerate((u.dual, u.primal, u.mu)):
            if error < self.lowest[k] / 2:
                self.lowest[k] = error
                progress |= error > _GAIN * u.error
        merit = self.sigma * u.point.f + float(np.abs(u.y) @ np.abs(u.residual))
        if progress or merit < self.merit - self.gain * min(abs(merit), abs(self.first - merit)):
            progress, self.merit = True, merit
        self.idle = 0 if progress else self.idle + 1
        size = max(u.error, norm_inf(u.point.x))
        self.gives_up = self.idle > _PATIENCE or not size < _DIVERGED
