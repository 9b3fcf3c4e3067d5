"""The iteration of Han (JOTA 22, 1977) and Powell (Lecture Notes in Mathematics 630, 1978)."""

import numpy as np

from almprec._norms import highest, norm_inf
from almprec._types import Array
from almprec.model import Point
from almprec.solver.hessians.bfgs import gradient_change
from almprec.solver.method import AIM, Outcome, Start
from almprec.solver.methods.review import review
from almprec.solver.methods.sqp.model import Model, Step
from almprec.solver.methods.sqp.search import Merit, Search
from almprec.solver.methods.sqp.watch import Watch
from almprec.solver.monitor import Monitor
from almprec.solver.scaling import revised
from almprec.solver.status import Status
from almprec.solver.termination.stopping import Candidate, examine, finest

_SETTLED = 10.0  # times `tol`, in units of x: a last step that is not worth its gradient
_NO_GAIN = 1e-6  # times `tol`: nor is one that promises so little, as in a flat valley
_FORWARD = 1e-7  # an error that forward differences can hardly lower
_REMOTE = 1e10  # in units of x, or squared in those of f: unbounded, or in need of new units
_ROUNDS, _RESETS = 12, 2  # how often a run goes on after an end, and how often with a fresh B


def minimize(start: Start, monitor: Monitor, model: Model) -> Outcome:
    """Take steps. Where they end, see whether the differences or B are to blame."""
    run, resets, monitor.linear_system = _Run(start, monitor, model), 0, "none"
    for _ in range(_ROUNDS):
        status, found = run.descend()
        outcome = review(Outcome(status, found), monitor, model.doubt)
        if outcome is None:
            run.refresh(found.point)
        elif outcome.final:
            return outcome
        elif outcome.status is Status.CONVERGED:
            return outcome._replace(saddle=start.multipliers is None and model.is_saddle(found))
        elif status is Status.STALLED and model.updates > 1 and resets < _RESETS:
            monitor.counts["bfgs_resets"] += 1
            model.reset(run.point, run.units)
            resets += 1
        else:
            return outcome
    return Outcome(Status.STALLED, found)


class _Run:
    def __init__(self, start: Start, monitor: Monitor, model: Model) -> None:
        self.point, self.units, self.problem = start.point, start.units, start.point.problem
        self.monitor, self.tol, self.steps_left = monitor, monitor.options.tol, start.budget
        self.model, self.merit = model, Merit(self.units)
        self.y = np.zeros(self.problem.m) if start.multipliers is None else start.multipliers
        self.floor = 0.0 if self.problem.has_jac else _FORWARD  # the error that differences leave

    def refresh(self, point: Point) -> None:
        """Go on from this point, with its derivatives estimated anew."""
        self.point, self.floor = self.problem.probe(point.x) or point, finest(self.problem)
        if (units := revised(self.units, point, self.point)) is not self.units:
            self.units, self.merit = units, Merit(units)
            self.model.reset(self.point, units)
            self.monitor.measure_in(units)
            self.problem.set_units(units.x)

    def descend(self) -> tuple[Status, Candidate]:
        """Until the stopping test holds and the steps are short, or until they get nowhere."""
        watch, move = Watch(self.problem, self.model.patience, self.tol), None
        while True:
            point, size = self.point, self.units.size(self.point.x)
            step = self.model.step(point, self.y, size)
            self.y, elastic = (step.y, step.elastic) if step else (self.y, False)
            # The stopping test costs as much as a step, so it waits until the run may end.
            error, found = _least_error(point, self.y), None
            if error <= max(self.tol, self.floor) or watch.is_alert or elastic:
                found = watch.record(examine(point, self.y, self.units), elastic)
            if move:
                self.monitor.after_step_to(point, self.y, found.error if found else error)
            if not step or (found and self._is_finished(found, step, watch)):
                return self._ending(Status.STALLED, watch, found)
            if status := watch.verdict() or self._limit(size):
                return self._ending(status, watch, found)

            self.monitor.before_step()
            if not (move := Search(point, size, step, self.model, self.merit).run()):
                return self._ending(Status.STALLED, watch, found)
            self.point, self.steps_left = move.point, self.steps_left - 1
            change = gradient_change(point, move.point, step.y)
            self.model.update(move.point.x - point.x, change, step, move)
            self.monitor.counts["relaxed_steps"] += step.elastic
            watch.note(move)

    def _ending(
        self, status: Status, watch: Watch, found: Candidate | None
    ) -> tuple[Status, Candidate]:
        found = found or watch.record(examine(self.point, self.y, self.units))
        if watch.solution:
            return Status.CONVERGED, watch.solution
        return status, watch.best or found

    def _is_finished(self, found: Candidate, step: Step, watch: Watch) -> bool:
        """Whether one more step would change neither x nor f by anything that matters."""
        if watch.solution is not found:
            return self.tol < found.error <= self.floor
        aim = self.tol * (AIM if self.problem.has_gradient else 1.0)
        short = norm_inf(step.d / self.units.size(found.point.x)) <= _SETTLED * aim
        gain = float(step.d @ step.Bd) / min(1.0, found.variation)
        settled = found.gap <= aim and (short or gain <= _NO_GAIN * aim)
        return settled or not self.model.superlinear

    def _limit(self, size: Array) -> Status | None:
        remote = highest(size / self.units.x) > _REMOTE
        steep = norm_inf(self.point.gradient * size) > _REMOTE**2 * self.units.f
        return Status.LIMIT if remote or steep or self.steps_left <= 0 else None


def _least_error(point: Point, y: Array) -> float:
    """The projected gradient and the violation, which are small wherever the test holds."""
    gradient = point.lagrangian_gradient(y) if y.size else point.gradient
    x = point.x - gradient / max(1.0, norm_inf(point.gradient))
    return max(norm_inf(point.problem.project(x) - point.x), point.violation)
