"""J = Vᵀ, the gradients of the constraints."""

from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, pairwise
from operator import is_

import numpy as np
from scipy import sparse

from almprec._types import Array, Index, Mask, Matrix, dense, with_data
from almprec.lowrank.folding import foldable


class Jacobian:
    """Blocks of rows, each dense or sparse as its constraint gave it."""

    def __init__(self, blocks: list[Matrix]) -> None:
        self.blocks = blocks

    @classmethod
    def unknown(cls, sizes: list[int], n: int) -> "Jacobian":
        """With a NaN in each row."""
        first = sparse.eye_array(1, n, format="csr")
        return cls([sparse.csr_array(np.full((m, 1), np.nan)) @ first for m in sizes or [0]])

    def then(self, blocks: list[Matrix]) -> "Jacobian":
        """The next one. If all constraints are linear it is this one, with all that it knows."""
        same = len(blocks) == len(self.blocks) and all(map(is_, blocks, self.blocks))
        return self if same else Jacobian(blocks)

    def __iter__(self) -> Iterator[tuple[slice, Matrix]]:
        ends = accumulate((block.shape[0] for block in self.blocks), initial=0)
        return zip((slice(*pair) for pair in pairwise(ends)), self.blocks, strict=True)

    def __matmul__(self, d: Array) -> Array:
        return np.concatenate([block @ d for block in self.blocks])

    def combine(self, y: Array) -> Array:
        """Jᵀy"""
        total: Array = self._transposed[0] @ y[: self.blocks[0].shape[0]]
        if len(self.blocks) > 1:
            for (rows, _), T in zip(list(self)[1:], self._transposed[1:], strict=True):
                total += T @ y[rows]
        return total

    @cached_property
    def _transposed(self) -> list[Matrix]:
        return [block.T for block in self.blocks]

    @cached_property
    def norms(self) -> Array:
        """The Euclidean norm of each row."""
        return np.sqrt(np.concatenate([_squared_norms(block) for block in self.blocks]))

    @cached_property
    def scales(self) -> Array:
        """The same, with 1 in place of 0."""
        return self.norms + (self.norms == 0)

    def norms_in(self, units: Array) -> Array:
        """The same, with each variable measured in its unit."""
        if (units == 1).all():
            return self.norms
        return np.sqrt(np.concatenate([_squared(block) @ units**2 for block in self.blocks]))

    @cached_property
    def foldable(self) -> Mask:
        return np.concatenate([foldable(block) for block in self.blocks])

    def sparse_rows(self, w: Array, free: Mask | None) -> tuple[Matrix | None, Array]:
        """The foldable rows with w > 0, on the free variables, and their weights."""
        chosen = self.foldable & (w > 0)
        parts = [
            block if chosen[rows].all() else block[chosen[rows]]
            for rows, block in self
            if chosen[rows].any()
        ]
        if not parts:
            return None, w[chosen]
        S = parts[0] if len(parts) == 1 else sparse.vstack(parts, format="csr")
        return S if free is None else S[:, free], w[chosen]

    def dense_rows(self, w: Array, index: Index) -> tuple[Array, Array]:
        """The rows with w > 0, on the variables `index`, as the columns of V."""
        chosen = w > 0
        V = np.empty((np.count_nonzero(chosen), index.size))
        found = (_row(block, i) for rows, block in self for i in np.flatnonzero(chosen[rows]))
        for column, row in zip(V, found, strict=True):
            np.take(row, index, out=column, mode="clip")  # the default mode would buffer
        return V.T, w[chosen]

    def toarray(self) -> Array:
        blocks = [dense(block) for block in self.blocks]
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def _row(A: Matrix, i: np.intp) -> Array:
    if isinstance(A, np.ndarray):
        return A[i]
    entries = slice(A.indptr[i], A.indptr[i + 1])
    if entries.stop - entries.start == A.shape[1]:
        return A.data[entries]
    row = np.zeros(A.shape[1])
    row[A.indices[entries]] = A.data[entries]
    return row


def _squared(A: Matrix) -> Matrix:
    if isinstance(A, np.ndarray):
        return A * A
    return with_data(A, A.data**2)


def _squared_norms(A: Matrix) -> Array:
    return np.vecdot(A, A) if isinstance(A, np.ndarray) else _squared(A) @ np.ones(A.shape[1])
