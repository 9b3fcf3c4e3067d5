"""M, the Hessian of the Lagrangian, in each form that it can have."""

from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from almprec._checks import is_finite
from almprec._types import Array, Matrix, dense, is_sparse, scaled
from almprec.model.low_rank import Columns, SparsePlusLowRank

_FULL = 0.2  # the share of entries from which dense algebra beats a sparse format


class Hessian(NamedTuple):
    """The sum of a matrix, of a part known only by its products, and of a part of low rank.

    Any may be None.
    """

    matrix: Matrix | None
    product: Callable[[Array], Array] | None = None
    columns: Columns | None = None

    @classmethod
    def sum(cls, terms: list[tuple[float, Matrix]], n: int, as_array: bool) -> "Hessian":
        """Σ aH, for arrays, sparse matrices and operators H."""
        matrices, products, columns = [], list[Any](), []
        for a, H in terms:
            if isinstance(H, SparsePlusLowRank):
                columns.append(Columns(H.columns.rows, a * H.columns.weights))
                H = H.S
            if isinstance(H, LinearOperator):
                products.append((a * H).matvec)
            else:
                matrices.append(scaled(a, dense(H) if as_array else H))
        total = cls(
            reduce(add, matrices) if matrices else None,
            (lambda p: reduce(add, (each(p) for each in products))) if products else None,
            Columns.join(columns) if columns else None,
        )
        return cls(total.toarray(n)) if as_array else total

    def __matmul__(self, p: Array) -> Array:
        Hp = np.zeros_like(p) if self.matrix is None else self.matrix @ p
        if self.columns is not None:
            Hp += self.columns @ p
        return Hp if self.product is None else Hp + self.product(p)

    def times(self, a: float) -> "Hessian":
        matrix, product, columns = self
        return Hessian(
            None if matrix is None else scaled(a, matrix),
            product and (lambda p: a * product(p)),
            columns and Columns(columns.rows, a * columns.weights),
        )

    @property
    def is_full(self) -> bool:
        """Whether the matrix has too many entries for sparse algebra."""
        return self.matrix is not None and self.matrix.size > _FULL * self.matrix.shape[0] ** 2

    @property
    def is_diagonal(self) -> bool:
        """Whether the matrix is, whatever the other parts are."""
        A = self.matrix
        if A is None or not is_sparse(A):
            return A is None
        n = A.shape[0]
        return A.nnz <= n and np.array_equal(np.repeat(np.arange(n), np.diff(A.indptr)), A.indices)

    def is_finite(self) -> bool:
        return self.matrix is None or is_finite(self.matrix)

    def toarray(self, n: int) -> Array:
        H = np.zeros((n, n)) if self.matrix is None else dense(self.matrix)
        if self.columns is not None:
            H = H + (self.columns.rows.T * self.columns.weights) @ self.columns.rows
        if self.product is None:
            return H
        products = np.array([self.product(unit) for unit in np.eye(n)])
        return H + (products + products.T) / 2
