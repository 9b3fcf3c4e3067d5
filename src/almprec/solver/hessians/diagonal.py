"""D, the diagonal that the BFGS pairs correct: Dᵢ² = Σ yᵢ² / Σ sᵢ², over the recent steps.

That is the D which minimizes Σ (sᵀDs + yᵀD⁻¹y). It is exact for a separable quadratic, and follows
any change of units. On a mesh it is only noise, so it is used only while it predicts the pairs.
"""

import math

import numpy as np

from almprec._types import Array

_KEPT = 0.9  # of the sums at each step: about ten steps count
_PRIOR = 0.03  # the weight of the last estimate, which decides for a variable that hardly moves
_KEPT_EVIDENCE = 0.8  # so that one lucky pair does not decide
_CONVINCING = 0.35  # the log of the gain in `_misfit` from which the estimate is used
_RANGE = 1e40  # around the units: keeps the estimate finite where f is linear in a variable


class Diagonal:
    """The shape of D. Its size comes from the latest pair."""

    def __init__(self, units: Array) -> None:
        self.plain = units**-2.0
        self.estimate = self.shape = self.plain
        self.ss, self.yy = np.zeros_like(units), np.zeros_like(units)
        self.evidence = 0.0
        self._least, self._most = self.plain / _RANGE, self.plain * _RANGE

    def learn(self, s: Array, y: Array) -> None:
        D, ss, yy = self.estimate, s * s, y * y
        misfit = _misfit(ss, yy, D)
        if not 0 < misfit < math.inf:
            return
        gain = math.log(_misfit(ss, yy, self.plain) / misfit)
        self.evidence = _KEPT_EVIDENCE * self.evidence + (1 - _KEPT_EVIDENCE) * gain

        weight = misfit**-0.5  # short steps count as much as long ones
        self.ss = _KEPT * self.ss + weight * ss
        self.yy = _KEPT * self.yy + weight * yy
        moved, changed = self.ss * D, self.yy / D
        ratio = (changed * (D.size / changed.sum()) + _PRIOR) / (
            moved * (D.size / moved.sum()) + _PRIOR
        )
        self.estimate = np.minimum(np.maximum(D * np.sqrt(ratio), self._least), self._most)
        self.shape = self.estimate if self.evidence > _CONVINCING else self.plain


def _misfit(ss: Array, yy: Array, D: Array) -> float:
    """sᵀDs · yᵀD⁻¹y, which is least where y is a multiple of Ds."""
    return float((ss @ D) * (yy / D).sum())
