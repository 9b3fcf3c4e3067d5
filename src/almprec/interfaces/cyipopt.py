"""A stand-in for `cyipopt.Problem`, which needs neither cyipopt nor Ipopt."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, NonlinearConstraint, OptimizeResult

from almprec._checks import count, real_array
from almprec._types import Array, Matrix
from almprec.interfaces import _ipopt
from almprec.interfaces._model import Model, all_multipliers

__all__ = ["CyIpoptEvaluationError", "Problem"]

_INFINITY = 1e19  # from which Ipopt takes a limit to be absent


class CyIpoptEvaluationError(ArithmeticError):
    """For a method to raise at a point where it is not defined. The step is then shortened."""


class Problem:
    """Minimize objective(x) subject to lb ≤ x ≤ ub and cl ≤ constraints(x) ≤ cu.

    `problem_obj`, or else a subclass, has cyipopt's methods: `objective`, `gradient`,
    `constraints`, `jacobian`, and perhaps `jacobianstructure`, `hessian`, `hessianstructure` and
    `intermediate`.
    """

    def __init__(
        self,
        n: int,
        m: int,
        problem_obj: Any = None,
        lb: Any = None,
        ub: Any = None,
        cl: Any = None,
        cu: Any = None,
    ) -> None:
        # Private to this class, as a subclass may use any other name.
        self.__n, self.__m = count("n", n), count("m", m)
        self.__user: Any = self if problem_obj is None else problem_obj
        self.__options: dict[str, Any] = {}
        if m and cl is None and cu is None:
            raise ValueError("the constraints need limits: give cl, cu or both")
        for name in ("objective", "gradient", *(("constraints", "jacobian") if m else ())):
            if not callable(getattr(self.__user, name, None)):
                raise ValueError(f"the problem object needs a method {name}")
        self.__bounds = _side("lb", lb, -np.inf, self.__n), _side("ub", ub, np.inf, self.__n)
        self.__limits = _side("cl", cl, -np.inf, self.__m), _side("cu", cu, np.inf, self.__m)

    def add_option(self, keyword: str | bytes, val: Any) -> None:
        """One of Ipopt's, or one of `almprec.minimize`."""
        name, value = (v.decode() if isinstance(v, bytes) else v for v in (keyword, val))
        self.__options[name] = value

    def set_problem_scaling(
        self, obj_scaling: float = 1.0, x_scaling: Any = None, g_scaling: Any = None
    ) -> None:
        """The solver finds its own scaling, so only a negative factor on f has an effect."""
        self.__options["obj_scaling"] = obj_scaling

    def close(self) -> None:
        """There is nothing to release."""

    def solve(
        self, x: Any, lagrange: Any = (), zl: Any = (), zu: Any = ()
    ) -> tuple[Array, dict[str, Any]]:
        """x and cyipopt's `info`, whose further key "result" has that of `almprec.minimize`."""
        given, user, m = dict(self.__options), self.__user, self.__m
        if np.shape(x) != (self.__n,):
            raise ValueError(f"x has shape {np.shape(x)}, but n is {self.__n}")
        sign, scaled = -1 if _ipopt.takes_maximum(given) else 1, given.pop("obj_scaling", 1)
        if given.pop("nlp_scaling_method", None) == "user-scaling":
            sign *= scaled
        exact = given.pop("hessian_approximation", "exact") == "exact"
        if given.pop("warm_start_init_point", "no") == "yes" and len(lagrange) == m:
            given["warm_start"] = {"x": x, "multipliers": [lagrange] if m else []}
        model = _model(user, x, self.__bounds, self.__limits, exact).replace(maximize=sign < 0)
        result = model.solve(_callback(user, math.copysign(1, sign)), **_ipopt.translated(given))

        z = result.bound_multipliers
        at_upper = z * sign > 0
        return result.x, {
            "x": result.x,
            "g": np.ravel(real_array("constraints", user.constraints(result.x) if m else [])),
            "obj_val": result.fun,
            "mult_g": all_multipliers(result),
            "mult_x_L": np.where(at_upper, 0.0, 0.0 - z),
            "mult_x_U": np.where(at_upper, z, 0.0),
            "status": _ipopt.status(result)[0],
            "status_msg": result.message.encode(),
            "result": result,
        }


def _side(name: str, given: Any, missing: float, size: int) -> Array:
    if given is None:
        return np.full(size, missing)
    side = real_array(name, [missing if v is None else v for v in np.ravel(given)])
    if side.size != size:
        raise ValueError(f"{name} has {side.size} entries, where {size} are needed")
    return np.where(np.abs(side) >= _INFINITY, np.copysign(np.inf, side), side)


def _model(user: Any, x0: Any, bounds: Any, limits: Any, exact: bool) -> Model:
    """The Hessian of the Lagrangian is asked for twice: for f alone, and for the constraints."""
    n, m = bounds[0].size, limits[0].size
    of_f: Any = None
    of_c: Any = None
    if exact and callable(getattr(user, "hessian", None)):
        triangle = _from_triplets(user, "hessian", (n, n), lambda: np.tril_indices(n))

        def of_c(x: Array, y: Array, factor: float = 0.0) -> Matrix:
            L = triangle(x, y, factor)
            return L + L.T - sparse.diags_array(L.diagonal())

        def of_f(x: Array) -> Matrix:
            return of_c(x, np.zeros(m), 1.0)

    rows = []
    if m:
        J = _from_triplets(user, "jacobian", (m, n), lambda: np.indices((m, n)))
        rows.append(NonlinearConstraint(user.constraints, limits[0], limits[1], jac=J, hess=of_c))
    functions = {"jac": user.gradient, "hess": of_f}
    return Model(user.objective, x0, **functions, bounds=Bounds(*bounds), constraints=rows)


def _from_triplets(
    user: Any, name: str, shape: tuple[int, int], full: Callable[[], Any]
) -> Callable[..., Matrix]:
    """The user's method as one that returns a sparse matrix. Repeated entries add up."""
    structure = getattr(user, f"{name}structure", None) or full
    rows, columns = (np.asarray(index, dtype=np.intp).ravel() for index in structure())
    outside = rows.size != columns.size or any(
        ((index < 0) | (index >= size)).any()
        for index, size in zip((rows, columns), shape, strict=True)
    )
    if outside:
        raise ValueError(
            f"{name}structure must return the rows and the columns, counted from 0, of entries of "
            f"a {shape[0]} × {shape[1]} matrix"
        )

    if name == "hessian" and (rows < columns).any():  # both triangles would count twice
        raise ValueError("hessianstructure must keep to the lower triangle")

    def matrix(*inputs: Any) -> Matrix:
        values = real_array(f"the value of {name}", getattr(user, name)(*inputs)).ravel()
        if values.size != rows.size:
            raise ValueError(
                f"{name} returns {values.size} values, but its structure has {rows.size} entries"
            )
        return sparse.csr_array((values, (rows, columns)), shape=shape)

    return matrix


def _callback(user: Any, sign: float) -> Callable[..., bool] | None:
    """`intermediate` gets NaN for μ, the step's norm and lengths, and the regularization."""
    if not callable(getattr(user, "intermediate", None)):
        return None

    def callback(x: Array, state: OptimizeResult) -> bool:
        known = state.counts["inner"], sign * state.fun, state.constr_violation, state.optimality
        go_on = user.intermediate(0, *known, *[math.nan] * 5, 0)
        return go_on is not None and not go_on

    return callback
