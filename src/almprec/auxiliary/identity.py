"""P_M = I: only the constraints are preconditioned."""

import numpy as np

from almprec._types import Matrix
from almprec.auxiliary._operator import Auxiliary


def build(M: Matrix) -> Auxiliary:
    return Auxiliary(M.shape[0], np.array, fill=0)
