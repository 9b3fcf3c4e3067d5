"""Step 1 of Algorithm 1: minimize L_ρ over Ω, with any inner solver."""

from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from almprec._types import EPS, Array
from almprec.alm.lagrangian import Lagrangian, Shifted
from almprec.alm.monitor import Monitor
from almprec.model import Point

HUGE = 1e20
_ARMIJO = 1e-4


class Ending(Enum):
    SOLVED = auto()
    STALLED = auto()
    UNFINISHED = auto()  # still making progress after `most_steps`
    RAN_AWAY = auto()  # from the feasible set, or to infinity: ρ is too small
    UNBOUNDED = auto()  # ran to infinity through feasible points


class Trial(NamedTuple):
    point: Point
    shifted: Shifted
    merit: float


class InnerSolver:
    """Holds the iterate, and the estimate y of the multipliers, across sub-problems."""

    least_steps: int
    most_steps: int  # before Algorithm 1 has its turn again
    patience: int  # steps that lower neither the merit function nor the residual
    gave_up = False  # on the whole problem, in favour of another solver
    went_far = False  # with f falling, and x feasible but for rounding

    def __init__(self, L: Lagrangian, point: Point, monitor: Monitor) -> None:
        self.L, self.problem, self.monitor = L, L.problem, monitor
        self.options, self.counts = monitor.options, monitor.counts
        self.point, self.y = point, L.lam.copy()
        self.notes: dict[str, Any] = {}  # of the last step, for the history
        self.steps, self.tolerance = 0, np.inf  # of the last sub-problem
        self._f0, self._deep = L.sigma * point.f, False

    def begin(self) -> None:
        """Take note of new λ, ρ and μ."""
        self.current = self.measure(self.point)

    def residual(self) -> float:
        """How far the sub-problem is from solved."""
        raise NotImplementedError

    def step(self) -> bool:
        """Move to a better point, or say that none was found."""
        raise NotImplementedError

    def at_saddle(self) -> bool:
        """Whether the last step met negative curvature along the constraints."""
        return False

    def minimize(self, tolerance: float) -> Ending:
        self.steps, self.tolerance = 0, tolerance
        self.begin()
        far = 1e3 * max(1.0, self.L.infeasibility(self.point).max(initial=0.0))
        lowest, smallest, idle = self.current.merit, np.inf, 0
        while (
            residual := self.residual() if self.steps >= self.least_steps else np.inf
        ) > tolerance:
            if self.steps == self.most_steps:
                return Ending.UNFINISHED
            progress = residual < 0.9 * smallest or self.current.merit < lowest - self._rounding()
            lowest, smallest = min(lowest, self.current.merit), min(smallest, residual)
            idle = 0 if progress else idle + 1
            self.monitor.before_step()
            if idle > self.patience or not self.step():
                return Ending.SOLVED if self.residual() <= tolerance else Ending.STALLED
            self.steps += 1
            self.monitor.record(self.point.original, self.L.to_user(self.y), self.notes)
            if ending := self._escape(np.inf if self.options.paper else far):
                return ending
        return Ending.SOLVED if residual <= tolerance else Ending.STALLED  # or it is NaN

    def measure(self, point: Point) -> Trial:
        shifted = self.L.at(point)
        return Trial(point, shifted, shifted.value)

    def move_to(self, trial: Trial) -> None:
        self.current, self.point = trial, trial.point

    def accepts(self, trial: Trial, change: float, reference: float | None = None) -> bool:
        """Armijo's test for a predicted `change`, at a point where the derivatives are finite."""
        slack = self._rounding()
        if -change < 100 * slack:  # the merit function cannot show so small a change
            slack *= 1e4
        limit = (self.current.merit if reference is None else reference) + _ARMIJO * change + slack
        return trial.merit <= limit and not trial.point.fault()

    def shortening(self, trial: Trial, change: float, least: float) -> float:
        """Where the parabola through what is known has its minimum, as a fraction of the step."""
        excess = trial.merit - self.current.merit - change
        return min(max(-change / (2 * excess), least), 0.5) if excess > 0 else 0.5

    def longest(self, d: Array) -> float:
        """The step length, up to 1, that keeps x within a hundred times its size."""
        radius = 100 * max(1.0, float(np.abs(self.point.x).max()))
        return radius / max(radius, float(np.abs(d).max()))

    def projected_gradient(self, gradient: Array) -> float:
        """‖P_Ω(x − gradient) − x‖∞"""
        x, problem = self.point.x, self.problem
        step = np.minimum(np.maximum(gradient, x - problem.upper), x - problem.lower)
        return float(np.abs(step).max())

    def _rounding(self) -> float:
        return 10 * EPS * (abs(self.current.merit) + abs(self.L.sigma * self.point.f))

    def _is_open_ahead(self) -> bool:
        """Whether no bound lies in the way of the variable along which f falls fastest."""
        g = self.point.gradient
        return bool(np.isinf(self.problem.gap(self.point.x, g)[np.abs(g).argmax()]))

    def _escape(self, far: float) -> Ending | None:
        """Far out, rounding hides whether x is feasible; so the way there has to show it."""
        L, point = self.L, self.point
        size, fall = np.abs(point.x).max(), self._f0 - L.sigma * point.f
        depth = min(fall, -L.sigma * point.f)  # a fall from a great height proves nothing
        infeasibility = np.abs(point.excess / L.units.c)
        largest, infinite = infeasibility.max(initial=0.0), size >= HUGE
        infinite |= depth >= HUGE and self._is_open_ahead()
        remote = size > 1e12
        self._deep |= fall > (1.0 if remote else 1e6) and largest <= 1e-3
        if largest <= far and not (remote or infinite):
            return None
        on_track = np.all(infeasibility <= 1e-3 + 1e-9 * size * point.J.norms / L.units.c)
        self.went_far |= bool(on_track and remote and depth > 1e6)
        if largest <= far and not infinite:
            return None
        if not on_track:
            return Ending.RAN_AWAY
        return (Ending.UNBOUNDED if self._deep else Ending.RAN_AWAY) if infinite else None
