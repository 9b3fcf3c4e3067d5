"""What the steps so far have shown of ∇²L: a diagonal D, and the latest BFGS pairs.

With the steps s as the rows of S and the changes y in the gradient as those of Y, the compact form
of Byrd, Nocedal and Schnabel (Math. Program. 63, 1994) is D and signed columns:

    B = D + YᵀY − WᵀW,     W = C⁻¹(SD + LY),     CCᵀ = SDSᵀ + LLᵀ.
"""

import numpy as np
from scipy.linalg import blas, lapack

from almprec._types import Array, Index
from almprec.model.low_rank import Columns
from almprec.solver.hessians.bfgs import damped
from almprec.solver.hessians.diagonal import Diagonal
from almprec.solver.scaling import Units

_FIRST_STEP = 0.1  # of the steepest variable, in its unit
_LEAST_COSINE = 1e-8  # between s and y, for a pair that is not damped


class Memory:
    """Each pair is scaled to sᵀy = 1. A new one takes the row of the oldest."""

    def __init__(self, units: Units, pairs: int) -> None:
        n = units.x.size
        self.diagonal = Diagonal(units.x)
        self.D = self.diagonal.shape * (units.f / _FIRST_STEP)
        self.S, self.Y = np.empty((pairs, n)), np.empty((pairs, n))
        self.L = np.zeros((pairs, pairs))  # sᵢᵀyⱼ, where i is the later one
        self.R_inverse = np.zeros((pairs, pairs))  # R has the other sᵢᵀyⱼ
        self.seen = 0
        self.idle = np.zeros(n, dtype=np.int32)  # steps since each variable last moved

    def __len__(self) -> int:
        return min(self.seen, len(self.S))

    def forget(self) -> None:
        self.seen, self.idle[:] = 0, 0

    def factors(self, index: Index | slice, root: Array, out: Array) -> Columns:
        """Y and W over √D, on some variables, among which are all that have moved."""
        k, L = len(self), self.L[: len(self), : len(self)]
        Y, W = out[:k], out[k : 2 * k]
        if k:
            scale_columns(self.Y[:k], index, 1 / root, out=Y)
            scale_columns(self.S[:k], index, root, out=W)
            C, failed = lapack.dpotrf(W @ W.T + L @ L.T, lower=1)
            if failed:
                raise np.linalg.LinAlgError("the steps are dependent")
            blas.dgemm(1.0, Y.T, L.T, 1.0, W.T, overwrite_c=1)
            blas.dtrmm(1.0, lapack.dtrtri(C, lower=1)[0].T, W.T, side=1, overwrite_b=1)
        return Columns(out[: 2 * k], np.repeat([1.0, -1.0], k))

    def solve(self, g: Array) -> Array:
        """B⁻¹g: the two-loop recursion, with a matrix product for each loop."""
        k = len(self)
        S, Y, R_inverse = self.S[:k], self.Y[:k], self.R_inverse[:k, :k]
        a = R_inverse @ (S @ g)
        r: Array = (g - a @ Y) / self.D
        return r + ((a - Y @ r) @ R_inverse) @ S

    def columns(self) -> Columns | None:
        """B − D, in the form that every linear system takes."""
        root = np.sqrt(self.D)
        try:
            Z, signs = self.factors(slice(None), root, np.empty((2 * len(self), root.size)))
        except np.linalg.LinAlgError:
            self.forget()
        return Columns(Z * root, signs) if len(self) else None

    def learn_or_skip(self, s: Array, y: Array) -> None:
        """Without damping, for a model of only a part of the Hessian, which may well be flat."""
        size = float(np.linalg.norm(y) / np.linalg.norm(s))
        if s @ y > _LEAST_COSINE * size * (s @ s):
            self.learn(s, y, y)
        else:
            self.forget()
            self.D = np.full(s.size, size)

    def learn(self, s: Array, y: Array, Bs: Array) -> None:
        still = s == 0
        self.idle = (self.idle + 1) * still
        moved = (~still).astype(float)  # a variable on its bound tells nothing of its own curvature
        self.diagonal.learn(s, y * moved)
        sy, sBs = float(s @ y), float(s @ Bs)
        if not 0 < sBs < np.inf:
            return self.forget()
        y, sy = damped(y, Bs, sy, sBs)
        row = self.seen % len(self.S)
        self.seen += 1
        s, y = np.multiply(s, sy**-0.5, out=self.S[row]), np.multiply(y, sy**-0.5, out=self.Y[row])
        k, L, R_inverse = len(self), self.L, self.R_inverse
        L[row, :k] = self.Y[:k] @ s
        L[:, row] = R_inverse[row] = R_inverse[:, row] = 0.0
        R_inverse[:k, row] = R_inverse[:k, :k] @ -(self.S[:k] @ y)
        R_inverse[row, row] = 1.0
        shape = self.diagonal.shape
        self.D = shape * ((y * moved) @ (y / shape))


def scale_columns(X: Array, index: Index | slice, by: Array, out: Array) -> None:
    X = X if isinstance(index, slice) else X.take(index, axis=1, out=out, mode="clip")
    np.multiply(X, by, out=out)
