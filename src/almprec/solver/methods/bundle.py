"""A proximal bundle method, which goes on from a kink until gradients sampled close by certify it.

Each sample gives a cut: a linear model of f, and of each constraint whose gradient jumps. The
multipliers of the cuts are the weights of a convex combination of the sampled gradients. If that
satisfies the KKT conditions, x is stationary in Goldstein's sense.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from almprec._types import Array, Index
from almprec.model import Point
from almprec.solver.method import Outcome
from almprec.solver.methods.qp import QP
from almprec.solver.monitor import Monitor
from almprec.solver.status import CERTIFIED, KINK, Status
from almprec.solver.termination.stopping import Candidate, examine, infeasibility

_FINEST = 1e-6  # the least `tol` that sampling can honour
_CLOSE, _RESIDUAL = 0.3, 0.1  # times √`tol`: the radius of a certificate, and what it leaves
_SAMPLES = 40, 12  # at most so many, and so many more for each variable
# Of the radius. A sample is best near where a step ends, but its differences are better further
# from the kink. So that of a short step is taken at a random distance in this range.
_NEAR = 0.03, 0.9
_SLACK = 2.0  # times `tol`: what a cut may be off by and count as exact, and all cuts beyond that
# Of a sample's distance, since steps end exactly on kinks. Only a small one finds the floor of a
# narrow cone, and only a large one is sure to keep a difference off the kink; so it varies.
_JITTER = 1e-3, 3e-2
_JUMP = 1e-2  # the relative change in a constraint's gradient that earns it a cut
_FIRST_STRIDE = 1e-2  # in units of x, for a residual of 1
_SERIOUS = 0.1  # of the predicted gain: a step that earns a move, and a longer stride
_LEVEL, _STIFF = 1e-4, 1e-10  # the curvature in the model's value t, and δ of the rows


class Aggregate(NamedTuple):
    """The solution of the sub-problem. `residual` and `slack` are relative to f's slope."""

    d: Array
    y: Array
    weights: Array  # of each sample, over all its cuts
    gain: float  # in f
    residual: Array  # ∇f + Jᵀy + z, with the combined gradients
    z: Array
    slack: float  # what the cuts and the limits in the combination are off by, at x
    slope: float


def settle(found: Candidate, name: str, monitor: Monitor) -> Outcome:
    """`name` is that of the function with the kink."""
    monitor.counts["kinks"] += 1
    if found.point.problem.small:
        bundle = _Bundle(found, monitor)
        if certified := bundle.solve():
            return Outcome(Status.CONVERGED, certified, final=CERTIFIED.format(name=name))
        found = examine(bundle.centre, bundle.y, found.units)
    return Outcome(Status.STALLED, found, final=KINK.format(name=name))


class _Bundle:
    def __init__(self, found: Candidate, monitor: Monitor) -> None:
        self.centre, self.y, self.units = found.point, found.y, found.units
        self.problem, self.monitor = found.point.problem, monitor
        self.size, self.variation = found.units.size(found.point.x), found.variation
        self.tol = max(monitor.options.tol, _FINEST)
        self.radius, self.stride = _CLOSE * np.sqrt(self.tol), _FIRST_STRIDE
        self.samples: list[Point] = []
        self.random = np.random.default_rng(0)
        self.left = _SAMPLES[0] + _SAMPLES[1] * self.problem.n
        self.penalty = np.zeros(self.problem.m)

    def solve(self) -> Candidate | None:
        # At a distance r from the tip of a cone, the curvature is slope/r.
        noise = np.fmax(self.problem.noise(self.centre)[0] / self.variation, self.problem.precision)
        self.problem.reset_differences(2 * np.sqrt(noise * self.radius))
        self._sample(self.size * self.random.uniform(-1, 1, self.problem.n) * self.radius / 2)
        while self.left > 0 and self.samples and (step := self._aggregate()):
            self.monitor.before_step()
            self.y = step.y
            if not self._is_stationary(step):
                self._try(step)
            elif not self._draw_in(step.weights):
                return self._certified(step)
            self.monitor.after_step(examine(self.centre, self.y, self.units))
        return None

    def _is_stationary(self, step: Aggregate) -> bool:
        small = np.abs(step.residual).max() <= _RESIDUAL * np.sqrt(self.tol)
        feasible = (
            infeasibility(self.centre, self.units) <= self.monitor.options.tol
            or (np.abs(self.centre.excess) <= self.problem.noise(self.centre)[1:]).all()
        )
        return bool(small and feasible and step.slack <= _SLACK * self.tol)

    def _try(self, step: Aggregate) -> None:
        """Move if the step gains enough. In either case, sample where it leads."""
        centre, least = self.centre, 2 * np.abs(step.y)
        self.penalty = np.maximum(least, (self.penalty + least) / 2)
        predicted = step.gain + self.penalty @ np.abs(centre.excess)
        trial = self.problem.at(centre.x + step.d)
        gain = centre.f - trial.f + self.penalty @ (np.abs(centre.excess) - np.abs(trial.excess))
        keep = np.argsort(step.weights > 0, kind="stable")[-2 * self.problem.n - 5 :]
        self.samples = [self.samples[k] for k in np.sort(keep)]
        sample = self._sample(step.d)
        if sample and gain > _SERIOUS * predicted > 0:
            self.centre = trial
            trial.gradient, trial.J = sample.gradient, sample.J  # its own would cost as much again
            self.stride *= 2
        elif sample is None or self._looseness(sample) > predicted:
            self.stride /= 1.5 if self._distance(trial) > self.radius * _NEAR[0] else 1

    def _looseness(self, sample: Point) -> float:
        centre, d = self.centre, self.centre.x - sample.x
        of_c = np.abs(self.y) @ np.abs(centre.c - sample.c - sample.J @ d)
        return float(abs(centre.f - sample.f - sample.gradient @ d) + of_c)

    def _draw_in(self, weights: Array) -> bool:
        """Replace the samples in the combination that are not close. Says if there were any."""
        old = self.samples
        self.samples = [each for each in old if self._distance(each) <= self.radius]
        far = [
            each
            for each, weight in zip(old, weights, strict=True)
            if weight and self._distance(each) > self.radius
        ]
        for each in far:
            self._sample((each.x - self.centre.x) * self.radius / 2 / self._distance(each))
        return bool(far)

    def _distance(self, point: Point) -> float:
        return float(np.abs((point.x - self.centre.x) / self.size).max())

    def _sample(self, d: Array) -> Point | None:
        self.left -= 1
        length = float(np.abs(d / self.size).max())
        least, share = (np.exp(self.random.uniform(*np.log(each))) for each in (_NEAR, _JITTER))
        room = np.min(self.problem.gap(self.centre.x, -d) / np.abs(d), initial=np.inf, where=d != 0)
        distance = max(length, min(least * self.radius, room * length))  # a bound would turn d
        jitter = share * min(distance, self.radius) * self.size * self.random.uniform(-1, 1, d.size)
        sample = self.problem.probe(self.centre.x + d * distance / (length or 1.0) + jitter)
        self.samples += [sample] if sample else []
        return sample

    def _aggregate(self) -> Aggregate | None:
        """Minimize t + ‖d‖²/2 under the cuts, in units of the stride and of f's slope."""
        centre, problem, size, n = self.centre, self.problem, self.size, self.problem.n
        G = np.array([each.gradient for each in self.samples])
        slope = max(
            float(np.abs(G * size)[:, problem.lower < problem.upper].max()),
            _FINEST * self.variation,
        )
        errors = [abs(centre.f - s.f - s.gradient @ (centre.x - s.x)) for s in self.samples]
        loose = np.maximum(np.array(errors) - _SLACK * self.tol * slope, 0.0)
        owner, row, J, below, above = self._constraint_cuts()
        unit, K = self.units.c[row], len(G)
        A = np.block(
            [
                [G * size / slope, -np.ones((K, 1))],
                [J * size / unit[:, None], np.zeros((row.size, 1))],
            ]
        )
        box = ((side - centre.x) / size for side in (problem.lower, problem.upper))
        lower = np.concatenate([np.full(K, -np.inf), below / unit, next(box), [-np.inf]])
        upper = np.concatenate([loose / slope, above / unit, next(box), [np.inf]])
        B, g = np.diag(np.append(np.ones(n), _LEVEL)), np.append(np.zeros(n), 1.0)
        qp = QP(B, g, A, lower / self.stride, upper / self.stride, np.full(len(A), _STIFF))
        if (found := qp.solve()) is None or not (total := found.multipliers[:K].sum()) > 0:
            return None
        multipliers = found.multipliers / total
        of_rows, z = multipliers[: len(A)], multipliers[len(A) : -1]
        active = multipliers != 0
        slack = np.abs(multipliers[active] * np.where(multipliers > 0, upper, lower)[active]).sum()
        return Aggregate(
            d=found.d[:n] * self.stride * size,
            y=np.bincount(row, of_rows[K:] * slope / unit, problem.m).astype(float),
            weights=of_rows[:K] + np.bincount(owner, np.abs(of_rows[K:]), K),
            gain=-float(found.d[n]) * self.stride * slope,
            residual=of_rows @ A[:, :n] + z,
            z=z * slope / size,
            slack=float(slack),
            slope=slope,
        )

    def _constraint_cuts(self) -> tuple[Index, Index, Array, Array, Array]:
        """For each cut: its sample, its constraint, its gradient, and the limits on its change.

        A constraint whose gradient jumps is held on one side only. Cuts from both sides could
        combine to any multiple of the jump, and so certify any point.
        """
        centre, problem, samples = self.centre, self.problem, self.samples
        J = np.array([each.J.toarray() for each in samples])
        nearest = int(np.argmin([self._distance(each) for each in samples]))
        norms = np.linalg.norm(J * self.size, axis=2).max(axis=0)
        jumps = (np.linalg.norm((J - J[nearest]) * self.size, axis=2) > _JUMP * norms).any(axis=0)
        owner, row = np.nonzero(jumps | (np.arange(len(samples)) == nearest)[:, None])
        loose = np.abs([centre.c - s.c - s.J @ (centre.x - s.x) for s in samples])[owner, row]
        below, above = problem.c_lower - centre.c, problem.c_upper - centre.c
        upwards = np.where(problem.c_lower == problem.c_upper, self.y > 0, above < -below)[row]
        below, above, jumps = below[row], above[row], jumps[row]
        below = np.where(jumps, np.where(upwards, -np.inf, below - loose), below)
        above = np.where(jumps, np.where(upwards, above + loose, np.inf), above)
        return owner, row, J[owner, row], below, above

    def _certified(self, step: Aggregate) -> Candidate:
        found = examine(self.centre, step.y, self.units)
        optimality = float(np.abs(step.residual * step.slope / self.size).max())
        return replace(found, z=step.z, optimality=optimality, complementarity=step.slack)
