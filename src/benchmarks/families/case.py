"""One problem, in each form that some solver's user would state it in."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from almprec._types import Array, Matrix


class QP(NamedTuple):
    """Minimize ½xᵀPx + qᵀx subject to cl ≤ Ax ≤ cu and l ≤ x ≤ u."""

    P: Matrix
    q: Array
    A: Matrix
    cl: Array
    cu: Array
    l: Array
    u: Array

    @classmethod
    def of(cls, P: Matrix, q: Array, A: Matrix, cl: Any, cu: Any, l: Any, u: Any) -> "QP":
        """Limits may be scalars."""
        m, n = A.shape
        cl, cu = np.full(m, cl, float), np.full(m, cu, float)
        return cls(P, q, A, cl, cu, np.full(n, l, float), np.full(n, u, float))

    def call(self, x0: Array, product: Callable[[Array], Array] | None = None) -> dict[str, Any]:
        """The arguments of `minimize`. With `product`, the Hessian is known only through it."""
        P, q = self.P, self.q
        times = product or (lambda x: P @ x)
        second = {"hessp": lambda x, p: times(p)} if product else {"hess": lambda x: P}
        return {
            "fun": lambda x: x @ times(x) / 2 + q @ x,
            "x0": x0,
            "jac": lambda x: times(x) + q,
            **second,
            "bounds": Bounds(self.l, self.u),
            "constraints": [LinearConstraint(self.A, self.cl, self.cu)] if self.cl.size else [],
        }

    def lifted(self, d: Array, F: Array) -> "QP":
        """For P = diag(d) + FFᵀ: new variables y = Fᵀx, after the old ones, make it diagonal."""
        k = F.shape[1]
        zero, free = np.zeros(k), np.full(k, np.inf)
        blocks: Any = [[sparse.csr_array(self.A), None], [F.T, -sparse.eye_array(k)]]
        return QP(
            sparse.diags_array(np.r_[d, np.ones(k)], format="csr"),
            np.r_[self.q, zero],
            sparse.block_array(blocks, format="csr"),
            *(np.r_[self.cl, zero], np.r_[self.cu, zero]),
            *(np.r_[self.l, -free], np.r_[self.u, free]),
        )


@dataclass(frozen=True)
class Case:
    kwargs: dict[str, Any]  # goes to `minimize` as it is
    qp: QP | None = None  # the form that a QP solver's user would pass
    svm: tuple[Array, Array, float] | None = None  # kernel matrix, labels, C
    factors: tuple[Matrix, Array] | None = None  # S and F, where the Hessian is S + FFᵀ
    nlp: dict[str, Any] | None = None  # x, f and g in CasADi, whose own Ipopt suits a loop
    accuracy: float = 1e-5  # of f, relative to the best value known
    # For a loop: from the number of the next problem and the last solution, to that problem.
    advance: Callable[[int, Array], "Case"] | None = None

    @property
    def n(self) -> int:
        return len(self.kwargs["x0"])

    @property
    def has_hessian(self) -> bool:
        return "hess" in self.kwargs or "hessp" in self.kwargs
