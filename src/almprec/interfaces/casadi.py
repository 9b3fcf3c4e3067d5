"""A stand-in for `casadi.nlpsol`."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from almprec._checks import unknown
from almprec._types import Array
from almprec.interfaces import _ipopt
from almprec.interfaces._extras import needing
from almprec.interfaces._model import Model, all_multipliers, solved
from almprec.interfaces._names import refuse_integers
from almprec.interfaces._solver import Memory, Solver

with needing("casadi"):
    import casadi as ca

    from almprec.interfaces._symbolic import Symbolic
    from almprec.problems.symbolic import sparse_function

__all__ = ["nlpsol"]

_DEFAULTS = {
    **{"x0": 0.0, "p": 0.0, "lbx": -np.inf, "ubx": np.inf, "lbg": -np.inf, "ubg": np.inf},
    **{"lam_x0": 0.0, "lam_g0": 0.0},
}
_ROUNDING = 1e-9  # of its terms, by which a linear or quadratic function may differ from itself


def nlpsol(name: str, solver: str, nlp: Any, opts: Mapping[str, Any] | None = None) -> "_Nlpsol":
    """A solver for the dictionary of x, f, and perhaps g and p, in SX or MX, or for a Function.

    Call it with x0, p, lbx, ubx, lbg, ubg and lam_g0, by name. It returns x, f, g, lam_x, lam_g
    and lam_p, and `stats()` has the status. `name` and `solver` are there to match CasADi's call.
    `opts` are those of `almprec.minimize` or Ipopt, perhaps under `solver` or "ipopt", and
    CasADi's `expand` and `error_on_fail`.
    """
    given: dict[str, Any] = {}
    for key, value in (opts or {}).items():
        under_name = key in (solver, "ipopt") and isinstance(value, Mapping)
        given |= (
            value if under_name else {key.removeprefix(f"{solver}.").removeprefix("ipopt."): value}
        )
    if isinstance(nlp, ca.Function) and nlp.name_in() + nlp.name_out() == list("xpfg"):
        inputs = nlp.sx_in() if nlp.is_a("SXFunction") else nlp.mx_in()
        nlp = dict(zip("xpfg", [*inputs, *nlp(*inputs)], strict=True))
    if not isinstance(nlp, Mapping) or "x" not in nlp:
        raise ValueError("nlp must be a dict with the variables as 'x', and 'f', 'g' and 'p'")
    for key in set(nlp) - set("xfgp"):
        raise unknown("key of nlp", key, "xfgp")
    nlp = {key: getattr(value, "cat", value) for key, value in nlp.items()}  # of `casadi.tools`
    symbols = type(nlp["x"])
    if symbols not in (ca.SX, ca.MX):
        raise ValueError(f"x must be a vector of SX or MX symbols, not {symbols.__name__}")
    x, p, f, g = (ca.vec(symbols(nlp.get(key, 0 if key == "f" else ca.DM(0, 1)))) for key in "xpfg")
    if f.numel() != 1:
        raise ValueError(f"f must be one number, but has {f.numel()} entries")
    refuse_integers([str(x[j]) for j in np.flatnonzero(given.pop("discrete", [])).tolist()])
    function = ca.Function(name, [x, p], [ca.densify(f), ca.densify(g)])
    if given.pop("expand", False):
        function = function.expand()
        x, p = function.sx_in()
        f, g = function(x, p)
    given.pop("print_time", None)  # which is never done
    strict = given.pop("error_on_fail", False)
    maximize = _ipopt.takes_maximum(given)
    return _Nlpsol(x, p, f, g, maximize, _ipopt.translated(given), strict)


class _Symbols(Sequence[str]):
    """The name of each entry of x, made only if a message needs it."""

    def __init__(self, x: Any) -> None:
        self.x, self.size = x, x.numel()

    def __len__(self) -> int:
        return int(self.size)

    def __getitem__(self, j: Any) -> Any:
        return str(self.x[int(j)]) if isinstance(self.x, ca.SX) else f"x[{j}]"


class _Form:
    """The problem with the rows `linear` as a matrix, and perhaps with f as a quadratic."""

    def __init__(self, x: Any, p: Any, f: Any, g: Any, linear: Any, quadratic: bool) -> None:
        self.linear, self.quadratic = linear, quadratic
        self.order = np.argsort(linear, kind="stable")  # the rows of g in the model
        self.names = [f"g[{i}]" for i in self.order]
        rows = [g[np.flatnonzero(mask).tolist(), 0] for mask in (~linear, linear)]
        self.variables = _Symbols(x)
        self.symbolic = Symbolic(x, f, rows[0], p)
        self.A = sparse_function(ca.Function("A", [x, p], [ca.jacobian(rows[1], x).T]))
        self.b = ca.Function("b", [x, p], [ca.densify(rows[1])])

    def model(self, given: dict[str, Array]) -> Model:
        linear, p, zero = self.linear, given["p"], np.zeros(given["x0"].size)
        rows: list[Any] = self.symbolic.constraint(given["lbg"][~linear], given["ubg"][~linear], p)
        if linear.any():
            b = self.b(zero, p).full().ravel()
            rows.append(
                LinearConstraint(
                    self.A(zero, p), given["lbg"][linear] - b, given["ubg"][linear] - b
                )
            )
        bounds = Bounds(given["lbx"], given["ubx"])
        fields: dict[str, Any] = {"x0": given["x0"], "bounds": bounds, "constraints": rows}
        fields |= {"variable_names": self.variables, "constraint_names": self.names}
        f = self.symbolic.objective(p)
        if self.quadratic:
            P, q, constant = (f[key](zero, p) for key in ("hess", "jac", "fun"))
            return Model.quadratic(P, q, constant, **fields)
        return Model(**f, **fields)

    def holds(self, model: Model, x: Array, p: Array, f: float, g: Array) -> bool:
        """Whether the true f and g agree at x: a step function has a constant's derivatives."""
        if self.linear.any():
            A, b = model.constraints[-1].A, self.b(0 * x, p).full().ravel()
            if (abs(A @ x + b - g[self.linear]) > _ROUNDING * (abs(A) @ abs(x) + abs(b))).any():
                return False
        if not self.quadratic:
            return True
        ours: Any = model.fun
        terms = abs(x) @ (abs(ours.P) @ abs(x) + abs(ours.q)) + abs(ours.constant)
        return bool(abs(ours(x) - f) <= _ROUNDING * terms)


class _Nlpsol:
    def __init__(
        self, x: Any, p: Any, f: Any, g: Any, maximize: bool, options: dict[str, Any], strict: bool
    ) -> None:
        self._maximize, self._memory = maximize, Memory()
        self._expressions, self._options, self._strict = (x, p, f, g), options, strict
        linear = ~np.array(ca.which_depends(g, x, 2, True) if g.numel() else [], dtype=bool)
        self._form = _Form(x, p, f, g, linear, bool(linear.all()) and ca.is_quadratic(f, x))
        y = type(x).sym("y", g.numel())
        self._outputs = ca.Function("out", [x, p, y], [f, g, -ca.gradient(f + ca.dot(y, g), p)])
        self._sizes = {key: x.numel() for key in _DEFAULTS} | {"p": p.numel()}
        self._sizes |= dict.fromkeys(("lbg", "ubg", "lam_g0"), g.numel())
        self._solver, self._stats = Solver(**options), dict[str, Any]()

    def __call__(self, **arguments: Any) -> dict[str, ca.DM]:
        start = time.perf_counter()
        for key in set(arguments) - set(_DEFAULTS):
            raise unknown("argument", key, _DEFAULTS)
        given = {key: self._vector(key, arguments.get(key)) for key in _DEFAULTS}
        form = self._form
        model, y = form.model(given), np.empty(form.order.size)
        model = model.replace(maximize=self._maximize)
        if form.quadratic:  # whose hot start is for convex ones, where the start does not matter
            result = self._solver.solve(model)
        else:
            options = self._options | self._warm_start(given)
            result = solved(model, None, options, self._memory.workspace)
        y[form.order] = all_multipliers(result)
        f, g, lam_p = (ca.densify(each) for each in self._outputs(result.x, given["p"], y))
        if not form.holds(model, result.x, given["p"], float(f), g.full().ravel()):
            self._form = _Form(*self._expressions, np.zeros_like(form.linear), quadratic=False)
            return self(**arguments)

        self._stats = {
            "success": result.success,
            "return_status": _ipopt.status(result)[1],
            "iter_count": result.counts["inner"],
            "t_wall_total": time.perf_counter() - start,
            "result": result,
        }
        if self._strict and not result.success:
            raise RuntimeError(result.message)
        found = {"x": result.x, "lam_x": result.bound_multipliers, "lam_g": y}
        return {key: ca.DM(v) for key, v in found.items()} | {"f": f, "g": g, "lam_p": lam_p}

    def call(self, arguments: Mapping[str, Any]) -> dict[str, ca.DM]:
        return self(**arguments)

    def stats(self) -> dict[str, Any]:
        """Of the last call. "result" is that of `almprec.minimize`, with the linear rows last."""
        return dict(self._stats)

    def _warm_start(self, given: dict[str, Array]) -> dict[str, Any]:
        y, linear = given["lam_g0"], self._form.linear
        parts = [y[rows] for rows in (~linear, linear) if rows.any()]
        return {"warm_start": {"x": given["x0"], "multipliers": parts}} if y.any() else {}

    def _vector(self, key: str, given: Any) -> Array:
        """As in CasADi, one number stands for all, and a matrix is read by columns."""
        given = getattr(given, "cat", given)
        values = np.array(
            given.full() if isinstance(given, ca.DM) else [] if given is None else given, float
        )
        if values.size not in (0, 1, size := self._sizes[key]):
            raise ValueError(f"{key} has {values.size} entries, where {size} are needed")
        return np.full(size, values.ravel("F") if values.size else _DEFAULTS[key])
