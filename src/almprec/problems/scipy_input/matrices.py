"""The matrices that the user's functions return, in each form that people give them."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeWarning
from scipy.sparse.linalg import LinearOperator

from almprec._checks import canonical, real_matrix
from almprec._types import Index, Matrix, is_sparse, with_data

_AT_ONCE = 1_000_000  # entries of an operator that are held as an array


def matrix(name: str, value: Any, shape: tuple[int, int]) -> Matrix:
    A: Matrix = (
        value if isinstance(value, LinearOperator) else real_matrix(f"the value of {name}", value)
    )
    if A.shape == shape:
        return A
    is_vector = np.prod(A.shape) == max(shape) == max(A.shape, default=1)
    if min(shape) == 1 and is_vector and not isinstance(A, LinearOperator):
        return real_matrix(name, A.reshape(shape))
    hint = "; it looks transposed" if A.shape == shape[::-1] else ""
    raise ValueError(f"{name} must return a matrix of shape {shape}, not {A.shape}{hint}")


class ByRows:
    """Turns one function's CSC matrices into CSR ones. CasADi's have the same pattern each time."""

    def __init__(self) -> None:
        self._pattern: tuple[Any, ...] = ()
        self._rows: Matrix = None  # that pattern in CSR format
        self._order: Index = np.arange(0)

    def __call__(self, A: Any) -> Any:
        if not (is_sparse(A) and A.format == "csc" and A.dtype == float):
            return A
        pattern = A.shape, A.indptr.tobytes(), A.indices.tobytes()
        if pattern != self._pattern:
            places = with_data(A, np.arange(A.data.size, dtype=float))
            if (rows := canonical(places)).nnz < A.data.size:  # entries that have to be summed
                return A
            self._pattern, self._rows, self._order = pattern, rows, rows.data.astype(np.intp)
        return with_data(self._rows, A.data[self._order])


def entries_of(J: Any) -> Matrix:
    """An operator as a matrix: a product for each row, if those are fewer and it has `rmatvec`."""
    m, n = J.shape
    if m <= n:
        try:
            return _by_products(J.rmatvec, m, n)
        except NotImplementedError:
            pass
    return canonical(_by_products(J.matvec, n, m).T)


def _by_products(product: Any, count: int, length: int) -> Matrix:
    step = max(1, _AT_ONCE // length)
    blocks = [
        sparse.csr_array([product(np.eye(1, count, i)[0]) for i in range(count)[k : k + step]])
        for k in range(0, count, step)
    ]
    return canonical(sparse.vstack(blocks))


class Triangles:
    """Completes a Hessian that comes as one triangle, as Ipopt and OSQP take it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._halved: bool | None = None  # unknown for as long as the Hessian is diagonal

    def whole(self, H: Matrix) -> Matrix:
        if self._halved is False or isinstance(H, LinearOperator):
            return H
        below, above = _sides(H)
        if below and above:
            self._halved = False
        if below == above:
            return H
        if not self._halved:
            message = (
                f"{self.name} returns only the {'lower' if below else 'upper'} triangle of the "
                "Hessian; it is mirrored. Return the whole symmetric matrix to be sure"
            )
            warnings.warn(message, OptimizeWarning, stacklevel=2)
        self._halved = True
        if is_sparse(H):
            return canonical(H + H.T - sparse.diags_array(H.diagonal()))
        return H + H.T - np.diag(H.diagonal())


def _sides(H: Matrix) -> tuple[bool, bool]:
    """Whether there is an entry below the diagonal, and whether there is one above it."""
    if is_sparse(H):
        rows = np.repeat(np.arange(H.shape[0], dtype=H.indices.dtype), np.diff(H.indptr))
        return bool(H.data[H.indices < rows].any()), bool(H.data[H.indices > rows].any())
    if H.diagonal(-1).any() and H.diagonal(1).any():
        return True, True
    if np.count_nonzero(H) == np.count_nonzero(H.diagonal()):
        return False, False
    return bool(np.tril(H, -1).any()), bool(np.triu(H, 1).any())
