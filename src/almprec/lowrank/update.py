"""When to update P_M and B (§3.3)."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from almprec._types import Array, Index, Matrix
from almprec.auxiliary._operator import Auxiliary
from almprec.lowrank.storage import Preconditioner


class Parts(NamedTuple):
    """M + V diag(w) Vᵀ. `keys` name the columns: a constraint's row, or −1 and −2 for BFGS."""

    M: Matrix
    V: Array
    w: Array
    keys: Index

    def columns(self, chosen: Index) -> "Parts":
        return Parts(self.M, self.V[:, chosen], self.w[chosen], self.keys[chosen])

    def apply(self, x: Array) -> Array:
        Hx: Array = self.M @ x + self.V @ (self.w * (self.V.T @ x))
        return Hx


class Update(NamedTuple):
    """`kind` is as in Table 4: M and V for a change above its tolerance, V* for a forced one."""

    kind: str
    change_m: float
    change_v: float


@dataclass
class Updater:
    """Keeps P for a sequence of matrices.

    `strategy` is "tolerance", "outer", "once" or "always". The paper measures each change against
    the "previous" matrices, which misses a slow drift; "built" uses those behind the current P.
    """

    build: Callable[[Matrix], Auxiliary]
    strategy: str
    reference: str
    delta_m: float
    delta_v: float
    counts: Counter[str]
    P: Preconditioner = field(init=False)
    _built: Parts | None = None
    _previous: Parts | None = None

    def refresh(self, parts: Parts, new_subproblem: bool) -> Update:
        before = self._built if self.reference == "built" else self._previous
        self._previous = parts
        if before is None:
            self._rebuild(parts)
            return Update("MV", math.nan, math.nan)
        change_m, change_v = (
            float(abs(parts.M - before.M).sum(axis=0).max()),
            _change(parts, before),
        )
        forced = not np.array_equal(np.sort(parts.keys), np.sort(before.keys))
        if self.strategy == "tolerance":
            M, V = change_m > self.delta_m, change_v > self.delta_v or forced
        else:
            M = V = self.strategy == "always" or (self.strategy == "outer" and new_subproblem)
        if M:
            self._rebuild(parts)
        elif V:
            self._rearrange(parts)
        return Update("M" * M + "V" * V + "*" * (V and forced), change_m, change_v)

    def _rebuild(self, parts: Parts) -> None:
        self.P, self._built = Preconditioner(self.build(parts.M), parts.V, parts.w), parts
        self._count("updates_m", parts.w.size)
        self.counts["shifted_aux"] += bool(self.P.shift)

    def _rearrange(self, parts: Parts) -> None:
        """Redo B from its first column that has changed by more than δ_V, or moved."""
        assert self._built is not None
        old, size = self._built, min(parts.w.size, self._built.w.size)
        same = parts.keys[:size] == old.keys[:size]
        same &= (
            np.abs(_scaled(parts)[:, :size] - _scaled(old)[:, :size]).sum(axis=0) <= self.delta_v
        )
        k = int(np.argmin(np.append(same, False)))
        w = np.concatenate([old.w[:k], parts.w[k:]])
        self.P.rearrange(np.arange(k), parts.V[:, k:], w)
        self._built = Parts(old.M, self.P.V, w, parts.keys)
        self._count("updates_v", w.size - k)

    def _count(self, kind: str, columns: int) -> None:
        self.counts.update({kind: 1, "columns_built": columns, "bfgs_dropped": self.P.dropped})
        if self.P.dropped:  # the pair goes together
            assert self._built is not None
            self.P.reweight(np.where(self._built.keys < 0, 0.0, self.P.w))


def _scaled(parts: Parts) -> Array:
    return parts.V * np.sqrt(np.abs(parts.w))


def _change(new: Parts, old: Parts) -> float:
    """‖V − V′‖₁ over the columns in both, which include √ρ."""
    _, i, j = np.intersect1d(new.keys, old.keys, return_indices=True)
    return float(np.abs(_scaled(new)[:, i] - _scaled(old)[:, j]).sum(axis=0).max(initial=0.0))
