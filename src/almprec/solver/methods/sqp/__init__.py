"""Sequential quadratic programming with a quasi-Newton model, where evaluations are the cost.

`iteration` is the method, and takes any `Model`. `dense` is the one for small problems, and
`methods.limited_memory` has that for large ones.
"""

from almprec.solver.method import Outcome, Start
from almprec.solver.methods.sqp.dense import Dense
from almprec.solver.methods.sqp.iteration import minimize
from almprec.solver.monitor import Monitor


def quasi_newton(start: Start, monitor: Monitor) -> Outcome:
    """With dense BFGS."""
    monitor.algorithm, monitor.aux = "sqp", "dense"
    return minimize(start, monitor, Dense(start.point, start.units))
