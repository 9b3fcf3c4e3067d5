"""The central path of the problem with slacks, and Newton's step towards a point on it.

    minimize σf(x)   subject to   c(x) = s,   and v = (x, s) within its limits

An equality is a slack that is fixed. On the path, each gap to a limit times its multiplier z is μ.
"""

import math
from typing import NamedTuple

import numpy as np

from almprec._norms import norm_inf
from almprec._types import Array
from almprec.model import Hessian, Point, Problem
from almprec.solver.globalization.barrier import Barrier, to_boundary
from almprec.solver.kkt.equations import INFINITE, Equations
from almprec.solver.kkt.inertia import KKTSolver
from almprec.solver.scaling import Units

# A proximal term gives each variable some curvature, which LDLᵀ without pivoting needs. Without a
# bound it is this share of the error, within these limits, so that it does not slow the last steps.
_PROXIMAL, _LEAST_PROXIMAL, _MOST_PROXIMAL = 1e-4, 1e-13, 1e-8
_ROOM = 0.1  # of its gap: what a slack must keep if it takes the value of its constraint


class Iterate(NamedTuple):
    point: Point
    v: Array
    y: Array  # for σf
    z: Array
    gap: Array
    gradient: Array  # of the Lagrangian without z: σ∇f + Jᵀy
    dual_residual: Array  # and with z, on the variables that are not fixed
    residual: Array  # c − s
    dual: float  # the scaled errors in the three optimality conditions
    primal: float
    mu: float

    @property
    def error(self) -> float:
        return max(self.dual, self.primal, self.mu)


class Step(NamedTuple):
    dv: Array
    dy: Array
    dz: Array
    d_gap: Array

    def lengths(self, u: Iterate, boundary: float) -> tuple[float, float]:
        """The longest primal and dual ones that leave the share `boundary` of each gap and z."""
        return to_boundary(u.gap, self.d_gap, boundary), to_boundary(u.z, self.dz, boundary)


class Path:
    def __init__(self, problem: Problem, units: Units) -> None:
        self.problem, self.n, self.sigma, self.c_unit = problem, problem.n, 1 / units.f, units.c
        self.barrier = Barrier(
            np.append(problem.lower, problem.c_lower), np.append(problem.upper, problem.c_upper)
        )
        self.unit = np.append(np.ones(problem.n), units.c)  # of v
        self.weight = units.c  # what each row is divided by in θ
        self.held = np.where(self.barrier.free, 0.0, INFINITE)

    def iterate(self, point: Point, s: Array, y: Array, z: Array) -> Iterate:
        """The multiplier of an inequality is that of its limits."""
        n, barrier = self.n, self.barrier
        v, pull = np.concatenate([point.x, s]), barrier.scatter(barrier.sign * z)
        y, gap, residual = np.where(barrier.free[n:], -pull[n:], y), barrier.gaps(v), point.c - s
        gradient = self.sigma * point.gradient + point.J.combine(y)
        left = (gradient - pull[:n]) * barrier.free[:n]
        dual, primal = norm_inf(left), norm_inf(residual / self.c_unit)
        mu = float(gap @ z) / max(barrier.size, 1)
        return Iterate(point, v, y, z, gap, gradient, left, residual, dual, primal, mu)

    def move(self, u: Iterate, dv: Array) -> tuple[Point, Array]:
        """x and s."""
        problem, v = self.problem, u.v + dv
        s = np.minimum(np.maximum(v[self.n :], problem.c_lower), problem.c_upper)
        return problem.at(v[: self.n]), s

    def reset_slacks(self, c: Array, s: Array) -> Array:
        """A slack takes the value of its constraint, if that leaves it enough room."""
        lower, upper = self.problem.c_lower, self.problem.c_upper
        room = np.minimum(c - lower, upper - c)
        return np.where(room > _ROOM * np.minimum(s - lower, upper - s), c, s)

    def weigh_rows(self, point: Point) -> None:
        """A row that was flat at the start must not dominate θ once it has become steep."""
        self.weight = np.maximum(self.weight, point.J.norms)

    def violation(self, residual: Array) -> float:
        """θ = ‖c − s‖₂, scaled."""
        scaled = residual / self.weight
        return math.sqrt(scaled @ scaled)

    def undecided(self, u: Iterate) -> float:
        """The most by which a limit is neither met nor without force."""
        unit = np.maximum(self.unit, np.abs(u.v))[self.barrier.index]
        return float(np.minimum(u.gap / unit, u.z * unit).max(initial=0.0))


class Linearization:
    """Newton's equations at u. They are those of L_ρ with λ = y, and are factored once."""

    def __init__(self, path: Path, solver: KKTSolver, u: Iterate, M: Hessian, rho: float) -> None:
        self.path, self.solver, self.u, self.factored = path, solver, u, False
        self.ratio, n = u.z / u.gap, path.n
        D = path.barrier.scatter(self.ratio) + path.held
        self.give = np.minimum(1 / D[n:], INFINITE)  # of each slack
        proximal = _LEAST_PROXIMAL + min(_PROXIMAL * u.error, _MOST_PROXIMAL) * (D[:n] == 0)
        D = D[:n] + proximal / np.maximum(1.0, u.point.x**2)
        self.K = Equations(M, D, u.point.J, self.give + path.c_unit**2 / rho)

    def towards(
        self, target: Array | float | None, enough: float, residual: Array | None = None
    ) -> Step | None:
        """The step to gap·z = `target`, where None is zero. `enough` is the residual to reach.

        A second-order correction gives a `residual` in place of c − s.
        """
        u, n, barrier = self.u, self.path.n, self.path.barrier
        r, r_s, dz = -u.gradient, u.y, -u.z
        if target is not None:
            z = target / u.gap
            pull = barrier.scatter(barrier.sign * z)
            r, r_s, dz = r + pull[:n], r_s + pull[n:], dz + z
        e = r_s * self.give - (u.residual if residual is None else residual)
        if self.factored:
            solution = self.solver.again(r, e, enough)
        else:
            solution, self.factored = self.solver.solve(self.K, u.point.x, r, e, enough), True
        if solution is None:
            return None
        d, dy = solution
        dv = np.concatenate([d, (r_s + dy) * self.give])
        d_gap = barrier.along(dv)
        return Step(dv, dy, dz - self.ratio * d_gap, d_gap)
