"""AMPL's .nl format (Gay, "Writing .nl files", Sandia report SAND2005-7907P).

CasADi reads the expressions. It takes no comments, suffixes or second objective, and does not
notice a file that is cut short, so it gets only expressions that `segments` has checked. The
linear parts are tables, and go straight into a sparse matrix, where presolve can see them.
"""

import contextlib
import io
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from almprec._types import Matrix
from almprec.interfaces._extras import needing
from almprec.interfaces._model import Model
from almprec.interfaces._names import refuse_integers
from almprec.interfaces._nl.binary import as_text
from almprec.interfaces._nl.segments import Segments

with needing("files"):
    import casadi as ca

    from almprec.interfaces._nl.operators import Operators
    from almprec.interfaces._symbolic import Symbolic

# Characters in an expression. CasADi's search for shared terms takes the square of a sum's length.
_LONGEST_SHARED = 20_000
_HEADER = "g3 1 1 0\n{} {} 1 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n"


def read_nl(contents: str | bytes, columns: list[str] | None, rows: list[str] | None) -> Model:
    """Bytes are in the binary form. Of several objectives the first counts, as in AMPL."""
    file = Segments(as_text(contents) if isinstance(contents, bytes) else contents)
    n, m = file.n, file.m
    # Names that were left by another model are of no use.
    columns = columns if columns and len(columns) == n else [f"v{j}" for j in range(n)]
    fitting = rows and len(rows) == m + file.objectives
    rows = rows[:m] if rows and fitting else [f"c{i}" for i in range(m)]
    refuse_integers([columns[j] for j in file.integers()])
    file.refuse_unknown_operators(rows)

    # The format has the nonlinear constraints first.
    constants = [re.fullmatch(r"n(\S+)\n", body) for body in file.constraints]
    k = max((i + 1 for i, constant in enumerate(constants) if not constant), default=0)
    A, q, (c_lower, c_upper) = file.matrix("J", m), file.matrix("G", 1), file.limits("r")
    x, f, c = _expressions(file, k)
    symbolic = Symbolic(x, f + _times(q, x), c + _times(A[:k], x))
    constraints: list[Any] = symbolic.constraint(c_lower[:k], c_upper[:k])
    if k < m:
        b = np.array([float(constant[1]) for constant in constants[k:] if constant])
        constraints.append(LinearConstraint(A[k:], c_lower[k:] - b, c_upper[k:] - b))
    return Model(
        **symbolic.objective(),
        x0=file.start(),
        bounds=Bounds(*file.limits("b")),
        constraints=constraints,
        maximize=file.maximize,
        variable_names=columns,
        constraint_names=rows,
    )


def _expressions(file: Segments, k: int) -> tuple[Any, Any, Any]:
    """x, and the nonlinear parts of f and of the first k constraints, in SX."""
    operators = Operators(file.n + len(file.definitions))
    parts = list(map(operators.taken_out, file.definitions))
    parts.append(f"O0 0\n{operators.taken_out(file.objective)}")
    rows = [*map(operators.taken_out, file.constraints[:k]), *operators.operands]
    parts += [f"C{i}\n{body}" for i, body in enumerate(rows)]
    n = operators.first + len(operators.uses) if operators.uses else file.n
    parts.insert(0, _HEADER.format(n, len(rows)))
    builder = ca.NlpBuilder()
    # CasADi prints a place in the file before it raises an error.
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        path = Path(folder, "model.nl")
        path.write_text("".join(parts), encoding="ascii")
        try:
            builder.import_nl(str(path))
            function = ca.Function("nl", [ca.vcat(builder.x)], [builder.f, ca.vcat(builder.g)])
            x = ca.SX.sym("x", n)
            f, c = function(x)
            c, new = ca.reshape(c, len(rows), 1), x[min(operators.first, n) : n, 0]
            f, c = operators.put_back(new, c[k : len(rows), 0], [f, c[:k, 0]])
        except RuntimeError as error:
            cause = re.sub(r"^.*\.cpp:\d+: ", "", str(error).strip().splitlines()[-1])
            raise ValueError(f"an expression is damaged: {cause}") from None
    # A file repeats a shared term in full, and each derivative would pay for that again.
    if max(map(len, file.definitions + file.constraints), default=0) <= _LONGEST_SHARED:
        c = ca.cse(c)
    return x[: file.n], f, ca.reshape(c, k, 1)


def _times(A: Matrix, x: Any) -> Any:
    return ca.mtimes(ca.DM(sparse.csc_matrix(A)), x)
