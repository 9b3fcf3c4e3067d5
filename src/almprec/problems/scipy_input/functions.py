"""The user's objective and constraints, with every value they return checked.

What they return is copied if it is kept, as they may write to it again.
"""

import copy
import difflib
import warnings
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np
from scipy.optimize import (
    HessianUpdateStrategy,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeWarning,
)
from scipy.sparse.linalg import LinearOperator

from almprec._checks import finite, real_array, real_matrix, unknown
from almprec._types import Array, Matrix, is_sparse
from almprec.problems.scipy_input.calls import Call, Undefined
from almprec.problems.scipy_input.differences import Differences
from almprec.problems.scipy_input.estimate import Estimate, Steps
from almprec.problems.scipy_input.limits import limits
from almprec.problems.scipy_input.matrices import ByRows, Triangles, entries_of, matrix
from almprec.problems.scipy_input.sparsity import GroupedEstimate
from almprec.problems.scipy_input.workers import Mapper

_SCHEMES = ("2-point", "3-point", "cs")  # SciPy's ways to ask for finite differences
_STRATEGY: Any = HessianUpdateStrategy  # and for quasi-Newton updates
_BATCH = 256  # points that `workers` get at once; each is a copy of x


class Objective:
    def __init__(
        self, fun: Any, args: Any, jac: Any, hess: Any, hessp: Any, fd: Differences, steps: Steps
    ) -> None:
        self.args = _arguments(args)
        self.fun = Call("fun", fun, self.args)
        self.estimate = Estimate(fd, lambda: self.fun.precision, steps, cheap=False)
        self.paired = _is_true(jac)
        jac = fun if self.paired else _derivative("jac", jac)
        self.jac = None if jac is None else Call("jac", jac, self.args)
        self.hess = _derivative("hess", hess)
        self.hessp = None if hessp is None else _function("hessp", hessp)
        self.has_jac = self.jac is not None
        self.has_hess = self.hess is not None or self.hessp is not None
        self.before_evaluation: Callable[[], None] = lambda: None
        self.before_product: Callable[[Array], None] = lambda x: None
        self.mapper: Mapper | None = None
        self.nfev = self.njev = self.nhev = 0
        self.x: Any = None  # of the last call
        self._gradient: Any = None  # that came with f there
        self._triangles, self._hess_by_rows = Triangles("hess"), ByRows()

    def value(self, x: Array, optional: bool = False) -> float:
        self.before_evaluation()
        self.nfev += 1
        self.x = x
        f = self.fun(x, optional)
        if self.paired:
            f, self._gradient = _pair("fun", "gradient", f)
        return self._number(x, f)

    def _number(self, x: Array, given: Any) -> float:
        if isinstance(given, tuple) and len(given) == 2:
            raise ValueError("fun must return one number; for (value, gradient) pass jac=True")
        f = float(given if isinstance(given, float) else _vector("fun", given, 1)[0])
        self.fun.look(x, given, f)
        return f

    def side_by_side(self, points: Iterable[Array]) -> Array:
        assert self.mapper is not None
        values, points, self.x = list[float](), iter(points), None
        while batch := list(islice(points, _BATCH)):
            before = self.nfev
            try:
                for _ in batch:
                    self.before_evaluation()
                    self.nfev += 1
            except Exception:  # a limit, so that none of them is evaluated
                self.nfev = before
                raise
            values += map(self._number, batch, self.fun.many(batch, self.mapper))
        return np.array(values)[:, None]

    def gradient(self, x: Array, f: float | None = None) -> Array:
        self.njev += 1
        if self.jac is None:
            f_x = np.array([self.value(x, optional=True) if f is None else f])
            return self.estimate.jacobian(x, f_x)[0].copy()
        if self.paired and not np.array_equal(self.x, x):
            self.value(x, optional=f is None)
        given = self._gradient if self.paired else self.jac(x, optional=f is None)
        gradient = _vector("fun, as its gradient," if self.paired else "jac", given, x.size)
        self.jac.look(x, given, gradient)
        return gradient

    def hessian(self, x: Array) -> Matrix:
        if self.hess is not None:
            self.nhev += 1
            H = self._hess_by_rows(self.hess(x.copy(), *self.args))
            return self._triangles.whole(matrix("hess", H, (x.size, x.size)))
        product: Any = lambda p: self._product(x, p)  # noqa: E731
        return LinearOperator((x.size, x.size), product, dtype=float)

    def _product(self, x: Array, p: Array) -> Array:
        assert self.hessp is not None
        self.before_product(x)
        self.nhev += 1
        return _vector("hessp", self.hessp(x.copy(), p.flatten(), *self.args), x.size)


class Constraint:
    """lower ≤ c(x) ≤ upper. A linear one has the matrix A."""

    def __init__(self, name: str, given: Any, fd: Differences, steps: Steps) -> None:
        self.name, self.A, self.size = name, None, -1
        self.args: tuple[Any, ...] = ()
        self.jac: Call | None = None
        self.hess: Callable[..., Any] | None = None
        self.nfev = self.njev = self.nhev = 0
        self.paired = False
        self._last: tuple[Any, Any] = None, None  # x and the Jacobian that came with c
        self._triangles = Triangles(f"hess of {name}")
        self._jac_by_rows, self._hess_by_rows = ByRows(), ByRows()
        self._limits: tuple[Any, Any]
        if isinstance(given, LinearConstraint):
            self.A = finite(f"{name}.A", real_matrix(f"{name}.A", given.A))
            if self.A.shape[1] != fd.lower.size:
                raise ValueError(
                    f"{name}.A has {self.A.shape[1]} columns, but x0 has {fd.lower.size} entries"
                )
            self.fun, self._limits = Call(name, self.A.dot), (given.lb, given.ub)
            self.size = self.A.shape[0]
        elif isinstance(given, NonlinearConstraint):
            self._set_functions(given.fun, given.jac, given.hess)
            self._limits = (given.lb, given.ub)
            if given.finite_diff_rel_step is not None:
                own = given.finite_diff_rel_step
                steps = Steps(None, step_sizes(f"{name}.finite_diff_rel_step", own, fd.free.size))
        elif isinstance(given, Mapping):
            self._limits = _limits_of_dict(name, given)
            self.args = _arguments(given.get("args", ()), unpack=True)
            self._set_functions(given.get("fun"), given.get("jac"), given.get("hess"))
        else:
            raise ValueError(
                f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, "
                f"not {type(given).__name__}"
            )
        self.estimate = GroupedEstimate(fd, lambda: self.fun.precision, steps, cheap=True)
        self.has_jac = self.A is not None or self.jac is not None
        pattern = getattr(given, "finite_diff_jac_sparsity", None)
        if pattern is not None and not self.has_jac:
            self.estimate.declare(f"{name}.finite_diff_jac_sparsity", pattern)
        lower, upper = self._limits
        lower, upper = self._limits = limits(
            name, lower, upper, max(np.size(lower), np.size(upper))
        )
        if np.count_nonzero(getattr(given, "keep_feasible", False)) and (lower < upper).any():
            message = (
                f"keep_feasible of {name} is ignored: only bounds hold at every point. A function "
                "that is not defined beyond the constraint may return NaN there"
            )
            warnings.warn(message, OptimizeWarning, stacklevel=2)

    @property
    def has_hess(self) -> bool:
        return self.A is not None or self.hess is not None or self.estimate.linear

    def _set_functions(self, fun: Any, jac: Any, hess: Any) -> None:
        self.fun = Call(f"fun of {self.name}", fun, self.args)
        self.paired = _is_true(jac)
        if (jac := fun if self.paired else _derivative(f"jac of {self.name}", jac)) is not None:
            self.jac = Call(f"jac of {self.name}", jac, self.args)
        self.hess = _derivative(f"hess of {self.name}", hess)

    def limits(self) -> tuple[Array, Array]:
        """Known once `value` has shown how many rows there are."""
        lower, upper = self._limits
        return (
            (lower, upper)
            if lower.size == self.size
            else limits(self.name, lower, upper, self.size)
        )

    def value(self, x: Array, optional: bool = False) -> Array:
        self.nfev += 1
        if self.A is not None:
            c: Array = self.A @ x
        else:
            given = self.fun(x, optional)
            if self.paired:
                given, J = _pair(self.fun.name, "Jacobian", given)
                self._last = x, J
            if self.size < 0:
                _refuse_comparison(self.fun.name, given)
            c = _vector(self.fun.name, given, self.size)
            self.fun.look(x, given, c)
        self.size = c.size
        return c

    def jacobian(self, x: Array, c: Array | None = None) -> Matrix:
        if self.A is not None:
            return self.A
        self.njev += 1
        if self.jac is None:
            return self.estimate.jacobian(x, self.value(x, optional=True) if c is None else c)
        if self.paired and not np.array_equal(self._last[0], x):
            self.value(x, optional=c is None)
        given = self._last[1] if self.paired else self.jac(x, optional=c is None)
        if isinstance(given, Undefined):
            return np.full((self.size, x.size), np.nan)
        J = matrix(self.jac.name, self._jac_by_rows(given), (self.size, x.size))
        if isinstance(J, LinearOperator):
            J = entries_of(J)
        self.jac.look(x, given, J.data if is_sparse(J) else J)
        return J

    def hessian(self, x: Array, v: Array) -> Matrix:
        assert self.hess is not None
        self.nhev += 1
        H = self._hess_by_rows(self.hess(x.copy(), v.copy(), *self.args))
        return self._triangles.whole(matrix(f"hess of {self.name}", H, (x.size, x.size)))


def constraint_list(given: Any, fd: Differences, steps: Steps) -> list[Constraint]:
    if isinstance(given, Mapping | str) or not np.iterable(given):
        return [] if given is None else [Constraint("constraints", given, fd, steps)]
    return [Constraint(f"constraints[{i}]", each, fd, steps) for i, each in enumerate(given)]


def step_sizes(name: str, given: Any, n: int) -> Array | None:
    if given is None:
        return None
    sizes = np.abs(finite(name, real_array(name, given))).ravel()
    if sizes.size not in (1, n):
        raise ValueError(f"{name} has {sizes.size} entries, but x0 has {n}")
    return np.full(n, sizes)


def _is_true(jac: Any) -> bool:
    return isinstance(jac, bool | np.bool_) and bool(jac)


def _pair(name: str, derivative: str, given: Any) -> tuple[Any, Any]:
    if isinstance(given, Undefined):
        return given, given
    if not (isinstance(given, tuple | list) and len(given) == 2):
        raise ValueError(f"with jac=True, {name} must return the pair (value, {derivative})")
    return given[0], given[1].copy() if is_sparse(given[1]) else copy.copy(given[1])


def _refuse_comparison(name: str, value: Any) -> None:
    """True ≥ 0 and False ≥ 0, so such a constraint would always hold."""
    parts = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(part, bool) or "bool" in str(getattr(part, "dtype", "")) for part in parts):
        raise ValueError(
            f"{name} returns True or False, but must return a number: for a <= b write b - a with "
            "the type 'ineq', and for a == b write a - b with the type 'eq'"
        )


def _limits_of_dict(name: str, given: Mapping[str, Any]) -> tuple[float, float]:
    keys, types = ("type", "fun", "jac", "hess", "args"), {"eq": 0.0, "ineq": np.inf}
    for key in [key for key in given if key not in keys]:
        if difflib.get_close_matches(str(key).lower(), keys, cutoff=0.7):
            raise unknown(f"key of {name}", key, keys)
        # Such as a label of the user's own, which SciPy lets pass.
        warnings.warn(f"the key {key!r} of {name} is ignored", OptimizeWarning, stacklevel=2)
    if "type" not in given:
        raise ValueError(f"{name} needs a 'type': 'eq' or 'ineq'")
    if (kind := str(given["type"]).lower()) not in types:
        raise unknown(f"type of {name}", given["type"], types)
    return 0.0, types[kind]


def _function(name: str, given: Any) -> Callable[..., Any]:
    if not callable(given):
        raise ValueError(f"{name} must be a function, not {type(given).__name__}")
    return given


def _derivative(name: str, given: Any) -> Callable[..., Any] | None:
    """The function, or None where SciPy would estimate the derivative."""
    if given is None or given is False or isinstance(given, _STRATEGY):
        return None
    if isinstance(given, str) and given not in _SCHEMES:
        raise unknown(f"value of {name}", given, _SCHEMES)
    return None if isinstance(given, str) else _function(name, given)


def _arguments(args: Any, unpack: bool = False) -> tuple[Any, ...]:
    """SciPy unpacks a list or an array that a constraint is given, but not the objective's."""
    unpack &= np.iterable(args) and not isinstance(args, str | Mapping)
    return tuple(args) if unpack or isinstance(args, tuple) else (args,)


def _vector(name: str, value: Any, size: int) -> Array:
    if isinstance(value, Undefined):
        return np.full(size, np.nan)
    if not (isinstance(value, np.ndarray) and value.dtype == float):
        value = real_array(f"the value of {name}", value.toarray() if is_sparse(value) else value)
    if size >= 0 and value.size != size:
        wanted = "one number" if size == 1 else f"{size} numbers"
        raise ValueError(f"{name} must return {wanted}, not an array of shape {value.shape}")
    return np.array(value).ravel()
