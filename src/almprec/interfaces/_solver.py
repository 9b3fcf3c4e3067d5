"""A solver for a sequence of models that differ a little, as in predictive control."""

import threading
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from almprec._scipy.call import read_call
from almprec.interfaces._active_set import ActiveSetMethod
from almprec.interfaces._model import Model, in_other_sense, quadratic_program, solved, to_minimize
from almprec.interfaces._names import row_counts
from almprec.interfaces._quadratic import QuadraticProgram
from almprec.solver.options import Options
from almprec.solver.workspace import Workspace

#: Any other option asks for something that only `minimize` does.
_NEUTRAL = {"tol", "time_limit"}


class Memory(threading.local):
    """What is kept for the next solve. A factorization serves only the thread that made it."""

    def __init__(self) -> None:
        self.workspace = Workspace()
        self.method: ActiveSetMethod | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy starts empty, as factorizations cannot be pickled."""
        return Memory, ()


class Solver:
    """Solves one model after another, each from what the last has shown.

    It keeps presolve's analysis, the ordering, the scaling and P_M for as long as they fit. Bounds,
    limits, `args` and the objective may change. A model of another size starts afresh.

    Parameters
    ----------
    **options : those of `minimize`, for every solve

    Examples
    --------
    >>> model, solver = Model.quadratic([[2.0]], [-6.0]), Solver()
    >>> print([solver.solve(model.replace(bounds=[(0, b)])).x.round(5).item() for b in (1, 2, 4)])
    [1.0, 2.0, 3.0]
    """

    def __init__(self, **options: Any) -> None:
        self._options = {name: value for name, value in options.items() if value is not None}
        self._callback = self._options.pop("callback", None)
        read_call(None, self._options)
        self._last: OptimizeResult | None = None
        self._x0: Any = None
        self._memory = Memory()

    def solve(self, model: Model) -> OptimizeResult:
        """As `model.solve`. The start is the last solution, unless `x0` has changed."""
        if not isinstance(model, Model):
            raise ValueError(f"a Solver takes a Model, not {type(model).__name__}")
        last, self._last = self._last, None
        if last is not None and not _is_of_size(model, last):
            last, self._memory = None, Memory()
        result, options, failed = None, self._options, False
        if last is not None and (program := quadratic_program(model)):
            if method := self._method_for(program):
                start = in_other_sense(last) if model.maximize else last
                with np.errstate(all="ignore"):
                    result = method.solve(program, start, options.get("tol", Options.tol))
                failed = result is None  # and then an interior method does best from its own start
                result = in_other_sense(result) if result and model.maximize else result
        elif last is not None:
            x = last.x if np.array_equal(model.x0, self._x0) else model.x0
            options = options | {"warm_start": {"x": x, "multipliers": last.multipliers}}
        result = result or solved(model, self._callback, options, self._memory.workspace)
        result.setdefault("x0", np.array(model.x0, dtype=float))
        if failed:
            result.counts["hot_start_abandoned"] = 1
        if result.success:
            self._x0, self._last = np.array(model.x0), _copied(result)
        return result

    def _method_for(self, program: QuadraticProgram) -> ActiveSetMethod | None:
        memory, neutral = self._memory, _NEUTRAL.issuperset(self._options) and not self._callback
        if not (neutral and ActiveSetMethod.suits(program)):
            return None
        if memory.method is None or not memory.method.fits(program):
            memory.method = ActiveSetMethod(program)
        return memory.method if memory.method.factors else None


def _is_of_size(model: Model, result: OptimizeResult) -> bool:
    same_rows = row_counts(to_minimize(model)) == [y.size for y in result.multipliers]
    return same_rows and np.shape(model.x0) == result.x.shape


def _copied(result: OptimizeResult) -> OptimizeResult:
    """What the next solve needs, safe from what the caller does with the result."""
    kept = OptimizeResult()
    kept.update(
        x=result.x.copy(),
        multipliers=[y.copy() for y in result.multipliers],
        bound_multipliers=result.bound_multipliers.copy(),
        complementarity=result.complementarity,
    )
    return kept
