"""What the paper's inner solvers share: the gradient of L_ρ, the model H, and P for it."""

import numpy as np
from scipy import sparse

from almprec import auxiliary
from almprec._types import Array, Mask, Matrix
from almprec.alm.inner import Ending, InnerSolver, Trial
from almprec.alm.lagrangian import Lagrangian
from almprec.alm.monitor import Monitor
from almprec.alm.paper.models import Secant, hessian_model
from almprec.auxiliary._operator import Auxiliary
from almprec.krylov.stopping import Apply
from almprec.lowrank.qncgna import Qncgna
from almprec.lowrank.relaxation import Relaxation
from almprec.lowrank.update import Parts, Updater
from almprec.model import Point


class PaperSolver(InnerSolver):
    least_steps, most_steps = 0, 1000

    def __init__(self, L: Lagrangian, point: Point, monitor: Monitor) -> None:
        super().__init__(L, point, monitor)
        o = self.options
        self.relaxation = Relaxation(o.relax, o.eps_v, o.eps_c, o.order, o.max_columns)
        self.updater = Updater(
            self._build, o.update, o.reference, o.delta_m, o.delta_v, self.counts
        )
        self.secant: Secant | None = None

    def begin(self) -> None:
        super().begin()
        self.y = self.current.shifted.y
        self.gradient, self.secant = self.L.gradient(self.point, self.y), None

    def minimize(self, tolerance: float) -> Ending:
        o = self.options
        return super().minimize(min(tolerance, o.tol) if o.tight_inner else tolerance)

    def move_to(self, trial: Trial) -> None:
        x, gradient = self.point.x, self.gradient
        super().move_to(trial)
        self.y = trial.shifted.y
        self.gradient = self.L.gradient(self.point, self.y)
        self.secant = self.point.x - x, self.gradient - gradient

    def residual(self) -> float:
        return self.projected_gradient(self.gradient)

    def free(self) -> Mask:
        """The variables that the gradient does not press against a bound they are all but on."""
        g, problem = self.gradient, self.problem
        near = np.minimum(np.abs(g), min(1e-3, self.residual()))
        return (problem.gap(self.point.x, g) > near) & (problem.lower < problem.upper)

    def model(self, free: Mask) -> Parts:
        """H on the free variables, and the identity on the others."""
        H = hessian_model(self.options.model, self.L, self.point, self.y, self.secant)
        if free.all():
            return H
        Z, rest = (sparse.diags_array(mask.astype(float), format="csr") for mask in (free, ~free))
        return H._replace(M=Z @ H.M @ Z + rest, V=H.V * free[:, None])

    def preconditioner(self, H: Parts, free: Mask) -> Apply | None:
        """P⁻¹, updated as the options say, and confined to the free variables."""
        if self.options.preconditioner == "none":
            return None
        rows = np.flatnonzero(H.keys >= 0)
        if self.options.preconditioner == "qncgna":
            apply = Qncgna(H.V[:, rows] ** 2 @ H.w[rows], self.secant).apply
        else:
            norms = np.linalg.norm(H.V[:, rows], axis=0) * np.sqrt(H.w[rows])
            kept = self.relaxation.select(norms, self.L.infeasibility(self.point)[H.keys[rows]])
            chosen = np.concatenate([kept, np.flatnonzero(H.keys < 0)])
            update = self.updater.refresh(H.columns(chosen), self.secant is None)
            P = self.updater.P
            self.notes.update(
                update=update.kind,
                change_m=update.change_m,
                change_v=update.change_v,
                columns=chosen.size,
                # The factors' entries over M's, as if L and U were both stored.
                fill_ratio=None if P.fill is None else 2 * P.fill / max(1, H.M.count_nonzero()),
            )
            apply = P.apply
        return lambda r: free * apply(free * r)

    def _build(self, M: Matrix) -> Auxiliary:
        aux = self.options.aux
        P_M = auxiliary.build(
            "exact" if auxiliary.is_auto(aux) else aux, M, **self.options.aux_options
        )
        self.monitor.aux = P_M.name
        return P_M

    def search(self, d: Array, reference: float | None = None) -> float:
        """Backtrack along P_Ω(x + td) to Armijo's test against `reference`. Returns t, or zero."""
        x, t = self.point.x, self.longest(d)
        for _ in range(100):
            s = self.problem.project(x + t * d) - x
            change = float(self.gradient @ s)
            if not (s.any() and np.isfinite(change)):
                break
            if change >= 0:
                t /= 2
                continue
            trial = self.measure(self.problem.at(x + t * d))
            if self.accepts(trial, change, reference):
                self.move_to(trial)
                return t
            t *= self.shortening(trial, change, 0.1)
        return 0.0
