"""Tell a kink from curvature and from noise, by values alone.

F(x + ru) − 2F(x) + F(x − ru) grows like r² if F is smooth, like r at a kink, and not at all if it
is noise.
"""

import numpy as np

from almprec._types import Array, Mask
from almprec.alm.stopping import Candidate

_RADII = 1e-5, 1e-4, 1e-3, 1e-2  # in units of x
_LINEAR = 5.0, 25.0  # the growth from one radius to the next that counts as tenfold
_CLEAR = 10.0  # times the noise


def find(found: Candidate) -> str | None:
    """The name of a function that has a kink close by, and that matters there."""
    point, problem = found.point, found.point.problem
    x, size, values = point.x, found.units.size(point.x), np.append(point.f, point.c)
    # At a bound, a singularity such as that of x log x would look like a kink.
    room = np.minimum(x - problem.lower, problem.upper - x) / size
    r = np.random.default_rng(0).uniform(-0.5, 0.5, x.size)
    u = (r + np.copysign(0.5, r)) * np.minimum(1.0, room / _RADII[-1]) * size
    u[room < _RADII[2]] = 0.0

    def bend(radius: float) -> Array:
        ahead, behind = (problem.probe(x + t * u, derivatives=False) for t in (radius, -radius))
        if not (ahead and behind):
            return 0 * values
        return np.append(ahead.f + behind.f, ahead.c + behind.c) - 2 * values

    def is_tenfold(short: Array, long: Array) -> Mask:
        return (_LINEAR[0] < long / short) & (long / short < _LINEAR[1])

    if not u.any():
        return None
    short, long = bend(_RADII[1]), bend(_RADII[2])
    matters = np.append(True, (found.y != 0) | (point.excess != 0))
    suspect = matters & is_tenfold(short, long) & (np.abs(short) > _CLEAR * problem.noise(point))
    if not suspect.any():
        return None
    # Noise passes one such test by chance. x may be too far from the kink for the shortest radius.
    if not (kinked := suspect & is_tenfold(bend(_RADII[0]), short)).any():
        kinked = suspect & is_tenfold(long, bend(_RADII[3]))
    return problem.name_of(int(kinked.argmax())) if kinked.any() else None
