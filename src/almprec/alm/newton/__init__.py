"""The default methods where second derivatives are at hand: primal-dual Newton steps on L_ρ."""

from almprec.alm.lagrangian import Lagrangian
from almprec.alm.method import Outcome, Start
from almprec.alm.monitor import Monitor
from almprec.alm.newton.base import Newton
from almprec.alm.newton.interior import InteriorNewton
from almprec.alm.newton.projected import ProjectedNewton
from almprec.alm.outer import augmented_lagrangian, lagrangian_for
from almprec.alm.schedule import FastSchedule


def interior(start: Start, monitor: Monitor) -> Outcome:
    return _run(InteriorNewton, lagrangian_for(start, monitor, 1e3), start, monitor)


def projected(start: Start, monitor: Monitor) -> Outcome:
    return _run(ProjectedNewton, lagrangian_for(start, monitor, 1e2), start, monitor)


def _run(kind: type[Newton], L: Lagrangian, start: Start, monitor: Monitor) -> Outcome:
    solver = kind(L, start.point, monitor)
    schedule = FastSchedule(solver, start.multipliers is not None)
    status, found = augmented_lagrangian(solver, schedule, start.budget)
    return Outcome(status, found, solver.at_saddle(), solver.went_far)
