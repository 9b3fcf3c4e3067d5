"""Matrices with a part of low rank, which goes into B."""

import copy
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from almprec._checks import finite, real_array, real_matrix, symmetric
from almprec._types import Array, dense, is_sparse


class Columns(NamedTuple):
    """F diag(weights) Fᵀ. The weights may have either sign."""

    rows: Array  # Fᵀ
    weights: Array

    @classmethod
    def join(cls, parts: list["Columns"]) -> "Columns":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))

    def __matmul__(self, p: Array) -> Array:
        product: Array = ((self.rows @ p).T * self.weights @ self.rows).T
        return product


class SparsePlusLowRank(LinearOperator):
    """The symmetric matrix S + F C Fᵀ, which is never formed.

    Return it from `hess`, and `minimize` solves with it exactly, in a time that is linear in n. It
    is a `LinearOperator`, so SciPy's methods take it too. A multiple of it keeps the structure.

    Parameters
    ----------
    S : a symmetric n × n matrix, best sparse; or its diagonal; or a number, for a multiple of I
    F : an n × k array
    C : a symmetric k × k matrix, or its diagonal, or a number; it need not be definite

    Examples
    --------
    >>> covariance = SparsePlusLowRank([1, 2, 3], [[1], [0], [1]])
    >>> print((2 * covariance) @ [1, 1, 1])
    [ 6.  4. 10.]
    """

    def __init__(self, S: Any, F: Any, C: Any = 1.0) -> None:
        F = finite("F", dense(real_matrix("F", F)))
        if F.ndim not in (1, 2):
            raise ValueError(f"F must be an n × k array, not one of shape {F.shape}")
        rows = np.atleast_2d(F.T)
        k, n = rows.shape
        super().__init__(np.dtype(float), (n, n))  # type: ignore[call-arg]
        S, C = _square("S", S, n, "rows"), _square("C", C, k, "columns")
        self.S = sparse.diags_array(S, format="csr") if S.ndim == 1 else S
        if C.ndim == 2:
            C, U = np.linalg.eigh(dense(C))
            rows = U.T @ rows
        self.columns = Columns(rows, C)

    def _matmat(self, X: Array) -> Array:
        product: Array = self.S @ X + self.columns @ X
        return product

    def _adjoint(self) -> "SparsePlusLowRank":
        return self

    _matvec, _transpose = _matmat, _adjoint

    def _times(self, a: float) -> "SparsePlusLowRank":
        multiple = copy.copy(self)
        multiple.S = a * self.S
        multiple.columns = Columns(self.columns.rows, a * self.columns.weights)
        return multiple

    def __mul__(self, other: Any) -> Any:
        return self._times(float(other)) if isinstance(other, Real) else super().__mul__(other)

    def __rmul__(self, other: Any) -> Any:
        return self._times(float(other)) if isinstance(other, Real) else super().__rmul__(other)

    def __truediv__(self, other: Any) -> Any:
        return self * (1 / other) if isinstance(other, Real) else super().__truediv__(other)

    def __neg__(self) -> Any:
        return self._times(-1.0)


def _square(name: str, given: Any, size: int, counted: str) -> Any:
    """A symmetric matrix of this size, or its diagonal."""
    A = real_matrix(name, given) if is_sparse(given) else real_array(name, given)
    if A.shape not in ((), (size,), (size, size)):
        raise ValueError(f"{name} has shape {A.shape}, but F has {size} {counted}")
    finite(name, A)
    return symmetric(name, A) if A.ndim == 2 else np.broadcast_to(A, size).copy()
