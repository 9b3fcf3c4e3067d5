"""A model from functions that JAX can trace. It makes their derivatives."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint
from scipy.sparse.linalg import LinearOperator

from almprec._types import Array, Matrix
from almprec.interfaces._extras import needing
from almprec.interfaces._model import Model, as_list

with needing("jax"):
    import jax
    import jax.numpy as jnp

__all__ = ["model"]

# Variables, up to which a whole Hessian costs no more products than a step's iterations would.
_FEW = 500
_TRACED = np.ndarray, jax.Array, float, np.floating


def model(fun: Callable[..., Any], x0: Any, *, constraints: Any = (), **fields: Any) -> Model:
    """An `almprec.Model` with all derivatives of `fun` and of the nonlinear constraints.

    They are compiled by `jax.jit` and evaluated in double precision. Arrays and floats among `args`
    are traced too, so new values need no new compilation. The other fields are those of `Model`.
    """
    for name in sorted({"jac", "hess", "hessp"} & set(fields)):
        raise ValueError(f"JAX makes {name}; to give your own, use almprec.Model")
    f = _Derivatives(fun, np.size(x0))
    return Model(
        f.values,
        x0,
        jac=f.jacobian,
        hess=lambda x, *args: f.hessian(x, np.ones(1), *args),
        constraints=[_differentiated(each, np.size(x0)) for each in as_list(constraints)],
        **fields,
    )


def _differentiated(constraint: Any, n: int) -> Any:
    if isinstance(constraint, NonlinearConstraint):
        c: Any = _Derivatives(constraint.fun, n)
        limits, keep = (constraint.lb, constraint.ub), constraint.keep_feasible
        return NonlinearConstraint(c.values, *limits, c.jacobian, c.hessian, keep)
    if isinstance(constraint, Mapping) and "fun" in constraint:
        c = _Derivatives(constraint["fun"], n)
        return {**constraint, "fun": c.values, "jac": c.jacobian, "hess": c.hessian}
    return constraint


class _Derivatives:
    """Of a function c(x, *args) with any number of values."""

    def __init__(self, function: Callable[..., Any], n: int) -> None:
        def c(x: Any, *args: Any) -> Any:
            return jnp.ravel(jnp.asarray(function(x, *args)))

        def jacobian(x: Any, *args: Any) -> Any:
            mode = jax.jacrev if jax.eval_shape(lambda x: c(x, *args), x).size < n else jax.jacfwd
            return mode(c)(x, *args)

        gradient = jax.grad(lambda x, v, *args: v @ c(x, *args))

        def product(p: Any, x: Any, *more: Any) -> Any:
            return jax.jvp(lambda x: gradient(x, *more), (x,), (p,))[1]

        self.values, self.jacobian = _compiled(c), _compiled(jacobian)
        self._whole, self._product = _compiled(jax.jacfwd(gradient)), _compiled(product)

    def hessian(self, x: Array, v: Array, *args: Any) -> Matrix:
        """Σ vᵢ∇²cᵢ"""
        if x.size <= _FEW:
            return self._whole(x, v, *args)
        product: Any = lambda p: self._product(p.ravel().astype(float), x, v, *args)  # noqa: E731
        return LinearOperator((x.size, x.size), product, dtype=float)


def _compiled(function: Callable[..., Any]) -> Callable[..., Array]:
    """What is no array or float, such as a size or a name, is compiled into it."""

    @partial(jax.jit, static_argnums=(0, 1))
    def jitted(tree: Any, fixed: tuple[Any, ...], traced: list[Any]) -> Any:
        leaves = [b if a is None else a for a, b in zip(fixed, traced, strict=True)]
        return function(*tree.unflatten(leaves))

    def call(*inputs: Any) -> Array:
        leaves, tree = jax.tree.flatten(inputs)
        traced = [leaf if isinstance(leaf, _TRACED) else None for leaf in leaves]
        fixed = tuple(None if isinstance(leaf, _TRACED) else leaf for leaf in leaves)
        with jax.enable_x64(True):
            return np.array(jitted(tree, fixed, traced))

    return call
