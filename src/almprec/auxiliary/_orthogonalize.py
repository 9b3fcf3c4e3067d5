"""Incomplete A-orthogonalization of the unit vectors, which `sainv` and `rif` share.

Without dropping, ZᵀAZ = D and A = L D Lᵀ.
"""

import heapq

import numpy as np

from almprec._jit import kernel
from almprec._types import Array, Index
from almprec.auxiliary._ldl import Compressed, with_room
from almprec.auxiliary._shift import SMALLEST_PIVOT


@kernel
def orthogonalize(
    A_start: Index, A_row: Index, A_value: Array, tau: float, tau_L: float
) -> tuple[Compressed, Compressed, Array]:
    """Z by columns, each with its diagonal first; the multipliers L by rows; and D, which ends in
    zeros after a breakdown. Entries up to `tau` are dropped from Z, and up to `tau_L` from L.

    Left-looking modified Gram–Schmidt. It keeps U = AZ, linked by rows too, to find the few
    earlier columns that zⱼ is not yet orthogonal to.
    """
    n = A_start.size - 1
    Z_start, Z_row, Z_value = np.zeros(n + 1, np.int64), np.empty(n, np.int32), np.empty(n)
    U_start, U_row, U_value = np.zeros(n + 1, np.int64), np.empty(n, np.int32), np.empty(n)
    L_start, L_column, L_value = np.zeros(n + 1, np.int64), np.empty(n, np.int32), np.empty(n)
    U_column, U_before, U_last = np.empty(n, np.int32), np.empty(n, np.int64), np.full(n, -1)
    d, z, pattern = np.zeros(n), np.zeros(n), np.empty(n, np.int32)
    in_z, in_u, queued = np.full(n, -1), np.full(n, -1), np.full(n, -1)

    for j in range(n):
        z[j], in_z[j], pattern[0], size = 1.0, j, j, 1
        queue, scanned, i, l_end = [j], 0, -1, L_start[j]
        while True:
            # Each new entry of z meets the columns of U in its row; those after i are still to do.
            for k in pattern[scanned:size]:
                p = U_last[k]
                while p >= 0 and U_column[p] > i:
                    if queued[U_column[p]] != j:
                        queued[U_column[p]] = j
                        heapq.heappush(queue, np.intp(U_column[p]))  # type: ignore[misc]
                    p = U_before[p]
            scanned, i = size, heapq.heappop(queue)
            if i == j:
                break
            # z ← z − (zᵢᵀ A z / dᵢ) zᵢ
            alpha = 0.0
            for p in range(U_start[i], U_start[i + 1]):
                alpha += U_value[p] * z[U_row[p]]
            alpha /= d[i]
            if abs(alpha) > tau_L:
                L_column, L_value = with_room(L_column, l_end + 1), with_room(L_value, l_end + 1)
                L_column[l_end], L_value[l_end] = i, alpha
                l_end += 1
            for p in range(Z_start[i], Z_start[i + 1]):
                k = Z_row[p]
                z[k] -= alpha * Z_value[p]
                if abs(z[k]) <= tau:
                    z[k] = 0.0
                elif in_z[k] != j:
                    in_z[k], pattern[size] = j, k
                    size += 1

        z_end, u_end = Z_start[j], U_start[j]
        Z_row, Z_value = with_room(Z_row, z_end + size), with_room(Z_value, z_end + size)
        room = u_end
        for k in pattern[:size]:
            room += A_start[k + 1] - A_start[k]
            if z[k] != 0.0:
                Z_row[z_end], Z_value[z_end] = k, z[k]
                z_end += 1
        U_row, U_value = with_room(U_row, room), with_room(U_value, room)
        U_column, U_before = with_room(U_column, room), with_room(U_before, room)
        for q in range(Z_start[j], z_end):
            for p in range(A_start[Z_row[q]], A_start[Z_row[q] + 1]):
                k = A_row[p]
                if in_u[k] != j:
                    U_row[u_end], U_column[u_end], U_value[u_end] = k, j, 0.0
                    in_u[k], U_before[u_end], U_last[k] = j, U_last[k], u_end
                    u_end += 1
                U_value[U_last[k]] += A_value[p] * Z_value[q]
        pivot = 0.0
        for p in range(U_start[j], u_end):
            pivot += U_value[p] * z[U_row[p]]
        for k in pattern[:size]:
            z[k] = 0.0
        if not pivot > SMALLEST_PIVOT:
            break
        d[j], Z_start[j + 1], U_start[j + 1], L_start[j + 1] = pivot, z_end, u_end, l_end
    Z = Z_start, Z_row[: Z_start[n]].copy(), Z_value[: Z_start[n]].copy()
    return Z, (L_start, L_column[: L_start[n]], L_value[: L_start[n]]), d
