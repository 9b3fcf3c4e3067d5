"""Crout's incomplete factorization with a drop tolerance, in its symmetric form L D Lᵀ.

CG needs a symmetric P_M, which an incomplete LU such as SciPy's `spilu` is not.
"""

import numpy as np

from almprec._checks import number
from almprec._jit import kernel
from almprec._types import Array, Index, Matrix
from almprec.auxiliary._ldl import Compressed, ldl_inverse, with_room
from almprec.auxiliary._operator import Auxiliary
from almprec.auxiliary._shift import SMALLEST_PIVOT, shifted_until, unit_diagonal


def build(M: Matrix, tau: float = 1e-3) -> Auxiliary:
    """Drop the entries of L√D that are below `tau`, with M scaled to a unit diagonal."""
    tau = number("tau", tau, zero=True)

    def factor(M: Matrix) -> Auxiliary | None:
        A, s = unit_diagonal(M)
        L, d = _crout(A.indptr, A.indices, A.data, tau)
        return ldl_inverse(L, d, s) if d.all() else None

    return shifted_until(factor, M)


@kernel
def _crout(A_start: Index, A_row: Index, A_value: Array, tau: float) -> tuple[Compressed, Array]:
    """L by columns, and D, which ends in zeros after a breakdown."""
    n = A_start.size - 1
    start = np.zeros(n + 1, np.int64)
    row, value, d = np.empty(A_row.size, np.int32), np.empty(A_row.size), np.zeros(n)
    # Column k waits, in a linked list, for the row of its next unused entry, at position unused[k].
    first, after, unused = np.full(n, -1), np.full(n, -1), np.zeros(n, np.int64)
    w, seen, pattern = np.zeros(n), np.full(n, -1), np.empty(n, np.int32)

    for j in range(n):
        # w = A[j:, j] − Σ L[j:, k] d[k] L[j, k]
        size, seen[j], w[j] = 0, j, 0.0
        for p in range(A_start[j], A_start[j + 1]):
            i = A_row[p]
            if i > j:
                seen[i], pattern[size] = j, i
                size += 1
            w[i] = A_value[p]
        k = first[j]
        while k >= 0:
            factor, following = d[k] * value[unused[k]], after[k]
            for p in range(unused[k], start[k + 1]):
                i = row[p]
                if seen[i] != j:
                    seen[i], pattern[size], w[i] = j, i, 0.0
                    size += 1
                w[i] -= factor * value[p]
            unused[k] += 1
            if unused[k] < start[k + 1]:
                after[k], first[row[unused[k]]] = first[row[unused[k]]], k
            k = following

        if not w[j] > SMALLEST_PIVOT:
            break
        d[j], end = w[j], start[j]
        row, value = with_room(row, end + size), with_room(value, end + size)
        for i in pattern[:size]:
            if abs(w[i]) > tau * np.sqrt(d[j]):
                row[end] = i
                end += 1
        row[start[j] : end].sort()
        for p in range(start[j], end):
            value[p] = w[row[p]] / d[j]
        start[j + 1], unused[j] = end, start[j]
        if end > start[j]:
            after[j], first[row[start[j]]] = first[row[start[j]]], j
    return (start, row[: start[n]].copy(), value[: start[n]].copy()), d
