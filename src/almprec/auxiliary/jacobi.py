"""P_M = |diag(M)|."""

import numpy as np

from almprec._types import Matrix
from almprec.auxiliary._operator import Auxiliary
from almprec.auxiliary._shift import positive_diagonal


def build(M: Matrix) -> Auxiliary:
    """The shift it reports is the largest change to an entry, relative to the new entry."""
    d = positive_diagonal(M)
    d_inv = 1 / d
    shift = float(np.max((d - M.diagonal()) / d))
    return Auxiliary(
        d.size, lambda r: np.multiply(r.T, d_inv, order="C").T, fill=d.size, shift=shift
    )
