"""`preconditioner` and `solve`: the paper's P for a linear system of the user's own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from almprec import _checks, auxiliary
from almprec._types import Array, Matrix, is_sparse
from almprec.krylov import KrylovResult, KrylovStatus, cg, minres
from almprec.krylov.stopping import RTOL
from almprec.lowrank.folding import dense_columns, fold, foldable
from almprec.lowrank.storage import Preconditioner
from almprec.lowrank.unstored import UnstoredForm

# Up to here B holds every column, sparse or not, and P is exactly the paper's.
_MOST_COLUMNS, _MOST_ENTRIES = 200, 5_000_000
_BEYOND_CG = KrylovStatus.NEGATIVE_CURVATURE, KrylovStatus.BREAKDOWN


@dataclass
class Solution(KrylovResult):
    aux: str = ""  # the back end that finished
    fallbacks: list[str] = field(default_factory=list)  # each stronger back end, and "minres"


def preconditioner(
    M: Any,
    V: Any,
    rho: float = 1.0,
    *,
    signs: Any = None,
    aux: Any = "auto",
    aux_options: Mapping[str, Any] | None = None,
) -> Preconditioner:
    """A `LinearOperator` that applies P⁻¹ ≈ (M + rho·V·diag(signs)·Vᵀ)⁻¹.

    Parameters
    ----------
    M : symmetric n × n matrix, dense or sparse, or a `LinearOperator` if `aux` is given
    V : n × m matrix, dense or sparse, or one vector
    rho : the penalty parameter, zero or more
    signs : +1 or −1 for each column of V
    aux : P_M, as a back end's name, a function of M, or an operator that applies P_M⁻¹
    aux_options : keyword arguments for that back end or function

    Returns
    -------
    A positive definite operator. `aux` names its back end, `fill` and `shift` are that back end's
    reports, and `dropped` counts the negative columns that were left out to keep it definite.

    Examples
    --------
    >>> M, v = np.diag([1.0, 2.0, 3.0]), np.ones(3)
    >>> P = preconditioner(M, v, rho=100.0)
    >>> np.allclose(P @ (M + 100.0 * np.outer(v, v)), np.eye(3))
    True
    """
    M = M.copy() if is_sparse(M) else M  # P_M may refer to it, and outlives this call
    system = _System(M, V, rho, signs, aux, aux_options)
    return system.preconditioner(system.ladder(RTOL)[0])


def solve(
    M: Any,
    V: Any,
    y: Any,
    rho: float = 1.0,
    *,
    aux: Any = "auto",
    aux_options: Mapping[str, Any] | None = None,
    rtol: float = RTOL,
    maxiter: int | None = None,
) -> Solution:
    """Solve (M + rho·VVᵀ)x = y by CG with P, or by MINRES if the matrix is not definite.

    It stops when ‖y − Hx‖ ≤ rtol·‖y‖, or after `maxiter` iterations in all (by default 10n, and
    at least 100). The other arguments are those of `preconditioner`. With aux="auto" it moves to a
    stronger back end when iterations mount.

    Returns
    -------
    An object with `x`, `converged`, `status`, `iterations`, the true relative `residual`, the
    name `aux` of the back end, and the `fallbacks` taken.

    Examples
    --------
    >>> result = solve(np.diag([1.0, 2.0, 3.0]), np.ones(3), [4.0, 5.0, 6.0])
    >>> result.x.round(6), result.iterations
    (array([1., 1., 1.]), 1)
    """
    system = _System(M, V, rho, None, aux, aux_options)
    n = system.M.shape[0]
    y = _checks.real_array("y", y.toarray() if is_sparse(y) else y)
    if y.shape not in ((n,), (n, 1)):
        raise ValueError(f"y must be a vector of length {n}, like M, not of shape {y.shape}")
    y = _checks.finite("y", y.ravel())
    rtol = _checks.number("rtol", rtol, zero=True)
    maxiter = 10 * max(n, 10) if maxiter is None else _checks.count("maxiter", maxiter)

    current, *stronger = system.ladder(rtol)
    method: Callable[..., KrylovResult]
    P, method, x, spent, fallbacks = system.for_one_solve(current), cg, None, 0, []
    indefinite = False
    while True:
        limit = (
            min(maxiter - spent, auxiliary.patience(P.P_M.name, _digits(rtol)))
            if stronger
            else maxiter - spent
        )
        arguments: dict[str, Any] = {"rtol": rtol, "maxiter": limit, "x0": x}
        if method is cg and isinstance(P, UnstoredForm):
            arguments["paired"] = P.apply_and_multiply
        with np.errstate(all="ignore"):  # overflow ends in a status
            result = method(system.apply, y, P.apply, **arguments)
        x, spent = result.x if result.residual < 1 else None, spent + result.iterations
        indefinite |= result.negative_curvature
        if method is cg and result.status in _BEYOND_CG:
            method = minres
            fallbacks.append("minres")
        elif result.status is KrylovStatus.LIMIT and spent < maxiter:
            P = system.for_one_solve(stronger.pop(0))
            fallbacks.append(P.P_M.name)
        else:
            # CG's residual may grow while its error falls; for MINRES it means a singular H.
            if method is minres and not result.residual <= 1:
                result.x, result.residual = np.zeros(n), 1.0
            return Solution(
                result.x, result.status, spent, result.residual, indefinite, P.P_M.name, fallbacks
            )


class _System:
    """H = M + Jᵀ diag(w) J, from checked arguments. J is Vᵀ."""

    def __init__(self, M: Any, V: Any, rho: Any, signs: Any, aux: Any, aux_options: Any) -> None:
        self.aux, self.aux_options = aux, {} if aux_options is None else aux_options
        auxiliary.check(aux, self.aux_options)
        if not isinstance(M, LinearOperator):
            M = _checks.symmetric("M", _checks.finite("M", _checks.real_matrix("M", M)))
        elif M.shape[0] != M.shape[1]:
            raise ValueError(f"M must be square, not of shape {M.shape}")
        elif auxiliary.is_auto(aux):
            raise ValueError("M is an operator, so aux must be given: an operator, or 'identity'")
        self.M, self.J = M, _rows(V, M.shape[0])
        m, n = self.J.shape
        self.w = _checks.number("rho", rho, zero=True) * _signs(signs, m)

        self.K, self.J_B, self.w_B = M, self.J, self.w  # what P_M stands for, and the rest
        has_entries = not (isinstance(M, LinearOperator) or auxiliary.is_ready(aux))
        if has_entries and (m > _MOST_COLUMNS or m * n > _MOST_ENTRIES):
            folded = foldable(self.J) & (self.w > 0)
            if folded.any():
                self.K = fold(M, self.J[folded], self.w[folded])
                self.J_B, self.w_B = self.J[~folded], self.w[~folded]

    def apply(self, x: Array) -> Array:
        Hx: Array = self.M @ x + self.J.T @ (self.w * (self.J @ x))
        return Hx

    def ladder(self, rtol: float) -> list[Any]:
        if not auxiliary.is_auto(self.aux):
            return [self.aux]
        return auxiliary.ladder(self.K, self.w_B.size, _digits(rtol))

    def preconditioner(self, aux: Any) -> Preconditioner:
        P_M = auxiliary.build(aux, self.K, **self.aux_options)
        return Preconditioner(P_M, dense_columns(self.J_B), self.w_B)

    def for_one_solve(self, aux: Any) -> Preconditioner | UnstoredForm:
        P_M, V = auxiliary.build(aux, self.K, **self.aux_options), dense_columns(self.J_B)
        return UnstoredForm.if_it_pays(P_M, self.K, V, self.w_B) or Preconditioner(P_M, V, self.w_B)


def _digits(rtol: float) -> float:
    return float(-np.log10(np.clip(rtol, 1e-16, 0.1)))


def _rows(V: Any, n: int) -> Matrix:
    V = _checks.finite("V", _checks.real_matrix("V", V))
    if V.ndim == 1:
        V = V.reshape((-1, 1)) if V.shape[0] else np.zeros((n, 0))
    if V.ndim != 2 or V.shape[0] != n:
        hint = "; it looks transposed" if V.ndim == 2 and V.shape[1] == n else ""
        raise ValueError(f"V must have {n} rows, like M, but its shape is {V.shape}{hint}")
    return V.T.tocsr() if is_sparse(V) else V.T


def _signs(signs: Any, m: int) -> Array:
    if signs is None:
        return np.ones(m)
    s = np.atleast_1d(_checks.real_array("signs", signs))
    if s.shape != (m,) or not np.all(np.abs(s) == 1):
        raise ValueError(f"signs must hold +1 or -1 for each of the {m} columns of V")
    return s
