"""The verdicts that a failed attempt may still prove, so that no restart is needed."""

import numpy as np

from almprec._types import Array
from almprec.model import Point
from almprec.solver.scaling import Units, units_of_values
from almprec.solver.termination import infeasibility, stopping
from almprec.solver.termination.unboundedness import REMOTE, falls_along_a_ray

_LEAST = 0.3  # of a point's violation: what the tangents must leave, for it to be near the least
_EXACT, _ESTIMATED = 1e-11, 1e-6  # the share of its terms to which an entry of Jᵀy can vanish


class Prover:
    def __init__(self, origin: Point, tol: float) -> None:
        self.origin, self.problem, self.tol = origin, origin.problem, tol
        self.least_infeasible: Point | None = None  # for the linear constraints
        self._has_looked = False

    def linear_rows_conflict(self, best: Point, units: Units) -> bool:
        """Asked once, since the answer does not depend on the point."""
        if self._has_looked or stopping.infeasibility(best, units) <= self.tol:
            return False
        self._has_looked, rows = True, infeasibility.linear_rows(self.problem)
        point = best if self.origin.fault() else self.origin  # the best may be far out
        if not (found := infeasibility.minimax(point, self._size(point, units), rows)):
            return False
        self.least_infeasible = self.problem.probe(found.x)
        return infeasibility.refutes(point, found.y, self._allowed(units), _EXACT)

    def tangents_conflict(self, best: Point, units: Units) -> bool:
        """For convex constraints that is a proof; for others it holds near the point."""
        every, size = np.ones(self.problem.m, bool), self._size(best, units)
        if not (found := infeasibility.minimax(best, size, every)):
            return False
        if found.violation < _LEAST * (np.abs(best.excess) / best.J.norms_in(size)).max(
            initial=0.0, where=best.J.norms > 0
        ):
            return False
        curved = (found.y != 0) & ~infeasibility.linear_rows(self.problem)
        if not best.J.norms[curved].all():  # a flat spot of a constraint proves nothing
            return False
        return infeasibility.refutes(best, found.y, self._allowed(units), _ESTIMATED)

    def is_unbounded(self, far: Point, best: Point, units: Units) -> bool:
        origin = self.origin
        unit = units_of_values(self.problem, origin.x, np.minimum(1.0, units.x))
        if not (np.abs((far.x - origin.x) / unit).max() > REMOTE and far.f < origin.f):
            return False
        for base in (origin, self.least_infeasible, best):
            if base and stopping.infeasibility(base, units) <= self.tol and not base.fault():
                # The best point may be the far one itself.
                ahead = far.x if base is not best else best.x + (far.x - origin.x)
                return falls_along_a_ray(base, ahead, unit)
        return False

    def _size(self, point: Point, units: Units) -> Array:
        return np.maximum(np.minimum(1.0, units.x), np.abs(point.x))

    def _allowed(self, units: Units) -> Array:
        return self.tol * np.minimum(1.0, units.c)
