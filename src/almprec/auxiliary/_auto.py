"""aux="auto": rank the back ends by the work they are likely to take on this M."""

import numpy as np

from almprec._jit import kernel
from almprec._types import Index, Matrix, is_sparse
from almprec.auxiliary import ALWAYS_EXACT


def rank(M: Matrix, m: int, digits: float) -> list[str]:
    """Work is counted in multiply-adds of a sparse product; the constants are measured ratios."""
    n = M.shape[0]
    if n <= ALWAYS_EXACT:
        return ["exact"]
    if not is_sparse(M):
        return ["jacobi", "exact"]
    depth, separators = _levels(M.indptr, M.indices)
    d = np.abs(M.diagonal())
    off_diagonal = abs(M) @ np.ones(n) - d
    if not off_diagonal.any():
        return ["jacobi"]

    # Jacobi needs √κ iterations: κ follows from diagonal dominance, or else from the diameter.
    dominance = np.min((d - off_diagonal) / np.maximum(d, np.finfo(float).tiny))
    like_laplacian = dominance > -0.1
    root_kappa = min(depth / 4, np.sqrt(2 / dominance) if dominance > 0 else np.inf)
    iteration = M.nnz + n * (6 + 1.5 * m)
    jacobi = digits * (1 + root_kappa) * iteration * (1 if like_laplacian else 10)
    middle = M.nnz * (50 + m) + 2 * digits * (iteration + 4 * M.nnz)
    exact = M.nnz * (100 + 5 * m) + 5 * separators
    work = {"jacobi": jacobi, "amg": middle} if like_laplacian else {"jacobi": jacobi}
    work |= {} if like_laplacian else {"ilu": 10 * middle}
    names = [*work, "exact"]
    work["exact"] = exact
    best = names.index(min(work, key=work.__getitem__))
    # A factorization of more than about a minute would exhaust the memory too.
    return [name for name in names[best:] if name != "exact" or exact < 1e11 or best == 2]


@kernel
def _levels(start: Index, column: Index) -> tuple[int, float]:
    """The depth of a breadth-first search, and the cube of its widest level in each component.

    A level separates the graph, so it fills in: the cubes estimate the work of a factorization.
    Dense rows are left out, as a fill-reducing order puts them last.
    """
    n = start.size - 1
    seen = np.empty(n, np.bool_)
    for i in range(n):
        seen[i] = start[i + 1] - start[i] > 10 * np.sqrt(n)
    queue, depth, cubes = np.empty(n, np.int64), 0, float(seen.sum()) ** 2 * n
    for root in range(n):
        if seen[root]:
            continue
        queue[0], seen[root] = root, True
        begin, end, levels, widest = 0, 1, 0, 0
        while begin < end:
            levels, widest, level_end = levels + 1, max(widest, end - begin), end
            for i in queue[begin:level_end]:
                for j in column[start[i] : start[i + 1]]:
                    if not seen[j]:
                        queue[end], seen[j] = j, True
                        end += 1
            begin = level_end
        depth, cubes = max(depth, levels), cubes + float(widest) ** 3
    return depth, cubes
