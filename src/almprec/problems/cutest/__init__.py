"""CUTEst problems, through pycutest where CUTEst is installed and through S2MPJ elsewhere."""

import difflib
import importlib.util
import math
import numbers
from collections.abc import Collection
from typing import Literal

from . import _pycutest, _s2mpj
from ._problem import CutestProblem

__all__ = ["CutestProblem", "check", "load_cutest", "resolve_backend"]

BACKENDS = ("auto", "pycutest", "s2mpj")
_PACKAGES = {"pycutest": ("pycutest",), "s2mpj": ("casadi", "optiprofiler")}


def load_cutest(name: str, *sizes: float, backend: str = "auto") -> CutestProblem:
    """Load a CUTEst problem, ready for `almprec.minimize(**problem.kwargs)`.

    Parameters
    ----------
    name
        The problem's name in any letter case, such as "HS71" or "HUES-MOD".
    sizes
        Values for the problem's parameters, in the order of its SIF file.
    backend
        "pycutest", "s2mpj", or "auto": pycutest if CUTEst is installed and the folder that
        MASTSIF names holds the problem, otherwise S2MPJ.

    Returns
    -------
    CutestProblem
        With name, backend, n, m, x0, fun, jac, hess, bounds, constraints and kwargs. Its backend
        is "s2mpj-untraced" for the few problems that need S2MPJ's own, slow evaluator. Integer
        variables are relaxed to continuous ones; `integers` has their indices.

    Raises
    ------
    ValueError
        For an unknown name or back end, or sizes that the problem does not take.
    ImportError
        If the `cutest` extra is missing, or CUTEst is missing and pycutest was asked for.
    """
    if not isinstance(name, str):
        raise ValueError(f"name must be a string such as 'HS71', not {name!r}")
    if resolve_backend(backend) == "pycutest":
        catalog = _pycutest.catalog()
        if backend == "pycutest" or _match(name, catalog):
            name = _look_up(name, catalog, f"the folder that MASTSIF names ({_pycutest.folder()})")
            return _pycutest.load(name, _checked_sizes(name, sizes, _pycutest.parameters(name)))
        resolve_backend("s2mpj")
    from . import _traced  # imports CasADi

    name = _look_up(name, _s2mpj.catalog(), "S2MPJ")
    return _traced.load(name, _checked_sizes(name, sizes, _s2mpj.parameters(name)))


def check(name: str, sizes: tuple[float, ...] = ()) -> None:
    """Raise the ValueError that S2MPJ would for this name and these sizes, but load nothing."""
    name = _look_up(name, _s2mpj.catalog(), "S2MPJ")
    if sizes:
        _checked_sizes(name, sizes, _s2mpj.parameters(name))


def resolve_backend(backend: str = "auto") -> Literal["pycutest", "s2mpj"]:
    """The back end that `backend` stands for on this machine, whichever SIF files it has."""
    if backend not in BACKENDS:
        raise ValueError(f"backend must be one of {', '.join(BACKENDS)}, not {backend!r}")
    obstacle = None if backend == "s2mpj" else _pycutest.obstacle()
    use_pycutest = backend == "pycutest" or (backend == "auto" and obstacle is None)
    chosen: Literal["pycutest", "s2mpj"] = "pycutest" if use_pycutest else "s2mpj"
    for package in (*_PACKAGES[chosen], "filelock", "platformdirs"):
        if importlib.util.find_spec(package) is None:
            raise ImportError(
                f"CUTEst problems need the cutest extra ({package} is missing): "
                "pip install 'almprec[cutest]'"
            )
    if use_pycutest and obstacle:
        raise ImportError(
            f"the pycutest back end cannot run: {obstacle}. "
            f"See {_pycutest.GUIDE}, or use the s2mpj back end, which needs no compiler"
        )
    return chosen


def _match(name: str, known: Collection[str]) -> str | None:
    spellings = {k.replace("-", "M").upper(): k for k in known}  # S2MPJ's HUESmMOD
    spellings |= {f"N{k}": k for k in known if k[0].isdigit()}  # and its n3PK
    spellings |= {k.upper(): k for k in known}
    return spellings.get(name.strip().upper().removesuffix(".SIF"))


def _look_up(name: str, known: Collection[str], where: str) -> str:
    if found := _match(name, known):
        return found
    near = difflib.get_close_matches(name.upper(), list(known))
    hint = f"; did you mean {' or '.join(near)}?" if near else ""
    raise ValueError(f"no CUTEst problem {name!r} in {where}{hint}")


def _checked_sizes(
    name: str, sizes: tuple[float, ...], parameters: dict[str, type]
) -> tuple[float, ...]:
    if len(sizes) > len(parameters):
        takes = f"only {', '.join(parameters)}" if parameters else "no size"
        raise ValueError(f"{name} takes {takes}, but was given {', '.join(map(repr, sizes))}")
    checked: list[float] = []
    for size, (key, kind) in zip(sizes, parameters.items(), strict=False):
        if not (isinstance(size, numbers.Real) and math.isfinite(size)):
            raise ValueError(f"the parameter {key} of {name} must be a number, not {size!r}")
        if kind is int and size != int(size):
            raise ValueError(f"the parameter {key} of {name} must be an integer, not {size!r}")
        checked.append(kind(size))
    return tuple(checked)
