"""Limited-memory BFGS as SQP's model. In the sub-problem each variable is multiplied by √D."""

import numpy as np
from scipy import sparse

from almprec._types import Array, Index, Matrix, dense
from almprec.model import Jacobian, Point
from almprec.solver.hessians.limited_memory import Memory, scale_columns
from almprec.solver.methods.limited_memory import subproblem
from almprec.solver.methods.limited_memory.region import Region
from almprec.solver.methods.sqp.model import Model, Move, Step
from almprec.solver.monitor import Monitor
from almprec.solver.scaling import Units

# More pairs save evaluations, and cost little for as long as they fit into the processor's cache.
_PAIRS, _CACHED_ENTRIES = (6, 30), 100_000
_SPARSE = 0.05  # the share of nonzeros in J below which sparse products are faster
# A violation that a projection leaves is no rounding error if it exceeds this share of the present
# one, and this share of the gradient.
_MISSED, _ROUNDING = 1e-3, 1e-8
_RELAXED = 0.9  # of the way to the least violation; all of it would take huge multipliers
# In the step after so deep a cut, x goes only this share of its way to the bounds, as a pole may
# lie there.
_DEEP_CUT, _CAUTIOUS = 0.1, 0.5


class LimitedMemory(Model):
    patience, superlinear = 200, False

    def __init__(self, point: Point, units: Units, monitor: Monitor) -> None:
        n, self.monitor, self.reach = point.problem.n, monitor, 1.0
        self.pairs = monitor.options.maxcor or int(np.clip(_CACHED_ENTRIES // n, *_PAIRS))
        # For Z and A. Fresh memory at each step would cost more than the arithmetic.
        self.space = np.empty((2 * self.pairs + point.problem.m) * n)
        self.reset(point, units)

    def reset(self, point: Point, units: Units) -> None:
        self.memory, self.updates = Memory(units, self.pairs), 0

    def step(self, point: Point, y: Array, size: Array) -> Step | None:
        if not y.size:  # a step that stays within the bounds needs no sub-problem
            d = -self.memory.solve(point.gradient)
            x = point.x + d / self.reach
            if (point.problem.project(x) == x).all():
                return Step(d, y, -point.gradient)
        try:
            return self._step(point, y)
        except np.linalg.LinAlgError:  # pairs that rounding has made dependent
            if not len(self.memory):
                return None
            self.monitor.counts["forgotten_pairs"] += 1
            self.memory.forget()
            return self.step(point, y, size)

    def corrected(self, c: Array) -> Array | None:
        """The nearest step that meets the constraints, in the norm of D."""
        problem, found = self.point.problem, self.solution
        region = self.region.with_limits(problem.c_lower - c, problem.c_upper - c)
        return self._spread(region.project(found.t, found.y).d / self.root)

    def update(self, s: Array, change: Array, step: Step, move: Move) -> None:
        self.memory.learn(s, change, move.alpha * step.Bd)
        self.updates += 1
        self.reach = _CAUTIOUS if move.alpha <= _DEEP_CUT else 1.0
        self.monitor.counts["kept_off_bounds"] += self.reach < 1

    def _step(self, point: Point, y: Array) -> Step:
        problem, gradient = point.problem, point.lagrangian_gradient(y)
        self.point, self.index = point, self._variables(point, gradient)
        index, root = self.index, np.sqrt(self.memory.D[self.index])
        rows = self.space[: self.space.size // problem.n * root.size].reshape(-1, root.size)
        Z, self.root = self.memory.factors(index, root, out=rows), root
        A = _scaled(point.J, index, 1 / root, out=rows[2 * self.pairs :])
        x, reach = point.x[index], self.reach * root
        box = (problem.lower[index] - x) * reach, (problem.upper[index] - x) * reach
        limits = problem.c_lower - point.c, problem.c_upper - point.c
        region, t = Region(*box, A, *limits, y, self.monitor.check_time), -gradient[index] / root
        plain = region.project(t, y)

        left, rho = plain.Ad - plain.Ad.clip(*limits), 1 / region.squares
        rounding = _MISSED**2 * (rho @ point.excess**2) + _ROUNDING**2 * (t @ t)
        if elastic := bool(rho @ left**2 > rounding):
            aim = _RELAXED * plain.Ad
            region = region.with_limits(np.minimum(limits[0], aim), np.maximum(limits[1], aim))
            plain = region.project(t, y)

        self.region, self.solution = region, subproblem.solve(Z, region, plain)
        d, Bd = self._spread(self.solution.d / root), self._spread(self.solution.Bd * root)
        return Step(d, self.solution.y, Bd, elastic)

    def _variables(self, point: Point, gradient: Array) -> Index | slice:
        """A variable that a bound holds, and that no pair has seen move, is left out."""
        settled = self.memory.idle >= self.pairs
        if settled.any():
            settled &= point.problem.gap(point.x, gradient) == 0
        return np.flatnonzero(~settled) if settled.any() and not settled.all() else slice(None)

    def _spread(self, v: Array) -> Array:
        """With zeros for the variables that are left out."""
        whole = np.zeros(self.point.x.size)
        whole[self.index] = v
        return whole


def _scaled(J: Jacobian, index: Index | slice, by: Array, out: Array) -> Matrix:
    if sum(block.size for block in J.blocks) < _SPARSE * len(out) * J.blocks[0].shape[1]:
        whole: Matrix = sparse.vstack([sparse.csr_array(block) for block in J.blocks], format="csc")
        return whole[:, index] @ sparse.diags_array(by, format="csc")
    for rows, block in J:
        scale_columns(dense(block), index, by, out=out[rows])
    return out
