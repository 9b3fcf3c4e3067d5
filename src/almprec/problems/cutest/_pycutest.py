"""Compiled CUTEst, through the extension module that pycutest builds for each problem.

Importing pycutest extends `sys.path`, and its cache has no lock and trusts half-built entries. So
it runs in a child process, and only the module that it built is loaded here.
"""

import functools
import hashlib
import importlib.metadata
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from almprec._types import Array

from ._cache import cached, entry_name, import_file
from ._problem import CutestProblem, Functions, Vectors, assemble

GUIDE = "https://jfowkes.github.io/pycutest/_build/html/install.html"

_BUILD = "import sys, pycutest; pycutest.import_problem(sys.argv[1], 'problem', None, sys.argv[2:])"
_FIELD = 12  # characters of a number in a SIF file; SIFDecode cuts off any more


def obstacle() -> str | None:
    """Why pycutest cannot work on this machine, if it cannot."""
    spec = importlib.util.find_spec("pycutest")
    if spec is None or spec.origin is None:
        return "pycutest is not installed"
    try:
        paths = import_file("system_paths", Path(spec.origin).with_name("system_paths.py"))
        paths.check_platform()
        paths.get_cutest_path()
        paths.get_sifdecoder_path()
    except (RuntimeError, ImportError, OSError):
        return "CUTEst or SIFDecode is not installed, or CUTEST and SIFDECODE do not point to them"
    return None if shutil.which("gfortran") else "gfortran is not installed"


def folder() -> Path | None:
    """The folder of SIF files."""
    value = os.environ.get("MASTSIF")
    return Path(value).absolute() if value else None


def catalog() -> dict[str, Path]:
    sif_folder = folder()
    return {file.stem: file for file in sif_folder.glob("*.SIF")} if sif_folder else {}


def _source(name: str) -> str:
    return catalog()[name].read_text(encoding="latin-1")


def parameters(name: str) -> dict[str, type]:
    """The problem's size parameters in order, each with its type."""
    found = re.findall(r"^ ([IR])E (\S+) .*\$-PARAMETER", _source(name), re.MULTILINE)
    return {key: int if kind == "I" else float for kind, key in found}


def _marked(source: str) -> str:
    """The collection marks variables as INTEGER, but SIFDecode heeds only 'INTEGER'."""
    return re.sub(r"^( [X ]  .{10})INTEGER(?: {2}| ?$)", r"\1'INTEGER'", source, flags=re.MULTILINE)


def _numeral(size: float) -> str:
    """As many digits as the field holds."""
    forms = (str(size), *(f"{size:.{digits}e}" for digits in range(_FIELD, -1, -1)))
    fixed = f"{size:.{_FIELD}f}"[:_FIELD]
    fitting = [next(form for form in forms if len(form) <= _FIELD), fixed]
    return min(fitting, key=lambda form: abs(float(form) - size))


def _options(settings: dict[str, float]) -> list[str]:
    """For SIFDecode. pycutest would put the sizes into a module's name, where a dot breaks it."""
    listed = ",".join(f"{key}={_numeral(size)}" for key, size in settings.items())
    # Without -force, SIFDecode takes only the sizes that the SIF file lists in its comments.
    return ["-force", "-param", listed] if settings else []


def _build(entry: Path, name: str, source: str, options: list[str]) -> None:
    work = entry / "work"
    work.mkdir()
    (work / f"{name}.SIF").write_text(source, encoding="latin-1")
    child = subprocess.run(
        [sys.executable, "-c", _BUILD, name, *options],
        env=os.environ | {"PYCUTEST_CACHE": str(work), "MASTSIF": str(work)},
        capture_output=True,
        text=True,
        errors="replace",
    )
    if child.returncode:
        cause = " ".join([*child.stdout.split(), *child.stderr.strip().splitlines()[-1:]])
        raise ValueError(f"pycutest cannot build {name}: {cause[-300:]}")
    next(work.glob("*/problem*")).rename(entry / "module")
    for scratch in (work, entry / "module" / "build"):
        shutil.rmtree(scratch, ignore_errors=True)
    (entry / "checksum").write_text(_checksum(entry), encoding="ascii")


def _checksum(entry: Path) -> str:
    files = sorted(file for file in (entry / "module").iterdir() if file.is_file())
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@functools.cache
def _set_up(entry: Path) -> tuple[Any, dict[str, Any]]:
    """CUTEst holds a problem's data in static storage, so each is set up once per process."""
    # A damaged library or data file would end the process, not raise.
    if _checksum(entry) != (entry / "checksum").read_text(encoding="ascii"):
        raise OSError(f"{entry} has changed since it was built")
    module = import_file(entry.name, entry / "module" / "__init__.py")
    return module, module.setup()


def _functions(module: Any, n: int, m: int) -> Functions:
    def plain(x: Array) -> Array:
        return np.ascontiguousarray(x, dtype=float)

    def hess(x: Array) -> csr_array:
        rows, columns, values = module.isphess(plain(x))
        return csr_array((values, (rows, columns)), shape=(n, n))

    def jac(x: Array) -> csr_array:
        _, columns, rows, values = module.scons(plain(x))
        return csr_array((values, (rows, columns)), shape=(m, n))

    def c_hess(x: Array, v: Array) -> csr_array:
        # pycutest offers only the Hessian of f + vᵀc, whose pattern does not depend on v.
        rows, columns, values = module.sphess(plain(x), plain(v))
        values = values - module.sphess(plain(x), np.zeros(m))[2]
        return csr_array((values, (rows, columns)), shape=(n, n))

    return Functions(
        f=lambda x: float(module.obj(plain(x))),
        grad=lambda x: module.grad(plain(x)),
        hess=hess,
        c=lambda x: module.cons(plain(x)),
        jac=jac,
        c_hess=c_hess,
    )


def load(name: str, sizes: tuple[float, ...]) -> CutestProblem:
    source = _marked(_source(name))
    options = _options(dict(zip(parameters(name), sizes, strict=False)))
    tools = importlib.metadata.version("pycutest"), np.__version__, sys.version
    key = entry_name(name, options, source, tools)
    module, info = cached(key, lambda entry: _build(entry, name, source, options), _set_up)
    vectors = Vectors.from_sif(*(info.get(field, ()) for field in ("x", "bl", "bu", "cl", "cu")))
    functions = _functions(module, info["n"], info["m"])
    return assemble(name, "pycutest", vectors, functions, info["vartype"])
