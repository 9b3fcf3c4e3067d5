"""A call's Jacobian and Hessian as Ipopt and Uno take them: triplets in a fixed pattern."""

import functools
from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from almprec._types import Array, Index, Matrix
from reproduction.judge import Region


class Term:
    """One matrix that changes with x. Its pattern is the union of those of the samples."""

    def __init__(self, samples: list[Matrix], n: int, first_row: int = 0, lower: bool = False):
        self.n, self.lower = n, lower
        distinct = {_signature(A): A for A in map(_stored, samples)}
        found = [self._keys(A)[0] for A in distinct.values()]
        self.keys = np.unique(np.concatenate(found)) if len(found) > 1 else np.sort(found[0])
        self.pattern = np.divmod(self.keys + first_row * n, n)
        self.signature: tuple[bytes, ...] | None = None

    def _keys(self, A: Matrix) -> tuple[Index, Any]:
        """The place in row order of each entry that counts, and which of the stored ones do."""
        if isinstance(A, np.ndarray):
            i, j = np.divmod(np.arange(A.size), self.n)
        else:
            i, j = np.arange(A.shape[0]).repeat(np.diff(A.indptr)), A.indices
        kept = np.flatnonzero(i >= j) if self.lower else slice(None)
        return (i * self.n + j)[kept], kept

    def write(self, A: Matrix, out: Array) -> None:
        A = _stored(A)
        if (signature := _signature(A)) != self.signature:
            keys, self.kept = self._keys(A)
            self.signature, self.places = signature, None
            if not np.array_equal(keys, self.keys):
                if not np.isin(keys, self.keys).all():
                    raise ValueError("a derivative left its sparsity pattern, which Ipopt fixes")
                self.places = np.searchsorted(self.keys, keys)
        values = (A.ravel() if isinstance(A, np.ndarray) else A.data)[self.kept]
        out[:] = values if self.places is None else np.bincount(self.places, values, len(out))


class Terms:
    """Terms one after another. Ipopt adds up the triplets that share a place."""

    def __init__(self, terms: list[Term]) -> None:
        ends = [0, *accumulate(len(term.keys) for term in terms)]
        self.terms, self.size = terms, ends[-1]
        self.slices = [slice(*pair) for pair in pairwise(ends)]

    def pattern(self) -> Index:
        return np.hstack([term.pattern for term in self.terms])

    def write(self, matrices: list[Matrix], out: Array) -> None:
        for term, A, where in zip(self.terms, matrices, self.slices, strict=True):
            term.write(A, out[where])


class Derivatives:
    """The constraints' Jacobian, and the lower triangle of the Lagrangian's Hessian if `exact`."""

    def __init__(self, kwargs: Mapping[str, Any], region: Region) -> None:
        given = kwargs.get("constraints") or []
        self.linear = all(isinstance(c, LinearConstraint) for c in given)
        self._jacs = [
            _constant(c.A) if isinstance(c, LinearConstraint) else part.jac
            for c, part in zip(given, region.parts, strict=True)
        ]
        rows = [slice(*pair) for pair in pairwise([0, *accumulate(region.sizes)])]
        parts = zip(region.parts, rows, strict=True)
        self._curved = [(c.hess, own) for c, own in parts if callable(c.hess)]
        self._hess: Any = kwargs.get("hess")
        self.exact = self._hess is not None

        # Sparse sums drop zeros, so the patterns are taken at a point in general position too.
        n, start, wobble = region.n, region.start, np.sin(np.arange(1.0, region.n + 1))
        step, box = 0.1 * (1 + abs(start)) * wobble, (region.x_lower, region.x_upper)
        ahead, behind = (np.clip(start + side * step, *box) - start for side in (1, -1))
        other = start + np.abs(wobble) * np.where(ahead != 0, ahead, behind)  # off the bounds
        points, y = (start, other), 2 + np.sin(np.arange(1.0, region.m + 1))
        with np.errstate(all="ignore"):
            jacobians = [[jac(x) for x in points] for jac in self._jacs]
            hessians = [self._hessians(x, y) for x in points] if self.exact else []
        self.jacobian = Terms([Term(J, n, r.start) for J, r in zip(jacobians, rows, strict=True)])
        self.hessian = Terms([Term(list(H), n, lower=True) for H in zip(*hessians, strict=True)])

    def _hessians(self, x: Array, y: Array) -> list[Matrix]:
        return [self._hess(x), *(hess(x, y[rows]) for hess, rows in self._curved)]

    def write_jacobian(self, x: Array, out: Array) -> None:
        self.jacobian.write([jac(x) for jac in self._jacs], out)

    def write_hessian(self, x: Array, weight: float, y: Array, out: Array) -> None:
        self.hessian.write(self._hessians(x, y), out)
        if weight != 1:
            out[self.hessian.slices[0]] *= weight


def apart(kwargs: Mapping[str, Any]) -> tuple[Any, Any]:
    """f and ∇f as two functions. With `jac=True`, each point costs one evaluation."""
    if kwargs["jac"] is not True:
        return kwargs["fun"], kwargs["jac"]
    at = functools.lru_cache(2)(lambda point: kwargs["fun"](np.frombuffer(point)))
    return lambda x: at(x.tobytes())[0], lambda x: at(x.tobytes())[1]


def _constant(A: Matrix) -> Any:
    nonzeros = sparse.csr_array(A)  # a user of Ipopt would leave out the zeros
    return lambda _: nonzeros


def _stored(A: Matrix) -> Matrix:
    return A.tocsr() if hasattr(A, "tocsr") else np.asarray(A, dtype=float)


def _signature(A: Matrix) -> tuple[bytes, ...]:
    return () if isinstance(A, np.ndarray) else (A.indptr.tobytes(), A.indices.tobytes())
