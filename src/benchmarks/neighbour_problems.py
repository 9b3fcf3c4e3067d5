"""Problems that a small change of their arguments moves across one of the solver's thresholds."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from benchmarks import planted_problems
from benchmarks.large_problems import laplacian

Call = dict[str, Any]


def mesh(k: int, ties: int = 0) -> Call:
    """A membrane on k³ points under a ceiling, with a limit on its volume and rows xᵢ = xⱼ."""
    M, n = laplacian(k, 3), k**3
    pick = partial(sparse.eye_array, ties, n, format="csr")
    tied = LinearConstraint(pick(k=5) - pick(k=n // 2 + k * k // 2 + k // 2), 0, 0)
    return {
        "fun": lambda x: x @ (M @ x) / 2 - 0.02 * x.sum(),
        "x0": np.zeros(n),
        "jac": lambda x: M @ x - 0.02,
        "hess": lambda x: M,
        "bounds": Bounds(0, 0.4),
        "constraints": [LinearConstraint(np.ones((1, n)) / n, -np.inf, 0.15), *[tied] * bool(ties)],
    }


def projection(n: int, m: int, entries: int | None = None, given: str = "gradient") -> Call:
    """The nearest point, in a tridiagonal norm, within a box and m rows, some of them equalities.

    A row is full or has so many `entries`. Each row and each vector has a seed of its own, so that
    one more row, or one more variable, leaves the others as they were. `given` is "values",
    "gradient", or the Hessian as "sparse" or "full".
    """
    centre, weight, inside = (np.random.default_rng([1, k]).uniform(-1, 1, n) for k in range(3))
    A = np.zeros((m, n))
    for i, row in enumerate(A):
        row[:] = np.random.default_rng([0, i]).standard_normal(n)
        if entries:
            row[np.random.default_rng([2, i]).random(n).argsort()[entries:]] = 0
    b, equal = A @ inside, (np.arange(m) % 3 == 0) & (np.arange(m) < n)
    diagonals: Any = [-np.ones(n - 1), 7 + 4 * weight, -np.ones(n - 1)]
    H = sparse.diags_array(diagonals, offsets=[-1, 0, 1], format="csr")
    call: Call = {
        "fun": lambda x: (x - 3 * centre) @ (H @ (x - 3 * centre)) / 2,
        "x0": np.zeros(n),
        "jac": lambda x: H @ (x - 3 * centre),
        "bounds": Bounds(-1, 1),
        "constraints": [
            LinearConstraint(sparse.csr_array(A) if entries else A, np.where(equal, b, -np.inf), b)
        ],
    }
    if given == "full":
        full = H.toarray() + 1 / n
        call["fun"] = lambda x: (x - 3 * centre) @ full @ (x - 3 * centre) / 2
        return call | {"jac": lambda x: full @ (x - 3 * centre), "hess": lambda x: full}
    forms: dict[str, Call] = {
        "values": {"jac": None},
        "gradient": {},
        "sparse": {"hess": lambda x: H},
    }
    return call | forms[given]


def mixed_units(n: int, given: str) -> Call:
    """A planted quadratic program without bounds, with another unit for each variable."""
    problem = planted_problems.plant(0, n, twist="free", banded=True)
    return planted_problems.call(problem, given, planted_problems.scales(problem, "x"))


def practice(name: str, size: int, hessian: bool = True) -> Call:
    from benchmarks.practice import PRACTICE  # which needs packages that the others do not

    call = PRACTICE[name](size).kwargs
    return call if hessian else {key: value for key, value in call.items() if key != "hess"}


PROBLEMS: dict[str, Callable[..., Call]] = {
    make.__name__: make for make in (mesh, projection, mixed_units, practice)
}
