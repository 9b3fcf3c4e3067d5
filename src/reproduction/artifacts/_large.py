"""What the two large comparisons of the back ends share."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from reproduction.artifact import Artifact, Found, Picture
from reproduction.artifacts.variants import backends
from reproduction.experiments import generated
from reproduction.plumbing.config import ConfigError
from reproduction.plumbing.results import Row
from reproduction.plumbing.setup import Experiment, Setup
from reproduction.render import style
from reproduction.render.model import Column, Table, shown
from reproduction.summary import grouped
from reproduction.verdicts import NOISE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: While a limit on CPU time is set, the clock moves in steps of about this many seconds.
_TICK = 0.004


def comparison(
    name: str, title: str, place: int, key: str, about: str, measured: list[Column]
) -> Artifact:
    """Every back end on the problems under `key` in the artifact's settings."""

    def experiments(setup: Setup) -> dict[str, Experiment]:
        config, section = setup.config, setup.section
        for problem in section[key]:
            if not generated.is_name(problem):
                kinds = ", ".join(generated.KINDS)
                raise ConfigError(f"{name}.{key}: {problem!r} is not KIND:K with a KIND of {kinds}")
        shared = config["linear"] | section | {"matrices": [], "seed": config["seeds"][0]}
        return {
            aux: Experiment(
                "experiments.backends", shared | {"aux": aux, "judge": config["judge"]}, [aux]
            )
            for aux in backends(setup)
        }

    def method(found: Found) -> str:
        settings = found[name]["settings"]
        return (
            f"{about} Each back end has its default options. CPU times on one thread of "
            f"{settings['processor']}; too slow is over {shown(settings['cpu_limit'])} s."
        )

    def table(found: Found) -> Table:
        rows, winners = [], []
        for case in _cases(found[name]["rows"]):
            best = min(case, key=_seconds)
            for row in sorted(case, key=_seconds):
                solved = row["status"] == "ok"
                total = {"seconds": _seconds(row), "factor": _seconds(row) / _seconds(best)}
                rows.append({"n": _size(case)} | row | (total if solved else {}))
            winners.append(f"{', '.join(_fastest(case)) or 'none'} on {_label(case)}")
        columns = [Column("problem", "Problem", text=True), Column("n", "n"), Column("m", "m")]
        columns += [
            Column("aux", "P_M", text=True),
            Column("status", "Status", text=True),
            *measured,
        ]
        columns += [Column("seconds", "In all (s)", 2), Column("factor", "Over the best", 2)]
        caption = f"{method(found)} The fastest, to a factor of {NOISE}: {'; '.join(winners)}."
        return Table(name, title, caption, columns, rows, ("case",), ["note"])

    picture = Picture(lambda found: _bars(found[name]["rows"]), method)
    return Artifact(name, title, place, experiments, table, picture, long="large")


def _cases(rows: list[Row]) -> list[list[Row]]:
    return list(grouped(rows, "case").values())


def _label(case: list[Row]) -> str:
    return f"{case[0]['problem']}, m = {case[0]['m']}"


def _seconds(row: Row) -> float:
    if row["status"] != "ok":
        return math.inf
    return max(row.get("setup_seconds", 0) + row["solve_seconds"], _TICK)


def _size(case: list[Row]) -> int:
    return max(row.get("n", 0) for row in case)


def _fastest(case: list[Row]) -> list[str]:
    """The back ends whose times do not differ from the best by more than noise."""
    solved = sorted((row for row in case if row["status"] == "ok"), key=_seconds)
    return [row["aux"] for row in solved if _seconds(row) <= NOISE * _seconds(solved[0])]


def _bars(rows: list[Row]) -> Figure:
    cases = _cases(rows)
    across = len(cases) if len(cases) <= 4 else 4
    lines = -(-len(cases) // across)
    figure = style.figure(0.3 + 2.1 * lines)
    solved = [seconds for row in rows if (seconds := _seconds(row)) < math.inf] or [1.0]
    left = min(solved) / 2
    for index, case in enumerate(cases):
        ax = figure.add_subplot(lines, across, index + 1)
        times = np.array([_seconds(row) for row in case])
        for place, (row, seconds) in enumerate(zip(case, times, strict=True)):
            if seconds < math.inf:
                color = style.COLORS[0] if row["aux"] in _fastest(case) else "0.7"
                ax.barh(place, seconds - left, left=left, color=color)
            text = shown(seconds, 2) if seconds < math.inf else row["status"]
            ax.text(
                1.1 * (seconds if seconds < math.inf else left), place, text, va="center", size=7
            )
        ax.set(xscale="log", xlim=(left, 4 * max(solved)), ylim=(len(case) - 0.4, -0.6))
        ax.set_yticks(range(len(case)), [style.literal(row["aux"]) for row in case])
        ax.minorticks_off()
        ax.set_xlabel("CPU seconds")
        ax.set_title(f"{case[0]['problem']}\n$n = {_size(case)}$, $m = {case[0]['m']}$")
    key = ax.fill_between(
        [], [], color=style.COLORS[0], label=f"the fastest, to a factor of {NOISE}"
    )
    figure.legend(handles=[key], loc="outside lower center")
    return figure
