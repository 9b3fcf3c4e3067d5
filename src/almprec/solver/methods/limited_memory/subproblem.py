"""minimize gᵀd + ½dᵀBd over the region, where B = I + ZᵀEZ and E is a diagonal of signs.

With u = EZd the solution is the projection of −g − Zᵀu. So the pairs are columns beside those of
the constraints, u are their multipliers, and one Schur complement gives both for a face.
"""

from typing import NamedTuple

import numpy as np

from almprec._types import Array
from almprec.lowrank.indefinite import SchurComplement
from almprec.model.low_rank import Columns
from almprec.solver.methods.limited_memory.gram import Gram
from almprec.solver.methods.limited_memory.region import Projection, Region

_MOST_FACES = 5  # the guesses may cycle, and the model is too rough to be worth more
_FORCING = 0.1  # the share of the projected gradient that a solution may leave


class Solution(NamedTuple):
    t: Array  # as in a projection
    y: Array
    d: Array
    Bd: Array
    reached: Array  # see Region.reached


def solve(pairs: Columns, region: Region, plain: Projection) -> Solution:
    """`plain` is the projection of −g. The solution is at least as good as any step towards it."""
    (Z, E), g = pairs, -plain.t  # with Aᵀy, so that rounding errors in Ad do not disturb the values
    ZZ, ZA = Gram(Z, Z), Gram(Z, region.A)

    def value(found: Projection, Zd: Array) -> float:
        curvature = found.d @ found.d + E @ Zd**2
        return float(g @ found.d - plain.y @ region.reached(found) + curvature / 2)

    now, u, Zd = plain, np.zeros(len(Z)), Z @ plain.d
    first = best = value(now, Zd), now, Zd
    enough = _FORCING**2 * (plain.d @ plain.d)
    for face in range(_MOST_FACES if len(Z) else 0):
        du, y = _on_face(E, ZZ, ZA, region, now, Zd - E * u)
        now, u = region.project(now.t - du @ Z + region.A.T.dot(now.y - y), y), u + du
        Zd = Z @ now.d
        found = value(now, Zd), now, Zd
        best = found if face == 0 or found[0] < best[0] else best
        error = u - E * Zd
        if error @ ZZ.on(now.free) @ error <= enough:
            break

    def solution(_: float, found: Projection, Zd: Array) -> Solution:
        return Solution(found.t, found.y, found.d, found.d + (E * Zd) @ Z, region.reached(found))

    if best[0] <= min(first[0], 0.0):
        return solution(*best)
    return _between(solution(*first), solution(*best), g, plain.y)


def _on_face(
    E: Array, ZZ: Gram, ZA: Gram, region: Region, now: Projection, residual: Array
) -> tuple[Array, Array]:
    """Newton's step in u, and the y that goes with it."""
    held, k, G = np.flatnonzero(now.side), E.size, ZZ.on(now.free)
    if not held.size:
        return _solved(E, G, residual), now.y
    beside = ZA.on(now.free)[:, held]
    below = np.hstack([beside.T, region.AA.on(now.free)[held[:, None], held]])
    G = np.vstack([np.hstack([G, beside]), below])
    w = _solved(np.append(E, region.delta[held]), G, np.append(residual, now.residual[held]))
    y = now.y.copy()
    y[held] += w[k:]
    return w[:k], np.where(region.inequality & (now.side * y < 0), 0.0, y)


def _solved(E: Array, G: Array, b: Array) -> Array:
    if not np.isfinite(w := SchurComplement(E, G).solve(b)).all():
        raise np.linalg.LinAlgError("the Schur complement is singular")
    return w


def _between(a: Solution, b: Solution, g: Array, y: Array) -> Solution:
    """The best point on the segment."""
    e = b.d - a.d
    slope, curvature = (g + a.Bd) @ e - y @ (b.reached - a.reached), e @ (b.Bd - a.Bd)
    share = np.clip(-slope / curvature, 0, 1) if curvature > 0 else 0.0
    return Solution(*(p + share * (q - p) for p, q in zip(a, b, strict=True)))
