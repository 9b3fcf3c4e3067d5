"""AMPL's protocol, which Pyomo and JuMP speak too: `almprec STUB -AMPL [KEY=VALUE ...]`.

It reads STUB.nl and writes STUB.sol (Gay, "Hooking your solver to AMPL", 1997).
"""

import argparse
import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from almprec import __version__
from almprec._cli import _options, _output, _report
from almprec.interfaces import _ipopt
from almprec.interfaces._model import all_multipliers
from almprec.interfaces.files import read_model
from almprec.solver.options import read_options
from almprec.solver.status import Status

FLAG = "-AMPL"
#: AMPL's `solve_result_num`. Any other status is a failure.
_CODES = {Status.CONVERGED: 0, Status.INFEASIBLE: 200, Status.UNBOUNDED: 300, Status.LIMIT: 400}
_FAILURE = 500
_LONGEST_LINE = 1000  # of a header
_HAS_TOLERANCE = "3"  # as the second of the client's options, says that a tolerance follows them
_OF_VARIABLES = 4  # the kind of a suffix that has a real number for each variable


def run(words: Sequence[str]) -> tuple[dict[str, Any], str]:
    """No report, and a message. The status is in the file, and not in the exit code."""
    words = [word for word in words if word != FLAG]
    if not words:
        raise ValueError(f"{FLAG} needs the name of a .nl file before it")
    stub = words[0].removesuffix(".nl")
    settings = [*_paired(os.environ.get("almprec_options", "")), *words[1:]]  # noqa: SIM112
    try:
        given = dict(map(_options.setting, settings))
    except argparse.ArgumentTypeError as error:
        raise ValueError(str(error)) from None
    if _ipopt.takes_maximum(given):
        raise ValueError("a negative obj_scaling_factor is not supported; let the model maximize")
    read_options(options := _ipopt.translated(given))
    _output.check_output(f"{stub}.sol", flag="the solution", suffixes=[".sol"])

    model = read_model(Path(f"{stub}.nl"))
    result = model.solve(**options)
    message = f"almprec {__version__}: {_report.message(result)}"
    with open(f"{stub}.nl", "rb") as file:
        first = file.readline(_LONGEST_LINE).decode("latin-1")
    _output.write_whole(f"{stub}.sol", _solution(result, model.maximize, message, first).encode())
    return {}, message


def _paired(text: str) -> list[str]:
    """AMPL allows `key=value`, `key = value` and `key value`."""
    words, settings = iter(shlex.split(re.sub(r"\s*=\s*", "=", text))), []
    for word in words:
        settings.append(word if "=" in word else f"{word}={next(words, '')}")
    return settings


def _echo(first_line: str) -> tuple[list[Any], list[Any]]:
    """The client wants its options back, as the .nl file begins with them, and their tolerance."""
    found = re.match(r"[gb]([3-9])((?:[ \t]+[-+.\deE]+)+)", first_line)
    count, words = (int(found[1]), found[2].split()) if found else (0, [])
    if len(words) < max(count, 1):
        return [3, 1, 1, 0], []
    tolerance = (words[count : count + 1] or [0]) if words[1] == _HAS_TOLERANCE else []
    return [count + 2 * len(tolerance), *words[:count]], tolerance


def _solution(result: OptimizeResult, maximize: bool, message: str, first_line: str) -> str:
    """AMPL's duals are the rates at which the optimal f changes with each limit."""
    x, duals, reduced_costs = result.x, 0.0 - all_multipliers(result), -result.bound_multipliers
    options, tolerance = _echo(first_line)
    lines = [" ".join(message.split()), "", "Options", *options]
    lines += [duals.size, duals.size, x.size, x.size, *tolerance, *duals.tolist(), *x.tolist()]
    lines.append(f"objno 0 {_CODES.get(result.status, _FAILURE)}")
    # Pyomo's and JuMP's users know the multipliers of the bounds by Ipopt's names.
    at_lower = (reduced_costs > 0) != maximize
    for name, side in ("ipopt_zL_out", at_lower), ("ipopt_zU_out", ~at_lower):
        values = np.where(side, reduced_costs, 0.0).tolist()
        lines += [f"suffix {_OF_VARIABLES} {x.size} {len(name) + 1} 0 0", name]
        lines += [f"{j} {value}" for j, value in enumerate(values)]
    return "".join(f"{line}\n" for line in lines)
