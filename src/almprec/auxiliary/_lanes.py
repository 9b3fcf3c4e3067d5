"""Block application: one sparse kernel serves a vector, or eight columns in one SIMD register.

A kernel touches its vectors only through `load`, `store`, `times` and `plus_times`. On a 1-D array
these are scalar operations; on an n × 8 array they work on a whole row. Numba does not vectorize
such rows by itself, because it cannot rule out that two of them overlap.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from threadpoolctl import ThreadpoolController

from almprec._jit import kernel
from almprec._types import Array

LANES = 8
_THREADED_FROM = 20_000  # rows; below this, starting threads costs more than they save
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _Row(types.Type):
    """Numba's type for one row of an n × LANES array, held in registers."""


@register_model(_Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row: Any) -> None:
        super().__init__(manager, row, _VECTOR)


def _item(x: Any) -> Any:
    return types.float64 if x.ndim == 1 else _Row("Row")


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    x, i = signature.args[:2]
    data = context.make_array(x)(context, builder, args[0]).data
    items = builder.bitcast(data, context.get_value_type(_item(x)).as_pointer())
    return builder.gep(items, [context.cast(builder, args[1], i, types.intp)])


def _spread(builder: Any, a: Any, like: Any) -> Any:
    if like.type != _VECTOR:
        return a
    first = builder.insert_element(_VECTOR(None), a, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@intrinsic
def load(_: Any, x: Any, i: Any) -> Any:
    """x[i], for a C-contiguous x."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _item(x)(x, i), emit


@intrinsic
def store(_: Any, x: Any, i: Any, value: Any) -> Any:
    """x[i] = value, for a C-contiguous x."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return types.void(x, i, _item(x)), emit


@intrinsic
def times(_: Any, a: Any, value: Any) -> Any:
    """a · value, for a scalar a."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fmul(_spread(builder, args[0], args[1]), args[1])

    return value(types.float64, value), emit


@intrinsic
def plus_times(_: Any, total: Any, a: Any, value: Any) -> Any:
    """total + a · value, for a scalar a."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        product = builder.fmul(_spread(builder, args[1], args[2]), args[2], flags=["contract"])
        return builder.fadd(args[0], product, flags=["contract"])

    return value(value, types.float64, value), emit


def blockwise(apply: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Extend `apply`, for a vector or an n × LANES array, to any number of columns.

    Threads take whole groups of columns, so the result does not depend on their number.
    """

    def apply_to_block(R: Array) -> Array:
        if R.ndim == 1:
            return apply(np.ascontiguousarray(R))
        n, m = R.shape
        H = np.empty((m, n)).T  # by columns, as the products with B want it

        def apply_to_group(start: int) -> None:
            if start == m - 1:
                H[:, start] = apply(np.ascontiguousarray(R[:, start]))
                return
            group = np.empty((n, LANES))
            _gather(R, start, group)
            _scatter(apply(group), start, H)

        starts = range(0, m, LANES)
        threads = min(_threads(), len(starts)) if n >= _THREADED_FROM else 1
        if threads > 1:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(apply_to_group, starts))
        else:
            for start in starts:
                apply_to_group(start)
        return H

    return apply_to_block


@kernel
def _gather(R: Array, start: int, group: Array) -> None:
    width = min(LANES, R.shape[1] - start)
    for i in range(R.shape[0]):
        for j in range(LANES):
            group[i, j] = R[i, start + j] if j < width else 0.0


@kernel
def _scatter(group: Array, start: int, H: Array) -> None:
    # In tiles: columns whose length is a power of two would evict each other from the cache.
    n = H.shape[0]
    for tile in range(0, n, 256):
        for j in range(min(LANES, H.shape[1] - start)):
            for i in range(tile, min(tile + 256, n)):
                H[i, start + j] = group[i, j]


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


def _threads() -> int:
    """As many as BLAS may use, so that one setting limits both."""
    return min((library["num_threads"] for library in _blas().info()), default=1)
