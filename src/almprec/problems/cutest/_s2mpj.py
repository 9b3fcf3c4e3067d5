"""S2MPJ, the Python translation of CUTEst that the optiprofiler wheel ships.

Its files expect to be on `sys.path`. They are run in private name spaces instead.
"""

import builtins
import functools
import importlib.util
import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from almprec._types import Array

from ._cache import import_file
from ._problem import Functions, Vectors

# S2MPJ gives these six variables. Each is HS92 in its first few variables.
_TRUE_SIZES = {"HS88": 2, "HS89": 3, "HS90": 4, "HS91": 5}
# S2MPJ drops the SIF files' mark INTEGER. These are the names of the variables that bear it.
_INTEGERS = {
    **dict.fromkeys(["AVGASA", "AVGASB", "C-RELOAD"], ("X",)),
    **dict.fromkeys(["BATCH", "OPTPRLOC", "SYNTHES1", "SYNTHES2", "SYNTHES3"], ("Y",)),
    "FEEDLOC": ("S", "W", "Z"),
}


def root() -> Path:
    # Importing optiprofiler would import matplotlib and pandas.
    spec = importlib.util.find_spec("optiprofiler")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent / "problem_libs" / "s2mpj" / "src"


@functools.cache
def catalog() -> dict[str, Path]:
    """Each problem's file by its CUTEst name: S2MPJ writes m for "-" and n before a digit."""
    files = sorted((root() / "python_problems").glob("[!_]*.py"))
    return {file.stem.removeprefix("n").replace("m", "-"): file for file in files}


def _file(name: str) -> Path:
    return catalog()["HS92" if name in _TRUE_SIZES else name]


def source(name: str) -> str:
    return _file(name).read_text(encoding="utf-8")


def parameters(name: str) -> dict[str, type]:
    """The problem's size parameters in order, each with its type."""
    found = re.findall(r"v_\['([^']+)'\] = (int|float)\(args\[\d+\]\)", source(name))
    return {key: int if kind == "int" else float for key, kind in found}


@functools.cache
def _library() -> dict[str, Any]:
    namespace = vars(import_file("s2mpjlib", root() / "s2mpjlib.py"))
    return {key: value for key, value in namespace.items() if not key.startswith("_")}


def problem_class(name: str, numpy: Any = np, **library: Any) -> Any:
    """The problem's class, optionally on stand-ins for NumPy and for S2MPJ's helpers."""
    modules = {"numpy": numpy, "s2mpjlib": SimpleNamespace(**(_library() | library))}

    def private_import(module: str, *args: Any, **kwargs: Any) -> Any:
        return modules.get(module) or __import__(module, *args, **kwargs)

    namespace = {"__name__": name, "__builtins__": vars(builtins) | {"__import__": private_import}}
    exec(compile(source(name), _file(name), "exec"), namespace)
    return namespace[_file(name).stem]


def instance(name: str, sizes: tuple[float, ...]) -> Any:
    """S2MPJ's problem object, with the constraints in the SIF file's order, as in CUTEst."""
    try:
        p = problem_class(name)(*sizes)
    except Exception as error:  # Generated code checks nothing, so any error may come.
        with_sizes = f" with the sizes {sizes}" if sizes else ""
        raise ValueError(f"S2MPJ cannot set up {name}{with_sizes}: {error!r}") from error
    if p.n < 1:
        raise ValueError(f"{name} has no variables with the sizes {sizes}")
    if name in _TRUE_SIZES:
        p.n = n = _TRUE_SIZES[name]
        p.x0, p.xlower, p.xupper = p.x0[:n], p.xlower[:n], p.xupper[:n]
        p.grelt[0], p.elvar[-1] = p.grelt[0][:n], p.elvar[-1][:n]
    groups = np.asarray(getattr(p, "congrps", []), dtype=int)
    order = np.argsort(groups)
    p.congrps = groups[order]
    p.clower = np.ravel(getattr(p, "clower", []))[order]
    p.cupper = np.ravel(getattr(p, "cupper", []))[order]
    p.getglobs()
    return p


def integers(name: str, sizes: tuple[float, ...]) -> list[bool]:
    """Which variables are integers; empty if none is."""
    if name not in _INTEGERS:
        return []
    return [label.startswith(_INTEGERS[name]) for label in instance(name, sizes).xnames]


def vectors(p: Any) -> Vectors:
    return Vectors.from_sif(p.x0, p.xlower, p.xupper, p.clower, p.cupper)


def functions(p: Any) -> Functions:
    """S2MPJ's own evaluator: general, and about a thousand times slower than a trace."""

    def objective(x: Array, outputs: int) -> Any:
        return p.evalgrsum(True, p.objgrps, np.array(x, dtype=float).reshape(p.n, 1), outputs)

    def constraints(x: Array, outputs: int) -> Any:
        return p.evalgrsum(False, p.congrps, np.array(x, dtype=float).reshape(p.n, 1), outputs)

    def c_hess(x: Array, v: Array) -> csr_array:
        terms = (vi * csr_array(H) for vi, H in zip(v, constraints(x, 3)[2], strict=True))
        return csr_array(sum(terms, csr_array((p.n, p.n))))

    return Functions(
        f=lambda x: float(np.asarray(objective(x, 1)).item()),
        grad=lambda x: np.ravel(objective(x, 2)[1]),
        hess=lambda x: csr_array(objective(x, 3)[2]),
        c=lambda x: np.ravel(constraints(x, 1)),
        jac=lambda x: csr_array(constraints(x, 2)[1]),
        c_hess=c_hess,
    )
