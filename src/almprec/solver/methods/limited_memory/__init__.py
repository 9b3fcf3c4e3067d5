"""SQP for many variables, few constraints and no Hessian of f.

Each step minimizes a limited-memory BFGS model over the box and the linearized constraints. That
takes no evaluation, so a step costs about one.
"""

from almprec.solver.method import Outcome, Start
from almprec.solver.methods.limited_memory.model import LimitedMemory
from almprec.solver.methods.sqp import iteration
from almprec.solver.monitor import Monitor


def minimize(start: Start, monitor: Monitor) -> Outcome:
    """Half of `max_inner` is left for the fall-backs."""
    monitor.algorithm = "limited-memory"
    start = start._replace(budget=min(start.budget, monitor.options.max_inner / 2))
    return iteration.minimize(start, monitor, LimitedMemory(start.point, start.units, monitor))
