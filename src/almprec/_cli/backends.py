"""List the back ends for P_M, and those for CUTEst."""

import argparse
import inspect
from typing import Any

from almprec import auxiliary
from almprec._cli import _output
from almprec.problems.cutest import BACKENDS, resolve_backend

EXAMPLE = "almprec backends --json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none of its own."""


def run(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    report = {
        "aux": {name: _auxiliary(name) for name in auxiliary.names()},
        "cutest": {name: _cutest(name) for name in BACKENDS if name != "auto"},
    }
    aux, cutest = (
        _output.aligned({f"  {name}": _line(facts) for name, facts in group.items()})
        for group in report.values()
    )
    return report, f"For P_M (--aux):\n{aux}\n\nFor CUTEst (--backend):\n{cutest}"


def _auxiliary(name: str) -> dict[str, Any]:
    try:
        build = auxiliary._builder(name, {})
        parameters = list(inspect.signature(build).parameters.values())[1:]
    except Exception as error:  # It is anybody's code, and must not hide the others.
        return {"available": False, "description": f"{type(error).__name__}: {error}"}
    text = getattr(inspect.getmodule(build), "__doc__", None) or build.__doc__ or ""
    return {
        "available": True,
        "description": text.strip().partition("\n")[0],
        "options": {p.name: p.default for p in parameters if p.default is not p.empty},
    }


def _cutest(name: str) -> dict[str, Any]:
    try:
        resolve_backend(name)
    except ImportError as error:
        return {"available": False, "description": str(error)}
    return {"available": True, "description": ""}


def _line(facts: dict[str, Any]) -> str:
    if not facts["available"]:
        return f"unavailable: {facts['description']}"
    options = ", ".join(f"{key}={value}" for key, value in facts.get("options", {}).items())
    return (facts["description"] or "available") + (f" [{options}]" if options else "")
