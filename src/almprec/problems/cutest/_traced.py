"""The traced S2MPJ back end: check a trace, keep it on disk, and evaluate it cheaply."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from scipy.sparse import csr_array

from almprec._types import Array

from . import _s2mpj
from ._cache import cached, entry_name
from ._problem import CutestProblem, Functions, Vectors, assemble
from ._trace import Untraceable, trace

_FILE = "trace.npz"


class _Buffered:
    """A CasADi function on preallocated arrays, which spares converting them on each call."""

    def __init__(self, function: ca.Function) -> None:
        self._function = function
        self._buffer, self._run = function.buffer()
        self._inputs = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
        self._x, self._output = self._inputs[0], np.zeros(function.nnz_out(0))
        for i, array in enumerate(self._inputs):
            self._buffer.set_arg(i, array.data)
        self._buffer.set_res(0, self._output.data)

    def scalar(self, x: Array) -> float:
        self._x[:] = x
        self._run()
        return self._output.item()

    def vector(self, x: Array, v: Array | None = None) -> Array:
        self._x[:] = x
        if v is not None:
            self._inputs[1][:] = v
        self._run()
        return self._output.copy()


def _sparse(function: ca.Function) -> Callable[..., csr_array]:
    """Evaluate to the transpose of the function's output, always with the same pattern."""
    values = _Buffered(function).vector
    pattern = function.sparsity_out(0)
    indices, indptr = np.array(pattern.row(), np.int32), np.array(pattern.colind(), np.int32)
    template = csr_array((np.zeros(len(indices)), indices, indptr), shape=pattern.shape[::-1])
    template.has_canonical_format = True
    attributes = vars(template)

    def matrix(*arguments: Array) -> csr_array:
        # The constructor's checks would cost more than most evaluations.
        A: csr_array = object.__new__(csr_array)
        vars(A).update(
            attributes, data=values(*arguments), indices=indices.copy(), indptr=indptr.copy()
        )
        return A

    return matrix


def _functions(traced: dict[str, ca.Function]) -> Functions:
    return Functions(
        f=_Buffered(traced["f"]).scalar,
        grad=_Buffered(traced["grad"]).vector,
        hess=_sparse(traced["hess"]),
        c=_Buffered(traced["c"]).vector,
        jac=_sparse(traced["jac"]),
        c_hess=_sparse(traced["c_hess"]),
    )


def _verify(ours: Functions, theirs: Functions, vectors: Vectors) -> None:
    """Compare the values at the start and near it. The derivatives are automatic, so follow."""
    x0, lower, upper = vectors[:3]
    nearby = x0 + 0.1 * (1 + abs(x0)) * np.random.default_rng(0).uniform(-1, 1, (2, len(x0)))
    for x in np.clip([x0, *nearby], lower, upper):
        with np.errstate(all="ignore"):
            got, wanted = (np.append(side.f(x), side.c(x)) for side in (ours, theirs))
        if not np.allclose(got, wanted, rtol=1e-8, atol=1e-8, equal_nan=True):
            raise Untraceable("its trace disagrees with S2MPJ")


def _write(folder: Path, name: str, sizes: tuple[float, ...]) -> None:
    p = _s2mpj.instance(name, sizes)
    vectors, traced = _s2mpj.vectors(p), trace(name, p)
    _verify(_functions(traced), _s2mpj.functions(p), vectors)
    arrays: dict[str, Any] = vectors._asdict()
    for key, function in traced.items():
        arrays[key] = np.frombuffer(function.serialize().encode(), np.uint8)
    np.savez_compressed(folder / _FILE, **arrays)


def _read(folder: Path) -> tuple[Vectors, Functions]:
    with (folder / _FILE).open("rb") as file, np.load(file) as arrays:
        texts = {key: arrays[key].tobytes().decode() for key in Functions._fields}
        vectors = Vectors(*(arrays[key] for key in Vectors._fields))
    return vectors, _functions({key: ca.Function.deserialize(text) for key, text in texts.items()})


def load(name: str, sizes: tuple[float, ...]) -> CutestProblem:
    entry = entry_name(name, sizes, _s2mpj.source(name), ca.__version__)
    integers = _s2mpj.integers(name, sizes)
    try:
        parts = cached(entry, lambda folder: _write(folder, name, sizes), _read)
    except Untraceable:
        p = _s2mpj.instance(name, sizes)
        return assemble(name, "s2mpj-untraced", _s2mpj.vectors(p), _s2mpj.functions(p), integers)
    return assemble(name, "s2mpj", *parts, integers)
