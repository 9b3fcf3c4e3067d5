"""Names for the array types that the library passes around."""

import copy
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Index: TypeAlias = NDArray[np.integer[Any]]
# A dense array, a sparse array or a LinearOperator. SciPy's stubs give the three no common `@`.
Matrix: TypeAlias = Any
# Their `issparse` narrows a Matrix to a class without any attribute.
is_sparse: Callable[[Any], bool] = sparse.issparse
EPS = float(np.finfo(float).eps)
SINGLE = float(np.finfo(np.float32).eps)


def dense(A: Matrix) -> Array:
    array: Array = A if isinstance(A, np.ndarray) else A.toarray()
    return array


def with_data(A: Matrix, data: Array) -> Matrix:
    """A's pattern with other entries. SciPy's constructor would take longer than most products."""
    other = copy.copy(A)
    other.data = data
    return other


def scaled(a: float, A: Matrix) -> Matrix:
    """aA. A large matrix is not copied in vain."""
    if a == 1:
        return A
    return with_data(A, a * A.data) if is_sparse(A) else a * A
