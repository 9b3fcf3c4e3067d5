"""Ipopt, from the casadi wheel, on the same Python functions that every other solver gets."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

from almprec._types import Array, Index, Matrix
from reproduction.judge import Region

DEFAULTS = {"tol": 1e-8, "bound_relax_factor": 0.0, "print_level": 0, "sb": "yes"}


def ipopt(kwargs: Mapping[str, Any], options: Mapping[str, Any] | None = None) -> Array:
    """Ipopt's x for the arguments of a `minimize` call, with `options` on top of `DEFAULTS`.

    First and second derivatives must be given, dense or sparse. Constraints are
    `LinearConstraint` and `NonlinearConstraint` objects.
    """
    return run_ipopt(kwargs, options)[0]


def run_ipopt(
    kwargs: Mapping[str, Any], options: Mapping[str, Any] | None = None
) -> tuple[Array, bool]:
    """As `ipopt`, and whether Ipopt reports success."""
    region = Region(kwargs)
    n, m, fun, grad = region.n, region.m, kwargs["fun"], kwargs["jac"]
    first = np.cumsum([0, *region.sizes])
    rows = [slice(first[k], first[k + 1]) for k in range(len(region.parts))]
    curved = [(c, r) for c, r in zip(region.parts, rows, strict=True) if callable(c.hess)]
    c = region.parts[0].fun if len(region.parts) == 1 else region.c

    def jacobians(x: Array) -> list[Matrix]:
        return [part.jac(x) for part in region.parts]

    def hessians(x: Array, y: Array) -> list[Matrix]:
        return [kwargs["hess"](x), *(part.hess(x, y[r]) for part, r in curved)]

    # Sparse sums drop zeros, so the patterns are taken at a point in general position too.
    rng, start = np.random.default_rng(0), region.start
    other = start + 0.1 * (1 + abs(start)) * rng.uniform(-1, 1, n)
    samples = start, np.clip(other, region.x_lower, region.x_upper)
    y = rng.uniform(1, 2, m)
    J = _Sum([jacobians(x) for x in samples], (m, n), first[:-1].tolist())
    H = _Sum([hessians(x, y) for x in samples], (n, n), [0] * (1 + len(curved)), upper=True)

    def hessian(x: Array, _: Array, weight: Array, y: Array) -> Array:
        return H.values(hessians(x, y), weight.item())

    X, P, F, C = (ca.Sparsity.dense(size) for size in (n, 0, 1, m))
    f = _Callback([X], [(F, fun)])
    g = _Callback([X], [(C, c)])
    derivatives = {
        "grad_f": _Callback([X, P], [(F, lambda x, _: fun(x)), (X, lambda x, _: grad(x))]),
        "jac_g": _Callback(
            [X, P], [(C, lambda x, _: c(x)), (J.pattern, lambda x, _: J.values(jacobians(x)))]
        ),
        "hess_lag": _Callback([X, P, F, C], [(H.pattern, hessian)]),
    }
    quiet = {"print_time": False, "show_eval_warnings": False}
    lean = {"calc_lam_p": False, "no_nlp_grad": True}
    settings = {**derivatives, **quiet, **lean, "ipopt": {**DEFAULTS, **(options or {})}}
    x = ca.MX.sym("x", n)
    solver = ca.nlpsol("solver", "ipopt", {"x": x, "f": f(x), "g": g(x)}, settings)
    answer = solver(
        x0=start, lbx=region.x_lower, ubx=region.x_upper, lbg=region.lower, ubg=region.upper
    )
    for callback in (f, g, *derivatives.values()):
        if callback.error is not None:
            raise callback.error
    return answer["x"].full().ravel(), bool(solver.stats()["success"])


class _Callback(ca.Callback):
    """A Python function for each output, which writes into CasADi's memory when it is wanted."""

    def __init__(self, inputs: list[Any], outputs: list[tuple[Any, Callable[..., Any]]]) -> None:
        super().__init__()
        self.inputs, self.outputs = inputs, outputs
        self.error: Exception | None = None
        self.construct("callback", {})

    def get_n_in(self) -> int:
        return len(self.inputs)

    def get_n_out(self) -> int:
        return len(self.outputs)

    def get_sparsity_in(self, i: int) -> Any:
        return self.inputs[i]

    def get_sparsity_out(self, i: int) -> Any:
        return self.outputs[i][0]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[Any], results: Sequence[Any]) -> int:
        arrays = [np.frombuffer(a).copy() if a else np.empty(0) for a in arguments]
        try:
            for result, (_, function) in zip(results, self.outputs, strict=True):
                if result:
                    np.frombuffer(result)[:] = function(*arrays)
        except Exception as error:  # Ipopt would take it for a bad point and go on.
            self.error = error
            return 1
        return 0


class _Sum:
    """Matrices added into one fixed pattern by columns, each from its own first row."""

    def __init__(
        self,
        samples: list[list[Matrix]],
        shape: tuple[int, int],
        offsets: list[int],
        upper: bool = False,
    ) -> None:
        self.shape, self.offsets, self.upper = shape, offsets, upper
        terms = [(k, _stored(A)) for sample in samples for k, A in enumerate(sample)]
        distinct = {(k, _signature(A)): A for k, A in terms}
        keys = {label: self._keys(label[0], A) for label, A in distinct.items()}
        union = np.sort(np.concatenate([[-1], *keys.values()]))
        self.keys = union[np.append(True, union[1:] != union[:-1])]  # −1 collects what is left out
        self.known = {k: (sign, np.searchsorted(self.keys, v)) for (k, sign), v in keys.items()}
        columns, rows = np.divmod(self.keys[1:], max(shape[0], 1))
        starts = np.searchsorted(columns, np.arange(shape[1] + 1))
        self.pattern = ca.Sparsity(*shape, starts.tolist(), rows.tolist())

    def _keys(self, k: int, A: Matrix) -> Index:
        """Each stored entry's place in column order."""
        if isinstance(A, np.ndarray):
            i, j = np.divmod(np.arange(A.size), self.shape[1])
        else:
            i, j = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr)), A.indices.astype(np.int64)
        keys = j * self.shape[0] + i + self.offsets[k]
        return np.where(i <= j, keys, -1) if self.upper else keys

    def values(self, terms: list[Matrix], first_weight: float = 1.0) -> Array:
        total = np.zeros(len(self.keys))
        for k, A in enumerate(map(_stored, terms)):
            if (signature := _signature(A)) != self.known[k][0]:
                keys = self._keys(k, A)
                places = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
                if (self.keys[places] != keys).any():
                    raise ValueError("a derivative left its sparsity pattern, which Ipopt fixes")
                self.known[k] = signature, places
            data = A.ravel() if isinstance(A, np.ndarray) else A.data
            total += np.bincount(self.known[k][1], data, len(total))
            if k == 0:
                total *= first_weight
        return total[1:]


def _stored(A: Matrix) -> Matrix:
    return A.tocsr() if hasattr(A, "tocsr") else np.asarray(A, dtype=float)


def _signature(A: Matrix) -> tuple[bytes, ...]:
    return () if isinstance(A, np.ndarray) else (A.indptr.tobytes(), A.indices.tobytes())
