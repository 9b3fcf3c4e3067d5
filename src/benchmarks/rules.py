"""Switch off one rule of the solver at a time, and see what it has earned."""

import pkgutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import almprec
from benchmarks import command, lists
from benchmarks.contest import Settings
from benchmarks.practice import PRACTICE
from benchmarks.scores import geometric_mean
from benchmarks.solvers import without_hessians
from benchmarks.timing import isolated, restart_with_one_thread, timed
from reproduction.judge import FEASIBLE, judge, solved
from reproduction.plumbing.results import Row

ALL_ON = "none"
_WORTH = 1.01  # the factor on the steps that a rule must save, if it solves no more problems


def _problems(settings: Settings) -> Iterator[tuple[str, dict[str, Any], float | None]]:
    """Each with its best f. A problem from practice has none, and counts if it converges."""
    for entry in lists.read_list(settings["problems"])[: settings["first"]]:
        yield entry.label, lists.arguments(entry.load(), None, 0), entry.best_f
    for name, size in settings["practice"].items():
        try:
            yield name, PRACTICE[name](size).kwargs, None
        except ModuleNotFoundError as error:
            print(f"{name} is left out, as {error.name} is not installed", file=sys.stderr)


def _measure(call: dict[str, Any], best_f: float | None, off: Settings, timing: Settings) -> Row:
    """`off` has the values that switch a rule off. None makes a function do nothing."""
    with ExitStack() as stack:
        for name, value in off.items():
            idle = mock.Mock(return_value=None)
            stack.enter_context(
                mock.patch(f"almprec.solver.{name}", idle if value is None else value)
            )
        result = timed(lambda: almprec.minimize(**call), **timing).value
    verdict = judge(call, result.x)
    right = verdict.violation <= FEASIBLE if best_f is None else solved(verdict, best_f)
    return {"solved": bool(result.success and right), "steps": result.counts["inner"]}


def gone(off: Settings) -> list[str]:
    """The names of a rule that the solver does not have."""
    found = []
    for name in off:
        try:
            pkgutil.resolve_name(f"almprec.solver.{name}")
        except (ImportError, AttributeError):
            found.append(name)
    return found


def _rules(given: dict[str, Settings], only: list[str] | None) -> dict[str, Settings]:
    """Those that are asked for and exist, after the solver as it is. Nothing if there are none."""
    rules = {}
    for name, off in given.items():
        if names := gone(off):
            print(f"{name!r} is left out, as there is no {names[0]}", file=sys.stderr)
        elif only is None or name in only:
            rules[name] = off
    return rules and {ALL_ON: {}} | rules


def run(settings: Settings) -> list[Row]:
    kinds = {True: settings["off"], False: settings.get("off_without_hessians", {})}
    rules = {hessians: _rules(given, settings.get("only")) for hessians, given in kinds.items()}
    rows = []
    for problem, exact, best_f in _problems(settings):
        for hessians in filter(rules.get, rules):
            call = exact if hessians else without_hessians(exact)
            with suppress(Exception):  # it will fail again in its own process, and get its row
                almprec.minimize(**call, max_inner=2)  # loads the kernels once, for all the forks
            for rule, off in rules[hessians].items():
                row = isolated(partial(_measure, call, best_f, off, settings["timing"]))
                facts = {"problem": problem, "hessians": hessians, "rule": rule, "solved": False}
                rows.append(facts | row)
    return rows


def main(argv: list[str] | None = None) -> None:
    settings = lists.read_settings()["rules"]
    names = [*settings["off"], *settings.get("off_without_hessians", ())]
    args = command.parser("rules", __doc__, names).parse_args(argv)
    settings = command.overridden(settings, args)
    rows = run(settings)
    command.save(args, settings, rows)
    print(earnings(rows).to_string(index=False))


def earnings(rows: list[Row]) -> pd.DataFrame:
    """For each rule: the problems lost and won without it, and its steps over the usual ones."""
    usual = {(r["problem"], r["hessians"]): r for r in rows if r["rule"] == ALL_ON}
    lines = []
    for rule in dict.fromkeys(row["rule"] for row in rows if row["rule"] != ALL_ON):
        pairs = [(usual[r["problem"], r["hessians"]], r) for r in rows if r["rule"] == rule]
        lost = [on["problem"] for on, off in pairs if on["solved"] and not off["solved"]]
        won = [on["problem"] for on, off in pairs if off["solved"] and not on["solved"]]
        both = [(on, off) for on, off in pairs if on["solved"] and off["solved"]]
        ratios = pd.Series([(b["steps"] + 1) / (a["steps"] + 1) for a, b in both], dtype=float)
        steps = geometric_mean(ratios), ratios.max(), ratios.min()
        lines.append([rule, " ".join(lost), " ".join(won), *np.round(steps, 3)])
    return pd.DataFrame(lines, columns=["switched off", "lost", "won", "steps", "most", "least"])


def section(rows: list[Row], settings: Settings) -> str:
    table = earnings(rows).set_index("switched off")
    net = table.lost.str.split().map(len) - table.won.str.split().map(len)
    saving = (net == 0) & (table.steps > _WORTH)
    idle = ", ".join(table.index[(net <= 0) & ~saving]) or "none"
    return f"""## What the rules earn

{len(table)} rules of the solver are switched off, one at a time, on
{len({row["problem"] for row in rows})} problems from CUTEst `{settings["problems"]}` and from
practice. For {(net > 0).sum()}, fewer are then solved, and for another {saving.sum()} the steps
grow by over {_WORTH - 1:.0%} in the mean. The rest: {idle}."""


if __name__ == "__main__":
    restart_with_one_thread()
    main()
