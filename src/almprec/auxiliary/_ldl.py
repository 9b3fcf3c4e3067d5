"""Apply (L D Lᵀ)⁻¹, for every back end that ends in such a factorization."""

import numpy as np

from almprec._jit import kernel
from almprec._types import Array, Index
from almprec.auxiliary._lanes import blockwise, load, plus_times, store, times
from almprec.auxiliary._operator import Auxiliary

Compressed = tuple[Index, Index, Array]  # pointers, indices and values of a CSR or CSC matrix


def ldl_inverse(L: Compressed, d: Array, s: Array, order: Index | None = None) -> Auxiliary:
    """P_M⁻¹ for (S P_M S)[order][:, order] = L D Lᵀ. L comes by columns, less its unit diagonal."""
    n = d.size
    p = np.arange(n) if order is None else order.astype(np.intp)
    factors = (L[0].astype(np.int64), L[1].astype(np.int32, copy=False), L[2], 1 / d, s[p], p)
    return Auxiliary(n, blockwise(lambda r: _solve(*factors, r)), fill=int(L[0][-1]) + n)


@kernel
def _solve(
    start: Index, row: Index, value: Array, d_inv: Array, s: Array, p: Index, r: Array
) -> Array:
    n = d_inv.size
    x, h = np.empty_like(r), np.empty_like(r)
    for j in range(n):
        store(x, j, times(s[j], load(r, p[j])))
    for j in range(n):
        x_j = load(x, j)
        for k in range(start[j], start[j + 1]):
            store(x, row[k], plus_times(load(x, row[k]), -value[k], x_j))
    for j in range(n - 1, -1, -1):
        x_j = times(d_inv[j], load(x, j))
        for k in range(start[j], start[j + 1]):
            x_j = plus_times(x_j, -value[k], load(x, row[k]))
        store(x, j, x_j)
        store(h, p[j], times(s[j], x_j))
    return h


@kernel
def with_room(array: Array, size: int) -> Array:
    """`array`, or a longer copy if it has fewer than `size` entries. For factors that grow."""
    if size <= array.size:
        return array
    longer = np.empty(2 * size, array.dtype)
    for k in range(array.size):
        longer[k] = array[k]
    return longer
