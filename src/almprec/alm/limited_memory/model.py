"""The limited-memory BFGS model of ∇²L, in the compact form of Byrd, Nocedal and Schnabel.

In the variables √D·x it is B = I − ZᵀK⁻¹Z, where the rows of Z are the steps s and the changes y
of the gradient.
"""

from typing import NamedTuple

import numpy as np

from almprec._types import Array
from almprec.alm.limited_memory.diagonal import Diagonal
from almprec.alm.limited_memory.gram import Gram
from almprec.alm.units import Units

_FIRST_STEP = 0.1  # of the steepest variable, in its unit
_DAMPING = 0.2  # Powell's: the least share of the model's curvature that a step may leave


class Model(NamedTuple):
    root: Array  # √D
    Z: Array
    ZZ: Gram
    K: Array
    K_inverse: Array

    def times(self, d: Array) -> Array:
        """Bd"""
        Bd: Array = d - (self.K_inverse @ (self.Z @ d)) @ self.Z
        return Bd


class Memory:
    """The latest pairs, each scaled to sᵀy = 1. A new one takes the row of the oldest."""

    def __init__(self, units: Units, pairs: int) -> None:
        n = units.x.size
        self.diagonal = Diagonal(units.x)
        self.D = self.diagonal.shape * (units.f / _FIRST_STEP)
        self.S, self.Y = np.empty((pairs, n)), np.empty((pairs, n))
        self.L = np.zeros((pairs, pairs))  # sᵢᵀyⱼ, where i is the later one
        self.seen = 0
        self._Z = np.empty((2 * pairs, n))  # fresh memory would cost more than the arithmetic

    def __len__(self) -> int:
        return min(self.seen, len(self.S))

    def forget(self) -> None:
        self.seen = 0

    def model(self) -> Model:
        """It holds until the next one is asked for."""
        k, root = len(self), np.sqrt(self.D)
        Z, L = self._Z[: 2 * k], self.L[:k, :k]
        np.multiply(self.S[:k], root, out=Z[:k])
        np.multiply(self.Y[:k], 1 / root, out=Z[k:])
        ZZ, K = Gram(Z, Z), -np.eye(2 * k)
        K[:k, :k], K[:k, k:], K[k:, :k] = ZZ.whole[:k, :k], L, L.T
        return Model(root, Z, ZZ, K, np.asarray(np.linalg.inv(K), dtype=float))

    def learn(self, s: Array, y: Array, Bs: Array) -> None:
        moved = s != 0  # a variable on its bound tells nothing of its own curvature
        self.diagonal.learn(s, y * moved)
        sy, sBs = s @ y, s @ Bs
        if not 0 < sBs < np.inf:
            return self.forget()
        if sy < _DAMPING * sBs:
            y, sy = y + (_DAMPING * sBs - sy) / (sBs - sy) * (Bs - y), _DAMPING * sBs
        row, scale = self.seen % len(self.S), sy**-0.5
        self.seen += 1
        self.S[row], self.Y[row] = s, y = scale * s, scale * y
        self.L[row, : len(self)] = self.Y[: len(self)] @ s
        self.L[:, row] = 0.0
        shape = self.diagonal.shape
        self.D = shape * ((y * moved) @ (y / shape))
