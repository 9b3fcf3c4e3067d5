"""A problem in other units of x, so that a method can take each variable to be of size 1."""

import numpy as np

from almprec._types import Array, Matrix, is_sparse, with_data
from almprec.model.hessian import Hessian
from almprec.model.jacobian import Jacobian
from almprec.model.low_rank import Columns
from almprec.model.problem import Point, Problem


class Rescaled(Problem):
    """Its x is the original's over `unit`: powers of two, so that nothing is rounded."""

    def __init__(self, original: Problem, unit: Array) -> None:
        self.original, self.unit = original, np.exp2(np.round(np.log2(unit)))
        self.lower, self.upper = original.lower / self.unit, original.upper / self.unit
        self.c_lower, self.c_upper = original.c_lower, original.c_upper
        self.n, self.m = original.n, original.m
        self._blocks: dict[int, tuple[Matrix, Matrix]] = {}
        self._J = Jacobian([])

    def at(self, x: Array) -> Point:
        return self.of(self.original.at(x * self.unit))

    def of(self, original: Point) -> Point:
        return Point(self, original.x / self.unit, original)

    def values(self, x: Array) -> tuple[float, Array]:
        return self.original.values(x * self.unit)

    def gradient(self, point: Point) -> Array:
        return point.original.gradient * self.unit

    def jacobian(self, point: Point) -> Jacobian:
        """The matrix of a linear constraint is scaled only once."""
        blocks = point.original.J.blocks
        pairs = [self._blocks.get(id(A)) or (A, _scaled(A, None, self.unit)) for A in blocks]
        self._blocks = {id(pair[0]): pair for pair in pairs}
        self._J = self._J.then([pair[1] for pair in pairs])
        return self._J

    def hessian(self, point: Point, sigma: float, y: Array) -> Hessian:
        return self.convert(self.original.hessian(point.original, sigma, y), 1.0)

    def convert(self, M: Hessian, sigma: float) -> Hessian:
        (matrix, product, columns), u, left = M, self.unit, sigma * self.unit
        return Hessian(
            None if matrix is None else _scaled(matrix, left, u),
            product and (lambda p: left * product(u * p)),
            columns and Columns(columns.rows * u, sigma * columns.weights),
        )


def in_units(point: Point, unit: Array) -> Point:
    """The point of the rescaled problem, or else itself."""
    return point if (unit == 1).all() else Rescaled(point.problem, unit).of(point)


def _scaled(A: Matrix, left: Array | None, right: Array) -> Matrix:
    if not is_sparse(A):
        A = A * right
        return A if left is None else np.multiply(A, left[:, None], out=A)
    data = A.data * right[A.indices]
    if left is not None:
        data *= np.repeat(left, np.diff(A.indptr))
    return with_data(A, data)
