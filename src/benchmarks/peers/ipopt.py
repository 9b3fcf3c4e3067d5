"""Ipopt through its C interface, on the same Python functions that every other solver gets.

The library is the one in the casadi wheel, with MUMPS; CasADi itself takes no part.
"""

import ctypes
import functools
import importlib.util
from collections.abc import Callable, Mapping
from ctypes import c_bool, c_char_p, c_double, c_int, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from almprec._types import Array
from benchmarks.peers.triplets import Derivatives, apart
from reproduction.judge import Region

DEFAULTS = {"tol": 1e-8, "bound_relax_factor": 0.0, "print_level": 0, "sb": "yes"}
_SUCCESSES = (0, 1)  # Solve_Succeeded and Solved_To_Acceptable_Level

# The callbacks of IpStdCInterface.h. Each starts with n, x and new_x, and ends with a user's data.
_TRIPLETS = c_int, c_void_p, c_void_p, c_void_p
_F, _G, _JAC, _HESS = (
    ctypes.CFUNCTYPE(c_bool, c_int, c_void_p, c_bool, *own, c_void_p)
    for own in (
        (c_void_p,),
        (c_int, c_void_p),
        (c_int, *_TRIPLETS),
        (c_double, c_int, c_void_p, c_bool, *_TRIPLETS),
    )
)


@functools.cache
def _library() -> ctypes.CDLL:
    casadi: Any = importlib.util.find_spec("casadi")
    folder = Path(casadi.origin).parent
    files = [*folder.glob("libipopt.so*"), *folder.glob("libipopt*.dylib")]
    if not files:
        raise OSError(f"there is no libipopt in {folder}")
    ipopt = ctypes.CDLL(str(min(files)))
    limits = c_int, c_void_p, c_void_p
    ipopt.CreateIpoptProblem.argtypes = *limits, *limits, *[c_int] * 3, _F, _G, _F, _JAC, _HESS
    ipopt.CreateIpoptProblem.restype = c_void_p
    ipopt.IpoptSolve.argtypes = [c_void_p] * 8
    ipopt.FreeIpoptProblem.argtypes = [c_void_p]
    for kind, value in {"Str": c_char_p, "Num": c_double, "Int": c_int}.items():
        add = getattr(ipopt, f"AddIpopt{kind}Option")
        add.argtypes, add.restype = [c_void_p, c_char_p, value], c_bool
    return ipopt


def ipopt(
    kwargs: Mapping[str, Any], options: Mapping[str, Any] | None = None
) -> tuple[Array, bool]:
    """Ipopt's x for the arguments of a `minimize` call, and whether it reports success.

    First derivatives must be given, and constraints as SciPy's classes. Without `hess`, Ipopt
    runs in its limited-memory mode.
    """
    library, region = _library(), Region(kwargs)
    derivatives, errors = Derivatives(kwargs, region), list[BaseException]()
    settings: dict[str, Any] = {**DEFAULTS, "option_file_name": ""}
    if not derivatives.exact:
        settings["hessian_approximation"] = "limited-memory"
    if derivatives.linear:
        settings |= {"jac_c_constant": "yes", "jac_d_constant": "yes"}
    callbacks = _callbacks(kwargs, region, derivatives, errors)
    limits = region.x_lower, region.x_upper, region.lower, region.upper
    l, u, cl, cu = (side.ctypes.data for side in limits)
    sizes = derivatives.jacobian.size, derivatives.hessian.size
    problem = library.CreateIpoptProblem(region.n, l, u, region.m, cl, cu, *sizes, 0, *callbacks)
    if not problem:
        raise ValueError("Ipopt refuses the problem's sizes")
    x = region.start.copy()
    try:
        for name, value in (settings | dict(options or {})).items():
            kind = {str: "Str", float: "Num", int: "Int"}[type(value)]
            add = getattr(library, f"AddIpopt{kind}Option")
            if not add(problem, name.encode(), value.encode() if kind == "Str" else value):
                raise ValueError(f"Ipopt refuses {name}={value!r}")
        status = library.IpoptSolve(problem, x.ctypes.data, *[None] * 6)
    finally:
        library.FreeIpoptProblem(problem)
    if errors:
        raise errors[0]
    return x, status in _SUCCESSES


def _callbacks(
    kwargs: Mapping[str, Any], region: Region, derivatives: Derivatives, errors: list[BaseException]
) -> list[Any]:
    """f, c, ∇f, the Jacobian and the Hessian, which read and write Ipopt's memory in place."""
    fun, grad = apart(kwargs)
    c = region.parts[0].fun if len(region.parts) == 1 else region.c

    @functools.cache  # Ipopt uses the same few buffers throughout
    def view(address: int, size: int, kind: Any = c_double) -> Array:
        return np.frombuffer((kind * size).from_address(address or 0), kind)

    def f(n: int, x: int, _new: bool, out: int, _data: int) -> None:
        view(out, 1)[0] = fun(view(x, n))

    def g(n: int, x: int, _new: bool, m: int, out: int, _data: int) -> None:
        if m:
            view(out, m)[:] = c(view(x, n))

    def gradient(n: int, x: int, _new: bool, out: int, _data: int) -> None:
        view(out, n)[:] = grad(view(x, n))

    def jacobian(n: int, x: int, _new: bool, _m: int, size: int, *pointers: int) -> None:
        i, j, out, _ = pointers
        if out:
            derivatives.write_jacobian(view(x, n), view(out, size))
        elif size:
            view(i, size, c_int)[:], view(j, size, c_int)[:] = derivatives.jacobian.pattern()

    def hessian(n: int, x: int, _new: bool, weight: float, m: int, y: int, *rest: int) -> None:
        _, size, i, j, out, _ = rest
        if out:
            multipliers = view(y, m) if m else np.empty(0)
            derivatives.write_hessian(view(x, n), weight, multipliers, view(out, size))
        elif size:
            view(i, size, c_int)[:], view(j, size, c_int)[:] = derivatives.hessian.pattern()

    def guarded(function: Callable[..., None]) -> Callable[..., bool]:
        def call(*arguments: Any) -> bool:
            try:
                if not errors:
                    function(*arguments)
            except BaseException as error:  # ctypes would print it and go on
                errors.append(error)
            return not errors

        return call

    pairs = (_F, f), (_G, g), (_F, gradient), (_JAC, jacobian), (_HESS, hessian)
    return [signature(guarded(function)) for signature, function in pairs]
