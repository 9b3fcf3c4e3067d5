"""The iteration, and the ways in which it ends."""

import numpy as np

from almprec._types import Array
from almprec.alm import stopping
from almprec.alm.limited_memory.model import Memory
from almprec.alm.limited_memory.search import search
from almprec.alm.limited_memory.step import propose
from almprec.alm.method import Outcome, Start
from almprec.alm.monitor import Monitor
from almprec.alm.options import Options
from almprec.alm.status import Status
from almprec.model import Point, Problem

_FEW_CONSTRAINTS = 500  # a step takes dense factorizations of this order
_PAIRS = 8
_CLEARANCE = 0.1  # the share of its distance to a bound that x keeps, once a function has failed
_MOST_STEPS = 2000
_MOST_RELAXED = 20
_FAR = 1e12


def suits(problem: Problem, options: Options) -> bool:
    chosen = options.inner != "auto" or options.aux != "auto"
    return not (chosen or problem.small or problem.has_hess_of_f) and problem.m <= _FEW_CONSTRAINTS


def minimize(start: Start, monitor: Monitor) -> Outcome:
    point, units, tol = start.point, start.units, monitor.options.tol
    y = np.zeros(point.problem.m) if start.multipliers is None else start.multipliers
    memory, wary = Memory(units, monitor.options.maxcor or _PAIRS), False
    found = best = stopping.examine(point, y, units)
    relaxed = 0
    for _ in range(_MOST_STEPS):
        if found.error <= tol:
            return Outcome(Status.CONVERGED, found)
        monitor.before_step()
        step = propose(point, y, memory.model(), *_box(point, wary))
        new, length, undefined = search(point, step)
        wary |= undefined
        relaxed = relaxed + 1 if step.relaxed else 0
        if new is None and len(memory):
            monitor.counts["forgotten_pairs"] += 1
            memory.forget()
            continue
        if new is None or relaxed > _MOST_RELAXED or np.abs(new.x / units.x).max() > _FAR:
            break
        y = step.y
        memory.learn(new.x - point.x, _change(point, new, y), length * step.Bd)
        point, found = new, stopping.examine(new, y, units)
        best = min(best, found, key=lambda each: each.error)
        monitor.after_step(found)
    else:
        return Outcome(Status.LIMIT, found)
    if stopping.within_rounding(best, tol):
        return Outcome(Status.CONVERGED, best)
    return Outcome(Status.STALLED, found)


def _box(point: Point, wary: bool) -> tuple[Array, Array]:
    problem, x = point.problem, point.x
    if not wary:
        return problem.lower, problem.upper
    reach = 1 - _CLEARANCE
    return x + reach * (problem.lower - x), x + reach * (problem.upper - x)


def _change(old: Point, new: Point, y: Array) -> Array:
    """In the gradient of the Lagrangian."""
    change = new.gradient - old.gradient
    for (rows, after), before in zip(new.J, old.J.blocks, strict=True):
        if after is not before:
            change += y[rows] @ after - y[rows] @ before
    return change
