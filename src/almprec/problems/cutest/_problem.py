"""A CUTEst problem in SciPy's terms, whichever back end evaluates it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, NonlinearConstraint
from scipy.sparse import csr_array

from almprec._types import Array, Index
from almprec.problems.integers import RelaxedBounds

SIF_INFINITY = 1e20


class Functions(NamedTuple):
    """The objective f, the constraints c, and their derivatives."""

    f: Callable[[Array], float]
    grad: Callable[[Array], Array]
    hess: Callable[[Array], csr_array]
    c: Callable[[Array], Array]
    jac: Callable[[Array], csr_array]
    c_hess: Callable[[Array, Array], csr_array]  # Σ vᵢ ∇²cᵢ(x)


class Vectors(NamedTuple):
    """The starting point, and the limits on x and on c(x)."""

    x0: Array
    x_lower: Array
    x_upper: Array
    c_lower: Array
    c_upper: Array

    @classmethod
    def from_sif(cls, x0: ArrayLike, *limits: ArrayLike) -> "Vectors":
        start, *rest = (np.array(v, dtype=float).ravel() for v in (x0, *limits))
        return cls(
            start, *(np.where(abs(v) < SIF_INFINITY, v, np.copysign(np.inf, v)) for v in rest)
        )


@dataclass(frozen=True, eq=False)
class CutestProblem:
    """What `load_cutest` returns. Its functions are not thread-safe."""

    name: str
    backend: str
    n: int
    m: int
    x0: Array = field(repr=False)
    fun: Callable[[Array], float] = field(repr=False)
    jac: Callable[[Array], Array] = field(repr=False)
    hess: Callable[[Array], csr_array] = field(repr=False)
    bounds: Bounds = field(repr=False)
    constraints: list[NonlinearConstraint] = field(repr=False)
    integers: Index  # the variables that are integers in the SIF file, and relaxed here

    @property
    def kwargs(self) -> dict[str, Any]:
        """The arguments of `almprec.minimize` or `scipy.optimize.minimize`."""
        return {
            "fun": self.fun,
            "x0": self.x0.copy(),
            "jac": self.jac,
            "hess": self.hess,
            "bounds": self.bounds,
            "constraints": list(self.constraints),
        }


def assemble(
    name: str, backend: str, vectors: Vectors, functions: Functions, integers: ArrayLike
) -> CutestProblem:
    x0, x_lower, x_upper, c_lower, c_upper = vectors
    f, grad, hess, c, jac, _ = functions
    c_hess: Any = functions.c_hess  # SciPy's stubs leave out its second argument.
    n, m = len(x0), len(c_lower)
    constraints = [NonlinearConstraint(c, c_lower, c_upper, jac=jac, hess=c_hess)] if m else []
    relaxed = np.flatnonzero(integers)
    bounds = RelaxedBounds(x_lower, x_upper, relaxed) if relaxed.size else Bounds(x_lower, x_upper)
    return CutestProblem(name, backend, n, m, x0, f, grad, hess, bounds, constraints, relaxed)
