"""The sections on the families of applications and on the problems from practice."""

from typing import Any, NamedTuple

import numpy as np

from benchmarks.contest import GENERAL, OURS, STATED, Settings
from benchmarks.markdown import NAMES, markdown_table, times
from benchmarks.scores import geometric_mean
from reproduction.plumbing.results import Row


class Family(NamedTuple):
    """One family's rows, by solver."""

    name: str
    rows: dict[str, Row]

    def fact(self, key: str) -> Any:
        return next(iter(self.rows.values()))[key]

    def cost(self, solver: str, key: str = "seconds") -> float:
        """NaN unless the solver has solved it."""
        row = self.rows.get(solver, {})
        return float(row.get(key, np.nan)) if row.get("solved") else np.nan

    def solved(self) -> bool:
        return bool(np.isfinite(self.cost(OURS)))

    def least_time(self, solver: str) -> tuple[float, bool]:
        """Its time, and whether that is a time-out, so only a lower bound."""
        row = self.rows.get(solver, {})
        stopped = row.get("outcome") == "time-out"
        return float(row["time_limit"]) if stopped else self.cost(solver), stopped

    def best_peer(self) -> tuple[float, bool, str]:
        """The least such time among the general peers, with the name of the one that has it."""
        found = [(*self.least_time(peer), NAMES[peer]) for peer in GENERAL]
        return min((each for each in found if np.isfinite(each[0])), default=(np.nan, False, ""))

    def ratio(self, solver: str = OURS) -> float:
        return self.best_peer()[0] / self.cost(solver)

    def speed(self, solver: str = OURS) -> str:
        return times(self.ratio(solver), self.best_peer()[1])

    def fewest_evaluations(self) -> float:
        return float(np.fmin.reduce([self.cost(peer, "evaluations") for peer in GENERAL]))


def families(rows: list[Row]) -> list[Family]:
    run = [row for row in rows if "solver" in row]
    names = dict.fromkeys(row["problem"] for row in run)
    return [Family(n, {row["solver"]: row for row in run if row["problem"] == n}) for n in names]


def summary(group: list[Family]) -> str:
    """A family that almprec alone solves puts it ahead, but has no ratio."""
    solved = [family for family in group if family.solved()]
    ahead = sum(not family.ratio() <= 1 for family in solved)
    text = f"{len(solved)} of {len(group)} solved; ahead on {ahead}"
    if not (rated := [family for family in solved if np.isfinite(family.ratio())]):
        return text
    mean = geometric_mean([family.ratio() for family in rated])
    bound = any(family.best_peer()[1] for family in rated)
    slow = sum(family.ratio() < 0.5 for family in rated)
    return f"{text}; mean {times(mean, bound)}; {slow or 'none'} below 0.5×"


def _table(group: list[Family]) -> str:
    def line(family: Family) -> list[Any]:
        _, stopped, peer = family.best_peer()
        shown = "none" if stopped or not peer else peer
        return [f"`{family.name}`", family.fact("n"), family.cost(OURS), shown, family.speed()]

    return markdown_table(["problem", "n", "almprec (s)", "best peer", "speed"], map(line, group))


def _left_out(rows: list[Row], *more: str) -> str:
    missing = [f"`{row['problem']}` ({row['reason']})" for row in rows if "solver" not in row]
    return f"\n\n**Left out**: {', '.join([*missing, *more])}." if missing or more else ""


def section(rows: list[Row], settings: Settings) -> str:
    group, notes = families(rows), []
    for family in group:
        if ratio := times(family.cost(OURS) / family.cost("libsvm")):
            notes += [f"On `{family.name}` almprec takes {ratio} the time of the special libsvm."]
        if speed := family.speed(STATED):
            notes += [f"With `SparsePlusLowRank` for products, `{family.name}` has speed {speed}."]
    shares = [
        f"`{family.name}` {share}"
        for family in group
        if not family.fact("hessian")
        and (share := times(family.cost(OURS, "evaluations") / family.fewest_evaluations()))
    ]
    if shares:
        notes += [f"Without a Hessian, evaluations over the best peer's: {', '.join(shares)}."]
    return f"""## Applications

Synthetic problems with many variables and few dense constraints (`src/benchmarks/families/`),
beside the same peers but Uno: {summary(group)}.

{_table(group)}{_left_out(rows)}

{" ".join(notes)}""".rstrip()


def held_out_section(rows: list[Row], _: Settings) -> str:
    def shown(family: Family) -> str:
        return (family.speed() or "solved by no peer") if family.solved() else "unsolved"

    speeds = ", ".join(f"`{family.name}` {shown(family)}" for family in families(rows))
    return f"Speed on the families held out when the rules were chosen: {speeds}."


def practice_section(rows: list[Row], settings: Settings) -> str:
    without = [] if any(row.get("solver") == "uno" for row in rows) else ["Uno"]
    patience = settings.get("patience")
    stopped = f" One is stopped at {patience:g} times an earlier one's time." if patience else ""
    return f"""## Problems from practice

Finite elements, optimal control, power grids and statistics (`src/benchmarks/practice/`). *Solved*
is a claim of success, a feasible x, and f within the problem's `accuracy` of the best known.

The general peers are Ipopt, Uno with its preset `ipopt`, and PIQP, which gets a quadratic program
in the form that suits it. Without a Hessian the first two use L-BFGS, and NLopt's MMA and a method
of multipliers *by hand* around L-BFGS-B join them; without derivatives it is SLSQP. Ipopt has the
best of adaptive and monotone μ and the ordering QAMD. A peer that stops short runs again with a
tighter tolerance.{stopped} Where none finishes, "≥" rests on its time limit.

`nmpc_car` and `frontier` are loops of {settings["loop"]} problems. almprec has `warm_start`, PIQP
is set up once and updated, and Ipopt in CasADi is built once, untimed, and has its own warm start.

{_table(families(rows))}{_left_out(rows, *without)}"""
