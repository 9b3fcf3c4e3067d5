"""Tell a kink from curvature and from noise, by values alone.

F(x + ru) − 2F(x) + F(x − ru) grows like r² if F is smooth, like r at a kink, and not at all if it
is noise.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from almprec._types import Array
from almprec.solver.termination.infeasibility import linear_rows
from almprec.solver.termination.stopping import Candidate

_RADII = 1e-6, 1e-5, 1e-4, 1e-3, 1e-2  # in units of x
_FIRST = _RADII[2:4]  # which are enough to clear a smooth function
# The growth from one radius to the next: more than noise's, and a hundredfold but for rounding.
_GROWS, _QUADRATIC = 5.0, 90.0
_LINEAR = {2: 25.0, 3: 60.0}  # so many in a row below this show one kink, or a crowd of them
_CLEAR = 10.0  # times the noise


def find(found: Candidate) -> str | None:
    """The name of a function that has a kink close by, and that matters there."""
    point, problem = found.point, found.point.problem
    x, size, values = point.x, found.units.size(point.x), np.append(point.f, point.c)
    # At a bound, a singularity such as that of x log x would look like a kink.
    room = np.minimum(x - problem.lower, problem.upper - x) / size
    r = np.random.default_rng(0).uniform(-0.5, 0.5, x.size)
    u = (r + np.copysign(0.5, r)) * np.minimum(1.0, room / _RADII[-1]) * size
    u[room < _FIRST[1]] = 0.0

    def bend(radius: float) -> Array:
        ahead, behind = (problem.probe(x + t * u, derivatives=False) for t in (radius, -radius))
        if not (ahead and behind):
            return 0 * values
        return np.append(ahead.f + behind.f, ahead.c + behind.c) - 2 * values

    if not u.any():
        return None
    bends = {radius: bend(radius) for radius in _FIRST}
    clear = _CLEAR * problem.noise(point)
    matters = np.append(True, ((found.y != 0) | (point.excess != 0)) & ~linear_rows(problem))
    short, long = bends.values()
    if not (matters & (np.abs(short) > clear) & (long / short < _QUADRATIC)).any():
        return None
    # Noise passes one test by chance. x may be off the kink, and another kink may be near.
    table = np.array([bends[radius] if radius in bends else bend(radius) for radius in _RADII])
    growth = table[1:] / table[:-1]
    # A bend that is smaller than one at a shorter radius is noise too.
    growth[np.abs(table[:-1]) < np.maximum(np.maximum.accumulate(np.abs(table[:-1])), clear)] = 0.0
    kinked = np.zeros_like(matters)
    for times, most in _LINEAR.items():
        fits = (growth > _GROWS) & (growth < most)
        kinked |= matters & sliding_window_view(fits, times, axis=0).all(axis=-1).any(axis=0)
    return problem.name_of(int(kinked.argmax())) if kinked.any() else None
