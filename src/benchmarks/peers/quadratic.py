"""Peers for quadratic programs: PIQP for any, and libsvm for a support vector machine."""

from typing import Any

import numpy as np
import piqp as _piqp
from scipy import sparse
from sklearn.svm import SVC

from almprec._types import Array
from benchmarks.families.case import QP


def piqp(qp: QP, options: dict[str, Any]) -> tuple[Array, bool]:
    return answer(set_up(qp, options))


def set_up(qp: QP, options: dict[str, Any]) -> Any:
    """PIQP's dense solver for a full P, and its sparse one otherwise."""
    dense, equal = isinstance(qp.P, np.ndarray), qp.cl == qp.cu
    solver = _piqp.DenseSolver() if dense else _piqp.SparseSolver()
    for name, value in options.items():
        setattr(solver.settings, name, value)
    stored: Any = np.asfortranarray if dense else sparse.csc_matrix
    equalities = stored(qp.A[equal]), qp.cu[equal]
    inequalities = stored(qp.A[~equal]), qp.cl[~equal], qp.cu[~equal]
    P = qp.P.T if dense else qp.P  # symmetric, and so in Fortran's order without a copy
    solver.setup(stored(P), qp.q, *equalities, *inequalities, qp.l, qp.u)
    return solver


def answer(solver: Any) -> tuple[Array, bool]:
    status = solver.solve()
    return np.array(solver.result.x), status == _piqp.PIQP_SOLVED


def libsvm(K: Array, y: Array, C: float, options: dict[str, Any]) -> tuple[Array, bool]:
    """The dual variables, from scikit-learn's libsvm on the given kernel matrix."""
    machine = SVC(C=C, kernel="precomputed", **options).fit(K, y)
    x = np.zeros(len(y))
    x[machine.support_] = abs(machine.dual_coef_[0])
    return x, machine.fit_status_ == 0
