"""Names for the array types that the library passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Index: TypeAlias = NDArray[np.integer[Any]]
# A dense array, a sparse array or a LinearOperator. SciPy's stubs give the three no common `@`.
Matrix: TypeAlias = Any
