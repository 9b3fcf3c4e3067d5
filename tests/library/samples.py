"""Matrices that several tests use."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LaplacianNd


def laplacian(k, d):
    grid = LaplacianNd((k,) * d, boundary_conditions="dirichlet")
    K = -sparse.csr_array(grid.tosparse(), dtype=float)
    K.eliminate_zeros()
    return K


def random_spd(n, seed):
    A = sparse.random_array((n, n), density=min(1, 3 / n), rng=np.random.default_rng(seed))
    return sparse.csr_array(A @ A.T + 0.1 * sparse.eye_array(n))
