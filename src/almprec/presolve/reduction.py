"""Presolve's steps in rounds, and postsolve through them in reverse."""

import functools
from collections.abc import Callable
from operator import matmul

import numpy as np

from almprec._types import Array, Matrix
from almprec.presolve.bounds import fixed_variables, singleton_rows
from almprec.presolve.doubletons import absolute_values, count_doubletons, equalities
from almprec.presolve.polyhedron import Conflict, Polyhedron, Step
from almprec.solver.settings import are_few

# Each round reads all of A, and costs about as much as a step of the solver. The first must promise
# to remove this share of the rows, and another follows only if it has. A chain loses half in each.
_WORTHWHILE = 0.1
# New variables cost a product in each evaluation. The factorization gains that back only if this
# share of the rows or variables has gone, as a doubleton makes no fill.
_WORTH_SUBSTITUTING = 0.25


class Reduction:
    """x = Tu + shift, where u lies in `after`, which has what is left of the stated `rows`."""

    def __init__(self, stated: Polyhedron, steps: list[Step]) -> None:
        self.steps, self.after = steps, steps[-1].after if steps else stated
        self.reused = "T" in self.after.analysis  # these steps were taken in an earlier solve
        if not self.reused:
            maps = [step.T for step in steps if step.T is not None]
            T = functools.reduce(matmul, maps) if maps else None
            self.after.analysis["T"] = T, None if T is None else T.T.tocsr()
        self.T, self.transpose = self.after.analysis["T"]  # None for the identity
        self.shift, self.rows = np.zeros(self.after.lower.size), np.arange(stated.c_lower.size)
        for step in steps:
            self.rows = self.rows if step.rows is None else self.rows[step.rows]
        for step in reversed(steps):
            self.shift = self.shift if step.T is None else step.T @ self.shift + step.shift

    def expand(self, u: Matrix) -> Array:
        x: Array = self.shift + (u if self.T is None else self.T @ u)
        return x

    def contract(self, x: Array) -> Array:
        """The u of a feasible x. Another x is projected on each equality, and on the bounds."""
        for step in self.steps:
            x = x if step.inverse is None else step.inverse @ (x - step.shift)
        return np.clip(x, self.after.lower, self.after.upper)

    def times_T(self, A: Matrix) -> Matrix:
        """A gradient or a Jacobian in u."""
        if self.T is None:
            return A
        return (self.transpose @ A.T).T if isinstance(A, np.ndarray) else A @ self.T

    def postsolve(self, g: Array, y: Array, z: Array) -> tuple[Array, Array]:
        """The stated problem's y and z with g + Aᵀy + z = 0, from those of the reduced one."""
        gradients = []
        for step in self.steps:
            gradients.append(g)
            g = g if step.T is None else g @ step.T
        for step in reversed(self.steps):
            y, z = step.postsolve(gradients.pop(), y, z)
        return y, z


def reduce(stated: Polyhedron, same_variables: bool = False, other_rows: int = 0) -> Reduction:
    """Constraints that conflict are left as they are, for the solver to say which they are."""
    steps: list[Step] = []

    def after(*rules: Callable[[Polyhedron], Step | None]) -> Polyhedron:
        for rule in rules:
            if step := rule(steps[-1].after if steps else stated):
                steps.append(step)
        return steps[-1].after if steps else stated

    def pays(rows: int, share: float) -> bool:
        """To remove them. If few stay, the linear system may be rid of its last sparse row."""
        return rows >= share * m or are_few(m - rows, n)

    try:
        left = plain = after(singleton_rows)
        m, n, first = plain.c_lower.size + other_rows, plain.lower.size, len(steps)
        fixed = int(np.count_nonzero(plain.lower == plain.upper))
        if same_variables or not pays(count_doubletons(plain) + fixed, _WORTHWHILE):
            return Reduction(stated, steps)
        while True:
            before, left = left, after(fixed_variables, equalities, absolute_values, singleton_rows)
            if left.c_lower.size >= (1 - _WORTHWHILE) * before.c_lower.size:
                break
    except Conflict:
        return Reduction(stated, [])
    rows, variables = plain.c_lower.size - left.c_lower.size, n - left.lower.size
    gains = pays(rows, _WORTH_SUBSTITUTING) or variables >= _WORTH_SUBSTITUTING * n
    return Reduction(stated, steps if gains else steps[:first])
