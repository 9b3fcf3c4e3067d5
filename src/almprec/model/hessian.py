"""M, the Hessian of the Lagrangian."""

from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from almprec._checks import is_finite
from almprec._types import Array, Matrix, dense


class Hessian(NamedTuple):
    """The sum of a matrix and of a part known only by its products. Either may be None."""

    matrix: Matrix | None
    product: Callable[[Array], Array] | None = None

    @classmethod
    def sum(cls, terms: list[tuple[float, Matrix]], n: int, as_array: bool) -> "Hessian":
        """Σ aH, for arrays, sparse matrices and operators H."""
        convert = dense if as_array else lambda H: H
        matrices = [a * convert(H) for a, H in terms if not isinstance(H, LinearOperator)]
        products: list[Any] = [(a * H).matvec for a, H in terms if isinstance(H, LinearOperator)]
        total = cls(
            reduce(add, matrices) if matrices else None,
            (lambda p: reduce(add, (each(p) for each in products))) if products else None,
        )
        return cls(total.toarray(n)) if as_array else total

    def __matmul__(self, p: Array) -> Array:
        Hp = np.zeros_like(p) if self.matrix is None else self.matrix @ p
        return Hp if self.product is None else Hp + self.product(p)

    def is_finite(self) -> bool:
        return self.matrix is None or is_finite(self.matrix)

    def toarray(self, n: int) -> Array:
        H = np.zeros((n, n)) if self.matrix is None else dense(self.matrix)
        if self.product is None:
            return H
        columns = np.array([self.product(unit) for unit in np.eye(n)])
        return H + (columns + columns.T) / 2
