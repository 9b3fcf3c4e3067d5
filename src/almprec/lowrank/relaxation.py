"""Which columns of V go into B, and in what order (§3.3, §3.4 and §4.2)."""

from dataclasses import dataclass

import numpy as np

from almprec._types import Array, Index


@dataclass(frozen=True)
class Relaxation:
    """`rule` keeps a column that is large "or" infeasible (§3.3), large "and" infeasible (§4.2),
    or, as "none", every column. Of those, at most the `most` most infeasible ones stay."""

    rule: str
    eps_v: float
    eps_c: float
    order: bool
    most: int | None

    def select(self, norms: Array, infeasibility: Array) -> Index:
        """`norms` are those of √ρ·vᵢ. Columns that may soon be dropped come last, if ordered."""
        large, infeasible = norms > self.eps_v, infeasibility > self.eps_c
        keep = {"none": np.ones_like(large), "or": large | infeasible, "and": large & infeasible}
        kept = np.flatnonzero(keep[self.rule])
        ranked = kept[np.lexsort((-norms[kept], -infeasibility[kept]))][: self.most]
        return ranked if self.order else np.sort(ranked)
