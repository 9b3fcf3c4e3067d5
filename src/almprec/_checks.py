"""Checks of users' arguments. Each raises a ValueError that names the argument and the fault."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse

from almprec._norms import highest, lowest
from almprec._types import SINGLE, Array, Matrix, is_sparse

# How far from symmetric rounding may leave a matrix, relative to its entries.
_DOUBLE_ROUNDING = 1e-9  # too little to disturb CG at its default tolerance
_SINGLE_ROUNDING = 64 * SINGLE  # room for a long sum or an inverse
_SAMPLE = 1000  # entries that tell the precision of the rest


def unknown(kind: str, name: object, known: Iterable[str], near: str | None = None) -> ValueError:
    """The error for a name that is not in `known`, with the nearest one that is."""
    known = sorted(known)
    near = near or next(iter(difflib.get_close_matches(str(name).lower(), known, n=1)), None)
    hint = f"did you mean {near!r}?" if near else f"choose from: {', '.join(known) or 'none'}"
    return ValueError(f"unknown {kind} {name!r}; {hint}")


def number(name: str, value: Any, *, zero: bool = False, infinite: bool = False) -> float:
    """A positive finite number; `zero` and `infinite` admit those two as well."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        x = float(value)
        if (x > 0 or (zero and x == 0)) and (infinite or x < np.inf):
            return x
    kind = "non-negative" if zero else "positive"
    raise ValueError(f"{name} must be a {kind} number, not {value!r}")


def count(name: str, value: Any) -> int:
    """A whole number from zero up. 1e3 counts as one."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or int(value) < 0:
        raise ValueError(f"{name} must be a non-negative integer, not {value!r}")
    return int(value)


def real_array(name: str, value: Any) -> Array:
    """`value` as a float64 array, copied only if it has to be."""
    try:
        value = _from_jax(value).toarray() if _is_sparse_in_jax(value) else value
        array = np.asarray(value)
        if array.dtype.kind in "biuf" or (array.dtype.kind == "O" and value is not None):
            return array.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
    found = "complex ones" if array.dtype.kind == "c" else type(value).__name__
    raise ValueError(f"{name} must hold real numbers, not {found}")


def real_matrix(name: str, value: Any) -> Matrix:
    """A float64 array, or for sparse input a `csr_array` with sorted, distinct indices."""
    if _is_sparse_in_jax(value) and value.ndim == 2:
        value = _from_jax(value)
    if not is_sparse(value):
        return real_array(name, value)
    if value.dtype.kind == "c":
        raise ValueError(f"{name} must hold real numbers, not complex ones")
    return canonical(value)


def _is_sparse_in_jax(value: Any) -> bool:
    """NumPy would take such a matrix for a sequence, and ask JAX for one entry after another."""
    return type(value).__module__.startswith("jax.experimental.sparse")


def _from_jax(A: Any) -> Matrix:
    A = A.to_bcoo() if hasattr(A, "to_bcoo") else A
    if not hasattr(A, "update_layout") or not A.ndim:  # one of JAX's older formats
        return sparse.coo_array(np.asarray(A.todense()))
    A = A.update_layout(n_batch=0, n_dense=0) if A.n_batch or A.n_dense else A
    data, places = np.asarray(A.data), np.asarray(A.indices)
    inside = (places < A.shape).all(axis=1)  # the others are padding
    return sparse.coo_array((data[inside], tuple(places[inside].T)), shape=A.shape)


def canonical(A: Matrix) -> Matrix:
    """A as a float64 `csr_array` with sorted indices and no duplicates. The caller's is kept."""
    A = A.tocsr() if isinstance(A, sparse.csc_array) else A
    if not isinstance(A, sparse.csr_array) or A.dtype != float:
        A = sparse.csr_array(A, dtype=float)
    if not A.has_canonical_format:
        A = A.copy()
        A.sum_duplicates()
    return A


def is_finite(A: Matrix) -> bool:
    """Whether a dense or sparse array is free of NaN and infinity. Makes no copy."""
    values = (A if isinstance(A, np.ndarray) or not is_sparse(A) else A.data).ravel("K")
    return math.isfinite(lowest(values, 0.0)) and math.isfinite(highest(values, 0.0))


def finite(name: str, A: Matrix) -> Matrix:
    if not is_finite(A):
        raise ValueError(f"{name} holds NaN or infinity")
    return A


def symmetric(name: str, M: Matrix) -> Matrix:
    """A float64 M if it is symmetric, or (M + Mᵀ)/2 if single precision has kept it from that."""
    if M.ndim != 2 or M.shape[0] != M.shape[1] or M.shape[0] == 0:
        raise ValueError(f"{name} must be a square matrix, not one of shape {M.shape}")
    x = np.random.default_rng(0).uniform(1, 2, M.shape[0])  # A test on one vector needs no copy.
    Mx = M @ x
    size = max(np.abs(Mx).max(), np.abs(M.diagonal()).max())
    if np.abs(Mx - M.T @ x).max() <= _DOUBLE_ROUNDING * size:
        return M

    A = sparse.csr_array(M)
    if not (sparse.tril(A, -1).count_nonzero() and sparse.triu(A, 1).count_nonzero()):
        raise ValueError(f"{name} is not symmetric: it holds one triangle; add the other")
    i, j = (A - A.T).nonzero()
    ours, mirrored = A[i, j], A[j, i]
    scale = np.sqrt(abs(A).maximum(abs(A.T)).max(axis=1).toarray().ravel())
    gaps = abs(ours - mirrored) / (scale[i] * scale[j])
    k = gaps.argmax()
    if gaps[k] > _SINGLE_ROUNDING or not _rounded_to_single(ours):
        raise ValueError(
            f"{name} is not symmetric: it has {ours[k]} at ({i[k] + 1}, {j[k] + 1}), counted from "
            f"1, but {mirrored[k]} across the diagonal; if that is rounding, pass (M + M.T) / 2"
        )
    mean = (M + M.T) / 2
    return canonical(mean) if is_sparse(M) else mean


def _rounded_to_single(values: Array) -> bool:
    """Told by the digits, as a file or a cast to float64 keeps those and loses the type."""
    sample = values[:: 1 + values.size // _SAMPLE].tolist()
    exact = all(v.is_integer() and abs(v) < 2**23 for v in sample)
    with np.errstate(over="ignore"):
        return not exact and all(v in (float(np.float32(v)), float(f"{v:.9g}")) for v in sample)
