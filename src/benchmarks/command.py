"""What the commands that run a part of the benchmarks have in common."""

import argparse
from collections.abc import Collection
from pathlib import Path
from typing import Any

from reproduction.plumbing import results


def names(known: Collection[str]) -> dict[str, Any]:
    """For `add_argument`: a list of names with commas between, each one of `known`."""

    def parse(text: str) -> list[str]:
        if unknown := [name for name in text.split(",") if name not in known]:
            raise argparse.ArgumentTypeError(f"{unknown[0]!r} is not one of {', '.join(known)}")
        return text.split(",")

    return {"type": parse, "metavar": "A,B"}


def positive(text: str) -> float:
    if not float(text) > 0:
        raise argparse.ArgumentTypeError("must be positive")
    return float(text)


def parser(
    module: str, about: str | None, problems: Collection[str], solvers: Collection[str] = ()
) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(f"python -m benchmarks.{module}", description=about)
    add = made.add_argument
    if problems:
        add("--only", **names(problems), help="just these problems")
    if solvers:
        add("--solvers", **names(solvers), help=f"from {', '.join(solvers)}")
    add("--time-limit", type=positive, help="CPU seconds for each solve")
    add("--repeats", type=int, help="the most runs of a short solve")
    add("--output", type=Path, metavar="FILE.json", help="save the rows")
    return made


def overridden(settings: dict[str, Any], args: argparse.Namespace) -> dict[str, Any]:
    """The settings of workflow/bench.yaml, with the flags that were given laid over them."""
    given = {key: value for key, value in vars(args).items() if value is not None}
    timing = {key: given.pop(key, default) for key, default in settings["timing"].items()}
    given.pop("output", None)
    return settings | given | {"timing": timing}


def save(args: argparse.Namespace, settings: dict[str, Any], rows: list[results.Row]) -> None:
    if args.output:
        results.write(args.output, settings=settings, rows=rows)
