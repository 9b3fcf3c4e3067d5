"""Linear and quadratic programs in the MPS and LP formats, read by HiGHS."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeWarning

from almprec._types import Matrix
from almprec.interfaces._extras import needing
from almprec.interfaces._model import Model
from almprec.interfaces._names import listed, refuse_integers

with needing("files"):
    import highspy

# HiGHS would read an LP file that is cut short as a smaller model.
_LAST_WORD = {"mps": "ENDATA", "lp": "End"}
_SETTINGS = {"log_to_console": False, "small_matrix_value": 1e-12}
_SETTINGS |= {"large_matrix_value": np.inf, "infinite_cost": np.inf}
#: The warnings after which HiGHS goes on with another model than the file's.
_MISREAD = re.compile("not defined|duplicate nonzero|the same name|constant on the left")
_SENSE = re.compile(r"(?im)^ *OBJSENSE\s+(?:^\*.*\s+)*(\S+)")


def read_with_highs(text: str, kind: str) -> Model:
    if not re.search(rf"(?im)(^|\s){_LAST_WORD[kind]}\s*(\\.*)?$", text):
        raise ValueError(
            f"it has no {_LAST_WORD[kind]}, so it is cut short or no {kind.upper()} file"
        )
    model = _parsed(text, kind)
    lp, H = model.lp_, model.hessian_
    n, m, names = lp.num_col_, lp.num_row_, list(lp.col_names_)
    if not n:
        raise ValueError("it has no variables")
    names = names or [f"x{j}" for j in range(n)]
    kinds = np.array([int(each) for each in lp.integrality_])
    semi = kinds == int(highspy.HighsVarType.kSemiContinuous)
    refuse_integers([names[j] for j in np.flatnonzero((kinds > 0) & ~semi)])
    refuse_integers([names[j] for j in np.flatnonzero(semi)], "semi-continuous")
    P = None
    if H.dim_:
        triangle = _by_columns(H, (n, n))
        P = triangle + sparse.tril(triangle, -1).T
    rows = LinearConstraint(_by_columns(lp.a_matrix_, (m, n)), lp.row_lower_, lp.row_upper_)
    used = np.array(lp.col_cost_, bool) | np.diff(lp.a_matrix_.start_).astype(bool)
    if (idle := np.flatnonzero(~used if P is None else ~used & (np.diff(P.indptr) == 0))).size:
        _warn(f"in no row and not in f, so perhaps misspelt: {listed([names[j] for j in idle])}")
    return Model.quadratic(
        P,
        lp.col_cost_,
        lp.offset_,
        bounds=Bounds(lp.col_lower_, lp.col_upper_),
        constraints=[rows] if m else [],
        maximize=_maximizes(text) if kind == "mps" else lp.sense_ == highspy.ObjSense.kMaximize,
        variable_names=names,
        constraint_names=list(lp.row_names_) or [f"c{i}" for i in range(m)],
    )


def _maximizes(mps: str) -> bool:
    """HiGHS takes what it does not know for MIN, even `OBJSENSE MAXIMIZE` on one line."""
    if not (sense := _SENSE.search(mps)):
        if mps.startswith("*SENSE:Maximize"):  # as PuLP writes by default
            _warn("only a comment says to maximize, so the model is minimized; add OBJSENSE MAX")
        return False
    if sense[1].upper()[:3] not in ("MIN", "MAX"):
        raise ValueError(f"its OBJSENSE is {sense[1]!r}, and neither MIN nor MAX")
    return sense[1].upper().startswith("MAX")


def _parsed(text: str, kind: str) -> Any:
    highs, log = highspy.Highs(), list[str]()
    for name, value in _SETTINGS.items():
        highs.setOptionValue(name, value)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"model.{kind}")
        path.write_text(text, encoding="utf-8")
        failed = highs.readModel(str(path)) == highspy.HighsStatus.kError
    errors, remarks = ([_one_line(m) for m in log if m.startswith(w)] for w in ("ERROR", "WARNING"))
    errors += [re.sub("(:| is) ignored$", "", each) for each in remarks if _MISREAD.search(each)]
    if failed or errors:
        raise ValueError(errors[0].replace(str(path), "it") if errors else "HiGHS cannot read it")
    if remarks:
        more = f" (and {len(remarks) - 1} more warnings)" if remarks[1:] else ""
        _warn(f"HiGHS, reading the file: {remarks[0]}{more}")
    return highs.getModel()


def _warn(message: str) -> None:
    warnings.warn(message, OptimizeWarning, stacklevel=4)


def _one_line(message: str) -> str:
    cause = message.partition("\n")[0].partition(":")[2].strip()
    place = re.search(r"--> .*:(\d+):\d+", message)
    return f"line {place[1]}: {cause}" if place else cause


def _by_columns(A: Any, shape: tuple[int, int]) -> Matrix:
    parts = np.array(A.value_, float), np.array(A.index_, int), np.array(A.start_, int)
    return sparse.csc_array(parts, shape=shape).tocsr()
