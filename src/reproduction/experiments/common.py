"""What the linear experiments share: their matrices, P_M, and condition numbers."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import eigvals, lu_factor, lu_solve
from scipy.sparse import csc_array, csr_array, eye_array
from scipy.sparse.linalg import ArpackError, LinearOperator, SuperLU, eigs, eigsh, splu

from almprec import auxiliary, read_matrix
from almprec._types import Array

Settings = dict[str, Any]

#: Up to this n, eigenvalues come from dense algebra.
DENSE = 300


def random_matrix(n: int, nonzeros: float, condition: float, rng: np.random.Generator) -> csr_array:
    """A sparse M whose eigenvalues fall geometrically from 1 to 1/condition.

    Random plane rotations act on the diagonal matrix until a row has `nonzeros` entries on average.
    """
    M = np.diag(np.geomspace(1, 1 / condition, n))

    def touched(pair: Any) -> int:
        """The entries in these rows and columns."""
        return int(2 * np.count_nonzero(M[pair]) - np.count_nonzero(M[np.ix_(pair, pair)]))

    entries = n
    while entries < min(nonzeros, n) * n:
        pair = rng.choice(n, 2, replace=False)
        angle = rng.uniform(0, 2 * np.pi)
        G = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        entries -= touched(pair)
        M[pair] = G @ M[pair]
        M[:, pair] = M[:, pair] @ G.T
        entries += touched(pair)
    sparse = csr_array(M)
    return csr_array((sparse + sparse.T) / 2)


def definite(M: csr_array, lambda_min: float) -> tuple[csr_array, float]:
    """M if it is positive definite, or else M + σI with this smallest eigenvalue; and σ."""
    n = M.shape[0]
    try:
        factors = _factorized(M)
        pivots = factors.U.diagonal()[factors.perm_c]
        if np.all(factors.perm_r == factors.perm_c) and np.all(pivots > 1e-12 * abs(M.diagonal())):
            return M, 0.0
    except RuntimeError:  # exactly singular
        pass
    if n <= 10 * DENSE:
        smallest = np.linalg.eigvalsh(M.toarray())[0]
    else:
        start = np.random.default_rng(0).standard_normal(n)
        top = abs(M).sum(axis=1).max()  # a relative tolerance is of no use at an eigenvalue of 0
        flipped = top * eye_array(n) - M
        smallest = top - eigsh(flipped, 1, which="LA", v0=start, ncv=60, tol=1e-10)[0][0]
    shift = float(lambda_min - smallest)
    return csr_array(M + shift * eye_array(n)), shift


def _factorized(M: csr_array) -> SuperLU:
    options = {"SymmetricMode": True}
    return splu(csc_array(M), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)


def matrix_of(
    case: Settings, settings: Settings
) -> Callable[[np.random.Generator], csr_array] | None:
    """What makes the M of a case, given a generator; None if its file is unavailable."""
    if "matrix" not in case:
        return lambda rng: random_matrix(case["n"], case["nonzeros"], settings["condition"], rng)
    if case["matrix"] not in settings["files"]:
        return None
    M, _ = definite(read_matrix(settings["files"][case["matrix"]]), settings["lambda_min"])
    return lambda rng: M


def aux_options(settings: Settings, tau1: float | None, tau2: float | None) -> dict[str, Any]:
    """The drop tolerances under the names that the back end has for them, if it has any."""
    offered = {"tau": tau1, "tau1": tau1, "tau2": tau2}
    taken = inspect.signature(auxiliary._builder(settings["aux"], {})).parameters
    options = {key: tau for key, tau in offered.items() if key in taken and tau is not None}
    return options | settings.get("aux_options", {})


def dense(operator: LinearOperator) -> Array:
    return np.asarray(operator @ np.eye(operator.shape[0]), dtype=float)


def hessian(M: csr_array, V: Array, rho: float) -> Callable[[Array], Array]:
    """The product with H = M + ρVVᵀ."""
    return lambda x: M @ x + V.dot(rho * V.T.dot(x))


def spectrum(A: Array) -> Array:
    """The eigenvalues of a matrix that is similar to a symmetric one, in increasing order."""
    return np.sort(eigvals(A).real)


def conditions(M: csr_array, V: Array, rho: float, P: LinearOperator) -> tuple[float, float]:
    """λmax/λmin of H and of P⁻¹H; NaN where Arnoldi's method does not find them."""
    n, H = M.shape[0], hessian(M, V, rho)
    if n <= DENSE:
        full = H(np.eye(n))
        plain, preconditioned = np.linalg.eigvalsh(full), spectrum(P @ full)
        return plain[-1] / plain[0], preconditioned[-1] / preconditioned[0]

    solve = _factorized(M).solve
    W = solve(V)
    small = lu_factor(np.eye(V.shape[1]) / rho + V.T @ W)

    def extreme(product: Callable[[Array], Array], which: Any) -> float:
        A = LinearOperator((n, n), matvec=product, dtype=float)
        rng = np.random.default_rng(0)
        try:
            values = eigs(A, 1, which=which, ncv=40, tol=1e-4, maxiter=200, rng=rng)[0]
        except ArpackError:
            return np.nan
        return float(values[0].real)

    return (
        extreme(H, "LR") * extreme(lambda x: solve(x) - W @ lu_solve(small, W.T @ x), "LR"),
        extreme(lambda x: P @ H(x), "LR") / extreme(lambda x: P @ H(x), "SR"),
    )
