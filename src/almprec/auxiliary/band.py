"""P_M = a band of M, factored exactly: the easily inverted approximation of the paper's §4.3."""

from scipy import sparse

from almprec._checks import count
from almprec._types import Matrix
from almprec.auxiliary import ilu
from almprec.auxiliary._operator import Auxiliary


def build(M: Matrix, width: int = 5) -> Auxiliary:
    """Keep `width` diagonals on each side of the main one."""
    width = count("width", width)
    return ilu.build(sparse.triu(sparse.tril(M, width), -width, format="csr"), tau=0.0)
