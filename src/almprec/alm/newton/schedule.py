"""Step 4 for primal-dual Newton steps, which a large ρ does not harm near a solution.

One `level` falls superlinearly, and sets both the tolerance and the barrier μ. ρ rises so that the
infeasibility keeps up, which makes the last steps Newton's on the KKT system.
"""

import math

import numpy as np

from almprec.alm.inner import Ending, Report
from almprec.alm.lagrangian import Lagrangian
from almprec.alm.method import AIM, WORTHWHILE
from almprec.alm.options import Options
from almprec.alm.schedule import GAMMA, Schedule
from almprec.alm.stopping import Candidate

_FIRST_LEVEL, _WARM_LEVEL, _LOWEST_LEVEL = 0.1, 1e-3, 1e-30
_FALL, _POWER, _FASTEST_FALL = 5.0, 1.5, 1e-4  # of the level: usually, and after easy steps
BAND = 10.0  # errors within this factor of the level are in step with it, as in Ipopt
_TAU = 0.25  # the violation's fall that needs no larger ρ
_EASY = 2  # steps, in which Newton's method solves a sub-problem that it starts close to
_ROUNDING = 1e-15  # a violation that no λ removes
_STRICTEST = 1e-4  # the least factor on the tolerance
# Steps of a median length below _JAMMED make the level rise by _RELIEF, up to _MOST_JAMS times.
_JAMMED, _RELIEF, _MOST_JAMS = 0.2, 30.0, 20
_DRAGGING = 5  # unfinished rounds, after which ρ is taken to be too large


class FastSchedule(Schedule):
    aim, worthwhile = AIM, WORTHWHILE

    def __init__(self, L: Lagrangian, options: Options, barriers: int, warm: bool) -> None:
        """`barriers` counts the logarithmic terms in the merit function."""
        super().__init__(L, options)
        self.barriers, self.warm = barriers, warm
        self.unfinished = self.jams = 0
        self.strictness = 1.0
        self._set(_WARM_LEVEL if warm else _FIRST_LEVEL, 0.0)

    @property
    def exhausted(self) -> bool:
        return super().exhausted or self.level <= _LOWEST_LEVEL

    def ends_subproblem(self, ending: Ending) -> bool:
        return ending is not Ending.UNFINISHED

    def advance(self, found: Candidate, report: Report) -> None:
        r, level = report.state.at.shifted.r, self.level
        infeasibility, finest = float(np.abs(r).max(initial=0.0)), self.finest(found) / BAND
        if report.ending is Ending.UNFINISHED:
            self._ease(report.lengths, infeasibility, finest)
            return
        easy = report.ending is Ending.SOLVED and len(report.lengths) <= _EASY
        feasible = found.infeasibility <= self.aim * self.tol
        on_course = infeasibility <= BAND * level or feasible
        # A new λ changes L_ρ by ρ‖r‖². Under a barrier far smaller than that, steps would jam.
        if self.L.rho * (r @ r) > self.barriers * level > 0 and infeasibility > _ROUNDING:
            on_course = False
        if on_course:
            fast = max(level**_POWER, _FASTEST_FALL * level) if easy and not self.jams else math.inf
            level = max(min(level / _FALL, fast), _LOWEST_LEVEL)

        rate = infeasibility / self.previous if self.previous else 1.0
        slow = rate > _TAU
        if not (on_course and feasible) or infeasibility > max(level, finest):
            behind = min(rate or 1.0, 1.0) * infeasibility > level / BAND
            if (slow and not on_course) or ((easy or slow) and behind):
                self.raise_rho(GAMMA)
            if easy and slow:
                self.raise_rho(GAMMA)
        # Slow progress may come from sub-problems solved too loosely, and then no ρ helps.
        stricter = self.strictness / BAND if slow else self.strictness
        self.strictness = 1.0 if on_course else max(stricter, _STRICTEST)
        self.previous, self.unfinished = infeasibility, 0
        self._set(level, finest)

    def _ease(self, lengths: list[float], infeasibility: float, finest: float) -> None:
        """A sub-problem drags on: μ is too small if steps are short, or else ρ may be too large."""
        self.unfinished += 1
        if self.barriers and np.median(lengths) < _JAMMED and self.jams < _MOST_JAMS:
            self.jams += 1
            self._set(_RELIEF * self.level, finest)
        elif self.unfinished % _DRAGGING == 0 and infeasibility <= BAND * self.level:
            self.raise_rho(1 / GAMMA)

    def _set(self, level: float, finest: float) -> None:
        self.level, self._tolerance = level, max(BAND * level * self.strictness, finest)
        self.L.mu = level if self.barriers else 0.0
