"""The field `hess_inv`, from which scripts for BFGS and L-BFGS-B take standard errors."""

import math
from typing import Any

import numpy as np
from scipy.linalg import pinvh
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

from almprec._types import Array
from almprec.model import Point

_SAME_F = 1e-6  # relative; leaves room for a function that is not quite repeatable


class WithInverseHessian(OptimizeResult):
    """Makes `hess_inv` when it is first read, since it costs n gradients and few read it."""

    def __init__(self, result: OptimizeResult, point: Point, as_operator: bool) -> None:
        self.update(result)
        vars(self).update(_point=point, _as_operator=as_operator)  # not fields

    def __missing__(self, name: str) -> Any:
        if name != "hess_inv":
            raise KeyError(name)
        inverse = _inverse_hessian(self._point)
        self[name] = _Operator(inverse) if self._as_operator else inverse
        return self[name]

    def __reduce__(self) -> tuple[Any, ...]:
        """A plain result: the user's functions may not pickle."""
        return OptimizeResult, (dict(self),)


class _Operator(LinearOperator):
    """With the `todense` of L-BFGS-B's."""

    def __init__(self, A: Array) -> None:
        super().__init__(A.dtype, A.shape)  # type: ignore[call-arg]
        self.A = A

    def _matmat(self, X: Array) -> Array:
        return self.A @ X

    def _adjoint(self) -> "_Operator":
        return self

    def todense(self) -> Array:
        return self.A.copy()


def _inverse_hessian(point: Point) -> Array:
    problem = point.problem
    problem.before_evaluation = lambda: None  # the run's limits have ended with it
    with np.errstate(all="ignore"):
        if not math.isclose(problem.at(point.x).f, point.f, rel_tol=_SAME_F):
            raise ValueError("fun has changed since the run; read hess_inv right after minimize")
        H = problem.hessian(point, 1.0, np.empty(0)).toarray(problem.n)
    # Scaled to a unit diagonal, so that the variables' units do not decide what is singular.
    d = np.sqrt(np.abs(H.diagonal()))
    d[d == 0] = 1.0
    return np.asarray(pinvh(H / d / d[:, None]) / d / d[:, None])
