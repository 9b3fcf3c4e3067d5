"""What one solve leaves for the next one of the same structure."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from almprec.lowrank.recycling import Recycler
from almprec.model import Point
from almprec.solver.kkt.cores import QuasiDefinite
from almprec.solver.scaling import Units

_ALIKE = 100.0  # a unit is a rough guide, and still serves if it is off by this factor


@dataclass
class Workspace:
    """Each part is checked where it is used, so a problem that has changed only loses time."""

    units: Units | None = None  # the scaling of the last solution, for a warm start
    factorization: QuasiDefinite = field(default_factory=QuasiDefinite)  # with its ordering
    recycler: Recycler | None = None  # P_M and B
    ladder: list[Any] = field(default_factory=list)  # the back ends that `aux="auto"` has left
    iterations_per_digit: float = 0.0  # of CG, when that P_M was new
    presolve: dict[Any, Any] = field(default_factory=dict)  # what it has made of the linear rows

    def units_for(self, point: Point) -> Units | None:
        """The last solution's, unless the gradients at this warm start have other sizes."""
        units = self.units
        if units is None or (units.x.size, units.c.size) != (point.x.size, point.c.size):
            return None
        size = units.size(point.x)
        now = np.append(np.abs(point.gradient * size).max(), point.J.norms_in(size))
        ratios = np.where(now > 0, now / np.append(units.f, units.c), 1.0)
        return units if (np.maximum(ratios, 1 / ratios) < _ALIKE).all() else None
