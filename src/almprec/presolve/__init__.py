"""Presolve: a smaller problem with the same solutions, and the way back to the stated one.

The reductions are those of Andersen and Andersen, "Presolving in linear programming", Math.
Programming 71 (1995), that read only the linear constraints, and so hold for any f and c.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from almprec._types import Array, Matrix, is_sparse
from almprec.model import Point, Problem
from almprec.presolve.polyhedron import Polyhedron, are_equal
from almprec.presolve.problem import Presolved, PresolvedPoint
from almprec.presolve.reduction import reduce
from almprec.solver.monitor import Monitor
from almprec.solver.start import given
from almprec.solver.termination.stopping import Candidate

_SAMPLE = 16  # columns of an array, which show most full rows to be long without reading them


def presolved(problem: Problem, monitor: Monitor) -> Problem:
    """The problem to hand to the solver. The monitor's warm start is made to fit it."""
    options = monitor.options
    # The cost of finite differences lies in the stated variables, so they would gain nothing.
    if not options.presolve or options.paper or problem.has_estimates:
        return problem
    # Dense algebra gains too little from fewer variables, and a P_M may fit only the stated ones.
    same_variables = problem.small or not isinstance(options.aux, str) or options.aux_options
    linear, blocks = np.zeros(problem.m, dtype=bool), []
    for rows, A in zip(problem.rows, problem.matrices(), strict=True):
        if A is not None and _has_short_row(A, 1 if same_variables else 2):
            linear[rows] = True
            blocks.append(A if is_sparse(A) else sparse.csr_array(A))
    if not blocks:
        return problem
    A = sparse.vstack(blocks, format="csr") if blocks[1:] else blocks[0].copy()
    A.eliminate_zeros()
    limits = problem.c_lower[linear], problem.c_upper[linear], problem.lower, problem.upper
    analysis = monitor.workspace.presolve
    if not ("A" in analysis and are_equal(A, analysis["A"])):
        analysis.clear()
    stated = Polyhedron(analysis.setdefault("A", A), *limits, analysis)
    reduction = reduce(stated, bool(same_variables), problem.m - A.shape[0])
    if not reduction.steps:
        return problem
    best, last, y = given(problem, options.warm_start)
    if not _can_start(problem, last, reduction.expand(reduction.contract(last))):
        return problem

    reduced = Presolved(problem, reduction, linear)
    if y is not None:
        warm_start = reduced.contracted(best, y) | {"last": reduced.contracted(last, y)}
        monitor.options = replace(options, warm_start=warm_start)
    monitor.counts["presolved_rows"] = problem.m - reduced.m
    monitor.counts["presolved_variables"] = problem.n - reduced.n
    if reduction.reused:
        monitor.counts["presolve_reused"] = 1
    return reduced


def _has_short_row(A: Matrix, entries: int) -> bool:
    if is_sparse(A):
        return bool((np.diff(A.indptr) <= entries).any())
    if (sample := A[:, :_SAMPLE]).shape[1] > entries and sample.all():
        return False
    suspects = np.flatnonzero(np.count_nonzero(sample, axis=1) <= entries)
    return any(np.count_nonzero(A[i]) <= entries for i in suspects)


def _can_start(problem: Problem, x: Array, moved: Array) -> bool:
    """Presolve moves the start onto the rows that it removes, where f or c may not be defined."""
    return np.array_equal(x, moved) or problem.probe(moved) is not None


def stated_point(point: Point) -> Point:
    return point.stated if isinstance(point, PresolvedPoint) else point


def stated_box(problem: Problem) -> tuple[Array, Array]:
    """The bounds that the solver has kept to, on the stated variables."""
    lower, upper = problem.lower, problem.upper
    if not isinstance(problem, Presolved) or (T := problem.reduction.T) is None:
        return lower, upper
    # A sum stores no zeros, which would make NaN of an infinite bound. SciPy 1.15's `maximum` does.
    rising, falling, shift = (T + abs(T)) / 2, (T - abs(T)) / 2, problem.reduction.shift
    ends = shift + rising @ lower + falling @ upper, shift + rising @ upper + falling @ lower
    return problem.stated.project(ends[0]), problem.stated.project(ends[1])


def postsolved(found: Candidate) -> Candidate:
    """For the problem as it was stated, whether or not it was presolved."""
    problem = found.point.problem
    return problem.postsolve(found) if isinstance(problem, Presolved) else found
