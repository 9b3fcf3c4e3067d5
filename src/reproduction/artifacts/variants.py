"""The comparison of the back ends. The CSV file has every case; the others sum up each problem."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from almprec.harness import auxiliary
from reproduction.artifact import Artifact, Found, Picture
from reproduction.plumbing.results import Row
from reproduction.plumbing.setup import Experiment, Setup
from reproduction.render import style
from reproduction.render.model import Column, Table, shown
from reproduction.render.profiles import profile_of
from reproduction.summary import available, grouped, median

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MEASURED = [
    Column("iterations", "Iterations"),
    Column("fill_m", "Fill", 2),
    Column("setup_seconds", "Set-up (s)", 2),
    Column("solve_seconds", "Solve (s)", 2),
]
_DETAIL = [
    "aux", "kind", "problem", "n", "m", "rho", "status", "iterations", "residual", "fill", "fill_m",
    "shift", "setup_seconds", "solve_seconds", "source", "note",
]  # fmt: skip


def backends(setup: Setup) -> list[str]:
    return setup.config["variants"]["backends"] or auxiliary.names()


def experiments(setup: Setup) -> dict[str, Experiment]:
    """One for each back end, so that a new one reruns no other."""
    inputs, section, config = setup.inputs, setup.section, setup.config
    matrices = inputs.own_matrices or [inputs.matrix(entry) for entry in section["matrices"]]
    problems = [] if inputs.own_matrices else section["problems"]
    shared = config["linear"] | {"matrices": matrices, "seed": config["seeds"][0], "timed": True}
    shared |= {key: section[key] for key in ("m", "rho", "max_iterations", "time_limit")}
    made = {}
    for name in backends(setup):
        entry = {"problem": problems, "method": [section["method"]], "aux": name, "tau": None}
        runs = setup.optimization([entry], **shared, aux=name)
        made[name] = replace(
            runs, module="experiments.backends", backends=[name], matrices=matrices
        )
    return made


def table(found: Found) -> Table:
    parts = found.each("variants")
    cases, settings = [row for part in parts for row in part["rows"]], parts[0]["settings"]
    rows = [
        _summary(group)
        for problem in grouped(cases, "kind", "problem").values()
        for group in grouped(problem, "aux").values()
    ]
    caption = (
        f"Every back end with its default options. For a matrix: PCG to a residual of "
        f"{shown(settings['rtol'])} with a random y, for m in {_listed(settings['m'])} and ρ in "
        f"{_listed(settings['rho'])}, V and y in the units of M; n/c is a stall or more than "
        f"{settings['max_iterations']} iterations. For a problem: one ALM solve, with its Krylov "
        "iterations in all († is a stand-in). The figures are medians over the solved cases. "
        "Fill is relative to nnz(M); set-up covers P_M and B; times are CPU times on one thread."
    )
    columns = [Column("problem", "Problem", text=True), Column("aux", "P_M", text=True)]
    columns += [Column("solved", "Solved"), *_MEASURED, Column("failures", "Failures", text=True)]
    detail = Table("variants", "", "", [], cases, extra=_DETAIL)
    return Table("variants", "Back ends", caption, columns, rows, ("problem",), detail=detail)


def _listed(values: list[float]) -> str:
    return "{" + ", ".join(map(shown, values)) + "}"


def _summary(cases: list[Row]) -> Row:
    first, solved = cases[0], [case for case in cases if case["status"] == "ok"]
    failures = Counter(
        case["status"] + (f" ({case['note']})" if case.get("note") else "")
        for case in cases
        if case["status"] != "ok"
    )
    mark = "†" if first.get("source") == "stand-in" else ""
    return {
        "problem": first["problem"] + mark,
        "aux": first["aux"],
        "solved": f"{len(solved)} of {len(cases)}",
        "failures": "; ".join(f"{count} {what}" for what, count in failures.items()),
        **{column.key: median(solved, column.key) for column in _MEASURED},
    }


def draw(found: Found) -> Figure:
    parts = found.each("variants")
    names = [part["settings"]["aux"] for part in parts]
    rows = available(row for part in parts for row in part["rows"])
    linear = [row for row in rows if row["kind"] == "linear"]
    figure = style.figure(5.2)
    top, bottom = figure.subplots(2, 3)
    profiles = {
        "PCG iterations": (linear, ["iterations"]),
        "Set-up and solve time": (linear, ["setup_seconds", "solve_seconds"]),
        "Krylov iterations in the ALM": ([r for r in rows if r["kind"] == "alm"], ["iterations"]),
    }
    for index, (ax, (title, (cases, keys))) in enumerate(zip(top, profiles.items(), strict=True)):
        costs = [
            {run["aux"]: sum(run[key] for key in keys) for run in runs if run["status"] == "ok"}
            for runs in grouped(cases, "case").values()
        ]
        profile_of(ax, costs, names)
        ax.set_ylabel("" if index else "share of the cases")
        style.title(ax, index, title)
    medians = {
        "fill_m": "Fill, relative to nnz($M$)",
        "setup_seconds": "Set-up time (s)",
        "solve_seconds": "Solve time (s)",
    }
    for index, (ax, (key, title)) in enumerate(zip(bottom, medians.items(), strict=True), 3):
        _by_matrix(ax, linear, key, names)
        style.title(ax, index, title)
    handles = [top[0].plot([], [], **style.marked(index))[0] for index in range(len(names))]
    labels = list(map(style.literal, names))
    figure.legend(handles, labels, loc="outside lower center", ncols=8, columnspacing=1.2)
    return figure


def _by_matrix(ax: Axes, cases: list[Row], key: str, names: list[str]) -> None:
    """The median over the solved cases; a back end that solved none has no mark."""
    matrices = grouped(cases, "problem")
    for index, backend in enumerate(names):
        values = np.array([
            median((run for run in runs if run["aux"] == backend and run["status"] == "ok"), key)
            for runs in matrices.values()
        ])  # fmt: skip
        places = np.arange(len(values)) + 0.6 * (index + 0.5) / len(names) - 0.3
        look: Row = style.marked(index) | {"linestyle": "none"}
        ax.plot(places[values > 0], values[values > 0], **look)
    if any(np.size(line.get_ydata()) for line in ax.lines):
        ax.set_yscale("log")
    labels = [style.literal(name[-20:]) for (name,) in matrices]
    ax.set_xticks(range(len(labels)), labels, rotation=50, ha="right", rotation_mode="anchor")
    ax.set_xticks(np.arange(len(labels) + 1) - 0.5, minor=True)
    ax.tick_params(axis="x", which="minor", length=0)
    ax.grid(True, axis="x", which="minor")
    ax.grid(True, axis="y")


def _caption(found: Found) -> str:
    return (
        "Above, performance profiles: the share of the cases that a back end solves within a "
        "factor of the best one. Below, medians over the solved cases of each matrix."
    )


ARTIFACT = Artifact(
    "variants", "Back ends", 60, experiments, table, Picture(draw, _caption), custom=("matrices",)
)
