"""Sparse products for the multigrid set-up. SciPy's pass over their factors twice."""

import numpy as np
from scipy import sparse

from almprec._jit import kernel
from almprec._types import Array, Index, Matrix
from almprec.auxiliary._ldl import Compressed, with_room


def arrays(A: Matrix) -> Compressed:
    """Of a matrix with 32-bit indices. Unsigned ones spare the kernels a test for negative ones."""
    return A.indptr.view(np.uint32), A.indices.view(np.uint32), A.data


def product(A: Matrix, B: Matrix) -> Matrix:
    """AB, with unsorted indices."""
    start, column, value = _product(arrays(A), arrays(B), B.shape[1])
    indices = column.view(np.int32), start.view(np.int32)
    return sparse.csr_array((value, *indices), shape=(A.shape[0], B.shape[1]))


@kernel
def _product(A: Compressed, B: Compressed, width: int) -> Compressed:
    """Gustavson's algorithm, with no branch in its inner loop."""
    (A_start, A_column, A_value), (B_start, B_column, B_value) = A, B
    n, one, end = A_start.size - 1, np.uint32(1), np.uint64(0)
    room = A_value.size + 2 * B_value.size + width + 1  # what is never written costs no memory
    start, column, value = np.zeros(n + 1, np.uint32), np.empty(room, np.uint32), np.empty(room)
    row, seen = np.zeros(width), np.full(width, -1, np.int32)
    for i in range(n):
        if np.int64(end) + width >= value.size:
            column, value = with_room(column, value.size + 1), with_room(value, value.size + 1)
        for p in range(A_start[i], A_start[i + 1]):
            k, a = A_column[p], A_value[p]
            for q in range(B_start[k], B_start[k + one]):
                column[end] = j = B_column[q]
                end += np.uint64(seen[j] != i)
                seen[j] = i
                row[j] += a * B_value[q]
        for p in range(np.uint64(start[i]), end):
            value[p], row[column[p]] = row[column[p]], 0.0
        start[i + 1] = end
    return start, column[:end], value[:end]


@kernel
def jacobi_step(A: Compressed) -> tuple[Array, Index]:
    """The entries of I − ΩA on the pattern of A, and where each diagonal one is.

    Ω comes from Gershgorin's bound for each row, since an estimate of the spectral radius is random.
    """
    start, column, value = A
    S, diagonal = np.empty_like(value), np.empty(start.size - 1, np.uint32)
    for i in range(diagonal.size):
        bound = 0.0
        for p in range(start[i], start[i + 1]):
            bound += abs(value[p])
            if column[p] == i:
                diagonal[i] = p
        omega = 4 / 3 / bound
        for p in range(start[i], start[i + 1]):
            S[p] = -omega * value[p]
        S[diagonal[i]] += 1.0
    return S, diagonal
