"""QNCGNA, the preconditioner of Birgin and Martínez that the paper generalizes (§3.2.3)."""

import numpy as np

from almprec._types import Array

SIGMA_MIN, SIGMA_MAX = 1e-10, 1e10


def spectral_correction(s: Array, y: Array, Hs: Array) -> float:
    """The σ for which H + σI comes closest to the secant equation."""
    return float(np.clip(s @ (y - Hs) / (s @ s), SIGMA_MIN, SIGMA_MAX))


def admits_bfgs(s: Array, y: Array) -> bool:
    return bool(s @ y > 1e-8 * np.linalg.norm(s) * np.linalg.norm(y))


class Qncgna:
    """The inverse of D = diag(ρVVᵀ) + σI, after a BFGS correction where there can be one."""

    def __init__(self, diagonal: Array, secant: tuple[Array, Array] | None) -> None:
        self.D = diagonal + (spectral_correction(*secant, diagonal * secant[0]) if secant else 1.0)
        self.secant = secant if secant and admits_bfgs(*secant) else None

    def apply(self, r: Array) -> Array:
        if self.secant is None:
            return r / self.D
        s, y = self.secant
        u, sy = s - y / self.D, s @ y
        h: Array = r / self.D + (u * (s @ r) + s * (u @ r)) / sy - s * (u @ y) * (s @ r) / sy**2
        return h
