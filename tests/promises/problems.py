"""The problems behind the pickles in format1/."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, NonlinearConstraint

HS71 = {
    "fun": lambda x: x[0] * x[3] * x[:3].sum() + x[2],
    "x0": [1, 5, 5, 1],
    "jac": lambda x: np.array(
        [x[3] * (x[0] + x[:3].sum()), x[0] * x[3], x[0] * x[3] + 1, x[0] * x[:3].sum()]
    ),
    "bounds": Bounds(1, 5),
    "constraints": [
        {"type": "ineq", "fun": lambda x: x.prod() - 25, "jac": lambda x: x.prod() / x},
        NonlinearConstraint(lambda x: x @ x, 40, 40, jac=lambda x: 2 * x),
    ],
}
HS71_X, HS71_F = [1, 4.7429996, 3.8211500, 1.3794083], 17.0140173
HS71_MULTIPLIERS = [[-0.5522937], [0.1614686]]

M = sparse.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(40, 40))
V = np.cos(np.outer(np.arange(40), [1, 2, 3]))
Y, RHO = np.arange(40.0), 10.0
H = M.toarray() + RHO * V @ V.T
